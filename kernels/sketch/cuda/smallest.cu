// Once a sketch is full nearly every hash is above its limit, so the kernel only hashes and
// compares. CUB sorts the few survivors and makes them unique.
#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_select.cuh>
#include <optional>

#include "kernels/generate/cuda/hashers.cuh"
#include "kernels/sketch/backend.hpp"
#include "kernels/sketch/cuda/sort.hpp"
#include "kernels/sketch/cuda/staging.hpp"
#include "kernels/sketch/smallest.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr std::uint64_t max_batch = 1U << 24;  // keys times seeds in one launch

struct filter_job {
  static constexpr unsigned max_rows = 256;

  std::uint64_t limits[max_rows];
  std::uint64_t* counts;
  std::uint64_t* survivors;  // a row for each seed, with a word for every key
  unsigned rows;
  unsigned block_keys;
};

/// Neighbouring blocks try different seeds on the same keys, which are then in cache.
template <class Hasher>
__global__ void __launch_bounds__(block_threads)
    filter_hashes(key_view keys, const Hasher* hashers, const __grid_constant__ filter_job job) {
  const unsigned row = blockIdx.x % job.rows;
  const unsigned first = blockIdx.x / job.rows * job.block_keys;
  const unsigned end = min(first + job.block_keys, static_cast<unsigned>(keys.size));
  const std::uint64_t limit = job.limits[row];
  with_hasher(hashers[row], [&](const Hasher& h) {
#pragma unroll 1
    for (unsigned i = first + threadIdx.x; i < end; i += block_threads) {
      const std::uint64_t hash = h(key_at(keys, i));
      if (hash <= limit) job.survivors[row * keys.size + atomic_add(job.counts + row, 1)] = hash;
    }
  });
}

/// The smallest `size` distinct values, on the host. The values are overwritten.
std::vector<std::uint64_t> smallest_of(std::uint64_t* values, int count, std::size_t size,
                                       cudaStream_t stream) {
  const scratch<std::uint64_t> sorted(static_cast<std::size_t>(count), stream);
  const scratch<int> distinct(1, stream);
  sort_words(values, sorted.get(), count, 64, stream);
  with_workspace("dropping repeated hashes", stream, [&](void* workspace, std::size_t& bytes) {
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

template <class Hasher>
void keep_smallest_by(const smallest_job& job, key_view keys, cudaStream_t stream) {
  const std::size_t rows = job.kept.size();
  std::vector<Hasher> on_host;
  for (std::size_t row = 0; row < rows; ++row) on_host.emplace_back(&job.seeds[row * job.k]);
  const scratch<Hasher> hashers(rows, stream);
  copy_staged(on_host.data(), rows * sizeof(Hasher), hashers.get(), stream);
  const std::uint64_t longest = std::min(keys.size, divide_up(max_batch, 2 * rows) * 2);

  const scratch<std::uint64_t> counts(rows, stream);
  const scratch<std::uint64_t> survivors(rows * longest, stream);

  std::vector<std::uint64_t> found(rows);
  // Batches start short and grow, because the first ones set the limits that filter the later ones.
  const bool full = job.kept[0].size() == job.size;
  key_batches batches(keys, full ? longest : std::min(longest, 2 * job.size + 1024), longest,
                      stream);
  while (const std::optional<key_view> batch = batches.next()) {
    clear(counts.get(), rows, stream);
    for (std::size_t row = 0; row < rows; row += filter_job::max_rows) {
      const auto height =
          static_cast<unsigned>(std::min<std::size_t>(filter_job::max_rows, rows - row));
      filter_job part{{},
                      counts.get() + row,
                      survivors.get() + row * batch->size,
                      height,
                      keys_in_block(filter_hashes<Hasher>, height * batch->size)};
      for (unsigned i = 0; i < height; ++i)
        part.limits[i] = admission_limit(job.kept[row + i], job.size);
      launch("filtering hashes", filter_hashes<Hasher>,
             height * static_cast<unsigned>(divide_up(batch->size, part.block_keys)), stream,
             *batch, hashers.get() + row, part);
    }
    batches.prefetch();
    copy(counts.get(), rows, found.data(), stream);
    wait(stream);
    for (std::size_t row = 0; row < rows; ++row) {
      if (found[row] == 0) continue;
      auto candidates = smallest_of(survivors.get() + row * batch->size,
                                    static_cast<int>(found[row]), job.size, stream);
      absorb(job.kept[row], candidates, job.size);
    }
  }
}

class cuda_sketches final : public sketch_backend {
public:
  explicit cuda_sketches(const cuda& where) : where_(where) {}

  void keep_smallest(const smallest_job& job, key_view keys) const override {
    const device_scope scope(where_);
    if (job.k == 2) return keep_smallest_by<horner_hasher<gf2<64>, 2>>(job, keys, where_.stream);
    if (job.k == 8) return keep_smallest_by<horner_hasher<gf2<64>, 8>>(job, keys, where_.stream);
    keep_smallest_by<cubic_hasher<64>>(job, keys, where_.stream);
  }

private:
  cuda where_;
};

}  // namespace

void sort_words(const std::uint64_t* words, std::uint64_t* sorted, int count, int bits,
                cudaStream_t stream) {
  with_workspace("sorting", stream, [&](void* workspace, std::size_t& bytes) {
    return cub::DeviceRadixSort::SortKeys(workspace, bytes, words, sorted, count, 0, bits, stream);
  });
}

}  // namespace kwise::detail::gpu

namespace kwise::detail {

std::unique_ptr<sketch_backend> sketch_backend::on_cuda(const cuda& where) {
  return std::make_unique<gpu::cuda_sketches>(where);
}

}  // namespace kwise::detail
