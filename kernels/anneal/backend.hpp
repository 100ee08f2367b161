// Simulated annealing of cuts, which every back end does with the same result, bit for bit.
//
// A cut puts each vertex on side 0 or 1, and a flip moves one vertex to the other side. Annealing
// makes passes over the vertices in order. It flips a vertex if the cut would lose no more than a
// random threshold. The threshold is the temperature T times a noise that is exponentially
// distributed, so a loss of L is accepted with probability exp(-L / T). That is the Metropolis
// rule. A hot cut moves freely, and one that is cooled slowly settles in a good local optimum.
//
// A population is 64 cuts of one graph, called replicas, which are annealed side by side. Bit r of
// a vertex's word is its side in replica r. No random numbers are drawn during a pass: replica r of
// a vertex takes its noise from a fixed table, at `class_noise::offset(vertex) + r`.
#pragma once

#include <algorithm>
#include <kwise/executor.hpp>
#include <kwise/family/seed.hpp>
#include <span>
#include <vector>

namespace kwise::detail {

inline constexpr unsigned replicas = 64;
/// A selection ranks the replicas by their cuts, with the lower number first on a tie. The best is
/// then copied over the worst, the second best over the second worst, and so on for this many.
inline constexpr unsigned replaced_replicas = 7;
/// Temperatures and noise are fixed-point numbers with this many bits after the point.
inline constexpr unsigned anneal_fraction_bits = 12;
/// Every offset into the noise is a multiple of this, so that a kernel that packs the noise into
/// bits starts at a whole byte.
inline constexpr unsigned noise_alignment = 8;
/// The number of offsets is a prime, so consecutive vertices meet all of them before one repeats.
inline constexpr unsigned noise_period = noise_alignment * 1021;
/// The table repeats its start at its end, so that four vertices in a row need not wrap around.
inline constexpr unsigned noise_size = noise_period + 4 * replicas;
/// The absolute weights at a vertex, its load, sum to less than this. A loss then fits 32 bits.
inline constexpr std::int64_t max_load = std::int64_t{1} << 30;

/// An edge as seen from one of its ends.
struct arc {
  std::uint32_t to;
  std::int32_t weight;
};

/// The vertices are numbered class by class, and no edge joins two of one class. Updating a whole
/// class at once therefore gives the same result as updating its vertices in order. Every vertex
/// must have an arc, since the kernels differ in whether they flip an isolated one.
struct anneal_graph {
  std::vector<std::uint64_t> offsets;     ///< where the arcs of each vertex start, and the end
  std::vector<arc> arcs;                  ///< a vertex's arcs to lower vertices come first
  std::vector<std::uint32_t> class_ends;  ///< the first vertex after each class
  std::vector<std::uint8_t> heats;        ///< for each vertex: see `anneal_temperature`
  std::span<const std::uint16_t> noise;   ///< `noise_size` fixed-point numbers of mean 1

  /// Returns whether every weight is 1 or -1.
  bool has_unit_weights() const {
    return std::ranges::all_of(
        arcs, [](const arc& edge) { return edge.weight == 1 || edge.weight == -1; });
  }
  std::size_t vertices() const { return offsets.size() - 1; }
  std::span<const arc> arcs_of(std::size_t vertex) const {
    return {arcs.data() + offsets[vertex], arcs.data() + offsets[vertex + 1]};
  }
};

/// A fixed-point temperature in two parts. Every vertex gets the floor. It also gets a multiple of
/// the excess that grows with its heat, since a vertex with a large load freezes earlier.
struct anneal_temperature {
  std::uint64_t floor;
  std::uint64_t excess;

  bool operator==(const anneal_temperature&) const = default;

  /// Returns how many quarters of the excess a vertex gets: 4 at heat 0, and twice as many with
  /// every four degrees of heat.
  KWISE_HOST_DEVICE static constexpr std::uint64_t quarters(unsigned heat) {
    return std::uint64_t{4 + heat % 4} << heat / 4;
  }
  /// Returns the temperature of a vertex, which the schedule keeps below 2^47.
  KWISE_HOST_DEVICE std::uint64_t at_heat(unsigned heat) const {
    return floor + excess * quarters(heat) / 4;
  }
};

/// Multiplies a temperature by a noise, and gives the greatest loss that a flip may have. Only the
/// temperature's leading bits count, so that the product fits into a signed lane of 32 bits. The
/// result is capped at `max_load`, which already accepts every flip.
class threshold {
public:
  KWISE_HOST_DEVICE explicit threshold(std::uint64_t temperature) {
    constexpr unsigned leading_bits = 15;
    constexpr unsigned product_fraction_bits = 2 * anneal_fraction_bits;
    const unsigned dropped = bit_width(temperature >> leading_bits);
    leading_ = static_cast<std::uint16_t>(temperature >> dropped);
    right_ = dropped < product_fraction_bits ? product_fraction_bits - dropped : 0;
    left_ = dropped < product_fraction_bits ? 0 : dropped - product_fraction_bits;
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

/// Says where the vertices of one class find their noise in one pass. They read the table one after
/// the other, from a start that is a hash of the seed, the pass and the class.
class class_noise {
public:
  KWISE_HOST_DEVICE class_noise(std::uint64_t seed, std::uint64_t pass, std::uint32_t class_end)
      : start_(static_cast<std::uint32_t>(mix64(seed + pass * golden_gamma + class_end) >> 32) %
               (noise_period / noise_alignment) * noise_alignment) {}

  KWISE_HOST_DEVICE std::uint32_t offset(std::uint32_t vertex) const {
    return (start_ + vertex % noise_period * replicas) % noise_period;
  }

  /// Returns the offset a few vertices later, without a division.
  static std::uint32_t after(std::uint32_t offset, unsigned vertices) {
    offset += vertices * replicas;
    return offset < noise_period ? offset : offset - noise_period;
  }

private:
  std::uint32_t start_;
};

/// Consecutive passes at one temperature.
struct anneal_stage {
  anneal_temperature temperature;
  std::uint64_t first_pass;
  std::uint32_t passes;
  bool selects;  ///< whether a selection comes before the passes
};

/// Anneals several populations at once. What becomes of each depends only on its seed, its first
/// sides and the stages.
class annealer {
public:
  virtual ~annealer() = default;
  /// Returns the most populations that it takes at a time.
  virtual std::size_t capacity() const = 0;
  /// Each population has a seed for its noise, and a word for each vertex.
  virtual void start(std::span<const std::uint64_t> seeds,
                     std::span<const std::uint64_t> sides) = 0;
  /// Takes every population through the stages, and waits until that is done.
  virtual void run(std::span<const anneal_stage> stages) = 0;
  /// Copies the words out, in the layout that `start` takes.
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
