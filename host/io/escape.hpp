#pragma once

#include <kwise/io.hpp>

namespace kwise::io {

/// The length of the well-formed UTF-8 sequence at the start of the text, or 0 if there is none.
std::size_t utf8_length(std::string_view text);

}  // namespace kwise::io
