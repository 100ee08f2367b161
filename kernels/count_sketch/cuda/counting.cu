// CountSketch on CUDA. A block adds a tile of keys to one row. It counts in shared memory if the
// row fits there, and otherwise directly in global memory.
#include <bit>
#include <cub/warp/warp_reduce.cuh>

#include "kernels/count_sketch/cuda/primitives.hpp"
#include "kernels/generate/cuda/hashers.cuh"

namespace kwise::detail::gpu {
namespace {

/// These counters and a hasher's table fill the 48 KiB of shared memory that every GPU has.
constexpr unsigned shared_words = 5760;
/// A dense tile has consecutive keys. The low `thread_bits` of a key choose its thread, and each
/// thread walks through up to 2^step_bits keys.
constexpr unsigned thread_bits = 8;
constexpr unsigned step_bits = 7;
constexpr unsigned tile_bits = thread_bits + step_bits;

/// A generous estimate of the instructions for one key in one row, which bounds the time of a
/// launch.
constexpr double instructions_per_key = 300;

/// Block b adds tile b / rows, of `block_keys` keys, to row b % rows.
struct count_launch {
  std::uint64_t* sums;
  std::uint32_t width;
  unsigned rows;
  unsigned block_keys;
  key_source keys;
};

/// Reads the weight of key i for the projection of a vector, whose weights may have any format and
/// be shared by `nonzeros` keys. A batch has fewer than 2^32 keys.
template <class Real>
struct shared_limbs {
  static constexpr unsigned limbs = sizeof(Real) / 4;
  __device__ void operator()(std::uint64_t i, std::int64_t (&parts)[limbs]) const {
    format.split(real_at<Real>(weights, static_cast<unsigned>(i) / nonzeros, weight_format), parts);
  }

