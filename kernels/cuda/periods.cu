// Numbered seeds. With a period near the square root of their count, row i * period + j is the sum
// of a high entry i and a low entry j. A thread steps by whole periods, and so keeps its low entry.
#include "kernels/cuda/entries.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr std::uint64_t least_period = unit_bytes;  // so that a unit touches two periods at most

/// In memory are the low entries, the high ones, two of zeros, and any basis rows. The table's
/// first and last unit read past the high ones, for bytes that they do not store.
struct period_plan {
  unsigned period;
  unsigned skew;  ///< the first row's low entry
  unsigned highs;
  /// Under XOR the entries can be sums of basis rows: one for each of so many bits of the number,
  /// and then one for the bits that do not vary.
  unsigned basis_bits;
  std::uint64_t origin;  ///< the number of the first high entry

  KWISE_HOST_DEVICE unsigned entries() const { return period + highs; }
  std::uint64_t rows_in_memory() const { return entries() + 2 + basis_bits + 1; }
};

/// Seed numbers add as their seeds do where nothing is carried between bits, or between words.
std::optional<period_plan> plan_periods(const table_job& job) {
  const addition kind = addition_of(job);
  const auto [first, count] = job.rows;
  if (job.seeds != nullptr || kind == addition::none) return std::nullopt;
  const uint128 base = uint128{job.of.max_word(0)} + 1;
  uint128 cycle = 1;  // of the words that wrap around
  while (kind == addition::modular && first / cycle / base != (first + count - 1) / cycle / base)
    cycle = cycle * base;
  if (cycle > std::min(count, scratch_limit)) return std::nullopt;
  std::uint64_t period = low_word(cycle);
  while (period < least_period || 2 * period < count / period) period *= 2;
  const std::uint64_t skew = first % (kind == addition::by_xor ? period : low_word(cycle));
  const std::uint64_t highs = divide_up(skew + count, period);
  const std::uint64_t entry_bytes = entry_pitch(job) + 8 * job.of.seed_size();
  const unsigned bits =
      kind == addition::by_xor ? bit_width((first - skew) ^ (first + count - 1)) : 0;
  if (period > count || period + highs + bits + 3 > scratch_limit / entry_bytes)
    return std::nullopt;
  return period_plan{static_cast<unsigned>(period), static_cast<unsigned>(skew),
                     static_cast<unsigned>(highs), bits, first - skew};
}

/// Works on rows with the margin before them.
__global__ void __launch_bounds__(block_threads)
    add_basis(period_plan plan, const unit* basis, unsigned row_units, unit* entries) {
  const auto index = static_cast<unsigned>(thread_index());
  const unsigned entry = index / row_units;
  if (entry >= plan.entries()) return;
  basis += index - entry * row_units;
  std::uint64_t ones = entry;
  unit total{};
  if (entry >= plan.period) {
    ones = (plan.origin + std::uint64_t{entry - plan.period} * plan.period) &
           low_mask(plan.basis_bits);
    total = basis[plan.basis_bits * row_units];
  }
#pragma unroll 1
  for (; ones != 0; ones &= ones - 1) total ^= basis[lowest_bit(ones) * row_units];
  entries[index] = total;
}

template <class Sum, row_mode Mode>
__global__ void __launch_bounds__(block_threads)
    add_periods(Sum sum, period_plan plan, flat_table table, const char* entries, unsigned pitch,
                std::uint64_t high_step, std::uint64_t last_thread) {
  if (thread_index() >= table.threads || thread_index() > table.last) return;
  const flat_table::place start = table.place_of(thread_index());
  const auto number = static_cast<std::uint64_t>(start.row + plan.skew + plan.period);
  const auto periods = static_cast<unsigned>(number / plan.period);
  const auto first_low = static_cast<unsigned>(number) - periods * plan.period;

  const auto read = [](piece<Mode> part, const char* at) {
    part.add(xor_sum(), at);
    return part.total();
  };
  // The XOR of the unit's pieces. `entry` takes how far each is into the period of the first.
  const auto gather = [&](const auto& entry) {
    unit total{};
    unsigned low = first_low;
    int column = start.column;
#pragma unroll 1
    do {
      piece<Mode> part(column);
      part.load(entry(low++), table.row_bytes);
      total ^= part.total();
    } while (Mode == row_mode::spanning && (column -= table.row_bytes) > -int{unit_bytes});
    return total;
  };
  const unit lows = gather([&](unsigned low) {
    return entries + (low < plan.period ? low : low - plan.period) * pitch;
  });
  const char* high = entries + std::uint64_t{plan.period + periods - 1} * pitch;
  const auto high_of = [&](unsigned low) { return low < plan.period ? high : high + pitch; };

  if (Mode == row_mode::spanning &&
      (table.has_tiny_rows() || thread_index() == 0 || thread_index() == last_thread)) {
#pragma unroll 1
    for (std::uint64_t i = thread_index(); i <= table.last; i += table.threads, high += high_step)
      table.store(i, add_units(sum, lows, gather(high_of)));
    return;
  }
  // The same for whole units of at most two pieces.
  const piece<Mode> first(start.column);
  const piece<Mode> second(start.column - table.row_bytes);
  const bool spans = Mode == row_mode::spanning && start.column + int{unit_bytes} > table.row_bytes;
  const char* at_first = high + first.offset;
  const std::int64_t to_second = kept(high_of(first_low + 1) + second.offset - at_first);
  unit* to = table.units + thread_index();
#pragma unroll 1
  do {
    unit highs = read(first, at_first);
    if (spans) highs ^= read(second, at_first + to_second);
    *to = add_units(sum, lows, highs);
    at_first += high_step;
  } while ((to += table.threads) <= table.units + table.last);
}

