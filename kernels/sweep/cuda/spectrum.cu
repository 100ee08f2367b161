// Searches a spectrum, up to 2^24 seeds at a time. One kernel scatters the terms into a table, a
// second applies the Walsh-Hadamard transform in one or two passes, and CUB finds the best entries.
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <cub/block/block_reduce.cuh>
#include <cub/device/device_reduce.cuh>

#include "kernels/runtime/cuda/launch.cuh"
#include "kernels/sweep/cuda/primitives.hpp"

namespace kwise::detail::gpu {
namespace {

/// A tile is the 2^12 values that a block transforms. At 64 bits they take 32 KiB of shared memory.
constexpr unsigned tile_bits = 12;
constexpr unsigned per_thread = (1U << tile_bits) / block_threads;
/// Two passes transform over this many seed bits. The second spends three bits of its tile on
/// neighbouring values, so that it moves whole 32-byte sectors. The scatter handles any higher
/// bits.
constexpr unsigned transformed_bits = 2 * tile_bits - 3;
/// A table has up to 2^24 seeds, which limits it to 128 MiB.
constexpr unsigned max_table_bits = 24;
/// A batch is up to 2^6 tables, whose results wait on the device so that the stream stays busy.
constexpr unsigned max_batch_bits = max_table_bits + 6;
constexpr spectrum_entry no_entry{std::numeric_limits<std::int64_t>::min(), 0};

struct higher_rank {
  __device__ spectrum_entry operator()(const spectrum_entry& a, const spectrum_entry& b) const {
    return outranks(b, a) ? b : a;
  }
};

/// Adds each term to the table at its mask. T is unsigned, as atomics need, and its sums wrap
/// around to the right signed values.
template <class T>
__global__ void __launch_bounds__(block_threads)
    scatter_terms(const spectrum_term* terms, std::uint64_t count, std::uint64_t first,
                  unsigned bits, T* table) {
  for (std::uint64_t i = thread_index(); i < count; i += grid_threads()) {
    const spectrum_term term = terms[i];
    // The seeds of one part share their high bits, so those only flip the term's sign.
    for (unsigned part = 0; part >> bits == 0; part += 1U << transformed_bits) {
      atomicAdd(table + part + (term.mask & low_mask(min(bits, transformed_bits))),
                static_cast<T>(parity(term.mask & (first + part)) != 0 ? -term.coefficient
                                                                       : term.coefficient));
    }
  }
}

/// One pass of the transform. The low `column_bits` bits of an index in a tile are the lowest seed
/// bits. They are not transformed, and only keep accesses contiguous. The index's other bits are
/// the seed bits to transform, from bit `lowest` up.
struct tile_pass {
  unsigned column_bits;
  unsigned lowest;
  bool stores;           ///< whether the pass writes its values back
  std::uint64_t first;   ///< the table's first seed
  spectrum_entry* best;  ///< receives the best entry of each tile, unless it is null

