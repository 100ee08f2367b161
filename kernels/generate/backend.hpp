#pragma once

#include <kwise/bulk.hpp>
#include <memory>
#include <vector>

#include "kernels/generate/sign_sum.hpp"
#include "kernels/generate/table_job.hpp"
#include "kernels/runtime/views.hpp"

namespace kwise::detail {

/// Strings to be reduced to 64-bit keys. A string's key is its length plus the sum of
/// block_j * point^(j + 1) over GF(2^64), for its blocks of eight little-endian bytes.
struct strings_job {
  std::uint64_t point;
  const char* bytes;
  key_view offsets;  ///< Where each string starts, and where one after the last would start.
  unsigned gap;      ///< The number of bytes between a string and the next.

  KWISE_HOST_DEVICE std::uint64_t count() const { return offsets.size - 1; }
  KWISE_HOST_DEVICE std::uint64_t length(std::uint64_t i) const {
    return offset_at(offsets, i + 1) - offset_at(offsets, i) - gap;
  }
};

/// This stands for the size of an array of strings whose offsets are known to stay within it.
inline constexpr std::uint64_t checked_string_bytes = ~std::uint64_t{0};

/// Throws input_error for offsets that do not describe strings in an array of this many bytes.
[[noreturn]] inline void refuse_offsets(std::uint64_t bytes) {
  refuse("the offsets of the strings must rise, and end within the ", bytes, " bytes");
}

/// What each back end does for the core's bulk calls. Callers have checked every argument. The CUDA
/// back end only queues its work on the stream.
class generate_backend {
public:
  static std::unique_ptr<generate_backend> on_cpu(unsigned threads);
  static std::unique_ptr<generate_backend> on_cuda(const cuda& where);
  static std::unique_ptr<generate_backend> as_reference();

  virtual ~generate_backend() = default;

  /// Hashes the keys, and counts those past the family's end in `rejected`, which may be null.
  virtual void hash(const generator_ref& h, key_view keys, value_view values,
                    std::uint64_t* rejected) const = 0;
  virtual void table(const table_job& job) const = 0;
  /// Names the methods by which `table` can make this job, so that tests can force each of them.
  virtual std::vector<std::string_view> methods(const table_job& job) const = 0;
  virtual void add_signs(const signs_job& job) const = 0;
  virtual void add_sign_sum(const sign_sum_job& job) const = 0;
  virtual void round_stochastic(const rounding_job& job) const = 0;
  /// Writes a key for each string. With CUDA the strings may be in any memory.
  virtual void string_keys(const strings_job& job, std::uint64_t* keys) const = 0;
};

}  // namespace kwise::detail
