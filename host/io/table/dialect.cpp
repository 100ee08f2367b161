#include "host/io/table/dialect.hpp"

#include <map>
#include <set>

#include "host/io/table/numbers.hpp"

namespace kwise::io {
namespace {

constexpr std::size_t sampled_lines = 1000;
constexpr std::size_t most_titles = 8;

std::string flag_for(char delimiter) {
  return delimiter == '\t'     ? "--delimiter tab"
         : delimiter == blanks ? "--delimiter space"
                               : sentence("--delimiter '", std::string(1, delimiter), "'");
}

/// What speaks for a delimiter. Each point outweighs all those below it.
struct merits {
  bool finds_header = false;  ///< with the names that the reader looks for
  bool splits = false;        ///< most rows have several cells, and the wanted one
  bool needs_no_title = false;
  bool no_row_is_long = false;
  bool no_row_is_short = false;
  bool quotes_enclose_cells = false;

  auto operator<=>(const merits&) const = default;
};

/// The first rows as one delimiter splits them, and how well that explains them.
struct fit : dialect, merits {
  fit(const line_reader& file, std::span<const std::string_view> lines, char candidate,
      const dialect_query& query)
      : dialect{candidate, query.given.quotes, declared_delimiter(lines[0]) ? 1U : 0U},
        merits{false, false, true, true, true, true} {
    // A quote that never closes must not hide the rows from the delimiter that explains them.
    if (!split(file, lines, query, quotes) && rows.empty() && query.holds_numbers) {
      split(file, lines, query, false);
      quotes_enclose_cells = false;
    }
    if (rows.empty()) return;
    std::map<std::size_t, std::size_t> counts;
    for (const sample_row& row : rows) {
      if (++counts[row.cells.size()] >= counts[width]) width = row.cells.size();
    }
    has_row_names =
        query.given.header != false && (starts_with_row_names() || names_rows_of_one_column(query));
    judge(query.given.header != false && find_header(query), query);
  }

  merits score() const { return static_cast<const merits&>(*this); }

  template <class Test>
  std::ptrdiff_t cells_that(const Test& pass) const {
    std::ptrdiff_t count = 0;
    for (const sample_row& row : rows) count += std::ranges::count_if(row.cells, pass);
    return count;
  }

  /// Whether the wanted name stands alone above pairs of cells, of which the first never repeats.
  bool may_name_rows_of_one_column(const dialect_query& query) const {
    if (query.holds_numbers) return false;
    const auto header = std::ranges::find_if(rows, query.is_header);
    if (rows.end() - header < 2 || header->cells.size() != 1) return false;
    std::set<std::string_view> names;
    return std::all_of(header + 1, rows.end(), [&](const sample_row& row) {
      return row.cells.size() == 2 && names.insert(row.cells[0]).second;
    });
  }

private:
  bool names_rows_of_one_column(const dialect_query& query) const {
    return may_name_rows_of_one_column(query) && query.is_header(rows[0]) &&
           std::all_of(rows.begin() + 1, rows.end(), [&](const sample_row& row) {
             return query.given.delimiter || row.starts_with_quote ||
                    (delimiter == '\t' && is_digits(row.cells[0]));
           });
  }

  /// Returns false if the lines end inside quotes.
  bool split(const line_reader& file, std::span<const std::string_view> lines,
             const dialect_query& query, std::optional<bool> heeds_quotes) {
    record_splitter cutter(delimiter, true, heeds_quotes);
    std::string record;
    for (std::size_t index = declaring_lines; index < lines.size(); ++index) {
      record.append(lines[index]);
      const bool is_remark = query.holds_numbers && is_comment(record);
      if (!cutter.split(record) && !is_remark && delimiter != blanks) continue;
      if (cutter.is_too_wide() && !is_remark) refuse_wide_row(file);
      sample_row row{
          index + 1, {cutter.cells().begin(), cutter.cells().end()}, record.starts_with('"')};
      // In a table, a header may hide behind a comment sign, as NumPy writes it.
      const bool is_hidden_header = rows.empty() && !row.cells.empty() && delimiter != blanks &&
                                    delimiter != '\t' && query.is_header(row);
      if (row.filled() != 0 && (!is_remark || is_hidden_header)) rows.push_back(std::move(row));
      if (!is_remark && cutter.has_text_after_quote()) quotes_enclose_cells = false;
      record.clear();
    }
    return record.empty();
  }

  /// Counts the titles, and returns whether the header that the reader looks for is below them.
  bool find_header(const dialect_query& query) {
    const auto leading = std::span(rows).first(std::min(rows.size(), most_titles + 1));
    if (const auto header = std::ranges::find_if(leading, query.is_header);
        header != leading.end()) {
      titles = static_cast<std::size_t>(header - leading.begin());
      return true;
    }
    while (titles + 1 < leading.size() && !has_row_names && is_title(titles, query)) ++titles;
    return false;
  }

