// The method `differences`, for a polynomial over a prime field and for `multiply-shift`.
//
// At evenly spaced positions, the forward difference of order k - 1 of a polynomial with k
// coefficients is constant. Adding each difference to the one of the order below therefore gives
// the next value in k - 1 additions. Neighbouring positions lie in the lanes of a vector, so one
// step moves each lane on by a whole number of vectors.
#include "kernels/generate/cpu/methods.hpp"

#ifndef KWISE_DIFFERENCES_CONSTANTS
#define KWISE_DIFFERENCES_CONSTANTS
namespace kwise::detail::simd {

/// The largest k for which the loop is compiled.
constexpr std::size_t most_differences = 64;

/// How many differences are kept for a polynomial with k coefficients. The loop is compiled for
/// only a few counts, and the differences past k are 0.
constexpr std::size_t padded_differences(std::size_t k) {
  return k <= 8 ? k + k % 2 : k <= 16 ? 16 : most_differences;
}

/// A chain is a set of differences that steps by itself. With few differences, each step waits for
/// the previous one, and a second chain fills that wait.
constexpr unsigned chains_for(std::size_t differences) { return differences <= 4 ? 2 : 1; }

}  // namespace kwise::detail::simd
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/differences.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// The `K` forward differences of each of `Chains` chains, which take turns to give a vector. The
/// `Arithmetic` says how a difference advances by the next one, and which value the first stands
/// for.
template <class Arithmetic, unsigned K, unsigned Chains>
struct forward_differences {
  static constexpr unsigned chains = Chains;

  /// Returns the chain's current vector, and takes one step.
  HWY_INLINE auto next(unsigned chain) {
    const auto value = arithmetic.value_of(differences[chain]);
#pragma GCC unroll 16
    for (unsigned j = 0; j + 1 < K; ++j) {
      auto& own = differences[j * Chains + chain];
      own = arithmetic.advance(own, differences[(j + 1) * Chains + chain]);
    }
    return value;
  }

  Arithmetic arithmetic;
  /// The difference of order j of chain c is at j * `Chains` + c.
  typename Arithmetic::element differences[K * Chains];
};

/// Fills a row from its `forward_differences`. The values must be as wide as the lanes, unless the
/// lanes have 64 bits.
template <class Differences>
HWY_INLINE void write_row(Differences source, value_view values) {
  using lane = hn::TFromV<decltype(source.next(0))>;
  constexpr hn::ScalableTag<lane> d;
  constexpr std::size_t lanes = hn::MaxLanes(d);
  const bool is_direct = values.bits == 8 * sizeof(lane);
  std::uint64_t tile[tile_size];
  for (std::uint64_t done = 0, count = 0; done < values.size; done += count) {
    count = is_direct ? values.size : std::min(tile_size, values.size - done);
    auto* out = static_cast<lane*>(is_direct ? values.data : tile);
    lane* const end = out + count;
    while (out + Differences::chains * lanes <= end) {
#pragma GCC unroll 2
      for (unsigned c = 0; c < Differences::chains; ++c, out += lanes)
        hn::StoreU(source.next(c), d, out);
    }
#pragma GCC unroll 2
    for (unsigned c = 0; c < Differences::chains; ++c, out += lanes) {
      if (out >= end) break;
      store_first_of(source.next(c),
                     sizeof(lane) * std::min(lanes, static_cast<std::size_t>(end - out)), out);
    }
    if (!is_direct) store_values(tile, slice(values, done, count));
  }
}

/// Residues modulo a prime that leaves the highest bit of a lane free. The difference of order j is
/// kept with the sign (-1)^j, so that every step is a subtraction, which is the cheaper to reduce.
template <class Lane>
struct prime_arithmetic {
  using tag = hn::ScalableTag<Lane>;
  using element = hn::Vec<tag>;
  /// Before AVX-512, the minimum of unsigned 64-bit lanes takes several instructions.
  static constexpr bool has_fast_minimum =
      std::is_same_v<Lane, std::uint32_t> || (HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3);

