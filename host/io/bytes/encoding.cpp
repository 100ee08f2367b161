#include "host/io/bytes/encoding.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "host/core/escape.hpp"

namespace kwise::io {
namespace {

void append_character(char32_t code, std::string& text) {
  if (code < 0x80) return text.push_back(static_cast<char>(code));
  const unsigned tail = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text.push_back(static_cast<char>((0xFF80U >> tail) | (code >> (6 * tail))));
  for (unsigned i = tail; i-- > 0;)
    text.push_back(static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3F)));
}

char32_t from_windows_1252(char byte) {
  // The five bytes without a character keep their number, as they do in browsers.
  constexpr std::u16string_view from_0x80 = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ";
  static_assert(from_0x80.size() == 32);
  const auto code = static_cast<unsigned char>(byte);
  return code >= 0x80 && code < 0xA0 ? from_0x80[code - 0x80U] : code;
}

bool is_ascii(char byte) { return static_cast<unsigned char>(byte) < 0x80; }

bool is_utf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size();) {
    const std::size_t length = is_ascii(text[i]) ? 1 : utf8_length(text.substr(i));
    if (length == 0) return false;
    i += length;
  }
  return true;
}

/// Byte by byte, so that a label reads the same whatever else is on its line.
void append_mixed(std::string_view line, std::string& text) {
  while (!line.empty()) {
    const std::size_t length = utf8_length(line);
    if (length == 0) append_character(from_windows_1252(line[0]), text);
    text += line.substr(0, length);
    line.remove_prefix(std::max<std::size_t>(length, 1));
  }
}

/// A loop without exits, so that it is vectorized.
bool is_all_ascii(std::string_view text) {
  unsigned char seen = 0;
  for (const char byte : text) seen |= static_cast<unsigned char>(byte);
  return seen < 0x80;
}

}  // namespace

unit_encoding recognise_encoding(std::string_view start) {
  using namespace std::string_view_literals;
  if (start.starts_with("\xFF\xFE\0\0"sv)) return {4, false};
  if (start.starts_with("\0\0\xFE\xFF"sv)) return {4, true};
  if (start.starts_with("\xFF\xFE")) return {2, false};
  if (start.starts_with("\xFE\xFF")) return {2, true};
  // Without a mark, line ends tell UTF-16 from keys that end with zero bytes. Only a first line
  // that outlasts the sample is judged by its zeros alone.
  for (const unsigned high : {1U, 0U}) {
    std::size_t ends = 0;
    std::size_t latin = 0;
    std::size_t impossible = 0;
    for (std::size_t i = 0; i + 1 < start.size(); i += 2) {
      const char low = start[i + 1 - high];
      const bool is_end = low == '\n' || low == '\r';
      if (start[i + high] == '\0')
        ++(is_end                                                   ? ends
           : low == '\t' || static_cast<unsigned char>(low) >= 0x1A ? latin
                                                                    : impossible);
      if (start[i + high] == '\n' && low == '\0') ++impossible;
    }
    if (impossible == 0 &&
        (ends != 0 || (start.size() >= encoding_sample && 4 * latin > start.size())))
      return {2, high == 0};
  }
  return {};
}

bool append_as_utf8(std::string_view& units, unit_encoding encoding, std::string& text) {
  const auto unit_at = [&](std::size_t start) {
    char32_t unit = 0;
    for (unsigned i = 0; i < encoding.width; ++i) {
      unit = unit << 8 | static_cast<unsigned char>(
                             units[start + (encoding.big_endian ? i : encoding.width - 1 - i)]);
    }
    return unit;
  };
  while (units.size() >= encoding.width) {
    char32_t code = unit_at(0);
    const bool is_pair = encoding.width == 2 && (code & 0xFC00) == 0xD800;
    if (is_pair) {
      if (units.size() < 4) break;
      if ((unit_at(2) & 0xFC00) != 0xDC00) return false;
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit_at(2) & 0x3FF));
    }
    if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return false;
    append_character(code, text);
    units.remove_prefix(is_pair ? 4 : encoding.width);
  }
  return true;
}

std::string_view normalized(std::string_view lines, std::string& storage) {
  constexpr std::string_view mark = "\xEF\xBB\xBF";
  const bool ascii = is_all_ascii(lines);
  std::size_t next_return = lines.find('\r');
  const bool utf8 = ascii || (lines.find(mark) == std::string_view::npos && is_utf8(lines));
  if (utf8 && next_return == std::string_view::npos && lines.ends_with('\n')) return lines;

  storage.clear();
  std::size_t next_feed = lines.find('\n');
  for (std::size_t start = 0; start < lines.size();) {
    if (next_return < start) next_return = lines.find('\r', start);
    if (next_feed < start) next_feed = lines.find('\n', start);
    const std::size_t end = std::min({next_return, next_feed, lines.size()});
    std::string_view line = lines.substr(start, end - start);
    while (!utf8 && line.starts_with(mark)) line.remove_prefix(mark.size());
    if (line.empty() && end == lines.size()) break;
    if (utf8) {
      storage += line;
    } else {
      append_mixed(line, storage);
    }
    storage += '\n';
    // Text-mode writers on Windows turn a CR LF into CR CR LF.
    const std::string_view ending = lines.substr(end, 3);
    start = end + (ending == "\r\r\n" ? 3 : ending.starts_with("\r\n") ? 2 : 1);
  }
  return storage;
}

std::string lowercase(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

}  // namespace kwise::io
