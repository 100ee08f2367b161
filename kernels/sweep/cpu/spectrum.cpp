// Searches a spectrum by the fast Walsh-Hadamard transform, one block of seeds at a time. The
// lowest seed bits choose the lane of a vector. The transform of a single term over those bits is
// its coefficient times a pattern of signs. Each term enters the table in that shape, so no
// butterfly ever crosses lanes.
#include <cstring>

#include "kernels/generate/cpu/primitives.hpp"
#include "kernels/runtime/aligned.hpp"
#include "kernels/runtime/huge_pages.hpp"
#include "kernels/runtime/threads.hpp"
#include "kernels/sweep/backend.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sweep/cpu/spectrum.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Searches one block of seeds, in a table of signed integers that hold every value.
template <class T>
struct block {
  using tag = hn::ScalableTag<T>;
  using vector = hn::Vec<tag>;
  static constexpr std::size_t lanes = hn::MaxLanes(tag());
  static constexpr unsigned lane_bits = lowest_bit(lanes);
  /// A table of 2^cached_bits values takes 16 KiB, and fits the first-level cache.
  static constexpr unsigned cached_bits = lowest_bit((16U << 10) / sizeof(T));

  /// Adds each term to the table at the low bits of its mask. The seeds of a block share their high
  /// bits, so those only flip the term's sign.
  static void scatter(std::span<const spectrum_term> terms, std::uint64_t first, unsigned bits,
                      T* table) {
    HWY_ALIGN T negated[lanes * lanes];
    for (std::size_t i = 0; i < lanes * lanes; ++i)
      negated[i] = static_cast<T>(0 - parity((i / lanes) & i));
    std::memset(table, 0, sizeof(T) << bits);
    const std::uint64_t row_mask = low_mask(bits) & ~(lanes - 1);
    for (const spectrum_term& term : terms) {
      const auto flip = static_cast<std::int64_t>(0 - parity(term.mask & first));
      const vector signs = hn::Load(tag(), negated + term.mask % lanes * lanes);
      const vector coefficient = hn::Set(tag(), static_cast<T>((term.coefficient ^ flip) - flip));
      T* row = table + (term.mask & row_mask);
      hn::Store(hn::Load(tag(), row) + ((coefficient ^ signs) - signs), tag(), row);
    }
  }

  /// Transforms over `Stages` seed bits from `lowest` up, in registers. The last pass also returns
  /// the largest value in each lane.
  template <unsigned Stages, bool Last>
  static HWY_INLINE vector pass(T* table, unsigned bits, unsigned lowest) {
    constexpr std::size_t radix = 1U << Stages;
    const std::size_t stride = std::size_t{1} << lowest;
    vector largest = hn::Set(tag(), std::numeric_limits<T>::min());
    for (T* group = table; group != table + (std::size_t{1} << bits); group += radix * stride) {
      for (T* column = group; column != group + stride; column += lanes) {
        vector v[radix];
#pragma GCC unroll 8
        for (std::size_t j = 0; j < radix; ++j) v[j] = hn::Load(tag(), column + j * stride);
#pragma GCC unroll 24
        for (std::size_t step = 0; step < Stages * radix; ++step) {
          const std::size_t j = step % radix;
          const std::size_t partner = j | (std::size_t{1} << (step / radix));
          if (partner == j) continue;
          const vector difference = v[j] - v[partner];
          v[j] = v[j] + v[partner];
          v[partner] = difference;
        }
#pragma GCC unroll 8
        for (std::size_t j = 0; j < radix; ++j) {
          hn::Store(v[j], tag(), column + j * stride);
          if (Last) largest = hn::Max(largest, v[j]);
        }
      }
    }
    return largest;
  }

  /// Transforms over all but the lane bits, up to three in a pass. It works depth first, so that
  /// each eighth of the table is finished while it is in the cache.
  template <bool Last>
  static vector transform(T* table, unsigned bits) {
    const unsigned stages = std::min(3U, bits - lane_bits);
    const unsigned lowest = bits - stages;
    if (bits > cached_bits) {
      for (std::size_t part = 0; part < 8; ++part)
        transform<false>(table + (part << lowest), lowest);
    } else {
      unsigned done = lane_bits + (lowest - lane_bits) % 3;
      if (done == lane_bits + 1) pass<1, false>(table, bits, lane_bits);
      if (done == lane_bits + 2) pass<2, false>(table, bits, lane_bits);
      for (; done < lowest; done += 3) pass<3, false>(table, bits, done);
    }
    if (stages == 3) return pass<3, Last>(table, bits, lowest);
    if (stages == 2) return pass<2, Last>(table, bits, lowest);
    return pass<1, Last>(table, bits, lowest);
  }

