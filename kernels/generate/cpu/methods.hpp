#pragma once

#include "kernels/generate/cpu/primitives.hpp"

// The ways to make a table on one thread. methods.cpp knows which jobs each can do, and at what
// cost. `steps` takes seed numbers, and the others take seeds.
namespace kwise::detail::simd {

/// By the method that the job names, or else the cheapest.
void make_rows(const table_job& job);
/// By the cheapest that makes each row on its own, for the rows from which others are made.
void make_basis_rows(const table_job& job);
std::vector<std::string_view> methods_for(const table_job& job);

/// The same for values that are then mixed or made reals, a piece at a time that stays in cache.
void make_finished_rows(const table_job& job);
void mix_values(std::uint64_t* values, std::size_t count);

/// Roughly, in cycles.
double least_cost(const table_job& job);

void walk(const table_job& job);

inline constexpr unsigned most_lane_degree = 3;
void seeds_in_lanes(const table_job& job);

void steps(const table_job& job);

/// The bits of a seed word up to the highest that varies, judged by every `step`-th row.
inline unsigned varying_bits(const table_job& job, std::size_t word, std::uint64_t step = 1) {
  if (job.seeds == nullptr) return bit_width(job.of.max_word(word));
  const std::size_t size = job.of.seed_size();
  std::uint64_t varying = 0;
  for (std::uint64_t row = step; row < job.rows.count; row += step)
    varying |= job.seeds[row * size + word] ^ job.seeds[word];
  return bit_width(varying);
}

/// How many of so many seed bits choose one tabled row: few enough for the rows to repay the
/// entries, and for a line of each entry to stay in cache.
inline unsigned digit_width(std::uint64_t rows, std::size_t bits) {
  unsigned width = std::clamp(bit_width(rows), 6U, 12U) - 4;
  while (width > 2 && (bits / width) << width > 4096) --width;
  return width;
}
void digits(const table_job& job);

/// How many differences are kept for a polynomial with k coefficients.
inline std::size_t padded_differences(std::size_t k) {
  return k <= 8 ? k + k % 2 : k <= 16 ? 16 : 64;
}
void differences(const table_job& job);

void fft(const table_job& job);

}  // namespace kwise::detail::simd
