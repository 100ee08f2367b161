// Rows of a table as sums of entries, which come through the caches. The table is one string of
// aligned units. An entry has zeros on both sides, so a unit that straddles rows is simply the sum
// over all of them.
#include <numeric>

#include "kernels/cuda/output.cuh"
#include "kernels/linear_seeds.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned margin = 32;  // bytes of zeros

template <class Sum>
__global__ void __launch_bounds__(block_threads)
    make_entries(Sum sum, const __grid_constant__ digit_plan plan, const unit* basis,
                 unsigned row_units, unit* entries) {
  const auto index = static_cast<unsigned>(thread_index());
  const unsigned entry = index / row_units;
  if (entry >= plan.entries()) return;
  const seed_digit digit = plan.digits[entry >> plan.width];
  unsigned bits = entry & ((1U << plan.width) - 1);
  if (bits >> digit.width != 0) return;
  basis += index - entry * row_units;
  unit total = entry >> plan.width == 0 ? *basis : unit{};
#pragma unroll 1
  for (basis += digit.first_basis * row_units; bits != 0; bits &= bits - 1) {
    const unit term = basis[(__ffs(static_cast<int>(bits)) - 1) * row_units];
    total = {sum(total.low, term.low), sum(total.high, term.high)};
  }
  entries[index] = total;
}

/// A thread's units are whole rows apart, so its column never changes.
struct table_layout {
  unit* units;
  std::uint64_t count;
  unsigned lead;  // bytes of the first unit before the table
  unsigned tail;  // bytes of the last unit in it
  range rows;
  unsigned row_bytes;
  unsigned threads;
  unsigned row_step;
  unsigned seed_size;  // or 0 for seed numbers
  const char* entries;
  unsigned pitch;
};

/// Calls `visit` with each entry of a row.
template <class Visit>
__device__ __forceinline__ void for_each_term(const digit_plan& plan, const std::uint64_t* seeds,
                                              const table_layout& table, std::uint64_t row,
                                              const char* entries, const Visit& visit) {
#pragma unroll 2
  for (unsigned d = 0; d < plan.count; ++d) {
    const seed_digit digit = plan.digits[d];
    const std::uint64_t word =
        seeds != nullptr ? seeds[row * table.seed_size + digit.word] : table.rows.first + row;
    visit(entries + std::uint64_t{(d << plan.width) + digit.in(word)} * table.pitch);
  }
}

/// For rows of whole, aligned units.
template <class Sum>
__global__ void __launch_bounds__(block_threads)
    add_aligned(Sum sum, const __grid_constant__ digit_plan plan,
                const __grid_constant__ seed_argument seeds, table_layout table) {
  const auto index = static_cast<unsigned>(thread_index());
  if (index >= table.threads) return;
  const unsigned row_units = table.row_bytes / unit_bytes;
  const char* const entries = table.entries + index % row_units * unit_bytes;
  const std::uint64_t* const words = table.seed_size != 0 ? seeds.words() : nullptr;
  unit* out = table.units + index;
#pragma unroll 1
  for (std::uint64_t row = index / row_units; row < table.rows.count;
       row += table.row_step, out += table.threads) {
    unit total{};
    for_each_term(plan, words, table, row, entries, [&](const char* entry) {
      const unit term = *reinterpret_cast<const unit*>(entry);
      total = {sum(total.low, term.low), sum(total.high, term.high)};
    });
    *out = total;
  }
}

/// The same for the commonest case, two neighbouring digits of one word, which stay in registers.
__global__ void __launch_bounds__(block_threads)
    add_two_aligned(xor_sum, const __grid_constant__ digit_plan plan,
                    const __grid_constant__ seed_argument seeds, table_layout table) {
  const auto index = static_cast<unsigned>(thread_index());
  if (index >= table.threads) return;
  const unsigned row_units = table.row_bytes / unit_bytes;
  const char* const lower = table.entries + index % row_units * unit_bytes;
  const char* const upper = lower + (std::uint64_t{table.pitch} << plan.width);
  const seed_digit low = plan.digits[0];
  const unsigned low_width = low.width;
  const unsigned low_max = (1U << low_width) - 1;
  const unsigned high_max = (1U << plan.digits[1].width) - 1;
  const auto add_rows = [&](auto bits_of_row) {
    unit* out = table.units + index;
#pragma unroll 1
    for (unsigned row = index / row_units; row < static_cast<unsigned>(table.rows.count);
         row += table.row_step, out += table.threads) {
      const auto bits = static_cast<unsigned>(bits_of_row(row));
      unit total =
          *reinterpret_cast<const unit*>(lower + std::uint64_t{bits & low_max} * table.pitch);
      total ^= *reinterpret_cast<const unit*>(upper + std::uint64_t{bits >> low_width & high_max} *
                                                          table.pitch);
      *out = total;
    }
  };
  if (table.seed_size == 0) return add_rows([&](unsigned row) { return table.rows.first + row; });
  const std::uint64_t* const words = seeds.words() + low.word;
  add_rows([&](unsigned row) { return words[std::uint64_t{row} * table.seed_size] >> low.shift; });
}

