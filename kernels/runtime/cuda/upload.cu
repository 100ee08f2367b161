// This file copies words from the host to the device in a way that a CUDA graph can capture: as the
// arguments of a kernel.
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

struct word_batch {
  // A kernel takes at most 4 KB of arguments.
  static constexpr unsigned capacity = 500;
  std::uint64_t words[capacity];
};

__global__ void __launch_bounds__(block_threads)
    store_words(const __grid_constant__ word_batch batch, unsigned count, std::uint64_t* out) {
  for (unsigned i = threadIdx.x; i < count; i += block_threads) out[i] = batch.words[i];
}

}  // namespace

cudaError_t load_a_kernel() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, store_words);
}

scratch<std::uint64_t> upload(std::span<const std::uint64_t> words, cudaStream_t stream) {
  scratch<std::uint64_t> memory(words.size(), stream);
  // A graph stores its kernels' arguments, but it would read a staging buffer again at each replay,
  // when that holds something else.
  if (words.size() > word_batch::capacity && !is_capturing(stream)) {
    copy_staged(words.data(), words.size_bytes(), memory.get(), stream);
    return memory;
  }
  for (std::size_t done = 0; done < words.size(); done += word_batch::capacity) {
    word_batch batch{};
    const auto count =
        static_cast<unsigned>(std::min<std::size_t>(word_batch::capacity, words.size() - done));
    std::copy_n(words.data() + done, count, batch.words);
    launch("storing the seed", store_words, 1, stream, batch, count, memory.get() + done);
  }
  return memory;
}

}  // namespace kwise::detail::gpu
