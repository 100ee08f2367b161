#pragma once

#include <cstdint>

/// The kernels that a user would write, as peers of the library's calls.
namespace user_kernels {

/// Writes `count` draws of 16 bytes from cuRAND.
void curand_philox(ulonglong2* out, std::uint64_t count);

/// The search of fullest_bin.hpp, with 4, 8 or 32 bits of Philox4x32-10 for each key, and by rows.
void philox_search(unsigned seeds, unsigned bits, int* best);
void row_search(unsigned seeds, bool is_sampled);

}  // namespace user_kernels
