#include "host/io/table/dense_matrix.hpp"

#include <set>

namespace kwise::io {
namespace {

/// Whether the names are one word with rising numbers, from 0 or 1.
bool are_default_names(std::span<const std::string> names) {
  if (names.size() < 2 || (!names[0].ends_with('0') && !names[0].ends_with('1'))) return false;
  const std::string stem = names[0].substr(0, names[0].size() - 1);
  std::size_t number = names[0].ends_with('1') ? 1 : 0;
  return std::ranges::all_of(
      names, [&](const std::string& name) { return name == stem + std::to_string(number++); });
}

/// Whether each row has a name of its own among these, and then a number.
bool are_named_among(std::span<const sample_row> rows, std::span<const std::string> names) {
  std::set<std::string_view> wanted;
  for (const sample_row& row : rows) {
    if (row.cells.size() < 2 || !(row.cells[1].empty() || is_number(row.cells[1])) ||
        !wanted.insert(row.cells[0]).second)
      return false;
  }
  for (const std::string& name : names) wanted.erase(name);
  return wanted.empty() && rows.size() > 1;
}

}  // namespace

matrix_layout sniff_square_matrix(const dialect& form, bool is_certain,
                                  std::vector<std::string>& notes) {
  matrix_layout layout{.skipped_lines = form.skip_titles(form.titles, notes),
                       .spare_cells = form.ends_with_delimiter() ? 1U : 0U,
                       .is_square = true,
                       .is_certain = is_certain};
  auto rows = std::span(form.rows).subspan(form.titles);
  const auto row_at = [&](std::size_t index) {
    sample_row row = rows[index];
    row.cells.resize(row.cells.size() - layout.spare_cells);
    return row;
  };
  if (rows.size() > 1 && row_at(0).cells.size() == 1 && row_at(1).cells.size() > 1 &&
      parse_whole(rows[0].cells[0]) == row_at(1).cells.size()) {
    layout.skipped_lines = rows[0].line;  // it has the size
    rows = rows.subspan(1);
  }
  if (rows.size() < 2) return layout;
  const sample_row top = row_at(0);
  const std::vector<std::string>& first = top.cells;
  const std::vector<std::string> second = row_at(1).cells;
  // A spreadsheet's error stands in the place of a number, and so is no label.
  const bool starts_with_error = is_spreadsheet_error(first[0]);
  const bool starts_with_label = !is_number(first[0]) && !starts_with_error;
  const bool may_have_corner =
      first.size() == second.size() && first.size() > 1 && starts_with_label;
  if (may_have_corner || first.size() + 1 == second.size()) {
    const auto names = std::span(first).subspan(may_have_corner ? 1 : 0);
    const bool differ = !names.empty() && second[0] != names[0];
    layout.is_shuffled = differ && are_named_among(rows.subspan(1), names);
    layout.has_default_header =
        differ && (may_have_corner ? first[0].empty() : form.has_row_names) &&
        are_default_names(names) && std::ranges::find(names, second[0]) == names.end();
  }
  if (layout.has_default_header) {
    layout.skipped_lines = top.line;
    layout.has_row_labels = true;
    notes.push_back(sentence("line ", top.line,
                             " only numbers the columns, so they take the labels of the rows"));
    return layout;
  }
  const bool has_corner = may_have_corner && (second[0] == first[1] || layout.is_shuffled ||
                                              (is_certain && first[0].empty()));
  const bool lacks_corner = first.size() + 1 == second.size() && !first.empty() &&
                            (second[0] == first[0] || layout.is_shuffled);
  const bool has_only_names =
      !top.has_number() && !starts_with_error && top.filled() == first.size();
  if (has_corner || lacks_corner || has_only_names) {
    layout.skipped_lines = top.line;
    layout.header.assign(first.begin() + (has_corner ? 1 : 0), first.end());
    layout.has_row_labels = has_corner || lacks_corner;
  } else {
    layout.has_row_labels = starts_with_label;
    if (top.counts_up() && first.size() == second.size()) layout.counting_line = top.line;
  }
  return layout;
}

std::span<const std::string_view> dense_matrix::take(std::string_view line) {
  if (lines_.number() <= layout.skipped_lines) return {};
  fields& cells = layout.is_certain ? table_.split(line) : table_.split_alone(line);
  if (are_empty(cells)) return {};
  for (std::size_t i = 0; i < layout.spare_cells && cells.back().empty(); ++i) cells.pop_back();
  const std::size_t lead = layout.has_row_labels ? 1 : 0;
  if (columns == 0) columns = cells.size() - lead;
  if (++rows > columns && layout.is_square)
    lines_.fail(
        "the matrix is not square: it has ", columns, " columns, and more rows",
        layout.counting_line > layout.skipped_lines
            ? "; if its first line numbers the columns, remove it"
            : "",
        layout.has_row_labels && layout.header.empty() && !layout.has_default_header &&
                !labels.empty()
            ? "; " + in_quotes(labels[0]) + " is no number, so rows were taken to have labels"
            : "");
  if (cells.size() != lead + columns)
    lines_.fail("the rows are ragged: this one has ", cells.size(), " cells, and the first has ",
                lead + columns);
  if (layout.is_square && layout.has_row_labels) {
    if (layout.header.empty()) labels.emplace_back(cells[0]);
    if (cells[0] != labels[rows - 1])
      lines_.fail("the row ", in_quotes(cells[0]), " is in the place of the column ",
                  in_quotes(labels[rows - 1]), "; give both in the same order");
  }
  return std::span(cells).subspan(lead);
}

void dense_matrix::finish() const {
  if (rows == 0) lines_.fail_file("the file has no rows");
  if (layout.is_square && rows != columns)
    lines_.fail_file("the matrix is not square: it has ", rows, " rows and ", columns,
                     " columns; is the file truncated?");
}

}  // namespace kwise::io
