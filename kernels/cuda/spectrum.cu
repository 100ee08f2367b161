// A block of seeds at a time: scatter the terms into a table, transform it, and let CUB find its
// best.
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <cub/device/device_reduce.cuh>

#include "kernels/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned tile_bits = 12;
constexpr unsigned max_block_bits = 24;
constexpr spectrum_entry no_entry{std::numeric_limits<std::int64_t>::min(), 0};

/// T is unsigned, and its sums wrap to the right signed values.
template <class T>
__global__ void __launch_bounds__(block_threads)
    scatter_terms(const spectrum_term* terms, std::uint64_t count, std::uint64_t first,
                  unsigned bits, T* table) {
  for (std::uint64_t i = thread_index(); i < count; i += grid_threads()) {
    const spectrum_term term = terms[i];
    // Fixing the high seed bits only flips the signs of terms.
    atomicAdd(
        table + (term.mask & low_mask(bits)),
        static_cast<T>(parity(term.mask & first) != 0 ? -term.coefficient : term.coefficient));
  }
}

/// Transforms `stages` seed bits from `lowest` up. A tile has those bits and the `column_bits`
/// lowest, which keep its accesses contiguous.
template <class T>
__global__ void __launch_bounds__(block_threads)
    transform_tiles(T* table, unsigned column_bits, unsigned lowest, unsigned stages) {
  __shared__ T tile[1U << tile_bits];
  const unsigned size = 1U << (column_bits + stages);
  const unsigned between = lowest - column_bits;
  table += (blockIdx.x >> between << (lowest + stages)) | (blockIdx.x & ((1U << between) - 1))
                                                              << column_bits;
  const auto place = [=](unsigned i) {
    return (i >> column_bits << lowest) | (i & ((1U << column_bits) - 1));
  };

  for (unsigned i = threadIdx.x; i < size; i += block_threads) tile[i] = table[place(i)];
  for (unsigned half = 1U << column_bits; half < size; half *= 2) {
    __syncthreads();
    for (unsigned pair = threadIdx.x; pair < size / 2; pair += block_threads) {
      const unsigned i = pair + (pair & (0 - half));
      const T a = tile[i];
      const T b = tile[i + half];
      tile[i] = a + b;
      tile[i + half] = a - b;
    }
  }
  __syncthreads();
  for (unsigned i = threadIdx.x; i < size; i += block_threads) table[place(i)] = tile[i];
}

/// Reads either width, so that one reduction serves both.
struct table_reader {
  const void* table;
  bool wide;
  std::uint64_t first;
  const spectrum_entry* after;  // if given, only entries that rank below it count

  __device__ spectrum_entry operator()(int i) const {
    const spectrum_entry entry{wide ? static_cast<const std::int64_t*>(table)[i]
                                    : static_cast<const std::int32_t*>(table)[i],
                               first + static_cast<unsigned>(i)};
    return after == nullptr || outranks(*after, entry) ? entry : spectrum_entry{no_entry.value, 0};
  }
};

struct higher_rank {
  __device__ spectrum_entry operator()(const spectrum_entry& a, const spectrum_entry& b) const {
    return outranks(b, a) ? b : a;
  }
};

__global__ void __launch_bounds__(block_threads)
    count_values(table_reader read, unsigned count, std::int64_t magnitude, unsigned shift,
                 std::uint64_t* bins) {
  for (std::uint64_t i = thread_index(); i < count; i += grid_threads()) {
    atomic_add(bins + ((read(static_cast<int>(i)).value + magnitude) >> shift), 1);
  }
}

class cuda_spectrum final : public spectrum {
public:
  cuda_spectrum(const spectrum_query& query, const cuda& where)
      : query_(query),
        where_(where),
        wide_(query.magnitude >= std::int64_t{1} << 31),
        terms_(query.terms.size(), where.stream) {
    copy(query.terms.data(), query.terms.size(), terms_.get(), where.stream);
  }

