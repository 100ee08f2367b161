#pragma once

#include "kernels/anneal/backend.hpp"

// The host must know how annealing is spread over a GPU, to decide whether a GPU is worth using.
namespace kwise::detail {

/// With more arcs, a pass in one block of a GPU would take longer than a launch for each class.
inline constexpr std::uint64_t most_block_arcs = 1U << 18;

/// A warp updates one vertex. If each population has a block, a GPU is busy only with about a block
/// for each multiprocessor, and with classes that occupy half the warps of a block.
inline constexpr std::uint64_t least_gpu_populations = 64;
inline constexpr std::uint64_t least_class_for_block = 16;
/// If each class has a launch of its own, it needs about as many vertices as a GPU holds warps.
inline constexpr std::uint64_t least_class_for_grid = 4096;

inline bool fills_a_gpu(const anneal_graph& graph, std::uint64_t populations) {
  const std::uint64_t class_size = graph.vertices() / graph.class_ends.size();
  if (graph.arcs.size() > most_block_arcs) return class_size >= least_class_for_grid;
  return populations >= least_gpu_populations && class_size >= least_class_for_block;
}

}  // namespace kwise::detail
