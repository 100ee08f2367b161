// Chooses among the methods of making a table, by the estimates that each gives of its own cost.
#include "kernels/generate/cpu/methods.hpp"

#include <array>

namespace kwise::detail::simd {
namespace {

// In both lists, the earlier method wins a tie. The first applies to every job.
constexpr std::array basis_methods = {&evaluate_method, &walk_method, &lanes_method,
                                      &differences_method, &fft_method};
constexpr std::array all_methods = {&evaluate_method,    &walk_method, &lanes_method,
                                    &differences_method, &fft_method,  &digits_method,
                                    &steps_method};

/// The time to write out the seeds that the rows' numbers stand for, if the job gives only numbers.
cycles listing_cost(const job_summary& summary) {
  constexpr cycles setup = 200;  // The list is allocated on the heap.
  constexpr cycles per_row = 8;
  constexpr cycles per_seed_word = 2;
  if (summary.job.seeds != nullptr) return 0;
  return setup + summary.rows * (per_row + per_seed_word * summary.seed_words);
}

table_choice with_cost(const table_method* method, const job_summary& summary, cycles listing) {
  return {method, method->cost(summary) + (method->takes_seed_numbers ? 0 : listing)};
}

template <std::size_t Count>
table_choice cheapest_among(const std::array<const table_method*, Count>& methods,
                            const job_summary& summary, cycles listing) {
  table_choice best = with_cost(methods.front(), summary, listing);
  // Unrolled, each call has a single target, which the branch predictor learns.
#pragma GCC unroll 8
  for (const table_method* method : std::span(methods).subspan(1)) {
    if (summary.row_count < method->least_rows || !method->applies(summary)) continue;
    const table_choice choice = with_cost(method, summary, listing);
    if (choice.cost < best.cost) best = choice;
  }
  return best;
}

table_choice cheapest_for_basis(const job_summary& summary) {
  return cheapest_among(basis_methods, summary, 0);
}

/// Whether the job is the commonest call, a fill of low degree that repays the start of a walk.
/// Weighing the methods would take a tenth of such a call, and the walk wins it anyway.
bool is_plain_fill(const table_job& job) {
  constexpr std::uint64_t least_columns = 128;
  constexpr unsigned most_degree = 2;  // This covers `poly` over GF(2^p) up to k = 7.
  return job.rows.count == 1 && job.positions.count >= least_columns &&
         form_of(job.of).degree <= most_degree;
}

const table_method& method_for(const table_job& job) {
  if (!job.method.empty()) {
    for (const table_method* method : all_methods) {
      if (method->name == job.method && method->applies(job_summary(job))) return *method;
    }
  }
  return *cheapest_method(job).method;
}

}  // namespace

std::vector<table_choice> applicable_methods(const table_job& job) {
  const job_summary summary(job);
  std::vector<table_choice> choices;
  for (const table_method* method : all_methods) {
    if (method->applies(summary))
      choices.push_back(with_cost(method, summary, listing_cost(summary)));
  }
  return choices;
}

table_choice cheapest_method(const table_job& job) {
  if (is_plain_fill(job)) {
    constexpr float bytes_per_cycle = 32;  // Such a walk is bound by its stores.
    return {&walk_method, static_cast<float>(job.row_bytes()) / bytes_per_cycle};
  }
  const job_summary summary(job);
  return cheapest_among(all_methods, summary, listing_cost(summary));
}

void make_rows(const table_job& job) {
  const table_method& method = method_for(job);
  if (job.seeds != nullptr || method.takes_seed_numbers) return method.make(job);
  in_seed_batches(job, seed_batch_words, method.make);
}

void make_basis_rows(const table_job& job) {
  cheapest_for_basis(job_summary(job)).method->make(job);
}

cycles basis_cost(const job_summary& summary, std::uint64_t rows) {
  return cheapest_for_basis(summary.with_rows(rows)).cost;
}

}  // namespace kwise::detail::simd
