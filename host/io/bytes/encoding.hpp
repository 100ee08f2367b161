#pragma once

#include <string>
#include <string_view>

namespace kwise::io {

/// How wide a text's code units are, and in which order their bytes come.
struct unit_encoding {
  unsigned width = 1;
  bool big_endian = false;
};

/// How many bytes `recognise_encoding` should get.
inline constexpr std::size_t encoding_sample = 4096;

/// Recognises UTF-16 and UTF-32 by a byte-order mark, and UTF-16 also by its line ends.
unit_encoding recognise_encoding(std::string_view start);

/// Appends whole characters of UTF-16 or UTF-32 as UTF-8, and removes them from `units`. Returns
/// false at a unit that is no character.
bool append_as_utf8(std::string_view& units, unit_encoding encoding, std::string& text);

/// Makes whole lines UTF-8 with a line feed after each and no byte-order marks. A byte that is not
/// UTF-8 is read as Windows-1252. Text that is so already is returned as it is.
std::string_view normalized(std::string_view lines, std::string& storage);

/// Makes the ASCII letters lower case, and leaves all other bytes as they are.
std::string lowercase(std::string_view text);

}  // namespace kwise::io
