#pragma once

#include <kwise/array.hpp>

// These functions slice the views of <kwise/array.hpp>, and read their elements at any width.
namespace kwise::detail {

/// Returns the view of `count` elements from index `first`. A null view is returned unchanged. For
/// packed bits, `first` must be a multiple of 8.
template <class View>
View slice(View view, std::uint64_t first, std::uint64_t count) {
  if (view.data == nullptr) return view;
  view.data = static_cast<char*>(const_cast<void*>(view.data)) + bytes_for(first, view.bits);
  view.size = count;
  return view;
}

/// Returns element i, extended to 64 bits with its sign if `is_signed` and otherwise with zeros.
template <class View>
KWISE_HOST_DEVICE std::uint64_t word_at(const View& words, std::uint64_t i, bool is_signed) {
  if (words.bits == 64) return static_cast<const std::uint64_t*>(words.data)[i];
  const std::uint64_t word = words.bits == 32   ? static_cast<const std::uint32_t*>(words.data)[i]
                             : words.bits == 16 ? static_cast<const std::uint16_t*>(words.data)[i]
                                                : static_cast<const std::uint8_t*>(words.data)[i];
  const std::uint64_t sign = is_signed ? std::uint64_t{1} << (words.bits - 1) : 0;
  return (word ^ sign) - sign;
}

KWISE_HOST_DEVICE std::uint64_t key_at(const key_view& keys, std::uint64_t i) {
  return word_at(keys, i, keys.is_signed);
}

/// Returns the bits of number i. A signed integer is extended to 64 bits with its sign.
KWISE_HOST_DEVICE std::uint64_t bits_at(const number_view& numbers, std::uint64_t i) {
  return word_at(numbers, i, numbers.kind == number_view::type::signed_integer);
}

/// Returns number i. `Wide` must be double for reals, and otherwise the 64-bit integer of the same
/// signedness as the elements.
template <class Wide>
KWISE_HOST_DEVICE Wide number_at(const number_view& numbers, std::uint64_t i) {
  if constexpr (std::is_integral_v<Wide>) {
    return static_cast<Wide>(word_at(numbers, i, std::is_signed_v<Wide>));
  } else {
    return numbers.bits == 64 ? static_cast<const double*>(numbers.data)[i]
                              : double{static_cast<const float*>(numbers.data)[i]};
  }
}

/// Returns element i of an array of offsets, which must have 32 or 64 bits and not be negative.
KWISE_HOST_DEVICE std::uint64_t offset_at(const key_view& words, std::uint64_t i) {
  return words.bits == 64 ? static_cast<const std::uint64_t*>(words.data)[i]
                          : static_cast<const std::uint32_t*>(words.data)[i];
}

}  // namespace kwise::detail