  const void* weights;
  real_format weight_format;
  unsigned nonzeros;
  std::uint32_t block_width;
  fixed_point format;
};

/// Returns the counter of key i, which has this hash.
template <class Limbs>
__device__ std::uint32_t counter_for(const Limbs&, std::uint32_t width, std::uint64_t,
                                     std::uint64_t hash) {
  return static_cast<std::uint32_t>(__umul64hi(hash & ~std::uint64_t{1}, width));
}
template <class Real>
__device__ std::uint32_t counter_for(const shared_limbs<Real>& shared, std::uint32_t,
                                     std::uint64_t i, std::uint64_t hash) {
  return static_cast<unsigned>(i) % shared.nonzeros * shared.block_width +
         counter_of(hash, shared.block_width);
}

/// Calls work(add), where add(i, hash, limbs) counts the weight of key i. The whole block must call
/// this.
template <bool InShared, class Limbs, class Work>
__device__ __forceinline__ void with_counters(const count_launch& job, const Limbs& limbs_of,
                                              const Work& work) {
  __shared__ std::uint64_t shared_sums[InShared ? shared_words : 1];
  const unsigned words = job.width * Limbs::limbs;
  std::uint64_t* const global_sums = job.sums + std::uint64_t{blockIdx.x % job.rows} * words;
  if constexpr (InShared) {
    for (unsigned i = threadIdx.x; i < words; i += block_threads) shared_sums[i] = 0;
    __syncthreads();
  }
  work([&](std::uint64_t i, std::uint64_t hash, const std::int64_t(&parts)[Limbs::limbs]) {
    std::uint64_t* const counter = (InShared ? shared_sums : global_sums) +
                                   counter_for(limbs_of, job.width, i, hash) * Limbs::limbs;
#pragma unroll
    for (unsigned limb = 0; limb < Limbs::limbs; ++limb) {
      const auto term = static_cast<std::uint64_t>((hash & 1) != 0 ? -parts[limb] : parts[limb]);
      if constexpr (InShared) {
        add_in_shared(counter + limb, term);
      } else {
        atomic_add(counter + limb, term);
      }
    }
  });
  if constexpr (InShared) {
    __syncthreads();
    std::uint64_t* to = global_sums + threadIdx.x;
    for (const std::uint64_t* sum = shared_sums + threadIdx.x; sum < shared_sums + words;
         sum += block_threads, to += block_threads)
      atomic_add(to, *sum);
  }
}

template <bool InShared, class Limbs>
__global__ void __launch_bounds__(block_threads)
    count_listed(count_launch job, Limbs limbs_of, const cubic_hasher<64>* hashers) {
  const std::uint64_t first = std::uint64_t{blockIdx.x / job.rows} * job.block_keys;
  const std::uint64_t end = min(first + job.block_keys, job.keys.count);
  with_hasher(hashers[blockIdx.x % job.rows], [&](const cubic_hasher<64>& h) {
    with_counters<InShared>(job, limbs_of, [&](const auto& add) {
#pragma unroll 1
      for (std::uint64_t i = first + threadIdx.x; i < end; i += block_threads) {
        std::int64_t weight[Limbs::limbs];
        limbs_of(i, weight);
        add(i, h(key_at(job.keys.listed, i)), weight);
      }
    });
  });
}

/// Returns the coefficients up to `Degree` of the ANF of h, in the step bits of one thread's keys.
template <unsigned Degree, class Hash>
auto anf_in_steps(const Hash& h, unsigned thread) {
  std::array<std::uint64_t, sets_below(step_bits, Degree + 1)> words{};
  std::uint64_t set = 0;
  for (std::uint64_t& word : words) {
    word = h(thread | set << thread_bits);
    set = next_set(step_bits, set);
  }
  anf<std::uint64_t, Degree>::over(words.data(), step_bits).interpolate(step_bits);
  return words;
}

/// A cubic h over GF(2^64) has degree 2 in the bits of the key, so h(X ^ x) ^ h(x) is affine in x.
/// The algebraic normal form (ANF) of the tile at X therefore differs from that of the tile at 0
/// only in its constant and linear coefficients. The host prepares the tile at 0 for each row.
struct tile_at_zero {
  explicit tile_at_zero(const std::uint64_t* words) {
    std::copy_n(words, row_seed_size, seed);
    const auto h = [&](std::uint64_t key) { return horner(gf2<64>(), seed, row_seed_size, key); };
    for (unsigned bit = 0; bit <= tile_bits; ++bit)
      at_bits[bit] = h(1U << bit & low_mask(tile_bits));
    for (unsigned thread = 0; thread < block_threads; ++thread) {
      const auto lower = anf_in_steps<1>(h, thread);
      for (unsigned j = 0; j < lower.size(); ++j) starts[j][thread] = lower[j];
    }
    const auto whole = anf_in_steps<2>(h, 0);
    std::copy(whole.begin() + sets_below(step_bits, 2), whole.end(), leading_coefficients);
  }

