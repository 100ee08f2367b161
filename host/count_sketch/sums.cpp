#include "host/count_sketch/sums.hpp"

#include <cmath>

namespace kwise::detail {

void check_numbers(std::string_view name, number_view numbers) {
  if (numbers.kind == number_view::type::real && numbers.bits != 32 && numbers.bits != 64)
    refuse("real ", name, " have 32 or 64 bits, not ", numbers.bits);
  check_keys(name, {numbers.data, numbers.size, numbers.bits});
}

void check_dense_keys(range keys) {
  if (keys.count != 0 && keys.count - 1 > ~keys.first)
    refuse(keys.count, " keys from ", keys.first, " run past the last key, 2^64 - 1");
}

bool is_finite_size(number_view numbers, std::uint64_t size) {
  return numbers.kind != number_view::type::real ||
         (numbers.bits == 32 ? size >> 23 != 0xFF : size >> 52 != 0x7FF);
}

fixed_point format_for(number_view weights, std::uint64_t largest_size, std::uint64_t count) {
  const unsigned room = 63 - bit_width(count);
  if (weights.kind != number_view::type::real)
    return {bit_width(largest_size) <= room ? 1U : 2U, 32, 1};
  // Every weight is below 2^exponent.
  const int exponent = weights.bits == 32 ? static_cast<int>(largest_size >> 23) - 126
                                          : static_cast<int>(largest_size >> 52) - 1022;
  const unsigned bits = std::min(room, 50U);
  return {weights.bits / 32, bits,
          std::ldexp(1.0, std::min(static_cast<int>(bits) - exponent, 1023))};
}

double unit_of(const fixed_point& format) {
  return std::ldexp(1 / format.scale, format.limbs == 1 ? 0 : -static_cast<int>(format.limb_bits));
}

}  // namespace kwise::detail
