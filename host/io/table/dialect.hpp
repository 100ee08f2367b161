#pragma once

#include <functional>
#include <kwise/table_options.hpp>

#include "host/io/table/fields.hpp"

// Sniffing tries every delimiter on the first rows of a table, and returns what it chose. The
// table_reader then guesses nothing, and holds every row to that.
namespace kwise::io {

struct sample_row {
  std::uint64_t line;
  std::vector<std::string> cells;  ///< trimmed
  bool starts_with_quote = false;

  std::size_t filled() const;
  bool has_number() const;
  /// Whether the cells from this one on are 0, 1, 2 and so on, as pandas names unnamed columns.
  bool counts_up(std::size_t first = 0) const;
};

struct dialect_query {
  table_options given;
  std::string_view format;  ///< "csv" and "tsv" narrow the choice
  /// Graphs and matrices may have comments, and may be split at blanks.
  bool holds_numbers = false;
  /// Whether a row names the columns that the reader looks for.
  std::function<bool(const sample_row&)> is_header = [](const sample_row&) { return false; };
  /// From 0, if the reader wants only the column of this number.
  std::optional<std::size_t> column{};
};

struct dialect {
  char delimiter = blanks;
  std::optional<bool> quotes{};
  std::uint64_t declaring_lines = 0;  ///< 1 for a spreadsheet's "sep=;"
  std::vector<sample_row> rows{};     ///< the first ones, without empty rows and comments
  std::size_t titles = 0;             ///< how many of them come before the table
  std::size_t width = 0;              ///< of most rows
  bool has_row_names = false;         ///< as R writes: the header has no cell for the first column
  std::vector<std::string> notes{};

  /// Whether every row ends with the delimiter, as some programs write a matrix.
  bool ends_with_delimiter() const {
    return width > 1 && std::ranges::all_of(
                            rows, [](const sample_row& row) { return row.cells.back().empty(); });
  }
  /// The last line above a table with this many rows of title, which get a note.
  std::uint64_t skip_titles(std::size_t count, std::vector<std::string>& told) const {
    if (count == 0) return declaring_lines;
    told.push_back(sentence("the text up to line ", rows[count - 1].line, " is read as a title"));
    return rows[count - 1].line;
  }
  /// Gives a header the cell that it lacks above row names, with a note.
  void complete_header(std::vector<std::string>& header, std::vector<std::string>& told) const {
    if (!has_row_names) return;
    header.emplace(header.begin());
    told.emplace_back("the header has no name for the first column, which is read as row names");
  }
};

/// Takes no line. Throws input_error if two dialects explain the rows and give different cells.
dialect sniff_dialect(line_reader& lines, const dialect_query& query);

}  // namespace kwise::io
