#pragma once

#include <numeric>

#include "kernels/cuda/output.cuh"

// Nearly every family is linear in its seed, so a row is the sum of a few rows that were made
// beforehand: entries, which come through the caches. The table is one string of aligned units.
// An entry has zeros on both sides, so a unit that spans rows is the XOR of a piece of each.
//
// For example, with rows of 21 bytes, unit 1 is bytes 16 to 31 of the table. Its pieces are row 0
// from column 16 and row 1 from column -5. Unit 22 has the same columns, 16 rows further on.
namespace kwise::detail::gpu {

enum class addition { none, by_xor, modular };

/// How the rows of a job add, if they can be made from entries.
inline addition addition_of(const table_job& job) {
  const uint128 radix = seed_radix(job.of);
  if (radix == 0 || job.as_reals || job.is_mixed || job.pitch != job.row_bytes())
    return addition::none;
  return radix == 2 ? addition::by_xor : addition::modular;
}

struct xor_sum {
  __device__ std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const { return a ^ b; }
};

/// Addition modulo max + 1 of the values that are packed side by side in a word.
class modular_sum {
public:
  explicit modular_sum(const table_job& job)
      : top_(job.bits - 1),
        tops_(repeated(1, job.bits) << top_),
        gap_(repeated(low_mask(job.bits) - job.of.max_value(), job.bits)),
        orders_(repeated(job.of.max_value() + 1, job.bits)) {}

  __device__ std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const {
    if ((gap_ & tops_) != 0) {
      // Each value leaves its top bit free, so no sum reaches the next.
      const std::uint64_t over = (a + b + (gap_ ^ tops_)) & tops_;
      return a + b - (orders_ & (over | (over - (over >> top_))));
    }
    std::uint64_t carries = 0;
    const std::uint64_t sum = add(a, b, carries);
    const std::uint64_t reduced = add(sum, gap_, carries);
    return sum ^ ((sum ^ reduced) & (carries | (carries - (carries >> top_))));
  }

private:
  __device__ std::uint64_t add(std::uint64_t a, std::uint64_t b, std::uint64_t& carries) const {
    const std::uint64_t sum = ((a & ~tops_) + (b & ~tops_)) ^ ((a ^ b) & tops_);
    carries |= ((a & b) | ((a | b) & ~sum)) & tops_;
    return sum;
  }

  unsigned top_;
  std::uint64_t tops_;
  std::uint64_t gap_;  // from the order to the next power of two
  std::uint64_t orders_;
};

template <class Sum>
__device__ __forceinline__ unit add_units(const Sum& sum, unit a, unit b) {
  return {sum(a.low, b.low), sum(a.high, b.high)};
}

inline constexpr unsigned entry_margin = 32;  // bytes of zeros

inline std::uint64_t entry_pitch(const table_job& job) {
  return (divide_up(job.row_bytes(), entry_margin) + 1) * entry_margin;
}

/// The job that makes rows for these seeds, into zeros from `memory` on. Neighbours share a margin.
inline table_job entry_job(const table_job& job, const std::uint64_t* seeds, std::uint64_t count,
                           char* memory) {
  return {job.of, seeds, {0, count}, job.positions, memory, job.bits, entry_pitch(job)};
}

enum class row_mode {
  aligned,  ///< every row is whole units
  spanning  ///< a unit may start at any byte of a row, and reach into others
};

/// The sum of the 16 bytes at one column of some entries.
template <row_mode Mode>
class piece {
public:
  __device__ __forceinline__ explicit piece(int column)
      : offset(column & ~7), shift_(static_cast<unsigned>(column & 7) * 8) {}

  int offset;  ///< to add to an entry's address

