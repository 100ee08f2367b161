#pragma once

#include <cstdint>

// The inner loop of a tabu search, which visits the gain of every vertex after each flip.
namespace kwise::detail::simd {

/// Every array is aligned, and has a multiple of this many entries. That is two of the widest
/// vectors, so the loops need no remainder.
inline constexpr std::uint32_t gain_padding = 32;

/// Adds row[v] to each gain, negated where sides[v] differs from `side`. A side is 0 or -1, and a
/// null row adds nothing. Returns the vertex with the greatest gain. A tie goes to the first vertex
/// at or after `from`, wrapping around at the end.
std::uint32_t add_and_find_best(std::int32_t* gains, std::uint32_t count, const std::int32_t* row,
                                const std::int32_t* sides, std::int32_t side, std::uint32_t from);
std::uint32_t add_and_find_best(std::int64_t* gains, std::uint32_t count, const std::int64_t* row,
                                const std::int64_t* sides, std::int64_t side, std::uint32_t from);

}  // namespace kwise::detail::simd
