#pragma once

#include <cstring>
#include <kwise/bulk.hpp>
#include <kwise/families.hpp>

#include "kernels/generate/backend.hpp"

// What the back ends do for CountSketch. A sketch has rows of `width` counters. Each row hashes a
// key to a counter and a sign, by a cubic polynomial whose four coefficients are the row's seed.
namespace kwise::detail {

inline constexpr unsigned row_seed_size = 4;
inline constexpr std::uint64_t most_sketch_rows = 255;

inline const family& row_family() {
  static const family poly = polynomial_family<>(binary_field(64), row_seed_size);
  return poly;
}

/// Returns the counter of a hash, which is the high word of hash * width. The hash's lowest bit is
/// left out, because it gives the sign.
KWISE_HOST_DEVICE std::uint32_t counter_of(std::uint64_t hash, std::uint32_t width) {
  const std::uint64_t low = std::uint64_t{static_cast<std::uint32_t>(hash) & ~1U} * width;
  return static_cast<std::uint32_t>(((hash >> 32) * width + (low >> 32)) >> 32);
}

/// The keys of a job. If `listed` has no data, they are the consecutive integers from `first`.
struct key_source {
  key_view listed;
  std::uint64_t first;
  std::uint64_t count;
};

inline key_source slice(const key_source& keys, std::uint64_t first, std::uint64_t count) {
  return {slice(keys.listed, first, count), keys.first + first, count};
}

/// Writes the hashes of some keys under the seed of one row.
inline void hash_row(const generate_backend& generator, const std::uint64_t* seed,
                     const key_source& keys, std::uint64_t* hashes) {
  if (keys.listed.data != nullptr)
    return generator.hash({row_family(), seed}, keys.listed, {hashes, keys.count, 64}, nullptr);
  generator.table(
      {row_family(), seed, {0, 1}, {keys.first, keys.count}, reinterpret_cast<char*>(hashes), 64});
}

/// Sums of integers do not depend on their order, so weights are added in fixed point. A weight is
/// rounded to one or two limbs, which are 64-bit integers that are summed apart, without carries.
/// With two limbs, 1 in the first is worth 2^limb_bits in the second.
struct fixed_point {
  unsigned limbs;
  unsigned limb_bits;
  double scale;  ///< a power of two; a real weight times this, rounded, is its first limb

  /// Returns the real weight for which 1 in the last limb stands.
  double weight_scale() const {
    return std::ldexp(1 / scale, limbs == 1 ? 0 : -static_cast<int>(limb_bits));
  }

  /// A double near this value has no bits for a fraction, so adding it rounds to an integer.
  static constexpr double rounder = 0x1.8p52;
  static constexpr std::int64_t rounder_bits = 0x4338000000000000;

  /// Returns the nearest integer to a value whose magnitude is at most 2^51.
  KWISE_HOST_DEVICE static std::int64_t rounded(double value) {
    const double shifted = value + rounder;
    std::int64_t bits = 0;
    memcpy(&bits, &shifted, sizeof bits);
    return bits - rounder_bits;
  }

  /// Splits a float into one limb, or a double into two.
  template <class Real>
  KWISE_HOST_DEVICE void split(Real weight, std::int64_t (&parts)[sizeof(Real) / 4]) const {
    const double scaled = weight * scale;
    parts[0] = rounded(scaled);
    if constexpr (sizeof(Real) == 8) {
      const double rest = scaled - ((scaled + rounder) - rounder);
      parts[1] = rounded(rest * static_cast<double>(std::uint64_t{1} << limb_bits));
    }
  }
};

/// Adds each key's weight to a counter of each row. The projection of a vector is such a job with
/// one row, and only it sets the last two members.
struct count_job {
  std::span<const std::uint64_t> seeds;
  std::uint32_t width;
  key_source keys;
  number_view weights;           ///< without data, every weight is 1
  fixed_point format{};          ///< no sum of these weights overflows in it
  std::int64_t* sums = nullptr;  ///< the limbs of each counter of each row, on the host and zeroed
  /// So many consecutive keys share a weight. Each of them has its own block of the counters.
  unsigned nonzeros = 1;
  bool is_bfloat16 = false;  ///< Otherwise, real weights of 16 bits are half.

