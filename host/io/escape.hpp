#pragma once

#include <string>
#include <string_view>

namespace kwise::io {

/// The length of the well-formed UTF-8 sequence at the start of the text, or 0 if there is none.
std::size_t utf8_length(std::string_view text);

/// Text that cannot break a line or steer a terminal: control characters and stray bytes become
/// \t, \n, \r or \xHH.
std::string escaped(std::string_view text);

/// A user's text for a message: escaped, in quotes, and cut short if it is long.
std::string in_quotes(std::string_view text);

}  // namespace kwise::io