template <class Sum>
void launch_periods(const Sum& sum, const period_plan& plan, const table_job& job,
                    const char* entries, cudaStream_t stream) {
  const flat_table table(job, plan.period);
  launch("adding rows",
         table.mode() == row_mode::aligned ? add_periods<Sum, row_mode::aligned>
                                           : add_periods<Sum, row_mode::spanning>,
         table.blocks(), stream, sum, plan, table, entries, static_cast<unsigned>(entry_pitch(job)),
         table.row_step / plan.period * entry_pitch(job), table.last % table.threads);
}

/// The seeds numbered `first`, `first + step` and so on, without a division for each.
void append_seeds(const family& of, std::uint64_t first, std::uint64_t step, std::uint64_t count,
                  std::vector<std::uint64_t>& seeds) {
  std::vector<std::uint64_t> seed = of.seed_numbered(first);
  const std::vector<std::uint64_t> stride = of.seed_numbered(count > 1 ? step : 0);
  std::vector<uint128> bases;
  for (std::size_t j = 0; j < seed.size(); ++j) bases.push_back(uint128{of.max_word(j)} + 1);
  for (; count != 0; --count) {
    seeds.insert(seeds.end(), seed.begin(), seed.end());
    bool carries = false;
    for (std::size_t j = 0; j < seed.size(); ++j) {
      const uint128 sum = uint128{seed[j]} + stride[j] + (carries ? 1U : 0U);
      carries = sum >= bases[j];
      seed[j] = low_word(carries ? sum - bases[j] : sum);
    }
  }
}

double direct_cost(const period_plan& plan, const table_job& job) {
  return table_cost(entry_job(job, nullptr, plan.entries(), nullptr));
}

double basis_cost(const period_plan& plan, const table_job& job) {
  const unsigned bits = plan.basis_bits;
  if (bits == 0) return no_method;
  return launch_cost + table_cost(entry_job(job, nullptr, bits + 1, nullptr)) +
         (50.0 + 5 * bits) * static_cast<double>(plan.entries() * entry_pitch(job) / unit_bytes);
}

/// `memory` holds zeros, and starts with a margin.
void fill_entries(const period_plan& plan, const table_job& job, char* memory,
                  cudaStream_t stream) {
  std::vector<std::uint64_t> seeds;
  if (direct_cost(plan, job) < basis_cost(plan, job)) {
    append_seeds(job.of, 0, 1, plan.period, seeds);
    append_seeds(job.of, plan.origin, plan.period, plan.highs, seeds);
    return table(entry_job(job, seeds.data(), plan.entries(), memory + entry_margin), stream);
  }
  for (unsigned bit = 0; bit <= plan.basis_bits; ++bit) {
    const std::uint64_t number =
        bit < plan.basis_bits ? std::uint64_t{1} << bit : plan.origin & ~low_mask(bit);
    std::ranges::copy(job.of.seed_numbered(number), std::back_inserter(seeds));
  }
  const std::uint64_t pitch = entry_pitch(job);
  char* const basis = memory + (plan.entries() + 2) * pitch;
  table(entry_job(job, seeds.data(), plan.basis_bits + 1, basis + entry_margin), stream);
  launch("making entries", add_basis, blocks_for(plan.entries() * pitch / unit_bytes), stream, plan,
         reinterpret_cast<const unit*>(basis), static_cast<unsigned>(pitch / unit_bytes),
         reinterpret_cast<unit*>(memory));
}

}  // namespace

double periods_cost(const table_job& job) {
  const auto plan = plan_periods(job);
  if (!plan) return no_method;
  const flat_table table(job, plan->period);
  const double each =
      (table.mode() == row_mode::aligned
           ? 9
           : 20 + 14 * std::max(16.0 / table.row_bytes, std::min(1.0, 512.0 / table.row_bytes))) +
      (addition_of(job) == addition::modular ? 25 : 0);
  return launch_cost + std::min(direct_cost(*plan, job), basis_cost(*plan, job)) +
         120 * static_cast<double>(table.threads) +
         each * static_cast<double>(job.rows.count) * table.row_bytes / unit_bytes;
}

void periods(const table_job& job, cudaStream_t stream) {
  const period_plan plan = *plan_periods(job);
  const std::uint64_t bytes = plan.rows_in_memory() * entry_pitch(job);
  const scratch<char> memory(bytes, stream);
  clear(memory.get(), bytes, stream);
  fill_entries(plan, job, memory.get(), stream);
  const char* const entries = memory.get() + entry_margin;
  if (addition_of(job) == addition::by_xor)
    return launch_periods(xor_sum(), plan, job, entries, stream);
  launch_periods(modular_sum(job), plan, job, entries, stream);
}

}  // namespace kwise::detail::gpu