  void search(std::uint64_t first, unsigned bits, spectrum_summary& summary) override {
    const device_scope scope(where_);
    // Results wait on the device for many blocks, so that the stream does not run dry.
    const unsigned batch_bits = std::min(bits, max_block_bits + 6);
    for (std::uint64_t batch = 0; (batch >> (bits - batch_bits)) == 0; ++batch)
      search_batch(first + (batch << batch_bits), batch_bits, summary);
  }

private:
  template <class T>
  void transform(std::uint64_t first, unsigned bits, T* table) const {
    clear(table, std::size_t{1} << bits, where_.stream);
    launch("scattering terms", scatter_terms<T>, blocks_for(query_.terms.size()), where_.stream,
           terms_.get(), query_.terms.size(), first, bits, table);
    for (unsigned done = 0; done < bits;) {
      const unsigned stages = std::min(bits - done, done == 0 ? tile_bits : tile_bits - 5);
      const unsigned column_bits = done == 0 ? 0 : tile_bits - stages;
      launch("transforming", transform_tiles<T>, 1U << (bits - stages - column_bits), where_.stream,
             table, column_bits, done, stages);
      done += stages;
    }
  }

  /// With no workspace, only asks how much is needed.
  void find_best(const table_reader& read, unsigned bits, void* workspace, std::size_t& bytes,
                 spectrum_entry* best) const {
    check(cub::DeviceReduce::Reduce(
              workspace, bytes,
              thrust::make_transform_iterator(thrust::counting_iterator<int>(0), read), best,
              1 << bits, higher_rank{}, no_entry, where_.stream),
          "finding the best seed");
  }

  void search_batch(std::uint64_t first, unsigned bits, spectrum_summary& summary) const {
    const unsigned block_bits = std::min(bits, max_block_bits);
    const std::size_t blocks = std::size_t{1} << (bits - block_bits);
    const std::size_t top = std::min(query_.top, std::size_t{1} << block_bits);
    spectrum_summary found{std::vector<spectrum_entry>(blocks * top), summary.bins};
    const scratch<unsigned> table(std::size_t{wide_ ? 2U : 1U} << block_bits, where_.stream);
    const scratch<spectrum_entry> best(found.best.size(), where_.stream);
    const scratch<std::uint64_t> bins(found.bins.size(), where_.stream);
    std::size_t workspace_bytes = 0;
    find_best({}, block_bits, nullptr, workspace_bytes, best.get());
    const scratch<char> workspace(workspace_bytes, where_.stream);
    clear(bins.get(), found.bins.size(), where_.stream);

    for (std::size_t block = 0; block < blocks; ++block) {
      table_reader read{table.get(), wide_, first + (block << block_bits), nullptr};
      if (wide_) {
        transform(read.first, block_bits, reinterpret_cast<unsigned long long*>(table.get()));
      } else {
        transform(read.first, block_bits, table.get());
      }
      if (!found.bins.empty()) {
        launch("counting values", count_values, blocks_for(1U << block_bits), where_.stream, read,
               1U << block_bits, query_.magnitude, query_.bin_shift, bins.get());
      }
      for (spectrum_entry* entry = best.get() + block * top;
           entry != best.get() + (block + 1) * top; read.after = entry++) {
        find_best(read, block_bits, workspace.get(), workspace_bytes, entry);
      }
    }
    copy(best.get(), found.best.size(), found.best.data(), where_.stream);
    copy(bins.get(), found.bins.size(), found.bins.data(), where_.stream);
    wait(where_.stream);
    summary.merge(found, query_.top);
  }

  spectrum_query query_;
  cuda where_;
  bool wide_;
  scratch<spectrum_term> terms_;
};

}  // namespace

std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query, const cuda& where) {
  return std::make_unique<cuda_spectrum>(query, where);
}

}  // namespace kwise::detail::gpu
