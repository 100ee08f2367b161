// Prints a table of every kernel beside cuRAND and cudaMemset: timed on a GPU, and counted on the
// simulator.
#include <chrono>
#include <cstdio>
#include <kwise/kwise.hpp>

#include "benchmarks/random_graph.hpp"
#include "benchmarks/user_kernels.cuh"
#include "tests/simulator/control.hpp"

namespace {

simulator::control* const control = simulator::find_control();

/// `least_bytes` is what the work must read and write.
void report(const std::string& name, double items, const char* item, double least_bytes,
            const std::function<void()>& work) {
  double best = 1e9;
  for (int repeat = 0; repeat < (control != nullptr ? 1 : 7); ++repeat) {
    kwise::synchronize(kwise::cuda{});
    if (control != nullptr) control->kernels.clear();
    const auto start = std::chrono::steady_clock::now();
    work();
    kwise::synchronize(kwise::cuda{});
    best = std::min(
        best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  if (control == nullptr) {
    std::printf("| %s | %.3g G%ss/s | %.0f |\n", name.c_str(), items / best / 1e9, item,
                least_bytes / best / 1e9);
    return;
  }
  simulator::kernel_counts sum;
  for (const auto& [kernel, counts] : control->kernels) {
    sum = {sum.launches + counts.launches, sum.instructions + counts.instructions,
           sum.sectors + counts.sectors, sum.bank_conflicts + counts.bank_conflicts};
  }
  if (sum.launches != 0)
    std::printf("| %s | %.2f a %s | %.3f | %lu | %lu |\n", name.c_str(), sum.instructions / items,
                item, 32.0 * sum.sectors / least_bytes, sum.bank_conflicts, sum.launches);
}

kwise::generator poly(std::uint64_t k) {
  return kwise::generator::from_number(1, {"poly", {.bits = 64, .k = k}});
}

}  // namespace

int main() {
  const kwise::cuda device;
  kwise::resolve(device);
  std::printf("On %s:\n\n", kwise::describe_system().devices[0].name.c_str());
  std::printf(control != nullptr ? "| work | PTX instructions | sectors over the fewest | bank "
                                   "conflicts | launches |\n|---|--:|--:|--:|--:|\n"
                                 : "| work | rate | GB/s |\n|---|--:|--:|\n");

  const std::size_t count = std::size_t{1} << (control != nullptr ? 24 : 27);
  const std::size_t fewer = control != nullptr ? count / 16 : count;
  std::uint64_t* memory = nullptr;
  if (cudaMalloc(&memory, 8 * count) != cudaSuccess) return 1;
  const std::span values(memory, count);
  const auto keys = values.first(fewer);
  auto* const units = reinterpret_cast<ulonglong2*>(memory);

  report("`cudaMemset`", 8.0 * count, "byte", 8.0 * count,
         [&] { cudaMemset(memory, 1, 8 * count); });
  report("cuRAND Philox4x32-10", 8.0 * fewer, "byte", 8.0 * fewer,
         [&] { user_kernels::curand_philox(units, fewer / 2); });
  for (const unsigned k : {3, 7, 15})
    report("`fill`, k = " + std::to_string(k), 8.0 * count, "byte", 8.0 * count,
           [&] { kwise::fill(device, poly(k), 0, values); });
  report("`fill`, k = 7, odd start", 8.0 * count, "byte", 8.0 * count,
         [&] { kwise::fill(device, poly(7), 1, values); });
  report("`fill`, k = 16", 8.0 * fewer, "byte", 8.0 * fewer,
         [&] { kwise::fill(device, poly(16), 0, keys); });
  report("cursor, k = 4", 8.0 * fewer, "byte", 8.0 * fewer,
         [&] { user_kernels::walk<4>(units, fewer / 2); });
  report("call, k = 4", fewer, "value", 8.0 * fewer,
         [&] { user_kernels::call<4>(units, fewer / 2); });
  report("product in GF(2^64)", fewer, "product", fewer / 2.0,
         [&] { user_kernels::multiply(units, fewer / 64, 64); });
  report("`hash`, k = 4", fewer, "key", 16.0 * fewer,
         [&] { kwise::hash(device, poly(4), keys, keys); });

  kwise::sketch full({.size = 64});
  full.add(device, keys);
  report("sketch filter, k = 4", fewer, "key", 8.0 * fewer, [&] { full.add(device, keys); });

  const kwise::graph input = kwise::bench::random_graph(4095, 20'000);
  report("sweep of 2^24 seeds", 0x1p24, "seed", 4 * 0x1p24,
         [&] { kwise::maxcut::sweep(device, input, {.k = 4}); });
  const std::vector<std::uint8_t> start(input.vertices());
  report("polish, 64 replicas", 16.0 * input.vertices(), "vertex", 16.0 * 32 * input.edges(),
         [&] { kwise::maxcut::polish(device, input, start, {.effort = 4}); });
  return cudaFree(memory) == cudaSuccess ? 0 : 1;
}