  /// Returns where this block's tile starts in the table.
  __device__ unsigned start() const {
    const unsigned between = lowest - column_bits;
    return blockIdx.x >> between << (between + tile_bits) | (blockIdx.x & ((1U << between) - 1))
                                                                << column_bits;
  }
  /// Returns how far the tile's value i is from that start.
  __device__ unsigned place(unsigned i) const {
    return i >> column_bits << lowest | (i & ((1U << column_bits) - 1));
  }
};

/// Applies the butterflies within a thread, whose values differ in the bits of the tile's index
/// from `lowest` up.
template <unsigned Stages, class T>
__device__ __forceinline__ void transform_registers(T (&values)[per_thread], unsigned lowest,
                                                    const tile_pass& pass) {
#pragma unroll
  for (unsigned stage = 0; stage < Stages; ++stage) {
    if (lowest + stage < pass.column_bits) continue;
#pragma unroll
    for (unsigned j = 0; j < per_thread; ++j) {
      if ((j >> stage & 1) != 0) continue;
      const T difference = values[j] - values[j + (1U << stage)];
      values[j] += values[j + (1U << stage)];
      values[j + (1U << stage)] = difference;
    }
  }
}

/// Transforms one tile in each block. A thread's values differ in bits 8 to 11 of the index, and a
/// warp's lanes in bits 0 to 4. One exchange through shared memory then gives each thread values
/// that differ in bits 5 to 7.
template <class T>
__global__ void __launch_bounds__(block_threads, 1) transform_tiles(T* table, tile_pass pass) {
  using block_reduce = cub::BlockReduce<spectrum_entry, block_threads>;
  __shared__ T tile[1U << tile_bits];
  __shared__ block_reduce::TempStorage reduce_storage;

  T values[per_thread];
  const T* const column = table + pass.start() + pass.place(threadIdx.x);
#pragma unroll
  for (unsigned j = 0; j < per_thread; ++j) values[j] = column[pass.place(j * block_threads)];
  transform_registers<4>(values, 8, pass);
  for (unsigned stage = pass.column_bits; stage < 5; ++stage) {
    const T sign = (threadIdx.x >> stage & 1) != 0 ? ~T{0} : 1;
#pragma unroll
    for (T& value : values) value = sign * value + __shfl_xor_sync(~0U, value, 1 << stage);
  }
#pragma unroll
  for (unsigned j = 0; j < per_thread; ++j) tile[j * block_threads + threadIdx.x] = values[j];
  __syncthreads();

  const unsigned own = threadIdx.x / 32 * 32 * per_thread + threadIdx.x % 32;
#pragma unroll
  for (unsigned j = 0; j < per_thread; ++j) values[j] = tile[own + 32 * j];
  transform_registers<3>(values, 5, pass);
  const unsigned start = pass.start() + pass.place(own);
  if (pass.stores) {
#pragma unroll
    for (unsigned j = 0; j < per_thread; ++j) table[start + pass.place(32 * j)] = values[j];
  }
  if (pass.best == nullptr) return;

  // Each thread finds its best value, and the block reduces those.
  auto largest = static_cast<std::make_signed_t<T>>(values[0]);
  unsigned at = 0;
#pragma unroll
  for (unsigned j = 1; j < per_thread; ++j) {
    const auto value = static_cast<std::make_signed_t<T>>(values[j]);
    at = value > largest ? j : at;
    largest = max(largest, value);
  }
  const spectrum_entry best =
      block_reduce(reduce_storage)
          .Reduce(spectrum_entry{largest, pass.first + start + pass.place(32 * at)}, higher_rank());
  if (threadIdx.x == 0) pass.best[blockIdx.x] = best;
}

/// Reads either width of table, or the tiles' best entries, so that one reduction serves all.
struct table_reader {
  const spectrum_entry* tile_best;
  const void* table;
  bool wide;
  std::uint64_t first;
  const spectrum_entry* after;  ///< unless it is null, only entries that rank below it count

  __device__ spectrum_entry operator()(int i) const {
    if (tile_best != nullptr) return tile_best[i];
    const spectrum_entry entry{wide ? static_cast<const std::int64_t*>(table)[i]
                                    : static_cast<const std::int32_t*>(table)[i],
                               first + static_cast<unsigned>(i)};
    return after == nullptr || outranks(*after, entry) ? entry : spectrum_entry{no_entry.value, 0};
  }
};

/// Adds the table's values to the histogram.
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
    copy_staged(query.terms.data(), query.terms.size_bytes(), terms_.get(), where.stream);
  }

