// Short rows of a cubic over GF(2^p). A thread walks an aligned run of positions under its
// row's seed, as a user's kernel would. A warp then trades its values through shared memory, so
// that neighbouring lanes store neighbouring values.
#include "kernels/cuda/output.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned max_run_k = 4;
constexpr unsigned run_variables = 5;
constexpr unsigned run_length = 1U << run_variables;
constexpr unsigned half_run = run_length / 2;  // all that shared memory holds

struct alignas(16) run_place {
  char* start;      // of its first value, which may be before its row
  unsigned wanted;  // a bit for each value that is in the row
};

template <class Field>
__global__ void __launch_bounds__(block_threads)
    walk_runs(polynomial_family<Field, max_run_k> padded, unsigned k,
              const __grid_constant__ word_argument seeds, output out, std::uint64_t row_runs) {
  __shared__ std::uint64_t traded[block_threads][half_run + 1];
  __shared__ run_place places[block_threads];
  const unsigned lane = threadIdx.x % 32;
  const std::uint64_t all_runs = out.rows * row_runs;
  if (thread_index() - lane >= all_runs) return;
  const std::uint64_t run = min(thread_index(), all_runs - 1);
  const std::uint64_t row = run / row_runs;
  const std::uint64_t column =
      (run - row * row_runs) * run_length - out.positions.first % run_length;
  const std::uint64_t left = out.positions.count - column;
  unsigned wanted = left < run_length ? (1U << left) - 1 : ~0U;
  if (run == row * row_runs) wanted &= ~0U << out.positions.first % run_length;
  places[threadIdx.x] = {out.values + row * out.pitch + column * (out.bits / 8),
                         run == thread_index() ? wanted : 0};

  std::uint64_t seed[max_run_k];
#pragma unroll
  for (unsigned j = 0; j < max_run_k; ++j) seed[j] = j < k ? seeds.words()[row * k + j] : 0;
  const seeded_view h(padded, seed);
  const cubic_walk<Field, max_run_k, run_variables> walk(h);
  // Already aligned; saying so spares the walk its seek.
  auto state = walk.start(h, (out.positions.first + column) / run_length * run_length);
#pragma unroll 1
  for (unsigned done = 0; done < run_length; done += half_run) {
    std::uint64_t* own = traded[threadIdx.x];
    const auto take = [&](std::uint64_t value) { *own++ = value; };
    walk.leaf(state, done & half_run, take);
    walk.leaf(state, (done & half_run) + leaf_size, take);
    __syncwarp();
    const unsigned first_run = threadIdx.x - lane + lane / half_run;
    const unsigned index = done + lane % half_run;
    out.with_conversion([&](auto convert) {
#pragma unroll 8
      for (unsigned other = 0; other < 32; other += 32 / half_run) {
        const run_place place = places[first_run + other];
        if ((place.wanted & 1U << index) != 0)
          reinterpret_cast<decltype(convert(0))*>(place.start)[index] =
              convert(traded[first_run + other][lane % half_run]);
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
         polynomial_family<Field, max_run_k>(field), static_cast<unsigned>(job.of.seed_size()),
         seeds.argument, output(job), runs_in_row(job));
}

}  // namespace

double runs_cost(const table_job& job) {
  const auto* poly = job.of.get_if<polynomial_family<>>();
  if (poly == nullptr || poly->field().binary() == nullptr || poly->max_value() < run_length ||
      poly->seed_size() > max_run_k)
    return no_method;
  const double each = is_polynomial_over<gf2<64>>(job.of) ? 1250
                      : poly->field().degree() > 32       ? 1400
                                                          : 1000;
  return launch_cost +
         each * static_cast<double>(job.rows.count) * static_cast<double>(runs_in_row(job));
}

void runs(const table_job& job, cudaStream_t stream) {
  if (is_polynomial_over<gf2<64>>(job.of)) return launch_runs(gf2<64>(), job, stream);
  launch_runs(*job.of.get_if<polynomial_family<>>()->field().binary(), job, stream);
}

}  // namespace kwise::detail::gpu