  std::size_t rows() const { return seeds.size() / row_seed_size; }
  real_format weight_format() const { return format_by_bits(weights.bits, is_bfloat16); }
};

/// Reads real weight i as limbs.
template <class Format>
struct real_limbs {
  static constexpr unsigned limbs = sizeof(typename Format::real) / 4;
  KWISE_HOST_DEVICE void operator()(std::uint64_t i, std::int64_t (&parts)[limbs]) const {
    format.split(real_at<Format>(weights, i), parts);
  }

  const void* weights;
  fixed_point format;
};

/// Reads integer weight i as one limb, or as its high and its low 32 bits.
template <unsigned Limbs>
struct integer_limbs {
  static constexpr unsigned limbs = Limbs;
  KWISE_HOST_DEVICE void operator()(std::uint64_t i, std::int64_t (&parts)[limbs]) const {
    const std::uint64_t word = weights.data == nullptr ? 1 : bits_at(weights, i);
    parts[0] = static_cast<std::int64_t>(word);
    if constexpr (Limbs == 2) {
      parts[0] = weights.kind == number_view::type::signed_integer
                     ? parts[0] >> 32
                     : static_cast<std::int64_t>(word >> 32);
      parts[1] = static_cast<std::uint32_t>(word);
    }
  }

  number_view weights;
};

/// Calls `work` with the reader of limbs that suits the job's weights, unless they are 16-bit
/// reals.
template <class Work>
void with_limbs(const count_job& job, const Work& work) {
  if (job.weights.kind != number_view::type::real)
    return job.format.limbs == 1 ? work(integer_limbs<1>{job.weights})
                                 : work(integer_limbs<2>{job.weights});
  if (job.weights.bits == 32) return work(real_limbs<float_format>{job.weights.data, job.format});
  work(real_limbs<double_format>{job.weights.data, job.format});
}

/// Returns the magnitude of an integer, or the bits of a real number without its sign. Either is
/// ordered as the magnitudes are.
KWISE_HOST_DEVICE std::uint64_t size_at(const number_view& numbers, std::uint64_t i) {
  const std::uint64_t word = bits_at(numbers, i);
  if (numbers.kind == number_view::type::real) return word & low_mask(numbers.bits - 1);
  return numbers.kind == number_view::type::signed_integer && word >> 63 != 0 ? 0 - word : word;
}

/// Estimates each key's weight as the median, over the rows, of its counter times its sign.
struct estimate_job {
  std::span<const std::uint64_t> seeds;
  std::uint32_t width;
  key_source keys;
  number_view counters;  ///< on the host: doubles or signed 64-bit integers
  real_view estimates;

  std::size_t rows() const { return seeds.size() / row_seed_size; }
};

KWISE_HOST_DEVICE double counter_at(const number_view& counters, std::uint64_t i) {
  if (counters.kind == number_view::type::real) return static_cast<const double*>(counters.data)[i];
  return static_cast<double>(static_cast<const std::int64_t*>(counters.data)[i]);
}

/// Stores the mean of the two middle values. Adding 0 turns -0 into +0, so the result does not
/// depend on the order in which a back end sorts zeros.
KWISE_HOST_DEVICE void store_median(double lower, double upper, real_view to, std::uint64_t i) {
  const double median = (lower + upper) / 2 + 0.0;
  if (to.bits == 32) static_cast<float*>(to.data)[i] = static_cast<float>(median);
  if (to.bits == 64) static_cast<double*>(to.data)[i] = median;
}

struct strided_matrix {
  void* data;
  std::uint64_t row_step;
  std::uint64_t column_step;

  KWISE_HOST_DEVICE std::uint64_t index(std::uint64_t row, std::uint64_t column) const {
    return row * row_step + column * column_step;
  }
  template <class Real>
  KWISE_HOST_DEVICE Real& at(std::uint64_t row, std::uint64_t column) const {
    return static_cast<Real*>(data)[index(row, column)];
  }
};

/// The random matrix S of a projection, before its division by the root of `nonzeros`. It has a
/// column for each row of the tall matrix. Its rows, which are counters, make `nonzeros` blocks. In
/// each block a column has one entry, whose counter and sign come from the hash of a key.
struct random_matrix {
  const std::uint64_t* seed;
  std::uint32_t block_width;
  unsigned nonzeros;
  range rows;  ///< The numbers of the tall matrix's rows.