  void search(std::uint64_t first, unsigned bits, spectrum_summary& summary) override {
    const device_scope scope(where_);
    const unsigned batch_bits = std::min(bits, max_batch_bits);
    for (std::uint64_t batch = 0; (batch >> (bits - batch_bits)) == 0; ++batch)
      search_batch(first + (batch << batch_bits), batch_bits, summary);
  }

private:
  /// Fills and transforms a table, which has at least one tile. If there are fewer seeds, their
  /// values repeat under higher numbers, and those lose every tie.
  template <class T>
  void transform(std::uint64_t first, unsigned bits, T* table, spectrum_entry* tile_best) const {
    const unsigned tiles = tiles_for(bits);
    const unsigned later_bits = std::clamp(bits, tile_bits, transformed_bits) - tile_bits;
    clear(table, std::size_t{tiles} << tile_bits, where_.stream);
    launch("scattering terms", scatter_terms<T>, blocks_for(query_.terms.size()), where_.stream,
           terms_.get(), query_.terms.size(), first, bits, table);
    tile_pass last{0, 0, tile_best == nullptr, first, tile_best};
    if (later_bits != 0) {
      launch("transforming", transform_tiles<T>, tiles, where_.stream, table,
             {0, 0, true, first, nullptr});
      last.column_bits = tile_bits - later_bits;
      last.lowest = tile_bits;
    }
    launch("transforming", transform_tiles<T>, tiles, where_.stream, table, last);
  }

  static unsigned tiles_for(unsigned bits) { return 1U << (std::max(bits, tile_bits) - tile_bits); }

  /// Queues a search for the best entry. With a null workspace it only sets `bytes` to the size of
  /// the workspace that it needs.
  void find_best(const table_reader& read, int entries, void* workspace, std::size_t& bytes,
                 spectrum_entry* best) const {
    forget_last_error();
    check(cub::DeviceReduce::Reduce(
              workspace, bytes,
              thrust::make_transform_iterator(thrust::counting_iterator<int>(0), read), best,
              entries, higher_rank{}, no_entry, where_.stream),
          "finding the best seed");
  }

  void search_batch(std::uint64_t first, unsigned bits, spectrum_summary& summary) const {
    const unsigned table_bits = std::min(bits, max_table_bits);
    const std::size_t tables = std::size_t{1} << (bits - table_bits);
    const std::size_t top = std::min(query_.top, std::size_t{1} << table_bits);
    spectrum_summary found{std::vector<spectrum_entry>(tables * top), summary.bins};
    // If only the best is wanted, the last pass finds it and never writes the table.
    const bool is_fused = top == 1 && found.bins.empty();
    const int entries = is_fused ? static_cast<int>(tiles_for(table_bits)) : 1 << table_bits;
    const scratch<spectrum_entry> tile_buffer(tiles_for(table_bits), where_.stream);
    spectrum_entry* const tile_best = is_fused ? tile_buffer.get() : nullptr;
    const scratch<unsigned> table(std::size_t{wide_ ? 2U : 1U} << std::max(table_bits, tile_bits),
                                  where_.stream);
    const scratch<spectrum_entry> best(found.best.size(), where_.stream);
    const scratch<std::uint64_t> bins(found.bins.size(), where_.stream);
    std::size_t workspace_bytes = 0;
    find_best({}, entries, nullptr, workspace_bytes, best.get());
    const scratch<char> workspace(workspace_bytes, where_.stream);
    clear(bins.get(), found.bins.size(), where_.stream);

    for (std::size_t index = 0; index < tables; ++index) {
      table_reader read{tile_best, table.get(), wide_, first + (index << table_bits), nullptr};
      if (wide_) {
        transform(read.first, table_bits, reinterpret_cast<unsigned long long*>(table.get()),
                  tile_best);
      } else {
        transform(read.first, table_bits, table.get(), tile_best);
      }
      if (!found.bins.empty()) {
        launch("counting values", count_values, blocks_for(1U << table_bits), where_.stream, read,
               1U << table_bits, query_.magnitude, query_.bin_shift, bins.get());
      }
      // Each reduction finds the best entry that ranks below the one before.
      for (spectrum_entry* entry = best.get() + index * top;
           entry != best.get() + (index + 1) * top; read.after = entry++) {
        find_best(read, entries, workspace.get(), workspace_bytes, entry);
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
