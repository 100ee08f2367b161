// The formats look alike and count an entry differently, so none is guessed from its rows alone.
#include "host/io/dialect.hpp"
#include "host/io/numbers.hpp"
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
    if (!values_ && lines_.extension() == "ising")
      notes_.emplace_back("the variables are read as 0 or 1; if they are spins, give --ising");
    return terms_.build(variables_, values_.value_or(domain::binary), std::move(labels_), format,
                        std::move(notes_));
  }

private:
  static bool is_remark(std::string_view line) {
    line = io::trimmed(line);
    return line.empty() || io::is_comment(line) || line == "c" || line.starts_with("c ") ||
           line.starts_with("c\t");
  }

  io::dialect matrix_dialect() {
    return io::detect_dialect(lines_, {{{}, options_.delimiter, {}}, "", true});
  }

  std::string recognised_format() {
    for (const std::string_view line : lines_.preview(10000)) {
      const std::string text = io::lowercase(line);
      if (io::is_comment(text) && text.find("vartype") != std::string::npos) return "coo";
      if (is_remark(line)) continue;
      io::split_words(text, words_);
      if (words_.size() > 1 && words_[0] == "p" && words_[1] == "qubo") return "qbsolv";
      if (words_.size() > 1 && words_[0] == "p")
        lines_.fail_file(words_[1].ends_with("cnf") ? "this is a formula; kwise maxsat reads it"
                                                    : "this is a graph; kwise maxcut reads it");
      break;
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
      if (is_remark(*line)) continue;
      io::split_words(*line, words_);
      return true;
    }
    return false;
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

  std::uint64_t count_in(std::string_view word) const {
    const auto count = io::parse_whole(word);
    if (!count) lines_.fail(in_quotes(word), " is not a count");
    return *count;
  }

  void set_variables(std::uint64_t count) {
    if (count >= max_variables)
      lines_.fail(count, " variables are more than the limit of ", max_variables - 1);
    variables_ = count;
  }

  std::uint32_t variable_in(std::string_view word) const {
    const auto number = io::parse_whole(word);
    if (!number || *number - labels_.first >= variables_)
      lines_.fail(in_quotes(word), " is not one of the ", variables_, " variables numbered from ",
                  labels_.first);
    return static_cast<std::uint32_t>(*number - labels_.first);
  }

  /// The coefficient, and whether it is a decimal.
  std::pair<long double, bool> coefficient_in(std::string_view word,
                                              bool decimal_comma = false) const {
    using kind = io::number::kind;
    const io::number found = io::parse_number(word, decimal_comma);
    if (found.is == kind::ambiguous_comma)
      lines_.fail("the comma in ", in_quotes(word), " may be a decimal sign or group thousands");
    if (found.is == kind::too_large)
      lines_.fail("the coefficient ", in_quotes(word), " is too large");
    if (found.is == kind::none) lines_.fail(in_quotes(word), " is not a finite number");
    if (found.is == kind::decimal) return {found.decimal, true};
    return {found.integer, false};
  }

  /// Returns how many were on the diagonal.
  std::uint64_t read_entries(int times_off_diagonal) {
    std::uint64_t linear = 0;
    while (next_row()) {
      if (words_.size() != 3)
        lines_.fail("a row is I J VALUE, and this one has ", words_.size(), " fields");
      const std::uint32_t first = variable_in(words_[0]);
      const std::uint32_t second = variable_in(words_[1]);
      const auto [coefficient, is_decimal] = coefficient_in(words_[2]);
      terms_.add(first, second, coefficient * (first == second ? 1 : times_off_diagonal),
                 is_decimal);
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

  void check_count(std::uint64_t promised, std::uint64_t found, std::string_view of) const {
    if (promised != found)
      lines_.fail_file("the header promises ", promised, " ", of, " and ", found, " follow",
                       found < promised ? "; is the file truncated?" : "");
  }

  void read_biqmac() {
    if (!next_row() || words_.size() != 2)
      lines_.fail("the format biqmac starts with the numbers of variables and of entries");
    set_variables(count_in(words_[0]));
    const std::uint64_t promised = count_in(words_[1]);
    labels_.first = 1;
    read_entries(2);
    check_count(promised, terms_.terms(), "entries");
  }

  void read_qbsolv() {
    if (!next_row() || words_.size() != 6 || io::lowercase(words_[0]) != "p" ||
        io::lowercase(words_[1]) != "qubo")
      lines_.fail("the format qbsolv starts with 'p qubo 0 VARIABLES DIAGONALS COUPLERS'");
    set_variables(count_in(words_[3]));
    const std::uint64_t diagonals = count_in(words_[4]);
    const std::uint64_t couplers = count_in(words_[5]);
    const std::uint64_t linear = read_entries(1);
    check_count(diagonals, linear, "entries on the diagonal");
    check_count(couplers, terms_.terms() - linear, "entries off the diagonal");
  }

  void read_coo() {
    variables_ = std::uint64_t{1} << 32;
    read_entries(1);
    if (terms_.terms() == 0 && !values_) lines_.fail_file("the file has no entries");
    labels_.numbers = terms_.close_gaps();
    variables_ = labels_.numbers.size();
  }

  void read_matrix() {
    io::dialect form = matrix_dialect();
    const bool ends_with_delimiter = form.ends_with_delimiter();
    if (ends_with_delimiter) {
      --form.width;
      for (io::sample_row& row : form.rows) row.cells.pop_back();
    }
    if (form.rows.empty()) lines_.fail_file("the file has no rows");
    const auto head = std::span(form.rows).subspan(form.titles);
    if (form.titles != 0)
      notes_.push_back(sentence("the text before line ", head[0].line, " is read as a title"));
    const std::vector<std::string>& first = head[0].cells;
    const bool has_size =
        first.size() == 1 && form.width > 1 && io::parse_whole(first[0]) == form.width;
    const bool has_row_labels = form.has_row_names || first[0].empty();
    const bool has_header = has_row_labels || !head[0].has_number();
    set_variables(form.width - (has_row_labels ? 1 : 0));
    if (has_header && first.size() + (form.has_row_names ? 1 : 0) != form.width)
      lines_.fail_file("the header has ", first.size(), " cells, and the rows have ", form.width);
    if (has_header)
      labels_.texts.assign(first.end() - static_cast<std::ptrdiff_t>(variables_), first.end());
    io::record_splitter splitter = form.splitter(true);
    std::uint32_t row = 0;
    while (const auto line = lines_.next()) {
      if (lines_.number() < head[0].line + (has_size || has_header ? 1 : 0) ||
          io::is_comment(*line))
        continue;
      splitter.split(*line, lines_);
      io::fields& cells = splitter.cells();
      if (ends_with_delimiter && !cells.empty() && cells.back().empty()) cells.pop_back();
      if (std::ranges::all_of(cells, &std::string_view::empty)) continue;
      if (cells.size() != form.width)
        lines_.fail("this row of the matrix has ", cells.size(), " cells, and most have ",
                    form.width);
      if (row == variables_)
        lines_.fail(
            "the matrix is not square: it has ", variables_, " columns, and more rows",
            head[0].counts_up() ? "; if its first line numbers the columns, remove it" : "");
      if (has_row_labels && cells[0] != labels_.texts[row])
        lines_.fail("the row ", in_quotes(cells[0]), " is in the place of the column ",
                    in_quotes(labels_.texts[row]));
      for (std::uint32_t column = 0; column < variables_; ++column) {
        const auto [value, is_decimal] =
            coefficient_in(cells[column + (has_row_labels ? 1 : 0)], form.delimiter == ';');
        if (value != 0) terms_.add(row, column, value, is_decimal);
      }
      ++row;
    }
    if (row != variables_)
      lines_.fail_file("the matrix is not square: it has ", row, " rows and ", variables_,
                       " columns; is the file truncated?");
  }

  io::line_reader lines_;
  const read_options& options_;
  std::optional<domain> values_;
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