  KWISE_HOST_DEVICE std::uint32_t width() const { return block_width * nonzeros; }
  /// Returns the key of a row of the tall matrix, counted from its first, in a block.
  KWISE_HOST_DEVICE std::uint64_t key(std::uint64_t row, unsigned block) const {
    return (rows.first + row) * nonzeros + block;
  }
  /// Returns the keys of some rows in all blocks, which are consecutive.
  key_source keys(std::uint64_t first, std::uint64_t count) const {
    return {{}, key(first, 0), count * nonzeros};
  }
  KWISE_HOST_DEVICE std::uint32_t counter(std::uint64_t hash, unsigned block) const {
    return block * block_width + counter_of(hash, block_width);
  }
};

/// Computes sketched = S * tall, adding the rows of `tall` in their order. If `is_transposed`, the
/// job computes tall = S^T * sketched instead, adding the blocks in their order.
struct projection_job {
  random_matrix s;
  std::uint64_t columns;
  /// The format of `tall`. If that has 16 bits, `sketched` holds floats, and `is_transposed` is
  /// false.
  real_format format;
  strided_matrix tall;
  strided_matrix sketched;
  bool is_transposed;

  bool has_doubles() const { return format == real_format::float64; }
};

/// Ends a projection. It divides each sum by `divisor`, and stores or adds the quotient.
struct division_job {
  const void* sums;
  real_view results;  ///< This is `sums`, or does not overlap it.
  double divisor;
  bool accumulates;

  template <class Real>
  KWISE_HOST_DEVICE void divide(std::uint64_t i) const {
    const Real quotient = static_cast<const Real*>(sums)[i] / static_cast<Real>(divisor);
    Real& result = static_cast<Real*>(results.data)[i];
    result = accumulates ? result + quotient : quotient;
  }
};

/// Computes sketched = S * tall, as `projection_job` does, for a sparse tall matrix. It is stored
/// by lines, which are rows (CSR) if `by_rows`, and else columns (CSC).
struct sparse_job {
  random_matrix s;
  std::uint64_t columns;
  unsigned bits;
  bool by_rows;
  key_view offsets;
  key_view indices;
  const void* values;
  strided_matrix sketched;

  std::uint64_t sketched_bytes() const { return s.width() * columns * (bits / 8); }
  KWISE_HOST_DEVICE std::uint64_t index_limit() const { return by_rows ? columns : s.rows.count; }
  /// Checks one line's part of the rule that offsets rise from 0 to the number of entries.
  KWISE_HOST_DEVICE bool has_good_offset(std::uint64_t line) const {
    const std::uint64_t start = key_at(offsets, line);
    const std::uint64_t end = key_at(offsets, line + 1);
    return start <= end && (line != 0 || start == 0) &&
           (line + 2 != offsets.size || end == indices.size);
  }
};

/// What each back end does for CountSketch. Its calls have finished when they return.
class count_sketch_backend {
public:
  static std::unique_ptr<count_sketch_backend> on_cpu(unsigned threads);
  static std::unique_ptr<count_sketch_backend> on_cuda(const cuda& where);
  static std::unique_ptr<count_sketch_backend> as_reference();

  virtual ~count_sketch_backend() = default;

  /// Returns the largest `size_at` of the numbers. Only its leading bit need be right for integers,
  /// and only its exponent for floats and doubles.
  virtual std::uint64_t largest_size(number_view numbers) const = 0;
  virtual void count(const count_job& job) const = 0;
  virtual void estimate(const estimate_job& job) const = 0;
  virtual void project(const projection_job& job) const = 0;
  /// Returns false, having written nothing, for a bad offset or an index out of range.
  virtual bool project_sparse(const sparse_job& job) const = 0;
  virtual void divide(const division_job& job) const = 0;
};

}  // namespace kwise::detail
