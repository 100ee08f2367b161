// Projects a dense matrix. Atomics would add floats in any order, so the rows are sorted by their
// counter, and one thread adds up each entry of the result.
#include "kernels/count_sketch/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

/// The rows are sorted in batches of up to 2^21, whose labels take 16 MiB.
constexpr unsigned batch_bits = 21;
/// A generous estimate of the instructions for one entry, which bounds the time of a launch.
constexpr double instructions_per_entry = 100;

/// Numbers the entries of a matrix so that neighbouring threads take neighbours in the tall
/// matrix's memory.
struct entry_grid {
  __device__ std::uint64_t size() const { return rows * columns; }
  __device__ std::uint64_t row(std::uint64_t i) const { return by_rows ? i / columns : i % rows; }
  __device__ std::uint64_t column(std::uint64_t i) const {
    return by_rows ? i % columns : i / rows;
  }

  std::uint64_t rows;
  std::uint64_t columns;
  bool by_rows;
};

/// Replaces each hash by a label, which holds its counter, its row and its sign, from the highest
/// bits down.
__global__ void __launch_bounds__(block_threads)
    label_rows(std::uint64_t* hashes, std::uint64_t count, std::uint32_t width) {
  for (std::uint64_t i = thread_index(); i < count; i += grid_threads())
    hashes[i] =
        (std::uint64_t{counter_of(hashes[i], width)} << batch_bits | i) << 1 | (hashes[i] & 1);
}

/// Each thread finds its counter's first label by binary search, and adds those rows in order.
template <class Real>
__global__ void __launch_bounds__(block_threads)
    add_rows(projection_job job, entry_grid entries, std::uint64_t first,
             const std::uint64_t* labels, std::uint32_t count) {
  for (std::uint64_t i = thread_index(); i < entries.size(); i += grid_threads()) {
    const std::uint64_t counter = entries.row(i);
    const std::uint64_t column = entries.column(i);
    std::uint32_t next = 0;
    for (std::uint32_t step = 1U << batch_bits; step != 0; step /= 2)
      next +=
          next + step <= count && labels[next + step - 1] >> (batch_bits + 1) < counter ? step : 0;
    Real sum = first == 0 ? 0 : job.sketched.at<Real>(counter, column);
    for (; next < count && labels[next] >> (batch_bits + 1) == counter; ++next) {
      const Real value =
          job.tall.at<Real>(first + (labels[next] >> 1 & low_mask(batch_bits)), column);
      sum += (labels[next] & 1) != 0 ? -value : value;
    }
    job.sketched.at<Real>(counter, column) = sum;
  }
}

/// Applies the transpose, which copies a signed row of the sketch to each row of the tall matrix.
template <class Real>
__global__ void __launch_bounds__(block_threads)
    spread_rows(projection_job job, entry_grid entries, std::uint64_t first,
                const std::uint64_t* hashes) {
  for (std::uint64_t i = thread_index(); i < entries.size(); i += grid_threads()) {
    const std::uint64_t hash = hashes[entries.row(i)];
    const Real value = job.sketched.at<Real>(counter_of(hash, job.width), entries.column(i));
    job.tall.at<Real>(first + entries.row(i), entries.column(i)) = (hash & 1) != 0 ? -value : value;
  }
}

}  // namespace

void project(const projection_job& job, const cuda& where) {
  const device_scope scope(where);
  const auto hasher = generate_backend::on_cuda(where);
  const auto most_entries =
      static_cast<std::uint64_t>(most_launch_instructions / instructions_per_entry);
  const std::uint64_t length = std::min(
      {job.keys.count, std::uint64_t{1} << batch_bits, divide_up(most_entries, job.columns)});
  const scratch<std::uint64_t> hashes(length, where.stream);
  const scratch<std::uint64_t> sorted(job.is_transposed ? 0 : length, where.stream);
  const bool is_float = job.bits == 32;
  for (std::uint64_t done = 0; done < job.keys.count; done += length) {
    const std::uint64_t count = std::min(length, job.keys.count - done);
    const entry_grid entries{job.is_transposed ? count : job.width, job.columns,
                             job.tall.column_step == 1};
    const unsigned blocks = blocks_for(entries.rows * entries.columns);
    hash_row(*hasher, job.seed, {{}, job.keys.first + done, count}, hashes.get());
    if (job.is_transposed) {
      launch("projecting", is_float ? spread_rows<float> : spread_rows<double>, blocks,
             where.stream, job, entries, done, hashes.get());
      continue;
    }
    launch("projecting", label_rows, blocks_for(count), where.stream, hashes.get(), count,
           job.width);
    sort_words(hashes.get(), sorted.get(), static_cast<int>(count),
               static_cast<int>(bit_width(job.width) + batch_bits + 1), where.stream);
    launch("projecting", is_float ? add_rows<float> : add_rows<double>, blocks, where.stream, job,
           entries, done, sorted.get(), static_cast<std::uint32_t>(count));
  }
  wait(where.stream);
}

}  // namespace kwise::detail::gpu
