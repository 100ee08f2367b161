// A flip that loses L is accepted with probability exp(-L / scale).
#include "host/maxcut/schedule.hpp"
#include "host/maxcut/knob.hpp"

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

}  // namespace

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

std::span<const std::uint16_t> exponential_noise() {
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
cooling::cooling(const anneal_graph& graph) {
  const std::uint64_t field = quantile(graph.vertices(), 75, [&](std::uint64_t vertex) {
    uint128 squares = 0;
    for (const arc& edge : graph.arcs_of(vertex))
      squares += uint128{magnitude_of(edge.weight)} * magnitude_of(edge.weight);
    return square_root(squares << (2 * scale_bits));
  });
  const std::uint64_t light = quantile(
      graph.arcs.size(), 25, [&](std::uint64_t i) { return magnitude_of(graph.arcs[i].weight); });
  hot_ = field * knob("HOT", 28UL) / 100;
  cold_ = std::min(hot_ / 2, (light << scale_bits) * knob("COLD", 15UL) / 100);
}

std::uint64_t default_effort(const anneal_graph& graph) {
  constexpr std::uint64_t work_in_a_second = 600'000'000;
  const std::uint64_t pass =
      graph.arcs.size() + (graph.has_unit_weights() ? 1 : 5) * graph.vertices();
  // Small graphs are solved long before that.
  const std::uint64_t passes =
      std::min<std::uint64_t>(work_in_a_second / pass, 64 * graph.vertices());
  return std::max<std::uint64_t>(passes / passes_per_effort, 16);
}

search_plan plan_for(std::uint64_t effort, std::uint64_t vertices, bool narrow) {
  const std::uint64_t passes = effort * passes_per_effort;
  const std::uint64_t wanted = narrow ? square_root(passes / knob("NP", 200UL))
                                      : square_root(passes * knob("WP", 100UL) / 100 / vertices);
  const std::uint64_t populations =
      knob("POP", passes < 256 ? 1 : std::clamp<std::uint64_t>(wanted / 2 * 2, 2, 256));
  const std::uint64_t length = passes / populations;
  const auto course = [&](std::uint64_t count, unsigned warmth, bool selects) {
    return cooling_plan{count, warmth, selects,
                        static_cast<unsigned>(std::clamp<std::uint64_t>(count / knob("RD", 16UL), 1,
                                                                        knob("REC", 64UL)))};
  };
  const unsigned generations = knob("GEN", 2U);
  const std::uint64_t again = length < 256 ? 0 : length * knob("AGAIN", 0UL) / 100 / generations;
  return {
      .populations = populations,
      .first = course(length - generations * again, 100, knob("SEL", !narrow)),
      .again = course(again, knob("WARM", 50U), knob("ASEL", false)),
      .generations = generations,
      .child_passes = std::clamp<std::uint64_t>(length / knob("CD", 16UL), 16, knob("CP", 1024UL))};
}

search_plan search_plan::of_child(std::uint64_t vertices) const {
  return {.populations = 1,
          .first = {std::clamp<std::uint64_t>(knob("CV", 2UL) * vertices, 16, child_passes), 100,
                    knob("CSEL", first.selects), std::max(first.recombined / knob("CR", 8U), 1U)},
          .again = {},
          .generations = 0,
          .child_passes = std::max<std::uint64_t>(child_passes / 2, 16)};
}

double search_plan::annealing_work() const {
  // About what a new temperature and a selection cost, in passes.
  const auto work = [](const cooling_plan& course) {
    return course.passes + 8 * course.levels() +
           (course.selects && course.passes != 0 ? 8 * course.passes / course.selection_period()
                                                 : 0);
  };
  return static_cast<double>(populations * (work(first) + generations * work(again)));
}

double search_plan::recombining_work() const {
  return static_cast<double>(populations *
                             (first.recombined + generations * (again.recombined + 4)) *
                             (child_passes + 1024));
}

std::uint64_t cooling_plan::levels() const {
  return std::clamp<std::uint64_t>(passes / 128, std::min<std::uint64_t>(passes, 12), 128);
}

std::uint64_t cooling_plan::selection_period() const {
  return selects ? std::max<std::uint64_t>(passes / knob("NS", 110UL), 24) : passes;
}

anneal_step cooling::step_at(const cooling_plan& plan, std::uint64_t pass,
                             std::uint64_t most_passes) const {
  const std::uint64_t levels = plan.levels();
  const std::uint64_t warm_passes = plan.passes - 1 - plan.passes / 512;
  const std::uint64_t level = pass >= warm_passes ? levels - 1 : pass * (levels - 1) / warm_passes;
  const std::uint64_t level_end =
      level + 1 == levels ? plan.passes : divide_up(warm_passes * (level + 1), levels - 1);
  const std::uint64_t period = plan.selection_period();
  return {
      temperature(plan.warmth, level, levels), pass,
      static_cast<std::uint32_t>(std::min({most_passes, level_end - pass, period - pass % period})),
      pass != 0 && pass % period == 0};
}

// The scale falls in a straight line. Over weights of very different sizes, the last half halves it
// again and again instead.
anneal_temperature cooling::temperature(unsigned warmth, std::uint64_t level,
                                        std::uint64_t levels) const {
  if (level + 1 == levels) return {0, 0};
  const std::uint64_t top = 100 * (levels - 2);
  const std::uint64_t left = warmth * (levels - 2 - level);
  const unsigned octaves = bit_width(hot_ / (64 * cold_ + 1));
  if (octaves == 0) return {cold_, (hot_ - cold_) * left / top};
  if (2 * left >= top) return {cold_, hot_ / 8 + (hot_ - hot_ / 8) * (2 * left - top) / top};
  return {cold_, hot_ >> (3 + (octaves + 4) * (top - 2 * left) / top)};
}

}  // namespace kwise::detail
