#pragma once

#include <kwise/array.hpp>
#include <string_view>
#include <vector>

namespace kwise::detail::simd {

/// Finds where each line starts, and where one after the last would, in less than 4 GiB of whole
/// lines. The result views `storage`, and serves as the offsets of a `strings_job` with a gap of 1.
key_view line_starts(std::string_view lines, std::vector<std::uint32_t>& storage);

}  // namespace kwise::detail::simd
