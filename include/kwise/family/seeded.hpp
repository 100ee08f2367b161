#pragma once

#include <kwise/family/parameters.hpp>
#include <kwise/family/seed.hpp>

// A *family* is a set of functions from positions to values, one function for each seed. It is
// k-wise uniform if, under a uniform seed, the values at any k different positions are uniform and
// independent. A *generator* is a family together with one seed.
//
// A family's class holds its parameters but no seed, and is trivially copyable. affine_bit.hpp is a
// short example. The class has these members for host and device code:
// - `seed_capacity` is a constant that is at least `seed_size()`, or `dynamic` if that size is
//   bounded only at run time.
// - `seed_size()` returns the number of seed words, and `max_word(j)` the largest value of word j.
// - `last_position()` and `max_value()` return the largest position and value. Both start at 0.
// - `independence()` returns the k that is guaranteed.
// - `form()` returns the degree of the value in the bits of the position. See `boolean_form` in
//   parameters.hpp. Returning `{}` is always correct, but rules out the fast walks.
//   Make it static and constexpr, unless the GPU's walk has a case of its own for the family.
// - `operator()(seed, position)` returns the value. It need not check either argument.
//
// It has these members for host code, under KWISE_HOSTED:
// - `name()` is static, and returns the name that `kwise::family` and the command take.
// - `from(parameters)` is static, and builds the family or throws input_error.
// - `at_run_time()` returns an equal family of the type whose parameters are all chosen at run
//   time. That is the type to list in `any_family` in generator.hpp.

namespace kwise {
namespace detail {

/// Stores a generator's family. A family without members is an empty base class, which takes no
/// space, so that its generator is laid out as the seed alone.
template <class Family, bool IsEmpty = __is_empty(Family)>
struct family_storage {
  KWISE_HOST_DEVICE const Family& stored_family() const { return member; }
  Family member;
};

template <class Family>
struct family_storage<Family, true> : Family {
  KWISE_HOST_DEVICE const Family& stored_family() const { return *this; }
};

/// This is `std::uint64_t` for a family that also takes a row and a column, and else ill-formed.
template <class Family>
using value_by_row_and_column = decltype(Family{}(nullptr, 0U, 0U));

}  // namespace detail

/// A `seeded` generator is a family together with its seed. It is a small, trivially copyable
/// function from positions to values, for host and device code. If the family has run-time
/// parameters, pass it as the last argument of a factory.
template <class Family>
class seeded : detail::family_storage<Family> {
  static_assert(
      Family::seed_capacity != dynamic,
      "the seed's size must be known at compile time: use kwise::seeded_view or kwise::generator");

public:
  using family_type = Family;

#ifdef KWISE_HOSTED
  /// Makes a generator with these seed words, in host code only. Throws input_error for a wrong
  /// number of words or a word out of range.
  KWISE_HOST_DEVICE static seeded from_words([[maybe_unused]] detail::word_span words,
                                             const Family& family = {}) {
    seeded result(family);
#ifdef __CUDA_ARCH__
    detail::kwise_from_entropy_and_from_words_are_for_host_code();
#else
    detail::check_seed(family, words);
    for (std::size_t j = 0; j < words.size(); ++j) result.seed_[j] = words[j];
#endif
    return result;
  }

  /// Makes a generator from a braced list of seed words, in host code only. Throws input_error for
  /// a wrong number of words or a word out of range.
  KWISE_HOST_DEVICE static seeded from_words(
      [[maybe_unused]] std::initializer_list<std::uint64_t> words, const Family& family = {}) {
#ifdef __CUDA_ARCH__
    // In device code `from_entropy` only raises the error that these factories are for host code.
    return from_entropy(family);
#else
    return from_words(detail::word_span(words.begin(), words.size()), family);
#endif
  }

  /// Makes a generator with a uniform seed from the operating system, in host code only. The
  /// family's guarantee is exact for such a seed. Throws environment_error if the system gives no
  /// entropy.
  KWISE_HOST_DEVICE static seeded from_entropy(const Family& family = {}) {
    seeded result(family);
#ifdef __CUDA_ARCH__
    detail::kwise_from_entropy_and_from_words_are_for_host_code();
#else
    detail::draw_seed(family, detail::entropy_stream{}, result.seed_);
#endif
    return result;
  }
#endif

  /// Makes a generator whose seed is derived from a number. A number gives the same seed in every
  /// release, which makes runs repeatable. No guarantee is proven for such a seed, because 64 bits
  /// cannot make a longer seed uniform. This is the only factory that device code can call.
  KWISE_HOST_DEVICE static seeded from_number(std::uint64_t number, const Family& family = {}) {
    seeded result(family);
    detail::draw_seed(family, detail::number_stream(number), result.seed_);
    return result;
  }

  /// Returns the value at a position. For a position past the family's last one it throws
  /// input_error, or traps in a kernel.
  KWISE_HOST_DEVICE std::uint64_t at(std::uint64_t position) const {
#ifdef __CUDA_ARCH__
    if (position > family().last_position()) __trap();
#else
    detail::check_position(family(), position);
#endif
    return family()(seed_, position);
  }

  /// Returns the value at a position, which must be at most `family().last_position()`. Only debug
  /// builds check that.
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    assert(position <= family().last_position());
    return family()(seed_, position);
  }

  /// Returns the value at a row and a column, for a family that has them, as `grid` does.
  template <class Same = Family>
  KWISE_HOST_DEVICE detail::value_by_row_and_column<Same> operator()(std::uint32_t row,
                                                                     std::uint32_t column) const {
    return family()(seed_, row, column);
  }

  KWISE_HOST_DEVICE const Family& family() const { return this->stored_family(); }
  /// Returns the seed, an array of `family().seed_size()` words.
  KWISE_HOST_DEVICE const std::uint64_t* seed() const { return seed_; }

private:
  KWISE_HOST_DEVICE explicit seeded(const Family& family)
      : detail::family_storage<Family>{family} {}

  std::uint64_t seed_[Family::seed_capacity] = {};
};

/// A `seeded_view` is a generator that points to a seed stored elsewhere. Pass one to a kernel when
/// k is large or chosen at run time. The seed words must be in range, and readable wherever the
/// view is called.
template <class Family>
class seeded_view {
public:
  using family_type = Family;

  KWISE_HOST_DEVICE seeded_view(const Family& family, const std::uint64_t* seed)
      : family_(family), seed_(seed) {}

  /// Returns the value at a position, which must be at most `family().last_position()`. Only debug
  /// builds check that.
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    assert(position <= family_.last_position());
    return family_(seed_, position);
  }

  /// Returns the value at a row and a column, for a family that has them, as `grid` does.
  template <class Same = Family>
  KWISE_HOST_DEVICE detail::value_by_row_and_column<Same> operator()(std::uint32_t row,
                                                                     std::uint32_t column) const {
    return family()(seed_, row, column);
  }

  KWISE_HOST_DEVICE const Family& family() const { return family_; }
  KWISE_HOST_DEVICE const std::uint64_t* seed() const { return seed_; }

private:
  Family family_;
  const std::uint64_t* seed_;
};

}  // namespace kwise
