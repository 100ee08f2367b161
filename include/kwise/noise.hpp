#pragma once

#include <kwise/bulk.hpp>
#include <kwise/detail/cxx20.hpp>
#include <optional>
#include <span>

struct __half;         // NOLINT: CUDA's names
struct __nv_bfloat16;  // NOLINT

// These calls apply random noise as they generate it, and never store it. `h` must have 64-bit
// values. The elements of an array are numbered from `first`, so the pieces of a model get the same
// noise as the whole model would.
//
// With `cuda` the calls only queue work, and can be captured in a graph. Before they write
// anything, they throw input_error for a family with narrower values, for elements past the
// family's end, for arrays that overlap, and for memory that the executor cannot reach. Only the
// GPU needs an array to be aligned to its elements.
namespace kwise {

enum class real_format { float64, float32, half, bfloat16 };

namespace detail {

template <class T>
struct format_of;
template <>
struct format_of<double> : std::integral_constant<real_format, real_format::float64> {};
template <>
struct format_of<float> : std::integral_constant<real_format, real_format::float32> {};
template <>
struct format_of<__half> : std::integral_constant<real_format, real_format::half> {};
template <>
struct format_of<__nv_bfloat16> : std::integral_constant<real_format, real_format::bfloat16> {};
// Before version 13, g++ for Arm defines this macro, but has the type only in C.
#if defined(__FLT16_MAX__) && !defined(__CUDACC__) && \
    (defined(__clang__) || __GNUC__ >= 13 || !defined(__aarch64__))
__extension__ using float16 = _Float16;
template <>
struct format_of<float16> : std::integral_constant<real_format, real_format::half> {};
#endif

template <class Range>
concept halfwords = writable_word_range<Range> && sizeof(element_of<Range>) == 2;

inline unsigned bits_of(real_format format) {
  return format == real_format::float64 ? 64 : format == real_format::float32 ? 32 : 16;
}

/// Returns the format of so many bits. Two formats have 16, so `is_bfloat16` chooses between those.
inline real_format format_by_bits(unsigned bits, bool is_bfloat16) {
  if (bits == 16) return is_bfloat16 ? real_format::bfloat16 : real_format::half;
  return bits == 32 ? real_format::float32 : real_format::float64;
}

/// Returns the format if it has 16 bits, and otherwise throws input_error.
inline real_format short_format(real_format format) {
  if (bits_of(format) != 16) refuse("16-bit words hold half or bfloat16, and no wider format");
  return format;
}

/// Any container of generators, or a braced list of them, converts to this type.
struct generator_list {
  template <class Range, class Element = decltype(*std::begin(std::declval<const Range&>()))>
  requires std::is_lvalue_reference_v<Element> && std::convertible_to<Element, generator_ref>
  generator_list(const Range& generators) : all(std::begin(generators), std::end(generators)) {}
  generator_list(std::initializer_list<generator_ref> generators) : all(generators) {}

  std::vector<generator_ref> all;
};

}  // namespace detail

/// `mutable_reals` refers to an array that a call changes in place. Its elements are double, float,
/// `_Float16`, `__half` or `__nv_bfloat16`.
struct mutable_reals {
  mutable_reals(void* elements, std::uint64_t count, real_format type)
      : data(elements), size(count), format(type) {}
  template <class Range, real_format Format = detail::format_of<detail::element_of<Range>>::value>
  mutable_reals(Range&& range) : mutable_reals(detail::raw_data(range), range.size(), Format) {}
  /// Views 16-bit words as the bits of `half` or `bfloat16` numbers. Throws input_error for any
  /// other format.
  template <detail::halfwords Range>
  mutable_reals(Range&& words, real_format type)
      : mutable_reals(detail::raw_data(words), words.size(), detail::short_format(type)) {}