  static HWY_INLINE element value_of(element first) { return first; }
  HWY_INLINE element advance(element own, element higher) const { return subtract(own, higher); }

  HWY_INLINE element subtract(element a, element b) const {
    const element difference = a - b;
    if constexpr (has_fast_minimum) {
      return hn::Min(difference, difference + prime);
    } else {
      const auto signs = hn::BroadcastSignBit(hn::BitCast(hn::RebindToSigned<tag>(), difference));
      return difference + (hn::BitCast(tag(), signs) & prime);
    }
  }

  element prime;
};

/// Takes the differences of a polynomial's first values, which fill `K` vectors for each chain.
template <unsigned K, class Lane>
HWY_INLINE auto prime_differences(const Lane* values, Lane prime) {
  constexpr hn::ScalableTag<Lane> d;
  constexpr unsigned chains = chains_for(K);
  // The braces avoid an implicit constructor, which would lack the attributes that Arm's vectors
  // need.
  forward_differences<prime_arithmetic<Lane>, K, chains> start{};
  start.arithmetic.prime = hn::Set(d, prime);
#pragma GCC unroll 8
  for (unsigned i = 0; i < K * chains; ++i)
    start.differences[i] = hn::LoadU(d, values + i * hn::MaxLanes(d));
#pragma GCC unroll 8
  for (unsigned order = 1; order < K; ++order) {
#pragma GCC unroll 8
    for (unsigned i = K * chains - 1; i >= order * chains; --i)
      start.differences[i] =
          start.arithmetic.subtract(start.differences[i - chains], start.differences[i]);
  }
  return start;
}

template <class Lane, unsigned K>
void prime_rows(const table_job& job) {
  constexpr unsigned bits = 8 * sizeof(Lane);
  constexpr std::size_t sample_count = K * chains_for(K) * (vector_bytes / sizeof(Lane));
  constexpr std::size_t batch = std::max<std::size_t>(1, tile_size / sample_count);
  const std::uint64_t last = job.of.last_position();
  // The samples may run past the end of the field, where the polynomial repeats.
  Lane points[sample_count];
  for (std::size_t i = 0; i < sample_count; ++i)
    points[i] = static_cast<Lane>(job.positions.first + i);
  for (std::size_t i = sample_count; i-- > 0 && points[i] > last;)
    points[i] = static_cast<Lane>(points[i] % (last + 1));
  Lane samples[batch][sample_count];
  for (std::uint64_t row = 0; row < job.rows.count; row += batch) {
    const std::size_t height = std::min(batch, job.rows.count - row);
    evaluate({job.of, job.seed(row)}, {points, sample_count, bits}, {samples, sample_count, bits},
             {height, sizeof samples[0]});
    for (std::size_t i = 0; i < height; ++i)
      write_row(prime_differences<K>(samples[i], static_cast<Lane>(last + 1)), job.row(row + i));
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
      return prime_rows<Lane, most_differences>(job);
  }
}

/// Sums modulo 2^128, whose highest bits are the value.
struct wide_arithmetic {
  using tag = hn::ScalableTag<std::uint64_t>;
  struct element {
    hn::Vec<tag> low;
    hn::Vec<tag> high;
  };

  static HWY_INLINE element broadcast(uint128 x) {
    return {hn::Set(tag(), low_word(x)), hn::Set(tag(), high_word(x))};
  }

  HWY_INLINE hn::Vec<tag> value_of(const element& first) const {
    return hn::ShiftRightSame(first.high, unused_bits);
  }

  static HWY_INLINE element advance(const element& own, const element& higher) {
    const auto low = own.low + higher.low;
    // A true mask is -1, so subtracting it adds the carry.
    return {low, own.high + (higher.high - hn::VecFromMask(tag(), low < higher.low))};
  }

  int unused_bits;
};

