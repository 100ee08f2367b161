#pragma once

#include <kwise/sketch.hpp>
#include <kwise/stop.hpp>

#include "host/core/dispatch.hpp"
#include "host/core/memory.hpp"
#include "host/core/strings.hpp"
#include "kernels/count_sketch/backend.hpp"

// What the distinct-count sketch and CountSketch have in common.
namespace kwise::detail {

/// Returns a seed: the point of the string hash, and then the coefficients. Without a number they
/// come from entropy.
std::vector<std::uint64_t> sketch_seed(std::optional<std::uint64_t> number, std::size_t words);

/// Whether `sketch_seed` makes this seed of some number.
bool is_from_number(std::span<const std::uint64_t> seed);

/// Calls work(first, count) on parts of the items, and heeds a stop after each.
template <class Work>
void in_stoppable_parts(std::uint64_t items, std::uint64_t length, const Work& work) {
  for (std::uint64_t first = 0; first < items; first += length) {
    work(first, std::min(length, items - first));
    throw_if_stopped();
  }
}

/// Throws input_error if one is integers and the other strings.
void check_key_type(key_type held, key_type given);

/// The probability of failure that goes with a confidence.
double failure_of(double confidence);

/// Weights are scaled and summed this many at a time, which bounds a launch and leaves each weight
/// at least 34 bits.
inline constexpr std::uint64_t weights_a_batch = 1U << 28;

/// The keys of a bulk call: listed integers, consecutive ones, or strings. The constructors throw
/// input_error for bad ones.
struct bulk_keys {
  explicit bulk_keys(key_view listed) : integers{listed, 0, listed.size} {
    check_keys("keys", listed);
  }
  explicit bulk_keys(range dense) : integers{{}, dense.first, dense.count} {
    if (dense.count != 0 && dense.count - 1 > ~dense.first)
      refuse(dense.count, " keys from ", dense.first, " run past the last key, 2^64 - 1");
  }
  bulk_keys(const strings_job& checked, std::uint64_t longest_bytes)
      : type(key_type::string), strings(checked), longest(longest_bytes) {}
  bulk_keys(const executor& where, const string_array& given)
      : bulk_keys(job_of(given), longest_string(where, given)) {}

  std::uint64_t count() const {
    return strings.offsets.size == 0 ? integers.count : strings.count();
  }
  std::uint64_t batch_size() const {
    return type == key_type::string ? string_batch : weights_a_batch;
  }

  /// Where a call on these keys and one more array runs.
  executor place(const executor& where, argument other) const {
    return executor_for(where, {{"keys", integers.listed.data},
                                {"bytes", strings.bytes, true},
                                {"offsets", strings.offsets.data, true},
                                other});
  }

  /// Calls work(batch, keys before it). Strings become 64-bit keys that only the back end can read.
  template <class Work>
  void for_each_batch(const executor& resolved, std::uint64_t point, const Work& work) const {
    const std::uint64_t most = std::min(batch_size(), count());
    const bool has_strings = type == key_type::string;
    const auto keys = has_strings ? allocate_scratch(resolved, 8 * most) : nullptr;
    const auto generator = has_strings ? backend_for<generate_backend>(resolved) : nullptr;
    for (std::uint64_t done = 0; done < count(); done += most) {
      const std::uint64_t size = std::min(most, count() - done);
      if (has_strings) {
        generator->string_keys(batch_from(strings, done, point),
                               static_cast<std::uint64_t*>(keys.get()));
        work(key_source{{keys.get(), size, 64}, 0, size}, done);
      } else {
        work(slice(integers, done, size), done);
      }
    }
  }

  key_type type = key_type::integer;
  key_source integers{};
  strings_job strings{};
  std::uint64_t longest = 0;  ///< the number of bytes in the longest string
};

}  // namespace kwise::detail
