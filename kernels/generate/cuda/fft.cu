// `poly` over GF(2^p) with a large k, by the additive FFT. kernels/generate/cpu/fft.cpp describes
// the basis of polynomials in which the host rewrites the seed. In that basis f = f0 + W f1, where
// W is linear and has the values w and w + 1 on the two halves of an aligned range of positions. So
// f is f0 + w f1 on one half, and that plus f1 on the other: a butterfly, whose twiddle is w. A
// block applies these level by level to a tile of positions in shared memory.
#include "kernels/generate/cuda/output.cuh"
#include "kernels/generate/cuda/table_methods.hpp"
#include "kernels/generate/fft_plan.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned tile_levels = 11;
constexpr unsigned tile_size = 1U << tile_levels;
constexpr unsigned max_levels = 20;
static_assert(max_k == 1U << max_levels);

template <class Field>
__global__ void __launch_bounds__(block_threads)
    transform_tiles(Field field, unsigned levels, const std::uint64_t* plan, output out,
                    std::uint64_t row_tiles) {
  __shared__ std::uint64_t tile[tile_size];
  __shared__ std::uint64_t at_start[max_levels];
  const std::uint64_t row = blockIdx.x / row_tiles;
  const std::uint64_t start =
      (out.positions.first / tile_size + blockIdx.x % row_tiles) * tile_size;
  // A level's twiddle is linear in the position, and the plan has its value for each position bit.
  const auto twiddle_at = [&](unsigned level, std::uint64_t position) {
    std::uint64_t sum = 0;
#pragma unroll 1
    for (; position != 0; position &= position - 1) sum ^= plan[64 * level + lowest_bit(position)];
    return sum;
  };
  if (threadIdx.x < levels) at_start[threadIdx.x] = twiddle_at(threadIdx.x, start);
  const std::uint64_t* const coefficients = plan + 64 * levels + (row << levels);
  for (unsigned j = threadIdx.x; j < tile_size; j += block_threads)
    tile[j] = coefficients[j & ((1U << levels) - 1)];
  __syncthreads();

  // The W of each level above the tile is constant on it, so those levels need only a product for
  // each coefficient.
  for (unsigned group = 1; group < (1U << levels) / tile_size; ++group) {
    std::uint64_t factor = at_start[tile_levels + lowest_bit(group)];
    for (unsigned rest = group & (group - 1); rest != 0; rest &= rest - 1)
      factor = field.multiply(factor, at_start[tile_levels + lowest_bit(rest)]);
#pragma unroll 1
    for (unsigned j = threadIdx.x; j < tile_size; j += block_threads)
      tile[j] ^= field.multiply(coefficients[group * tile_size + j], factor);
  }

  // Each remaining level does one butterfly for each pair of entries.
  for (unsigned level = min(levels, tile_levels); level-- > 0;) {
    __syncthreads();
    const unsigned half = 1U << level;
#pragma unroll 1
    for (unsigned pair = threadIdx.x; pair < tile_size / 2; pair += block_threads) {
      const unsigned group = pair >> level << (level + 1);
      const unsigned low = group + pair % half;
      const std::uint64_t high = tile[low + half];
      const std::uint64_t sum =
          tile[low] ^ field.multiply(high, at_start[level] ^ twiddle_at(level, group));
      tile[low] = sum;
      tile[low + half] = sum ^ high;
    }
  }
  __syncthreads();
  for (unsigned j = threadIdx.x; j < tile_size; j += block_threads) {
    const std::uint64_t column = start + j - out.positions.first;
    if (column < out.positions.count) out.store(row, column, tile[j]);
  }
}

std::uint64_t tiles_in_row(const table_job& job) {
  return divide_up(job.positions.first % tile_size + job.positions.count, tile_size);
}

template <class Field>
void launch_tiles(const Field& field, const table_job& job, cudaStream_t stream) {
  const fft_plan plan = plan_fft(job);
  launch("transforming", transform_tiles<Field>,
         static_cast<unsigned>(job.rows.count * tiles_in_row(job)), stream, field, plan.levels,
         upload(plan.words, stream).get(), output(job), tiles_in_row(job));
}

bool applies(const table_job& job) {
  // Below this, the walk always costs less.
  constexpr std::size_t least_k = 5;
  const auto* poly = job.of.get_if<polynomial_family<>>();
  return poly != nullptr && poly->field().binary() != nullptr && poly->seed_size() >= least_k &&
         !job.seeds_on_device && job.numbering != seed_numbering::basis;
}

cost estimate(const table_job& job) {
  constexpr double store_instructions = 40;
  // At each level a value takes half of a butterfly.
  constexpr double level_instructions = 110;
  constexpr double coefficient_instructions = 200;
  // The host changes the basis in about k log2(k)^2 / 4 products, of some nanoseconds each.
  constexpr double host_seconds = 0.5e-9;
  const unsigned levels = bit_width(job.of.seed_size() - 1);
  const double coefficients = 1U << levels;
  const auto rows = static_cast<double>(job.rows.count);
  const double tiles = rows * static_cast<double>(tiles_in_row(job));
  const double tile_instructions =
      tile_size * (store_instructions + level_instructions * std::min(levels, tile_levels)) +
      coefficient_instructions * coefficients;
  const cost planning{launch_seconds + rows * host_seconds * coefficients * levels * levels};
  return planning + cost_of({tiles * block_threads, tiles * tile_instructions, bytes_moved(job)});
}

void make(const table_job& job, cudaStream_t stream) {
  const auto transform = [&](const table_job& part) {
    if (is_polynomial_over<gf2<64>>(job.of)) return launch_tiles(gf2<64>(), part, stream);
    launch_tiles(*job.of.get_if<polynomial_family<>>()->field().binary(), part, stream);
  };
  // A plan pads a seed to a power of two, so a batch of this many words keeps it within the limit.
  in_seed_batches(job, scratch_limit / 32, transform);
}

}  // namespace

const table_method fft_method{"fft", applies, estimate, make};

}  // namespace kwise::detail::gpu
