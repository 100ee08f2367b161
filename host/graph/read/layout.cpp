// Finds the delimiter, the title and the header of an edge list or table from its first rows.
#include <algorithm>

#include "host/graph/read/parser.hpp"

namespace kwise::io {
namespace {

struct preview_row {
  std::uint64_t line;
  std::vector<std::string> cells;

  std::size_t filled() const {
    return cells.size() - static_cast<std::size_t>(std::count(cells.begin(), cells.end(), ""));
  }
};

bool is_number(std::string_view text) { return parse_number(text).is != number::kind::none; }

/// A column's name without case, spacing or punctuation.
std::string plain_name(std::string_view cell) {
  std::string name = lowercase(cell);
  std::erase_if(
      name, [](char c) { return std::string_view(" _-.#%:").find(c) != std::string_view::npos; });
  return name;
}

std::optional<std::size_t> column_named(const preview_row& row, std::string_view name) {
  for (std::size_t column = 0; column < row.cells.size(); ++column) {
    if (plain_name(row.cells[column]) == name) return column;
  }
  return std::nullopt;
}

std::optional<std::pair<std::size_t, std::size_t>> named_ends(const preview_row& row) {
  constexpr std::pair<std::string_view, std::string_view> names[] = {{"source", "target"},
                                                                     {"source", "destination"},
                                                                     {"source", "dest"},
                                                                     {"from", "to"},
                                                                     {"src", "dst"},
                                                                     {"src", "dest"},
                                                                     {"src", "tgt"},
                                                                     {"src", "trg"},
                                                                     {"node1", "node2"},
                                                                     {"nodea", "nodeb"},
                                                                     {"id1", "id2"},
                                                                     {"vertex1", "vertex2"},
                                                                     {"fromnodeid", "tonodeid"},
                                                                     {"fromnode", "tonode"},
                                                                     {"fromid", "toid"},
                                                                     {"sourceid", "targetid"},
                                                                     {"startid", "endid"},
                                                                     {"origin", "destination"}};
  for (const auto& [from, to] : names) {
    if (const auto a = column_named(row, from), b = column_named(row, to); a && b)
      return std::pair(*a, *b);
  }
  return std::nullopt;
}

bool names_columns(const preview_row& row) {
  const bool has_numbers = std::any_of(row.cells.begin(), row.cells.end(), is_number);
  return !has_numbers && (named_ends(row) || (row.cells.size() > 2 && column_named(row, "weight")));
}

/// Rows that start with two integers, or that hold a Python dict, are split at blanks whatever
/// commas follow.
bool is_blank_separated(std::span<const std::string_view> rows) {
  fields words;
  const auto count = std::count_if(rows.begin(), rows.end(), [&](std::string_view row) {
    split_words(row, words);
    const bool has_dict =
        words.size() > 2 && words[2].starts_with('{') && words.back().ends_with('}');
    return has_dict || (words.size() >= 2 && is_digits(words[0]) && is_digits(words[1]));
  });
  return 2 * static_cast<std::size_t>(count) > rows.size();
}

char choose_delimiter(std::span<const std::string_view> lines, std::string_view format) {
  if (const auto declared = declared_delimiter(lines[0])) return *declared;
  if (format == "tsv") return '\t';
  fields rows;
  std::copy_if(lines.begin(), lines.end(), std::back_inserter(rows),
               [](std::string_view line) { return !trimmed(line).empty() && !is_comment(line); });
  const char found = recognise_delimiter(rows);
  if (format == "csv") return found == ';' ? ';' : ',';
  if (!is_blank_separated(rows)) return found;
  // Only tabs keep an empty cell or a column name with a space in its place.
  const auto needs_tabs = [](std::string_view row) {
    return row.find('\t') != std::string_view::npos &&
           std::any_of(row.begin(), row.end(), [](char c) { return c > '9'; });
  };
  return found == '\t' && needs_tabs(rows[0]) ? '\t' : blanks;
}

std::vector<preview_row> split_rows(std::span<const std::string_view> lines, char delimiter) {
  std::vector<preview_row> rows;
  record_splitter splitter(delimiter, true);
  std::string record;
  for (std::size_t index = declared_delimiter(lines[0]) ? 1 : 0; index < lines.size(); ++index) {
    record.append(lines[index]);
    if (!splitter.split(record) && !is_comment(record)) continue;
    preview_row row{index + 1, {splitter.cells().begin(), splitter.cells().end()}};
    // In a table, a header may hide behind a comment sign, as NumPy writes it.
    const bool hidden_header =
        rows.empty() && delimiter != blanks && delimiter != '\t' && names_columns(row);
    if (row.filled() != 0 && (!is_comment(record) || hidden_header)) rows.push_back(std::move(row));
    record.clear();
  }
  return rows;
}

/// The number of rows above the header or the first edge.
std::size_t title_rows(std::span<const preview_row> rows, char delimiter) {
  constexpr std::size_t most = 8;
  const auto header = std::find_if(rows.begin(), rows.end(), names_columns);
  const auto is_edge = [](const preview_row& row) {
    return row.filled() >= 2 && is_number(row.cells[0]) && is_number(row.cells[1]);
  };
  const auto first_edge = std::find_if(rows.begin(), rows.end(), is_edge);
  const auto above = static_cast<std::size_t>(std::min(header, first_edge) - rows.begin());
  if (header < first_edge && above <= most && header->cells.size() <= rows.back().cells.size() + 1)
    return above;
  std::size_t count = 0;
  // Above numbers, words that do not fit the columns are a title; in a table, so is a lone cell.
  const bool numeric = above <= most && first_edge != rows.end() &&
                       std::all_of(first_edge, rows.end(),
                                   [](const preview_row& row) { return is_number(row.cells[0]); });
  for (; count + 1 < rows.size() && count < most; ++count) {
    const bool misfits = count + 1 < above || rows[count].cells.size() != rows.back().cells.size();
    const bool is_lone =
        delimiter != blanks && rows[count].filled() == 1 && !rows[count].cells[0].empty();
    if (is_number(rows[count].cells[0]) || !(is_lone || (numeric && count < above && misfits)))
      break;
  }
  return count;
}

void read_header(const preview_row& header, line_reader& lines, table_layout& layout) {
  layout.skipped_lines = header.line;
  layout.named_columns = header.cells.size();
  layout.weight = column_named(header, "weight");
  if (std::count_if(header.cells.begin(), header.cells.end(),
                    [](const std::string& cell) { return plain_name(cell) == "weight"; }) > 1) {
    lines.fail_file("line ", header.line, ": two columns are named 'weight'");
  }
  // A column without a name is the row number that pandas and R write.
  std::vector<std::size_t> others;
  for (std::size_t column = 0; column < header.cells.size(); ++column) {
    if (column != layout.weight && !header.cells[column].empty()) others.push_back(column);
  }
  if (others.size() < 2)
    lines.fail_file("line ", header.line, ": the header needs two columns for the ends of an edge");
  std::tie(layout.from, layout.to) = named_ends(header).value_or(std::pair(others[0], others[1]));
  if (others.size() > 2 && !named_ends(header))
    layout.notes.push_back("the ends of an edge are taken from " +
                           in_quotes(header.cells[layout.from]) + " and " +
                           in_quotes(header.cells[layout.to]));
  if (others.size() > 2 && !layout.weight)
    layout.notes.emplace_back("no column is named 'weight', so every edge weighs 1");
}

}  // namespace

table_layout recognise_layout(line_reader& lines, const graph_read_options& options) {
  table_layout layout;
  const fields preview = lines.preview(200);
  if (preview.empty()) return layout;
  layout.delimiter = choose_delimiter(preview, options.format);
  layout.skipped_lines = declared_delimiter(preview[0]) ? 1 : 0;
  const std::vector<preview_row> all_rows = split_rows(preview, layout.delimiter);
  if (all_rows.empty()) return layout;
  const std::size_t titles = options.header == false ? 0 : title_rows(all_rows, layout.delimiter);
  if (titles != 0) {
    layout.skipped_lines = all_rows[titles - 1].line;
    layout.notes.push_back("the text up to line " + std::to_string(layout.skipped_lines) +
                           " is read as a title");
  }
  const auto rows = std::span(all_rows).subspan(titles);
  const auto& first = rows[0].cells;
  const auto& last = rows.back().cells;
  const bool all_words = std::none_of(first.begin(), first.end(), is_number);
  // A third column holds weights, so a word above a number there is its name.
  const bool word_above_number = all_words && first.size() > 2 && first.size() == last.size() &&
                                 !first.back().empty() &&
                                 std::any_of(last.begin() + 2, last.end(), is_number);
  if (options.header.value_or(names_columns(rows[0]) || word_above_number)) {
    read_header(rows[0], lines, layout);
  } else {
    layout.may_have_header = !options.header && all_words;
  }
  return layout;
}

}  // namespace kwise::io
