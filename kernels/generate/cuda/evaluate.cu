// Computes each value by itself, from the family's definition. It serves every family, at
// consecutive positions or at keys.
#include "kernels/generate/cuda/at_position.cuh"
#include "kernels/generate/cuda/output.cuh"
#include "kernels/generate/cuda/seeds.cuh"
#include "kernels/generate/cuda/table_methods.hpp"

namespace kwise::detail::gpu {
namespace {

/// The keys that take the place of a row's positions, unless their `data` is null.
struct key_list {
  key_view keys{nullptr, 0, 64};
  std::uint64_t last_key = low_mask(64);
  std::uint64_t* rejected = nullptr;
};

/// The grid covers a band of rows, with a thread for each value, and then moves down a band at a
/// time. So a thread keeps its position.
struct band_shape {
  std::uint64_t rows;
  std::uint64_t row_threads;  ///< A packed row also has threads for the padding of its last byte.
};

band_shape band_of(const table_job& job, unsigned resident) {
  // With this many values, a thread's start is negligible.
  constexpr double repaying_values = 16;
  const std::uint64_t row_threads = job.bits == 1 ? 8 * job.row_bytes() : job.positions.count;
  const double values = static_cast<double>(job.rows.count) * static_cast<double>(row_threads);
  const double resident_threads = multiprocessors() * resident * block_threads;
  const double thread_values = std::min(std::ceil(values / resident_threads), repaying_values);
  return {divide_up(job.rows.count, static_cast<std::uint64_t>(thread_values)), row_threads};
}

// Asking for only one resident block lets ptxas take the registers that wide fields need.
template <class Family>
__global__ void __launch_bounds__(block_threads, 1)
    evaluate_values(Family of, const __grid_constant__ seed_source seeds, bool checks_seeds,
                    key_list listed, output out, band_shape band) {
  const std::uint64_t* const words = seeds.given.data();
  for (std::uint64_t row = thread_index(); checks_seeds && row < out.rows; row += grid_threads()) {
    for (unsigned j = 0; j < seeds.ranges.size; ++j)
      seeds.checked(words[row * seeds.ranges.size + j], j);
  }

  // Whole warps stay in both loops, because they gather packed bits by a ballot.
  for (std::uint64_t index = thread_index(); index - lane() < band.rows * band.row_threads;
       index += grid_threads()) {
    const std::uint64_t first_row = index < band.row_threads ? 0 : index / band.row_threads;
    const std::uint64_t column = index - first_row * band.row_threads;
    const bool is_column = first_row < band.rows && column < out.positions.count;
    std::uint64_t position = out.positions.first + column;
    if (is_column && listed.keys.data != nullptr) position = key_at(listed.keys, position);
    const bool is_position = position <= listed.last_key;
    if (is_column && !is_position) reject_key(listed.rejected);
    const at_position<Family> at(of, is_position ? position : 0);
#pragma unroll 1
    for (std::uint64_t row = first_row; row - first_row < out.rows; row += band.rows) {
      const bool is_value = is_column && row < out.rows;
      const std::uint64_t value = is_value && is_position ? at(words + row * of.seed_size()) : 0;
      if (out.bits == 1) {
        const unsigned ones = __ballot_sync(~0U, value != 0);
        if (is_value && lane() % 8 == 0)
          out.values[row * out.pitch + column / 8] = static_cast<char>(ones >> lane());
      } else if (is_value) {
        out.store(row, column, value);
      }
    }
  }
}

/// A family reads its seed from memory, so seeds that are not given are written there first.
__global__ void __launch_bounds__(block_threads)
    list_seeds(const __grid_constant__ seed_source seeds, std::uint64_t rows,
               std::uint64_t* words) {
  for (std::uint64_t row = thread_index(); row < rows; row += grid_threads()) {
    seed_reader seed(seeds, row);
    for (unsigned j = 0; j < seeds.ranges.size; ++j)
      words[row * seeds.ranges.size + j] = seed.next();
  }
}

/// Launches `evaluate_values` for a job whose seeds are given.
void launch_values(const table_job& job, bool checks_seeds, const key_list& listed,
                   cudaStream_t stream) {
  const device_seeds seeds(job, stream);
  const auto with_family = [&]<class Family>(const Family& typed) {
    const band_shape band = band_of(job, resident_blocks(evaluate_values<Family>));
    launch("evaluating", evaluate_values<Family>, blocks_for(band.rows * band.row_threads), stream,
           typed, seeds.source, checks_seeds, listed, output(job), band);
  };
  // The most used fields get kernels with their constants folded in.
  const std::size_t k = job.of.seed_size();
  if (is_polynomial_over<gf2<64>>(job.of)) return with_family(polynomial_family<gf2<64>>({}, k));
  if (is_polynomial_over<gf2<32>>(job.of)) return with_family(polynomial_family<gf2<32>>({}, k));
  if (is_polynomial_over<zq<mersenne61>>(job.of))
    return with_family(polynomial_family<zq<mersenne61>>({}, k));
  job.of.visit(with_family);
}

/// The instructions of one product in a field, without a carry-less multiply instruction.
template <class Field>
double product_instructions(const Field& field) {
  constexpr double wide_binary = 165;
  constexpr double narrow_binary = 85;  // This is for fields of up to 32 bits.
  constexpr double mersenne = 13;
  constexpr double with_division = 40;  // This is for each pair of two elements' coefficients.
  const double degree = field.degree();
  if (field.characteristic() == 2) return degree > 32 ? wide_binary : narrow_binary;
  if (field.characteristic() == mersenne31 || field.characteristic() == mersenne61)
    return mersenne * degree * degree;
  return with_division * degree * degree;
}

bool applies(const table_job&) { return true; }

cost estimate(const table_job& job) {
  constexpr double start_instructions = 80;
  constexpr double store_instructions = 35;
  const band_shape band = band_of(job, typical_resident_blocks);
  const evaluation_instructions evaluation = instructions_at_position(job.of);
  const auto rows = static_cast<double>(job.rows.count);
  const double threads = static_cast<double>(band.rows) * static_cast<double>(band.row_threads);
  const double values = rows * static_cast<double>(band.row_threads);
  const cost evaluating = cost_of({threads,
                                   threads * (start_instructions + evaluation.for_position) +
                                       values * (store_instructions + evaluation.for_seed),
                                   bytes_moved(job)});
  if (job.seeds != nullptr) return evaluating;
  const double words = rows * static_cast<double>(job.of.seed_size());
  return cost_of({rows, words * seed_word_instructions, words * sizeof(std::uint64_t)}) +
         evaluating;
}

void make(const table_job& job, cudaStream_t stream) {
  if (job.seeds != nullptr) return launch_values(job, job.seeds_on_device, {}, stream);
  const std::uint64_t batch = seeds_in_scratch(job.of);
  for (std::uint64_t row = 0; row < job.rows.count; row += batch) {
    table_job part = job.some_rows(row, std::min(batch, job.rows.count - row));
    const scratch<std::uint64_t> words(part.rows.count * job.of.seed_size(), stream);
    launch("listing seeds", list_seeds, blocks_for(part.rows.count), stream,
           device_seeds(part, stream).source, part.rows.count, words.get());
    part.seeds = words.get();
    part.seeds_on_device = true;
    launch_values(part, false, {}, stream);
  }
}

}  // namespace

const table_method evaluate_method{"evaluate", applies, estimate, make};

double value_instructions(const family& of) {
  constexpr double word_instructions = 6;  // These load a word of the seed and add its term.
  if (const std::optional<family> linear = unmixed(of)) return value_instructions(*linear);
  const auto words = static_cast<double>(of.seed_size());
  const double products = of.visit([&]<class Family>(const Family& typed) -> double {
    if constexpr (std::is_same_v<Family, polynomial_family<>>) {
      return (words - 1) * product_instructions(typed.field());
    } else if constexpr (requires { typed.field(); }) {
      return words * product_instructions(typed.field());
    } else if constexpr (std::is_same_v<Family, toeplitz_family<>>) {
      return (typed.max_word(1) != 0 ? 2 : 1) * product_instructions(gf2<64>());
    } else {
      return 0;
    }
  });
  return products + words * word_instructions;
}

evaluation_instructions instructions_at_position(const family& of) {
  constexpr double parity_instructions = 20;
  const bool keeps_all_products =
      of.get_if<bch_family<>>() != nullptr && of.independence() / 2 <= stored_powers;
  if (keeps_all_products) return {value_instructions(of), parity_instructions};
  return {0, value_instructions(of)};
}

void evaluate_keys(const generator_ref& h, key_view keys, value_view values,
                   std::uint64_t* rejected, cudaStream_t stream) {
  const table_job row{h.family,   h.seed, {0, 1}, {0, keys.size}, static_cast<char*>(values.data),
                      values.bits};
  launch_values(row, false, {keys, h.family.last_position(), rejected}, stream);
}

}  // namespace kwise::detail::gpu
