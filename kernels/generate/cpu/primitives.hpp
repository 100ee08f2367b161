#pragma once

#include <string>

#include "kernels/generate/backend.hpp"

// Each function runs on one thread, with the widest vectors that this CPU has, unless it takes a
// number of threads.
namespace kwise::detail::simd {

/// Highway's name for the instruction set in use.
std::string target_name();

/// The number of 64-bit lanes in a vector, which is one SIMD register.
std::size_t lane_count();

/// Asks for `count` rows, whose seeds follow one another and whose values are `pitch` bytes apart.
struct row_layout {
  std::uint64_t count = 1;
  std::uint64_t pitch = 0;
};

/// Sets values[i] = h(keys[i]), and does not check the keys. For one row, the two arrays may be the
/// same.
void evaluate(const generator_ref& h, const std::uint64_t* keys, std::size_t count,
              std::uint64_t* values, row_layout rows = {});
void evaluate(const generator_ref& h, key_view keys, value_view values, row_layout rows = {});

/// The largest key as a 64-bit word, in which a negative key is larger than any other.
std::uint64_t largest_key(key_view keys);

/// How many values pass at a time through an array on the stack.
inline constexpr std::size_t tile_size = 512;

/// Returns the keys as 64-bit words. Narrower keys are widened into `buffer`.
const std::uint64_t* as_words(key_view keys, std::uint64_t* buffer);
/// Stores 64-bit words as the narrower values or packed bits that `values` holds.
void store_values(const std::uint64_t* words, value_view values);

/// Applies the bijection of `poly-mixed` to each value.
void mix_values(std::uint64_t* values, std::size_t count);

void add_signs(const signs_job& job, unsigned threads);
void add_sign_sum(const sign_sum_job& job, unsigned threads);
void round_stochastic(const rounding_job& job, unsigned threads);

void string_keys(const strings_job& job, std::uint64_t* keys);

}  // namespace kwise::detail::simd
