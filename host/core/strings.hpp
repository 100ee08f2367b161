#pragma once

#include <kwise/strings.hpp>

#include "kernels/generate/backend.hpp"

namespace kwise::detail {

/// The longest of a job's strings, in bytes. Throws input_error if its offsets fall or pass
/// `bytes`.
std::uint64_t longest_string(const strings_job& on_host, std::uint64_t bytes);

/// The same for strings in any memory, whose arrays it checks too.
std::uint64_t longest_string(const executor& where, const string_array& strings);

/// Throws input_error if the results, one for each key, overlap the keys. They may replace keys or
/// offsets of the same width, each of which is read before its result is written.
void check_results_apart(std::string_view name, value_view results, key_view keys);
void check_results_apart(std::string_view name, value_view results, const string_array& keys);

/// How many strings get their keys at a time.
inline constexpr std::uint64_t string_batch = 1U << 20;

inline strings_job job_of(const string_array& strings) {
  return {0, strings.bytes.data, strings.offsets, 0};
}

/// The batch that starts with string `first`.
inline strings_job batch_from(const strings_job& all, std::uint64_t first, std::uint64_t point) {
  const std::uint64_t count = std::min(string_batch, all.count() - first);
  return {point, all.bytes, slice(all.offsets, first, count + 1), all.gap};
}

}  // namespace kwise::detail
