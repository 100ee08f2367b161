// Once a sketch is full nearly every hash is above its limit, so the kernel only hashes and
// compares. CUB sorts the few survivors and makes them unique.
#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_select.cuh>
#include <optional>

#include "kernels/cuda/launch.cuh"
#include "kernels/cuda/staging.hpp"
#include "kernels/smallest.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr std::uint64_t max_chunk = 1U << 24;  // keys times seeds in one launch

/// Seeds and limits travel as arguments, so the kernel reads nothing but keys from global memory.
struct filter_job {
  static constexpr unsigned max_rows = 64;

  std::uint64_t seeds[4 * max_rows];
  std::uint64_t limits[max_rows];
  std::uint64_t* counts;
  std::uint64_t* survivors;  // a row for each seed, with room for every key
  unsigned rows;
};

/// A thread holds two keys, from one 16-byte load where they are aligned, and tries every seed on
/// them.
template <unsigned K>
__global__ void __launch_bounds__(block_threads)
    filter_hashes(key_view keys, const __grid_constant__ filter_job job) {
  const polynomial_family<gf2<64>, K> poly;
  const bool paired =
      keys.bits == 64 && reinterpret_cast<std::uintptr_t>(keys.data) % unit_bytes == 0;
  for (std::uint64_t i = 2 * thread_index(); i < keys.size; i += 2 * grid_threads()) {
    const bool both = i + 1 < keys.size;
    const ulonglong2 two = paired && both
                               ? static_cast<const ulonglong2*>(keys.data)[i / 2]
                               : ulonglong2{key_at(keys, i), key_at(keys, both ? i + 1 : i)};
#pragma unroll 1
    for (unsigned row = 0; row < job.rows; ++row) {
      const std::uint64_t hashes[] = {poly(job.seeds + row * K, two.x),
                                      poly(job.seeds + row * K, two.y)};
      std::uint64_t* survivors = job.survivors + row * keys.size;
      if (hashes[0] <= job.limits[row]) survivors[atomic_add(job.counts + row, 1)] = hashes[0];
      if (hashes[1] <= job.limits[row] && both)
        survivors[atomic_add(job.counts + row, 1)] = hashes[1];
    }
  }
}

/// The smallest `size` distinct values, on the host. The values are overwritten.
std::vector<std::uint64_t> smallest_of(std::uint64_t* values, int count, std::size_t size,
                                       cudaStream_t stream) {
  const scratch<std::uint64_t> sorted(static_cast<std::size_t>(count), stream);
  const scratch<int> distinct(1, stream);
  const auto with_workspace = [stream](const char* doing, const auto& call) {
    std::size_t bytes = 0;
    check(call(nullptr, bytes), doing);
    check(call(scratch<char>(bytes, stream).get(), bytes), doing);
  };
  with_workspace("sorting hashes", [&](void* workspace, std::size_t& bytes) {
    return cub::DeviceRadixSort::SortKeys(workspace, bytes, values, sorted.get(), count, 0, 64,
                                          stream);
  });
  with_workspace("dropping repeated hashes", [&](void* workspace, std::size_t& bytes) {
    return cub::DeviceSelect::Unique(workspace, bytes, sorted.get(), values, distinct.get(), count,
                                     stream);
  });
  int found = 0;
  copy(distinct.get(), 1, &found, stream);
  wait(stream);
  std::vector<std::uint64_t> smallest(std::min(size, static_cast<std::size_t>(found)));
  copy(values, smallest.size(), smallest.data(), stream);
  wait(stream);
  return smallest;
}

}  // namespace

void keep_smallest(const smallest_job& job, key_view keys, cudaStream_t stream) {
  const std::size_t rows = job.kept.size();
  const std::uint64_t longest = std::min(keys.size, divide_up(max_chunk, 2 * rows) * 2);

  const scratch<std::uint64_t> counts(rows, stream);
  const scratch<std::uint64_t> survivors(rows * longest, stream);

  std::vector<std::uint64_t> found(rows);
  // Chunks start short and grow, because the first ones set the limits that filter the later ones.
  const bool full = job.kept[0].size() == job.size;
  key_chunks chunks(keys, full ? longest : std::min(longest, 2 * job.size + 1024), longest, stream);
  while (const std::optional<key_view> chunk = chunks.next()) {
    clear(counts.get(), rows, stream);
    for (std::size_t row = 0; row < rows; row += filter_job::max_rows) {
      filter_job part{
          {},
          {},
          counts.get() + row,
          survivors.get() + row * chunk->size,
          static_cast<unsigned>(std::min<std::size_t>(filter_job::max_rows, rows - row))};
      std::copy_n(&job.seeds[row * job.k], part.rows * job.k, part.seeds);
      for (unsigned i = 0; i < part.rows; ++i)
        part.limits[i] = admission_limit(job.kept[row + i], job.size);
      launch("filtering hashes", job.k == 2 ? filter_hashes<2> : filter_hashes<4>,
             blocks_for(divide_up(chunk->size, 2)), stream, *chunk, part);
    }
    chunks.prefetch();
    copy(counts.get(), rows, found.data(), stream);
    wait(stream);
    for (std::size_t row = 0; row < rows; ++row) {
      if (found[row] == 0) continue;
      auto candidates = smallest_of(survivors.get() + row * chunk->size,
                                    static_cast<int>(found[row]), job.size, stream);
      absorb(job.kept[row], candidates, job.size);
    }
  }
}

}  // namespace kwise::detail::gpu
