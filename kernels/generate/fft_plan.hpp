#pragma once

#include <vector>

#include "kernels/generate/table_job.hpp"

namespace kwise::detail {

/// An `fft_plan` holds what the additive FFT needs to evaluate polynomials over GF(2^p) at
/// consecutive positions. The FFT transforms the lowest `levels` bits of the position.
/// kernels/generate/cpu/fft.cpp explains it.
struct fft_plan {
  unsigned levels;
  /// The words begin with 64 for each level, which are its twiddle factors at each of the 64 bits
  /// of a position. Then come 2^levels coefficients for each row, in the basis of the transform.
  std::vector<std::uint64_t> words;
};

/// Prepares the FFT for the rows of a table. The job's seeds must be in host memory.
fft_plan plan_fft(const table_job& job);

}  // namespace kwise::detail
