#pragma once

#include "kernels/generate/table_job.hpp"

namespace kwise::detail::simd {

/// A time on one thread, in clock cycles. The cost model's constants were fitted to the times of
/// random shapes, so they serve to rank methods and not to predict a time. After changing one, run
/// `scripts/benchmark methods`, which shows how far the model's choices are from the best.
using cycles = float;

/// What the estimates of several methods need to know of a job, computed once for all of them.
/// Counts that serve as factors of costs are floats.
struct job_summary {
  explicit job_summary(const table_job& given);

  /// Summarizes a table of `count` rows at the same positions.
  job_summary with_rows(std::uint64_t count) const {
    job_summary other = *this;
    other.row_count = count;
    other.rows = static_cast<float>(count);
    return other;
  }

  /// How many times as long as a XOR it takes to add two vectors of a linear family's rows.
  float addition_factor() const {
    constexpr float modular = 3;  // A modular sum adds, compares and selects.
    return radix == 2 ? 1 : modular;
  }

  /// Estimates take the number of rows from `row_count`, since `with_rows` does not change the job.
  const table_job& job;
  uint128 radix;  ///< The family's `seed_radix`, which is 0 unless its rows add as its seeds do.
  std::uint64_t row_count;
  std::size_t seed_size;
  unsigned log_lanes;  ///< A vector has 2^`log_lanes` lanes of 64 bits.
  /// The degree of a row's algebraic normal form (ANF). It is at least 1, or `dynamic` if
  /// unbounded.
  unsigned degree;

  float lanes;
  float rows;
  float columns;
  float seed_words;
  float row_vectors;  ///< The vectors that one row fills.
  float anf_size;     ///< The coefficients of a row's ANF, or 0 above `max_anf_degree`.
  cycles value;       ///< The time in which `evaluate` computes one value.
};

/// The time of one lane's product in the field of a polynomial.
cycles product_cost(const polynomial_family<>& poly, float lanes);

}  // namespace kwise::detail::simd
