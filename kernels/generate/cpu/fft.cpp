// The method `fft`, which evaluates a polynomial over GF(2^p) at consecutive positions by the
// additive FFT of Lin, Chung and Han.
//
// W_i is the polynomial that vanishes on the span of i position bits, scaled to be 1 at the next
// bit. It is linear over GF(2), so where f = a + W_i b, one butterfly gives f on both halves of a
// group. The transformed bits lie just above the lanes, so no butterfly crosses lanes and the
// values come out in order.
#include <array>
#include <numeric>
#include <vector>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/generate/fft_plan.hpp"
#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/fft.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/generate/cpu/carryless-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr std::size_t lanes = hn::MaxLanes(word_tag());
constexpr unsigned lane_bits = lowest_bit(lanes);

/// Coefficients and values are shifted as the field's first factors are; twiddles are not.
template <class Field>
class additive_fft {
public:
  /// Prepares to transform the position bits from `lowest` on. `run` needs that to be `lane_bits`.
  additive_fft(const Field& field, std::size_t k, std::uint64_t max_element, unsigned lowest)
      : field_(field), levels_(bit_width(k - 1)), lowest_(lowest) {
    tabulate(max_element);
  }

  /// Takes a polynomial's coefficients, and converts them to the basis of products of the W_i.
  void load(std::span<const std::uint64_t> seed) {
    coefficients_.assign(std::size_t{1} << levels_.size(), 0);
    std::transform(seed.begin(), seed.end(), coefficients_.begin(),
                   [&](std::uint64_t word) { return word << field_.shift(); });
    change_basis();
  }

  fft_plan plan(const table_job& job) {
    fft_plan result{static_cast<unsigned>(levels_.size()), {}};
    for (const level& one : levels_)
      result.words.insert(result.words.end(), one.at_bit.begin(), one.at_bit.end());
    for (std::uint64_t row = 0; row < job.rows.count; ++row) {
      load({job.seed(row), job.of.seed_size()});
      for (const std::uint64_t word : coefficients_) result.words.push_back(word >> field_.shift());
    }
    return result;
  }

  void run(std::uint64_t first, value_view values) {
    const std::size_t size = lanes << levels_.size();
    const auto block = allocate_aligned<std::uint64_t>(size);
    std::uint64_t start = first & ~(size - 1);
    for (level& one : levels_) {
      for (std::size_t lane = 0; lane < lanes; ++lane) one.twiddles[lane] = one.at(start + lane);
    }
    for (std::uint64_t done = 0; done < values.size; start += size) {
      const std::uint64_t skipped = first + done - start;
      const value_view part = slice(values, done, std::min(size - skipped, values.size - done));
      if (part.size == size && part.bits == 64) {
        transform(start, static_cast<std::uint64_t*>(part.data));
      } else {
        transform(start, block.get());
        store_values(block.get() + skipped, part);
      }
      done += part.size;
    }
  }

private:
  /// What the butterflies of position bit i need.
  struct level {
    std::uint64_t at(std::uint64_t position) const {
      std::uint64_t sum = 0;
      for (; position != 0; position &= position - 1) sum ^= at_bit[lowest_bit(position)];
      return sum;
    }

    /// The coefficients of x^(2^j) in W_i before it is scaled, without the leading 1.
    std::vector<std::uint64_t> monic;
    /// The value of that monic polynomial at the next position bit.
    std::uint64_t scale = 0;
    /// The value of W_i at each position bit.
    std::array<std::uint64_t, 64> at_bit{};
    /// How a twiddle changes when the group's number carries into each bit.
    std::array<std::uint64_t, 64> steps{};
    /// The value of W_i at the start of the next group, in each lane.
    std::array<std::uint64_t, lanes> twiddles{};
  };

  std::uint64_t times(std::uint64_t a, std::uint64_t b) const {
    return hn::GetLane(
               field_.multiply(hn::Set(word_tag(), a << field_.shift()), hn::Set(word_tag(), b))) >>
           field_.shift();
  }

  HWY_INLINE words times(words a, words b) const {
    const auto shift = static_cast<int>(field_.shift());
    return hn::ShiftRightSame(field_.multiply(hn::ShiftLeftSame(a, shift), b), shift);
  }