/// The differences of the highest `bits` bits of start + i * step.
HWY_INLINE auto progression_differences(uint128 start, uint128 step, unsigned bits) {
  constexpr wide_arithmetic::tag d;
  const wide_arithmetic::element per_vector = wide_arithmetic::broadcast(step * vector_words);
  // Lane i adds i * step, one bit of i at a time.
  wide_arithmetic::element first = wide_arithmetic::broadcast(start);
  for (std::size_t bit = 1; bit < vector_words; bit *= 2, step *= 2) {
    const auto has_bit = hn::TestBit(hn::Iota(d, 0), hn::Set(d, bit));
    const wide_arithmetic::element term = wide_arithmetic::broadcast(step);
    first = wide_arithmetic::advance(
        first, {hn::IfThenElseZero(has_bit, term.low), hn::IfThenElseZero(has_bit, term.high)});
  }
  return forward_differences<wide_arithmetic, 2, 1>{{static_cast<int>(64 - bits)},
                                                    {first, per_vector}};
}

void progression_rows(const table_job& job) {
  const unsigned bits = bit_width(job.of.max_value());
  // The family's sums have position bits + value bits - 1 bits. This shift makes them end at 2^128.
  const unsigned to_top = 129 - bits - bit_width(job.of.last_position());
  const std::size_t words = job.of.seed_size() / 2;
  for (std::uint64_t row = 0; row < job.rows.count; ++row) {
    const std::uint64_t* const seed = job.seeds + 2 * words * row;
    const uint128 a = (words == 1 ? seed[0] : uint128{seed[1]} << 64 | seed[0]) << to_top;
    const uint128 b = (words == 1 ? seed[1] : uint128{seed[3]} << 64 | seed[2]) << to_top;
    write_row(progression_differences(a * job.positions.first + b, a, bits), job.row(row));
  }
}

void difference_rows(const table_job& job) {
  if (is_shifted_progression(job.of)) return progression_rows(job);
  job.bits == 32 && job.of.max_value() >> 31 == 0 ? prime_rows_of_any_k<std::uint32_t>(job)
                                                  : prime_rows_of_any_k<std::uint64_t>(job);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {
namespace {

HWY_EXPORT(difference_rows);

bool differences_applies(const job_summary& summary) {
  const family& of = summary.job.of;
  // `prime_arithmetic` needs the highest bit of a lane for the sign of a difference.
  return is_shifted_progression(of) || (is_prime_polynomial(of) && of.max_value() >> 63 == 0 &&
                                        summary.seed_size <= most_differences);
}

cycles progression_cost(const job_summary& summary) {
  constexpr cycles setup = 40;
  constexpr cycles per_row = 25;    // A row starts with a 128-bit product.
  constexpr cycles per_vector = 4;  // A step adds two halves and a carry, and shifts.
  return setup + summary.rows * (per_row + summary.columns * per_vector / summary.lanes);
}

cycles differences_cost(const job_summary& summary) {
  if (is_shifted_progression(summary.job.of)) return progression_cost(summary);
  constexpr cycles setup = 100;
  constexpr cycles per_point = 1;  // The sampled positions are listed once.
  constexpr cycles per_row = 20;
  constexpr cycles subtraction = 1;
  const std::size_t padded = padded_differences(summary.seed_size);
  const auto k = static_cast<float>(padded);
  const float lanes = summary.job.bits == 32 ? 2 * summary.lanes : summary.lanes;
  const float samples = k * lanes * static_cast<float>(chains_for(padded));
  // A row evaluates its samples, takes their differences, and then steps.
  const cycles row = per_row + samples * summary.value + subtraction * k * k +
                     subtraction * summary.columns * k / lanes;
  return setup + per_point * samples + summary.rows * row;
}

void make_by_differences(const table_job& job) { HWY_DYNAMIC_DISPATCH(difference_rows)(job); }

}  // namespace

constinit const table_method differences_method{"differences", differences_applies,
                                                differences_cost, make_by_differences};

}  // namespace kwise::detail::simd
#endif
