// For each bulk call and the sweep, prints its name, its time in microseconds, that time over the
// limit, and its steps. On a GPU the times are measured, and on the simulator they are modelled.
#include <cstdio>
#include <kwise/kwise.hpp>

#include "benchmarks/gpu_report.hpp"
#include "benchmarks/key_families.hpp"
#include "benchmarks/random_graph.hpp"
#include "benchmarks/user_kernels.cuh"

namespace {

kwise::generator poly(std::uint64_t k) {
  return kwise::generator::from_number(1, {"poly", {.bits = 64, .k = k}});
}

constexpr unsigned ref_threads = 256;

__global__ void add_by_ref(kwise::device_sketch_ref counter, const std::uint64_t* keys) {
  counter.add(keys[blockIdx.x * ref_threads + threadIdx.x]);
}

}  // namespace

int main() {
  const kwise::cuda device;
  kwise::resolve(device);
  // The simulator is slow, so it gets shorter arrays, and the costliest work gets shorter ones
  // still.
  const std::size_t count = std::size_t{1} << (kwise::bench::is_simulated() ? 23 : 27);
  const std::size_t fewer = kwise::bench::is_simulated() ? count / 8 : count;
  std::uint64_t* memory = nullptr;
  if (cudaMalloc(&memory, 32 * count) != cudaSuccess) return 1;
  const std::span values(memory, count);
  const auto keys = values;

  // `bytes` is what the work must read and write.
  const auto report = [&](const std::string& name, std::size_t bytes,
                          const std::function<void()>& work) {
    const kwise::bench::gpu_time ours(work);
    const double limit = kwise::bench::limit_seconds(memory + 2 * count, bytes);
    std::printf("%s\t%zu\t%.2f\t%.4f\t%zu\n", name.c_str(), bytes, 1e6 * ours.seconds,
                ours.seconds / limit, ours.steps);
  };

  report("cuRAND's Philox4x32-10", 8 * count,
         [&] { user_kernels::curand_philox(reinterpret_cast<ulonglong2*>(memory), count / 2); });
  const auto report_fill = [&](const std::string& name, const kwise::generator& h, auto part) {
    report("`fill`" + name, part.size_bytes(), [&] { kwise::fill(device, h, 12'345, part); });
  };
  for (const unsigned k : {16, 1024})
    report_fill(", k = " + std::to_string(k), poly(k), values.first(fewer));
  report_fill(" of `poly-mixed` floats",
              kwise::generator::from_number(1, kwise::mixed_polynomial_family<4>()),
              std::span(reinterpret_cast<float*>(memory), 2 * count));
  for (const unsigned k : {15, 4}) report_fill(", k = " + std::to_string(k), poly(k), values);
  constexpr std::uint64_t columns = 1024;
  report("`table` of sampled seeds, 1024 columns", 8 * count, [&] {
    kwise::table(device, poly(4).family(), kwise::sampled{0, count / columns}, {0, columns},
                 values);
  });
  report("`hash`", 16 * count, [&] { kwise::hash(device, poly(4), keys, keys); });
  const std::span short_keys(reinterpret_cast<std::uint32_t*>(memory), count);
  for (const auto& [name, of] : kwise::bench::short_key_families()) {
    const auto h = kwise::generator::from_number(1, of);
    const kwise::value_view hashes(memory + count, count, of.max_value() >> 32 != 0 ? 64 : 32);
    kwise::fill(device, kwise::polynomial<kwise::gf2<30>, 2>::from_number(1), 0, short_keys);
    report("`hash` of 32-bit keys, " + name, (4 + hashes.bits / 8) * count,
           [&] { kwise::hash(device, h, short_keys, hashes); });
  }

  // Each run gets empty sketches, since full ones would drop nearly every hash at once.
  kwise::fill(device, poly(4), 0, keys);
  report("`sketch::add`", 8 * count, [&] { kwise::sketch().add(device, keys); });
  const auto few_keys = keys.first(count / 32);
  report("`hash` of a 32nd of the keys, once", 2 * few_keys.size_bytes(), [&] {
    kwise::hash(device, poly(4), few_keys, std::span(memory + count, few_keys.size()));
  });
  report("`add_to_all` of a 32nd of the keys, 64 seeds", few_keys.size_bytes(), [&] {
    std::vector<kwise::sketch> sketches;
    while (sketches.size() < 64) sketches.push_back(kwise::sketch::from_number(sketches.size()));
    kwise::add_to_all(device, sketches, few_keys);
  });
  // A device sketch is meant for long streams, so this one is already full of other keys.
  kwise::sketch earlier;
  kwise::fill(device, poly(4), count, std::span(memory + count, count));
  earlier.add(device, std::span(memory + count, count));
  kwise::device_sketch by_call(device, earlier);
  report("`device_sketch::add`", 8 * count, [&] { by_call.add(keys); });
  const kwise::device_sketch by_ref(device, earlier);
  report("`device_sketch_ref::add`, a key a thread", 8 * count, [&] {
    add_by_ref<<<static_cast<unsigned>(count / ref_threads), ref_threads>>>(by_ref.ref(),
                                                                            keys.data());
  });

  const std::span reals(reinterpret_cast<float*>(memory), count);
  kwise::fill(device, poly(4), 0, reals);
  auto counted = kwise::count_sketch::from_number(1);
  report("CountSketch `add_dense`", 4 * count, [&] { counted.add_dense(device, reals); });
  report("CountSketch `add`", 8 * count, [&] { counted.add(device, keys); });
  const std::span results(reinterpret_cast<float*>(memory + count), count);
  report("CountSketch `dense_entries`", 4 * count, [&] { counted.dense_entries(device, results); });
  report("`project`, 64 columns", 4 * count, [&] {
    kwise::project(device, poly(4), {reals, count / 64, 64}, {results.first(1024 * 64), 1024, 64});
  });
  report("`project` of a vector, 4 nonzeros", 4 * count,
         [&] { kwise::project(device, poly(4), reals, results.first(4096), {.nonzeros = 4}); });

  const auto noise = kwise::mixed_polynomial<4>::from_number(1);
  for (const unsigned first : {0, 12'345}) {
    const std::string from = first == 0 ? "" : ", odd start";
    report("`add_signs`" + from, 8 * count,
           [&] { kwise::add_signs(device, noise, first, 0.1, reals); });
    report("`round_stochastic`" + from, 6 * count, [&] {
      kwise::round_stochastic(device, noise, first, reals, {results.data(), count});
    });
  }
  constexpr std::size_t population = 30;
  std::vector<kwise::mixed_polynomial<4>> members;
  while (members.size() < population)
    members.push_back(kwise::mixed_polynomial<4>::from_number(members.size()));
  const std::vector scales(population, 1e-3);
  const std::span weights(reinterpret_cast<float*>(memory), 2 * count);
  report("`add_signs`, 30 seeds", 2 * weights.size_bytes(),
         [&] { kwise::add_signs(device, members, 0, scales, weights); });
  report("the same on bfloat16, rounded stochastically", weights.size_bytes(), [&] {
    kwise::add_signs(device, members, 0, scales,
                     {memory, weights.size(), kwise::real_format::bfloat16}, noise);
  });
  const std::span offsets(reinterpret_cast<std::uint32_t*>(memory) + count, fewer / 8 + 1);
  const std::span indices(reinterpret_cast<std::uint32_t*>(memory) + 3 * count, fewer);
  std::vector<std::uint32_t> rising(offsets.size());
  for (std::uint32_t row = 0; row < rising.size(); ++row) rising[row] = 8 * row;
  kwise::copy_bytes(device, rising.data(), offsets.size_bytes(), offsets.data());
  kwise::fill(device, kwise::generator::from_number(1, {"toeplitz", {{6}, {}, {40}}}), 0, indices);
  report("`project_sparse`, 64 columns", 8 * fewer, [&] {
    kwise::project_sparse(device, poly(4), {fewer / 8, 64, offsets, indices, reals.first(fewer)},
                          {results.first(1024 * 64), 1024, 64});
  });

  // A search writes each row of 256 bytes, and reads it back.
  const auto seeds = static_cast<unsigned>(count / 64);
  const std::size_t row_traffic = std::size_t{512} * seeds;
  for (const bool is_sampled : {false, true})
    report(std::string("fullest bin, ") + (is_sampled ? "sampled" : "numbered") + " seeds",
           row_traffic, [&] { user_kernels::row_search(seeds, is_sampled); });
  for (const unsigned bits : {32, 8, 4})
    report("fullest bin with Philox, " + std::to_string(bits) + " bits a key", row_traffic,
           [&] { user_kernels::philox_search(seeds, bits, reinterpret_cast<int*>(memory)); });

  const kwise::graph input = kwise::bench::random_graph(4095, 20'000);
  report("sweep of 2^24 seeds", 4U << 24, [&] { kwise::maxcut::sweep(device, input, {.k = 4}); });
  const std::vector<std::uint8_t> start(input.vertices());
  report("polish of one population, 16 passes", 16 * 32 * input.edges(),
         [&] { kwise::maxcut::polish(device, input, start, {.effort = 4}); });
  return cudaFree(memory) == cudaSuccess ? 0 : 1;
}
