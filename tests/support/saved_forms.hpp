#pragma once

#include <zlib.h>

#include <string>
#include <vector>

namespace kwise::test {

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

inline std::string gzipped(std::string text) {
  z_stream stream{};
  deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  std::string bytes(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = reinterpret_cast<Bytef*>(bytes.data());
  stream.avail_out = static_cast<uInt>(bytes.size());
  deflate(&stream, Z_FINISH);
  bytes.resize(stream.total_out);
  deflateEnd(&stream);
  return bytes;
}

/// A text of ASCII and 'é' that ends with a line feed, as various programs would save it.
inline std::vector<std::string> saved_forms(const std::string& text) {
  const std::string windows = replaced(replaced(text, "é", "\xE9"), "\n", "\r\n");
  std::string little = "\xFF\xFE";
  std::string big = "\xFE\xFF";
  for (const char c : windows) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  return {text,
          text.substr(0, text.size() - 1),
          "\xEF\xBB\xBF" + text,
          replaced(text, "\n", "\r"),
          windows,
          little,
          big,
          little.substr(2),
          gzipped(little),
          gzipped(text.substr(0, 3)) + gzipped(text.substr(3))};
}

}  // namespace kwise::test
