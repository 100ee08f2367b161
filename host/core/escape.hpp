#pragma once

#include <kwise/io.hpp>

// Errors of the core quote the caller's text, so `escaped` and `in_quotes` are defined in the core.
namespace kwise::io {

/// The length of the well-formed UTF-8 sequence at the start of the text, or 0 if there is none.
std::size_t utf8_length(std::string_view text);

/// Spells a byte as \xHH.
std::string hex_escape(char byte);

}  // namespace kwise::io
