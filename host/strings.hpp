#pragma once

#include <functional>
#include <kwise/strings.hpp>

#include "host/dispatch.hpp"

namespace kwise::detail {

/// The longest of a job's strings, in bytes. Throws input_error if its offsets fall or pass
/// `bytes`.
std::uint64_t longest_string(const strings_job& on_host, std::uint64_t bytes);

/// The same for strings in any memory, whose arrays it checks too.
std::uint64_t longest_string(const executor& where, const string_array& strings);

/// How many strings get their keys at a time.
inline constexpr std::uint64_t string_batch = 1U << 20;

inline strings_job job_of(const string_array& strings) {
  return {0, strings.bytes.data, strings.offsets, 0};
}

/// `executor_for` the strings and one more array.
executor executor_for(const executor& where, const string_array& strings, argument other);

/// Calls `work` with the 64-bit keys of each batch of strings, which only the back end can read,
/// and with the number of strings before it.
void with_string_keys(const backend& primitives, const strings_job& strings, std::uint64_t point,
                      const std::function<void(const key_source&, std::uint64_t)>& work);

}  // namespace kwise::detail
