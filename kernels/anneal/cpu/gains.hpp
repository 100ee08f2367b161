#pragma once

#include <cstdint>

// The loops of a tabu search over the gains of all vertices. Gain is std::int32_t or std::int64_t,
// and arrays have a multiple of `gain_block` entries.
namespace kwise::detail::simd {

inline constexpr std::uint32_t gain_block = 32;

/// Adds row[v] to each gain, negated where sides[v] differs from `side`; both are 0 or -1. A null
/// row adds nothing. Returns the vertex of the greatest gain, and of equals the first from `from`
/// on, going round.
std::uint32_t add_and_find_best(std::int32_t* gains, std::uint32_t count, const std::int32_t* row,
                                const std::int32_t* sides, std::int32_t side, std::uint32_t from);
std::uint32_t add_and_find_best(std::int64_t* gains, std::uint32_t count, const std::int64_t* row,
                                const std::int64_t* sides, std::int64_t side, std::uint32_t from);

}  // namespace kwise::detail::simd
