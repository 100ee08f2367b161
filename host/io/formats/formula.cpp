#include <kwise/maxsat.hpp>

#include "host/io/table/fields.hpp"
#include "host/io/table/values.hpp"

namespace kwise {
namespace {

class formula_reader {
public:
  explicit formula_reader(io::byte_source source) : lines_(std::move(source)) {}

  formula read() {
    bool follows_percent = false;
    while (const auto line = lines_.next()) {
      // A line may hold any number of literals, so it is taken word by word.
      std::string_view rest = *line;
      const std::string_view first = io::take_word(rest);
      const bool is_alone = io::take_word(rest).empty();
      if (first.empty() || first[0] == 'c' || first[0] == 'C' ||
          (first[0] == '#' && io::is_comment(*line)))
        continue;
      // SATLIB's files end with a line of "%" and a stray 0. Any other "%" starts a comment.
      if (follows_percent && is_alone && first == "0" && !weight_) break;
      follows_percent = is_alone && first == "%";
      if (follows_percent && promised_ == result_.clauses()) break;
      if (first[0] == '%') continue;
      if (first == "p" || first == "P") {
        read_header(io::leading_words(*line));
      } else {
        rest = *line;
        for (std::string_view word; !(word = io::take_word(rest)).empty();) take(word);
      }
    }
    // Without its 0 the last clause may have been cut short.
    if (weight_) lines_.fail("the last clause does not end with 0; is the file truncated?");
    if (promised_) io::check_count(lines_, *promised_, result_.clauses(), "clauses");
    if (!promised_ && result_.clauses() == 0)
      lines_.fail_file("the file has no header and no clauses");
    if (!promised_ && lines_.extension() == "cnf")
      lines_.fail_file(
          "the header 'p cnf VARIABLES CLAUSES' is missing; if each clause starts with its weight, "
          "name the file .wcnf");
    if (!promised_ && lines_.extension() != "wcnf")
      notes.emplace_back(
          "there is no 'p' line, so each clause's first number is read as its weight; plain CNF "
          "needs 'p cnf VARIABLES CLAUSES'");
    return std::move(result_);
  }

  std::vector<std::string> notes;

private:
  void read_header(const io::fields& words) {
    if (promised_ || weight_ || result_.clauses() != 0)
      lines_.fail("a 'p' line must come once, before the clauses");
    const std::string kind = io::lowercase(words.size() > 1 ? words[1] : "");
    if (kind == "qubo") lines_.fail("this is a QUBO, not a formula; kwise qubo solves it");
    if (kind.starts_with("edge") || kind == "col")
      lines_.fail("this is a graph, not a formula; kwise maxcut reads it");
    weighted_ = kind == "wcnf";
    if ((kind != "cnf" && !weighted_) || words.size() < 4 || words.size() > (weighted_ ? 5 : 4)) {
      lines_.fail("expected 'p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES [TOP]'");
    }
    result_ = formula(io::within_limit(lines_, count(words[2]), "variables", max_variables));
    promised_ = count(words[3]);
    if (words.size() == 5) hard_weight_ = count(words[4]);
  }

  std::uint64_t count(std::string_view word) const {
    const auto value = io::parse_whole(word);
    if (!value) lines_.fail(io::in_quotes(word), " is not a whole number from 0 to 2^64 - 1");
    return *value;
  }

  void take_weight(std::string_view word) {
    if (!promised_ && word.starts_with('-'))
      lines_.fail("a clause starts with the weight ", io::in_quotes(word),
                  "; a CNF file needs its 'p cnf' line");
    if (word == "h" || (hard_weight_ && count(word) >= *hard_weight_)) {
      lines_.fail(
          "this is a hard clause. kwise maximizes soft clauses and cannot promise that hard "
          "clauses hold");
    }
    weight_ = static_cast<std::int64_t>(std::min(count(word), std::uint64_t{1} << 62));
  }

  void take(std::string_view word) {
    if (!weight_ && (weighted_ || word == "h")) return take_weight(word);
    weight_ = weight_.value_or(1);
    const io::number literal = io::parse_number(word);
    if (!io::is_digits(word.substr(word[0] == '-' || word[0] == '+' ? 1 : 0)))
      lines_.fail(io::in_quotes(word), " is not a literal");
    const auto limit = static_cast<std::int64_t>(promised_ ? result_.variables() : max_variables);
    if (literal.is != io::number::kind::integer || literal.integer > limit ||
        literal.integer < -limit) {
      lines_.fail("the literal ", io::in_quotes(word), " is beyond the ",
                  promised_ ? "header's " : "limit of ", static_cast<std::uint64_t>(limit),
                  " variables");
    }
    if (literal.integer != 0)
      return literals_.push_back(static_cast<std::int32_t>(literal.integer));
    if (promised_ && result_.clauses() == *promised_)
      lines_.fail("the header promises ", *promised_, " clauses, and more follow");
    try {
      result_.add(literals_, *weight_);
    } catch (const input_error& failure) {
      lines_.fail(failure.what());
    }
    literals_.clear();
    weight_.reset();
  }

  io::line_reader lines_;
  formula result_;
  bool weighted_ = true;  // the dialect without a header is
  std::optional<std::uint64_t> promised_;
  std::optional<std::uint64_t> hard_weight_;
  std::optional<std::int64_t> weight_;  // of the open clause
  std::vector<std::int32_t> literals_;
};

}  // namespace

formula formula::read(const std::string& path) {
  formula_reader reader{io::byte_source(path)};
  formula result = reader.read();
  result.notes_ = std::move(reader.notes);
  return result;
}

formula formula::parse(std::string_view text) {
  formula_reader reader{io::byte_source("formula", text)};
  formula result = reader.read();
  result.notes_ = std::move(reader.notes);
  return result;
}

}  // namespace kwise
