#pragma once

#include "kernels/cuda/runtime.hpp"
#include "kernels/walk_plan.hpp"

// The launchers. Each queues work on a stream of the current device.
namespace kwise::detail::gpu {

/// Copies seed words to the device as kernel arguments, because a copy from pageable memory may
/// wait for the stream.
scratch<std::uint64_t> upload_words(std::span<const std::uint64_t> words, cudaStream_t stream);

/// Where an evaluation takes its positions from.
struct position_source {
  range positions;
  key_view keys{nullptr, 0, 64};  ///< replaces the range's positions, if given
  std::uint64_t last_key = ~std::uint64_t{0};
  std::uint64_t* rejected = nullptr;
};

/// Evaluates each of `rows` seeds in device memory at each position.
void evaluate(const family& of, const std::uint64_t* seeds, std::uint64_t rows,
              const position_source& source, value_view values, cudaStream_t stream);

/// Hashes with the seed in registers and 16-byte loads, if there is such a kernel for the
/// arguments.
bool try_hash_pairs(const generator_ref& h, key_view keys, value_view values, cudaStream_t stream);

inline constexpr unsigned unit_bytes = 16;

bool walk_pays(boolean_form form, value_view values);
/// The values must be whole, aligned units. The seed is in device memory.
void walk(const family& of, const std::uint64_t* seed, const walk_plan& plan, value_view values,
          cudaStream_t stream);

std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query, const cuda& where);
void keep_smallest(const smallest_job& job, key_view keys, cudaStream_t stream);

void string_keys(const strings_job& job, std::uint64_t* keys, cudaStream_t stream);
std::unique_ptr<annealer> open_annealer(const anneal_graph& graph, const cuda& where);

}  // namespace kwise::detail::gpu
