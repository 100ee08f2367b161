#pragma once

#include <kwise/detail/walks.hpp>

#include "kernels/cuda/output.cuh"

// A form's units are aligned to positions, and stores to memory. Each stored unit is therefore one
// of the form's, moved up by `carried` bits, which come from the top of the unit before.
//
// For example, take a row of bytes from position 21, at an address that is 3 past a multiple of 16.
// Stored unit 0 holds positions 18 to 33, of which the first three are not in the row. Those are 14
// bytes of the form's unit 1 and two of its unit 2. So `carried` is 112, and the thread that makes
// the form's unit 2 + w stores unit w.
//
// Moving is linear, so lanes pass their coefficients up once, instead of every value. Lane 0 gets
// those of lane 31, whose bits it thus makes one step early, and holds back for a step.
namespace kwise::detail::gpu {

/// How to store a leaf: eight units of each lane.
enum class leaf_mode {
  aligned,    ///< as they are
  carried,    ///< joined with the bits that were held back
  converted,  ///< joined, and then mixed or made reals
  edge,       ///< any of those, where the row starts or ends
  outside     ///< not at all
};

/// Stores a warp's tile of a row. Indices count the form's units from the start of the tile.
class tile_writer {
public:
  /// The row's first value is `start_bit` bits into the tile, or before it if that is negative.
  /// `ends` is shared memory for two units.
  __device__ __forceinline__ tile_writer(const output& out, unsigned row, std::int64_t start_bit,
                                         unit* ends)
      : out_(out), row_(out.values + row * out.pitch), ends_(ends) {
    const auto lead = static_cast<unsigned>(reinterpret_cast<std::uintptr_t>(row_) % unit_bytes);
    carried_ = kept(static_cast<unsigned>(8 * lead - start_bit) % 128);
    const std::int64_t head = (start_bit - 8 * lead + 127) >> 7;
    const auto tail = head + static_cast<std::int64_t>((lead + out.row_bytes - 1) / unit_bytes);
    to_ = kept(reinterpret_cast<unit*>(row_ - lead) - head);
    __builtin_assume(__isGlobal(to_));
    // A unit that spans two tiles belongs to the first.
    first_ = kept(carried_ != 0 && start_bit < 0 ? 1 : 0);
    head_ = kept(head < first_ ? -1 : static_cast<int>(head));
    tail_ = kept(static_cast<int>(min(tail, std::int64_t{1} << 30)));
  }

  /// Of the leaf that starts at this index.
  __device__ __forceinline__ leaf_mode mode(int index) const {
    constexpr int units = 32 * leaf_size;
    if (index <= head_ || index + units > tail_)
      return index + units < head_ || index > tail_ ? leaf_mode::outside : leaf_mode::edge;
    return out_.is_converted ? leaf_mode::converted
           : carried_ != 0   ? leaf_mode::carried
                             : leaf_mode::aligned;
  }

  /// Leaves that start before this do not reach the row's end.
  __device__ __forceinline__ int inner_end() const { return tail_ + 1 - 32 * int{leaf_size}; }
  __device__ __forceinline__ bool has_ended(int index) const { return index > tail_; }

  /// If bits are carried, calls `work` with the function that moves a coefficient. The whole warp
  /// must call both.
  template <class Work>
  __device__ __forceinline__ void start(const Work& work) {
    if (carried_ == 0) return;
    const auto below = [from = kept(lane() + 31)](std::uint64_t word) -> std::uint64_t {
      return __shfl_sync(~0U, word, from);
    };
    const unsigned shift = kept(64 - carried_ % 64);
    const std::uint64_t all = lane() == 0 ? ~std::uint64_t{0} : 0;
    const std::uint64_t some = funnel(all, 0, shift);
    if (carried_ == 64) {
      held_back_ = {all, 0};
      work([&](unit own) { return unit{below(own.high), own.low}; });
    } else if (carried_ < 64) {
      held_back_ = {some, 0};
      work([&](unit own) {
        return unit{funnel(below(own.high), own.low, shift), funnel(own.low, own.high, shift)};
      });
    } else {
      held_back_ = {all, some};
      work([&](unit own) {
        const std::uint64_t high = below(own.high);
        return unit{funnel(below(own.low), high, shift), funnel(high, own.low, shift)};
      });
    }
    held_back_ = {kept(held_back_.low), kept(held_back_.high)};
  }

  /// Of the lane's first unit in a leaf.
  __device__ __forceinline__ unit* address(int start) const {
    return to_ + (start + static_cast<int>(lane()));
  }

  /// Stores a leaf, from the moved coefficients of its sets.
  template <leaf_mode Mode>
  __device__ __forceinline__ void write(int start, unit* to, const unit (&by_set)[leaf_size]) {
    const int index = start + lane();
    int done = 0;
    auto take = [&](unit value) {
      if constexpr (Mode != leaf_mode::aligned) value = joined(value);
      if constexpr (Mode == leaf_mode::converted) value = out_.converted(value);
      if constexpr (Mode == leaf_mode::edge) {
        store_at_edge(index + done, to + done, value);
      } else if (Mode == leaf_mode::aligned || done != 0 || index >= first_) {
        to[done] = value;
      }
      done += 32;
    };
    expand<leaf_variables>(by_set, take);
  }

  /// Stores the unit that reaches into the next tile, and then the row's ends, a byte a lane.
  __device__ __forceinline__ void finish(int units, const unit& next_tile) {
    int end = units;
    if (carried_ != 0) {
      const std::uint64_t low = funnel(0, next_tile.low, 64 - carried_ % 64);
      const unit moved = carried_ < 64
                             ? unit{low, funnel(next_tile.low, next_tile.high, 64 - carried_)}
                             : unit{0, low};
      if (lane() == 0) store_at_edge(units, to_ + units, joined(moved));
      ++end;
    }
    if (head_ < 0 && tail_ >= end) return;
    __syncwarp();
    const int index = lane() < 16 ? head_ : tail_;
    char* const to = reinterpret_cast<char*>(to_ + index) + lane() % 16;
    const auto byte = static_cast<std::uint64_t>(to - row_);
    if (index < first_ || index >= end || byte >= out_.row_bytes) return;
    const unsigned padding = (0 - static_cast<unsigned>(out_.positions.count) * out_.bits) % 8;
    *to = reinterpret_cast<const char*>(ends_)[lane()] &
          (byte + 1 == out_.row_bytes ? 0xFF >> padding : 0xFF);
  }

private:
  __device__ __forceinline__ unit joined(unit value) {
    const unit last = previous_;
    previous_ = value;
    return {value.low ^ ((value.low ^ last.low) & held_back_.low),
            value.high ^ ((value.high ^ last.high) & held_back_.high)};
  }

  __device__ __forceinline__ void store_at_edge(int index, unit* to, unit value) const {
    if (out_.is_converted) value = out_.converted(value);
    if (index > max(head_, first_ - 1) && index < tail_)
      *to = value;
    else if (index == head_ || index == tail_) {
      if (index == head_) ends_[0] = value;
      if (index == tail_) ends_[1] = value;
    }
  }

  const output& out_;
  char* row_;
  unit* ends_;
  unit* to_;
  unsigned carried_;
  int first_;  // that this tile stores
  int head_;   // the row's first and last unit, which may be stored in part
  int tail_;
  unit held_back_{};
  unit previous_{};
};

}  // namespace kwise::detail::gpu
