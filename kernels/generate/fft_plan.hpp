#pragma once

#include <vector>

#include "kernels/generate/table_job.hpp"

namespace kwise::detail {

/// What the additive FFT over the lowest position bits needs, for polynomials over GF(2^p). See
/// kernels/generate/cpu/fft.cpp for the method.
struct fft_plan {
  unsigned levels;
  /// For each level, its twiddle at each of the 64 position bits. After them, 2^levels coefficients
  /// for each row, in the basis of the transform.
  std::vector<std::uint64_t> words;
};

/// The seeds must be in host memory.
fft_plan plan_fft(const table_job& job);

}  // namespace kwise::detail
