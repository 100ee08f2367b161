#pragma once

#include <string_view>

namespace kwise::io {

/// If a file that starts like this is no text of the user's: what it is, and what to do. Else
/// empty.
std::string_view foreign_file(std::string_view start);

/// The same for bytes without a signature, which may only look binary.
std::string_view binary_file(std::string_view start);

}  // namespace kwise::io
