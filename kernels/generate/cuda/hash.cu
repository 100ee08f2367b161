// Hashes keys under the most used families, with kernels that are compiled for their fields. Every
// other family goes to `evaluate_keys`.
#include "kernels/generate/cuda/hashers.cuh"
#include "kernels/generate/cuda/table_methods.hpp"

namespace kwise::detail::gpu {
namespace {

struct multiply_shift_hasher {
  static constexpr bool is_table = false;
  static constexpr unsigned key_bits = 0;

  __device__ __forceinline__ std::uint64_t operator()(std::uint64_t key) const {
    return (a * key + b) >> shift & max;
  }

  std::uint64_t a;
  std::uint64_t b;
  std::uint64_t max;
  unsigned shift;
};

struct mixed_hasher : cubic_hasher<64> {
  using cubic_hasher::cubic_hasher;

  __device__ __forceinline__ std::uint64_t operator()(std::uint64_t key) const {
    return mix(cubic_hasher::operator()(key));
  }
};

struct hash_job {
  key_view keys;
  value_view values;
  std::uint64_t last_key;
  std::uint64_t* rejected;
  unsigned block_keys = 0;  ///< How many consecutive keys a block takes.
};

template <class Key, class Value, class Hasher>
__device__ __forceinline__ void hash_block(const Hasher& h, const hash_job& job) {
  const std::uint64_t first = std::uint64_t{blockIdx.x} * job.block_keys;
  const Key* const keys = static_cast<const Key*>(job.keys.data) + first;
  Value* const values = static_cast<Value*>(job.values.data) + first;
  const auto count =
      static_cast<unsigned>(min(std::uint64_t{job.block_keys}, job.keys.size - first));
  const auto hash_all = [&](auto is_valid) {
    const Key* key = keys + threadIdx.x;
    Value* value = values + threadIdx.x;
#pragma unroll 1
    for (; key < keys + count; key += block_threads, value += block_threads) {
      const auto position = static_cast<std::uint64_t>(*key);
      if (is_valid(position)) {
        *value = static_cast<Value>(h(position));
      } else {
        reject_key(job.rejected);
        *value = 0;
      }
    }
  };
  // Keys that are too narrow to pass the end need no check.
  if constexpr (Hasher::key_bits >= 8 * sizeof(Key) && std::is_unsigned_v<Key>) {
    hash_all([](std::uint64_t) { return true; });
  } else {
    hash_all([&](std::uint64_t position) { return position <= job.last_key; });
  }
}

template <class Hasher, class Key>
__global__ void __launch_bounds__(block_threads)
    hash_keys(const __grid_constant__ Hasher given, hash_job job) {
  with_hasher(given, [&](const Hasher& h) {
    if (job.values.bits == 64) return hash_block<Key, std::uint64_t>(h, job);
    hash_block<Key, std::uint32_t>(h, job);
  });
}

template <class Hasher>
void launch_hasher(const Hasher& h, hash_job job, cudaStream_t stream) {
  const auto kernel = job.keys.bits == 64  ? hash_keys<Hasher, std::uint64_t>
                      : job.keys.is_signed ? hash_keys<Hasher, std::int32_t>
                                           : hash_keys<Hasher, std::uint32_t>;
  job.block_keys = keys_in_block(kernel, job.keys.size);
  launch("hashing", kernel, static_cast<unsigned>(divide_up(job.keys.size, job.block_keys)), stream,
         h, job);
}

/// Launches the kernel that is compiled for this family and these types, or else `evaluate_keys`.
void hash_part(const generator_ref& h, const hash_job& job, cudaStream_t stream) {
  constexpr std::size_t most_seed_words = 4;
  const family& of = h.family;
  const std::size_t k = of.seed_size();
  const auto evaluate = [&] { evaluate_keys(h, job.keys, job.values, job.rejected, stream); };
  if (job.keys.bits < 32 || job.values.bits < 32 || k > most_seed_words) return evaluate();
  // A smaller k is a cubic whose higher coefficients are 0.
  std::uint64_t seed[most_seed_words] = {};
  std::copy_n(h.seed, k, seed);
  const auto run = [&](const auto& hasher) { launch_hasher(hasher, job, stream); };
  if (is_polynomial_over<gf2<64>>(of))
    return k <= 2 ? run(horner_hasher<gf2<64>, 2>(seed)) : run(cubic_hasher<64>(seed));
  if (unmixed(of)) return run(mixed_hasher(seed));
  if (is_polynomial_over<gf2<32>>(of)) return run(cubic_hasher<32>(seed));
  if (is_polynomial_over<zq<mersenne61>>(of)) return run(horner_hasher<zq<mersenne61>, 4>(seed));
  if (is_polynomial_over<zq<mersenne31>>(of)) return run(horner_hasher<zq<mersenne31>, 4>(seed));
  // Only a `multiply-shift` that computes in 64 bits has a seed of two words.
  if (of.get_if<multiply_shift_family<>>() == nullptr || k != 2) return evaluate();
  run(multiply_shift_hasher{seed[0], seed[1], of.max_value(), bit_width(of.last_position()) - 1});
}

}  // namespace

void hash(const generator_ref& h, key_view keys, value_view values, std::uint64_t* rejected,
          cudaStream_t stream) {
  // Launches are cut at a multiple of this, which is a whole number of bytes for packed values.
  constexpr std::uint64_t least_keys = 1024;
  const auto most_keys =
      static_cast<std::uint64_t>(most_launch_instructions / value_instructions(h.family));
  const std::uint64_t longest = divide_up(most_keys, least_keys) * least_keys;
  for (std::uint64_t done = 0; done < keys.size; done += longest) {
    const std::uint64_t count = std::min(longest, keys.size - done);
    const hash_job job{slice(keys, done, count), slice(values, done, count),
                       h.family.last_position(), rejected};
    hash_part(h, job, stream);
  }
}

}  // namespace kwise::detail::gpu
