#include "host/core/escape.hpp"

namespace kwise::io {

std::string hex_escape(char byte) {
  constexpr std::string_view digits = "0123456789abcdef";
  const auto code = static_cast<unsigned char>(byte);
  return {'\\', 'x', digits[code / 16], digits[code % 16]};
}

std::size_t utf8_length(std::string_view text) {
  const auto byte = [&](std::size_t i) -> unsigned {
    return i < text.size() ? static_cast<unsigned char>(text[i]) : 0U;
  };
  const unsigned lead = byte(0);
  if (lead < 0x80) return text.empty() ? 0 : 1;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  // These second bytes would make an overlong form, a surrogate, or a code point past U+10FFFF.
  if ((lead == 0xE0 && byte(1) < 0xA0) || (lead == 0xED && byte(1) > 0x9F) ||
      (lead == 0xF0 && byte(1) < 0x90) || (lead == 0xF4 && byte(1) > 0x8F)) {
    return 0;
  }
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  for (std::size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xC0) != 0x80) return 0;
  }
  return length;
}

std::string escaped(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto lead = static_cast<unsigned char>(text[0]);
    const std::size_t length = utf8_length(text);
    // The control characters are U+0000 to U+001F, U+007F, and U+0080 to U+009F.
    const bool is_control =
        lead < 0x20 || lead == 0x7F ||
        (length == 2 && lead == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0);
    if (length != 0 && !is_control) {
      result += text.substr(0, length);
      text.remove_prefix(length);
      continue;
    }
    result += lead == '\t'   ? "\\t"
              : lead == '\n' ? "\\n"
              : lead == '\r' ? "\\r"
                             : hex_escape(text[0]);
    text.remove_prefix(1);
  }
  return result;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t max_quoted_bytes = 60;
  std::string quoted = "'";
  return quoted.append(escaped(text.substr(0, max_quoted_bytes)))
      .append(text.size() > max_quoted_bytes ? "...'" : "'");
}

}  // namespace kwise::io