  std::uint64_t seed[row_seed_size];
  /// The hash of 2^bit for each bit of a tile, and last the hash of 0.
  std::uint64_t at_bits[tile_bits + 1];
  /// The constant and the linear coefficients of each thread's ANF in its step bits.
  std::uint64_t starts[1 + step_bits][block_threads];
  /// The quadratic coefficients, which all threads and all tiles share.
  std::uint64_t leading_coefficients[choose(step_bits, 2)];
};

template <bool InShared, class Limbs>
__global__ void __launch_bounds__(block_threads)
    count_dense(count_launch job, Limbs limbs_of, const tile_at_zero* tiles) {
  __shared__ std::uint64_t differences[tile_bits + 1];
  const tile_at_zero& tile = tiles[blockIdx.x % job.rows];
  const std::uint64_t base = (job.keys.first & ~std::uint64_t{job.block_keys - 1}) +
                             std::uint64_t{blockIdx.x / job.rows} * job.block_keys;
  // The block finds h(base ^ x) ^ h(x) at x = 0 and at each single bit, which fixes it everywhere.
  if (const unsigned bit = threadIdx.x; bit <= tile_bits)
    differences[bit] =
        horner(gf2<64>(), tile.seed, row_seed_size, base ^ (1U << bit & low_mask(tile_bits))) ^
        tile.at_bits[bit];
  __syncthreads();
  // Each thread adds that affine function to its ANF.
  std::uint64_t lower[1 + step_bits] = {tile.starts[0][threadIdx.x] ^ differences[tile_bits]};
#pragma unroll
  for (unsigned bit = 0; bit < thread_bits; ++bit)
    lower[0] ^= (threadIdx.x >> bit & 1) != 0 ? differences[bit] ^ differences[tile_bits] : 0;
#pragma unroll
  for (unsigned j = 0; j < step_bits; ++j)
    lower[1 + j] =
        tile.starts[1 + j][threadIdx.x] ^ differences[thread_bits + j] ^ differences[tile_bits];
  const fixed_anf<std::uint64_t, 2, step_bits> anf{lower, tile.leading_coefficients};
  with_counters<InShared>(job, limbs_of, [&](const auto& add) {
    // The index of a key before the first wraps around, and so lies past the last.
    std::uint64_t index = base - job.keys.first + threadIdx.x;
#pragma unroll 1
    for (unsigned point = 0; point < job.block_keys / block_threads; point += leaf_size) {
      // A leaf is the keys of one unrolled stretch of the walk. No load may be moved past an
      // atomic, so all their weights are loaded before any is added.
      std::int64_t weights[leaf_size][Limbs::limbs];
#pragma unroll
      for (unsigned j = 0; j < leaf_size; ++j)
        limbs_of(min(index + j * block_threads, job.keys.count - 1), weights[j]);
      unsigned taken = 0;
      auto take = [&](std::uint64_t hash) {
        if (index < job.keys.count) add(index, hash, weights[taken]);
        ++taken;
        index += block_threads;
      };
      anf.expand_leaf<leaf_variables>(take);
      anf.advance<leaf_variables>(point);
    }
  });
}

/// Raises `largest` to the warp's largest word. The whole warp must call this.
template <class Word>
__device__ __forceinline__ void keep_largest(Word own, std::uint64_t* largest) {
  using warp = cub::WarpReduce<Word>;
  __shared__ typename warp::TempStorage buffer[block_threads / 32];
  own = warp(buffer[threadIdx.x / 32]).Reduce(own, [](Word a, Word b) { return max(a, b); });
  if (threadIdx.x % 32 == 0) atomicMax(reinterpret_cast<unsigned long long*>(largest), own);
}

/// A thread of `find_largest` starts this many loads before it waits for the first.
constexpr unsigned loads_in_flight = 8;

/// Finds the largest magnitude among reals, given as their bits. Shifting left drops
/// the sign.
template <class Word>
__global__ void __launch_bounds__(block_threads)
    find_largest(const Word* words, std::uint64_t count, unsigned block_words,
                 std::uint64_t* largest) {
  const std::uint64_t first = std::uint64_t{blockIdx.x} * block_words;
  const Word* next = words + first + threadIdx.x;
  const Word* const end = words + min(first + block_words, count);
  using wide = decltype(Word{} + 0U);  // A GPU has no registers of 16 bits.
  wide found = 0;
#pragma unroll 1
  for (; next + (loads_in_flight - 1) * block_threads < end;
       next += loads_in_flight * block_threads) {
#pragma unroll
    for (unsigned i = 0; i < loads_in_flight; ++i)
      found = max(found, wide{static_cast<Word>(next[i * block_threads] << 1)});
  }
  for (; next < end; next += block_threads) found = max(found, wide{static_cast<Word>(*next << 1)});
  keep_largest(found >> 1, largest);
}

/// The OR of magnitudes has the same leading bit as the largest of them, and only that bit matters.
__global__ void __launch_bounds__(block_threads)
    find_largest_integer(number_view numbers, std::uint64_t* largest) {
  std::uint64_t found = 0;
  for (std::uint64_t i = thread_index(); i < numbers.size; i += grid_threads())
    found |= size_at(numbers, i);
  keep_largest(found, largest);
}

/// Estimates one key in each thread. It replaces each row's hash by the signed counter, and finds
/// the median by counting ranks, so that no thread needs an array of its own.
__global__ void __launch_bounds__(block_threads)
    read_counters(std::uint64_t* hashes, unsigned rows, number_view counters, std::uint32_t width,
                  real_view estimates) {
  const std::uint64_t count = estimates.size;
  for (std::uint64_t i = thread_index(); i < count; i += grid_threads()) {
    for (std::uint64_t row = 0; row < rows; ++row) {
      std::uint64_t& word = hashes[row * count + i];
      const double counter = counter_at(counters, row * width + counter_of(word, width));
      word = static_cast<std::uint64_t>(__double_as_longlong(counter)) ^ word << 63;
    }
    const auto value = [&](unsigned row) {
      return __longlong_as_double(static_cast<long long>(hashes[row * count + i]));
    };
    double lower = 0;
    double upper = 0;
    for (unsigned row = 0; row < rows; ++row) {
      const double own = value(row);
      unsigned rank = 0;
      for (unsigned other = 0; other < rows; ++other)
        rank += value(other) < own || (value(other) == own && other < row) ? 1 : 0;
      if (rank == (rows - 1) / 2) lower = own;
      if (rank == rows / 2) upper = own;
    }
    store_median(lower, upper, estimates, i);
  }
}

/// Builds a `Table` from each row's seed, and uploads them.
template <class Table>
scratch<Table> tables_of(std::span<const std::uint64_t> seeds, cudaStream_t stream) {
  std::vector<Table> tables;
  for (std::size_t i = 0; i < seeds.size(); i += row_seed_size) tables.emplace_back(&seeds[i]);
  return uploaded(tables, stream);
}

/// Does what `with_limbs` does for consecutive keys, which may be those of a projection.
template <class Work>
void with_dense_limbs(const count_job& job, const Work& work) {
  const bool has_short_reals =
      job.weights.kind == number_view::type::real && job.weights.bits == 16;
  if (job.nonzeros == 1 && !has_short_reals) return with_limbs(job, work);
  const auto with_real = [&]<class Real>(Real) {
    work(shared_limbs<Real>{job.weights.data, job.weight_format(), job.nonzeros,
                            job.width / job.nonzeros, job.format});
  };
  job.weights.bits == 64 ? with_real(double{}) : with_real(float{});
}

class cuda_counting final : public count_sketch_backend {
public:
  explicit cuda_counting(const cuda& where) : where_(where) {}

