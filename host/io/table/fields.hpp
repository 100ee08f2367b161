#pragma once

#include <algorithm>
#include <span>

#include "host/io/bytes/text.hpp"

namespace kwise::io {

using fields = std::vector<std::string_view>;

/// As a delimiter: any run of spaces and tabs.
inline constexpr char blanks = ' ';

inline constexpr std::size_t max_columns = std::size_t{1} << 22;
/// Throws input_error for a row of more columns than that.
[[noreturn]] void refuse_wide_row(const line_reader& lines);

inline bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\f' || c == '\v'; }
std::string_view trimmed(std::string_view text);
/// Takes the next word off a line; empty at its end.
inline std::string_view take_word(std::string_view& rest) {
  std::size_t start = 0;
  while (start < rest.size() && is_blank(rest[start])) ++start;
  std::size_t end = start;
  while (end < rest.size() && !is_blank(rest[end])) ++end;
  const std::string_view word = rest.substr(start, end - start);
  rest.remove_prefix(end);
  return word;
}
/// Splits at blanks, with no regard for quotes. Throws input_error past the limit on columns.
void split_words(const line_reader& lines, std::string_view line, fields& words);
/// Enough words to tell what a header or a comment says.
fields leading_words(std::string_view line);

/// Whether a cell is what a spreadsheet writes for a formula that failed, such as #N/A or #DIV/0!.
bool is_spreadsheet_error(std::string_view cell);
/// Whether a line is a row whose first cell is such an error, and so only starts like a comment.
bool starts_with_spreadsheet_error(std::string_view line);

inline bool is_comment(std::string_view line) {
  line = trimmed(line);
  if (line.starts_with('#')) return !starts_with_spreadsheet_error(line);
  return line.starts_with('%') || line.starts_with("//");
}

inline bool are_empty(const fields& cells) {
  return std::ranges::all_of(cells, &std::string_view::empty);
}

/// A comment or an empty line, also in the DIMACS formats.
inline bool is_dimacs_remark(std::string_view line) {
  line = trimmed(line);
  return line.empty() || is_comment(line) || line == "c" || line.starts_with("c ") ||
         line.starts_with("c\t");
}

/// The leading words of the first line that is no comment. Above a 'p' line of a known kind, any
/// line that starts with 'c' is one. Takes no line.
fields first_dimacs_statement(line_reader& lines);

/// Splits records at a delimiter. A field may be in double quotes, and then holds delimiters, line
/// feeds and doubled quotes.
class record_splitter {
public:
  /// With `trim`, blanks around a field are dropped. `width` is the usual number of fields.
  record_splitter(char delimiter, bool trim, std::optional<bool> quotes, std::size_t width = 0)
      : delimiter_(delimiter), trim_(trim), quotes_(quotes != false), cells_(width) {}

  /// Returns false if the text ends inside quotes.
  bool split(std::string_view record);
  /// Whether the last record was past the limit on columns. It then has no cells.
  bool is_too_wide() const { return count_ > max_columns; }

  /// Valid while the record is, and until the next split.
  fields& cells() { return cells_; }
  /// In the last record.
  bool has_text_after_quote() const { return has_text_after_quote_; }

private:
  bool cut(std::string_view record, bool only_counts);
  std::optional<std::string_view> take_quoted(std::string_view& rest);
  bool is_padding(char c) const { return is_blank(c) && (delimiter_ == blanks || c != delimiter_); }

  char delimiter_;
  bool trim_;
  bool quotes_;
  bool has_text_after_quote_ = false;
  std::size_t count_ = 0;
  fields cells_;
  std::string unquoted_;
};

/// The delimiter that a spreadsheet's "sep=;" line names.
std::optional<char> declared_delimiter(std::string_view line);

}  // namespace kwise::io
