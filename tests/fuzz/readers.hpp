#pragma once

#include <string_view>

namespace kwise::test {

/// Gives the bytes to the named reader, and checks what it returns. A refusal is no finding; any
/// other exception is.
void fuzz_reader(std::string_view reader, std::string_view bytes);

}  // namespace kwise::test
