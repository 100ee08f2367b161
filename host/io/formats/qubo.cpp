// The formats look alike and count an entry differently, so none is guessed from its rows alone.
#include "host/io/formats/matrix_market.hpp"
#include "host/io/table/dense_matrix.hpp"
#include "host/qubo/builder.hpp"

namespace kwise::qubo {
namespace {

using io::in_quotes;
using io::sentence;

class problem_reader {
public:
  problem_reader(io::byte_source source, const read_options& options)
      : lines_(std::move(source)), options_(options), values_(options.values) {}

  problem read() {
    const std::string format = options_.format.empty() ? recognised_format() : options_.format;
    if (format == "matrix") {
      read_matrix();
    } else if (format == "biqmac" || format == "qbsolv" || format == "coo") {
      if (options_.delimiter)
        notes_.push_back("--delimiter has no effect on a file in the format " + format);
      format == "biqmac" ? read_biqmac() : format == "qbsolv" ? read_qbsolv() : read_coo();
    } else {
      detail::refuse("there is no QUBO format ", in_quotes(format),
                     "; the formats are biqmac, qbsolv, coo and matrix");
    }
    coefficients_.settle(notes_);
    if (!values_ && lines_.extension() == "ising")
      notes_.emplace_back("the variables are read as 0 or 1; if they are spins, give --ising");
    return terms_.build(variables_, values_.value_or(domain::binary), std::move(labels_), format,
                        std::move(notes_));
  }

private:
  io::dialect matrix_dialect() {
    return io::sniff_dialect(lines_, {{{}, options_.delimiter, {}}, "", true});
  }

  std::string recognised_format() {
    for (const std::string_view line : lines_.preview(10000)) {
      const std::string text = io::lowercase(line);
      if (io::is_comment(text) && text.find("vartype") != std::string::npos) return "coo";
      if (io::matrix_market::is_banner(line))
        lines_.fail_file(
            "this is a Matrix Market file, which is not read as a QUBO; if each entry counts once, "
            "remove the line with its size and give --format coo");
      if (!io::is_dimacs_remark(line)) break;
    }
    if (const io::fields words = io::first_dimacs_statement(lines_);
        words.size() > 1 && io::lowercase(words[0]) == "p") {
      const std::string kind = io::lowercase(words[1]);
      if (kind == "qubo") return "qbsolv";
      lines_.fail_file(kind.ends_with("cnf") ? "this is a formula; kwise maxsat reads it"
                                             : "this is a graph; kwise maxcut reads it");
    }
    if (lines_.extension() == "sparse") return "biqmac";
    if (lines_.extension() == "coo") return "coo";
    if (lines_.ahead().empty()) lines_.fail_file("the file is empty");
    if (matrix_dialect().width > 3) return "matrix";
    lines_.fail_file(
        "the file does not say how its entries count. Give --format biqmac (a line N M, then I J "
        "VALUE from 1, "
        "counted twice off the diagonal), coo (I J VALUE, counted once), qbsolv or matrix");
  }

  /// The words of the next line that is no comment.
  bool next_row() {
    while (const auto line = lines_.next()) {
      if (io::is_comment(*line)) take_vartype(io::lowercase(*line));
      if (io::is_dimacs_remark(*line) ||
          (any_c_starts_comment_ && io::lowercase(io::trimmed(*line).substr(0, 1)) == "c")) {
        note_offset(io::lowercase(*line));
        continue;
      }
      io::split_words(lines_, *line, words_);
      return true;
    }
    return false;
  }

  /// No format has a place for a constant term, so writers put it in a comment.
  void note_offset(const std::string& comment) {
    const std::size_t at = std::min(comment.find("offset"), comment.find("constant"));
    if (comment.find_first_of("123456789", at) == std::string::npos ||
        std::exchange(has_offset_, true))
      return;
    notes_.push_back(sentence(
        "line ", lines_.number(),
        " is a comment, so its offset is not part of the values; add it to them yourself"));
  }

  void take_vartype(const std::string& comment) {
    const std::size_t at = comment.find("vartype");
    if (at == std::string::npos) return;
    const bool is_spin = comment.find("spin", at) != std::string::npos;
    if (is_spin == (comment.find("binary", at) != std::string::npos))
      lines_.fail("the vartype must be SPIN or BINARY");
    const domain said = is_spin ? domain::spin : domain::binary;
    if (options_.values && *options_.values != said)
      notes_.push_back(
          sentence("the vartype on line ", lines_.number(), " is overruled by the options"));
    if (!options_.values && values_ && *values_ != said) lines_.fail("the vartype changes");
    values_ = options_.values.value_or(said);
  }

