#pragma once

#include "kernels/generate/backend.hpp"

// The definitions as code. Nothing here calls the arithmetic of the fields or the families: it only
// reads their parameters.
namespace kwise::detail::plain {

/// GF(prime^degree), as polynomials multiplied digit by digit.
class schoolbook_field {
public:
  explicit schoolbook_field(const field& given);

  std::uint64_t add(std::uint64_t a, std::uint64_t b) const;
  std::uint64_t multiply(std::uint64_t a, std::uint64_t b) const;

private:
  std::uint64_t scale(std::uint64_t a, std::uint64_t digit) const;
  std::uint64_t times_x(std::uint64_t a) const;

  std::uint64_t prime_;
  uint128 order_;
  std::uint64_t tail_;
};

std::uint64_t value_at(const family& of, const std::uint64_t* seed, std::uint64_t position);

/// Returns element i of an array, which need not be aligned.
double real_at(const void* array, std::uint64_t i, real_format format);

void add_signs(const signs_job& job);
void add_sign_sum(const sign_sum_job& job);
void round_stochastic(const rounding_job& job);

}  // namespace kwise::detail::plain
