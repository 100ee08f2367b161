#pragma once

#include <optional>

#include "kernels/generate/backend.hpp"
#include "kernels/generate/cuda/cost.hpp"

// The launchers behind the CUDA `generate_backend`. Each queues work on a stream of the current
// device.
namespace kwise::detail::gpu {

/// How many seeds fit within the limit of scratch memory.
inline std::uint64_t seeds_in_scratch(const family& of) {
  return divide_up(scratch_limit / sizeof(std::uint64_t), of.seed_size());
}

/// Makes a table by the method that is estimated to be fastest.
void table(const table_job& job, cudaStream_t stream);
/// The names of the methods that can make this table.
std::vector<std::string_view> methods(const table_job& job);

/// Hashes keys under any family, with a thread for each key.
void evaluate_keys(const generator_ref& h, key_view keys, value_view values,
                   std::uint64_t* rejected, cudaStream_t stream);

/// Hashes keys by the fastest kernel that there is for their family.
void hash(const generator_ref& h, key_view keys, value_view values, std::uint64_t* rejected,
          cudaStream_t stream);

void add_signs(const signs_job& job, cudaStream_t stream);
void add_sign_sum(const sign_sum_job& job, cudaStream_t stream);
void round_stochastic(const rounding_job& job, cudaStream_t stream);

void string_keys(const strings_job& job, std::uint64_t* keys, cudaStream_t stream);

}  // namespace kwise::detail::gpu
