// Many short rows, by the method of the Four Russians. It needs a family that is linear in its
// seed:
//   row(s + t) = row(s) + row(t).
// So a row is the sum of one basis row for each bit that is set in its seed. That holds modulo a
// prime too, where the basis row of bit b has the seed word 2^b. Another method makes the basis in
// a first launch. A block then takes a tile of rows and columns. It tabulates the 16 sums for each
// digit of four seed bits, and makes each row with one lookup for each digit.
#include "kernels/generate/cuda/row_sums.cuh"
#include "kernels/generate/cuda/seeds.cuh"
#include "kernels/generate/cuda/staged_rows.cuh"
#include "kernels/generate/cuda/table_methods.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned word_bytes = sizeof(std::uint64_t);

/// The 16 sums of one digit at one word lie side by side, so they cover each bank of shared memory
/// once, and threads that look up that word for different rows have no conflicts. A word of padding
/// spares the threads that write the sums conflicts too.
constexpr unsigned digit_values = 1U << digit_bits;
constexpr unsigned sums_stride = digit_values + 1;

/// A thread keeps its share of a row in registers: a multiple of four consecutive words.
constexpr unsigned share_granule = 4;
constexpr unsigned largest_share = 16;

/// A tile has whole rows up to this length, and else is narrower, so that it has more rows to repay
/// its sums.
constexpr unsigned most_whole_row_words = 128;
constexpr unsigned partial_row_words = 64;

/// Shared memory holds the sums of some digits, and at the end the tile's rows.
constexpr unsigned shared_words = staged_rows::size(block_threads, largest_share);
static_assert(sums_stride * most_whole_row_words <= shared_words);

struct digit_plan {
  /// Seed numbers that are close share their higher bits. The origin is the seed number that has
  /// only those bits. Row n is then the origin's row plus row (n - origin), which has few digits.
  /// The origin's row is the first of the basis. For sampled and given seeds the origin is 0.
  std::uint64_t origin = 0;
  unsigned digits = 0;  ///< The digits of a seed that can differ from the origin's.

  std::uint64_t stored_bytes;  ///< The bytes of a row, with the gap after it if that is cleared.
  unsigned share;              ///< The words of a thread.
  unsigned tile_words;
  unsigned tile_rows;
  unsigned tiles_in_row;

  std::uint64_t basis_rows() const { return 1 + std::uint64_t{digits} * digit_bits; }
  std::uint64_t tiles(std::uint64_t rows) const {
    return divide_up(rows, tile_rows) * tiles_in_row;
  }
};

/// The basis rows in global memory. Each is padded to a whole word with bytes that nobody wrote.
struct basis_view {
  const std::uint64_t* words;
  unsigned row_words;
  std::uint64_t last_mask;  ///< The bits of a row's last word that are no padding.
};

/// Has the block write the sums of `count` digits from `first_digit` on, for a tile whose columns
/// start at `first_word`. The sums of digit 0 include the origin's row.
template <class Sum>
__device__ __forceinline__ void tabulate(const Sum& sum, const basis_view& basis,
                                         unsigned first_digit, unsigned count, unsigned first_word,
                                         unsigned tile_words, std::uint64_t* sums) {
#pragma unroll 1
  for (unsigned task = threadIdx.x; task < count * tile_words; task += block_threads) {
    const unsigned digit = first_digit + task / tile_words;
    const unsigned word = first_word + task % tile_words;
    // Past the end of a row, all sums are zeros.
    const unsigned last = basis.row_words - 1;
    const std::uint64_t mask = word < last ? ~std::uint64_t{0} : word == last ? basis.last_mask : 0;
    const auto basis_word = [&](unsigned row) {
      return __ldg(basis.words + (row * basis.row_words + min(word, last))) & mask;
    };
    std::uint64_t terms[digit_bits];
#pragma unroll
    for (unsigned bit = 0; bit < digit_bits; ++bit)
      terms[bit] = basis_word(1 + digit * digit_bits + bit);
    // The sum for a value is that for its lower bits, plus the term of its highest bit.
    std::uint64_t own[digit_values];
    own[0] = digit == 0 ? basis_word(0) : 0;
#pragma unroll
    for (unsigned value = 1; value < digit_values; ++value) {
      const unsigned bit = bit_width(value) - 1;
      own[value] = sum(own[value - (1U << bit)], terms[bit]);
    }
#pragma unroll
    for (unsigned value = 0; value < digit_values; ++value)
      sums[task * sums_stride + value] = own[value];
  }
}

/// Other blocks must run while one waits at its barriers. Modular sums need more registers.
template <class Sum>
constexpr unsigned least_resident_blocks = std::is_same_v<Sum, xor_sum> ? 3 : 2;

