#pragma once

#include <algorithm>
#include <kwise/detail/smallest_table.cuh>
#include <kwise/executor.hpp>

#include "kernels/generate/backend.hpp"

namespace kwise::detail {

/// Describes the tables for some sketches that differ only in their seeds. A bottom sketch has one
/// seed of `poly`, and a minimum sketch has several, each of which keeps one hash.
struct tables_job {
  unsigned k;
  /// Each seed keeps this many hashes.
  std::size_t size;
  /// No more keys than this will be added, so a large sketch needs only small tables for few keys.
  std::uint64_t most_keys;
  /// Each sketch has one point for its string hash.
  std::vector<std::uint64_t> points{};
  /// Each seed has k coefficients.
  std::vector<std::uint64_t> coefficients{};
  /// Each seed has one threshold, above which no hash can change its sketch.
  std::vector<std::uint64_t> thresholds{};
};

/// Returns the number of slots in a seed's table. The threshold halves once `size` hashes are in
/// its lower half, so at most about 2 * size are below it. Twice as many slots keep the probes
/// short.
inline unsigned slots_for(std::size_t size, std::uint64_t most_keys) {
  return static_cast<unsigned>(2 * std::min<std::uint64_t>(2 * size, most_keys));
}

/// Besides its slots, a seed takes at most this much device memory, for its hasher and its state.
inline constexpr std::size_t seed_overhead_bytes = 2560;

/// This is what the keys that were added to some tables mean for the sketches.
struct new_hashes {
  /// Each seed has a list in no order, which includes every hash that can change its sketch.
  std::vector<std::vector<std::uint64_t>> of_seed;
  /// This is the length of the longest string in bytes, or 0 for integer keys.
  std::uint64_t longest_string = 0;
};

/// These tables collect the smallest hashes of keys on a GPU, in the order of one stream.
class device_tables {
public:
  enum class lifetime {
    /// The tables serve one call, and their memory comes from the stream's pool.
    one_call,
    /// The tables are ready for any stream when they are returned, and may outlive their own.
    lasting,
  };

  /// Makes empty tables. The executor must be `cuda`, with its device fixed. Throws input_error if
  /// its stream is being captured.
  static std::unique_ptr<device_tables> on_cuda(const executor& resolved, const tables_job& job,
                                                lifetime use);

  virtual ~device_tables() = default;

  virtual const executor& where() const = 0;
  virtual seeded_tables for_kernels() const = 0;

  /// Queues one kernel, for keys that the device can read.
  virtual void launch_add(key_view keys) = 0;

  /// Queues the work for keys in any memory, in launches that are short enough for a display's
  /// watchdog. Very long work pauses now and then to heed a `stop_scope`.
  virtual void add(key_view keys) = 0;
  /// Does what `add` does for strings, whose array has this many bytes. The offsets need not have
  /// been checked: this call or `download` throws input_error for bad ones.
  virtual void add(const strings_job& strings, std::uint64_t bytes) = 0;

  /// Waits for the stream, once, and appends a list for each seed. Throws input_error if the stream
  /// is being captured.
  virtual void download(new_hashes& found) const = 0;
};

}  // namespace kwise::detail
