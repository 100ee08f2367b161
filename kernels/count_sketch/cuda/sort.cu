#include <cub/device/device_radix_sort.cuh>

#include "kernels/count_sketch/cuda/sort.hpp"

namespace kwise::detail::gpu {

void sort_words(const std::uint64_t* words, std::uint64_t* sorted, int count, int bits,
                cudaStream_t stream) {
  with_workspace("sorting", stream, [&](void* workspace, std::size_t& bytes) {
    return cub::DeviceRadixSort::SortKeys(workspace, bytes, words, sorted, count, 0, bits, stream);
  });
}

}  // namespace kwise::detail::gpu
