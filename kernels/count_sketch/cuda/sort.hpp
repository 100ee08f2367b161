#pragma once

#include "kernels/runtime/cuda/runtime.hpp"

namespace kwise::detail::gpu {

/// Queues a stable sort of words by their lowest `bits` bits. CUB's radix sort is slow to compile,
/// so both kinds of projection share this one instance of it.
void sort_words(const std::uint64_t* words, std::uint64_t* sorted, int count, int bits,
                cudaStream_t stream);

}  // namespace kwise::detail::gpu
