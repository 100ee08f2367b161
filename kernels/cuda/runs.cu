// Polynomials of small degree in one launch. A thread walks an aligned run of positions under its
// row's seed, as a user's kernel would. A warp then trades its values through shared memory, so
// that neighbouring lanes store neighbouring values.
#include "kernels/cuda/output.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned run_variables = 5;
constexpr unsigned run_length = 1U << run_variables;
constexpr unsigned half_run = run_length / 2;  // all that shared memory holds

struct alignas(16) run_place {
  char* start;      // of its first value, which may be before its row
  unsigned wanted;  // a bit for each value that is in the row
};

template <class Field, unsigned K>
using run_walk = std::conditional_t<is_prime_field<Field>, difference_walk<Field, K>,
                                    cubic_walk<Field, K, run_variables>>;

template <class Field, unsigned K>
__global__ void __launch_bounds__(block_threads)
    walk_runs(polynomial_family<Field, K> padded, unsigned k,
              const __grid_constant__ seed_argument seeds, output out, std::uint64_t row_runs) {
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

  std::uint64_t seed[K];
#pragma unroll
  for (unsigned j = 0; j < K; ++j) seed[j] = j < k ? seeds.words()[row * k + j] : 0;
  const seeded_view h(padded, seed);
  const run_walk<Field, K> walk(h);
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

template <unsigned K, class Field>
void launch_runs(const Field& field, const table_job& job, cudaStream_t stream) {
  const device_seeds seeds(job, stream);
  launch("walking runs", walk_runs<Field, K>,
         static_cast<unsigned>(divide_up(job.rows.count * runs_in_row(job), block_threads)), stream,
         polynomial_family<Field, K>(field), static_cast<unsigned>(job.of.seed_size()),
         seeds.argument, output(job), runs_in_row(job));
}

}  // namespace

double runs_cost(const table_job& job) {
  const auto* poly = job.of.get_if<polynomial_family<>>();
  if (poly == nullptr || poly->max_value() < run_length) return no_method;
  const bool is_prime = poly->field().prime() != nullptr;
  if (poly->seed_size() > (is_prime ? 8 : poly->field().binary() != nullptr ? 4 : 0))
    return no_method;
  const double each = poly->seed_size() > 4 ? 4500 : 1200;
  return launch_cost + each * static_cast<double>(job.rows.count * runs_in_row(job));
}

void runs(const table_job& job, cudaStream_t stream) {
  const field& given = job.of.get_if<polynomial_family<>>()->field();
  if (job.of.seed_size() > 4) return launch_runs<8>(*given.prime(), job, stream);
  if (is_polynomial_over<gf2<64>>(job.of)) return launch_runs<4>(gf2<64>(), job, stream);
  if (is_polynomial_over<zq<mersenne61>>(job.of))
    return launch_runs<4>(zq<mersenne61>(), job, stream);
  if (given.prime() != nullptr) return launch_runs<4>(*given.prime(), job, stream);
  launch_runs<4>(*given.binary(), job, stream);
}

}  // namespace kwise::detail::gpu
