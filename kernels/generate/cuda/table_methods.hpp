#pragma once

#include "kernels/generate/cuda/primitives.hpp"

// The methods of making a table of seeds by positions. Each has a source file of its name.
namespace kwise::detail::gpu {

struct table_method {
  std::string_view name;
  /// Whether the method can make this table at all.
  bool (*applies)(const table_job&);
  /// What the method would cost for a job to which it applies. The estimate reads no seeds.
  cost (*estimate)(const table_job&);
  void (*make)(const table_job&, cudaStream_t);
};

extern const table_method evaluate_method;
extern const table_method differences_method;
extern const table_method walk_method;
extern const table_method runs_method;
extern const table_method digits_method;
extern const table_method fft_method;

struct table_choice {
  const table_method* method;
  cost estimate;
};

/// The method that the job names, if it applies, and otherwise the one with the shortest estimate.
table_choice choose_method(const table_job& job);

/// The bytes that any method must move: the table, and the seeds if they are given.
inline double bytes_moved(const table_job& job) {
  const std::uint64_t seed_bytes = job.seeds != nullptr ? 8 * job.of.seed_size() : 0;
  return static_cast<double>(job.rows.count) * static_cast<double>(job.row_bytes() + seed_bytes);
}

/// An estimate assumes this occupancy, since it is made before a kernel is chosen.
inline constexpr unsigned typical_resident_blocks = 2;

/// The instructions that a thread takes to read or compute one word of a seed.
inline constexpr double seed_word_instructions = 20;

/// The instructions that a thread takes to compute one value from its seed and position.
double value_instructions(const family& of);

}  // namespace kwise::detail::gpu