  void set_variables(std::uint64_t count) {
    variables_ = io::within_limit(lines_, count, "variables", max_variables - 1);
  }

  std::uint32_t variable_in(std::string_view word) const {
    const auto number = io::parse_whole(word);
    if (!number || *number - labels_.first >= variables_)
      lines_.fail(in_quotes(word), " is not one of the ", variables_, " variables numbered from ",
                  labels_.first);
    return static_cast<std::uint32_t>(*number - labels_.first);
  }

  void add(std::uint32_t first, std::uint32_t second, const io::number& found, int times) {
    const bool is_decimal = found.is == io::number::kind::decimal;
    const long double value = is_decimal ? found.decimal : static_cast<long double>(found.integer);
    terms_.add(first, second, value * times, is_decimal);
  }

  /// Returns how many were on the diagonal.
  std::uint64_t read_entries(int times_off_diagonal) {
    std::uint64_t linear = 0;
    while (next_row()) {
      if (words_.size() != 3)
        lines_.fail("a row is I J VALUE, and this one has ", words_.size(), " fields");
      const std::uint32_t first = variable_in(words_[0]);
      const std::uint32_t second = variable_in(words_[1]);
      add(first, second, coefficients_.take(words_[2], false),
          first == second ? 1 : times_off_diagonal);
      linear += first == second ? 1U : 0U;
    }
    if (const auto pair = terms_.repeated_pair()) {
      const std::string twice =
          sentence("the entry ", labels_.of(pair->first), " ", labels_.of(pair->second),
                   " is listed more than once, in either order");
      if (times_off_diagonal == 2)
        lines_.fail_file(twice,
                         ", though it stands for both. If each counts once, remove the first line "
                         "and give --format coo");
      notes_.push_back(twice + "; such entries are added");
    }
    return linear;
  }

  void read_biqmac() {
    if (!next_row() || words_.size() != 2)
      lines_.fail("the format biqmac starts with the numbers of variables and of entries");
    set_variables(count_in(lines_, words_[0]));
    const std::uint64_t promised = count_in(lines_, words_[1]);
    labels_.first = 1;
    read_entries(2);
    check_count(lines_, promised, terms_.terms(), "entries");
  }

  void read_qbsolv() {
    any_c_starts_comment_ = true;
    if (!next_row() || words_.size() != 6 || io::lowercase(words_[0]) != "p" ||
        io::lowercase(words_[1]) != "qubo")
      lines_.fail("the format qbsolv starts with 'p qubo 0 VARIABLES DIAGONALS COUPLERS'");
    set_variables(count_in(lines_, words_[3]));
    const std::uint64_t diagonals = count_in(lines_, words_[4]);
    const std::uint64_t couplers = count_in(lines_, words_[5]);
    const std::uint64_t linear = read_entries(1);
    check_count(lines_, diagonals, linear, "entries on the diagonal");
    check_count(lines_, couplers, terms_.terms() - linear, "entries off the diagonal");
  }

  void read_coo() {
    variables_ = std::uint64_t{1} << 32;
    read_entries(1);
    if (terms_.terms() == 0 && !values_) lines_.fail_file("the file has no entries");
    labels_.numbers = terms_.close_gaps();
    variables_ = labels_.numbers.size();
  }

  void read_matrix() {
    const io::dialect form = matrix_dialect();
    io::dense_matrix matrix(lines_, form, io::sniff_square_matrix(form, true, notes_));
    while (const auto line = lines_.next()) {
      if (io::is_comment(*line)) {
        note_offset(io::lowercase(*line));
        continue;
      }
      const auto cells = matrix.take(*line);
      const auto row = static_cast<std::uint32_t>(matrix.rows - 1);
      for (std::uint32_t column = 0; column < cells.size(); ++column) {
        const io::number found = coefficients_.take(cells[column], form.delimiter == ';');
        if (found.integer != 0 || found.decimal != 0) add(row, column, found, 1);
      }
    }
    matrix.finish();
    set_variables(matrix.columns);
    labels_.texts = std::move(matrix.labels);
  }

  io::line_reader lines_;
  const read_options& options_;
  std::optional<domain> values_;
  io::number_reader coefficients_{lines_, "coefficient"};
  bool any_c_starts_comment_ = false;
  bool has_offset_ = false;
  io::fields words_;
  problem_builder terms_;
  std::uint64_t variables_ = 0;
  detail::vertex_labels labels_;
  std::vector<std::string> notes_;
};

}  // namespace

problem problem::read(const std::string& path, const read_options& options) {
  return problem_reader(io::byte_source(path), options).read();
}

problem problem::parse(std::string_view text, const read_options& options) {
  return problem_reader(io::byte_source("problem", text), options).read();
}

}  // namespace kwise::qubo
