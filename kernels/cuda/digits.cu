// Many given seeds. Their words are cut into bytes, the digits, and a row is the sum of one entry
// for each. The entries are in turn sums of basis rows, which have one seed bit each.
#include "kernels/cuda/entries.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned digit_width = 8;
constexpr unsigned group_width = 4;  // a thread makes the entries for all values of so many bits

/// Entry n of digit d has the index 256 d + n.
struct digit_plan {
  static constexpr unsigned max_words = 72;

  unsigned digits;
  unsigned words;
  std::uint8_t in_word[max_words + 1];  ///< how many digits each has, and then 0

  std::uint64_t basis_rows() const { return std::uint64_t{digits} * digit_width; }
  std::uint64_t entries() const { return std::uint64_t{digits} << digit_width; }
};

/// Stores `total` plus each subset of the first `Count` terms, in order.
template <unsigned Count, class Sum>
__device__ __forceinline__ void sum_subsets(const Sum& sum, unit total, const unit* terms,
                                            unit*& to, unsigned row_units) {
  if constexpr (Count == 0) {
    *to = total;
    to += row_units;
  } else {
    sum_subsets<Count - 1>(sum, total, terms, to, row_units);
    sum_subsets<Count - 1>(sum, add_units(sum, total, terms[Count - 1]), terms, to, row_units);
  }
}

/// Works on rows with the margin before them.
template <class Sum>
__global__ void __launch_bounds__(block_threads)
    make_entries(Sum sum, unsigned groups, const unit* basis, unsigned row_units, unit* entries) {
  const auto index = static_cast<unsigned>(thread_index());
  const unsigned group = index / row_units;
  if (group >= groups) return;
  const unsigned column = index - group * row_units;
  const unsigned first = group << group_width;
  basis += (first >> digit_width) * digit_width * row_units + column;
  unit total{};
#pragma unroll 1
  for (unsigned bits = first % (1U << digit_width); bits != 0; bits &= bits - 1)
    total = add_units(sum, total, basis[(__ffs(static_cast<int>(bits)) - 1) * row_units]);
  unit terms[group_width];
#pragma unroll
  for (unsigned bit = 0; bit < group_width; ++bit) terms[bit] = basis[bit * row_units];
  entries += first * row_units + column;
  sum_subsets<group_width>(sum, total, terms, entries, row_units);
  // The margin after the last entry.
  if (group + 1 == groups && column < entry_margin / unit_bytes) *entries = {};
}

/// Makes the piece of a row at one column.
template <class Sum, row_mode Mode>
class row_reader {
public:
  __device__ __forceinline__ row_reader(const Sum& sum, const digit_plan& plan, const char* entries,
                                        unsigned pitch, int column)
      : sum_(sum),
        plan_(plan),
        empty_(column),
        entries_(kept(entries + empty_.offset)),
        pitch_(kept(pitch)),
        first_digits_(kept(unsigned{plan.in_word[0]})) {}

  __device__ __forceinline__ unit operator()(const std::uint64_t* seed) const {
    piece<Mode> part = empty_;
    const char* entries = entries_;
    const std::uint8_t* count = plan_.in_word;
    unsigned digits = first_digits_;
#pragma unroll 1
    for (;;) {
      const std::uint64_t bits = *seed++;
      add_half<0>(part, entries, static_cast<unsigned>(bits), digits);
      if (digits > 4) add_half<4>(part, entries, static_cast<unsigned>(bits >> 32), digits);
      const unsigned next = *++count;
      if (next == 0) break;
      entries = entry(entries, digits, pitch_ << digit_width);
      digits = next;
    }
    return part.total();
  }

private:
  template <unsigned First>
  __device__ __forceinline__ void add_half(piece<Mode>& part, const char* entries, unsigned half,
                                           unsigned digits) const {
    part.add(sum_, entry(entries, index<First>(half), pitch_));
    if (digits == First + 1) return;
    part.add(sum_, entry(entries, index<First + 1>(half), pitch_));
    if (digits == First + 2) return;
    part.add(sum_, entry(entries, index<First + 2>(half), pitch_));
    if (digits == First + 3) return;
    part.add(sum_, entry(entries, index<First + 3>(half), pitch_));
  }

  /// One instruction puts a digit's number above its byte.
  template <unsigned Digit>
  __device__ __forceinline__ static unsigned index(unsigned half) {
    unsigned both = 0;
    asm("prmt.b32 %0, %1, %2, %3;" : "=r"(both) : "r"(half), "n"(Digit), "n"(0x5540 + Digit % 4));
    return both;
  }

  /// nvcc would make this a product of 64 bits.
  __device__ __forceinline__ static const char* entry(const char* first, unsigned index,
                                                      unsigned pitch) {
    const char* at = nullptr;
    asm("mad.wide.u32 %0, %1, %2, %3;" : "=l"(at) : "r"(index), "r"(pitch), "l"(first));
    return at;
  }

