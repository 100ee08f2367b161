#pragma once

#include <algorithm>
#include <kwise/executor.hpp>
#include <kwise/family/seed.hpp>
#include <span>
#include <vector>

// Annealing of populations, each 64 replicas of a cut. A pass visits the vertices in order. In
// replica r a vertex flips if the cut would lose at most its threshold for noise[offset(vertex) +
// r].
namespace kwise::detail {

inline constexpr unsigned replicas = 64;
/// A selection ranks the replicas by their cuts, the lower number first on a tie. Then the best is
/// copied over the worst, the second over the second worst, and so on for this many.
inline constexpr unsigned replaced_replicas = 7;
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
  std::vector<arc> arcs;               ///< of each vertex, those to lower vertices first
  std::vector<std::uint32_t> class_ends;
  std::vector<std::uint8_t> heats;       ///< for each vertex: see `anneal_temperature`
  std::span<const std::uint16_t> noise;  ///< exponentially distributed, in units of 2^-12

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

  bool operator==(const anneal_temperature&) const = default;

  /// How many quarters of the excess a vertex gets. It doubles with every four steps of heat.
  KWISE_HOST_DEVICE static constexpr std::uint64_t quarters(unsigned heat) {
    return std::uint64_t{4 + heat % 4} << heat / 4;
  }
  /// The mean threshold of a vertex, which the schedule keeps below 2^47.
  KWISE_HOST_DEVICE std::uint64_t scale(unsigned heat) const {
    return floor + excess * quarters(heat) / 4;
  }
};

/// A scale times the noise. Only the scale's leading bits count, so 32-bit lanes hold the product.
class threshold {
public:
  KWISE_HOST_DEVICE explicit threshold(std::uint64_t scale) {
    const unsigned dropped = bit_width(scale >> 15);
    leading_ = static_cast<std::uint16_t>(scale >> dropped);
    right_ = dropped < 24 ? 24 - dropped : 0;
    left_ = dropped < 24 ? 0 : dropped - 24;
  }

  KWISE_HOST_DEVICE std::int32_t operator()(std::uint16_t noise) const {
    const std::int32_t product = leading_ * noise >> right_;
    const auto most = static_cast<std::int32_t>(max_load >> left_);
    return (product < most ? product : most) << left_;
  }

private:
  std::uint16_t leading_;
  unsigned right_;
  unsigned left_;
};

/// Where the vertices of one class find their noise in one pass: one after the other, from a random
/// start.
class class_noise {
public:
  KWISE_HOST_DEVICE class_noise(std::uint64_t seed, std::uint64_t pass, std::uint32_t class_end)
      : start_(static_cast<std::uint32_t>(mix64(seed + pass * golden_gamma + class_end) >> 32) %
               (noise_period / 8) * 8) {}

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

struct anneal_step {
  anneal_temperature temperature;
  std::uint64_t first_pass;
  std::uint32_t passes;
  bool selects;  ///< before its passes
};

/// Anneals populations side by side. What becomes of one depends on its start and the steps
/// alone. Bit r of a vertex's word is its side in replica r.
class annealer {
public:
  virtual ~annealer() = default;
  /// The most populations that it takes at a time.
  virtual std::size_t width() const = 0;
  /// Each population has a seed for its noise, and a word for each vertex.
  virtual void start(std::span<const std::uint64_t> seeds,
                     std::span<const std::uint64_t> sides) = 0;
  /// Has finished when it returns.
  virtual void run(std::span<const anneal_step> steps) = 0;
  virtual void store(std::span<std::uint64_t> sides) = 0;
};

/// What each back end does for the annealing of cuts.
class anneal_backend {
public:
  static std::unique_ptr<anneal_backend> on_cpu(unsigned threads);
  static std::unique_ptr<anneal_backend> on_cuda(const cuda& where);
  static std::unique_ptr<anneal_backend> as_reference();

  virtual ~anneal_backend() = default;

  /// Prepares to anneal cuts of this graph, which must outlive the result.
  virtual std::unique_ptr<annealer> open_annealer(const anneal_graph& graph) const = 0;
};

}  // namespace kwise::detail
