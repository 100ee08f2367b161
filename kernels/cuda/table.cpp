// Chooses how to make a table, and cuts it so that scratch memory and launches stay bounded.
#include "kernels/cuda/primitives.hpp"

namespace kwise::detail::gpu {
namespace {

struct method {
  double cost;
  void (*run)(const table_job&, cudaStream_t);
};

void evaluate_rows(const table_job& job, cudaStream_t stream) { evaluate(job, {}, stream); }

method cheapest_method(const table_job& job) {
  const double values =
      static_cast<double>(job.rows.count) * static_cast<double>(job.positions.count);
  const method all[] = {{launch_cost + values * evaluation_cost(job.of), evaluate_rows},
                        {runs_cost(job), runs},
                        {walk_cost(job), walk},
                        {fft_cost(job), fft}};
  return std::ranges::min(all, {}, &method::cost);
}

}  // namespace

double evaluation_cost(const family& of) {
  constexpr double indexing = 30;
  const auto words = static_cast<double>(of.seed_size());
  return indexing + of.visit([&]<class Family>(const Family& typed) -> double {
    if constexpr (requires { typed.field(); }) {
      const double degree = typed.field().degree();
      const double product = typed.field().characteristic() != 2 ? 40 * degree * degree
                             : degree > 32                       ? 150
                                                                 : 80;
      constexpr bool is_poly = std::is_same_v<Family, polynomial_family<>>;
      return product * (is_poly ? words - 1 : words);
    } else {
      return std::is_same_v<Family, toeplitz_family<>> ? 150 : 8 * words;
    }
  });
}

double rows_cost(const table_job& job) { return cheapest_method(job).cost; }

void fill_rows(const table_job& job, cudaStream_t stream) {
  constexpr std::uint64_t least_columns = 1U << 11;
  const method best = cheapest_method(job);
  const std::uint64_t rows = job.rows.count;
  const std::uint64_t columns = job.positions.count;
  if (best.cost > most_launch_cost && rows > 1) {
    fill_rows(job.some_rows(0, rows / 2), stream);
    fill_rows(job.some_rows(rows / 2, rows - rows / 2), stream);
  } else if (best.cost > most_launch_cost && columns >= 2 * least_columns) {
    const std::uint64_t half = columns / 2 / least_columns * least_columns;
    fill_rows(job.some_columns(0, half), stream);
    fill_rows(job.some_columns(half, columns - half), stream);
  } else {
    best.run(job, stream);
  }
}

void table(const table_job& job, cudaStream_t stream) {
  if (job.seeds == nullptr && try_combine(job, stream)) return;
  in_seed_batches(job, scratch_limit / 8, [&](const table_job& part) {
    if (part.seeds_on_device) check_seeds(part, stream);
    if (!try_combine(part, stream)) fill_rows(part, stream);
  });
}

}  // namespace kwise::detail::gpu
