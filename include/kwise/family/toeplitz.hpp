#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `toeplitz` multiplies the position's bits by a random Toeplitz matrix over GF(2),
/// which is a matrix that is constant along each diagonal.
///
/// The value at position i is `T i ^ b`. T has `Bits` rows and `Dim` columns, and `T[r][c]` is bit
/// r - c + Dim - 1 of a number d. The seed is the low word of d, its high word, and then b. The
/// values are pairwise uniform on 2^Dim positions.
template <unsigned Bits = dynamic, unsigned Dim = dynamic>
class toeplitz_family {
public:
  static constexpr unsigned seed_capacity = 3;

  toeplitz_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error unless `bits` and `dim` are both from 1 to 64.
  toeplitz_family(std::uint64_t bits, std::uint64_t dim) : bits_("bits", bits), dim_("dim", dim) {}

  static toeplitz_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "dim"});
    return {read.bits(), read.dim()};
  }

  static constexpr std::string_view name() { return "toeplitz"; }
  auto at_run_time() const { return toeplitz_family<>(bits_.get(), dim_.get()); }
#endif

  KWISE_HOST_DEVICE static constexpr unsigned independence() { return 2; }
  KWISE_HOST_DEVICE static constexpr std::size_t seed_size() { return 3; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_value() const {
    return detail::low_mask(bits_.get());
  }
  KWISE_HOST_DEVICE constexpr std::uint64_t last_position() const {
    return detail::low_mask(dim_.get());
  }
  KWISE_HOST_DEVICE static constexpr detail::boolean_form form() { return {1}; }

  KWISE_HOST_DEVICE constexpr std::uint64_t max_word(std::size_t j) const {
    if (j == 0) return detail::low_mask(diagonals());
    if (j == 1) return diagonals() > 64 ? detail::low_mask(diagonals() - 64) : 0;
    return max_value();
  }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    // Bit r of T i is bit r + Dim - 1 of the carry-less product of d and i.
    detail::wide product = detail::carryless_product(seed[0], position);
    if (diagonals() > 64) product.high ^= detail::carryless_product(seed[1], position).low;
    return (detail::shift_right(product, dim_.get() - 1) & max_value()) ^ seed[2];
  }

private:
  KWISE_HOST_DEVICE constexpr unsigned diagonals() const { return bits_.get() + dim_.get() - 1; }

  detail::extent<Bits, 1, 64> bits_;
  detail::extent<Dim, 1, 64> dim_;
};

/// This generator is the family `toeplitz` with a seed. See `toeplitz_family`.
template <unsigned Bits, unsigned Dim>
using toeplitz = seeded<toeplitz_family<Bits, Dim>>;

}  // namespace kwise
