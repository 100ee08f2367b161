// Matrices of whole numbers, as Matrix Market files or as plain rows.
#include <kwise/freivalds.hpp>
#include <kwise/verify.hpp>

#include "host/io/formats/matrix_market.hpp"
#include "host/io/table/dense_matrix.hpp"

namespace kwise {
namespace io {
namespace {

/// Has `dense` values row after row, or `placed` ones.
template <class Value>
class matrix_reader {
public:
  struct placed_value {
    std::uint32_t row;
    std::uint32_t column;
    Value value;
  };

  matrix_reader(byte_source source, const table_options& options) : lines(std::move(source)) {
    if (!std::ranges::any_of(lines.preview(200), matrix_market::is_banner)) {
      read_rows(options);
      return;
    }
    read_market();
    if (options.header || options.delimiter || options.quotes)
      note("--header, --delimiter and --quotes have no effect on a Matrix Market file");
  }

  line_reader lines;
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<Value> dense;
  std::vector<placed_value> placed;
  std::vector<std::string> notes;

private:
  template <class... Pieces>
  void note(const Pieces&... pieces) {
    notes.push_back(sentence(lines.name(), ": ", pieces...));
  }

  static bool is_remark(std::string_view line) {
    line = trimmed(line);
    if (starts_with_spreadsheet_error(line)) return false;
    return line.find_first_not_of(",; \t") == std::string_view::npos || line[0] == '#' ||
           line[0] == '%' || declared_delimiter(line);
  }

  Value value_in(std::string_view word) const {
    const number parsed = parse_number(word);
    if constexpr (std::is_unsigned_v<Value>) {
      if (const auto large = parse_unsigned(word)) return *large;
      if (word.starts_with('-') && parsed.integer != 0)
        lines.fail("the entry ", in_quotes(word),
                   " is negative, and so outside every field and alphabet");
    }
    if (parsed.is == number::kind::too_large || std::abs(parsed.decimal) >= 0x1p63)
      lines.fail("the entry ", in_quotes(word), " does not fit 64 bits");
    if (parsed.is != number::kind::integer)
      lines.fail("the entry ", in_quotes(word), " is not a whole number");
    return static_cast<Value>(parsed.integer);
  }

  void read_market() {
    matrix_market market(lines);
    while (const auto line = lines.next()) {
      const auto entry = market.take(*line);
      if (!entry) continue;
      const Value value = entry->value.empty() ? 1 : value_in(entry->value);
      placed.push_back({entry->row, entry->column, value});
      if (market.mirror == matrix_market::symmetry::general || entry->row == entry->column)
        continue;
      const bool skew = market.mirror == matrix_market::symmetry::skew;
      if (skew && value != 0 &&
          (std::is_unsigned_v<Value> || value == std::numeric_limits<Value>::min()))
        lines.fail("the mirror image of this entry is out of range");
      placed.push_back({entry->column, entry->row, skew ? Value{0} - value : value});
    }
    market.finish();
    rows = market.rows;
    columns = market.columns;
  }

  /// Finds the header and the row numbers that pandas writes.
  matrix_layout sniff_layout(const dialect& form, const table_options& options) {
    const sample_row first = form.rows.empty() ? sample_row{0, {""}} : form.rows[0];
    // pandas leaves the cell above its row numbers empty.
    const bool is_indexed =
        options.header != false && first.cells[0].empty() && first.cells.size() > 1;
    const bool has_header =
        options.header.value_or(is_indexed && (first.counts_up(1) || !first.has_number()));
    if (has_header && is_indexed)
      note("line ", first.line, " is read as a header, and the first column as row names");
    if (!options.header && form.delimiter != blanks && first.counts_up())
      note(
          "line ", first.line,
          " is read as a row, though pandas writes such a header; if it is one, give --header yes");
    if (!has_header && !first.has_number() && first.line != 0 &&
        std::ranges::none_of(
            first.cells, [](const std::string& cell) { return parse_unsigned(cell).has_value(); }))
      lines.fail_file("line ", first.line, ": ", in_quotes(first.cells[0]),
                      " is not a whole number; if this line is a header, give --header yes");
    return {.skipped_lines = has_header ? first.line : 0,
            .has_row_labels = has_header && is_indexed,
            .spare_cells = std::numeric_limits<std::size_t>::max()};
  }

