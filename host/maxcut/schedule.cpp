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

/// About 4096 of the values that are not 0, and at least one.
template <class Value>
std::vector<std::uint64_t> sorted_sample(std::uint64_t count, const Value& value) {
  std::vector<std::uint64_t> sample;
  for (std::uint64_t i = 0; i < count; i += count / 4096 + 1) sample.push_back(value(i));
  std::erase(sample, 0);
  std::sort(sample.begin(), sample.end());
  if (sample.empty()) sample.push_back(1U << scale_bits);
  return sample;
}

}  // namespace

std::vector<std::uint16_t> exponential_noise() {
  constexpr std::uint64_t ln_2 = 45426;  // in units of 2^-16
  static const std::vector<std::uint16_t> table = [] {
    std::vector<std::uint16_t> noise(noise_size);
    number_stream stream(0);
    for (std::uint64_t i = 0; i < noise_size; ++i) {
      noise[i] = static_cast<std::uint16_t>(
          (binary_logarithm(std::uint64_t{2} * noise_size) - binary_logarithm(2 * i + 1)) * ln_2 >>
          (32 - scale_bits));
      std::swap(noise[i], noise[stream() % (i + 1)]);
    }
    return noise;
  }();
  return table;
}

// A vertex freezes when the scale falls below its field, the root of its squared weights, and a
// graph is finished well below its lighter edges. Quantiles keep a few hubs or huge weights from
// setting the whole schedule.
anneal_schedule::anneal_schedule(const anneal_graph& graph)
    : vertices_(graph.vertices()), arcs_(graph.arcs.size()) {
  const auto fields = sorted_sample(vertices_, [&](std::uint64_t vertex) {
    uint128 squares = 0;
    for (const arc& edge : graph.arcs_of(vertex))
      squares += uint128{magnitude_of(edge.weight)} * magnitude_of(edge.weight);
    return square_root(squares << (2 * scale_bits));
  });
  const auto weights = sorted_sample(
      arcs_, [&](std::uint64_t i) { return magnitude_of(graph.arcs[i].weight) << scale_bits; });
  hot_ = fields[fields.size() * 75 / 100] * 42 / 100;
  hub_ = fields[fields.size() * 997 / 1000] * 40 / 100;
  cold_ = std::min(hot_ / 2, weights[weights.size() / 4] * 13 / 100);
}

std::uint64_t anneal_schedule::default_effort() const {
  constexpr std::uint64_t work_in_a_second = 900'000'000;
  // Small graphs are solved long before that.
  const std::uint64_t passes =
      std::min(work_in_a_second / (arcs_ + 5 * vertices_ + 1), 64 * vertices_);
  return std::max<std::uint64_t>(passes / passes_per_effort, 16);
}

// One long cooling, and then shorter ones that warm the merged cut only a little.
std::vector<anneal_round> anneal_schedule::rounds(std::uint64_t effort) const {
  const std::uint64_t passes = effort * passes_per_effort;
  const std::uint64_t later = std::min<std::uint64_t>(passes / 400, 8);
  const std::uint64_t each = later == 0 ? 0 : passes / 2 / later;
  const auto merges = [](std::uint64_t length) {
    return static_cast<unsigned>(std::clamp<std::uint64_t>(length / 12, 1, 128));
  };
  const std::uint64_t first = passes - later * each;
  const std::uint64_t warm = cold_ + (hot_ - cold_) * 35 / 100;
  std::vector<anneal_round> all{{first, std::max(hub_, hot_), hot_, cold_, merges(first)}};
  all.resize(1 + later, {each, warm, warm, cold_, merges(each)});
  return all;
}

std::uint64_t anneal_schedule::cost(std::uint64_t effort) const {
  std::uint64_t total = 8;
  for (const anneal_round& round : rounds(effort))
    total += round.passes + std::uint64_t{4} * round.merges + 8;
  return total;
}

// The scale falls in straight lines, and in at most 256 steps, since each costs a table of
// thresholds. Over weights of very different sizes, the last half halves it again and again
// instead.
std::uint64_t anneal_round::scale_at(std::uint64_t pass) const {
  if (pass + 1 == passes) return 0;
  std::uint64_t steps =
      std::clamp<std::uint64_t>(passes / 8, std::min<std::uint64_t>(passes, 16), 256);
  const std::uint64_t left = steps - 1 - pass * steps / passes;
  const std::uint64_t hub_steps = steps * (hub - hot) / (hub + 1) * 60 / 100;
  steps -= hub_steps;
  if (left >= steps) return hot + (hub - hot) * (left + 1 - steps) / hub_steps;
  const unsigned octaves = bit_width(hot / (64 * cold + 1));
  if (octaves == 0) return cold + (hot - cold) * left / std::max<std::uint64_t>(steps - 1, 1);
  if (2 * left >= steps) return hot / 8 + (hot - hot / 8) * (2 * left - steps) / steps;
  return std::max(cold, hot >> (3 + (octaves + 3) * (steps - 2 * left) / steps));
}

}  // namespace kwise::detail
