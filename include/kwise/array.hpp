#pragma once

#include <cmath>
#include <concepts>
#include <kwise/detail/cxx20.hpp>
#include <kwise/error.hpp>
#include <type_traits>
#include <utility>

// These views describe the caller's arrays, and own nothing. Anything with data() and size()
// converts to them, such as std::vector, std::span, cuda::std::span, kwise::buffer and Thrust's
// vectors.
namespace kwise {
namespace detail {

/// Returns the address of an array's elements. Thrust wraps that pointer in a class with `get()`.
template <class Range>
auto raw_data(Range& range) -> decltype(range.data().get()) {
  return range.data().get();
}

template <class Range>
requires std::is_pointer_v<decltype(std::declval<Range&>().data())>
auto raw_data(Range& range) { return range.data(); }

template <class Range>
using element_of = std::remove_pointer_t<decltype(raw_data(std::declval<Range&>()))>;

template <class Range, class T>
concept array_of = std::same_as<std::remove_const_t<element_of<const Range>>, T>;

/// A key is an integer of up to 64 bits. Plain char is left out, so that a string is not taken for
/// an array of keys.
template <class T>
concept key_element = std::integral<T> && sizeof(T) <= 8 &&
                      !std::same_as<std::remove_const_t<T>, char>;

template <class Range>
concept key_range = key_element<element_of<const Range>>;

template <class T>
concept number_element = key_element<T> || std::same_as < std::remove_const_t<T>,
float > || std::same_as<std::remove_const_t<T>, double>;

/// Converts a real that stands for an integer to its 64-bit two's complement. Throws input_error
/// unless it is a whole number from -2^63 to below `end`, since a cast would silently drop a
/// fraction.
template <std::floating_point Real>
std::uint64_t checked_integer_bits(const char* name, Real value, long double end) {
  if (!(value >= -0x1p63L && value < end) || value != std::trunc(value))
    refuse(name, " must be a whole number that fits 64 bits, not ", std::to_string(value));
  return value < 0 ? 0 - static_cast<std::uint64_t>(-value) : static_cast<std::uint64_t>(value);
}

template <std::floating_point Real>
std::uint64_t whole_key(Real value) {
  return checked_integer_bits("a key", value, 0x1p64L);
}

template <std::floating_point Real>
std::int64_t whole_weight(Real value) {
  return static_cast<std::int64_t>(checked_integer_bits("a weight", value, 0x1p63L));
}

template <class Range>
concept writable_word_range =
    std::unsigned_integral<element_of<Range>> && !std::is_const_v<element_of<Range>> &&
    !std::same_as<element_of<Range>, bool> && sizeof(element_of<Range>) <= 8;

template <class Range>
concept writable_real_range = std::same_as < element_of<Range>,
float > || std::same_as<element_of<Range>, double>;

}  // namespace detail

/// An `array_view` refers to an array of T in any memory, which the host may be unable to read.
template <class T>
struct array_view {
  array_view() = default;
  array_view(const T* elements, std::size_t count) : data(elements), size(count) {}
  template <detail::array_of<T> Range>
  array_view(const Range& range) : data(detail::raw_data(range)), size(range.size()) {}

  const T* data = nullptr;
  std::size_t size = 0;
};

/// A `key_view` refers to an array of integers of 8, 16, 32 or 64 bits. A signed integer counts as
/// its 64-bit two's complement.
struct key_view {
  key_view(const void* keys, std::uint64_t count, unsigned key_bits, bool signed_keys = false)
      : data(keys), size(count), bits(key_bits), is_signed(signed_keys && key_bits < 64) {}
  key_view() : key_view(nullptr, 0, 64) {}
  template <detail::key_element T>
  key_view(const T* keys, std::uint64_t count)
      : key_view(keys, count, 8 * sizeof(T), std::is_signed_v<T>) {}
  template <detail::key_element T>
  key_view(array_view<T> keys) : key_view(keys.data, keys.size) {}
  template <detail::key_range Range>
  key_view(const Range& range) : key_view(detail::raw_data(range), range.size()) {}

  const void* data;
  std::uint64_t size;
  unsigned bits;
  /// This is true if the keys are signed and narrower than 64 bits, so that they need sign
  /// extension.
  bool is_signed;
};

/// A `number_view` refers to an array of floats, doubles or integers of up to 64 bits.
struct number_view {
  enum class type { signed_integer, unsigned_integer, real };

  number_view() = default;
  template <detail::number_element T>
  number_view(const T* numbers, std::uint64_t count)
      : data(numbers),
        size(count),
        bits(8 * sizeof(T)),
        kind(std::floating_point<T> ? type::real
             : std::is_signed_v<T>  ? type::signed_integer
                                    : type::unsigned_integer) {}
  template <detail::number_element T>
  number_view(array_view<T> numbers) : number_view(numbers.data, numbers.size) {}
  template <class Range>
  requires detail::number_element<detail::element_of<const Range>> number_view(const Range& range)
      : number_view(detail::raw_data(range), range.size()) {}

  const void* data = nullptr;
  std::uint64_t size = 0;
  unsigned bits = 64;
  type kind = type::signed_integer;
};

/// A `value_view` refers to an output array for a generator's values. It holds unsigned words of 8,
/// 16, 32 or 64 bits, or single bits if it comes from `packed`.
struct value_view {
  value_view(void* values, std::uint64_t count, unsigned value_bits)
      : data(values), size(count), bits(value_bits) {}
  template <detail::writable_word_range Range>
  value_view(Range&& range)
      : value_view(detail::raw_data(range), range.size(), 8 * sizeof(detail::element_of<Range>)) {}

  void* data;
  std::uint64_t size;
  unsigned bits;
};

/// A `real_view` refers to an output array of floats or doubles.
struct real_view {
  real_view(float* values, std::uint64_t count) : data(values), size(count), bits(32) {}
  real_view(double* values, std::uint64_t count) : data(values), size(count), bits(64) {}
  template <detail::writable_real_range Range>
  real_view(Range&& range) : real_view(detail::raw_data(range), range.size()) {}

  void* data;
  std::uint64_t size;
  unsigned bits;
};

/// Views an array of words as `count` one-bit values, lowest bit first. A call that writes to the
/// view writes whole bytes, with zeros after the last value. Throws input_error if the array is too
/// short.
inline value_view packed(value_view words, std::uint64_t count) {
  if (count > uint128{words.size} * words.bits) {
    detail::refuse("the buffer is too short: ", count, " packed values do not fit its ",
                   uint128{words.size} * words.bits, " bits");
  }
  return {words.data, count, 1};
}

/// Views a whole array of words as one-bit values, lowest bit first.
inline value_view packed(value_view words) { return packed(words, words.size * words.bits); }

}  // namespace kwise
