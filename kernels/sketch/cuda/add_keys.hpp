#pragma once

#include <kwise/detail/smallest_table.cuh>

#include "kernels/generate/cuda/strings.hpp"

namespace kwise::detail::gpu {

/// A kernel reports offsets that fall or leave the array as a string of this length.
inline constexpr std::uint64_t bad_string_length = ~std::uint64_t{0};

/// Strings become other keys in each sketch, because each has its own point.
struct string_source {
  readable_strings strings;
  /// These are in device memory, one for each sketch.
  const std::uint64_t* points;
  /// This is 1 for bottom sketches, and the size of a minimum sketch, whose seeds share its point.
  unsigned seeds_per_point;
  /// The kernel raises this word to the length of the longest string.
  std::uint64_t* longest;
};

/// Returns the words that `seeded_tables::hashers` must point to, for seeds of k coefficients each.
std::vector<std::uint64_t> hasher_words(unsigned k, std::span<const std::uint64_t> coefficients);

/// Queues one kernel that hashes at least one key under every seed, and offers the hashes to the
/// tables.
void add_keys(const seeded_tables& tables, key_view keys, cudaStream_t stream);
void add_keys(const seeded_tables& tables, const string_source& source, cudaStream_t stream);

}  // namespace kwise::detail::gpu
