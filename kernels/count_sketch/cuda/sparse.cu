// Projects a sparse matrix. Atomics would add floats in any order, so the stored entries are sorted
// by their entry of the result, and one thread adds up each run.
#include "kernels/count_sketch/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

/// The entries are sorted in parts of up to 2^21, whose labels take 16 MiB.
constexpr unsigned part_bits = 21;

__global__ void __launch_bounds__(block_threads) check_structure(sparse_job job, unsigned* is_bad) {
  for (std::uint64_t i = thread_index(); i + 1 < job.offsets.size; i += grid_threads()) {
    if (!job.has_good_offset(i)) *is_bad = 1;
  }
  for (std::uint64_t i = thread_index(); i < job.indices.size; i += grid_threads()) {
    if (key_at(job.indices, i) >= job.index_limit()) *is_bad = 1;
  }
}

/// Finds the key and the column of each stored entry. A binary search of the offsets gives its
/// line.
__global__ void __launch_bounds__(block_threads)
    locate_entries(sparse_job job, unsigned block, range part, std::uint64_t* keys,
                   std::uint64_t* columns) {
  const std::uint64_t i = thread_index();
  if (i >= part.count) return;
  std::uint64_t line = 0;
  for (std::uint64_t rest = job.offsets.size - 1; rest > 1; rest -= rest / 2)
    line += offset_at(job.offsets, line + rest / 2) <= part.first + i ? rest / 2 : 0;
  const std::uint64_t index = offset_at(job.indices, part.first + i);
  keys[i] = job.s.key(job.by_rows ? line : index, block);
  columns[i] = job.by_rows ? index : line;
}

/// Replaces each hash by a label, which holds the entry's place in the result, its number and its
/// sign, from the highest bits down.
__global__ void __launch_bounds__(block_threads)
    label_entries(sparse_job job, unsigned block, std::uint64_t count, const std::uint64_t* columns,
                  std::uint64_t* hashes) {
  const std::uint64_t i = thread_index();
  if (i >= count) return;
  const std::uint64_t place = job.sketched.index(job.s.counter(hashes[i], block), columns[i]);
  hashes[i] = (place << part_bits | i) << 1 | (hashes[i] & 1);
}

/// A run is the sorted labels that share a place. The thread at its start adds all of it, in order.
template <class Real>
__global__ void __launch_bounds__(block_threads)
    add_runs(sparse_job job, range part, const std::uint64_t* labels) {
  std::uint64_t i = thread_index();
  if (i >= part.count) return;
  const std::uint64_t place = labels[i] >> (part_bits + 1);
  if (i != 0 && labels[i - 1] >> (part_bits + 1) == place) return;
  Real sum = static_cast<Real*>(job.sketched.data)[place];
  for (; i < part.count && labels[i] >> (part_bits + 1) == place; ++i) {
    const Real value =
        static_cast<const Real*>(job.values)[part.first + (labels[i] >> 1 & low_mask(part_bits))];
    sum += (labels[i] & 1) != 0 ? -value : value;
  }
  static_cast<Real*>(job.sketched.data)[place] = sum;
}

}  // namespace

bool project_sparse(const sparse_job& job, const cuda& where) {
  const device_scope scope(where);
  const cudaStream_t stream = where.stream;
  const scratch<unsigned> verdict(1, stream);
  clear(verdict.get(), 1, stream);
  launch("checking a matrix", check_structure,
         blocks_for(std::max(job.offsets.size, job.indices.size)), stream, job, verdict.get());
  unsigned is_bad = 0;
  copy_and_wait(where, verdict.get(), sizeof is_bad, &is_bad);
  if (is_bad != 0) return false;

  clear(static_cast<char*>(job.sketched.data), job.sketched_bytes(), stream);
  const auto hasher = generate_backend::on_cuda(where);
  const std::uint64_t length = std::min(job.indices.size, std::uint64_t{1} << part_bits);
  const scratch<std::uint64_t> labels(length, stream);
  const scratch<std::uint64_t> other(length, stream);  // holds the columns, then the sorted labels
  const auto label_bits = static_cast<int>(bit_width(job.s.width() * job.columns) + part_bits + 1);
  for (unsigned block = 0; block < job.s.nonzeros; ++block) {
    for (std::uint64_t done = 0; done < job.indices.size; done += length) {
      const range part{done, std::min(length, job.indices.size - done)};
      const unsigned grid = blocks_for(part.count);
      launch("projecting", locate_entries, grid, stream, job, block, part, labels.get(),
             other.get());
      hash_row(*hasher, job.s.seed, {{labels.get(), part.count}, 0, part.count}, labels.get());
      launch("projecting", label_entries, grid, stream, job, block, part.count, other.get(),
             labels.get());
      sort_words(labels.get(), other.get(), static_cast<int>(part.count), label_bits, stream);
      launch("projecting", job.bits == 32 ? add_runs<float> : add_runs<double>, grid, stream, job,
             part, other.get());
    }
  }
  wait(stream);
  return true;
}

}  // namespace kwise::detail::gpu
