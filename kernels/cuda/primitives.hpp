#pragma once

#include <optional>

#include "kernels/cuda/cost.hpp"

// The launchers. Each queues work on a stream of the current device.
namespace kwise::detail::gpu {

/// Copies words to the device. They have been read on return, also while a graph is captured.
scratch<std::uint64_t> upload(std::span<const std::uint64_t> words, cudaStream_t stream);

/// The most scratch memory that one step of a bulk call takes.
inline constexpr std::uint64_t scratch_limit = 64U << 20;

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

void hash(const generator_ref& h, key_view keys, value_view values, std::uint64_t* rejected,
          cudaStream_t stream);

void add_signs(const signs_job& job, cudaStream_t stream);
void round_stochastic(const rounding_job& job, cudaStream_t stream);

std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query, const cuda& where);
void tally(const tally_job& job, findings& found, const cuda& where);
void keep_smallest(const smallest_job& job, key_view keys, cudaStream_t stream);

/// Sorts by the lowest `bits` bits.
void sort_words(const std::uint64_t* words, std::uint64_t* sorted, int count, int bits,
                cudaStream_t stream);

std::unique_ptr<count_primitives> open_counting(const cuda& where);
void project(const projection_job& job, const cuda& where);
bool project_sparse(const sparse_job& job, const cuda& where);

bool multiply_pairs(const cuda& where, std::span<wide> pairs);
void string_keys(const strings_job& job, std::uint64_t* keys, cudaStream_t stream);
std::unique_ptr<annealer> open_annealer(const anneal_graph& graph, const cuda& where);

}  // namespace kwise::detail::gpu
