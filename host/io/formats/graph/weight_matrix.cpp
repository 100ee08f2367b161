// A square table of weights, with or without labels above its columns and before its rows.
#include <set>

#include "host/io/formats/graph/conventions.hpp"
#include "host/io/table/dense_matrix.hpp"

namespace kwise::io {
namespace {

/// Whether most names in the first row come again at the start of later rows, as the labels of a
/// matrix do even where something else is wrong with it.
bool names_its_rows(const dialect& form) {
  if (form.rows.empty() || form.width < 4 || form.rows[form.titles].has_number()) return false;
  std::set<std::string> starts;
  for (const sample_row& row : std::span(form.rows).subspan(form.titles + 1)) {
    for (std::size_t i = 0; i < std::min<std::size_t>(row.cells.size(), 2); ++i)
      starts.insert(lowercase(row.cells[i]));
  }
  const std::vector<std::string>& names = form.rows[form.titles].cells;
  const auto again = std::ranges::count_if(names, [&](const std::string& name) {
    return !name.empty() && starts.contains(lowercase(name));
  });
  return 2 * static_cast<std::size_t>(again) > names.size() && form.rows.back().has_number() &&
         form.rows.size() <= 2 * names.size();
}

/// Whether rows follow a header that pandas writes for its index and for columns without names.
bool has_pandas_header(const dialect& form) {
  const auto rows = std::span(form.rows).subspan(form.titles);
  return rows.size() >= 2 && rows[0].cells[0].empty() && rows[0].counts_up(1);
}

/// Whether the rows are rather edges that pandas has numbered, below its column names 0, 1, 2.
bool lists_numbered_edges(const dialect& form) {
  if (!has_pandas_header(form)) return false;
  const auto rows = std::span(form.rows).subspan(form.titles);
  return rows.size() > rows[0].cells.size() ||
         (rows[0].cells.size() <= 4 && rows[1].cells.size() > 1 &&
          parse_whole(rows[1].cells[1]) != 0U);
}

/// No mark of a missing value starts with a digit, which spares most cells the search.
bool is_missing(std::string_view cell) {
  return !is_digits(cell.substr(0, 1)) && marks_missing_value(cell);
}

class weight_matrix final : public graph_parser {
public:
  weight_matrix(line_reader& lines, const dialect& form, bool is_asked_for)
      : graph_parser(lines, "matrix", "a square matrix of weights"),
        matrix_(lines, form, sniff_square_matrix(form, is_asked_for, notes_)),
        decimal_comma_(form.delimiter == ';'),
        names_its_rows_(names_its_rows(form)),
        may_list_edges_(lists_numbered_edges(form)),
        has_pandas_header_(has_pandas_header(form)),
        numbers_columns_(matrix_.layout.counting_line != 0) {
    if (numbers_columns_) matrix_.layout.skipped_lines = matrix_.layout.counting_line;
    edges_.forgives_rounding = true;
  }

  void take(std::string_view line) override {
    if (is_comment(line)) return;
    const auto cells = matrix_.take(line);
    for (std::uint32_t column = 0; column < cells.size(); ++column) {
      if (cells[column] == "0" ||
          (cells[column].empty() && (has_header() || matrix_.layout.has_default_header)))
        continue;
      if (is_missing(cells[column])) {
        if (missing_weight_.empty())
          missing_weight_ =
              sentence("line ", lines_.number(), ": the weight ", in_quotes(cells[column]));
        continue;
      }
      const number weight = weight_in(cells[column], decimal_comma_);
      if (weight.is != number::kind::integer || weight.integer != 0)
        add(static_cast<std::uint32_t>(matrix_.rows - 1), column, weight);
    }
  }