  void read_rows(const table_options& options) {
    dialect form = sniff_dialect(lines, {options, "", true});
    const matrix_layout layout = sniff_layout(form, options);
    if (form.delimiter == '\t' && !options.delimiter) form.delimiter = blanks;
    dense_matrix matrix(lines, form, layout);
    // Rows of bits are often written without anything between them.
    const auto body = std::span(form.rows).subspan(layout.skipped_lines != 0 ? 1 : 0);
    const bool bit_strings = std::is_unsigned_v<Value> && !body.empty() &&
                             std::ranges::all_of(body, [&](const sample_row& row) {
                               return row.cells.size() == 1 && row.cells[0].size() > 1 &&
                                      row.cells[0].size() == body[0].cells[0].size() &&
                                      row.cells[0].find_first_not_of("01") == std::string::npos;
                             });
    while (const auto line = lines.next()) {
      if (is_remark(*line)) continue;
      for (const std::string_view cell : matrix.take(*line)) {
        if (bit_strings && cell.size() != body[0].cells[0].size())
          lines.fail("the rows are ragged: this one has ", cell.size(), " bits");
        for (std::size_t i = 0; i < (bit_strings ? cell.size() : 1); ++i)
          dense.push_back(value_in(bit_strings ? cell.substr(i, 1) : cell));
      }
    }
    matrix.finish();
    rows = matrix.rows;
    columns = dense.size() / rows;
  }
};

word_matrix read_words(byte_source source, const table_options& options) {
  constexpr std::uint64_t max_entries = 1U << 27;
  matrix_reader<std::uint64_t> file(std::move(source), options);
  if (file.rows * file.columns > max_entries)
    file.lines.fail_file("a matrix of ", file.rows, " by ", file.columns,
                         " has more than the limit of 2^27 entries");
  word_matrix result{file.rows, file.columns, std::move(file.dense), std::move(file.notes)};
  result.entries.resize(file.rows * file.columns);
  for (const auto& [row, column, value] : file.placed) {
    if (std::exchange(result.entries[row * file.columns + column], value) != 0)
      file.lines.fail_file("row ", row + 1, ", column ", column + 1, " is given twice");
  }
  return result;
}

integer_matrix read_integers(byte_source source, const table_options& options,
                             std::vector<std::string>& notes) {
  matrix_reader<std::int64_t> file(std::move(source), options);
  notes = std::move(file.notes);
  if (std::max(file.rows, file.columns) > 1U << 28)
    file.lines.fail_file("the matrix has more than the limit of 2^28 rows or columns");
  if (!file.dense.empty())
    return integer_matrix::dense(file.rows, file.columns, std::move(file.dense));
  std::vector<integer_matrix::entry> entries;
  entries.reserve(file.placed.size());
  for (const auto& [row, column, value] : file.placed) entries.push_back({row, column, value});
  return integer_matrix::sparse(file.rows, file.columns, std::move(entries));
}

}  // namespace
}  // namespace io

word_matrix word_matrix::read(const std::string& path, const table_options& options) {
  return io::read_words(io::byte_source(path), options);
}

word_matrix word_matrix::parse(std::string_view text, const table_options& options) {
  return io::read_words(io::byte_source("matrix", text), options);
}

integer_matrix integer_matrix::read(const std::string& path, const table_options& options) {
  std::vector<std::string> notes;
  integer_matrix result = io::read_integers(io::byte_source(path), options, notes);
  result.notes_ = std::move(notes);
  return result;
}

integer_matrix integer_matrix::parse(std::string_view text, const table_options& options) {
  std::vector<std::string> notes;
  integer_matrix result = io::read_integers(io::byte_source("matrix", text), options, notes);
  result.notes_ = std::move(notes);
  return result;
}

}  // namespace kwise
