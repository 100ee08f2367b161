// The method `steps`, for numbered seeds of a family that is linear in its seed.
//
// The difference between a seed and the previous one depends only on how many digits of its number
// carry. By linearity, each row is then the previous row plus one of a few step rows.
#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/steps.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/row_sums-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// A strip is the columns that are made together. Its step rows must stay in cache.
constexpr std::size_t most_strip_bytes = 4096;
/// A batch is the rows of a strip that are written together, a block of columns at a time. Its
/// output must stay in the first cache until the last block has filled the cache lines.
constexpr std::size_t most_batch_bytes = 32 << 10;
/// This bounds the list of a batch's carry levels, which is on the stack.
constexpr std::size_t most_batch_rows = 512;
/// The width of a block, whose current row stays in registers.
constexpr std::size_t block_bytes = 4 * vector_bytes;

/// Says which step row leads from each row to the next. The step to a number has level c if radix^c
/// is the highest power that divides the number, so that c digits carry. The highest level occurs
/// at most once in the range, and stands for any number of carries from its own up.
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
  /// The index of the next row after which at least `level` digits carry.
  std::uint64_t next_row(unsigned level) const { return next_rows_[level]; }

  /// Writes the level of the step after each of these rows. Calls must take the rows in order.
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

/// Writes the seeds of the basis, which are the first row's and then each level's step. `seeds`
/// must be all 0. In radix 2, each number is first shifted left by `shift`.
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
      // A digit that carries goes from radix - 1 to 0, so it gains 1 just as the next digit does.
      if (radix == 2) number_seed(typed, low_mask(carries + 1) << shift, seeds);
      if (radix != 2) std::fill_n(seeds, carries + 1, 1);
    }
  });
}

/// Writes one block of a batch. `basis` holds the current row, and then the step rows.
struct column_block {
  template <std::size_t Vectors, class Sum>
  HWY_INLINE void write(const Sum sum, std::size_t last_bytes) const {
    vector row[Vectors];
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Vectors; ++j) row[j] = basis[j];
    char* to = out;
    for (const std::uint8_t level : levels) {
      const vector* const step = basis + (level + 1U) * basis_pitch;
#pragma GCC unroll 4
      for (std::size_t j = 0; j < Vectors; ++j) {
        j + 1 == Vectors ? store_first(row[j], last_bytes, to + j * vector_bytes)
                         : store_vector(row[j], to + j * vector_bytes);
        row[j] = sum(row[j], step[j]);
      }
      to += pitch;
    }
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Vectors; ++j) basis[j] = row[j];
  }

  vector* basis;
  std::size_t basis_pitch;
  std::span<const std::uint8_t> levels;
  char* out;
  std::uint64_t pitch;
};

/// Writes all rows of one strip.
struct strip_job {
  template <class Sum>
  void operator()(const Sum sum) const {
    const std::size_t batch = std::min(most_batch_rows, most_batch_bytes / bytes);
    carry_levels rest = levels;
    std::uint8_t following[most_batch_rows];
    for (std::uint64_t row = 0; row < rows; row += batch) {
      const std::size_t height = std::min(batch, rows - row);
      rest.take(row, height, following);
      for (std::size_t at = 0; at < bytes; at += block_bytes) {
        const column_block block{basis + at / vector_bytes,
                                 basis_pitch,
                                 {following, height},
                                 out + row * pitch + at,
                                 pitch};
        const std::size_t last = std::min(bytes - at, block_bytes) - 1;
        const std::size_t last_bytes = last % vector_bytes + 1;
        if (last / vector_bytes == 0) block.write<1>(sum, last_bytes);
        if (last / vector_bytes == 1) block.write<2>(sum, last_bytes);
        if (last / vector_bytes == 2) block.write<3>(sum, last_bytes);
        if (last / vector_bytes == 3) block.write<4>(sum, last_bytes);
      }
    }
  }

  const carry_levels& levels;
  vector* basis;
  std::size_t basis_pitch;
  std::uint64_t rows;
  std::size_t bytes;
  char* out;
  std::uint64_t pitch;
};

