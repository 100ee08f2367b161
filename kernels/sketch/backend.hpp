#pragma once

#include <kwise/executor.hpp>

#include "kernels/runtime/views.hpp"

namespace kwise::detail {

/// Updates distinct-count sketches under several seeds of `poly` over GF(2^64). `kept` has a sorted
/// list of at most `size` distinct hashes for each seed.
struct smallest_job {
  unsigned k;
  std::span<const std::uint64_t> seeds;
  std::size_t size;
  std::span<std::vector<std::uint64_t>> kept;
};

/// What the CPU and the reference do for distinct counts. Their calls have finished when they
/// return. A GPU keeps its hashes between calls, and so has `device_tables` instead.
class sketch_backend {
public:
  static std::unique_ptr<sketch_backend> on_cpu(unsigned threads);
  static std::unique_ptr<sketch_backend> as_reference();

  virtual ~sketch_backend() = default;

  /// Hashes the keys under each seed, and merges the hashes into that seed's list.
  virtual void keep_smallest(const smallest_job& job, key_view keys) const = 0;
};

}  // namespace kwise::detail
