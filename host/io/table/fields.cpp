#include "host/io/table/fields.hpp"

namespace kwise::io {

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view no_break_space = "\xC2\xA0";
  while (!text.empty() && (is_blank(text.front()) || text.starts_with(no_break_space)))
    text.remove_prefix(is_blank(text.front()) ? 1 : 2);
  while (!text.empty() && (is_blank(text.back()) || text.ends_with(no_break_space)))
    text.remove_suffix(is_blank(text.back()) ? 1 : 2);
  return text;
}

void refuse_wide_row(const line_reader& lines) {
  const std::string cause = sentence("a row has more than the limit of ", max_columns, " columns");
  if (lines.number() == 0) lines.fail_file(cause);
  lines.fail(cause);
}

void split_words(const line_reader& lines, std::string_view line, fields& words) {
  std::size_t count = 0;
  for (std::string_view rest = line; line.size() > max_columns && !take_word(rest).empty();) {
    if (++count > max_columns) refuse_wide_row(lines);
  }
  words.clear();
  for (std::string_view word; !(word = take_word(line)).empty();) words.push_back(word);
}

fields leading_words(std::string_view line) {
  constexpr std::size_t most = 16;
  fields words;
  for (std::string_view word; words.size() < most && !(word = take_word(line)).empty();)
    words.push_back(word);
  return words;
}

bool is_spreadsheet_error(std::string_view cell) {
  constexpr std::string_view errors[] = {
      // These are the English names in Excel, Google Sheets and LibreOffice.
      "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!",
      "#FIELD!", "#ERROR!",
      // Excel translates them, here into German, French, Spanish and Portuguese.
      "#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#VALEUR!", "#NOM?", "#NOMBRE!", "#N/D", "#¡DIV/0!",
      "#¡VALOR!", "#¡REF!", "#¡NUM!", "#¿NOMBRE?", "#VALOR!", "#NOME?", "#NÚM!"};
  return cell.starts_with('#') && std::ranges::find(errors, cell) != std::end(errors);
}

bool starts_with_spreadsheet_error(std::string_view line) {
  line = trimmed(line);
  const std::string_view cell = line.substr(0, line.find_first_of(",;|\t "));
  if (!is_spreadsheet_error(cell)) return false;
  // After a space, words make the line a comment about such errors.
  std::string_view rest = line.substr(cell.size());
  return !rest.starts_with(' ') || take_word(rest).find_first_of("0123456789+-.#,;|") == 0;
}

fields first_dimacs_statement(line_reader& lines) {
  constexpr std::string_view kinds[] = {"edge", "edges", "col", "sp",   "max", "min",
                                        "asn",  "mat",   "cnf", "wcnf", "qubo"};
  fields first;
  for (const std::string_view line : lines.preview(~std::size_t{0})) {
    if (is_dimacs_remark(line)) continue;
    fields words = leading_words(trimmed(line));
    if (words.size() >= 4 && lowercase(words[0]) == "p" &&
        std::ranges::count(kinds, lowercase(words[1])) != 0)
      return words;
    if (first.empty()) first = words;
    if (words[0][0] != 'c' && words[0][0] != 'C') break;
  }
  return first;
}

std::optional<std::string_view> record_splitter::take_quoted(std::string_view& rest) {
  const std::size_t start = unquoted_.size();
  do {
    const std::size_t quote = rest.find('"', 1);
    if (quote == std::string_view::npos) return std::nullopt;
    unquoted_ += rest.substr(1, quote - 1);
    rest.remove_prefix(quote + 1);
    if (rest.starts_with('"')) unquoted_ += '"';
  } while (rest.starts_with('"'));
  // Text after the closing quote belongs to the field, as in spreadsheets.
  const std::size_t end = std::min(
      rest.size(), delimiter_ == blanks ? rest.find_first_of(" \t") : rest.find(delimiter_));
  unquoted_ += trimmed(rest.substr(0, end));
  has_text_after_quote_ = has_text_after_quote_ || !trimmed(rest.substr(0, end)).empty();
  rest.remove_prefix(end);
  return std::string_view(unquoted_).substr(start);
}

bool record_splitter::split(std::string_view record) {
  // Counting first keeps a row that is refused from taking memory.
  if (record.size() >= max_columns && cut(record, true) && is_too_wide()) return true;
  return cut(record, false);
}

bool record_splitter::cut(std::string_view record, bool only_counts) {
  count_ = 0;
  has_text_after_quote_ = false;
  cells_.clear();
  unquoted_.clear();
  unquoted_.reserve(record.size());  // so that cells in it stay where they are
  for (;; record.remove_prefix(1)) {
    std::size_t start = 0;
    while (start < record.size() && is_padding(record[start])) ++start;
    if (delimiter_ == blanks && start == record.size()) return true;
    if (++count_ > max_columns) return true;
    if (start < record.size() && record[start] == '"' && quotes_) {
      record.remove_prefix(start);
      const auto cell = take_quoted(record);
      if (!cell) return false;
      if (!only_counts) cells_.push_back(*cell);
    } else {
      std::size_t end = start;
      while (end < record.size() &&
             (delimiter_ == blanks ? !is_blank(record[end]) : record[end] != delimiter_))
        ++end;
      if (!only_counts)
        cells_.push_back(trim_ ? trimmed(record.substr(0, end)) : record.substr(0, end));
      record.remove_prefix(end);
    }
    if (record.empty()) return true;
  }
}

std::optional<char> declared_delimiter(std::string_view line) {
  if (line.size() == 7 && line.starts_with('"')) line = line.substr(1, 5);
  if (line.size() != 5 || lowercase(line.substr(0, 4)) != "sep=") return std::nullopt;
  return line[4];
}

}  // namespace kwise::io
