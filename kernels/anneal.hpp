#pragma once

#include <algorithm>
#include <kwise/detail/bits.hpp>
#include <span>
#include <vector>

// Annealing of 64 replicas of a cut. A pass visits the vertices in order. In replica r a vertex
// flips if the cut would lose at most threshold(scale(heat), noise[offset(vertex) + r]).
namespace kwise::detail {

inline constexpr unsigned replicas = 64;
/// Eight times a prime: offsets fall on bytes of packed noise, and a class meets them all.
inline constexpr unsigned noise_period = 8 * 1021;
/// The noise repeats its start at its end, so that four vertices in a row can read on.
inline constexpr unsigned noise_size = noise_period + 4 * replicas;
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
  std::vector<std::uint8_t> heats;   ///< for each vertex: see `anneal_temperature`
  std::vector<std::uint16_t> noise;  ///< exponentially distributed, in units of 2^-12

  bool has_unit_weights() const {
    return std::ranges::all_of(
        arcs, [](const arc& edge) { return edge.weight == 1 || edge.weight == -1; });
  }
  std::size_t vertices() const { return offsets.size() - 1; }
  std::span<const arc> arcs_of(std::size_t vertex) const {
    return {arcs.data() + offsets[vertex], arcs.data() + offsets[vertex + 1]};
  }
};

/// In units of 2^-12.
struct anneal_temperature {
  std::uint64_t floor;
  std::uint64_t excess;

  /// How many quarters of the excess a vertex gets. It doubles with every four steps of heat.
  KWISE_HOST_DEVICE static constexpr std::uint64_t quarters(unsigned heat) {
    return std::uint64_t{4 + heat % 4} << heat / 4;
  }
  /// The mean threshold of a vertex, which the schedule keeps below 2^47.
  KWISE_HOST_DEVICE std::uint64_t scale(unsigned heat) const {
    return floor + excess * quarters(heat) / 4;
  }
};

KWISE_HOST_DEVICE std::int32_t threshold(std::uint64_t scale, std::uint16_t noise) {
  const auto exact = static_cast<std::int64_t>(scale * noise >> 24);
  return static_cast<std::int32_t>(exact < max_load ? exact : max_load);
}

/// Where the vertices of one class find their noise in one pass: one after the other, from a random
/// start.
class class_noise {
public:
  class_noise(std::uint64_t key, std::uint32_t class_end) {
    const std::uint64_t mixed = (key + class_end) * 0x9E3779B97F4A7C15U;
    start_ = static_cast<std::uint32_t>(((mixed ^ mixed >> 32) * 0x9E3779B97F4A7C15U >> 32) %
                                        (noise_period / 8) * 8);
  }

  KWISE_HOST_DEVICE std::uint32_t offset(std::uint32_t vertex) const {
    return (start_ + vertex % noise_period * replicas) % noise_period;
  }

  /// The offset a few vertices later, without a division.
  static std::uint32_t after(std::uint32_t offset, unsigned vertices) {
    offset += vertices * replicas;
    return offset < noise_period ? offset : offset - noise_period;
  }

private:
  std::uint32_t start_;
};

/// Holds the replicas. Bit r of a vertex's word is its side in replica r.
class annealer {
public:
  virtual ~annealer() = default;
  virtual void load(std::span<const std::uint64_t> sides) = 0;
  virtual void set(const anneal_temperature& temperature) = 0;
  /// A pass for each key. Has finished when it returns.
  virtual void run(std::span<const std::uint64_t> keys) = 0;
  virtual void store(std::span<std::uint64_t> sides) = 0;
};

}  // namespace kwise::detail