  void* data;
  std::uint64_t size;
  real_format format;
};

/// `const_reals` refers to an array that a call only reads, with the elements of `mutable_reals`.
struct const_reals {
  const_reals(const void* elements, std::uint64_t count, real_format type)
      : data(elements), size(count), format(type) {}
  const_reals(const mutable_reals& reals) : const_reals(reals.data, reals.size, reals.format) {}
  template <class Range, real_format Format = detail::format_of<
                             std::remove_const_t<detail::element_of<const Range>>>::value>
  const_reals(const Range& range) : const_reals(detail::raw_data(range), range.size(), Format) {}
  /// Views 16-bit words as the bits of `half` or `bfloat16` numbers. Throws input_error for any
  /// other format.
  template <detail::array_of<std::uint16_t> Range>
  const_reals(const Range& words, real_format type)
      : const_reals(detail::raw_data(words), words.size(), detail::short_format(type)) {}

  const void* data;
  std::uint64_t size;
  real_format format;
};

/// A `bfloat16_view` refers to an output array of `__nv_bfloat16`, or of 16-bit words that receive
/// the bits of such numbers.
struct bfloat16_view {
  bfloat16_view(void* elements, std::uint64_t count) : data(elements), size(count) {}
  template <class Range>
  requires detail::halfwords<Range> || std::same_as<detail::element_of<Range>, __nv_bfloat16>
  bfloat16_view(Range&& range) : bfloat16_view(detail::raw_data(range), range.size()) {}

  void* data;
  std::uint64_t size;
};

/// Adds +scale or -scale to each element of `x`. Element n, where `x` starts at n = `first`, gets
/// -scale if bit n mod 64 of h(n / 64) is set.
///
/// Sums are rounded to nearest. Unless the array holds doubles, the scale and the sum are computed
/// as floats, and the sum is then rounded to the array's type. A NaN keeps its bits, except that it
/// becomes quiet. Throws input_error if the scale is not finite as a float, or as a double for an
/// array of doubles.
void add_signs(const executor& where, const detail::generator_ref& h, std::uint64_t first,
               double scale, mutable_reals x);

/// A sum over seeds takes at most this many generators.
inline constexpr unsigned max_summed_seeds = 4096;

/// Adds a sum over seeds to each element of `x`: the sum of `scales[s]` times the sign that
/// `generators[s]` gives the element. `generators` is a container of generators of one family.
///
/// The array is read and written once, and each element gets one addition. That is rounded to
/// nearest. If `rounding` is given, `x` must hold bfloat16, and the float sum is rounded as
/// `round_stochastic` would round it with that generator.
///
/// For S seeds, each scale is first rounded to a multiple of 2^(e - 30 + ceil(log2 S)), where 2^e
/// is the least power of two above all their magnitudes. For doubles, 62 takes the place of 30.
/// Those multiples are summed exactly, so the order of the seeds does not matter. Throws
/// input_error unless there is one scale for each generator, and the sum of their magnitudes is
/// finite.
void add_signs(const executor& where, const detail::generator_list& generators, std::uint64_t first,
               std::span<const double> scales, mutable_reals x,
               const std::optional<detail::generator_ref>& rounding = std::nullopt);

/// Writes `x` plus a sum over seeds to `out`, which must have the same format and size. The result
/// is that of the overload above. `out` may be `x` itself, but may not otherwise overlap it.
void add_signs(const executor& where, const detail::generator_list& generators, std::uint64_t first,
               std::span<const double> scales, const_reals x, mutable_reals out,
               const std::optional<detail::generator_ref>& rounding = std::nullopt);

/// Rounds each float at random to one of the two nearest bfloat16 numbers, so that the mean error
/// is 0.
///
/// Let u be the bits of element n, where `floats` starts at n = `first`. Let r be the 16-bit part n
/// mod 4 of h(n / 4). The result has the bits `(u + r) >> 16`, or `(u >> 16) | 0x40` for a NaN.
void round_stochastic(const executor& where, const detail::generator_ref& h, std::uint64_t first,
                      array_view<float> floats, bfloat16_view out);

}  // namespace kwise
