#pragma once

#include <kwise/error.hpp>

namespace kwise::detail {

/// The largest value of each word of a seed, in a form that is small enough for a kernel's
/// argument. It has three ranges: one for the even places, one for the odd places, and one for the
/// last word.
struct word_ranges {
  /// Throws environment_error for a family that does not fit, whose seeds a kernel would get wrong.
  template <class Family>
  explicit word_ranges(const Family& of)
      : size(static_cast<unsigned>(of.seed_size())),
        even(of.max_word(0)),
        odd(of.max_word(1 % size)),
        last(of.max_word(size - 1)) {
    // Kernels divide a seed's number only by the first range, or by a power of two. The last word
    // needs no division.
    bool fits = size <= 2 || odd == even || (odd & (odd + 1)) == 0;
    for (unsigned j = 2; j + 1 < size; ++j) fits &= of.max_word(j) == (j % 2 == 0 ? even : odd);
    if (!fits)
      throw environment_error("the cuda back end cannot take this family's ranges of seed words");
  }

  KWISE_HOST_DEVICE std::uint64_t max_word(unsigned j) const {
    // Choosing among copies keeps nvcc from branching to three loads.
    const std::uint64_t choices[] = {even, odd, last};
    return j + 1 == size ? choices[2] : j % 2 == 0 ? choices[0] : choices[1];
  }

  unsigned size;
  std::uint64_t even;
  std::uint64_t odd;
  std::uint64_t last;
};

}  // namespace kwise::detail