  void judge(bool has_header, const dialect_query& query) {
    const std::size_t columns = rows[titles].cells.size() + (has_row_names ? 1 : 0);
    std::size_t unsplit = 0;
    for (const sample_row& row : std::span(rows).subspan(titles)) {
      const auto beyond = std::span(row.cells).subspan(std::min(columns, row.cells.size()));
      if (!std::ranges::all_of(beyond, &std::string::empty)) no_row_is_long = false;
      if (row.cells.size() < width && !has_row_names) no_row_is_short = false;
      unsplit += row.cells.size() == 1 ? 1U : 0U;
    }
    needs_no_title = titles == 0;
    splits = width > query.column.value_or(0) && 2 * unsplit < rows.size() - titles && width > 1;
    finds_header = has_header && (no_row_is_long || (splits && columns == width));
  }

  bool starts_with_row_names() const {
    if (rows.size() < 2 || width < 3 || rows[0].cells.size() + 1 != width || rows[0].has_number())
      return false;
    bool are_quoted = rows[0].starts_with_quote;
    bool are_numbered = true;
    bool are_column_names = true;
    for (std::size_t i = 1; i < rows.size(); ++i) {
      if (rows[i].cells.size() != width) return false;
      are_quoted = are_quoted && rows[i].starts_with_quote;
      are_numbered = are_numbered && rows[i].cells[0] == std::to_string(i);
      are_column_names = are_column_names && i < width && rows[i].cells[0] == rows[0].cells[i - 1];
    }
    return are_quoted || are_column_names || (are_numbered && delimiter != blanks);
  }