/// A thread's share of one row, and the digits of that row's seed that it has yet to add.
template <unsigned Share>
class row_share {
public:
  __device__ row_share(const seed_source& seeds, std::uint64_t row) : seed_(seeds, row) {}

  /// Adds the sums for the seed's next `count` digits, whose tables lie `digit_stride` words apart.
  template <class Sum>
  __device__ __forceinline__ void add(const Sum& sum, const std::uint64_t* sums, unsigned count,
                                      unsigned digit_stride) {
#pragma unroll 1
    while (count != 0) {
      if (digits_left_ == 0) {
        digits_left_ = digits_in(seed_.max_of_next());
        seed_word_ = seed_.next();
      }
      unsigned digits_of_word = min(count, digits_left_);
      count -= digits_of_word;
      digits_left_ -= digits_of_word;
#pragma unroll 1
      for (; digits_of_word != 0;
           --digits_of_word, seed_word_ >>= digit_bits, sums += digit_stride) {
        const std::uint64_t* const chosen = sums + static_cast<unsigned>(seed_word_) % digit_values;
#pragma unroll
        for (unsigned j = 0; j < Share; ++j) words[j] = sum(words[j], chosen[j * sums_stride]);
      }
    }
  }

  std::uint64_t words[Share] = {};

private:
  seed_reader seed_;
  std::uint64_t seed_word_ = 0;
  unsigned digits_left_ = 0;
};

template <class Sum, unsigned Share>
__global__ void __launch_bounds__(block_threads, least_resident_blocks<Sum>)
    add_digits(Sum sum, const __grid_constant__ seed_source seeds, digit_plan plan,
               basis_view basis, output out) {
  __shared__ std::uint64_t memory[shared_words];
  const std::uint64_t first_row = std::uint64_t{blockIdx.x / plan.tiles_in_row} * plan.tile_rows;
  const unsigned first_word = blockIdx.x % plan.tiles_in_row * plan.tile_words;
  const auto rows = static_cast<unsigned>(min(out.rows - first_row, std::uint64_t{plan.tile_rows}));
  const unsigned bytes = min(static_cast<unsigned>(plan.stored_bytes) - first_word * word_bytes,
                             plan.tile_words * word_bytes);
  const unsigned words = (bytes + Share * word_bytes - 1) / (Share * word_bytes) * Share;

  // Neighbouring threads take the same words of different rows.
  const unsigned own_row = threadIdx.x % plan.tile_rows;
  const unsigned own_word = threadIdx.x / plan.tile_rows * Share;
  const bool has_share = own_row < rows && own_word < words;
  row_share<Share> own(seeds, first_row + own_row);

  // A round tabulates as many digits as fit, and then each thread adds the sums for its seed.
  const unsigned round_digits = shared_words / (words * sums_stride);
#pragma unroll 1
  for (unsigned done = 0; done < plan.digits; done += round_digits) {
    const unsigned count = min(round_digits, plan.digits - done);
    tabulate(sum, basis, done, count, first_word, words, memory);
    __syncthreads();
    if (has_share) own.add(sum, memory + own_word * sums_stride, count, words * sums_stride);
    __syncthreads();
  }

  // The finished rows pass through shared memory, so that the stores are aligned and coalesced.
  const staged_rows staged(memory, rows, words, bytes);
  if (has_share) {
#pragma unroll
    for (unsigned j = 0; j < Share; ++j) staged[own_row][own_word + j] = own.words[j];
  }
  __syncthreads();
  staged.store(out.values + first_row * out.pitch + first_word * word_bytes, out.pitch);
}

/// Finds the origin of a range of seed numbers, and counts the digits below it.
void plan_numbers(const family& of, range numbers, digit_plan& plan) {
  std::uint64_t first = numbers.first;
  std::uint64_t last = numbers.first + numbers.count - 1;
  std::uint64_t place_value = 1;
  for (std::size_t j = 0;; ++j) {
    const uint128 radix = uint128{of.max_word(j)} + 1;
    if (first / radix == last / radix) {
      // This is the highest word that differs, and only its lower bits do. It gets a digit even in
      // a single seed, since the origin's row comes with the first digit.
      const std::uint64_t word = low_word(first % radix);
      const unsigned bits = bit_width(word ^ low_word(last % radix));
      plan.digits += digits_in(low_mask(bits));
      plan.origin = (first - (word & low_mask(bits))) * place_value;
      return;
    }
    plan.digits += digits_in(of.max_word(j));
    first = low_word(first / radix);
    last = low_word(last / radix);
    place_value *= low_word(radix);
  }
}

