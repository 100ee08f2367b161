#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `inner-product` gives one bit, the inner product over GF(2) of the seed and i + 1.
///
/// The value at position i is `parity(s & (i + 1))`. The seed is the one word s of `Bits` bits. The
/// values are pairwise uniform on 2^Bits - 1 positions.
template <unsigned Bits = dynamic>
class inner_product_family {
public:
  static constexpr unsigned seed_capacity = 1;

  inner_product_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error unless bits is from 1 to 64.
  explicit inner_product_family(std::uint64_t bits) : bits_("bits", bits) {}

  static inner_product_family from(const parameters& given) {
    return inner_product_family(detail::parameter_reader(name(), given, {"bits"}).bits());
  }

  static constexpr std::string_view name() { return "inner-product"; }
  auto at_run_time() const { return inner_product_family<>(bits_.get()); }
#endif

  KWISE_HOST_DEVICE static constexpr unsigned independence() { return 2; }
  KWISE_HOST_DEVICE static constexpr std::size_t seed_size() { return 1; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_word(std::size_t) const {
    return detail::low_mask(bits_.get());
  }
  KWISE_HOST_DEVICE static constexpr std::uint64_t max_value() { return 1; }
  KWISE_HOST_DEVICE constexpr std::uint64_t last_position() const { return max_word(0) - 1; }
  KWISE_HOST_DEVICE static constexpr detail::boolean_form form() { return {1, 1}; }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    return detail::parity(seed[0] & (position + 1));
  }

private:
  detail::extent<Bits, 1, 64> bits_;
};

/// This generator is the family `inner-product` with a seed. See `inner_product_family`.
template <unsigned Bits>
using inner_product = seeded<inner_product_family<Bits>>;

}  // namespace kwise
