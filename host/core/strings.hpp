#pragma once

#include <kwise/strings.hpp>

#include "kernels/generate/backend.hpp"

namespace kwise::detail {

/// Returns the length in bytes of the longest string of a job whose offsets the host can read.
/// Throws input_error if the offsets decrease or exceed `bytes`.
std::uint64_t longest_string(const strings_job& on_host, std::uint64_t bytes);

/// Throws input_error if the bytes or the offsets are null, misaligned or of the wrong width. It
/// reads neither.
void check_string_arrays(const string_array& strings);

/// Returns the length in bytes of the longest string of an array in any memory. Throws input_error
/// if its bytes or offsets are not valid.
std::uint64_t longest_string(const executor& where, const string_array& strings);

/// Throws input_error if the results, one for each key, overlap the keys. They may replace keys or
/// offsets of the same width, each of which is read before its result is written.
void check_results_apart(std::string_view name, value_view results, key_view keys);
void check_results_apart(std::string_view name, value_view results, const string_array& keys);

/// Strings are turned into keys this many at a time, which bounds the memory for the keys.
inline constexpr std::uint64_t string_batch = 1U << 20;

inline strings_job job_of(const string_array& strings) {
  return {0, strings.bytes.data, strings.offsets, 0};
}

/// Returns the job for the batch of up to `string_batch` strings that starts with string `first`.
inline strings_job batch_from(const strings_job& all, std::uint64_t first, std::uint64_t point) {
  const std::uint64_t count = std::min(string_batch, all.count() - first);
  return {point, all.bytes, slice(all.offsets, first, count + 1), all.gap};
}

}  // namespace kwise::detail
