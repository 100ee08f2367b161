#pragma once

#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <chrono>
#include <cub/device/device_reduce.cuh>
#include <kwise/try_seeds.hpp>

// `try_seeds` with a thread for each seed. The scorer is a functor that runs on the device. Where
// it takes `h`, the family is a typed one, with at most 65 seed words if it has run-time
// parameters.
namespace kwise {
namespace detail {

inline constexpr unsigned max_device_seed_words = 65;

template <class Family>
void check_device_family(const Family& of) {
  if (Family::seed_capacity == dynamic)
    checked_range("the number of seed words", of.seed_size(), 1, max_device_seed_words);
}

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

/// The best of the seeds so far, of which there may be none. A score of any ordered type has no
/// lowest value that could stand for none.
template <class Score>
struct best_so_far {
  best_so_far() = default;
  __host__ __device__ best_so_far(const best_seed<Score>& tried) : best(tried), has_seed(true) {}

  best_seed<Score> best{};
  bool has_seed = false;
};

template <class Score>
struct higher_so_far {
  __device__ best_so_far<Score> operator()(const best_so_far<Score>& a,
                                           const best_so_far<Score>& b) const {
    if (!a.has_seed || !b.has_seed) return a.has_seed ? a : b;
    return higher_score()(a.best, b.best);
  }
};

template <class SeedScorer, class Stored>
__global__ void score_seeds_kernel(SeedScorer score, Stored* scores) {
  const unsigned i = blockIdx.x * blockDim.x + threadIdx.x;
  if (i < score.seeds.count) scores[i] = score(i).score;
}

/// Rows in device memory, each a whole number of 16-byte units.
struct device_rows {
  const uint4* units;
  std::uint64_t row_units;
  unsigned count;
  unsigned columns;
  unsigned bits;

  /// An odd number, so that the threads of a warp read from different banks.
  __host__ __device__ unsigned staged_words() const {
    return 4 * static_cast<unsigned>(row_units) + (bits == 64 ? 2 : 1);
  }
};

inline constexpr unsigned row_threads = 64;

/// Neighbouring threads read far apart, so a block first copies its rows to shared memory, in
/// order.
template <unsigned Bits, class Scorer, class Stored>
__global__ void score_staged_rows_kernel(device_rows rows, Scorer score, Stored* scores) {
  extern __shared__ std::uint64_t kwise_staged_rows[];
  auto* const staged = reinterpret_cast<unsigned*>(kwise_staged_rows);
  const unsigned first = blockIdx.x * blockDim.x;
  const unsigned height = min(blockDim.x, rows.count - first);
  const auto row_units = static_cast<unsigned>(rows.row_units);
  const unsigned reciprocal = (1U << 24) / row_units + 1;  // exact for all that shared memory holds
  const uint4* const units = rows.units + std::uint64_t{first} * row_units;
  for (unsigned i = threadIdx.x; i < height * row_units; i += blockDim.x) {
    const uint4 unit = units[i];
    unsigned* const to = staged + 4 * i + (i * reciprocal >> 24) * (Bits == 64 ? 2 : 1);
    to[0] = unit.x, to[1] = unit.y, to[2] = unit.z, to[3] = unit.w;
  }
  __syncthreads();
  const table_row row(staged + threadIdx.x * rows.staged_words(), rows.columns, Bits);
  if (threadIdx.x < height) scores[first + threadIdx.x] = static_cast<Stored>(score(row));
}

template <class Scorer, class Stored>
__global__ void score_long_rows_kernel(device_rows rows, Scorer score, Stored* scores) {
  const unsigned i = blockIdx.x * blockDim.x + threadIdx.x;
  const table_row row(rows.units + i * rows.row_units, rows.columns, rows.bits);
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

/// Calls `reduce` as CUB wants it, on the executor's device, and copies its result to the host. The
/// result is a cudaError_t.
void reduce_on_device(
    const cuda& where, void* result, std::size_t result_bytes,
    const std::function<int(void* workspace, std::size_t& bytes, void* result)>& reduce);

}  // namespace detail

template <class Family, class Scorer>
auto try_seeds(const cuda& where, const Family& of, seed_range seeds, const Scorer& score,
               const try_options& options) {
  using types = detail::score_types<detail::score_of<Scorer, seeded_view<Family>>>;
  using stored = typename types::stored;
  using scorer = detail::seed_scorer<Family, Scorer, stored>;
  detail::check_device_family(of);
  const auto score_tile = [&](const seed_table& tile) {
    auto* const scores = static_cast<stored*>(tile.scores);
    detail::launch_scorer(detail::score_seeds_kernel<scorer, stored>, tile.seeds.count, 128, 0,
                          where.stream, scorer{of, score, tile.seeds}, scores);
    return number_view(scores, tile.seeds.count);
  };
  return detail::with_scores_as<typename types::reported>(
      detail::try_tiles(where, of, seeds, std::nullopt, score_tile, options));
}

template <class Scorer>
auto try_seeds(const cuda& where, const family& of, seed_range seeds, range positions,
               const Scorer& score, const try_options& options = {}) {
  using types = detail::score_types<detail::score_of<Scorer, table_row>>;
  using stored = typename types::stored;
  // Longer rows in shared memory would leave a multiprocessor too few warps.
  constexpr std::uint64_t longest_staged = 512;
  const auto score_tile = [&](const seed_table& tile) {
    const detail::device_rows rows{static_cast<const uint4*>(tile.values.get()), tile.pitch / 16,
                                   static_cast<unsigned>(tile.seeds.count),
                                   static_cast<unsigned>(positions.count), tile.bits};
    const bool stages = tile.pitch <= longest_staged;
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

template <class Family, class Scorer, class Seeds = range>
auto try_seeds(const cuda& where, const Family& of, const Seeds& given, const Scorer& score) {
  using score_type = decltype(score(std::declval<seeded_view<Family>>()));
  seed_range seeds = detail::seeds_in(given);
  detail::check_seed_range(of, seeds);
  detail::check_device_family(of);
  detail::best_so_far<score_type> found;
  // CUB counts in an int, and a display's watchdog ends a long launch. So parts grow from a small
  // one, for as long as they are quick.
  std::uint64_t length = 1U << 14;
  while (seeds.count != 0) {
    const std::uint64_t count = std::min(length, seeds.count);
    const auto scores = THRUST_NS_QUALIFIER::make_transform_iterator(
        THRUST_NS_QUALIFIER::counting_iterator<std::int64_t>(0),
        detail::seed_scorer<Family, Scorer, score_type>{of, score, seeds});
    const auto start = std::chrono::steady_clock::now();
    detail::reduce_on_device(
        where, &found, sizeof found, [&](void* workspace, std::size_t& bytes, void* result) {
          return CUB_NS_QUALIFIER::DeviceReduce::Reduce(
              workspace, bytes, scores, static_cast<decltype(found)*>(result),
              static_cast<int>(count), detail::higher_so_far<score_type>(), found, where.stream);
        });
    if (detail::higher_score::is_nan(found.best.score)) detail::refuse_nan(found.best.seed);
    if (length < 1U << 30 &&
        std::chrono::steady_clock::now() - start < std::chrono::milliseconds(50))
      length *= 4;
    seeds.first += count;
    seeds.count -= count;
  }
  return found.best;
}

}  // namespace kwise
