// Any family at any positions, with a thread for each value.
#include "kernels/cuda/output.cuh"

namespace kwise::detail::gpu {
namespace {

/// The rows are one string of slots, in which packed ones have slots for their padding.
template <class Family>
__global__ void __launch_bounds__(block_threads, 1)
    evaluate_slots(Family of, const __grid_constant__ seed_argument seeds, position_source source,
                   output out, std::uint64_t row_slots, std::uint64_t last_key) {
  const unsigned lane = threadIdx.x % 32;
  for (std::uint64_t slot = thread_index(); slot - lane < out.rows * row_slots;
       slot += grid_threads()) {
    const std::uint64_t row = slot < row_slots ? 0 : slot / row_slots;
    const std::uint64_t column = slot - row * row_slots;
    const bool is_value = row < out.rows && column < out.positions.count;
    std::uint64_t value = 0;
    if (is_value) {
      std::uint64_t position = out.positions.first + column;
      if (source.keys.data != nullptr) position = key_at(source.keys, position);
      if (source.samples.degree != 0)
        position = source.samples.sample(static_cast<unsigned>(column));
      if (position <= last_key) {
        value = of(seeds.words() + row * of.seed_size(), position);
      } else {
        reject_key(source.rejected);
      }
    }
    if (out.bits == 1) {
      const unsigned ones = __ballot_sync(~0U, value != 0);
      if (is_value && lane % 8 == 0)
        out.values[row * out.pitch + column / 8] = static_cast<char>(ones >> lane);
    } else if (is_value) {
      out.store(row, column, value);
    }
  }
}

}  // namespace

void evaluate(const table_job& job, const position_source& source, cudaStream_t stream) {
  const device_seeds seeds(job, stream);
  const std::uint64_t row_slots = job.bits == 1 ? 8 * job.row_bytes() : job.positions.count;
  const std::uint64_t last_key =
      source.keys.data != nullptr ? job.of.last_position() : low_mask(64);
  const auto run = [&]<class Family>(const Family& typed) {
    launch("evaluating", evaluate_slots<Family>, blocks_for(job.rows.count * row_slots), stream,
           typed, seeds.argument, source, output(job), row_slots, last_key);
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