/// Treats each group of 2^`group_bits` rows as one long row. The job must consist of whole, aligned
/// groups. The numbers in a group differ only in their lowest bits, so a step adds the same step
/// row to each of its rows.
void step_groups(const table_job& job, unsigned group_bits) {
  const std::size_t group = std::size_t{1} << group_bits;
  const range numbers{job.rows.first >> group_bits, job.rows.count >> group_bits};
  const carry_levels levels(numbers, seed_radix(job.of));
  const std::size_t rows = 1 + levels.count();
  const std::size_t size = job.of.seed_size();
  const std::size_t pitch =
      divide_up(std::min(group * job.row_bytes(), most_strip_bytes), vector_bytes);
  workspace memory(vector_bytes * rows * pitch + 8 * rows * size);
  char* const basis = memory.get<char>();
  auto* const seeds = reinterpret_cast<std::uint64_t*>(memory.get<vector>() + rows * pitch);
  std::fill_n(seeds, rows * size, 0);
  list_seeds(job.of, numbers.first, group_bits, levels, seeds);
  const std::uint64_t columns = 8 * most_strip_bytes / job.bits;
  for (std::uint64_t done = 0; done < job.positions.count; done += columns) {
    const table_job strip = job.some_columns(done, std::min(columns, job.positions.count - done));
    const std::size_t bytes = strip.row_bytes();
    make_basis_rows(
        {job.of, seeds, {0, rows}, strip.positions, basis, job.bits, vector_bytes * pitch});
    if (group > 1) {
      // Extend the first row to the first group, and repeat each step row to the same length.
      step_groups({job.of, nullptr, {job.rows.first, group}, job.positions, basis, job.bits}, 0);
      for (char* step = basis;
           (step += vector_bytes * pitch) != basis + vector_bytes * pitch * rows;) {
        for (std::size_t made = bytes; made != group * bytes; made *= 2)
          std::memcpy(step + made, step, made);
      }
    }
    with_row_sum(job, strip_job{levels, memory.get<vector>(), pitch, numbers.count, group * bytes,
                                strip.values, group * job.pitch});
  }
}

void step_rows(const table_job& job) {
  // A row this short spends more on its loop than on its stores, so such rows are grouped if there
  // are enough of them to repay the longer basis.
  constexpr std::uint64_t short_row_bytes = 128;
  constexpr std::uint64_t least_grouped_rows = 2048;
  constexpr std::uint64_t least_group_bytes = 512;
  const std::uint64_t bytes = job.row_bytes();
  if (bytes >= short_row_bytes || job.pitch != bytes || job.rows.count < least_grouped_rows ||
      seed_radix(job.of) != 2)
    return step_groups(job, 0);
  const unsigned bits = bit_width((least_group_bytes - 1) / bytes);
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
namespace {

HWY_EXPORT(step_rows);

bool steps_applies(const job_summary& summary) {
  return summary.job.seeds == nullptr && summary.radix != 0;
}

cycles steps_cost(const job_summary& summary) {
  constexpr cycles setup = 100;
  constexpr cycles per_row = 2;
  constexpr cycles per_vector = 1.5F;
  const unsigned digit_bits = bit_width(last_of(summary.radix));
  const unsigned levels = 1 + bit_width(summary.row_count) / digit_bits;
  // Half of a row's time goes to its stores, which a slower addition does not change.
  const float slowdown = (summary.addition_factor() + 1) / 2;
  return setup + basis_cost(summary, 1 + levels) +
         summary.rows * (per_row + summary.row_vectors * per_vector) * slowdown;
}

void make_by_steps(const table_job& job) { HWY_DYNAMIC_DISPATCH(step_rows)(job); }

/// A table with fewer rows is hardly larger than its basis.
constexpr std::uint64_t least_steps_rows = 4;

}  // namespace

constinit const table_method steps_method{.name = "steps",
                                          .applies = steps_applies,
                                          .cost = steps_cost,
                                          .make = make_by_steps,
                                          .least_rows = least_steps_rows,
                                          .takes_seed_numbers = true};

}  // namespace kwise::detail::simd
#endif
