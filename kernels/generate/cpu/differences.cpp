// Consecutive positions by forward differences, with neighbours in the lanes: a polynomial over
// Z_q, or multiply-shift.
#include "kernels/generate/cpu/methods.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/differences.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Fills a row from a source whose `next(c)` gives the next vector of each chain in turn. Only
/// 64-bit lanes may go into narrower values.
template <class Source>
HWY_INLINE void write_row(Source source, value_view values) {
  using lane = hn::TFromV<decltype(source.next(0))>;
  constexpr hn::ScalableTag<lane> d;
  constexpr std::size_t lanes = hn::MaxLanes(d);
  const bool is_direct = values.bits == 8 * sizeof(lane);
  std::uint64_t tile[tile_size];
  for (std::uint64_t done = 0, count = 0; done < values.size; done += count) {
    count = is_direct ? values.size : std::min(tile_size, values.size - done);
    auto* out = static_cast<lane*>(is_direct ? values.data : tile);
    lane* const end = out + count;
    while (out + Source::chains * lanes <= end) {
#pragma GCC unroll 2
      for (unsigned c = 0; c < Source::chains; ++c, out += lanes)
        hn::StoreU(source.next(c), d, out);
    }
#pragma GCC unroll 2
    for (unsigned c = 0; c < Source::chains; ++c, out += lanes) {
      if (out >= end) break;
      store_first_of(source.next(c),
                     sizeof(lane) * std::min(lanes, static_cast<std::size_t>(end - out)), out);
    }
    if (!is_direct) store_values(tile, slice(values, done, count));
  }
}

/// The order leaves the top bit of a lane free. Difference j is kept with the sign (-1)^j, so that
/// every step is a subtraction. Few differences wait for each other, and a second chain hides that.
template <class Lane, unsigned K>
class prime_source {
  using tag = hn::ScalableTag<Lane>;
  using residues = hn::Vec<tag>;

public:
  static constexpr unsigned chains = K <= 4 ? 2 : 1;
  static constexpr std::size_t samples = K * chains * hn::MaxLanes(tag());

  HWY_INLINE prime_source(const Lane* values, Lane order) : order_(hn::Set(tag(), order)) {
#pragma GCC unroll 8
    for (unsigned i = 0; i < K * chains; ++i)
      differences_[i] = hn::LoadU(tag(), values + i * hn::MaxLanes(tag()));
#pragma GCC unroll 8
    for (unsigned level = 1; level < K; ++level) {
#pragma GCC unroll 8
      for (unsigned i = K * chains - 1; i >= level * chains; --i)
        differences_[i] = subtract(differences_[i - chains], differences_[i]);
    }
  }

  HWY_INLINE residues next(unsigned chain) {
    const residues value = differences_[chain];
#pragma GCC unroll 16
    for (unsigned j = 0; j + 1 < K; ++j) {
      residues& own = differences_[j * chains + chain];
      own = subtract(own, differences_[(j + 1) * chains + chain]);
    }
    return value;
  }

private:
  HWY_INLINE residues subtract(residues a, residues b) const {
    const residues difference = a - b;
    if constexpr (sizeof(Lane) == 4 || (HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3)) {
      return hn::Min(difference, difference + order_);
    } else {
      const auto signs = hn::BroadcastSignBit(hn::BitCast(hn::RebindToSigned<tag>(), difference));
      return difference + (hn::BitCast(tag(), signs) & order_);
    }
  }

  residues order_;
  residues differences_[K * chains];
};

