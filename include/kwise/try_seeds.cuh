#pragma once

#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <cub/device/device_reduce.cuh>
#include <kwise/try_seeds.hpp>

// `try_seeds` on CUDA, with one thread for each seed. The scorer is a functor that runs on the
// device. A scorer that takes the generator `h` needs a typed family. If that family has run-time
// parameters, its seed may have at most 65 words. <kwise/try_seeds.hpp> describes the calls.
namespace kwise {
namespace detail {

/// A thread keeps its seed in an array, whose size must be known when the kernel is compiled.
inline constexpr unsigned max_device_seed_words = 65;
/// The threads in a block that scores generators.
inline constexpr unsigned generator_threads = 128;
/// The threads in a block that scores rows. Their staged rows take up to 33 KiB of shared memory.
inline constexpr unsigned row_threads = 64;
/// Longer rows are read in place: in shared memory they would leave a multiprocessor too few warps.
inline constexpr std::uint64_t max_staged_row_bytes = 512;

template <class Family>
void check_device_family(const Family& of) {
  if (Family::seed_capacity == dynamic)
    checked_range("the number of seed words", of.seed_size(), 1, max_device_seed_words);
}

/// Scores the seed at an offset from the start of `seeds`.
template <class Family, class Scorer, class Score>
struct seed_scorer {
  Family of;
  Scorer score;
  seed_range seeds;

  __device__ best_seed<Score> operator()(std::int64_t offset) const {
    const std::uint64_t number = seeds.first + static_cast<std::uint64_t>(offset);
    std::uint64_t
        words[Family::seed_capacity == dynamic ? max_device_seed_words : Family::seed_capacity];
    write_seed(of, number, seeds.is_sampled, words);
    return {static_cast<Score>(score(seeded_view<Family>(of, words))), number};
  }
};

/// The best seed so far, or none. A reduction starts from none, because a score's type need not
/// have a lowest value.
template <class Score>
struct best_so_far {
  best_so_far() = default;
  __host__ __device__ best_so_far(const best_seed<Score>& tried) : best(tried), has_seed(true) {}

  best_seed<Score> best{};
  bool has_seed = false;
};

template <class Score>
struct better_so_far {
  __device__ best_so_far<Score> operator()(const best_so_far<Score>& a,
                                           const best_so_far<Score>& b) const {
    if (!a.has_seed || !b.has_seed) return a.has_seed ? a : b;
    return better_of(a.best, b.best);
  }
};

template <class SeedScorer, class Stored>
__global__ void score_seeds_kernel(SeedScorer score, Stored* scores) {
  const unsigned i = blockIdx.x * blockDim.x + threadIdx.x;
  if (i < score.seeds.count) scores[i] = score(i).score;
}

/// Rows in device memory. Each is a whole number of chunks, and a chunk is 16 bytes.
struct device_rows {
  const uint4* chunks;
  std::uint64_t row_chunks;
  unsigned count;
  unsigned columns;
  unsigned bits;

