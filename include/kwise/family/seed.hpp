#pragma once

#include <kwise/error.hpp>
#include <kwise/field/divider.hpp>

// A seed is an array of 64-bit *seed words*, in which word j is from 0 to `family.max_word(j)`. A
// single number can stand for a seed in two ways:
// - The *numbered seed* has the digits of the number as its words, lowest first, where digit j has
//   the base `max_word(j) + 1`. Consecutive numbers therefore list all seeds.
// - The *sampled seed* is drawn from the SplitMix64 stream that starts at the number. This is the
//   seed that `from_number` makes.
namespace kwise::detail {

/// SplitMix64 adds this odd number, 2^64 over the golden ratio, to its state for each output.
inline constexpr std::uint64_t golden_gamma = 0x9E3779B97F4A7C15U;

/// Computes SplitMix64's output function, which is a bijection of 64-bit words.
KWISE_HOST_DEVICE constexpr std::uint64_t mix64(std::uint64_t z) {
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
  return z ^ (z >> 31);
}

/// This is the SplitMix64 generator. Every sampled seed comes from it, so its output must never
/// change.
class number_stream {
public:
  KWISE_HOST_DEVICE explicit constexpr number_stream(std::uint64_t number) : state_(number) {}
  KWISE_HOST_DEVICE constexpr std::uint64_t operator()() { return mix64(state_ += golden_gamma); }

private:
  std::uint64_t state_;
};

/// Draws a number that is exactly uniform from 0 to `max`, by rejection.
KWISE_FOLLOWS_ARGUMENTS
template <class Stream>
KWISE_HOST_DEVICE std::uint64_t draw_up_to(std::uint64_t max, Stream& stream) {
  const std::uint64_t mask = low_mask(bit_width(max));
  for (;;) {
    const std::uint64_t word = stream() & mask;
    if (word <= max) return word;
  }
}

/// Draws a uniform seed of the family from a stream of uniform 64-bit words.
template <class Family, class Stream>
KWISE_HOST_DEVICE void draw_seed(const Family& family, Stream&& stream, std::uint64_t* seed) {
  KWISE_UNROLL
  for (std::size_t j = 0; j < family.seed_size(); ++j)
    seed[j] = draw_up_to(family.max_word(j), stream);
}

/// Removes the lowest digit in base `max + 1` from a seed's number, and returns it. `divide(n)`
/// divides by that base, and is called only where a shift will not do.
template <class Divide>
KWISE_HOST_DEVICE std::uint64_t pop_seed_word(std::uint64_t& number, std::uint64_t max,
                                              const Divide& divide) {
  const bool is_power_of_two = (max & (max + 1)) == 0;
  const division parts = number <= max     ? division{0, number}
                         : is_power_of_two ? division{number >> bit_width(max), number & max}
                                           : divide(number);
  number = parts.quotient;
  return parts.remainder;
}

/// Writes the numbered seed of `number`. Returns false if the family has too few seeds for it.
KWISE_FOLLOWS_ARGUMENTS
template <class Family>
KWISE_HOST_DEVICE bool number_seed(const Family& family, std::uint64_t number,
                                   std::uint64_t* seed) {
  for (std::size_t j = 0; j < family.seed_size(); ++j) {
    const std::uint64_t max = family.max_word(j);
    seed[j] = pop_seed_word(number, max, [max](std::uint64_t rest) {
      return division{rest / (max + 1), rest % (max + 1)};
    });
  }
  return number == 0;
}

/// Writes the seed that a number stands for, numbered or sampled.
template <class Family>
KWISE_HOST_DEVICE void write_seed(const Family& family, std::uint64_t number, bool is_sampled,
                                  std::uint64_t* seed) {
  if (is_sampled) {
    draw_seed(family, number_stream(number), seed);
  } else {
    number_seed(family, number, seed);
  }
}

/// Replaces the seed of `number - 1` by that of `number`. For a numbered seed that is an increment
/// with carries, which is much faster than `write_seed`.
template <class Family>
KWISE_HOST_DEVICE void advance_seed(const Family& family, std::uint64_t number, bool is_sampled,
                                    std::uint64_t* seed) {
  if (is_sampled) return draw_seed(family, number_stream(number), seed);
  for (std::size_t j = 0; seed[j]++ == family.max_word(j); ++j) seed[j] = 0;
}

// nvcc lets a `__host__ __device__` function call host code, and then silently drops the body of
// the kernel. Host-only factories call this undefined function on the device, which turns that
// mistake into an error. A debug build also keeps callers that no kernel reaches, so there the
// function is defined and traps.
#if defined(__CUDACC_DEBUG__)
__device__ inline void kwise_from_entropy_and_from_words_are_for_host_code() { __trap(); }
#elif defined(__CUDACC__)
extern "C" __device__ void kwise_from_entropy_and_from_words_are_for_host_code();
#endif

}  // namespace kwise::detail

#ifdef KWISE_HOSTED
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <iterator>
#if __cplusplus >= 202002L
#include <span>
#endif

namespace kwise::detail {

#if __cplusplus >= 202002L
using word_span = std::span<const std::uint64_t>;
#else
/// Stands in for `std::span` in C++17.
class word_span {
public:
  word_span(const std::uint64_t* words, std::size_t count) : words_(words), count_(count) {}
  template <class Range>
  word_span(const Range& words) : word_span(std::data(words), std::size(words)) {}

  std::size_t size() const { return count_; }
  std::uint64_t operator[](std::size_t j) const { return words_[j]; }

private:
  const std::uint64_t* words_;
  std::size_t count_;
};
#endif

/// This stream returns uniform words from the operating system, or throws environment_error.
class entropy_stream {
public:
  std::uint64_t operator()() {
    if (left_ == 0) {
      if (getentropy(words_, sizeof words_) != 0) {
        throw environment_error(std::string("the system gave no entropy: ") + std::strerror(errno));
      }
      left_ = capacity;
    }
    return words_[--left_];
  }

private:
  // One call of getentropy gives at most 256 bytes.
  static constexpr std::size_t capacity = 32;
  std::uint64_t words_[capacity] = {};
  std::size_t left_ = 0;
};

/// Throws input_error if the seed has the wrong number of words, or a word that is out of range.
template <class Family>
void check_seed(const Family& family, word_span seed) {
  if (seed.size() != family.seed_size()) {
    refuse("this ", family.name(), " family takes ", family.seed_size(), " seed words, not ",
           seed.size());
  }
  for (std::size_t j = 0; j < seed.size(); ++j) {
    if (seed[j] > family.max_word(j)) {
      refuse("seed word ", j, " is out of range: ", seed[j], " is above the largest, ",
             family.max_word(j));
    }
  }
}

/// Throws input_error if the position is past the family's last one.
template <class Family>
void check_position(const Family& family, std::uint64_t position) {
  if (position > family.last_position()) {
    refuse("position ", position, " is past the end: the last of this ", family.name(),
           " family is ", family.last_position());
  }
}

}  // namespace kwise::detail
#endif
