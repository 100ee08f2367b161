#pragma once

#include <kwise/detail/anf.hpp>

#include "kernels/generate/cpu/capabilities.hpp"
#include "kernels/generate/cpu/job_summary.hpp"
#include "kernels/generate/cpu/primitives.hpp"

// The methods of making a table on one thread. Each has a source file of its name, which ends with
// its `table_method`. To add one, write that file and add the method to the lists in methods.cpp.
namespace kwise::detail::simd {

struct table_method {
  std::string_view name;
  /// Whether the method can make this table at all.
  bool (*applies)(const job_summary&);
  /// What the method would cost for a job to which it applies.
  cycles (*cost)(const job_summary&);
  void (*make)(const table_job&);
  /// With fewer rows the method cannot repay even its estimate, so it runs only if a job names it.
  std::uint64_t least_rows = 1;
  /// Whether `make` takes the rows' numbers. Otherwise their seeds are listed for it.
  bool takes_seed_numbers = false;
};

// These methods make each row from its own seed.
extern const table_method evaluate_method;
extern const table_method walk_method;
extern const table_method lanes_method;
extern const table_method differences_method;
extern const table_method fft_method;

// These methods need a family that is linear in its seed. They make a few rows, the basis, by one
// of the methods above, and every row of the table is a sum of basis rows.
extern const table_method digits_method;
extern const table_method steps_method;

/// Seeds are listed in batches of about this many words, which stay in cache.
inline constexpr std::uint64_t seed_batch_words = 1U << 16;

struct table_choice {
  const table_method* method;
  cycles cost;
};

/// Every method that applies to the job, with its cost.
std::vector<table_choice> applicable_methods(const table_job& job);

/// The method that the cost model chooses, whichever one the job names.
table_choice cheapest_method(const table_job& job);

/// Makes the table by the method that the job names, if it applies, or else by the cheapest.
void make_rows(const table_job& job);

/// Makes a table whose seeds are listed, by the cheapest method that needs no basis itself.
void make_basis_rows(const table_job& job);

/// What `make_basis_rows` would cost for this many rows at the job's positions.
cycles basis_cost(const job_summary& summary, std::uint64_t rows);

/// Makes a table whose values are then mixed or turned into reals, in tiles that stay in cache.
void make_finished_rows(const table_job& job);

}  // namespace kwise::detail::simd
