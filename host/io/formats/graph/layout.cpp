// Finds the title, the header and the columns of an edge list or table from its first rows. The
// choice of columns needs only their names, so it also serves tables in memory.
#include <array>

#include "host/io/formats/graph/parser.hpp"

namespace kwise::io {
namespace {

/// A column's name without case, spacing or punctuation.
std::string plain_name(std::string_view cell) {
  std::string name = lowercase(cell);
  std::erase_if(
      name, [](char c) { return std::string_view(" _-.#%:").find(c) != std::string_view::npos; });
  return name;
}

std::optional<std::size_t> column_named(const sample_row& row, std::string_view name) {
  // A wrong delimiter makes one cell of a whole line, which may have megabytes.
  constexpr std::size_t most_punctuation = 1024;
  for (std::size_t column = 0; column < row.cells.size(); ++column) {
    const std::string& cell = row.cells[column];
    if (cell.size() <= name.size() + most_punctuation && plain_name(cell) == name) return column;
  }
  return std::nullopt;
}

std::optional<std::pair<std::size_t, std::size_t>> named_ends(const sample_row& row) {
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

/// The number of rows above the header or the first edge.
std::size_t title_rows(std::span<const sample_row> rows, char delimiter,
                       const graph_read_options& options) {
  constexpr std::size_t most = 8;
  const auto header = std::find_if(rows.begin(), rows.end(), [&](const sample_row& row) {
    return names_edge_columns(row, options);
  });
  const auto is_edge = [](const sample_row& row) {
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
                                   [](const sample_row& row) { return is_number(row.cells[0]); });
  for (; count + 1 < rows.size() && count < most; ++count) {
    const bool misfits = count + 1 < above || rows[count].cells.size() != rows.back().cells.size();
    const bool is_lone =
        delimiter != blanks && rows[count].filled() == 1 && !rows[count].cells[0].empty();
    if (is_number(rows[count].cells[0]) || !(is_lone || (numeric && count < above && misfits)))
      break;
  }
  return count;
}

/// Whether named rows of numbers make a square, or may do so beyond the sample.
bool resembles_matrix(const sample_row& header, std::span<const sample_row> rows) {
  const std::size_t size = header.cells.size() - 1;
  return size > 3 && (rows.size() == size || (size > 100 && rows.size() < size)) &&
         std::ranges::all_of(rows, [](const sample_row& row) {
           return std::all_of(row.cells.begin() + 1, row.cells.end(), is_number);
         });
}

/// Whether the names are a library's defaults for three columns, after any column of row numbers.
bool numbers_three_columns(std::span<const std::string> names) {
  constexpr std::array<std::string_view, 3> defaults[] = {{"0", "1", "2"},
                                                          {"V1", "V2", "V3"},
                                                          {"X1", "X2", "X3"},
                                                          {"column_0", "column_1", "column_2"},
                                                          {"column_1", "column_2", "column_3"}};
  if (names[0].empty()) names = names.subspan(1);
  return std::ranges::any_of(defaults,
                             [&](const auto& three) { return std::ranges::equal(names, three); });
}

/// `place` starts a message, here and below.
void take_columns_of(const sample_row& header, std::string_view place, table_layout& layout) {
  layout.names = header.cells;
  layout.weight = column_named(header, "weight");
  layout.is_weight_named = layout.weight.has_value();
  if (std::ranges::count(header.cells, "weight", plain_name) > 1)
    detail::refuse(place, "two columns are named 'weight'");
  // A column without a name is the row number that pandas and R write.
  std::vector<std::size_t> others;
  for (std::size_t column = 0; column < header.cells.size(); ++column) {
    if (column != layout.weight && !header.cells[column].empty()) others.push_back(column);
  }
  if (others.size() < 2)
    detail::refuse(place, "the header needs two columns for the ends of an edge");
  std::tie(layout.from, layout.to) = named_ends(header).value_or(std::pair(others[0], others[1]));
}

/// The last comment above the first row that has a name for each of its columns, with the ends.
std::optional<sample_row> names_in_comment(line_reader& lines, const dialect& form,
                                           const sample_row& first,
                                           const graph_read_options& options) {
  const fields above = lines.preview(first.line - 1);
  for (std::size_t line = above.size(); line != 0; --line) {
    const std::string_view text = above[line - 1];
    for (const char delimiter : {form.delimiter, '\t', ',', blanks}) {
      record_splitter splitter(delimiter, true, true);
      if (!is_comment(text) ||
          !splitter.split(text.substr(std::min(text.size(), text.find_first_not_of("#%/ \t")))))
        continue;
      const sample_row row{line, {splitter.cells().begin(), splitter.cells().end()}};
      if (row.cells.size() == first.cells.size() && names_edge_columns(row, options)) return row;
    }
  }
  return std::nullopt;
}

/// Returns the index of the column with this number, counted from 1, if the text is such a number.
std::optional<std::size_t> column_numbered(const std::string& asked, const table_layout& layout) {
  const auto number = is_digits(asked) ? parse_unsigned(asked) : std::nullopt;
  if (!number || *number < 1 || *number > std::max(layout.form.width, layout.names.size()))
    return std::nullopt;
  return *number - 1;
}

/// Under the header 0,1,2 the end 0 can only be a name, and yet the end 1 would be a number.
void check_ends_alike(const std::vector<std::string>& ends, std::string_view place,
                      const table_layout& layout) {
  const auto is_numeric_name = [&](const std::string& end) {
    return is_digits(end) && std::ranges::count(layout.names, end) != 0;
  };
  if (!std::ranges::all_of(ends, is_numeric_name) ||
      column_numbered(ends[0], layout).has_value() == column_numbered(ends[1], layout).has_value())
    return;
  const auto has_name = [&](std::size_t column, const std::string& name) {
    return column < layout.names.size() && layout.names[column] == name;
  };
  if (has_name(layout.from, ends[0]) && has_name(layout.to, ends[1])) return;
  detail::refuse(place,
                 "--ends: the header has numbers for names, and one end would be read as a "
                 "name and the other as a place; give both as places, which count from 1");
}

std::size_t column_for(std::string_view flag, const std::string& asked, std::string_view place,
                       const table_layout& layout) {
  const std::size_t width = std::max(layout.form.width, layout.names.size());
  if (const auto numbered = column_numbered(asked, layout)) return *numbered;
  if (std::ranges::count(layout.names, asked) > 1)
    detail::refuse(place, flag, ": several columns are named ", in_quotes(asked),
                   "; choose one by its number");
  if (const auto exact = std::ranges::find(layout.names, asked); exact != layout.names.end())
    return static_cast<std::size_t>(exact - layout.names.begin());
  if (const auto named = column_named({0, layout.names}, plain_name(asked));
      named && !is_digits(asked))
    return *named;
  std::string present;
  for (const std::string& name : layout.names)
    present += (present.empty() ? ": " : ", ") + in_quotes(name);
  detail::refuse(place, flag, ": there is no column ", in_quotes(asked), " among the ", width,
                 ", which count from 1", present);
}

void follow_options(const graph_read_options& options, std::string_view place,
                    table_layout& layout) {
  if (!options.ends.empty()) {
    layout.from = column_for("--ends", options.ends[0], place, layout);
    layout.to = column_for("--ends", options.ends[1], place, layout);
    check_ends_alike(options.ends, place, layout);
    if (layout.from == layout.to) detail::refuse(place, "--ends names the same column twice");
    const bool is_usual = layout.is_weight_named || std::max(layout.from, layout.to) == 1;
    if (!is_usual || layout.weight == layout.from || layout.weight == layout.to)
      layout.weight.reset();
  } else if (layout.names.size() > (layout.weight ? 3U : 2U) && !named_ends({0, layout.names})) {
    layout.notes.push_back(sentence("the ends of an edge are taken from ",
                                    in_quotes(layout.names[layout.from]), " and ",
                                    in_quotes(layout.names[layout.to]), "; --ends chooses others"));
  }
  if (options.weight.empty()) return;
  layout.is_weight_named = true;
  layout.attribute = options.weight;
  const bool has_dicts =
      layout.header.empty() && layout.form.rows.back().cells.back().ends_with('}');
  if (options.weight == "none" || has_dicts) return layout.weight.reset();
  layout.weight = column_for("--weight", options.weight, place, layout);
  if (layout.weight == layout.from || layout.weight == layout.to)
    detail::refuse(place,
                   "--weight names a column that holds an end of the edges; give --ends too");
}

}  // namespace

bool names_edge_columns(const sample_row& row, const graph_read_options& options) {
  const auto has = [&](const std::string& name) {
    return !name.empty() && !is_digits(name) && column_named(row, plain_name(name));
  };
  if (std::ranges::any_of(options.ends, has) ||
      (options.weight != "none" && has(options.weight) && !row.cells.back().ends_with('}')))
    return true;
  return !row.has_number() &&
         (named_ends(row) || (row.cells.size() > 2 && column_named(row, "weight")));
}

table_layout sniff_layout(line_reader& lines, const dialect& form,
                          const graph_read_options& options) {
  table_layout layout;
  layout.form = form;
  layout.weight = 2;
  layout.notes = form.notes;
  layout.skipped_lines = form.declaring_lines;
  if (form.rows.empty()) return layout;
  const std::size_t titles = options.header == false || form.has_row_names
                                 ? 0
                                 : title_rows(form.rows, form.delimiter, options);
  layout.skipped_lines = form.skip_titles(titles, layout.notes);
  const auto place_of = [&](const sample_row& row) {
    return sentence(lines.name(), ": line ", row.line, ": ");
  };
  sample_row first = form.rows[titles];
  const auto& last = form.rows.back().cells;
  // A third column holds weights, so a word above a number there is its name.
  const bool word_above_number = !first.has_number() && first.cells.size() > 2 &&
                                 first.cells.size() == last.size() && !first.cells.back().empty() &&
                                 !is_spreadsheet_error(first.cells[2]) &&
                                 std::any_of(last.begin() + 2, last.end(), is_number);
  const bool is_indexed = first.cells[0].empty() && first.counts_up(1);
  if (options.header.value_or(names_edge_columns(first, options) || word_above_number ||
                              form.has_row_names || is_indexed)) {
    form.complete_header(first.cells, layout.notes);
    layout.skipped_lines = first.line;
    layout.header = first.cells;
    take_columns_of(first, place_of(first), layout);
    layout.may_have_unnamed_weight = options.ends.empty() && options.weight.empty() &&
                                     numbers_three_columns(first.cells) && is_number(last.back());
    if (options.format.empty() && options.ends.empty() && !names_edge_columns(first, options) &&
        resembles_matrix(first, std::span(form.rows).subspan(titles + 1)))
      layout.notes.emplace_back(
          "each row is read as an edge; if the table is a matrix, give its rows and columns the "
          "same labels");
  } else if (const auto comment = names_in_comment(lines, form, first, options)) {
    take_columns_of(*comment, place_of(*comment), layout);
    // Under a comment, a third column is a weight by any name.
    if (!layout.weight && std::max(layout.from, layout.to) == 1) layout.weight = 2;
  } else if (!options.header) {
    layout.may_have_header = !first.has_number();
    if (form.delimiter != blanks && first.counts_up())
      layout.notes.push_back(sentence("line ", first.line,
                                      " is read as an edge, though pandas writes such a header; if "
                                      "it is one, give --header yes"));
  }
  layout.is_first_row_doubtful = !options.header && layout.names.empty() && options.format.empty();
  follow_options(options, lines.name() + ": ", layout);
  return layout;
}

void check_ends(const graph_read_options& options) {
  if (!options.ends.empty() && options.ends.size() != 2)
    detail::refuse("--ends takes two columns, such as 1,2 or source,target");
}

}  // namespace kwise::io

kwise::edge_columns kwise::choose_edge_columns(std::span<const std::string> names,
                                               const graph_read_options& options) {
  io::check_ends(options);
  io::table_layout layout;
  layout.header.assign(names.begin(), names.end());
  io::take_columns_of({0, layout.header}, "", layout);
  io::follow_options(options, "", layout);
  if (std::string unused = io::doubt_unused_columns(layout, names.size()); !unused.empty())
    layout.notes.push_back(std::move(unused));
  return {layout.from, layout.to, layout.weight, std::move(layout.notes)};
}
