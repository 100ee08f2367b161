// Times fills and tables of random shapes on one thread. survey.py turns the lines into tables.
//
// `kwise_survey SEED COUNT` prints each shape's name, its bytes, and its speed as a multiple of
// that of the AES counter and of Philox, which make as many bytes in the same memory.
//
// `kwise_survey SEED COUNT methods` prints each shape's name, the method that the cost model
// chooses, and then METHOD=SECONDS for each method that it timed. A few shapes outside the survey
// follow.
#include <hwy/targets.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>

#include "benchmarks/peers.hpp"
#include "kernels/generate/cpu/methods.hpp"
#include "tests/support/shapes.hpp"

namespace {

namespace simd = kwise::detail::simd;
using kwise::detail::table_job;
using kwise::survey::shape;

constexpr double least_bytes = 0x1p12;
constexpr double most_bytes = 0x1p20;
/// The rivals take turns, so that a busy moment hits them alike, and each keeps its best time.
constexpr std::uint64_t turns = 5;

/// The time of one run, by the thread's CPU clock, which stops while other processes run.
double seconds(const auto& work, std::uint64_t runs) {
  const auto now = [] {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  };
  const double start = now();
  for (std::uint64_t run = 0; run < runs; ++run) work();
  return (now() - start) / static_cast<double>(runs);
}

void compare_with_peers(const shape& drawn, std::span<std::uint64_t> memory) {
  constexpr std::uint64_t bytes_per_turn = 1U << 21;
  const auto ours = drawn.maker(kwise::cpu{1}, memory.data());
  const auto words = memory.first((drawn.bytes() + 63) / 64 * 8);
  const std::uint64_t runs = 1 + bytes_per_turn / drawn.bytes();
  double aes = HUGE_VAL;
  double philox = HUGE_VAL;
  double own = HUGE_VAL;
  for (std::uint64_t turn = 0; turn < turns; ++turn) {
    aes = std::min(aes, seconds([&] { peer::aes_counter(turn, words); }, runs));
    philox = std::min(philox, seconds([&] { peer::philox(turn, words); }, runs));
    own = std::min(own, seconds(ours, runs));
  }
  std::printf("%s\t%lu\t%.4f\t%.4f\n", drawn.name.c_str(), drawn.bytes(), aes / own, philox / own);
}

/// One method that is forced on a job.
struct rival {
  explicit rival(const table_job& given, std::string_view method) : job(given) {
    constexpr double seconds_per_turn = 2e-4;  // Reading the clock takes well under 1% of this.
    job.method = method;
    time_runs();
    runs += static_cast<std::uint64_t>(seconds_per_turn / time_runs());
  }

  double time_runs() const {
    return seconds([&] { simd::make_rows(job); }, runs);
  }

  table_job job;
  std::uint64_t runs = 1;
  double best = HUGE_VAL;
};

/// Every method that applies, except those whose estimates are hopeless. The chosen method and the
/// two cheapest always take part, so that a winner has a lead over something.
std::vector<rival> rivals_for(const table_job& job, const simd::table_method* chosen) {
  constexpr float hopeless_factor = 16;
  std::vector<simd::table_choice> choices = simd::applicable_methods(job);
  std::ranges::sort(choices, {}, &simd::table_choice::cost);
  std::vector<rival> rivals;
  for (const auto& [method, cost] : choices) {
    if (rivals.size() < 2 || method == chosen || cost < hopeless_factor * choices[0].cost)
      rivals.emplace_back(job, method->name);
  }
  return rivals;
}

void compare_methods(const shape& drawn, std::span<std::uint64_t> memory) {
  const table_job given{drawn.of,
                        drawn.seeds.empty() ? nullptr : drawn.seeds.data(),
                        drawn.rows,
                        drawn.columns,
                        reinterpret_cast<char*>(memory.data()),
                        drawn.bits};
  // The back end lowers k where it can before it chooses a method.
  kwise::detail::with_smallest_family(given, [&](const table_job& job) {
    const simd::table_method* chosen = simd::cheapest_method(job).method;
    std::vector<rival> rivals = rivals_for(job, chosen);
    for (std::uint64_t turn = 0; turn < turns; ++turn) {
      for (rival& one : rivals) one.best = std::min(one.best, one.time_runs());
    }
    std::printf("%s\t%s", drawn.name.c_str(), std::string(chosen->name).c_str());
    for (const rival& one : rivals)
      std::printf("\t%s=%.4g", std::string(one.job.method).c_str(), one.best);
    std::printf("\n");
  });
}

/// One shape for each class of work that the survey does not draw.
std::vector<shape> shapes_outside_survey() {
  std::vector<shape> shapes;
  const auto add = [&](const std::string& name, const kwise::family& of, unsigned bits,
                       std::uint64_t rows, std::uint64_t columns) {
    shape one{name + " " + std::to_string(rows) + "x" + std::to_string(columns),
              of,
              bits,
              {0, rows},
              {0, columns}};
    for (std::uint64_t row = 0; row < rows; ++row)
      std::ranges::copy(kwise::generator::from_number(row, of).seed(),
                        std::back_inserter(one.seeds));
    shapes.push_back(std::move(one));
  };
  add("gf2/64/k64", {"poly", {.bits = 64, .k = 64}}, 64, 1, 1U << 16);
  add("gf2/64/k1024", {"poly", {.bits = 64, .k = 1024}}, 64, 1, 1U << 16);
  add("gf2/64/k4", {"poly", {.bits = 64, .k = 4}}, 64, 1, 8);
  add("z251/k3", {"poly", {.order = 251, .k = 3}}, 8, 1U << 12, 200);
  return shapes;
}

}  // namespace

int main(int count, char** arguments) {
  const bool by_method = count == 4 && std::string_view(arguments[3]) == "methods";
  if (count != 3 && !by_method)
    return std::fputs("usage: kwise_survey SEED COUNT [methods]\n", stderr), 2;
  // Every target that is newer than AVX2 has a lower bit.
  if (std::getenv("KWISE_BENCHMARK_AVX2") != nullptr) hwy::DisableTargets(HWY_AVX2 - 1);
  std::printf("%s\n", kwise::describe_system().vector_target.c_str());
  // A packed row may be a byte longer than was drawn, so this has twice `most_bytes`.
  const kwise::buffer<std::uint64_t> memory(kwise::cpu{}, 1U << 18);
  const auto compare = by_method ? compare_methods : compare_with_peers;
  const std::uint64_t seed = std::stoull(arguments[1]);
  for (std::uint64_t index = 0; index < std::stoull(arguments[2]); ++index)
    compare(kwise::survey::draw_shape(seed, index, least_bytes, most_bytes), memory);
  if (by_method) {
    for (const shape& outside : shapes_outside_survey()) compare_methods(outside, memory);
  }
}
