#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `affine-bit` gives one bit, a random affine function of the position's bits.
///
/// The value at position i is `parity(s & i) ^ b`. The seed is the word s of `Bits` bits, and then
/// the bit b. The values are 3-wise uniform on 2^Bits positions.
template <unsigned Bits = dynamic>
class affine_bit_family {
public:
  static constexpr unsigned seed_capacity = 2;

  affine_bit_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error unless bits is from 1 to 64.
  explicit affine_bit_family(std::uint64_t bits) : bits_("bits", bits) {}

  static affine_bit_family from(const parameters& given) {
    return affine_bit_family(detail::parameter_reader(name(), given, {"bits"}).bits());
  }

  static constexpr std::string_view name() { return "affine-bit"; }
  auto at_run_time() const { return affine_bit_family<>(bits_.get()); }
#endif

  KWISE_HOST_DEVICE static constexpr unsigned independence() { return 3; }
  KWISE_HOST_DEVICE static constexpr std::size_t seed_size() { return 2; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_word(std::size_t j) const {
    return j == 0 ? last_position() : 1;
  }
  KWISE_HOST_DEVICE static constexpr std::uint64_t max_value() { return 1; }
  KWISE_HOST_DEVICE constexpr std::uint64_t last_position() const {
    return detail::low_mask(bits_.get());
  }
  KWISE_HOST_DEVICE static constexpr detail::boolean_form form() { return {1}; }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    return detail::parity(seed[0] & position) ^ seed[1];
  }

private:
  detail::extent<Bits, 1, 64> bits_;
};

/// This generator is the family `affine-bit` with a seed. See `affine_bit_family`.
template <unsigned Bits>
using affine_bit = seeded<affine_bit_family<Bits>>;

}  // namespace kwise
