// Very many given seeds of a linear family. Their words are cut into digits, a row is tabled for
// each value of each digit, and a row of the table is the sum of one such entry for each digit.
#include <numeric>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/digits.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/row_sums-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

struct digit {
  std::size_t word;
  unsigned shift;
  unsigned width;
  std::size_t first_entry;
};

/// A strip of columns, narrow enough for its entries to stay in cache.
struct digit_strip {
  template <class Sum>
  void operator()(const Sum sum) const {
    make_entries(sum);
    const table_job table = job;  // which the stores cannot change
    const std::size_t bytes = table.row_bytes();
    const std::size_t seed_size = table.of.seed_size();
    std::vector<const unit*> terms(all.size());
    for (std::uint64_t row = 0; row < table.rows.count; ++row) {
      const std::uint64_t* const seed = table.seeds + row * seed_size;
      const unit** term = terms.data();
      for (const digit& one : all) {
        const std::size_t n = seed[one.word] >> one.shift & ((1U << one.width) - 1);
        *term++ = entries + (one.first_entry + n) * pitch;
      }
      char* const out = table.values + row * table.pitch;
      std::size_t at = 0;
      for (; at + 3 * unit_bytes < bytes; at += 4 * unit_bytes) add<4>(sum, terms, at, bytes, out);
      for (; at < bytes; at += unit_bytes) add<1>(sum, terms, at, bytes, out);
    }
  }

  template <class Sum>
  HWY_INLINE void make_entries(const Sum sum) const {
    const unit* bits = basis + pitch;
    for (const digit& one : all) {
      unit* const own = entries + one.first_entry * pitch;
      for (std::size_t j = 0; j < pitch; ++j) own[j] = own == entries ? basis[j] : unit{};
      for (unsigned n = 1; n < 1U << one.width; ++n) {
        for (std::size_t j = 0; j < pitch; ++j)
          own[n * pitch + j] = sum(own[(n & (n - 1)) * pitch + j], bits[lowest_bit(n) * pitch + j]);
      }
      bits += one.width * pitch;
    }
  }

  template <std::size_t Units, class Sum>
  static HWY_INLINE void add(const Sum sum, std::span<const unit* const> terms, std::size_t at,
                             std::size_t bytes, char* out) {
    unit totals[Units];
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Units; ++j) totals[j] = terms[0][at / unit_bytes + j];
    for (const unit* const term : terms.subspan(1)) {
#pragma GCC unroll 4
      for (std::size_t j = 0; j < Units; ++j) totals[j] = sum(totals[j], term[at / unit_bytes + j]);
    }
#pragma GCC unroll 4
    for (std::size_t j = 0; j + 1 < Units; ++j, at += unit_bytes) store_unit(totals[j], out + at);
    store_first(totals[Units - 1], std::min(unit_bytes, bytes - at), out + at);
  }

  const table_job& job;
  std::span<const digit> all;
  const unit* basis;  // a row for the bits that do not vary, and one for each of the others
  unit* entries;
  std::size_t pitch;
};

void add_digit_rows(const table_job& job) {
  constexpr std::size_t cache_units = (256 << 10) / unit_bytes;
  const std::size_t size = job.of.seed_size();
  std::vector<unsigned> varying(size);
  for (std::size_t word = 0; word < size; ++word) varying[word] = varying_bits(job, word);
  varying[0] = std::max(varying[0], 1U);  // so that there is a digit
  const unsigned widest = digit_width(job.rows.count, std::reduce(varying.begin(), varying.end()));
  std::vector<digit> all;
  std::vector<std::uint64_t> seeds(job.seeds, job.seeds + size);
  std::size_t entries = 0;
  for (std::size_t word = 0; word < size; ++word) {
    const unsigned bits = varying[word];
    seeds[word] &= ~low_mask(bits);
    for (unsigned shift = 0, left = (bits + widest - 1) / widest; left != 0; --left) {
      all.push_back({word, shift, (bits - shift) / left, entries});
      shift += all.back().width;
      entries += std::size_t{1} << all.back().width;
    }
    for (unsigned bit = 0; bit < bits; ++bit) {
      seeds.resize(seeds.size() + size);
      seeds[seeds.size() - size + word] = std::uint64_t{1} << bit;
    }
  }
  const std::size_t rows = seeds.size() / size;
  const std::size_t pitch = std::min(divide_up(job.row_bytes(), unit_bytes),
                                     4 * std::max(64 / unit_bytes, cache_units / entries / 4));
  workspace memory(unit_bytes * (rows + entries) * pitch);
  const std::uint64_t columns = 8 * unit_bytes * pitch / job.bits;
  for (std::uint64_t done = 0; done < job.positions.count; done += columns) {
    const table_job strip = job.some_columns(done, std::min(columns, job.positions.count - done));
    make_basis_rows({job.of,
                     seeds.data(),
                     {0, rows},
                     strip.positions,
                     memory.get<char>(),
                     job.bits,
                     unit_bytes * pitch});
    with_row_sum(
        job, digit_strip{strip, all, memory.get<unit>(), memory.get<unit>() + rows * pitch, pitch});
  }
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(add_digit_rows);

void digits(const table_job& job) { HWY_DYNAMIC_DISPATCH(add_digit_rows)(job); }

}  // namespace kwise::detail::simd
#endif
