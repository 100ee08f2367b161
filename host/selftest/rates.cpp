#include <chrono>

#include "host/core/memory.hpp"
#include "host/selftest/selftest.hpp"

namespace kwise::detail {
namespace {

/// The best of the runs that fit a short time. The first also pays for loading code.
double best_seconds(const executor& where, const std::function<void()>& work) {
  using clock = std::chrono::steady_clock;
  const auto deadline = clock::now() + std::chrono::milliseconds(300);
  auto best = clock::duration::max();
  for (int run = 0; run < 2 || clock::now() < deadline; ++run) {
    const auto start = clock::now();
    work();
    synchronize(where);
    best = std::min(best, clock::now() - start);
  }
  return std::chrono::duration<double>(best).count();
}

}  // namespace

std::vector<selftest_rate> measure_rates(const executor& where, bool quick) {
  const std::size_t count = std::size_t{1} << (quick ? 14 : 25);
  const auto memory = allocate_scratch(where, 8 * count);
  const std::span words(static_cast<std::uint64_t*>(memory.get()), count);
  const auto h = polynomial<gf2<64>, 4>::from_number(1);
  const family bits("bch", {.bits = 13, .k = 4});
  const graph input = sample_graph(quick ? 100 : 10'000, quick ? 300 : 30'000, 0);
  const std::uint64_t seeds = low_word(sweep_family(input.vertices(), 4).seed_count());

  std::vector<selftest_rate> rates;
  const auto measure = [&](const char* name, std::uint64_t items, const char* unit,
                           const std::function<void()>& work) {
    rates.push_back({name, static_cast<double>(items) / best_seconds(where, work), unit});
  };
  measure("memset", 8 * count, "bytes", [&] { set_bytes(where, words.data(), 1, 8 * count); });
  measure("table", 8 * count, "bytes", [&] {
    table(where, bits, range{0, count / 64}, {0, 4096}, packed(words));
  });
  measure("fill", 8 * count, "bytes", [&] { fill(where, h, 0, words); });
  measure("hash", count, "keys", [&] { hash(where, h, words, words); });
  measure("sketch", count, "keys",
          [&] { sketch({.size = quick ? 64U : 4096U}).add(where, words); });
  measure("sweep", seeds, "seeds", [&] { maxcut::sweep(where, input, {.k = 4}); });
  return rates;
}

}  // namespace kwise::detail