  template <class Sum>
  __device__ __forceinline__ void add(const Sum& sum, const char* at) {
    // `__ldg` takes no offset, and a plain load would convert its address.
    std::uint64_t terms[3] = {};
    if constexpr (Mode == row_mode::aligned) {
      asm volatile("ld.global.nc.v2.u64 {%0, %1}, [%2];"
                   : "=l"(terms[0]), "=l"(terms[1])
                   : "l"(at));
    } else {
      asm volatile("ld.global.nc.u64 %0, [%1];" : "=l"(terms[0]) : "l"(at));
      asm volatile("ld.global.nc.u64 %0, [%1+8];" : "=l"(terms[1]) : "l"(at));
      asm volatile("ld.global.nc.u64 %0, [%1+16];" : "=l"(terms[2]) : "l"(at));
      words_[2] = sum(words_[2], terms[2]);
    }
    words_[0] = sum(words_[0], terms[0]);
    words_[1] = sum(words_[1], terms[1]);
  }

  /// Takes one entry, and leaves out its margins, which are most of a tiny row's piece.
  __device__ __forceinline__ void load(const char* entry, unsigned row_bytes) {
    if constexpr (Mode == row_mode::aligned) {
      add(xor_sum(), entry + offset);
    } else {
#pragma unroll
      for (int j = 0; j < 3; ++j) {
        if (static_cast<unsigned>(offset + 8 * j) < row_bytes)
          words_[j] = reinterpret_cast<const std::uint64_t*>(entry + offset)[j];
      }
    }
  }

  __device__ __forceinline__ unit total() const {
    if constexpr (Mode == row_mode::aligned) return {words_[0], words_[1]};
    return {funnel(words_[0], words_[1], shift_), funnel(words_[1], words_[2], shift_)};
  }

private:
  unsigned shift_;
  std::uint64_t words_[3] = {};
};

/// The table as units. Those of a thread are whole rows apart, so its column never changes.
struct flat_table {
  /// A thread's rows are a multiple of `period` apart.
  flat_table(const table_job& job, std::uint64_t period)
      : lead(static_cast<unsigned>(reinterpret_cast<std::uintptr_t>(job.values) % unit_bytes)),
        units(reinterpret_cast<unit*>(job.values - lead)),
        row_bytes(static_cast<int>(job.row_bytes())) {
    const std::uint64_t end = lead + job.rows.count * job.row_bytes();
    last = (end - 1) / unit_bytes;
    tail = static_cast<unsigned>((end - 1) % unit_bytes + 1);
    period *= unit_bytes / std::gcd<std::uint64_t>(period * job.row_bytes(), unit_bytes);
    // Many units repay a thread's start, unless too few blocks would be left.
    const std::uint64_t length =
        std::clamp<std::uint64_t>(end / unit_bytes / enough_threads, 1, 64);
    row_step = divide_up(job.rows.count, length * period) * period;
    threads = row_step * job.row_bytes() / unit_bytes;
  }

  row_mode mode() const {
    return lead == 0 && row_bytes % unit_bytes == 0 ? row_mode::aligned : row_mode::spanning;
  }
  unsigned blocks() const { return static_cast<unsigned>(divide_up(threads, block_threads)); }
  __host__ __device__ bool has_tiny_rows() const { return row_bytes < int{unit_bytes}; }

  /// Where a thread's first unit starts, which may be up to 15 rows before the table.
  struct place {
    std::int64_t row;
    int column;
  };
  __device__ __forceinline__ place place_of(std::uint64_t thread) const {
    const std::uint64_t byte = (thread + row_bytes) * unit_bytes - lead;
    const std::uint64_t row = byte / static_cast<unsigned>(row_bytes);
    return {static_cast<std::int64_t>(row - unit_bytes), static_cast<int>(byte - row * row_bytes)};
  }

  /// Stores any unit up to the last.
  __device__ __forceinline__ void store(std::uint64_t index, unit value) const {
    if (index != 0 && index != last) {
      units[index] = value;
    } else {
      store_part(units + index, value, index == 0 ? lead : 0, index == last ? tail : unit_bytes);
    }
  }

  unsigned lead;  ///< bytes of the first unit before the table
  unit* units;
  int row_bytes;
  std::uint64_t last;
  unsigned tail;  ///< bytes of the last unit in the table
  std::uint64_t row_step;
  std::uint64_t threads;
};

}  // namespace kwise::detail::gpu
