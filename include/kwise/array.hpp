#pragma once

#include <cmath>
#include <concepts>
#include <kwise/detail/cxx20.hpp>
#include <kwise/error.hpp>
#include <type_traits>
#include <utility>

// Views of the caller's arrays. Anything with data() and size() converts to them: std::vector,
// std::span, cuda::std::span, kwise::buffer and Thrust's vectors.
namespace kwise {
namespace detail {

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

/// Plain char is text, and a string is not an array of keys.
template <class T>
concept key_word = std::integral<T> && sizeof(T) <= 8 &&
                   !std::same_as<std::remove_const_t<T>, char>;

template <class Range>
concept key_words = key_word<element_of<const Range>>;

template <class T>
concept number_word = key_word<T> || std::same_as < std::remove_const_t<T>,
float > || std::same_as<std::remove_const_t<T>, double>;

/// A real number where an integer is meant. Converting a fraction would drop a part in silence.
template <std::floating_point Real>
std::uint64_t whole_bits(const char* name, Real value, long double end) {
  if (!(value >= -0x1p63L && value < end) || value != std::trunc(value))
    refuse(name, " must be a whole number that fits 64 bits, not ", std::to_string(value));
  return value < 0 ? 0 - static_cast<std::uint64_t>(-value) : static_cast<std::uint64_t>(value);
}

template <std::floating_point Real>
std::uint64_t whole_key(Real value) {
  return whole_bits("a key", value, 0x1p64L);
}

template <std::floating_point Real>
std::int64_t whole_weight(Real value) {
  return static_cast<std::int64_t>(whole_bits("a weight", value, 0x1p63L));
}

template <class Range>
concept writable_words =
    std::unsigned_integral<element_of<Range>> && !std::is_const_v<element_of<Range>> &&
    !std::same_as<element_of<Range>, bool> && sizeof(element_of<Range>) <= 8;

template <class Range>
concept writable_reals = std::same_as < element_of<Range>,
float > || std::same_as<element_of<Range>, double>;

}  // namespace detail

/// An array of T in any memory, which the host may be unable to read.
template <class T>
struct array_view {
  array_view() = default;
  array_view(const T* elements, std::size_t count) : data(elements), size(count) {}
  template <detail::array_of<T> Range>
  array_view(const Range& range) : data(detail::raw_data(range)), size(range.size()) {}

  const T* data = nullptr;
  std::size_t size = 0;
};

/// Integers of 8, 16, 32 or 64 bits. A signed one counts as its 64-bit two's complement.
struct key_view {
  key_view(const void* keys, std::uint64_t count, unsigned key_bits, bool signed_keys = false)
      : data(keys), size(count), bits(key_bits), is_signed(signed_keys && key_bits < 64) {}
  key_view() : key_view(nullptr, 0, 64) {}
  template <detail::key_word T>
  key_view(const T* keys, std::uint64_t count)
      : key_view(keys, count, 8 * sizeof(T), std::is_signed_v<T>) {}
  template <detail::key_word T>
  key_view(array_view<T> keys) : key_view(keys.data, keys.size) {}
  template <detail::key_words Range>
  key_view(const Range& range) : key_view(detail::raw_data(range), range.size()) {}

  const void* data;
  std::uint64_t size;
  unsigned bits;
  bool is_signed;  ///< and narrower than 64 bits
};

/// Integers of up to 64 bits, floats or doubles.
struct number_view {
  enum class type { signed_integer, unsigned_integer, real };

  number_view() = default;
  template <detail::number_word T>
  number_view(const T* numbers, std::uint64_t count)
      : data(numbers),
        size(count),
        bits(8 * sizeof(T)),
        kind(std::floating_point<T> ? type::real
             : std::is_signed_v<T>  ? type::signed_integer
                                    : type::unsigned_integer) {}
  template <detail::number_word T>
  number_view(array_view<T> numbers) : number_view(numbers.data, numbers.size) {}
  template <class Range>
  requires detail::number_word<detail::element_of<const Range>> number_view(const Range& range)
      : number_view(detail::raw_data(range), range.size()) {}

  const void* data = nullptr;
  std::uint64_t size = 0;
  unsigned bits = 64;
  type kind = type::signed_integer;
};

/// Room for values: unsigned words of 8, 16, 32 or 64 bits, or single bits from `packed`.
struct value_view {
  value_view(void* values, std::uint64_t count, unsigned value_bits)
      : data(values), size(count), bits(value_bits) {}
  template <detail::writable_words Range>
  value_view(Range&& range)
      : value_view(detail::raw_data(range), range.size(), 8 * sizeof(detail::element_of<Range>)) {}

  void* data;
  std::uint64_t size;
  unsigned bits;
};

/// Room for floats or doubles.
struct real_view {
  real_view(float* values, std::uint64_t count) : data(values), size(count), bits(32) {}
  real_view(double* values, std::uint64_t count) : data(values), size(count), bits(64) {}
  template <detail::writable_reals Range>
  real_view(Range&& range) : real_view(detail::raw_data(range), range.size()) {}

  void* data;
  std::uint64_t size;
  unsigned bits;
};

/// `count` one-bit values in an array of words, lowest bit first. A call writes whole bytes, with
/// zeros after the last value. Throws input_error if the array is too short.
inline value_view packed(value_view words, std::uint64_t count) {
  if (count > uint128{words.size} * words.bits) {
    detail::refuse("the buffer is too short: ", count, " packed values do not fit its ",
                   uint128{words.size} * words.bits, " bits");
  }
  return {words.data, count, 1};
}

/// As many one-bit values as the array holds.
inline value_view packed(value_view words) { return packed(words, words.size * words.bits); }

}  // namespace kwise