template <class Lane, unsigned K>
void prime_rows(const table_job& job) {
  using source = prime_source<Lane, K>;
  constexpr unsigned bits = 8 * sizeof(Lane);
  constexpr std::size_t batch = std::max<std::size_t>(1, tile_size / source::samples);
  const std::uint64_t last = job.of.last_position();
  Lane points[source::samples];
  for (std::size_t i = 0; i < source::samples; ++i)
    points[i] = static_cast<Lane>(job.positions.first + i);
  for (std::size_t i = source::samples; i-- > 0 && points[i] > last;)
    points[i] = static_cast<Lane>(points[i] % (last + 1));
  Lane samples[batch][source::samples];
  for (std::uint64_t row = 0; row < job.rows.count; row += batch) {
    const std::size_t height = std::min(batch, job.rows.count - row);
    evaluate({job.of, job.seed(row)}, {points, source::samples, bits},
             {samples, source::samples, bits}, {height, sizeof samples[0]});
    for (std::size_t i = 0; i < height; ++i)
      write_row(source(samples[i], static_cast<Lane>(last + 1)), job.row(row + i));
  }
}

template <class Lane>
void prime_rows_of_any_k(const table_job& job) {
  switch (padded_differences(job.of.seed_size())) {
    case 2:
      return prime_rows<Lane, 2>(job);
    case 4:
      return prime_rows<Lane, 4>(job);
    case 6:
      return prime_rows<Lane, 6>(job);
    case 8:
      return prime_rows<Lane, 8>(job);
    case 16:
      return prime_rows<Lane, 16>(job);
    default:
      return prime_rows<Lane, 64>(job);
  }
}

/// Sums of 128 bits, with the value at their top.
class shift_source {
  using tag = hn::ScalableTag<std::uint64_t>;
  static constexpr std::size_t lanes = hn::MaxLanes(tag());

public:
  static constexpr unsigned chains = 1;

  HWY_INLINE shift_source(uint128 start, uint128 step, unsigned bits)
      : low_step_(hn::Set(tag(), low_word(step * lanes))),
        high_step_(hn::Set(tag(), high_word(step * lanes))),
        low_(hn::Set(tag(), low_word(start))),
        high_(hn::Set(tag(), high_word(start))),
        shift_(static_cast<int>(64 - bits)) {
    for (std::size_t bit = 1; bit < lanes; bit *= 2, step *= 2) {
      const auto has_bit = hn::TestBit(hn::Iota(tag(), 0), hn::Set(tag(), bit));
      add(hn::IfThenElseZero(has_bit, hn::Set(tag(), low_word(step))),
          hn::IfThenElseZero(has_bit, hn::Set(tag(), high_word(step))));
    }
  }

  HWY_INLINE hn::Vec<tag> next(unsigned) {
    const auto value = hn::ShiftRightSame(high_, shift_);
    add(low_step_, high_step_);
    return value;
  }

private:
  HWY_INLINE void add(hn::Vec<tag> low, hn::Vec<tag> high) {
    low_ += low;
    high_ += high - hn::VecFromMask(tag(), low_ < low);
  }

  hn::Vec<tag> low_step_;
  hn::Vec<tag> high_step_;
  hn::Vec<tag> low_;
  hn::Vec<tag> high_;
  int shift_;
};

void shift_rows(const table_job& job) {
  const unsigned bits = bit_width(job.of.max_value());
  const unsigned to_top = 129 - bits - bit_width(job.of.last_position());
  const std::size_t words = job.of.seed_size() / 2;
  for (std::uint64_t row = 0; row < job.rows.count; ++row) {
    const std::uint64_t* const seed = job.seeds + 2 * words * row;
    const uint128 a = (words == 1 ? seed[0] : uint128{seed[1]} << 64 | seed[0]) << to_top;
    const uint128 b = (words == 1 ? seed[1] : uint128{seed[3]} << 64 | seed[2]) << to_top;
    write_row(shift_source(a * job.positions.first + b, a, bits), job.row(row));
  }
}

void difference_rows(const table_job& job) {
  if (job.of.get_if<multiply_shift_family<>>() != nullptr) return shift_rows(job);
  job.bits == 32 && job.of.max_value() >> 31 == 0 ? prime_rows_of_any_k<std::uint32_t>(job)
                                                  : prime_rows_of_any_k<std::uint64_t>(job);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(difference_rows);

void differences(const table_job& job) { HWY_DYNAMIC_DISPATCH(difference_rows)(job); }

}  // namespace kwise::detail::simd
#endif
