// Short rows of a polynomial over GF(2^p) with k up to 4. Such a cubic is quadratic in the bits of
// its position, and the coefficients of that ANF follow from the seed by shifts and a few products,
// as <kwise/detail/cubic_walk.hpp> shows. So a thread can walk a run of 32 positions by itself, as
// a user's kernel would, with no samples. A warp then trades its values through shared memory, so
// that neighbouring lanes store neighbouring values.
#include <kwise/detail/cubic_walk.hpp>

#include "kernels/generate/cuda/output.cuh"
#include "kernels/generate/cuda/seeds.cuh"
#include "kernels/generate/cuda/table_methods.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned max_run_k = 4;
/// A run has 32 positions, so that one 32-bit mask can say which of them are in the row.
constexpr unsigned run_variables = 5;
constexpr unsigned run_length = 1U << run_variables;
/// Shared memory holds only half of each thread's run at a time.
constexpr unsigned half_run = run_length / 2;

/// Where the values of a run go. Runs are aligned to positions, so a row may begin or end in one.
struct alignas(16) run_place {
  char* start;      ///< The address for the run's first value, which may lie before its row.
  unsigned wanted;  ///< A bit for each value that is in the row.
};

template <class Field>
__global__ void __launch_bounds__(block_threads)
    walk_runs(polynomial_family<Field, max_run_k> cubic, const __grid_constant__ seed_source seeds,
              output out, std::uint64_t row_runs) {
  // The spare word in each row avoids bank conflicts.
  __shared__ std::uint64_t traded[block_threads][half_run + 1];
  __shared__ run_place places[block_threads];

  // Each thread finds its run. Spare lanes of the last warp repeat the last run, and store nothing.
  const std::uint64_t all_runs = out.rows * row_runs;
  if (thread_index() - lane() >= all_runs) return;
  const std::uint64_t run = min(thread_index(), all_runs - 1);
  const std::uint64_t row = run / row_runs;
  const auto skipped = static_cast<unsigned>(out.positions.first % run_length);
  const std::uint64_t column = (run - row * row_runs) * run_length - skipped;  // may wrap around
  const std::uint64_t left = out.positions.count - column;
  unsigned wanted = left < run_length ? (1U << left) - 1 : ~0U;
  if (run == row * row_runs) wanted &= ~0U << skipped;
  places[threadIdx.x] = {out.values + row * out.pitch + column * (out.bits / 8),
                         run == thread_index() ? wanted : 0};

  // The thread starts a walk there, with zeros for the coefficients that a smaller k lacks.
  seed_reader reader(seeds, row);
  std::uint64_t seed[max_run_k];
#pragma unroll
  for (unsigned j = 0; j < max_run_k; ++j) seed[j] = j < seeds.ranges.size ? reader.next() : 0;
  const seeded_view h(cubic, seed);
  const cubic_walk<run_variables> walk(h);
  // The position is aligned already, but showing that to the compiler spares the walk its seek.
  auto state = walk.start(h, (out.positions.first + column) / run_length * run_length);

#pragma unroll 1
  for (unsigned done = 0; done < run_length; done += half_run) {
    // Each thread makes half of its run.
    std::uint64_t* own = traded[threadIdx.x];
    const auto take = [&](std::uint64_t value) { *own++ = value; };
    walk.leaf(state, done & half_run, take);
    walk.leaf(state, (done & half_run) + leaf_size, take);
    __syncwarp();

    // The warp stores two of those halves at a time, with a lane for each value.
    const unsigned first_run = threadIdx.x - lane() + lane() / half_run;
    const unsigned index = done + lane() % half_run;
    out.with_conversion([&](auto convert) {
#pragma unroll 8
      for (unsigned other = 0; other < warp_threads; other += warp_threads / half_run) {
        const run_place place = places[first_run + other];
        if ((place.wanted & 1U << index) != 0)
          reinterpret_cast<decltype(convert(0))*>(place.start)[index] =
              convert(traded[first_run + other][lane() % half_run]);
      }
    });
    __syncwarp();
  }
}

std::uint64_t runs_in_row(const table_job& job) {
  return divide_up(job.positions.first % run_length + job.positions.count, run_length);
}

template <class Field>
void launch_runs(const Field& field, const table_job& job, cudaStream_t stream) {
  const device_seeds seeds(job, stream);
  launch("walking runs", walk_runs<Field>,
         static_cast<unsigned>(divide_up(job.rows.count * runs_in_row(job), block_threads)), stream,
         polynomial_family<Field, max_run_k>(field), seeds.source, output(job), runs_in_row(job));
}

bool applies(const table_job& job) {
  const auto* poly = job.of.get_if<polynomial_family<>>();
  return poly != nullptr && poly->field().binary() != nullptr &&
         bit_width(poly->max_value()) > run_variables && poly->seed_size() <= max_run_k;
}

cost estimate(const table_job& job) {
  // These are a thread's instructions, as the simulator counts them.
  constexpr double in_64_bits = 1550;
  constexpr double in_wide_field = 1750;
  constexpr double in_narrow_field = 1250;  // A narrow field has up to 32 bits.
  const double each = is_polynomial_over<gf2<64>>(job.of) ? in_64_bits
                      : job.of.max_value() > low_mask(32) ? in_wide_field
                                                          : in_narrow_field;
  const double runs = static_cast<double>(job.rows.count) * static_cast<double>(runs_in_row(job));
  return cost_of({runs, runs * each, bytes_moved(job)});
}

void make(const table_job& job, cudaStream_t stream) {
  if (is_polynomial_over<gf2<64>>(job.of)) return launch_runs(gf2<64>(), job, stream);
  launch_runs(*job.of.get_if<polynomial_family<>>()->field().binary(), job, stream);
}

}  // namespace

const table_method runs_method{"runs", applies, estimate, make};

}  // namespace kwise::detail::gpu
