#pragma once

#include "kernels/anneal/backend.hpp"

// How annealing is spread over a GPU, which the host must know to choose one.
namespace kwise::detail {

/// With more, a pass in one block of a GPU would take longer than a launch for each class.
inline constexpr std::uint64_t most_block_arcs = 1U << 18;

/// A warp takes a vertex. Either each population has a block, or a class has the whole grid.
inline bool fills_a_gpu(const anneal_graph& graph, std::uint64_t populations) {
  const std::uint64_t class_size = graph.vertices() / graph.class_ends.size();
  return graph.arcs.size() <= most_block_arcs ? populations >= 64 && class_size >= 16
                                              : class_size >= 4096;
}

}  // namespace kwise::detail