  /// Sets to[j] = factor * from[j], or adds that product to it if `Add`.
  template <bool Add>
  void scale(const std::uint64_t* from, std::uint64_t factor, std::size_t count,
             std::uint64_t* to) const {
    const word_tag d;
    const std::size_t step = count < lanes ? 1 : lanes;
    for (std::size_t j = 0; j < count; j += step) {
      const words product = field_.multiply(
          count < lanes ? hn::Set(d, from[j]) : hn::LoadU(d, from + j), hn::Set(d, factor));
      if (count < lanes) to[j] = hn::GetLane(product) ^ (Add ? to[j] : 0);
      if (count >= lanes) hn::StoreU(Add ? product ^ hn::LoadU(d, to + j) : product, d, to + j);
    }
  }

  /// Fills in the levels. Before scaling, W_(i+1) = W_i (W_i + scale_i).
  void tabulate(std::uint64_t max_element) {
    const word_tag d;
    std::array<std::uint64_t, 64> at_bit{};
    for (unsigned bit = 0; bit < 64; ++bit) at_bit[bit] = std::uint64_t{1} << bit & max_element;
    std::vector<std::uint64_t> monic;
    std::uint64_t all_scales = 1;
    for (level& one : levels_) {
      one.scale = at_bit[lowest_ + monic.size()];
      one.at_bit = at_bit;
      one.monic = monic;
      for (std::size_t bit = 0; bit < 64; bit += lanes) {
        const words value = hn::LoadU(d, &at_bit[bit]);
        hn::StoreU(times(value, value ^ hn::Set(d, one.scale)), d, &at_bit[bit]);
        hn::StoreU(times(value, hn::Set(d, all_scales)), d, &one.at_bit[bit]);
      }
      all_scales = times(all_scales, one.scale);
      monic.push_back(1);
      for (std::size_t j = monic.size(); j-- > 0;)
        monic[j] = times(monic[j], one.scale) ^ (j == 0 ? 0 : times(monic[j - 1], monic[j - 1]));
    }

    // One inversion serves all levels, since each was multiplied by the scales before it.
    std::uint64_t inverse = 1;
    for (std::uint64_t rest = max_element >> 1; rest != 0; rest >>= 1)
      inverse = times(inverse, all_scales = times(all_scales, all_scales));
    for (std::size_t i = levels_.size(); i-- > 0;) {
      level& one = levels_[i];
      for (std::size_t bit = 0; bit < 64; bit += lanes)
        hn::StoreU(times(hn::LoadU(d, &one.at_bit[bit]), hn::Set(d, inverse)), d, &one.at_bit[bit]);
      inverse = times(inverse, one.scale);
      std::inclusive_scan(one.at_bit.begin() + lowest_ + i + 1, one.at_bit.end(), one.steps.begin(),
                          std::bit_xor());
    }
  }

  /// Divides by each W_i in place, from the highest down. The second term of W_i has half its
  /// degree, so half of the quotient is known at a time.
  void change_basis() {
    for (std::size_t i = levels_.size(); i-- > 0;) {
      const std::size_t half = std::size_t{1} << i;
      for (std::uint64_t* group = coefficients_.data();
           group != coefficients_.data() + coefficients_.size(); group += 2 * half) {
        for (const std::size_t part : {half / 2, std::size_t{0}}) {
          for (std::size_t j = 0; j < i; ++j)
            scale<true>(group + half + part, levels_[i].monic[j], half / 2,
                        group + part + (std::size_t{1} << j));
        }
        scale<false>(group + half, levels_[i].scale, half, group + half);
      }
    }
  }

