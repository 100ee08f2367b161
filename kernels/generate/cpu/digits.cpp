// The method `digits`, for very many seeds of a family that is linear in its seed.
//
// A seed is the sum of its digits, which are groups of a few bits. By linearity, its row is the sum
// of those digits' rows. The method makes an entry, which is such a row, for each value of each
// digit. A row of the table then takes one lookup and one addition for each digit.
#include <numeric>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/aligned.hpp"

#ifndef KWISE_DIGITS_SIZES
#define KWISE_DIGITS_SIZES
namespace kwise::detail::simd {
namespace {

/// The bits of a seed word up to the highest that varies, judged by every `stride`-th row.
unsigned varying_bits(const table_job& job, std::size_t word, std::uint64_t stride = 1) {
  if (job.seeds == nullptr) return bit_width(job.of.max_word(word));
  const std::size_t size = job.of.seed_size();
  std::uint64_t varying = 0;
  for (std::uint64_t row = stride; row < job.rows.count; row += stride)
    varying |= job.seeds[row * size + word] ^ job.seeds[word];
  return bit_width(varying);
}

/// The width of a digit in bits, for a table whose seeds have `bits` varying bits.
unsigned digit_width(std::uint64_t rows, std::size_t bits) {
  constexpr unsigned narrowest = 2;  // A single bit would save no addition.
  constexpr unsigned widest = 8;
  constexpr unsigned reuse_bits = 4;  // An entry serves 8 to 16 rows, which repay its making.
  constexpr std::size_t most_entries = 4096;  // One cache line of each entry must stay in cache.
  unsigned width =
      std::clamp(bit_width(rows), narrowest + reuse_bits, widest + reuse_bits) - reuse_bits;
  while (width > narrowest && (bits / width) << width > most_entries) --width;
  return width;
}

}  // namespace
}  // namespace kwise::detail::simd
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/digits.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/row_sums-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// A block is this many vectors of a row, whose sums stay in registers.
constexpr std::size_t block_vectors = 4;

/// Where a digit lies in a seed, and where its entries start.
struct digit {
  std::size_t word;
  unsigned shift;
  unsigned width;
  std::size_t first_entry;
};

/// Writes a strip, which is a range of columns narrow enough for its entries to stay in cache.
struct digit_strip {
  template <class Sum>
  void operator()(const Sum sum) const {
    make_entries(sum);
    const table_job table = job;  // A copy stays in registers, since no store can change it.
    const std::size_t bytes = table.row_bytes();
    const std::size_t seed_size = table.of.seed_size();
    std::vector<const vector*> terms(all.size());
    for (std::uint64_t row = 0; row < table.rows.count; ++row) {
      const std::uint64_t* const seed = table.seeds + row * seed_size;
      const vector** term = terms.data();
      for (const digit& one : all) {
        const std::size_t n = seed[one.word] >> one.shift & ((1U << one.width) - 1);
        *term++ = entries + (one.first_entry + n) * pitch;
      }
      char* const out = table.values + row * table.pitch;
      std::size_t at = 0;
      for (; at + (block_vectors - 1) * vector_bytes < bytes; at += block_vectors * vector_bytes)
        add<block_vectors>(sum, terms, at, bytes, out);
      for (; at < bytes; at += vector_bytes) add<1>(sum, terms, at, bytes, out);
    }
  }

  /// An entry is the entry without its lowest bit, plus the basis row of that bit. The first
  /// digit's entries also include the row of the bits that do not vary.
  template <class Sum>
  HWY_INLINE void make_entries(const Sum sum) const {
    const vector* bits = basis + pitch;
    for (const digit& one : all) {
      vector* const own = entries + one.first_entry * pitch;
      for (std::size_t j = 0; j < pitch; ++j) own[j] = own == entries ? basis[j] : vector{};
      for (unsigned n = 1; n < 1U << one.width; ++n) {
        for (std::size_t j = 0; j < pitch; ++j)
          own[n * pitch + j] = sum(own[(n & (n - 1)) * pitch + j], bits[lowest_bit(n) * pitch + j]);
      }
      bits += one.width * pitch;
    }
  }

  template <std::size_t Vectors, class Sum>
  static HWY_INLINE void add(const Sum sum, std::span<const vector* const> terms, std::size_t at,
                             std::size_t bytes, char* out) {
    vector totals[Vectors];
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Vectors; ++j) totals[j] = terms[0][at / vector_bytes + j];
    for (const vector* const term : terms.subspan(1)) {
#pragma GCC unroll 4
      for (std::size_t j = 0; j < Vectors; ++j)
        totals[j] = sum(totals[j], term[at / vector_bytes + j]);
    }
#pragma GCC unroll 4
    for (std::size_t j = 0; j + 1 < Vectors; ++j, at += vector_bytes)
      store_vector(totals[j], out + at);
    store_first(totals[Vectors - 1], std::min(vector_bytes, bytes - at), out + at);
  }

  const table_job& job;
  std::span<const digit> all;
  /// The basis has one row for all the bits that do not vary, and then a row for each other bit.
  const vector* basis;
  vector* entries;
  std::size_t pitch;
};

