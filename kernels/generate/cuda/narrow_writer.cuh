#pragma once

#include "kernels/generate/cuda/output.cuh"

// Narrow values are those of which a word holds several. A walk makes such words aligned to
// positions, but stores must be aligned to memory. So each stored word is cut from two neighbouring
// words of the walk.
//
// For example, take a row of bytes from position 21, at an address that is 3 past a multiple of 8.
// Stored word 0 holds positions 18 to 25, of which the first three are not in the row. Those are
// the upper six bytes of the walk's word 2, and the lower two of its word 3. The stored words thus
// begin at bit 144 of the walk, and the shift is 16. For a row from position 1 they would begin at
// bit -16, in a word before the walk's first, and the shift would be 48.
namespace kwise::detail::gpu {

/// Stores a warp's part of a row. At each step the lanes hand it 32 consecutive words of the walk.
/// The last lane needs a word of the following step, so every store is made one step late.
class narrow_writer {
public:
  /// The row has `row_bits` bits, and begins at bit `start_bit` of the walk. The warp's first step
  /// begins at word `first_word` of the walk.
  __device__ __forceinline__ narrow_writer(char* row, int row_bits, int start_bit, int first_word)
      : lead_(static_cast<int>(reinterpret_cast<std::uintptr_t>(row) % 8)),
        words_(reinterpret_cast<std::uint64_t*>(row - lead_)),
        end_bit_(8 * lead_ + row_bits),
        shift_((start_bit - 8 * lead_) & 63) {
    const int first_stored = first_word - ((start_bit - 8 * lead_) >> 6);
    index_ = first_stored - int{warp_threads} + static_cast<int>(lane());
    // A stored word belongs to the warp that makes its lower part. But the row's first word may
    // begin before the walk does, and then belongs to the first warp.
    begin_ = 64 * first_word <= start_bit ? 0 : first_stored;
    whole_begin_ = max(begin_, lead_ != 0 ? 1 : 0);
    whole_count_ = static_cast<unsigned>(max(end_bit_ / 64 - whole_begin_, 0));
  }

  /// Takes this lane's word of a step, and stores its word of the step before. The whole warp must
  /// call this, once more than it has steps. In that last call only the first lane's word matters.
  __device__ __forceinline__ void write(std::uint64_t word) {
    const std::uint64_t upper = __shfl_sync(~0U, lane() == 0 ? word : waiting_, lane() + 1);
    const std::uint64_t stored = funnel(waiting_, upper, shift_);
    if (static_cast<unsigned>(index_ - whole_begin_) < whole_count_) {
      words_[index_] = stored;
    } else if (const int bits = end_bit_ - 64 * index_; index_ >= begin_ && bits > 0) {
      // The row starts or ends in this word. The unused bits of its last byte must be zeros.
      store_bytes(words_ + index_, stored & low_mask(bits), lead_ - 8 * index_, (bits + 7) / 8);
    }
    waiting_ = word;
    index_ += warp_threads;
  }

private:
  int lead_;  // The bytes of the first stored word that lie before the row.
  std::uint64_t* words_;
  int end_bit_;
  unsigned shift_;
  int index_;        // The stored word that this lane writes next.
  int begin_;        // The first stored word that belongs to this warp.
  int whole_begin_;  // The first of this warp's words that lies wholly in the row.
  unsigned whole_count_;
  std::uint64_t waiting_ = 0;
};

}  // namespace kwise::detail::gpu