  /// Returns the number of 32-bit words from one row to the next in shared memory. One word of
  /// padding, or two for 64-bit values, makes the threads of a warp read from different banks.
  __host__ __device__ unsigned staged_words() const {
    return 4 * static_cast<unsigned>(row_chunks) + (bits == 64 ? 2 : 1);
  }
};

/// Neighbouring threads score different rows, so their loads would not coalesce. The block
/// therefore stages its rows: it first copies them to shared memory, in order.
template <unsigned Bits, class Scorer, class Stored>
__global__ void score_staged_rows_kernel(device_rows rows, Scorer score, Stored* scores) {
  extern __shared__ std::uint64_t kwise_staged_rows[];
  auto* const staged = reinterpret_cast<unsigned*>(kwise_staged_rows);
  const unsigned first = blockIdx.x * blockDim.x;
  const unsigned height = min(blockDim.x, rows.count - first);
  const auto row_chunks = static_cast<unsigned>(rows.row_chunks);
  // Chunk i belongs to row i * reciprocal >> 24, which is exact for all that shared memory holds.
  const unsigned reciprocal = (1U << 24) / row_chunks + 1;
  const uint4* const chunks = rows.chunks + std::uint64_t{first} * row_chunks;
  for (unsigned i = threadIdx.x; i < height * row_chunks; i += blockDim.x) {
    const uint4 chunk = chunks[i];
    unsigned* const to = staged + 4 * i + (i * reciprocal >> 24) * (Bits == 64 ? 2 : 1);
    to[0] = chunk.x, to[1] = chunk.y, to[2] = chunk.z, to[3] = chunk.w;
  }
  __syncthreads();
  const table_row row(staged + threadIdx.x * rows.staged_words(), rows.columns, Bits);
  if (threadIdx.x < height) scores[first + threadIdx.x] = static_cast<Stored>(score(row));
}

template <class Scorer, class Stored>
__global__ void score_long_rows_kernel(device_rows rows, Scorer score, Stored* scores) {
  const unsigned i = blockIdx.x * blockDim.x + threadIdx.x;
  const table_row row(rows.chunks + i * rows.row_chunks, rows.columns, rows.bits);
  if (i < rows.count) scores[i] = static_cast<Stored>(score(row));
}

template <class... Parameters>
void launch_scorer(void (*kernel)(Parameters...), std::uint64_t seeds, unsigned threads,
                   std::size_t shared_bytes, cudaStream_t stream,
                   std::type_identity_t<Parameters>... arguments) {
  void* pointers[] = {&arguments...};
  const cudaError_t status = cudaLaunchKernel(reinterpret_cast<const void*>(kernel),
                                              static_cast<unsigned>(divide_up(seeds, threads)),
                                              threads, pointers, shared_bytes, stream);
  if (status == cudaSuccess) return;
  static_cast<void>(cudaGetLastError());
  throw environment_error(std::string("CUDA failed while scoring seeds: ") +
                          cudaGetErrorString(status));
}

/// Runs a CUB reduction on the current device, and waits for its result to reach the host. `reduce`
/// returns a cudaError_t. It is called twice, first without a workspace, to ask for the size of
/// one.
void reduce_on_device(
    const cuda& where, void* result, std::size_t result_bytes,
    const std::function<int(void* workspace, std::size_t& bytes, void* result)>& reduce);

}  // namespace detail

/// Scores each seed by `score(h)`, where `h` is a `seeded_view` of the family.
template <class Family, class Scorer>
auto try_seeds(const cuda& where, const Family& of, seed_range seeds, const Scorer& score,
               const try_options& options) {
  using types = detail::score_types<detail::score_of<Scorer, seeded_view<Family>>>;
  using stored = typename types::stored;
  using scorer = detail::seed_scorer<Family, Scorer, stored>;
  detail::check_device_family(of);
  const auto score_tile = [&](const seed_table& tile) {
    auto* const scores = static_cast<stored*>(tile.scores);
    detail::launch_scorer(detail::score_seeds_kernel<scorer, stored>, tile.seeds.count,
                          detail::generator_threads, 0, where.stream, scorer{of, score, tile.seeds},
                          scores);
    return number_view(scores, tile.seeds.count);
  };
  return detail::with_scores_as<typename types::reported>(
      detail::try_tiles(where, of, seeds, std::nullopt, score_tile, options));
}

/// Scores each seed by `score(row)`, where `row` holds the seed's values at these positions.
template <class Scorer>
auto try_seeds(const cuda& where, const family& of, seed_range seeds, range positions,
               const Scorer& score, const try_options& options = {}) {
  using types = detail::score_types<detail::score_of<Scorer, table_row>>;
  using stored = typename types::stored;
  const auto score_tile = [&](const seed_table& tile) {
    const detail::device_rows rows{static_cast<const uint4*>(tile.values.get()), tile.pitch / 16,
                                   static_cast<unsigned>(tile.seeds.count),
                                   static_cast<unsigned>(positions.count), tile.bits};
    const bool stages = tile.pitch <= detail::max_staged_row_bytes;
    auto* const kernel = !stages           ? detail::score_long_rows_kernel<Scorer, stored>
                         : tile.bits == 8  ? detail::score_staged_rows_kernel<8, Scorer, stored>
                         : tile.bits == 16 ? detail::score_staged_rows_kernel<16, Scorer, stored>
                         : tile.bits == 32 ? detail::score_staged_rows_kernel<32, Scorer, stored>
                                           : detail::score_staged_rows_kernel<64, Scorer, stored>;
    auto* const scores = static_cast<stored*>(tile.scores);
    detail::launch_scorer(kernel, rows.count, detail::row_threads,
                          stages ? 4 * detail::row_threads * rows.staged_words() : 0, where.stream,
                          rows, score, scores);
    return number_view(scores, tile.seeds.count);
  };
  return detail::with_scores_as<typename types::reported>(
      detail::try_tiles(where, of, seeds, positions, score_tile, options));
}

/// Returns only the best seed and its score, which may have any type with `>` and `==`.
template <class Family, class Scorer, class Seeds = range>
auto try_seeds(const cuda& where, const Family& of, const Seeds& seeds, const Scorer& score) {
  using score_type = decltype(score(std::declval<seeded_view<Family>>()));
  using best = detail::best_so_far<score_type>;
  detail::check_device_family(of);
  return detail::best_of_tiles(where, of, detail::seeds_in(seeds), [&](seed_range tile) {
    const auto scores = THRUST_NS_QUALIFIER::make_transform_iterator(
        THRUST_NS_QUALIFIER::counting_iterator<std::int64_t>(0),
        detail::seed_scorer<Family, Scorer, score_type>{of, score, tile});
    best found;
    detail::reduce_on_device(
        where, &found, sizeof found, [&](void* workspace, std::size_t& bytes, void* result) {
          return CUB_NS_QUALIFIER::DeviceReduce::Reduce(
              workspace, bytes, scores, static_cast<best*>(result), static_cast<int>(tile.count),
              detail::better_so_far<score_type>(), best(), where.stream);
        });
    return found.best;
  });
}

}  // namespace kwise
