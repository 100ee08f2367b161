// Numbered seeds of a linear family. A seed less the one before it depends only on how many digits
// carry, so each row is the one before it plus one of a few step rows.
#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/steps.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/row_sums-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr std::size_t most_strip_bytes = 4096;
constexpr std::size_t most_batch_rows = 512;

/// Which step follows each row. Level c has the numbers that radix^c divides. The top level has at
/// most one of them, with any number of carries.
class carry_levels {
public:
  carry_levels(range numbers, uint128 radix) {
    for (uint128 period = 1;; period *= radix) {
      const std::uint64_t last = last_of(period);
      const std::uint64_t past =
          (last & (last + 1)) == 0 ? numbers.first & last : numbers.first % (last + 1);
      if (last - past >= numbers.count - 1 || high_word(period) != 0) return;
      periods_[count_] = std::min(last + 1, numbers.count);
      next_rows_[count_++] = last - past;
      if (period >= numbers.count) return;
    }
  }

  unsigned count() const { return count_; }
  /// Of the first row that level c follows.
  std::uint64_t next_row(unsigned level) const { return next_rows_[level]; }

  /// The levels after these rows, which must be asked for in order.
  void take(std::uint64_t first, std::size_t rows, std::uint8_t* levels) {
    std::memset(levels, 0, rows);
    for (unsigned level = 1; level < count_; ++level) {
      std::uint64_t row = next_rows_[level] - first;
      for (const std::uint64_t period = periods_[level]; row < rows; row += period)
        levels[row] = static_cast<std::uint8_t>(level);
      next_rows_[level] = first + row;
    }
  }

private:
  unsigned count_ = 0;
  std::uint64_t periods_[64];
  std::uint64_t next_rows_[64];
};

/// The first seed, and then each level's step, into words that are all 0. In base 2, the numbers
/// may be shifted up.
void list_seeds(const family& of, std::uint64_t first, unsigned shift, const carry_levels& levels,
                std::uint64_t* seeds) {
  const uint128 radix = seed_radix(of);
  of.visit([&](const auto& typed) {
    number_seed(typed, first << shift, seeds);
    for (unsigned level = 0; level < levels.count(); ++level) {
      seeds += typed.seed_size();
      unsigned carries = level;
      if (level + 1 == levels.count()) {
        std::uint64_t number = first + levels.next_row(level) + 1;
        for (carries = 0; number % radix == 0; number = low_word(number / radix)) ++carries;
      }
      if (radix == 2) number_seed(typed, low_mask(carries + 1) << shift, seeds);
      if (radix != 2) std::fill_n(seeds, carries + 1, 1);
    }
  });
}

/// Some columns of a batch of rows. `basis` has the current row, and then the steps.
struct column_block {
  template <std::size_t Units, class Sum>
  HWY_INLINE void write(const Sum sum, std::size_t last_bytes) const {
    unit row[Units];
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Units; ++j) row[j] = basis[j];
    char* to = out;
    for (const std::uint8_t level : levels) {
      const unit* const step = basis + (level + 1U) * basis_pitch;
#pragma GCC unroll 4
      for (std::size_t j = 0; j < Units; ++j) {
        j + 1 == Units ? store_first(row[j], last_bytes, to + j * unit_bytes)
                       : store_unit(row[j], to + j * unit_bytes);
        row[j] = sum(row[j], step[j]);
      }
      to += pitch;
    }
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Units; ++j) basis[j] = row[j];
  }

  unit* basis;
  std::size_t basis_pitch;
  std::span<const std::uint8_t> levels;
  char* out;
  std::uint64_t pitch;
};

