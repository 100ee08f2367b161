// Seeds on their way to a kernel.
#include "kernels/cuda/launch.cuh"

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

/// In every family the words of a seed have at most three ranges, in a pattern that repeats.
struct word_ranges {
  std::uint64_t size;
  std::uint64_t even;
  std::uint64_t odd;
  std::uint64_t last;
};

__global__ void __launch_bounds__(block_threads)
    check_words(const std::uint64_t* words, std::uint64_t count, word_ranges max) {
  for (std::uint64_t i = thread_index(); i < count; i += grid_threads()) {
    const std::uint64_t j = i % max.size;
    if (words[i] > (j + 1 == max.size ? max.last : j % 2 == 0 ? max.even : max.odd))
      fail("a seed word is out of range");
  }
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

device_seeds::device_seeds(const table_job& job, cudaStream_t stream) {
  if (job.seeds == nullptr) return;
  const std::span words(job.seeds, job.seed(job.rows.count));
  if (job.seeds_on_device) {
    argument.memory = job.seeds;
  } else if (words.size() <= word_argument::capacity) {
    std::copy(words.begin(), words.end(), argument.own);
  } else {
    argument.memory = uploaded_.emplace(upload(words, stream)).get();
  }
}

void check_seeds(const table_job& job, cudaStream_t stream) {
  const std::uint64_t size = job.of.seed_size();
  const word_ranges max{size, job.of.max_word(0), job.of.max_word(1 % size),
                        job.of.max_word(size - 1)};
  if ((max.even & max.odd & max.last) == low_mask(64)) return;
  launch("checking seeds", check_words, blocks_for(job.rows.count * size), stream, job.seeds,
         job.rows.count * size, max);
}

}  // namespace kwise::detail::gpu