  graph finish() override {
    const std::size_t size = matrix_.columns;
    // Only the number of rows tells a header of 0, 1, 2 from weights.
    if (numbers_columns_ && matrix_.rows != size) restore_first_row();
    has_zero_diagonal_ = true;
    for (std::size_t i = 0; i < edges_.ends.size(); i += 2)
      has_zero_diagonal_ = has_zero_diagonal_ && edges_.ends[i] != edges_.ends[i + 1];
    matrix_.finish();
    is_square_ = true;
    if (!missing_weight_.empty()) lines_.fail_file(missing_weight_, " is not a finite number");
    if (edges_.is_weighted() && edges_.weight_range() == std::pair(1.0, 1.0)) edges_.drop_weights();
    graph result = build(size, {0, {}, std::move(matrix_.labels)});
    is_symmetric_ = std::ranges::none_of(result.report().notes, [](const std::string& note) {
      return note.starts_with("the matrix is not symmetric");
    });
    if (matrix_.layout.is_certain) return result;
    // Two or three edges below pandas' header make a square too.
    if (may_list_edges_ ||
        (has_pandas_header_ && size <= 3 && !(is_symmetric_ && has_zero_diagonal_)))
      detail::graph_builder::notes_of(result).emplace_back(
          "the table is read as a matrix; if its rows are numbered edges, give --format edges");
    const bool has_top = has_header() || numbers_columns_ || matrix_.layout.has_default_header;
    const bool is_likely = size > 3 ? has_zero_diagonal_ || is_symmetric_ || !has_top
                                    : has_zero_diagonal_ && is_symmetric_ && size > 1;
    if (!has_both_labels() && !is_likely) lines_.fail_file("the rows are no matrix of a graph");
    // The smallest edge lists and matrices coincide.
    if (!has_top && size == 2 && result.total_weight() == 1)
      lines_.fail_file("the rows are an edge list");
    return result;
  }

  bool is_plausible() const override {
    if (is_square_ && weights_.has_both_signs() && (has_zero_diagonal_ || matrix_.columns > 3))
      return true;
    // A table of edges may have missing values too, so more must speak for a matrix.
    if (is_square_ && !missing_weight_.empty() &&
        (has_zero_diagonal_ ? matrix_.columns > 2 : matrix_.columns > 3 && !has_header()))
      return true;
    if (may_list_edges_) return false;
    return has_both_labels() || names_its_rows_ || matrix_.layout.is_shuffled ||
           (matrix_.columns > 4 && matrix_.rows > 1 && matrix_.rows < matrix_.columns &&
            has_zero_diagonal_);
  }
  bool is_certain() const override {
    return has_both_labels() || matrix_.columns > 5 ||
           ((has_header() || numbers_columns_ || matrix_.layout.has_default_header) &&
            is_symmetric_) ||
           (matrix_.columns > 3 && (has_zero_diagonal_ || is_symmetric_));
  }

private:
  bool has_header() const { return !matrix_.layout.header.empty(); }
  bool has_both_labels() const {
    return has_header() && matrix_.layout.has_row_labels && matrix_.rows > 1;
  }

  void restore_first_row() {
    for (std::size_t i = 0; i < edges_.ends.size(); i += 2) ++edges_.ends[i];
    for (std::uint32_t column = 1; column < matrix_.columns; ++column)
      edges_.add(0, column, std::int64_t{column});
    ++matrix_.rows;
    numbers_columns_ = false;
  }

  dense_matrix matrix_;
  bool decimal_comma_;
  bool names_its_rows_;
  bool may_list_edges_;
  bool has_pandas_header_;
  bool is_square_ = false;
  bool numbers_columns_;  // the first row is 0, 1, 2 and so on, and is taken for a header
  bool has_zero_diagonal_ = false;
  bool is_symmetric_ = false;
  /// The first mark of a missing value is refused only at the end, when the shape has shown whether
  /// the file is a matrix.
  std::string missing_weight_;
};

}  // namespace

std::unique_ptr<graph_parser> weight_matrix_parser(line_reader& lines, const dialect& form,
                                                   bool is_asked_for) {
  return std::make_unique<weight_matrix>(lines, form, is_asked_for);
}

}  // namespace kwise::io