  const Sum& sum_;
  const digit_plan& plan_;
  piece<Mode> empty_;
  const char* entries_;
  unsigned pitch_;
  unsigned first_digits_;
};

template <class Sum>
__global__ void __launch_bounds__(block_threads)
    add_aligned(Sum sum, const __grid_constant__ digit_plan plan,
                const __grid_constant__ word_argument seeds, std::uint64_t, flat_table table,
                const char* entries, unsigned pitch) {
  if (thread_index() >= table.threads) return;
  const flat_table::place start = table.place_of(thread_index());
  const row_reader<Sum, row_mode::aligned> read(sum, plan, entries, pitch, start.column);
  const std::uint64_t* seed = seeds.words() + start.row * plan.words;
  const std::uint64_t seed_step = kept(table.row_step * plan.words);
#pragma unroll 1
  for (unit* to = table.units + thread_index(); to <= table.units + table.last;
       to += table.threads, seed += seed_step)
    *to = read(seed);
}

/// Rows under this length are made piece by piece.
constexpr int least_staged = 2 * unit_bytes;

/// Aligned lookups take a third of the loads. So each thread makes the aligned unit of its row in
/// which its own starts, and they are cut to place in shared memory. There each row is followed by
/// its last unit and one of zeros. The block's first threads also make the units that nobody
/// starts in: the one after the block, and those last ones.
template <class Sum>
__global__ void __launch_bounds__(block_threads)
    add_spanning(Sum sum, const __grid_constant__ digit_plan plan,
                 const __grid_constant__ word_argument seeds, std::uint64_t rows, flat_table table,
                 const char* entries, unsigned pitch) {
  constexpr unsigned slots = 2 * block_threads + 4;
  __shared__ unit staged[2 * slots];
  const std::uint64_t* const words = kept(seeds.words());
  const flat_table::place start = table.place_of(thread_index());
  const bool is_idle = thread_index() >= table.threads;
  if (table.row_bytes < least_staged) {
    using reader = row_reader<Sum, row_mode::spanning>;
    std::uint64_t first_row = start.row;
#pragma unroll 1
    for (std::uint64_t i = thread_index(); i <= table.last && !is_idle; i += table.threads) {
      unit total{};
      std::uint64_t row = first_row;
#pragma unroll 1
      for (int column = start.column; column > -int{unit_bytes}; column -= table.row_bytes, ++row) {
        if (row < rows)
          total ^= reader(sum, plan, entries, pitch, column)(words + row * plan.words);
      }
      table.store(i, total);
      first_row += table.row_step;
    }
    return;
  }
  const std::uint64_t block = thread_index() - threadIdx.x;
  const flat_table::place corner = table.place_of(block);
  const auto slot_of = [&](unsigned thread, std::int64_t row) {
    return thread + 2 * static_cast<unsigned>(row - corner.row);
  };
  flat_table::place extra = table.place_of(block + block_threads);
  unsigned extra_slot = slot_of(block_threads, extra.row);
  const int row_end = static_cast<int>(
      min(std::int64_t{threadIdx.x} * table.row_bytes - corner.column, std::int64_t{1} << 20));
  const bool helps = row_end <= int{block_threads * unit_bytes};
  if (threadIdx.x != 0 && helps) {
    const int last = (row_end - 1) / int{unit_bytes};
    extra = {corner.row + threadIdx.x - 1,
             table.row_bytes - row_end + (last + 1) * int{unit_bytes}};
    extra_slot = slot_of(last, extra.row) + 1;
    staged[extra_slot + 1] = staged[slots + extra_slot + 1] = {};
  }
  const row_reader<Sum, row_mode::aligned> own(sum, plan, entries, pitch, start.column & ~15);
  const row_reader<Sum, row_mode::aligned> other(sum, plan, entries, pitch, extra.column & ~15);
  // Rows are named by their seeds. One outside the table is left out.
  const auto all_words = kept(static_cast<unsigned>(rows * plan.words));
  const auto step = kept(static_cast<unsigned>(table.row_step * plan.words));
  auto own_seed = static_cast<unsigned>(start.row * plan.words);
  auto extra_seed = static_cast<unsigned>(extra.row * plan.words);

  const unsigned own_slot = kept(slot_of(threadIdx.x, start.row));
  const int second_column = start.column - table.row_bytes;
  const unsigned first_byte = kept(own_slot * unit_bytes + start.column % unit_bytes);
  const unsigned second_byte =
      kept(second_column > -int{unit_bytes} ? (own_slot + 3) * unit_bytes + second_column : 0);
  const auto cut = [](const unit* from, unsigned byte) {
    const auto* const at = reinterpret_cast<const std::uint64_t*>(from) + byte / 8;
    return unit{funnel(at[0], at[1], byte % 8 * 8), funnel(at[1], at[2], byte % 8 * 8)};
  };
  // The units that are whole, apart from the table's first.
  const std::uint64_t inner = kept(is_idle || table.last == 0 ? 0 : table.last - 1);
  std::uint64_t before = thread_index() - 1;
  unit* const second_unit = table.units + 1;
  // One barrier is enough, since steps take turns with two buffers.
  unsigned buffer = 0;
#pragma unroll 1
  for (auto left = static_cast<unsigned>(table.last / table.threads + 1); left != 0; --left) {
    unit* const units = staged + buffer;
    if (helps) units[extra_slot] = extra_seed < all_words ? other(words + extra_seed) : unit{};
    units[own_slot] = own_seed < all_words ? own(words + own_seed) : unit{};
    __syncthreads();
    unit total = cut(units, first_byte);
    if (second_byte != 0) total ^= cut(units, second_byte);
    if (before < inner) {
      second_unit[before] = total;
    } else if (!is_idle && before + 1 <= table.last) {
      table.store(before + 1, total);
    }
    before += table.threads;
    own_seed += step;
    extra_seed += step;
    buffer ^= slots;
  }
}

