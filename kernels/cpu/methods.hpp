#pragma once

#include "kernels/cpu/primitives.hpp"

// The ways to make a table on one thread. methods.cpp knows which jobs each can do, and at what
// cost. `steps` takes seed numbers, and the others take seeds.
namespace kwise::detail::simd {

/// By the method that the job names, or else the cheapest.
void make_rows(const table_job& job);
std::vector<std::string_view> methods_for(const table_job& job);

/// Roughly, in cycles.
double least_cost(const table_job& job);

void walk(const table_job& job);

inline constexpr unsigned most_lane_degree = 3;
void seeds_in_lanes(const table_job& job);

void steps(const table_job& job);

/// How many bits of a seed word choose one tabled row.
inline unsigned digit_width(std::uint64_t rows) { return std::clamp(bit_width(rows), 6U, 12U) - 4; }
void digits(const table_job& job);

/// How many differences are kept for a polynomial with k coefficients.
inline std::size_t padded_differences(std::size_t k) {
  return k <= 8 ? k + k % 2 : k <= 16 ? 16 : 64;
}
void differences(const table_job& job);

void fft(const table_job& job);

}  // namespace kwise::detail::simd
