#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `multiply-shift` keeps the highest `Bits` bits of an integer product and sum.
///
/// The value at position i is `((a * i + b) mod 2^w) >> (Dim - 1)`, where w is Dim + Bits - 1. The
/// seed is a and then b, which have w bits. If w exceeds 64, each is stored as a low and then a
/// high word. The values are pairwise uniform on 2^Dim positions.
template <unsigned Bits = dynamic, unsigned Dim = dynamic>
class multiply_shift_family {
public:
  static constexpr unsigned seed_capacity =
      Bits == dynamic || Dim == dynamic || Bits + Dim > 65 ? 4 : 2;

  multiply_shift_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error unless `bits` and `dim` are both from 1 to 64.
  multiply_shift_family(std::uint64_t bits, std::uint64_t dim)
      : bits_("bits", bits), dim_("dim", dim) {}

  static multiply_shift_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "dim"});
    return {read.bits(), read.dim()};
  }

  static constexpr std::string_view name() { return "multiply-shift"; }
  auto at_run_time() const { return multiply_shift_family<>(bits_.get(), dim_.get()); }
#endif

  KWISE_HOST_DEVICE static constexpr unsigned independence() { return 2; }
  KWISE_HOST_DEVICE constexpr std::size_t seed_size() const { return width() > 64 ? 4 : 2; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_word(std::size_t j) const {
    return detail::low_mask(width() > 64 && j % 2 != 0 ? width() - 64 : width());
  }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_value() const {
    return detail::low_mask(bits_.get());
  }
  KWISE_HOST_DEVICE constexpr std::uint64_t last_position() const {
    return detail::low_mask(dim_.get());
  }
  KWISE_HOST_DEVICE static constexpr detail::boolean_form form() { return {}; }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    if (seed_capacity == 2 || width() <= 64)
      return (seed[0] * position + seed[1]) >> (dim_.get() - 1) & max_value();
    const uint128 low = uint128{seed[0]} * position + seed[2];
    const std::uint64_t high = detail::high_word(low) + seed[1] * position + seed[3];
    return detail::shift_right({detail::low_word(low), high}, dim_.get() - 1) & max_value();
  }

private:
  KWISE_HOST_DEVICE constexpr unsigned width() const { return bits_.get() + dim_.get() - 1; }

  detail::extent<Bits, 1, 64> bits_;
  detail::extent<Dim, 1, 64> dim_;
};

/// This generator is the family `multiply-shift` with a seed. See `multiply_shift_family`.
template <unsigned Bits, unsigned Dim>
using multiply_shift = seeded<multiply_shift_family<Bits, Dim>>;

}  // namespace kwise
