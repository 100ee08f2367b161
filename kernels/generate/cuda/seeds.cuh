#pragma once

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/generate/word_ranges.hpp"
#include "kernels/runtime/cuda/word_list.cuh"

// How kernels get the seeds of a table. Given seeds are read from memory and checked on the way.
// All others are computed by the thread that needs them, so that they cost no launch.
namespace kwise::detail::gpu {

/// A digit is this many bits of a seed word.
inline constexpr unsigned digit_bits = 4;

/// How many digits a seed word of this range has. Even a word that is always 0 has one.
KWISE_HOST_DEVICE unsigned digits_in(std::uint64_t max_word) {
  return (bit_width(max_word | 1) + digit_bits - 1) / digit_bits;
}

/// The seeds of a job, as the argument of a kernel.
struct seed_source {
  __device__ std::uint64_t checked(std::uint64_t word, unsigned j) const {
    if (word > ranges.max_word(j)) fail("a seed word is out of range");
    return word;
  }

  word_ranges ranges;
  bool are_given;
  seed_numbering numbering;    ///< What the rows' numbers mean if no seeds are given.
  std::uint64_t first_number;  ///< The number of row 0.
  divider radix;               ///< The range of the first word, by which a seed number is divided.
  word_list given{};           ///< The given seeds, one after another.
};

/// Puts a job's seeds within reach of the kernels that are launched while it lives.
class device_seeds {
public:
  device_seeds(const table_job& job, cudaStream_t stream)
      : source{job.of.visit([](const auto& typed) { return word_ranges(typed); }),
               job.seeds != nullptr, job.numbering, job.rows.first,
               divider(uint128{job.of.max_word(0)} + 1)} {
    if (job.seeds == nullptr) return;
    if (job.seeds_on_device) {
      source.given.memory = job.seeds;
    } else {
      uploaded_ = source.given.assign({job.seeds, job.seed(job.rows.count)}, stream);
    }
  }

  seed_source source;

private:
  std::optional<scratch<std::uint64_t>> uploaded_;
};

/// Hands out the words of one row's seed, in order. Its one word of state has a meaning for each
/// kind of seed, which the function for that kind describes.
class seed_reader {
public:
  __device__ seed_reader(const seed_source& source, std::uint64_t row)
      : source_(source), numbering_(source.numbering), state_(source.first_number + row) {
    if (source.are_given) state_ = row * source.ranges.size;
    // Row 0 of a basis has a numbered seed, and row r + 1 has the seed whose only set bit is r.
    if (numbering_ == seed_numbering::basis) {
      if (row == 0) numbering_ = seed_numbering::numbered;
      if (row != 0) state_ = row - 1;
    }
  }

  /// The largest value of the word that `next` will return.
  __device__ std::uint64_t max_of_next() const { return source_.ranges.max_word(place_); }

  __device__ std::uint64_t next() {
    const unsigned j = place_++;
    if (source_.are_given) return next_given(j);
    const std::uint64_t max = source_.ranges.max_word(j);
    if (numbering_ == seed_numbering::numbered) return next_numbered(max);
    if (numbering_ == seed_numbering::sampled) return next_sampled(max);
    return next_of_basis(max);
  }

private:
  /// Here the state is the place of the seed's first word among the given ones.
  __device__ std::uint64_t next_given(unsigned j) const {
    return source_.checked(source_.given.data()[state_ + j], j);
  }

  /// Here the state is what is left of the seed's number, and the word is its lowest digit.
  __device__ std::uint64_t next_numbered(std::uint64_t max) {
    return pop_seed_word(state_, max,
                         [&](std::uint64_t rest) { return source_.radix.divide(rest); });
  }

  /// Here the state is that of the number's stream.
  __device__ std::uint64_t next_sampled(std::uint64_t max) {
    auto stream = [&] { return mix64(state_ += golden_gamma); };
    return draw_up_to(max, stream);
  }

  /// Here the state is the place of the one set bit, counted from the start of this word. It wraps
  /// around once that bit has passed.
  __device__ std::uint64_t next_of_basis(std::uint64_t max) {
    const unsigned width = digits_in(max) * digit_bits;
    const std::uint64_t word = state_ < width ? std::uint64_t{1} << state_ : 0;
    state_ -= width;
    return word <= max ? word : 0;
  }

  const seed_source& source_;
  seed_numbering numbering_;
  std::uint64_t state_;
  unsigned place_ = 0;
};

}  // namespace kwise::detail::gpu
