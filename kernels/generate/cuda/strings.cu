#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/generate/cuda/strings.hpp"
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

__global__ void __launch_bounds__(block_threads)
    reduce_strings(strings_job job, std::uint64_t* keys) {
  for (std::uint64_t i = thread_index(); i < job.count(); i += grid_threads())
    keys[i] = string_key_at(job, i, job.point);
}

/// Returns the first and the last offset, from any memory.
std::pair<std::uint64_t, std::uint64_t> outer_offsets(const strings_job& job, cudaStream_t stream) {
  if (is_pageable(job.offsets.data))
    return {offset_at(job.offsets, 0), offset_at(job.offsets, job.count())};
  std::uint64_t ends[2] = {};
  copy(static_cast<const char*>(job.offsets.data), job.offsets.bits / 8,
       reinterpret_cast<char*>(ends), stream);
  copy(static_cast<const char*>(slice(job.offsets, job.count(), 1).data), job.offsets.bits / 8,
       reinterpret_cast<char*>(ends + 1), stream);
  wait(stream);
  return {ends[0], ends[1]};
}

}  // namespace

staged_strings::staged_strings(const strings_job& job, std::uint64_t bytes, cudaStream_t stream)
    : strings_{job, 0, bytes} {
  if (is_pageable(job.bytes)) {
    const auto [low, high] = outer_offsets(job, stream);
    if (low > high || high > bytes) refuse_offsets(bytes);
    const std::uint64_t size = high - job.gap - low;
    copy_staged(job.bytes + low, size, bytes_.emplace(size, stream).get(), stream);
    strings_.job.bytes = bytes_->get() - low;
    strings_.low = low;
    strings_.high = high;
  }
  if (is_pageable(job.offsets.data)) {
    const std::uint64_t size = bytes_for(job.offsets.size, job.offsets.bits);
    copy_staged(job.offsets.data, size, offsets_.emplace(size, stream).get(), stream);
    strings_.job.offsets.data = offsets_->get();
  }
}

void string_keys(const strings_job& job, std::uint64_t* keys, cudaStream_t stream) {
  const staged_strings staged(job, checked_string_bytes, stream);
  launch("hashing strings", reduce_strings, blocks_for(job.count()), stream, staged.get().job,
         keys);
}

}  // namespace kwise::detail::gpu