std::optional<digit_plan> plan_digits(const table_job& job) {
  const auto words = static_cast<unsigned>(job.of.seed_size());
  if (addition_of(job) == addition::none || words > digit_plan::max_words) return std::nullopt;
  digit_plan plan{0, words, {}};
  for (unsigned j = 0; j < words; ++j) {
    plan.in_word[j] =
        static_cast<std::uint8_t>(divide_up(bit_width(job.of.max_word(j) | 1), digit_width));
    plan.digits += plan.in_word[j];
  }
  if (plan.entries() + plan.basis_rows() + 1 > scratch_limit / entry_pitch(job))
    return std::nullopt;
  return plan;
}

/// A word's last digit may reach past its bits, where the basis is zero.
std::vector<std::uint64_t> basis_seeds(const digit_plan& plan, const family& of) {
  std::vector<std::uint64_t> seeds(plan.basis_rows() * plan.words);
  for (std::size_t j = 0, row = 0; j < plan.words; row += plan.in_word[j++] * digit_width) {
    for (unsigned bit = 0, bits = bit_width(of.max_word(j)); bit < bits; ++bit)
      seeds[(row + bit) * plan.words + j] = std::uint64_t{1} << bit;
  }
  return seeds;
}

template <class Sum>
void launch_digits(const Sum& sum, const digit_plan& plan, const table_job& job, const char* basis,
                   cudaStream_t stream) {
  const auto pitch = static_cast<unsigned>(entry_pitch(job));
  const auto groups = static_cast<unsigned>(plan.entries() >> group_width);
  const scratch<char> entries(plan.entries() * pitch + entry_margin, stream);
  launch("making entries", make_entries<Sum>, blocks_for(groups * (pitch / unit_bytes)), stream,
         sum, groups, reinterpret_cast<const unit*>(basis), pitch / unit_bytes,
         reinterpret_cast<unit*>(entries.get()));
  const device_seeds seeds(job, stream);
  const flat_table table(job, 1);
  launch("adding rows", table.mode() == row_mode::aligned ? add_aligned<Sum> : add_spanning<Sum>,
         table.blocks(), stream, sum, plan, seeds.argument, job.rows.count, table,
         entries.get() + entry_margin, pitch);
}

}  // namespace

double digits_cost(const table_job& job) {
  const auto plan = plan_digits(job);
  if (!plan) return no_method;
  const flat_table table(job, 1);
  const bool is_modular = addition_of(job) == addition::modular;
  const bool is_aligned = table.mode() == row_mode::aligned;
  const double lookup = is_modular ? 30 : 5;
  const double pieces = is_aligned ? 1 : 1 + std::max(0.125, 16.0 / table.row_bytes);
  const double each =
      (is_aligned ? 10 : 70) + pieces * (10.0 * plan->words + (lookup + 2) * plan->digits);
  const auto entry_units = static_cast<double>(plan->entries() * entry_pitch(job) / unit_bytes);
  return 2 * launch_cost + table_cost(entry_job(job, nullptr, plan->basis_rows(), nullptr)) +
         (is_modular ? 60 : 11) * entry_units + 80 * static_cast<double>(table.threads) +
         each * static_cast<double>(job.rows.count) * table.row_bytes / unit_bytes;
}

void digits(const table_job& job, cudaStream_t stream) {
  const digit_plan plan = *plan_digits(job);
  const std::uint64_t bytes = plan.basis_rows() * entry_pitch(job);
  const scratch<char> basis(bytes, stream);
  clear(basis.get(), bytes, stream);
  table(entry_job(job, basis_seeds(plan, job.of).data(), plan.basis_rows(),
                  basis.get() + entry_margin),
        stream);
  if (addition_of(job) == addition::by_xor)
    return launch_digits(xor_sum(), plan, job, basis.get(), stream);
  launch_digits(modular_sum(job), plan, job, basis.get(), stream);
}

}  // namespace kwise::detail::gpu
