// A block reads a tile of keys into shared memory, and hashes it under one seed after another. So a
// sweep of many seeds reads its keys only once, which matters most if they are in pinned memory.
// Once a table holds enough hashes, nearly every further one fails a comparison with its threshold.
#include <cstring>

#include "kernels/generate/cuda/hashers.cuh"
#include "kernels/sketch/cuda/add_keys.hpp"
#include "kernels/sketch/device_tables.hpp"

namespace kwise::detail::gpu {
namespace {

/// This many keys repay the loading of a seed's hasher, and leave shared memory for several blocks.
constexpr unsigned max_tile_keys = 4 * block_threads;
/// Blocks divide the seeds among them too if the tiles alone make fewer waves than this.
constexpr unsigned min_waves = 2;

struct add_job {
  seeded_tables tables;
  std::uint64_t count;
  /// The keys are integers unless `source.points` is set.
  key_view integers;
  string_source source;
  unsigned tile_keys = 0;
  /// Each tile goes to `seed_groups` blocks, and each of those takes `group_seeds` seeds.
  unsigned seed_groups = 0;
  unsigned group_seeds = 0;
};

/// A `tile` holds consecutive keys. A thread reads only those that it wrote, and needs no barrier.
struct tile {
  std::uint64_t* keys;
  std::uint64_t first;
  unsigned count;

  __device__ __forceinline__ void load(const key_view& integers) const {
    const auto load_each = [&](const auto& key_of) {
#pragma unroll 4
      for (unsigned i = threadIdx.x; i < count; i += block_threads) keys[i] = key_of(first + i);
    };
    if (integers.bits == 64) {
      load_each(
          [&](std::uint64_t i) { return static_cast<const std::uint64_t*>(integers.data)[i]; });
    } else {
      load_each([&](std::uint64_t i) { return key_at(integers, i); });
    }
  }

  __device__ __forceinline__ void load(const string_source& source, unsigned sketch) const {
    std::uint64_t longest = 0;
#pragma unroll 1
    for (unsigned i = threadIdx.x; i < count; i += block_threads) {
      const strings_job& strings = source.strings.job;
      const bool is_valid = source.strings.contains(first + i);
      longest = max(longest, is_valid ? strings.length(first + i) : bad_string_length);
      keys[i] = is_valid ? string_key_at(strings, first + i, source.points[sketch]) : 0;
    }
    if (longest > *static_cast<volatile std::uint64_t*>(source.longest))
      atomicMax(reinterpret_cast<unsigned long long*>(source.longest), longest);
  }
};

/// Hashes a tile, and inserts the hashes that pass the threshold. Those are few, and an insertion
/// is slow, so they are first gathered to fill whole warps. The whole block must call this.
template <class Hasher>
__device__ __forceinline__ void offer(const tile& from, const Hasher& hasher,
                                      const smallest_table& table) {
  __shared__ std::uint64_t passed[max_tile_keys];
  __shared__ unsigned passed_count;
  const std::uint64_t threshold = table.threshold();
  if (threadIdx.x == 0) passed_count = 0;
  __syncthreads();
  with_hasher(hasher, [&](const Hasher& h) {
#pragma unroll 1
    for (unsigned i = threadIdx.x; i < from.count; i += block_threads) {
      const std::uint64_t hash = h(from.keys[i]);
      if (hash <= threshold) passed[atomicAdd(&passed_count, 1U)] = hash;
    }
  });
  __syncthreads();
#pragma unroll 1
  for (unsigned i = threadIdx.x; i < passed_count; i += block_threads) table.insert(passed[i]);
  __syncthreads();
}

template <class Hasher>
__global__ void __launch_bounds__(block_threads) add_tiles(const __grid_constant__ add_job job) {
  __shared__ std::uint64_t storage[max_tile_keys];
  const unsigned tile_number = blockIdx.x / job.seed_groups;
  const std::uint64_t first = std::uint64_t{tile_number} * job.tile_keys;
  const tile keys{storage, first,
                  static_cast<unsigned>(min(std::uint64_t{job.tile_keys}, job.count - first))};
  const bool has_strings = job.source.points != nullptr;
  if (!has_strings) keys.load(job.integers);

  const unsigned first_seed = blockIdx.x % job.seed_groups * job.group_seeds;
  const unsigned seeds = min(job.group_seeds, job.tables.seeds - first_seed);
  unsigned loaded_sketch = ~0U;
#pragma unroll 1
  for (unsigned turn = 0; turn < seeds; ++turn) {
    // Neighbouring tiles start at different seeds, so that they do not all crowd into one table.
    const unsigned seed = first_seed + (tile_number + turn) % seeds;
    if (has_strings && loaded_sketch != seed / job.source.seeds_per_point) {
      loaded_sketch = seed / job.source.seeds_per_point;
      keys.load(job.source, loaded_sketch);
    }
    offer(keys, static_cast<const Hasher*>(job.tables.hashers)[seed], job.tables[seed]);
  }
}

void launch_tiles(add_job job, cudaStream_t stream) {
  const auto kernel = job.tables.k == 4   ? add_tiles<cubic_hasher<64>>
                      : job.tables.k == 2 ? add_tiles<horner_hasher<gf2<64>, 2>>
                                          : add_tiles<horner_hasher<gf2<64>, 8>>;
  const unsigned seeds = job.tables.seeds;
  job.tile_keys = std::min(max_tile_keys, keys_in_block(kernel, job.count * seeds));
  const std::uint64_t tiles = divide_up(job.count, job.tile_keys);
  const std::uint64_t wanted_groups =
      divide_up(min_waves * multiprocessors() * resident_blocks(kernel), tiles);
  job.group_seeds = static_cast<unsigned>(divide_up(seeds, wanted_groups));
  job.seed_groups = static_cast<unsigned>(divide_up(seeds, job.group_seeds));
  launch("adding keys to a sketch", kernel, static_cast<unsigned>(tiles * job.seed_groups), stream,
         job);
}

}  // namespace

std::vector<std::uint64_t> hasher_words(unsigned k, std::span<const std::uint64_t> coefficients) {
  // A `horner_hasher` is nothing but its coefficients.
  if (k != 4) return {coefficients.begin(), coefficients.end()};
  static_assert(sizeof(cubic_hasher<64>) + sizeof(smallest_table::state) < seed_overhead_bytes);
  constexpr std::size_t cubic_words = sizeof(cubic_hasher<64>) / sizeof(std::uint64_t);
  std::vector<std::uint64_t> words(coefficients.size() / k * cubic_words);
  for (std::size_t seed = 0; seed < coefficients.size() / k; ++seed) {
    const cubic_hasher<64> hasher(&coefficients[seed * k]);
    std::memcpy(&words[seed * cubic_words], &hasher, sizeof hasher);
  }
  return words;
}

void add_keys(const seeded_tables& tables, key_view keys, cudaStream_t stream) {
  launch_tiles({tables, keys.size, keys, {}}, stream);
}

void add_keys(const seeded_tables& tables, const string_source& source, cudaStream_t stream) {
  launch_tiles({tables, source.strings.job.count(), {}, source}, stream);
}

}  // namespace kwise::detail::gpu