  std::uint64_t largest_size(number_view numbers) const override {
    const device_scope scope(where_);
    const scratch<std::uint64_t> largest(1, where_.stream);
    clear(largest.get(), 1, where_.stream);
    const auto run = [&]<class Word>(Word) {
      const unsigned length =
          loads_in_flight * keys_in_block(find_largest<Word>, numbers.size / loads_in_flight);
      launch("sizing weights", find_largest<Word>,
             static_cast<unsigned>(divide_up(numbers.size, length)), where_.stream,
             static_cast<const Word*>(numbers.data), numbers.size, length, largest.get());
    };
    if (numbers.kind == number_view::type::real) {
      numbers.bits == 16   ? run(std::uint16_t{})
      : numbers.bits == 32 ? run(std::uint32_t{})
                           : run(std::uint64_t{});
    } else {
      const unsigned length = keys_in_block(find_largest_integer, numbers.size);
      launch("sizing weights", find_largest_integer,
             blocks_for(numbers.size / length * block_threads), where_.stream, numbers,
             largest.get());
    }
    std::uint64_t found = 0;
    copy_and_wait(where_, largest.get(), sizeof found, &found);
    return found;
  }

  void count(const count_job& job) const override {
    const device_scope scope(where_);
    const std::uint64_t words = std::uint64_t{job.width} * job.format.limbs;
    const bool is_dense = job.keys.listed.data == nullptr;
    // Long tiles repay their start, but each multiprocessor needs about two to be busy.
    const std::uint64_t least_blocks = std::bit_floor(2 * multiprocessors());
    const auto block_keys = static_cast<unsigned>(
        std::clamp<std::uint64_t>(std::bit_floor(job.keys.count * job.rows() / least_blocks),
                                  leaf_size * block_threads, 1U << tile_bits));
    const bool in_shared = words <= std::min(shared_words, block_keys);
    const std::uint64_t tiles =
        divide_up(job.keys.count + (is_dense ? job.keys.first % block_keys : 0), block_keys);
    // A launch takes as many rows as the limits on its time and its memory allow.
    const auto launch_rows = static_cast<std::size_t>(std::clamp<double>(
        std::min(
            most_launch_instructions / instructions_per_key / static_cast<double>(job.keys.count),
            static_cast<double>(scratch_limit / 8 / words)),
        1, most_sketch_rows));
    for (std::size_t row = 0; row < job.rows(); row += launch_rows) {
      const auto rows = static_cast<unsigned>(std::min(launch_rows, job.rows() - row));
      const auto seeds = job.seeds.subspan(row * row_seed_size, rows * row_seed_size);
      const scratch<std::uint64_t> sums(rows * words, where_.stream);
      clear(sums.get(), rows * words, where_.stream);
      const count_launch part{sums.get(), job.width, rows, block_keys, job.keys};
      const auto blocks = static_cast<unsigned>(tiles * rows);
      const auto run_dense = [&]<class Limbs>(const Limbs& limbs_of) {
        launch("counting", in_shared ? count_dense<true, Limbs> : count_dense<false, Limbs>, blocks,
               where_.stream, part, limbs_of, tables_of<tile_at_zero>(seeds, where_.stream).get());
      };
      const auto run_listed = [&]<class Limbs>(const Limbs& limbs_of) {
        launch("counting", in_shared ? count_listed<true, Limbs> : count_listed<false, Limbs>,
               blocks, where_.stream, part, limbs_of,
               tables_of<cubic_hasher<64>>(seeds, where_.stream).get());
      };
      is_dense ? with_dense_limbs(job, run_dense) : with_limbs(job, run_listed);
      copy_and_wait(where_, sums.get(), 8 * rows * words, job.sums + row * words);
    }
  }

