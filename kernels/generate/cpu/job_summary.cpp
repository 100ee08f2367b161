#include "kernels/generate/cpu/job_summary.hpp"

#include <kwise/detail/anf.hpp>

#include "kernels/generate/cpu/primitives.hpp"

namespace kwise::detail::simd {
namespace {

/// Whether a value takes only a few logical operations on words, whatever the seed's size.
template <class Family>
constexpr bool is_linear_in_bits = linearity_of<Family> == seed_linearity::over_bits;

float position_bits(const table_job& job) {
  return static_cast<float>(bit_width(job.positions.first + job.positions.count));
}

// Each overload of `value_cost` returns the time in which `evaluate` computes one value.

template <class Family>
cycles value_cost(const Family&, const job_summary& summary) {
  constexpr cycles linear_value = 5;
  constexpr cycles overhead = 4;
  constexpr cycles per_seed_word = 20;  // By default, assume a scalar field product for each word.
  return is_linear_in_bits<Family> ? linear_value : overhead + per_seed_word * summary.seed_words;
}

cycles value_cost(const subset_sum_family<>&, const job_summary& summary) {
  constexpr cycles overhead = 3;
  constexpr cycles per_position_bit = 1;  // Each set bit adds a seed word.
  return overhead + per_position_bit * position_bits(summary.job);
}

cycles value_cost(const affine_family<>& affine, const job_summary& summary) {
  constexpr cycles overhead = 24;
  constexpr cycles per_digit = 20;  // Each digit of the position takes a scalar field product.
  const auto digit_bits = static_cast<float>(bit_width(affine.max_value()));
  return overhead + per_digit * position_bits(summary.job) / digit_bits;
}

cycles value_cost(const polynomial_family<>& poly, const job_summary& summary) {
  // Horner's rule takes k - 1 products, and loading and storing take a fifth of another.
  constexpr float products_below_k = 0.8F;
  return (summary.seed_words - products_below_k) * product_cost(poly, summary.lanes);
}

cycles value_cost(const bch_family<>&, const job_summary& summary) {
  constexpr cycles per_power = 10;  // Each seed word takes a vector of field products and an AND.
  return per_power * summary.seed_words / summary.lanes;
}

cycles value_cost(const multiply_shift_family<>&, const job_summary& summary) {
  // A seed of two words needs only 64-bit products, which `evaluate` computes in vectors.
  constexpr cycles per_vector = 2;
  constexpr cycles scalar_128_bit_product = 3;
  return summary.seed_size == 2 ? per_vector / summary.lanes : scalar_128_bit_product;
}

cycles value_cost(const grid_family&, const job_summary& summary) {
  // Each of the two keys takes three products, and each round one.
  constexpr cycles per_vector = 16;
  return per_vector / summary.lanes;
}

/// Positions that cross from one aligned block into the next need a variable to choose the block.
unsigned anf_variables(range positions) {
  const unsigned inside = bit_width(positions.count - 1);
  const std::uint64_t last = positions.first + positions.count - 1;
  return inside < 64 && (positions.first ^ last) >> inside != 0 ? inside + 1 : inside;
}

}  // namespace

cycles product_cost(const polynomial_family<>& poly, float lanes) {
  // These are the times for a whole vector of products.
  constexpr cycles carryless = 8;
  constexpr cycles modulo_mersenne31 = 2;  // It takes one 32-bit product.
  constexpr cycles modulo_mersenne61 = 5;  // It takes two to four of them.
  constexpr cycles lane_by_lane = 80;      // Other fields have no vector code.
  if (poly.field().binary() != nullptr) return carryless / lanes;
  if (poly.max_value() == mersenne31 - 1) return modulo_mersenne31 / lanes;
  return (poly.max_value() == mersenne61 - 1 ? modulo_mersenne61 : lane_by_lane) / lanes;
}

job_summary::job_summary(const table_job& given)
    : job(given),
      radix(seed_radix(given.of)),
      row_count(given.rows.count),
      log_lanes(lowest_bit(lane_count())),
      lanes(static_cast<float>(1U << log_lanes)),
      rows(static_cast<float>(given.rows.count)),
      columns(static_cast<float>(given.positions.count)),
      row_vectors(columns * static_cast<float>(given.bits) / 64 / lanes) {
  given.of.visit([&](const auto& typed) {
    degree = std::max(typed.form().degree, 1U);
    seed_size = typed.seed_size();
    seed_words = static_cast<float>(seed_size);
    value = value_cost(typed, *this);
  });
  const unsigned variables = anf_variables(given.positions);
  anf_size = degree <= max_anf_degree ? static_cast<float>(sets_below(variables, degree + 1)) : 0;
}

}  // namespace kwise::detail::simd
