#pragma once

#include <string>

#include "kernels/generate/backend.hpp"

// Each function runs on one thread, with the widest vectors that this CPU has, unless it takes a
// number of threads.
namespace kwise::detail::simd {

std::string target_name();

/// The 64-bit words in a vector.
std::size_t lane_count();

/// Seeds that follow one another, and the bytes from the values of one to those of the next.
struct row_layout {
  std::uint64_t count = 1;
  std::uint64_t pitch = 0;
};

/// values[i] = h(keys[i]), unchecked. For one row the arrays may be the same.
void evaluate(const generator_ref& h, const std::uint64_t* keys, std::size_t count,
              std::uint64_t* values, row_layout rows = {});
void evaluate(const generator_ref& h, key_view keys, value_view values, row_layout rows = {});
std::uint64_t largest_key(key_view keys);

/// How many values pass at a time through an array on the stack.
inline constexpr std::size_t tile_size = 512;

/// The keys as 64-bit words, in `room` unless they are that already.
const std::uint64_t* as_words(key_view keys, std::uint64_t* room);
/// Narrows or packs 64-bit words.
void store_values(const std::uint64_t* words, value_view values);

void add_signs(const signs_job& job, unsigned threads);
void round_stochastic(const rounding_job& job, unsigned threads);

void string_keys(const strings_job& job, std::uint64_t* keys);

}  // namespace kwise::detail::simd