  void estimate(const estimate_job& job) const override {
    const device_scope scope(where_);
    const auto hasher = generate_backend::on_cuda(where_);
    number_view counters = job.counters;
    const scratch<char> device_counters = uploaded(
        std::span(static_cast<const char*>(counters.data), 8 * counters.size), where_.stream);
    counters.data = device_counters.get();
    const std::uint64_t length = std::min(job.keys.count, scratch_limit / 8 / job.rows());
    const scratch<std::uint64_t> hashes(length * job.rows(), where_.stream);
    for (std::uint64_t done = 0; done < job.keys.count; done += length) {
      const key_source keys = slice(job.keys, done, std::min(length, job.keys.count - done));
      for (std::size_t row = 0; row < job.rows(); ++row)
        hash_row(*hasher, &job.seeds[row * row_seed_size], keys, hashes.get() + row * keys.count);
      launch("reading counters", read_counters, blocks_for(keys.count), where_.stream, hashes.get(),
             static_cast<unsigned>(job.rows()), counters, job.width,
             slice(job.estimates, done, keys.count));
    }
    wait(where_.stream);
  }

  void project(const projection_job& job) const override { gpu::project(job, where_); }
  bool project_sparse(const sparse_job& job) const override {
    return gpu::project_sparse(job, where_);
  }
  void divide(const division_job& job) const override { gpu::divide(job, where_); }

private:
  cuda where_;
};

}  // namespace
}  // namespace kwise::detail::gpu

namespace kwise::detail {

std::unique_ptr<count_sketch_backend> count_sketch_backend::on_cuda(const cuda& where) {
  gpu::refuse_capture(where);
  return std::make_unique<gpu::cuda_counting>(where);
}

}  // namespace kwise::detail