  void transform(std::uint64_t start, std::uint64_t* HWY_RESTRICT block) {
    const word_tag d;
    const Field field = field_;
    const std::size_t size = lanes << levels_.size();
    for (std::size_t j = 0; j < coefficients_.size(); ++j)
      hn::StoreU(hn::Set(d, coefficients_[j]), d, block + j * lanes);
    for (std::size_t i = levels_.size(); i-- > 0;) {
      level& one = levels_[i];
      const std::size_t half = lanes << i;
      words twiddle = hn::LoadU(d, one.twiddles.data());
      std::uint64_t number = start >> (lane_bits + i + 1);
      for (std::uint64_t* group = block; group != block + size; group += 2 * half) {
        for (std::uint64_t* low = group; low != group + half; low += lanes) {
          const words high = hn::LoadU(d, low + half);
          const words sum = hn::LoadU(d, low) ^ field.multiply(high, twiddle);
          hn::StoreU(sum, d, low);
          hn::StoreU(sum ^ high, d, low + half);
        }
        twiddle ^= hn::Set(d, one.steps[lowest_bit(++number)]);
      }
      hn::StoreU(twiddle, d, one.twiddles.data());
    }
    for (std::size_t j = 0; j < size && field.shift() != 0; j += lanes)
      hn::StoreU(hn::ShiftRightSame(hn::LoadU(d, block + j), static_cast<int>(field.shift())), d,
                 block + j);
  }

  Field field_;
  std::vector<level> levels_;
  unsigned lowest_;
  std::vector<std::uint64_t> coefficients_;
};

struct fft_job {
  std::span<const std::uint64_t> seed;
  std::uint64_t max_element;
  std::uint64_t first;
  value_view values;

  template <class Field>
  void operator()(const Field& field) const {
    additive_fft<Field> transform(field, seed.size(), max_element, lane_bits);
    transform.load(seed);
    transform.run(first, values);
  }
};

struct plan_job {
  const table_job& job;
  fft_plan& result;

  template <class Field>
  void operator()(const Field& field) const {
    result = additive_fft<Field>(field, job.of.seed_size(), job.of.max_value(), 0).plan(job);
  }
};

void plan_rows(const table_job& job, fft_plan& result) {
  with_field_lanes(*binary_polynomial_field(job.of), plan_job{job, result});
}

void fft_values(const binary_field& field, std::span<const std::uint64_t> seed, std::uint64_t first,
                value_view values) {
  with_field_lanes(field, fft_job{seed, field.max_element(), first, values});
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(fft_values);
HWY_EXPORT(plan_rows);

namespace {

unsigned fft_levels(const job_summary& summary) { return bit_width(summary.seed_size - 1); }

bool fft_applies(const job_summary& summary) {
  constexpr unsigned least_levels = 2;  // With one level, the transform is Horner's rule.
  // The transformed bits lie above those of the lanes, and the field must have them on any target.
  constexpr unsigned most_lane_bits = 3;
  const binary_field* field = binary_polynomial_field(summary.job.of);
  const unsigned levels = fft_levels(summary);
  return field != nullptr && levels >= least_levels && levels + most_lane_bits <= field->degree();
}

cycles fft_cost(const job_summary& summary) {
  // The work of a row is counted in field products.
  constexpr float tabulating = 5000;   // Each row tabulates the W_i, which takes an inversion.
  constexpr float scaling_levels = 8;  // Scaling a quotient costs as much as this many more levels.
  constexpr float wasted_sizes = 8;    // The first and the last block are only partly stored.
  const auto size = static_cast<float>(std::size_t{1} << fft_levels(summary));
  const auto levels = static_cast<float>(fft_levels(summary));
  const float change_of_basis = size * levels * (levels + scaling_levels) / 2;
  const float butterflies = (summary.columns + wasted_sizes * size) * (levels + 1) / 2;
  const cycles product = product_cost(*summary.job.of.get_if<polynomial_family<>>(), summary.lanes);
  return summary.rows * product * (tabulating + change_of_basis + butterflies);
}

void make_by_fft(const table_job& job) {
  const binary_field& field = *binary_polynomial_field(job.of);
  const std::size_t size = job.of.seed_size();
  for (std::uint64_t row = 0; row < job.rows.count; ++row) HWY_DYNAMIC_DISPATCH(fft_values)
  (field, {job.seed(row), size}, job.positions.first, job.row(row));
}

}  // namespace

constinit const table_method fft_method{"fft", fft_applies, fft_cost, make_by_fft};

}  // namespace kwise::detail::simd

kwise::detail::fft_plan kwise::detail::plan_fft(const table_job& job) {
  using namespace simd;  // NOLINT(google-build-using-namespace): Highway's macro names its tables
  fft_plan result{};
  HWY_DYNAMIC_DISPATCH(plan_rows)(job, result);
  return result;
}
#endif
