#pragma once

#include "host/maxcut/edges.hpp"

namespace kwise::detail {

/// Up to this many vertices, trying all 2^17 cuts is cheaper than a search.
inline constexpr std::size_t most_enumerated = 18;

/// Tries every cut of a graph of at most `most_enumerated` vertices. Returns one of the greatest
/// scaled weight, each as likely as the others.
side_list enumerated_best(edge_view edges, std::uint64_t seed);

}  // namespace kwise::detail
