#pragma once

#include <kwise/detail/bits.hpp>
#include <span>
#include <vector>

// Annealing of 64 replicas of a cut. A pass visits the vertices in order. In replica r a vertex
// flips if the cut would lose at most threshold(noise[noise_offset(vertex) + r]).
namespace kwise::detail {

inline constexpr unsigned replicas = 64;
inline constexpr unsigned noise_offsets = 1U << 13;
inline constexpr unsigned noise_size = noise_offsets + replicas;
/// The absolute weights at a vertex sum to less than this.
inline constexpr std::int64_t max_load = std::int64_t{1} << 30;

struct arc {
  std::uint32_t to;
  std::int32_t weight;
};

/// Vertices are grouped in classes without inner edges, so each class can be updated all at once.
struct anneal_graph {
  std::vector<std::uint64_t> offsets;  ///< into `arcs`, for each vertex and the end
  std::vector<arc> arcs;
  std::vector<std::uint32_t> class_ends;
  std::vector<std::uint16_t> noise;  ///< exponentially distributed, in units of 2^-12

  std::size_t vertices() const { return offsets.size() - 1; }
  std::span<const arc> arcs_of(std::size_t vertex) const {
    return {arcs.data() + offsets[vertex], arcs.data() + offsets[vertex + 1]};
  }
};

struct anneal_pass {
  std::uint64_t key;
  std::uint64_t scale;  ///< the mean threshold, in units of 2^-12; below 2^44

  KWISE_HOST_DEVICE std::uint32_t noise_offset(std::uint32_t vertex) const {
    const std::uint32_t mixed = (vertex + static_cast<std::uint32_t>(key)) * 0x9E3779B1U;
    return (mixed ^ (mixed >> 15) ^ static_cast<std::uint32_t>(key >> 32)) * 0x85EBCA6BU /
           (~0U / noise_offsets + 1);
  }

  KWISE_HOST_DEVICE std::int32_t threshold(std::uint16_t noise) const {
    const auto exact = static_cast<std::int64_t>(scale * noise >> 24);
    return static_cast<std::int32_t>(exact < max_load ? exact : max_load);
  }
};

/// Holds the replicas. Bit r of a vertex's word is its side in replica r.
class annealer {
public:
  virtual ~annealer() = default;
  virtual void load(std::span<const std::uint64_t> sides) = 0;
  /// Has finished when it returns.
  virtual void run(std::span<const anneal_pass> passes) = 0;
  virtual void store(std::span<std::uint64_t> sides) = 0;
};

}  // namespace kwise::detail
