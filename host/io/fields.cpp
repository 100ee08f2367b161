#include "host/io/fields.hpp"

namespace kwise::io {

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view no_break_space = "\xC2\xA0";
  while (!text.empty() && (is_blank(text.front()) || text.starts_with(no_break_space)))
    text.remove_prefix(is_blank(text.front()) ? 1 : 2);
  while (!text.empty() && (is_blank(text.back()) || text.ends_with(no_break_space)))
    text.remove_suffix(is_blank(text.back()) ? 1 : 2);
  return text;
}

std::string lowercase(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

void split_words(std::string_view line, fields& words) {
  words.clear();
  for (std::size_t i = 0; i < line.size(); ++i) {
    const std::size_t start = i;
    while (i < line.size() && !is_blank(line[i])) ++i;
    if (i != start) words.push_back(line.substr(start, i - start));
  }
}

bool record_splitter::take_quoted(std::string_view& rest) {
  const std::size_t start = unquoted_.size();
  do {
    const std::size_t quote = rest.find('"', 1);
    if (quote == std::string_view::npos) return false;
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
  cells_.push_back(std::string_view(unquoted_).substr(start));
  return true;
}

bool record_splitter::split(std::string_view record) {
  has_text_after_quote_ = false;
  cells_.clear();
  unquoted_.clear();
  unquoted_.reserve(record.size());  // so that cells in it stay where they are
  for (;; record.remove_prefix(1)) {
    std::size_t start = 0;
    while (start < record.size() && is_padding(record[start])) ++start;
    if (delimiter_ == blanks && start == record.size()) return true;
    if (start < record.size() && record[start] == '"' && quotes_) {
      record.remove_prefix(start);
      if (!take_quoted(record)) return false;
    } else {
      std::size_t end = start;
      while (end < record.size() &&
             (delimiter_ == blanks ? !is_blank(record[end]) : record[end] != delimiter_))
        ++end;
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