  static void search(const spectrum_query& query, std::uint64_t first, unsigned bits, T* table,
                     spectrum_summary& summary) {
    const unsigned table_bits = std::max(bits, lane_bits + 1);
    scatter(query.terms, first & ~low_mask(table_bits), table_bits, table);
    HWY_ALIGN T largest[lanes];
    hn::Store(transform<true>(table, table_bits), tag(), largest);
    const std::span values(table + (first & low_mask(table_bits)), std::size_t{1} << bits);

    // Most blocks have no seed among the best, which their largest value shows without a scan.
    const std::int64_t peak = *std::max_element(largest, largest + lanes);
    if (summary.best.size() < query.top || outranks({peak, first}, summary.best.back())) {
      std::int64_t threshold =
          query.top == 1 && bits == table_bits ? peak : summary.threshold(query.top);
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (values[i] < threshold) continue;
        summary.offer({values[i], first + i}, query.top);
        threshold = summary.threshold(query.top);
      }
    }
    if (summary.bins.empty()) return;
    for (const T value : values)
      ++summary.bins[static_cast<std::size_t>((value + query.magnitude) >> query.bin_shift)];
  }
};

void search_block(const spectrum_query& query, std::size_t value_bytes, std::uint64_t first,
                  unsigned bits, void* table, spectrum_summary& summary) {
  if (value_bytes == 2)
    return block<std::int16_t>::search(query, first, bits, static_cast<std::int16_t*>(table),
                                       summary);
  if (value_bytes == 4)
    return block<std::int32_t>::search(query, first, bits, static_cast<std::int32_t*>(table),
                                       summary);
  block<std::int64_t>::search(query, first, bits, static_cast<std::int64_t*>(table), summary);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(search_block);

namespace {

class cpu_spectrum final : public spectrum {
public:
  cpu_spectrum(const spectrum_query& query, unsigned threads)
      : query_(query),
        value_bytes_(query.magnitude < (1 << 15)                 ? 2
                     : query.magnitude < (std::int64_t{1} << 31) ? 4
                                                                 : 8),
        block_bits_(std::clamp(bit_width(query.terms.size()) + seeds_per_term_bits, min_block_bits,
                               max_block_bits)),
        threads_(threads) {}

  void search(std::uint64_t first, unsigned bits, spectrum_summary& summary) override {
    const unsigned block_bits = std::min(bits, block_bits_);
    const std::uint64_t blocks = std::uint64_t{1} << (bits - block_bits);
    const std::size_t workers = std::min<std::uint64_t>(threads_, blocks);
    std::vector<hwy::AlignedFreeUniquePtr<char[]>> tables(workers);
    std::vector<spectrum_summary> found(workers);
    for (std::size_t worker = 0; worker < workers; ++worker) {
      tables[worker] =
          allocate_aligned<char>(value_bytes_ << std::max(block_bits, two_vectors_bits));
      prefer_huge_pages(tables[worker].get(), value_bytes_ << block_bits);
      found[worker].bins.resize(summary.bins.size());
    }
    for_each_piece(threads_, blocks, [&](std::uint64_t block, unsigned worker) {
      HWY_DYNAMIC_DISPATCH(search_block)
      (query_, value_bytes_, first + (block << block_bits), block_bits, tables[worker].get(),
       found[worker]);
    });
    for (const spectrum_summary& part : found) summary.merge(part, query_.top);
  }

private:
  /// With 16 seeds or more for each term, scattering the terms costs less than the transform.
  static constexpr unsigned seeds_per_term_bits = 4;
  /// A smaller block would not repay its start.
  static constexpr unsigned min_block_bits = 13;
  /// This limits the table of each thread to 32 MiB.
  static constexpr unsigned max_block_bits = 22;
  /// A table has at least two vectors, which are up to 2^6 values.
  static constexpr unsigned two_vectors_bits = 6;

  spectrum_query query_;
  std::size_t value_bytes_;
  unsigned block_bits_;
  unsigned threads_;
};

class cpu_sweeps final : public sweep_backend {
public:
  explicit cpu_sweeps(unsigned threads) : threads_(threads) {}

  std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query) const override {
    return std::make_unique<cpu_spectrum>(query, threads_);
  }

  void tally(const tally_job& job, findings& found) const override { tally_on_host(job, found); }

private:
  unsigned threads_;
};

}  // namespace
}  // namespace kwise::detail::simd

namespace kwise::detail {

std::unique_ptr<sweep_backend> sweep_backend::on_cpu(unsigned threads) {
  return std::make_unique<simd::cpu_sweeps>(thread_count(threads));
}

}  // namespace kwise::detail
#endif