/// The digits into which the varying bits of a job's seeds are cut, and the seeds of their basis.
struct digit_plan {
  explicit digit_plan(const table_job& job)
      : basis_seeds(job.seeds, job.seeds + job.of.seed_size()) {
    const std::size_t size = basis_seeds.size();
    std::vector<unsigned> varying(size);
    for (std::size_t word = 0; word < size; ++word) varying[word] = varying_bits(job, word);
    varying[0] = std::max(varying[0], 1U);  // Even equal seeds need one digit.
    const unsigned widest =
        digit_width(job.rows.count, std::reduce(varying.begin(), varying.end()));
    for (std::size_t word = 0; word < size; ++word) {
      const unsigned bits = varying[word];
      basis_seeds[word] &= ~low_mask(bits);
      // Digits of nearly equal widths need the fewest entries.
      for (unsigned shift = 0, left = (bits + widest - 1) / widest; left != 0; --left) {
        digits.push_back({word, shift, (bits - shift) / left, entries});
        shift += digits.back().width;
        entries += std::size_t{1} << digits.back().width;
      }
      for (unsigned bit = 0; bit < bits; ++bit) {
        basis_seeds.resize(basis_seeds.size() + size);
        basis_seeds[basis_seeds.size() - size + word] = std::uint64_t{1} << bit;
      }
    }
  }

  std::vector<std::uint64_t> basis_seeds;
  std::vector<digit> digits;
  std::size_t entries = 0;
};

void add_digit_rows(const table_job& job) {
  // A strip's entries should fit the second cache, but a narrow strip spends its time on lookups.
  constexpr std::size_t cache_blocks = (256 << 10) / vector_bytes / block_vectors;
  constexpr std::size_t least_strip_blocks = 256 / vector_bytes / block_vectors;
  const digit_plan plan(job);
  const std::size_t rows = plan.basis_seeds.size() / job.of.seed_size();
  const std::size_t pitch =
      std::min(divide_up(job.row_bytes(), vector_bytes),
               block_vectors * std::max(least_strip_blocks, cache_blocks / plan.entries));
  workspace memory(vector_bytes * (rows + plan.entries) * pitch);
  const std::uint64_t columns = 8 * vector_bytes * pitch / job.bits;
  for (std::uint64_t done = 0; done < job.positions.count; done += columns) {
    const table_job strip = job.some_columns(done, std::min(columns, job.positions.count - done));
    make_basis_rows({job.of,
                     plan.basis_seeds.data(),
                     {0, rows},
                     strip.positions,
                     memory.get<char>(),
                     job.bits,
                     vector_bytes * pitch});
    with_row_sum(job, digit_strip{strip, plan.digits, memory.get<vector>(),
                                  memory.get<vector>() + rows * pitch, pitch});
  }
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {
namespace {

HWY_EXPORT(add_digit_rows);

bool digits_applies(const job_summary& summary) {
  // The basis has a seed for each seed bit, so its memory grows as the square of the seed's size.
  constexpr std::size_t most_seed_words = 65;
  return summary.seed_size <= most_seed_words && summary.radix != 0;
}

cycles digits_cost(const job_summary& summary) {
  const table_job& job = summary.job;

  // Count the digits from a few seeds. An odd stride cannot miss the low bits of a counter.
  constexpr std::uint64_t inspected_seeds = 6;
  unsigned bits = 0;
  unsigned words = 0;
  for (std::size_t word = 0; word < summary.seed_size; ++word) {
    const unsigned own = varying_bits(job, word, summary.row_count / inspected_seeds | 1);
    bits += own;
    words += own != 0 ? 1 : 0;
  }
  const unsigned width = digit_width(summary.row_count, bits);
  // No digit spans two words, so a word wastes half a digit on average.
  const auto digits = static_cast<float>(1 + std::max(words, bits / width + words / 2));
  const unsigned basis_rows = 1 + bits;

  constexpr cycles setup = 300;  // The plan is allocated on the heap.
  constexpr cycles per_basis_seed = 20;
  constexpr cycles per_seed_word = 1;  // A word is written in a basis seed, or read in a given one.
  constexpr cycles lookup = 2;
  constexpr cycles per_vector = 0.6F;
  constexpr cycles partial_vector = 0.5F;
  constexpr unsigned lookups_per_entry = 2;  // Making an entry costs as much as using two.
  const cycles seed = per_seed_word * summary.seed_words;
  const cycles addition =
      lookup + (per_vector * summary.row_vectors + partial_vector) * summary.addition_factor();
  return setup + static_cast<float>(basis_rows) * (per_basis_seed + seed) +
         basis_cost(summary, basis_rows) + summary.rows * seed +
         (summary.rows + static_cast<float>(lookups_per_entry << width)) * digits * addition;
}

void make_by_digits(const table_job& job) { HWY_DYNAMIC_DISPATCH(add_digit_rows)(job); }

/// Fewer rows cannot repay even the estimate's look at their seeds.
constexpr std::uint64_t least_digits_rows = 64;

}  // namespace

constinit const table_method digits_method{.name = "digits",
                                           .applies = digits_applies,
                                           .cost = digits_cost,
                                           .make = make_by_digits,
                                           .least_rows = least_digits_rows};

}  // namespace kwise::detail::simd
#endif
