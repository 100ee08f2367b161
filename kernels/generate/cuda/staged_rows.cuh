#pragma once

#include "kernels/generate/cuda/output.cuh"

// Rows seldom start at an aligned address. So a block gathers its rows in shared memory, and stores
// them from there in aligned chunks of 16 bytes. A staged row has zeros on both sides, which makes
// a chunk that spans several rows the OR of a piece of each.
//
// For example, with adjacent rows of 21 bytes, chunk 1 is bytes 16 to 31 of the table. Its pieces
// are the 16 bytes of row 0 from column 16, and those of row 1 from column -5.
namespace kwise::detail::gpu {

class staged_rows {
public:
  /// The words of zeros before each row. Three are more than a piece needs, but leave rows of an
  /// even length an odd number of words apart, so that a column of them has no bank conflicts.
  static constexpr unsigned margin = 3;

  /// The words of shared memory that these rows take.
  static constexpr unsigned size(unsigned rows, unsigned row_words) {
    return rows * (margin + row_words) + margin;
  }

  /// Clears the margins. The whole block must call this.
  __device__ __forceinline__ staged_rows(std::uint64_t* memory, unsigned rows, unsigned row_words,
                                         unsigned row_bytes)
      : first_(memory + margin), rows_(rows), stride_(margin + row_words), row_bytes_(row_bytes) {
#pragma unroll 1
    for (unsigned row = threadIdx.x; row <= rows; row += block_threads) {
#pragma unroll
      for (unsigned j = 0; j < margin; ++j) memory[row * stride_ + j] = 0;
    }
  }

  /// Where a row goes. All of its words must be written, with zeros after its last byte.
  __device__ __forceinline__ std::uint64_t* operator[](unsigned row) const {
    return first_ + row * stride_;
  }

  /// Stores the rows `pitch` bytes apart. The whole block must call this, after a barrier.
  __device__ __forceinline__ void store(char* to, std::uint64_t pitch) const {
    if (pitch == row_bytes_) return store_adjacent<block_threads>(0, rows_, to);
#pragma unroll 1
    for (unsigned row = threadIdx.x / warp_threads; row < rows_; row += block_warps)
      store_adjacent<warp_threads>(row, 1, to + row * pitch);
  }

private:
  static constexpr unsigned chunk_bytes = sizeof(ulonglong2);

  /// Has `Threads` threads store some rows as one string of bytes.
  template <unsigned Threads>
  __device__ __forceinline__ void store_adjacent(unsigned first_row, unsigned rows,
                                                 char* to) const {
    const unsigned rank = threadIdx.x % Threads;
    const unsigned bytes = rows * row_bytes_;
    const auto address = static_cast<unsigned>(reinterpret_cast<std::uintptr_t>(to));
    const unsigned head = min((0 - address) % chunk_bytes, bytes);
    const unsigned tail = bytes - (bytes - head) % chunk_bytes;
    const auto row_of = [&](unsigned byte) { return rows == 1 ? 0 : byte / row_bytes_; };
#pragma unroll 1
    for (unsigned byte = head + rank * chunk_bytes; byte < tail; byte += Threads * chunk_bytes) {
      const unsigned row = row_of(byte);
      *reinterpret_cast<ulonglong2*>(to + byte) =
          chunk_at(first_row + row, byte - row * row_bytes_);
    }
    // Fewer than 32 bytes lie before and after the whole chunks, so each gets a thread.
    if (const unsigned byte = rank < head ? rank : tail + (rank - head); byte < bytes) {
      const unsigned row = row_of(byte);
      to[byte] = reinterpret_cast<const char*>((*this)[first_row + row])[byte - row * row_bytes_];
    }
  }

  /// The 16 bytes from a column of a row on, with those of the following rows that they reach.
  __device__ __forceinline__ ulonglong2 chunk_at(unsigned row, unsigned first_column) const {
    const auto* start = reinterpret_cast<const char*>((*this)[row]);
    auto column = static_cast<int>(first_column);
    ulonglong2 chunk{};
#pragma unroll 1
    do {
      const auto* const piece = reinterpret_cast<const std::uint64_t*>(start + (column & ~7));
      const unsigned shift = 8 * (column & 7);
      chunk.x |= funnel(piece[0], piece[1], shift);
      chunk.y |= funnel(piece[1], piece[2], shift);
      start += stride_ * sizeof(std::uint64_t);
      column -= static_cast<int>(row_bytes_);
    } while (column > -int{chunk_bytes});
    return chunk;
  }

  std::uint64_t* first_;
  unsigned rows_;
  unsigned stride_;
  unsigned row_bytes_;
};

}  // namespace kwise::detail::gpu
