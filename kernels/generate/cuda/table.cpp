// Chooses how to make a table, and cuts it so that scratch memory and launches stay bounded.
#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/generate/cuda/table_methods.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr const table_method* all_methods[] = {&evaluate_method, &differences_method, &walk_method,
                                               &runs_method,     &digits_method,      &fft_method};

/// A row is cut only at a multiple of this, which is a whole number of bytes for packed values.
constexpr std::uint64_t least_columns = 1U << 11;

void make_in_parts(const table_job& job, cudaStream_t stream) {
  const auto [method, estimate] = choose_method(job);
  const std::uint64_t rows = job.rows.count;
  const std::uint64_t columns = job.positions.count;
  const bool is_too_long = estimate.instructions > most_launch_instructions;
  const bool uploads_too_much =
      job.seeds != nullptr && !job.seeds_on_device && rows > seeds_in_scratch(job.of);
  if (rows > 1 && (is_too_long || uploads_too_much)) {
    make_in_parts(job.some_rows(0, rows / 2), stream);
    make_in_parts(job.some_rows(rows / 2, rows - rows / 2), stream);
  } else if (is_too_long && columns >= 2 * least_columns) {
    const std::uint64_t half = columns / 2 / least_columns * least_columns;
    make_in_parts(job.some_columns(0, half), stream);
    make_in_parts(job.some_columns(half, columns - half), stream);
  } else {
    method->make(job, stream);
  }
}

}  // namespace

table_choice choose_method(const table_job& job) {
  table_choice best{};
  for (const table_method* method : all_methods) {
    if (!method->applies(job)) continue;
    const table_choice choice{method, method->estimate(job)};
    if (method->name == job.method) return choice;
    if (best.method == nullptr || choice.estimate < best.estimate) best = choice;
  }
  return best;
}

std::vector<std::string_view> methods(const table_job& job) {
  std::vector<std::string_view> names;
  for (const table_method* method : all_methods) {
    if (method->applies(job)) names.push_back(method->name);
  }
  return names;
}

void table(const table_job& job, cudaStream_t stream) {
  with_mixing_apart(job, [&](const table_job& linear) {
    with_smallest_family(linear, [&](const table_job& same) { make_in_parts(same, stream); });
  });
}

}  // namespace kwise::detail::gpu