  /// A title has its text in one cell. If a spreadsheet has padded it, it may also be a header with
  /// one name, and is that unless another header follows.
  bool is_title(std::size_t index, const dialect_query& query) const {
    const sample_row& row = rows[index];
    if (width < 2 || row.filled() != 1 || row.cells[0].empty() || row.has_number()) return false;
    return row.cells.size() != width || query.column != 0U ||
           (!rows[index + 1].has_number() && rows.back().has_number());
  }
};

/// Whether the commas are decimal signs between the cells of another dialect.
bool has_decimal_commas(const fit& other) {
  return other.splits &&
         std::ranges::all_of(std::span(other.rows).subspan(other.titles),
                             [](const sample_row& row) {
                               return std::ranges::all_of(row.cells, [](const std::string& cell) {
                                 return cell.find(',') == std::string::npos || is_number(cell);
                               });
                             });
}

bool give_the_same_cells(const fit& a, const fit& b, std::optional<std::size_t> column) {
  return std::ranges::equal(a.rows, b.rows, [&](const sample_row& x, const sample_row& y) {
    return column && *column < std::min(x.cells.size(), y.cells.size())
               ? x.cells[*column] == y.cells[*column]
               : x.cells == y.cells;
  });
}

/// Rows that start with two integers, or that hold a Python dict, are split at blanks whatever
/// commas follow.
bool is_blank_separated(const fit& words) {
  const auto count = std::ranges::count_if(words.rows, [](const sample_row& row) {
    const auto& cells = row.cells;
    return (cells.size() > 2 && cells[2].starts_with('{') && cells.back().ends_with('}')) ||
           (cells.size() >= 2 && is_digits(cells[0]) && is_digits(cells[1]));
  });
  return 2 * static_cast<std::size_t>(count) > words.rows.size();
}

/// Whether `|` is a part of labels between blanks, as in gi|123 gi|456.
bool has_pipes_in_labels(const fit& words) {
  return words.splits && (words.width <= 3 || words.has_row_names) &&
         std::ranges::all_of(std::span(words.rows).subspan(words.has_row_names ? 1 : 0),
                             [&](const sample_row& row) {
                               return row.cells.size() == words.width &&
                                      std::ranges::none_of(row.cells, [](const std::string& cell) {
                                        return cell.starts_with('|') || cell.ends_with('|');
                                      });
                             });
}

[[noreturn]] void refuse_both(const line_reader& lines, const fit& a, const fit& b) {
  lines.fail_file("the file has two readings: with ", a.width,
                  a.width == 1 ? " column (" : " columns (", flag_for(a.delimiter), "), and with ",
                  b.width, " (", flag_for(b.delimiter), ")");
}

/// The best of the delimiters that are characters, or the comma if none splits. Among equals the
/// extension decides, and those that remain must give the same cells.
fit best_delimited(line_reader& lines, std::span<const std::string_view> sample,
                   const dialect_query& query) {
  std::vector<fit> all;
  for (const char delimiter : std::string_view(query.format == "csv" ? ",;|" : ",\t;|"))
    all.emplace_back(lines, sample, delimiter, query);
  if (!all[0].finds_header && std::any_of(all.begin() + 1, all.end(), has_decimal_commas))
    all[0].splits = false;
  const merits top = std::ranges::max_element(all, {}, &fit::score)->score();
  if (!top.finds_header && !top.splits) return all[0];
  const auto whole_lines = std::ranges::find_if(
      all, [](const fit& one) { return one.width == 1 && one.no_row_is_long; });
  std::vector<const fit*> best;
  for (const fit& one : all) {
    if (one.score() == top) best.push_back(&one);
  }
  // A line with no empty one after it may be the header of a table of one column.
  if (const fit& first = *best[0];
      query.column == 0U && first.titles == 1 && first.rows[0].cells.size() == 1 &&
      first.rows[1].line == first.rows[0].line + 1 && whole_lines != all.end())
    refuse_both(lines, *whole_lines, first);

  const auto keep = [&](std::string_view delimiters) {
    const auto is_other = [&](const fit* one) {
      return delimiters.find(one->delimiter) == std::string_view::npos;
    };
    if (!std::ranges::all_of(best, is_other)) std::erase_if(best, is_other);
  };
  if (lines.extension() == "csv") keep(",;");
  if (lines.extension() == "psv") keep("|");
  keep("\t");  // text holds the other delimiters, but hardly a tab in every row
  for (const fit* other : std::span(best).subspan(1)) {
    if (!give_the_same_cells(*best[0], *other, query.column)) refuse_both(lines, *best[0], *other);
  }
  fit chosen = *best[0];
  for (const fit& other : all) {
    if (chosen.width == 1 && other.rows.size() > 2 && other.may_name_rows_of_one_column(query))
      chosen.notes.push_back(
          "each line is read as one cell; if the lines start with row names, give " +
          flag_for(other.delimiter));
  }
  return chosen;
}

/// Only tabs keep an empty cell or a column name with a space in its place.
bool needs_tabs(const fit& tabs, std::string_view first_row) {
  return tabs.splits && first_row.find('\t') != std::string_view::npos &&
         (first_row.starts_with('\t') ||
          std::ranges::any_of(first_row, [](char c) { return c > '9'; }));
}

/// A delimiter that stands inside quoted words leaves their quotes in its cells.
bool cuts_quoted_words(const fit& table, const fit& words) {
  const auto has_quote = [](std::string_view cell) {
    return cell.find('"') != std::string_view::npos;
  };
  return !table.quotes_enclose_cells || table.cells_that(has_quote) > words.cells_that(has_quote);
}

/// Chooses between blanks and the best other delimiter. The first rule that applies decides.
fit words_or_table(const line_reader& lines, fit words, const fit& table) {
  if (!table.splits) return words;
  if (words.finds_header && words.no_row_is_short && !table.finds_header) return words;
  const bool fits_as_well = words.quotes_enclose_cells && words.score() >= table.score();
  if (fits_as_well && cuts_quoted_words(table, words)) return words;
  if (table.finds_header || lines.extension() == "csv" || lines.extension() == "psv") return table;
  const std::ptrdiff_t more_numbers = words.cells_that(is_number) - table.cells_that(is_number);
  if (table.delimiter == '|' && words.quotes_enclose_cells && more_numbers >= 0 &&
      has_pipes_in_labels(words)) {
    words.notes.push_back(
        "rows are split at blanks, and '|' is read as a part of the labels; if it separates them, "
        "give " +
        flag_for('|'));
    return words;
  }
  if (fits_as_well && more_numbers > 0 && table.delimiter != '\t' &&
      (words.has_row_names || (table.width > 2 && words.width == 3)))
    refuse_both(lines, table, words);
  return table;
}

}  // namespace

std::size_t sample_row::filled() const {
  return cells.size() - static_cast<std::size_t>(std::ranges::count(cells, ""));
}

bool sample_row::has_number() const { return std::ranges::any_of(cells, is_number); }

bool sample_row::counts_up(std::size_t first) const {
  for (std::size_t i = first; i < cells.size(); ++i) {
    if (cells[i] != std::to_string(i - first)) return false;
  }
  return cells.size() > first + 1;
}

dialect sniff_dialect(line_reader& lines, const dialect_query& query) {
  if (query.given.delimiter &&
      std::string_view("\"\r\n\0", 4).find(*query.given.delimiter) != std::string_view::npos)
    detail::refuse("a quote, a line end or a zero byte cannot be the delimiter");
  const fields sample = lines.preview(sampled_lines);
  if (sample.empty()) return {};
  std::optional<char> known =
      query.given.delimiter ? query.given.delimiter : declared_delimiter(sample[0]);
  if (!known && query.format == "tsv") known = '\t';
  if (known) return fit(lines, sample, *known, query);
  if (!query.holds_numbers || query.format == "csv") return best_delimited(lines, sample, query);

  fit words(lines, sample, blanks, query);
  if (!is_blank_separated(words))
    return words_or_table(lines, std::move(words), best_delimited(lines, sample, query));
  const fit tabs(lines, sample, '\t', query);
  return needs_tabs(tabs, sample[words.rows[0].line - 1]) ? tabs : words;
}

}  // namespace kwise::io
