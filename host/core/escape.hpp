#pragma once

#include <kwise/io.hpp>

// The core's error messages quote the caller's text, so the core defines `escaped` and `in_quotes`.
namespace kwise::io {

/// Returns the length of the well-formed UTF-8 sequence that starts the text, or 0 if there is
/// none.
std::size_t utf8_length(std::string_view text);

/// Spells a byte as \xHH.
std::string hex_escape(char byte);

}  // namespace kwise::io