struct strip_job {
  template <class Sum>
  void operator()(const Sum sum) const {
    const std::size_t batch = std::min(most_batch_rows, 8 * most_strip_bytes / bytes);
    carry_levels rest = levels;
    std::uint8_t following[most_batch_rows];
    for (std::uint64_t row = 0; row < rows; row += batch) {
      const std::size_t height = std::min(batch, rows - row);
      rest.take(row, height, following);
      for (std::size_t at = 0; at < bytes; at += 4 * unit_bytes) {
        const column_block block{basis + at / unit_bytes,
                                 basis_pitch,
                                 {following, height},
                                 out + row * pitch + at,
                                 pitch};
        const std::size_t last = std::min(bytes - at, 4 * unit_bytes) - 1;
        const std::size_t last_bytes = last % unit_bytes + 1;
        if (last / unit_bytes == 0) block.write<1>(sum, last_bytes);
        if (last / unit_bytes == 1) block.write<2>(sum, last_bytes);
        if (last / unit_bytes == 2) block.write<3>(sum, last_bytes);
        if (last / unit_bytes == 3) block.write<4>(sum, last_bytes);
      }
    }
  }

  const carry_levels& levels;
  unit* basis;
  std::size_t basis_pitch;
  std::uint64_t rows;
  std::size_t bytes;
  char* out;
  std::uint64_t pitch;
};

/// Each row of this table is 2^`group_bits` of the job's rows, which must be whole, aligned groups.
/// Numbers in a group differ in their lowest bits alone, so a step adds the same to all of it.
void step_groups(const table_job& job, unsigned group_bits) {
  const std::size_t group = std::size_t{1} << group_bits;
  const range numbers{job.rows.first >> group_bits, job.rows.count >> group_bits};
  const carry_levels levels(numbers, seed_radix(job.of));
  const std::size_t rows = 1 + levels.count();
  const std::size_t size = job.of.seed_size();
  const std::size_t pitch =
      divide_up(std::min(group * job.row_bytes(), most_strip_bytes), unit_bytes);
  workspace memory(unit_bytes * rows * pitch + 8 * rows * size);
  char* const basis = memory.get<char>();
  auto* const seeds = reinterpret_cast<std::uint64_t*>(memory.get<unit>() + rows * pitch);
  std::fill_n(seeds, rows * size, 0);
  list_seeds(job.of, numbers.first, group_bits, levels, seeds);
  const std::uint64_t columns = 8 * most_strip_bytes / job.bits;
  for (std::uint64_t done = 0; done < job.positions.count; done += columns) {
    const table_job strip = job.some_columns(done, std::min(columns, job.positions.count - done));
    const std::size_t bytes = strip.row_bytes();
    make_basis_rows(
        {job.of, seeds, {0, rows}, strip.positions, basis, job.bits, unit_bytes * pitch});
    if (group > 1) {
      step_groups({job.of, nullptr, {job.rows.first, group}, job.positions, basis, job.bits}, 0);
      for (char* step = basis; (step += unit_bytes * pitch) != basis + unit_bytes * pitch * rows;) {
        for (std::size_t made = bytes; made != group * bytes; made *= 2)
          std::memcpy(step + made, step, made);
      }
    }
    with_row_sum(job, strip_job{levels, memory.get<unit>(), pitch, numbers.count, group * bytes,
                                strip.values, group * job.pitch});
  }
}

void step_rows(const table_job& job) {
  constexpr std::uint64_t least_grouped_rows = 2048;
  const std::uint64_t bytes = job.row_bytes();
  if (bytes >= 128 || job.pitch != bytes || job.rows.count < least_grouped_rows ||
      seed_radix(job.of) != 2)
    return step_groups(job, 0);
  const unsigned bits = bit_width(511 / bytes);
  const std::uint64_t head = -job.rows.first & low_mask(bits);
  const std::uint64_t tail = (job.rows.count - head) & low_mask(bits);
  if (head != 0) step_groups(job.some_rows(0, head), 0);
  step_groups(job.some_rows(head, job.rows.count - head - tail), bits);
  if (tail != 0) step_groups(job.some_rows(job.rows.count - tail, tail), 0);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(step_rows);

void steps(const table_job& job) { HWY_DYNAMIC_DISPATCH(step_rows)(job); }

}  // namespace kwise::detail::simd
#endif
