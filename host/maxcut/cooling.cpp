// The constants here are empirical, as those of plan.cpp are. Changing one changes the cut that an
// effort and a seed give.
#include "host/maxcut/cooling.hpp"

#include "host/maxcut/edges.hpp"

namespace kwise::detail {
namespace {

/// A usual vertex and a light edge are percentiles and not means, so that a few hubs or huge
/// weights cannot set the whole schedule.
constexpr unsigned usual_vertex_percentile = 75;
constexpr unsigned light_edge_percentile = 25;
/// A schedule needs only rough percentiles, so they come from a sample of at most this size.
constexpr std::uint64_t percentile_samples = 4096;

/// The first temperature is this percentage of a usual vertex's field, where a random graph starts
/// to freeze. Hubs have heat of their own, and the vertices around them freeze later.
constexpr std::uint64_t hot_percent = 22;
constexpr std::uint64_t hot_percent_with_hubs = 18;
/// The last temperature is this percentage of a light edge, where next to no flip loses.
constexpr std::uint64_t cold_percent = 15;
/// A vertex is heated as if it had this percentage of its load, which measured better than 100.
constexpr std::uint64_t hub_load_percent = 115;
/// For the same reason, very heavy hubs get one more degree of heat for every ten, up to two.
constexpr unsigned degrees_per_extra_heat = 10;
constexpr unsigned most_extra_heat = 2;

/// The last level is at temperature 0. Few flips are left to make, so it gets one pass in 512.
constexpr std::uint64_t passes_per_frozen_pass = 512;
/// If the first temperature is over 2^6 times the last, a straight line would rush through the
/// temperatures at which the light edges settle.
constexpr unsigned linear_range_bits = 6;
/// Such a schedule is straight only down to 2^-3 of the first temperature.
constexpr unsigned knee_bits = 3;

constexpr unsigned logarithm_fraction_bits = 16;

/// Returns a percentile of value(0) to value(count - 1), leaving out zeros. It is 1 if all are 0.
template <class Value>
std::uint64_t sampled_percentile(std::uint64_t count, unsigned percent, const Value& value) {
  std::vector<std::uint64_t> sample;
  for (std::uint64_t i = 0; i < count; i += count / percentile_samples + 1)
    sample.push_back(value(i));
  std::erase(sample, 0);
  if (sample.empty()) return 1;
  const auto wanted = sample.begin() + static_cast<std::ptrdiff_t>(sample.size() * percent / 100);
  std::ranges::nth_element(sample, wanted);
  return *wanted;
}

/// Returns log2(x) in fixed point. Squaring a number in [1, 2) doubles its logarithm, whose next
/// bit is therefore 1 exactly if the square reaches 2.
std::uint64_t binary_logarithm(std::uint64_t x) {
  constexpr unsigned point = 30;  // The square of a mantissa then fits into 64 bits.
  std::uint64_t logarithm = bit_width(x) - 1;
  std::uint64_t mantissa = x << (point - logarithm);
  for (unsigned bit = 0; bit < logarithm_fraction_bits; ++bit) {
    mantissa = mantissa * mantissa >> point;
    const std::uint64_t reaches_two = mantissa >> (point + 1);
    logarithm = 2 * logarithm + reaches_two;
    mantissa >>= reaches_two;
  }
  return logarithm;
}

/// The field of a vertex is the root of the sum of its squared weights. That is the typical size of
/// its gain in a random cut. It is returned in the fixed point of a temperature.
std::uint64_t field_of(const anneal_graph& graph, std::uint64_t vertex) {
  uint128 squares = 0;
  for (const arc& edge : graph.arcs_of(vertex))
    squares += uint128{magnitude_of(edge.weight)} * magnitude_of(edge.weight);
  return square_root(squares << (2 * anneal_fraction_bits));
}

}  // namespace

// If u is uniform between 0 and 1, then -ln(u) is exponentially distributed. Entry i takes
// u = (2i + 1) / (2 * noise_period), the middle of the ith of that many equal intervals.
std::span<const std::uint16_t> exponential_noise() {
  constexpr std::uint64_t ln_2 = 45426;  // This has `logarithm_fraction_bits` after the point.
  static const std::vector<std::uint16_t> table = [] {
    std::vector<std::uint16_t> noise(noise_size);
    number_stream stream(0);
    for (std::uint64_t i = 0; i < noise_period; ++i) {
      const std::uint64_t minus_log2_u =
          binary_logarithm(std::uint64_t{2} * noise_period) - binary_logarithm(2 * i + 1);
      noise[i] = static_cast<std::uint16_t>(minus_log2_u * ln_2 >>
                                            (2 * logarithm_fraction_bits - anneal_fraction_bits));
      // A replica reads only every eighth entry, and should find the whole distribution there. The
      // shuffle therefore moves entries only by multiples of eight.
      std::swap(noise[i], noise[i - stream() % (i / noise_alignment + 1) * noise_alignment]);
    }
    std::copy_n(noise.begin(), noise_size - noise_period, noise.begin() + noise_period);
    return noise;
  }();
  return table;
}

// The neighbours of a vertex settle to suit it, and then hold it with a force that grows with its
// load. A hub therefore moves only while it is hotter than a usual vertex by the ratio of their
// loads. Each vertex gets the most heat that does not exceed that ratio.
std::vector<std::uint8_t> heats_of(const anneal_graph& graph) {
  std::vector<std::uint32_t> loads(graph.vertices());
  for (std::size_t vertex = 0; vertex < loads.size(); ++vertex) {
    for (const arc& edge : graph.arcs_of(vertex))
      loads[vertex] += static_cast<std::uint32_t>(std::abs(edge.weight));
  }
  const std::uint64_t usual_load = sampled_percentile(loads.size(), usual_vertex_percentile,
                                                      [&](std::size_t i) { return loads[i]; });
  std::vector<std::uint8_t> heats(loads.size());
  for (std::size_t vertex = 0; vertex < loads.size(); ++vertex) {
    const std::uint64_t load_in_quarters = 4 * hub_load_percent * loads[vertex] / 100;
    unsigned heat = 0;
    while (usual_load * anneal_temperature::quarters(heat + 1) <= load_in_quarters) ++heat;
    heats[vertex] =
        static_cast<std::uint8_t>(heat + std::min(heat / degrees_per_extra_heat, most_extra_heat));
  }
  return heats;
}

// A vertex freezes when the temperature falls well below its field. The whole graph is frozen when
// the temperature is well below its lighter edges. Passes outside that range would be wasted.
cooling::cooling(const anneal_graph& graph) {
  const std::uint64_t usual_field =
      sampled_percentile(graph.vertices(), usual_vertex_percentile,
                         [&](std::uint64_t vertex) { return field_of(graph, vertex); });
  const std::uint64_t light_weight =
      sampled_percentile(graph.arcs.size(), light_edge_percentile,
                         [&](std::uint64_t i) { return magnitude_of(graph.arcs[i].weight); });
  hot_ = usual_field * (has_hubs(graph) ? hot_percent_with_hubs : hot_percent) / 100;
  cold_ = std::min(hot_ / 2, (light_weight << anneal_fraction_bits) * cold_percent / 100);
}

// The last level is frozen and short. The other levels share the warm passes equally.
anneal_stage cooling::stage_at(const search_plan& plan, std::uint64_t pass,
                               std::uint64_t most_passes) const {
  const std::uint64_t levels = plan.levels();
  const std::uint64_t warm_passes = plan.passes - 1 - plan.passes / passes_per_frozen_pass;
  const std::uint64_t level = pass >= warm_passes ? levels - 1 : pass * (levels - 1) / warm_passes;
  const std::uint64_t level_end =
      level + 1 == levels ? plan.passes : divide_up(warm_passes * (level + 1), levels - 1);
  const std::uint64_t period = plan.selection_period();
  const std::uint64_t passes = std::min({most_passes, level_end - pass, period - pass % period});
  const bool selects = pass != 0 && pass % period == 0;
  return {temperature(level, levels), pass, static_cast<std::uint32_t>(passes), selects};
}

anneal_temperature cooling::temperature(std::uint64_t level, std::uint64_t levels) const {
  if (level + 1 == levels) return {0, 0};
  const std::uint64_t last_warm = levels - 2;
  const std::uint64_t left = last_warm - level;
  const unsigned extra_range_bits = bit_width(hot_ / ((cold_ << linear_range_bits) + 1));
  if (extra_range_bits == 0) return {cold_, (hot_ - cold_) * left / last_warm};

  // The weights have very different sizes. The first half of the levels falls in a straight line to
  // the knee. The second half keeps halving the excess, until that is below half of `cold_`.
  const std::uint64_t knee = hot_ >> knee_bits;
  if (2 * left >= last_warm)
    return {cold_, knee + (hot_ - knee) * (2 * left - last_warm) / last_warm};
  const unsigned halvings = linear_range_bits + extra_range_bits + 1 - knee_bits;
  return {cold_, knee >> (halvings * (last_warm - 2 * left) / last_warm)};
}

}  // namespace kwise::detail
