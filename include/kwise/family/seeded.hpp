#pragma once

#include <kwise/family/parameters.hpp>
#include <kwise/family/seed.hpp>

namespace kwise {

/// A family with its seed: a small, trivially copyable function from positions to values, for host
/// and device code. Each factory takes the family last, where that has run-time parameters.
template <class Family>
class seeded {
  static_assert(
      Family::seed_capacity != dynamic,
      "the seed's size must be known at compile time: use kwise::seeded_view or kwise::generator");

public:
  using family_type = Family;

#ifdef KWISE_HOSTED
  /// Throws input_error for a wrong number of words or a word out of range.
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

  KWISE_HOST_DEVICE static seeded from_words(
      [[maybe_unused]] std::initializer_list<std::uint64_t> words, const Family& family = {}) {
#ifdef __CUDA_ARCH__
    return from_entropy(family);  // the same error
#else
    return from_words(detail::word_span(words.begin(), words.size()), family);
#endif
  }

  /// A uniform seed from the operating system, for which the family's guarantee is exact. Throws
  /// environment_error if the system has no entropy.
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

  /// The same seed for the same number, in every release, and the only factory for device code. It
  /// makes runs repeatable and carries no proof, because 64 bits cannot make a longer seed uniform.
  KWISE_HOST_DEVICE static seeded from_number(std::uint64_t number, const Family& family = {}) {
    seeded result(family);
    detail::draw_seed(family, detail::number_stream(number), result.seed_);
    return result;
  }

  /// The value at a position. Past the end it throws input_error, or traps in a kernel.
  KWISE_HOST_DEVICE std::uint64_t at(std::uint64_t position) const {
#ifdef __CUDA_ARCH__
    if (position > family_.last_position()) __trap();
#else
    detail::check_position(family_, position);
#endif
    return family_(seed_, position);
  }

  /// The value at a position of at most `family().last_position()`, which only debug builds check.
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    assert(position <= family_.last_position());
    return family_(seed_, position);
  }

  KWISE_HOST_DEVICE const Family& family() const { return family_; }
  /// The `family().seed_size()` seed words.
  KWISE_HOST_DEVICE const std::uint64_t* seed() const { return seed_; }

private:
  KWISE_HOST_DEVICE explicit seeded(const Family& family) : family_(family) {}

  Family family_;
  std::uint64_t seed_[Family::seed_capacity] = {};
};

/// A family with a seed stored elsewhere: the form that enters a kernel when k is large or chosen
/// at run time. The words must be in range, and readable wherever the view is called.
template <class Family>
class seeded_view {
public:
  using family_type = Family;

  KWISE_HOST_DEVICE seeded_view(const Family& family, const std::uint64_t* seed)
      : family_(family), seed_(seed) {}

  /// The value at a position of at most `family().last_position()`, which only debug builds check.
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    assert(position <= family_.last_position());
    return family_(seed_, position);
  }

  KWISE_HOST_DEVICE const Family& family() const { return family_; }
  KWISE_HOST_DEVICE const std::uint64_t* seed() const { return seed_; }

private:
  Family family_;
  const std::uint64_t* seed_;
};

}  // namespace kwise