digit_plan plan_digits(const table_job& job) {
  digit_plan plan;
  if (job.seeds == nullptr && job.numbering == seed_numbering::numbered) {
    plan_numbers(job.of, job.rows, plan);
  } else {
    for (std::size_t j = 0; j < job.of.seed_size(); ++j)
      plan.digits += digits_in(job.of.max_word(j));
  }
  plan.stored_bytes = job.may_clear_gaps ? job.pitch : job.row_bytes();
  const std::uint64_t row_words = divide_up(plan.stored_bytes, word_bytes);
  const std::uint64_t words = row_words <= most_whole_row_words ? row_words : partial_row_words;
  // The fewest threads share a row, and as evenly as they can.
  const auto threads = static_cast<unsigned>(divide_up(words, largest_share));
  plan.share = static_cast<unsigned>(divide_up(words, threads * share_granule)) * share_granule;
  plan.tile_words = threads * plan.share;
  plan.tile_rows = block_threads / threads;
  plan.tiles_in_row = static_cast<unsigned>(divide_up(row_words, plan.tile_words));
  return plan;
}

/// The job that makes the basis, with each row at the start of a word.
table_job basis_job(const table_job& job, const digit_plan& plan) {
  table_job basis{job.of,        nullptr, {plan.origin, plan.basis_rows()},
                  job.positions, nullptr, job.bits};
  basis.pitch = divide_up(job.row_bytes(), word_bytes) * word_bytes;
  basis.numbering = seed_numbering::basis;
  return basis;
}

bool applies(const table_job& job) {
  // The basis of a longer seed could take too long for one launch.
  constexpr std::size_t most_seed_words = 128;
  const bool is_linear = seed_radix(job.of) != 0 && !job.as_reals && !job.is_mixed;
  if (!is_linear || job.numbering == seed_numbering::basis || job.of.seed_size() > most_seed_words)
    return false;
  const table_job basis = basis_job(job, plan_digits(job));
  return basis.pitch <= scratch_limit / basis.rows.count &&
         choose_method(basis).estimate.instructions <= most_launch_instructions;
}

cost estimate(const table_job& job) {
  // These are a thread's instructions, as the simulator counts them.
  constexpr double start_instructions = 230;
  constexpr double digit_instructions = 14;
  constexpr double tabulating_instructions = 75;
  constexpr double chunk_instructions = 70;
  constexpr double modular_sum_instructions = 12;
  const double addition = seed_radix(job.of) == 2 ? 1 : modular_sum_instructions;
  const digit_plan plan = plan_digits(job);
  const double for_digit = block_threads * (digit_instructions + plan.share * (1 + addition)) +
                           plan.tile_words * (tabulating_instructions + digit_values * addition);
  const auto tiles = static_cast<double>(plan.tiles(job.rows.count));
  const double chunks =
      static_cast<double>(job.rows.count * plan.stored_bytes) / sizeof(ulonglong2);
  const double instructions =
      tiles * (block_threads * start_instructions + plan.digits * for_digit) +
      chunks * chunk_instructions;
  return choose_method(basis_job(job, plan)).estimate +
         cost_of({tiles * block_threads, instructions, bytes_moved(job)});
}

template <class Sum>
void launch_digits(const Sum& sum, const table_job& job, const digit_plan& plan,
                   const basis_view& basis, cudaStream_t stream) {
  constexpr decltype(&add_digits<Sum, largest_share>) by_share[] = {
      add_digits<Sum, 4>, add_digits<Sum, 8>, add_digits<Sum, 12>, add_digits<Sum, 16>};
  table_job from_origin = job;
  from_origin.rows.first -= plan.origin;
  const device_seeds seeds(from_origin, stream);
  launch("adding rows", by_share[plan.share / share_granule - 1],
         static_cast<unsigned>(plan.tiles(job.rows.count)), stream, sum, seeds.source, plan, basis,
         output(job));
}

void make(const table_job& job, cudaStream_t stream) {
  const digit_plan plan = plan_digits(job);
  table_job making = basis_job(job, plan);
  const auto row_words = static_cast<unsigned>(making.pitch / word_bytes);
  const scratch<std::uint64_t> memory(plan.basis_rows() * row_words, stream);
  making.values = reinterpret_cast<char*>(memory.get());
  // The basis is never cut into parts, since its first row has a seed of another kind than the
  // rest.
  choose_method(making).method->make(making, stream);

  const auto padding_bits = static_cast<unsigned>(8 * (making.pitch - job.row_bytes()));
  const basis_view basis{memory.get(), row_words, low_mask(64 - padding_bits)};
  if (seed_radix(job.of) == 2) return launch_digits(xor_sum(), job, plan, basis, stream);
  launch_digits(modular_sum(job), job, plan, basis, stream);
}

}  // namespace

const table_method digits_method{"digits", applies, estimate, make};

}  // namespace kwise::detail::gpu
