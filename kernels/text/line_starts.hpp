#pragma once

#include <kwise/array.hpp>
#include <string_view>
#include <vector>

namespace kwise::detail::simd {

/// Finds the offset at which each line starts, and the offset just past the last line. The text
/// must be whole lines, and shorter than 4 GiB. The result is a view of `storage`, and can serve as
/// the offsets of a `strings_job` with a gap of 1 for the line feeds.
key_view line_starts(std::string_view lines, std::vector<std::uint32_t>& storage);

}  // namespace kwise::detail::simd
