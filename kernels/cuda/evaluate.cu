// Any family at any positions, with a thread for each value.
#include "kernels/cuda/forms.hpp"
#include "kernels/cuda/output.cuh"

namespace kwise::detail::gpu {
namespace {

/// A family at one position, for one seed after another.
template <class Family>
struct at_position {
  __device__ __forceinline__ at_position(const Family& family, std::uint64_t at)
      : of(family), position(at) {}
  __device__ __forceinline__ std::uint64_t operator()(const std::uint64_t* seed) const {
    return of(seed, position);
  }

  const Family& of;
  std::uint64_t position;
};

/// All products of `bch` are powers of the position, so the first few are kept.
template <>
struct at_position<bch_family<>> {
  static constexpr unsigned most_kept = 4;

  __device__ __forceinline__ at_position(const bch_family<>& family, std::uint64_t position)
      : of(family), count(of.independence() / 2), powers{position + of.form().offset} {
    if (count > 1) square = of.field().square(powers[0]);
#pragma unroll
    for (unsigned j = 1; j < most_kept && j < count; ++j)
      powers[j] = of.field().multiply(powers[j - 1], square);
  }

  __device__ __forceinline__ std::uint64_t operator()(const std::uint64_t* seed) const {
    std::uint64_t sum = of.form().offset == 0 ? seed[count] : 0;
#pragma unroll
    for (unsigned j = 0; j < most_kept && j < count; ++j) sum ^= seed[j] & powers[j];
    std::uint64_t power = powers[most_kept - 1];
#pragma unroll 1
    for (unsigned j = most_kept; j < count; ++j)
      sum ^= seed[j] & (power = of.field().multiply(power, square));
    return parity(sum);
  }

  const bch_family<>& of;
  unsigned count;
  std::uint64_t powers[most_kept];
  std::uint64_t square = 0;
};

/// A band of rows is one string of slots, in which packed rows have slots for their padding. A
/// thread takes the same slot of each band.
template <class Family>
__global__ void __launch_bounds__(block_threads, 1)
    evaluate_slots(Family of, const __grid_constant__ word_argument seeds, position_source source,
                   output out, std::uint64_t row_slots, std::uint64_t band,
                   std::uint64_t last_key) {
  for (std::uint64_t slot = thread_index(); slot - lane() < band * row_slots;
       slot += grid_threads()) {
    const std::uint64_t first_row = slot < row_slots ? 0 : slot / row_slots;
    const std::uint64_t column = slot - first_row * row_slots;
    const bool is_column = first_row < band && column < out.positions.count;
    std::uint64_t position = out.positions.first + column;
    if (is_column && source.keys.data != nullptr) position = key_at(source.keys, position);
    if (source.samples.degree != 0)
      position = source.samples.position_of(
          sampled_set(source.samples.variables, static_cast<unsigned>(column)));
    if (is_column && position > last_key) reject_key(source.rejected);
    const at_position<Family> at(of, position <= last_key ? position : 0);
#pragma unroll 1
    for (std::uint64_t row = first_row; row - first_row < out.rows; row += band) {
      const bool is_value = is_column && row < out.rows;
      std::uint64_t value = 0;
      if (is_value && position <= last_key) value = at(seeds.words() + row * of.seed_size());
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

bool keeps_products(const family& of) {
  return of.get_if<bch_family<>>() != nullptr &&
         of.independence() / 2 <= at_position<bch_family<>>::most_kept;
}

std::uint64_t rows_in_band(const table_job& job, std::uint64_t columns) {
  return band_of(job.rows.count, columns, keeps_products(job.of) ? cheap_rows : 1);
}

}  // namespace

double evaluation_cost(const table_job& job, std::uint64_t columns) {
  constexpr double thread_start = 120;
  constexpr double indexing = 50;
  const double alone = evaluation_cost(job.of);
  const auto rows = static_cast<double>(job.rows.count);
  const auto band = static_cast<double>(rows_in_band(job, columns));
  return static_cast<double>(columns) *
         (band * thread_start + rows * indexing + (keeps_products(job.of) ? band : rows) * alone);
}

void evaluate(const table_job& job, const position_source& source, cudaStream_t stream) {
  const device_seeds seeds(job, stream);
  const std::uint64_t row_slots = job.bits == 1 ? 8 * job.row_bytes() : job.positions.count;
  const std::uint64_t last_key =
      source.keys.data != nullptr ? job.of.last_position() : low_mask(64);
  const std::uint64_t band = rows_in_band(job, row_slots);
  const auto run = [&]<class Family>(const Family& typed) {
    launch("evaluating", evaluate_slots<Family>, blocks_for(band * row_slots), stream, typed,
           seeds.argument, source, output(job), row_slots, band, last_key);
  };
  // The most used fields get kernels with their constants folded in.
  const std::size_t k = job.of.seed_size();
  if (is_polynomial_over<gf2<64>>(job.of)) return run(polynomial_family<gf2<64>>({}, k));
  if (is_polynomial_over<gf2<32>>(job.of)) return run(polynomial_family<gf2<32>>({}, k));
  if (is_polynomial_over<zq<mersenne61>>(job.of))
    return run(polynomial_family<zq<mersenne61>>({}, k));
  job.of.visit(run);
}

}  // namespace kwise::detail::gpu