template <class Sum>
__global__ void __launch_bounds__(block_threads)
    add_straddling(Sum sum, const __grid_constant__ digit_plan plan,
                   const __grid_constant__ seed_argument seeds, table_layout table) {
  const auto first = static_cast<unsigned>(thread_index());
  if (first >= table.threads) return;
  const std::uint64_t* const words = table.seed_size != 0 ? seeds.words() : nullptr;
  // Counted from 16 rows earlier, since the first unit may start before the table.
  const std::uint64_t place = (std::uint64_t{first} + table.row_bytes) * unit_bytes - table.lead;
  std::uint64_t first_row = place / table.row_bytes - unit_bytes;
  const auto first_column = static_cast<int>(place % table.row_bytes);
#pragma unroll 1
  for (std::uint64_t index = first; index < table.count;
       index += table.threads, first_row += table.row_step) {
    unit total{};
    std::uint64_t row = first_row;
#pragma unroll 1
    for (int column = first_column; column > -int{unit_bytes};
         column -= static_cast<int>(table.row_bytes), ++row) {
      if (row >= table.rows.count) continue;
      std::uint64_t window[3] = {};
      for_each_term(plan, words, table, row, table.entries + (column & ~7), [&](const char* entry) {
#pragma unroll
        for (unsigned j = 0; j < 3; ++j)
          window[j] = sum(window[j], reinterpret_cast<const std::uint64_t*>(entry)[j]);
      });
      const auto shift = static_cast<unsigned>(column & 7) * 8;
      total ^=
          {shift_right({window[0], window[1]}, shift), shift_right({window[1], window[2]}, shift)};
    }
    if (index != 0 && index + 1 != table.count) {
      table.units[index] = total;
    } else {
      store_part(table.units + index, total, index == 0 ? table.lead : 0,
                 index + 1 == table.count ? table.tail : unit_bytes);
    }
  }
}

table_layout layout_of(const table_job& job, const char* entries, unsigned pitch) {
  const auto lead =
      static_cast<unsigned>(reinterpret_cast<std::uintptr_t>(job.values) % unit_bytes);
  const std::uint64_t row_bytes = job.row_bytes();
  const std::uint64_t end = lead + job.rows.count * row_bytes;
  const std::uint64_t period = unit_bytes / std::gcd<std::uint64_t>(row_bytes, unit_bytes);
  // Several units repay a thread's start, unless too few blocks would be left.
  const std::uint64_t units_in_thread = std::clamp<std::uint64_t>(end / unit_bytes >> 14, 1, 8);
  const std::uint64_t row_step = divide_up(job.rows.count, units_in_thread * period) * period;
  return {reinterpret_cast<unit*>(job.values - lead),
          divide_up(end, unit_bytes),
          lead,
          static_cast<unsigned>((end - 1) % unit_bytes + 1),
          job.rows,
          static_cast<unsigned>(row_bytes),
          static_cast<unsigned>(row_step * row_bytes / unit_bytes),
          static_cast<unsigned>(row_step),
          job.seeds != nullptr ? static_cast<unsigned>(job.of.seed_size()) : 0,
          entries,
          pitch};
}

template <class Sum>
void add_entries(const Sum& sum, const digit_plan& plan, const table_job& job, const char* entries,
                 unsigned pitch, cudaStream_t stream) {
  const device_seeds seeds(job, stream);
  const table_layout table = layout_of(job, entries, pitch);
  const bool is_aligned = table.lead == 0 && table.row_bytes % unit_bytes == 0;
  auto* kernel = is_aligned ? add_aligned<Sum> : add_straddling<Sum>;
  if constexpr (std::is_same_v<Sum, xor_sum>) {
    if (is_aligned && plan.count == 2 && plan.digits[0].word == plan.digits[1].word)
      kernel = add_two_aligned;
  }
  launch("adding rows", kernel, static_cast<unsigned>(divide_up(table.threads, block_threads)),
         stream, sum, plan, seeds.argument, table);
}

}  // namespace

bool try_combine(const table_job& job, cudaStream_t stream) {
  const auto seeds = job.pitch == job.row_bytes() ? linear_seeds::of(job) : std::nullopt;
  if (!seeds) return false;
  const std::uint64_t pitch = (divide_up(job.row_bytes(), margin) + 2) * margin;
  constexpr double entry_cost = 5;
  const auto plan = seeds->cut(entry_cost, scratch_limit / pitch);
  if (!plan) return false;
  const double lookup = seeds->adds_by_xor() ? 20 : 100;
  const double row =
      static_cast<double>(job.row_bytes() / unit_bytes + 1) * (20 + lookup * plan->count);
  const double cost =
      rows_cost(seeds->basis_job(job, nullptr, pitch)) + 2 * launch_cost +
      row * static_cast<double>(job.rows.count) +
      entry_cost * lookup * plan->entries() * static_cast<double>(pitch / unit_bytes);
  if (cost > rows_cost(job)) return false;

  const scratch<char> basis(seeds->basis_rows() * pitch, stream);
  clear(basis.get(), seeds->basis_rows() * pitch, stream);
  fill_rows(seeds->basis_job(job, basis.get() + margin, pitch), stream);
  const scratch<char> entries(plan->entries() * pitch, stream);
  seeds->with_sum(job, [&]<class Sum>(const Sum& sum) {
    const auto row_units = static_cast<unsigned>(pitch / unit_bytes);
    launch("making entries", make_entries<Sum>, blocks_for(plan->entries() * row_units), stream,
           sum, *plan, reinterpret_cast<const unit*>(basis.get()), row_units,
           reinterpret_cast<unit*>(entries.get()));
    const auto height = static_cast<std::uint64_t>(most_launch_cost / row);
    for (std::uint64_t done = 0; done < job.rows.count; done += height) {
      add_entries(sum, *plan, job.some_rows(done, std::min(height, job.rows.count - done)),
                  entries.get() + margin, static_cast<unsigned>(pitch), stream);
    }
  });
  return true;
}

}  // namespace kwise::detail::gpu
