// A flip that loses L is accepted with probability exp(-L / scale).
#include "host/maxcut/polish.hpp"
#include "host/sweep/engine.hpp"

namespace kwise::detail {
namespace {

constexpr unsigned scale_bits = 12;

std::uint64_t square_root(uint128 x) {
  std::uint64_t root = 0;
  for (std::uint64_t bit = std::uint64_t{1}
                           << (high_word(x) != 0 ? 63 : bit_width(low_word(x)) / 2);
       bit != 0; bit >>= 1)
    root |= uint128{root | bit} * (root | bit) <= x ? bit : 0;
  return root;
}

/// In units of 2^-16. Squaring a number in [1, 2) reveals the next bit of its logarithm.
std::uint64_t binary_logarithm(std::uint64_t x) {
  std::uint64_t logarithm = bit_width(x) - 1;
  std::uint64_t mantissa = x << (30 - logarithm);
  for (unsigned bit = 0; bit < 16; ++bit) {
    mantissa = mantissa * mantissa >> 30;
    logarithm = 2 * logarithm + (mantissa >> 31);
    mantissa >>= mantissa >> 31;
  }
  return logarithm;
}

/// Whether a breadth-first search never has a twentieth of the vertices at one distance. Lattices
/// are narrow, and random graphs are not.
bool is_narrow(const anneal_graph& graph) {
  std::vector<bool> seen(graph.vertices());
  std::vector<std::uint32_t> level;
  std::vector<std::uint32_t> next;
  for (std::uint32_t root = 0; root < graph.vertices(); ++root) {
    if (seen[root]) continue;
    seen[root] = true;
    for (level.assign(1, root); !level.empty(); level.swap(next)) {
      next.clear();
      for (const std::uint32_t vertex : level) {
        for (const arc& edge : graph.arcs_of(vertex)) {
          if (!seen[edge.to]) next.push_back(edge.to);
          seen[edge.to] = true;
        }
        if (20 * next.size() > graph.vertices()) return false;
      }
    }
  }
  return true;
}

}  // namespace

std::vector<std::uint16_t> exponential_noise() {
  constexpr std::uint64_t ln_2 = 45426;  // in units of 2^-16
  static const std::vector<std::uint16_t> table = [] {
    std::vector<std::uint16_t> noise(noise_size);
    number_stream stream(0);
    for (std::uint64_t i = 0; i < noise_period; ++i) {
      noise[i] = static_cast<std::uint16_t>(
          (binary_logarithm(std::uint64_t{2} * noise_period) - binary_logarithm(2 * i + 1)) *
              ln_2 >>
          (32 - scale_bits));
      // A replica reads every eighth entry, and should find the whole distribution there.
      std::swap(noise[i], noise[i - stream() % (i / 8 + 1) * 8]);
    }
    std::copy_n(noise.begin(), noise_size - noise_period, noise.begin() + noise_period);
    return noise;
  }();
  return table;
}

// A vertex freezes when the scale falls below its field, the root of its squared weights, and a
// graph is finished well below its lighter edges. Quantiles keep a few hubs or huge weights from
// setting the whole schedule.
anneal_schedule::anneal_schedule(const anneal_graph& graph)
    : graph_(graph), narrow_(is_narrow(graph)) {
  const std::uint64_t field = quantile(graph.vertices(), 75, [&](std::uint64_t vertex) {
    uint128 squares = 0;
    for (const arc& edge : graph.arcs_of(vertex))
      squares += uint128{magnitude_of(edge.weight)} * magnitude_of(edge.weight);
    return square_root(squares << (2 * scale_bits));
  });
  const std::uint64_t light = quantile(
      graph.arcs.size(), 25, [&](std::uint64_t i) { return magnitude_of(graph.arcs[i].weight); });
  hot_ = field * 28 / 100;
  cold_ = std::min(hot_ / 2, (light << scale_bits) * 15 / 100);
}

std::uint64_t anneal_schedule::default_effort() const {
  constexpr std::uint64_t work_in_a_second = 800'000'000;
  const std::uint64_t pass =
      graph_.arcs.size() + (graph_.has_unit_weights() ? 1 : 5) * graph_.vertices();
  // Small graphs are solved long before that.
  const std::uint64_t passes =
      std::min<std::uint64_t>(work_in_a_second / pass, 64 * graph_.vertices());
  return std::max<std::uint64_t>(passes / passes_per_effort, 16);
}

// Where the replicas of a narrow graph differ, they do so in many separate regions, and merging
// takes the best of each. That needs many replicas, all unlike. In other graphs they differ in one
// giant region, so it pays to copy good replicas over bad ones while they cool. That leaves them
// all alike, perhaps in a poor valley, so more effort buys both longer rounds and more of them.
std::vector<anneal_round> anneal_schedule::rounds(std::uint64_t effort) const {
  const std::uint64_t passes = effort * passes_per_effort;
  const std::uint64_t count = std::clamp<std::uint64_t>(
      narrow_ ? passes / 1500 : square_root(passes / graph_.vertices()), 1, 8);
  std::vector<anneal_round> all;
  for (std::uint64_t round = 0; round < count; ++round) {
    const std::uint64_t length = (passes + round) / count;
    const std::uint64_t merges = narrow_ ? std::min<std::uint64_t>(length / 10, 128)
                                         : std::min<std::uint64_t>(length / 40, 32);
    all.push_back(
        {.passes = length,
         .steps = std::clamp<std::uint64_t>(length / 128, std::min<std::uint64_t>(length, 16), 128),
         .generation = narrow_ ? length : std::max<std::uint64_t>(length / 110, 24),
         .merges = std::max(static_cast<unsigned>(merges), 1U)});
  }
  return all;
}

workload anneal_schedule::work(std::uint64_t effort) const {
  workload total;
  for (const anneal_round& round : rounds(effort)) {
    total[activity::pass] += round.passes;
    total[activity::temperature] += round.steps;
    total[activity::selection] += (round.passes - 1) / round.generation;
    total[activity::merge] += round.merges;
    ++total[activity::round];
  }
  return total;
}

// The scale falls in a straight line. Over weights of very different sizes, the last half halves it
// again and again instead.
anneal_temperature anneal_schedule::temperature(std::uint64_t step, std::uint64_t steps) const {
  if (step + 1 == steps) return {0, 0};
  const std::uint64_t top = steps - 2;
  const std::uint64_t left = top - step;
  const unsigned octaves = bit_width(hot_ / (64 * cold_ + 1));
  if (octaves == 0) return {cold_, (hot_ - cold_) * left / top};
  if (2 * left >= top) return {cold_, hot_ / 8 + (hot_ - hot_ / 8) * (2 * left - top) / top};
  return {cold_, hot_ >> (3 + (octaves + 4) * (top - 2 * left) / top)};
}

}  // namespace kwise::detail
