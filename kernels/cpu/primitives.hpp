#pragma once

#include <string>

#include "kernels/backend.hpp"
#include "kernels/linear_seeds.hpp"

// Each function runs on one thread, with the widest vectors that this CPU has, unless it takes a
// number of threads.
namespace kwise::detail::simd {

std::unique_ptr<backend> make_backend(unsigned threads);
std::string target_name();

/// values[i] = h(keys[i]), unchecked. The arrays may be the same.
void evaluate(const generator_ref& h, const std::uint64_t* keys, std::size_t count,
              std::uint64_t* values);

/// Seeds that follow one another, and the bytes from the values of one to those of the next.
struct row_layout {
  std::uint64_t count = 1;
  std::uint64_t pitch = 0;
};

/// The same for arrays of other widths. Returns false if it has no lanes for these arguments.
bool try_evaluate(const generator_ref& h, key_view keys, value_view values, row_layout rows = {});
std::uint64_t largest_key(key_view keys);

/// How many values pass at a time through an array on the stack.
inline constexpr std::size_t tile_size = 512;

/// The keys as 64-bit words, in `room` unless they are that already.
const std::uint64_t* as_words(key_view keys, std::uint64_t* room);
/// Narrows or packs 64-bit words.
void store_values(const std::uint64_t* words, value_view values);

/// Makes the table from few of its rows, if that pays.
bool try_combine(const table_job& job);

/// Makes each row on its own, from given seeds. Costs are in products of a 64-bit lane.
void fill_rows(const table_job& job);
double row_cost(const table_job& job);

inline constexpr double no_method = 1e300;

double evaluation_cost(const family& of);

double walk_cost(const family& of, value_view values);
void walk(const generator_ref& h, std::uint64_t first, value_view values);

double fft_cost(const family& of, std::uint64_t count);
void fft(const generator_ref& h, std::uint64_t first, value_view values);

double differences_cost(const family& of, std::uint64_t count);
void differences(const generator_ref& h, std::uint64_t first, value_view values);

std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query, unsigned threads);
void keep_smallest(const smallest_job& job, key_view keys, unsigned threads);

std::unique_ptr<count_primitives> open_counting(unsigned threads);

void string_keys(const strings_job& job, std::uint64_t* keys);
/// The offsets of a strings_job with a gap of 1, for less than 4 GiB of whole lines.
key_view line_starts(std::string_view lines, std::vector<std::uint32_t>& storage);

}  // namespace kwise::detail::simd
