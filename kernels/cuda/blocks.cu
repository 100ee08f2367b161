// One row of `poly-mixed` by `block_for_each`, as a user's kernel would make it. A float needs all
// 64 bits of its value here, and so has no place in the units of a walk.
#include "kernels/cuda/output.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned items = 32;
constexpr unsigned tile_size = block_threads * items;
constexpr unsigned most_k = 7;

template <class Generator>
__global__ void __launch_bounds__(block_threads)
    fill_tiles(const __grid_constant__ Generator h, range positions, float* values) {
  const std::uint64_t first = (positions.first / tile_size + blockIdx.x) * tile_size;
  const std::uint64_t column = first - positions.first;
  float* const tile = values + static_cast<std::int64_t>(column);
  const unsigned begin = blockIdx.x == 0 ? static_cast<unsigned>(0 - column) : 0;
  const auto length =
      static_cast<unsigned>(min(positions.count - (column + begin), std::uint64_t{tile_size}));
  block_for_each<block_threads, items>(h, first, [&](std::uint64_t position, std::uint64_t value) {
    const unsigned index = static_cast<unsigned>(position) % tile_size;
    if (index - begin < length) tile[index] = to_float<64>(value);
  });
}

std::uint64_t tiles_in_row(const table_job& job) {
  return divide_up(job.positions.first % tile_size + job.positions.count, tile_size);
}

template <unsigned K>
mixed_polynomial<K> padded(const table_job& job) {
  std::uint64_t seed[K] = {};
  std::copy_n(job.seeds, job.of.seed_size(), seed);
  return mixed_polynomial<K>::from_words(seed);
}

template <class Generator>
void launch_tiles(const Generator& h, const table_job& job, cudaStream_t stream) {
  launch("walking in blocks", fill_tiles<Generator>, static_cast<unsigned>(tiles_in_row(job)),
         stream, h, job.positions, reinterpret_cast<float*>(job.values));
}

}  // namespace

double blocks_cost(const table_job& job) {
  if (!job.is_mixed || job.bits != 32 || job.rows.count != 1 || job.seeds_on_device ||
      job.of.seed_size() > most_k)
    return no_method;
  return launch_cost + (job.of.seed_size() <= 4 ? 20.0 : 40.0) * tile_size *
                           static_cast<double>(tiles_in_row(job));
}

void blocks(const table_job& job, cudaStream_t stream) {
  if (job.of.seed_size() <= 4) return launch_tiles(prepared(padded<4>(job)), job, stream);
  launch_tiles(padded<most_k>(job), job, stream);
}

}  // namespace kwise::detail::gpu
