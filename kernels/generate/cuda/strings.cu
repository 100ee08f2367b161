#include <optional>

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

/// Computes each string's key by Horner's rule, from its last 8-byte block, which is padded with
/// zeros.
__global__ void __launch_bounds__(block_threads)
    reduce_strings(strings_job job, std::uint64_t* keys) {
  for (std::uint64_t i = thread_index(); i < job.count(); i += grid_threads()) {
    const char* const text = job.bytes + offset_at(job.offsets, i);
    const std::uint64_t length = job.length(i);
    std::uint64_t sum = 0;
    std::uint64_t block = 0;
#pragma unroll 1
    for (std::uint64_t j = length; j-- > 0;) {
      block = block << 8 | static_cast<unsigned char>(text[j]);
      if (j % 8 != 0) continue;
      sum = gf2<64>::multiply(sum ^ block, job.point);
      block = 0;
    }
    keys[i] = sum ^ length;
  }
}

}  // namespace

void string_keys(const strings_job& job, std::uint64_t* keys, cudaStream_t stream) {
  // A kernel cannot read pageable memory, so bytes and offsets that are there are copied first.
  strings_job staged = job;
  std::optional<scratch<char>> offsets;
  std::optional<scratch<char>> bytes;
  if (locate(job.bytes).kind == memory::pageable) {
    std::uint64_t ends[2] = {};
    copy(static_cast<const char*>(job.offsets.data), job.offsets.bits / 8,
         reinterpret_cast<char*>(ends), stream);
    copy(static_cast<const char*>(slice(job.offsets, job.count(), 1).data), job.offsets.bits / 8,
         reinterpret_cast<char*>(ends + 1), stream);
    wait(stream);
    const std::uint64_t size = ends[1] - job.gap - ends[0];
    copy_staged(job.bytes + ends[0], size, bytes.emplace(size, stream).get(), stream);
    staged.bytes = bytes->get() - ends[0];
  }
  if (locate(job.offsets.data).kind == memory::pageable) {
    const std::uint64_t size = bytes_for(job.offsets.size, job.offsets.bits);
    copy_staged(job.offsets.data, size, offsets.emplace(size, stream).get(), stream);
    staged.offsets.data = offsets->get();
  }
  launch("hashing strings", reduce_strings, blocks_for(job.count()), stream, staged, keys);
}

}  // namespace kwise::detail::gpu
