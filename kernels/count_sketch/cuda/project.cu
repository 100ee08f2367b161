// Projects a dense matrix. Atomics would add floats in any order, so the rows are sorted by their
// counter, and one thread adds up each entry of the result.
#include "kernels/count_sketch/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

/// The keys are sorted in batches of up to 2^21, whose labels take 16 MiB.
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

/// Replaces each key's hash by a label, which holds its counter, its row and its sign, from the
/// highest bits down.
__global__ void __launch_bounds__(block_threads)
    label_rows(std::uint64_t* hashes, unsigned count, random_matrix s) {
  for (auto i = static_cast<unsigned>(thread_index()); i < count;
       i += static_cast<unsigned>(grid_threads())) {
    const std::uint64_t counter = s.counter(hashes[i], i % s.nonzeros);
    hashes[i] = (counter << batch_bits | i / s.nonzeros) << 1 | (hashes[i] & 1);
  }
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
      const std::uint64_t row = first + (labels[next] >> 1 & low_mask(batch_bits));
      const Real value = real_at<Real>(job.tall.data, job.tall.index(row, column), job.format);
      sum += (labels[next] & 1) != 0 ? -value : value;
    }
    job.sketched.at<Real>(counter, column) = sum;
  }
}

/// Applies the transpose, which adds a signed row of each block of the sketch to each row of the
/// tall matrix.
template <class Real>
__global__ void __launch_bounds__(block_threads)
    spread_rows(projection_job job, entry_grid entries, std::uint64_t first,
                const std::uint64_t* hashes) {
  for (std::uint64_t i = thread_index(); i < entries.size(); i += grid_threads()) {
    const std::uint64_t row = entries.row(i);
    const std::uint64_t column = entries.column(i);
    Real sum = 0;
    for (unsigned block = 0; block < job.s.nonzeros; ++block) {
      const std::uint64_t hash = hashes[row * job.s.nonzeros + block];
      const Real value = job.sketched.at<Real>(job.s.counter(hash, block), column);
      const Real term = (hash & 1) != 0 ? -value : value;
      sum = block == 0 ? term : sum + term;
    }
    job.tall.at<Real>(first + row, column) = sum;
  }
}

__global__ void __launch_bounds__(block_threads) divide_sums(division_job job) {
  for (std::uint64_t i = thread_index(); i < job.results.size; i += grid_threads())
    job.results.bits == 32 ? job.divide<float>(i) : job.divide<double>(i);
}

}  // namespace

void project(const projection_job& job, const cuda& where) {
  const device_scope scope(where);
  const auto hasher = generate_backend::on_cuda(where);
  const random_matrix& s = job.s;
  const auto most_entries =
      static_cast<std::uint64_t>(most_launch_instructions / instructions_per_entry);
  const std::uint64_t batch_rows =
      std::min({s.rows.count, (std::uint64_t{1} << batch_bits) / s.nonzeros,
                divide_up(most_entries, job.columns * s.nonzeros)});
  const scratch<std::uint64_t> hashes(batch_rows * s.nonzeros, where.stream);
  const scratch<std::uint64_t> sorted(job.is_transposed ? 0 : batch_rows * s.nonzeros,
                                      where.stream);
  for (std::uint64_t done = 0; done < s.rows.count; done += batch_rows) {
    const std::uint64_t rows = std::min(batch_rows, s.rows.count - done);
    const auto keys = static_cast<std::uint32_t>(rows * s.nonzeros);
    const entry_grid entries{job.is_transposed ? rows : s.width(), job.columns,
                             job.tall.column_step == 1};
    const unsigned blocks = blocks_for(entries.rows * entries.columns);
    hash_row(*hasher, s.seed, s.keys(done, rows), hashes.get());
    if (job.is_transposed) {
      launch("projecting", job.has_doubles() ? spread_rows<double> : spread_rows<float>, blocks,
             where.stream, job, entries, done, hashes.get());
      continue;
    }
    launch("projecting", label_rows, blocks_for(keys), where.stream, hashes.get(), keys, s);
    sort_words(hashes.get(), sorted.get(), static_cast<int>(keys),
               static_cast<int>(bit_width(s.width()) + batch_bits + 1), where.stream);
    launch("projecting", job.has_doubles() ? add_rows<double> : add_rows<float>, blocks,
           where.stream, job, entries, done, sorted.get(), keys);
  }
  wait(where.stream);
}

void divide(const division_job& job, const cuda& where) {
  const device_scope scope(where);
  launch("projecting", divide_sums, blocks_for(job.results.size), where.stream, job);
  wait(where.stream);
}

}  // namespace kwise::detail::gpu
