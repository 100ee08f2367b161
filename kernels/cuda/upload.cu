// Takes words from the host to the device, in a way that a CUDA graph can capture.
#include "kernels/cuda/seeds.cuh"

namespace kwise::detail::gpu {
namespace {

struct word_batch {
  static constexpr unsigned capacity = 500;  // a kernel takes 4 KB of arguments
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
  // A graph keeps its kernels' arguments, but would read a stage again at each replay.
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

device_seeds::device_seeds(const table_job& job, cudaStream_t stream)
    : source{word_ranges(job.of), job.seeds != nullptr, job.numbering, job.rows.first,
             divider(uint128{job.of.max_word(0)} + 1)} {
  if (job.seeds == nullptr) return;
  const std::span words(job.seeds, job.seed(job.rows.count));
  if (job.seeds_on_device) {
    source.memory = job.seeds;
  } else if (words.size() <= seed_source::inline_capacity) {
    std::copy(words.begin(), words.end(), source.inline_words);
  } else {
    source.memory = uploaded_.emplace(upload(words, stream)).get();
  }
}

}  // namespace kwise::detail::gpu
