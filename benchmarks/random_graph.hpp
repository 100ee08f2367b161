#pragma once

#include <kwise/graph.hpp>
#include <random>

namespace kwise::bench {

inline graph random_graph(std::uint32_t vertices, std::size_t edges) {
  std::mt19937_64 random(1);
  std::vector<std::uint32_t> ends[2];
  for (std::size_t i = 0; i < 2 * edges; ++i)
    ends[i % 2].push_back(static_cast<std::uint32_t>(random() % vertices));
  return graph::from_edges(vertices, ends[0], ends[1]);
}

}  // namespace kwise::bench
