#include "kernels/generate/table_job.hpp"

namespace kwise::detail {
namespace {

/// How many words of a numbered seed, each up to `max`, the digits of this number reach.
std::size_t words_used(std::uint64_t number, std::uint64_t max) {
  std::size_t used = 1;
  for (; number > max; number /= max + 1) ++used;
  return used;
}

/// Writes the seeds that the numbers of the job's rows stand for, one after another.
void list_row_seeds(const table_job& job, std::uint64_t* seeds) {
  const bool is_sampled = job.has_sampled_seeds();
  const range rows = job.rows;
  // A copy of the family stays in registers, where the seeds' stores cannot change it.
  job.of.visit([=](const auto typed) {  // NOLINT(performance-unnecessary-value-param)
    const std::size_t size = typed.seed_size();
    write_seed(typed, rows.first, is_sampled, seeds);
    for (std::uint64_t row = 1; row < rows.count; ++row) {
      std::uint64_t* const seed = seeds + row * size;
      const std::uint64_t* const previous = seed - size;
      for (std::size_t j = 0; !is_sampled && j < size; ++j) seed[j] = previous[j];
      advance_seed(typed, rows.first + row, is_sampled, seed);
    }
  });
}

}  // namespace

std::optional<family> smaller_family(const table_job& job) {
  if (job.seeds != nullptr || job.numbering != seed_numbering::numbered || !job.method.empty())
    return std::nullopt;
  const std::uint64_t last = job.rows.first + job.rows.count - 1;
  if (const auto* poly = job.of.get_if<polynomial_family<>>())
    return polynomial_family<>(poly->field(), words_used(last, poly->max_value()));
  const auto* bch = job.of.get_if<bch_family<>>();
  if (bch == nullptr) return std::nullopt;
  // Each word of a `bch` seed adds 2 to k, and an odd k has one more bit.
  const std::size_t k = 2 * words_used(last, bch->field().max_element()) + bch->independence() % 2;
  if (k >= bch->independence()) return std::nullopt;
  return bch_family<>(bch->field(), k);
}

void in_seed_batches(const table_job& job, std::uint64_t words,
                     const std::function<void(const table_job&)>& work) {
  const std::size_t size = job.of.seed_size();
  const std::uint64_t batch = std::min(job.rows.count, divide_up(words, size));
  std::vector<std::uint64_t> seeds(job.seeds == nullptr ? batch * size : 0);
  for (std::uint64_t row = 0; row < job.rows.count; row += batch) {
    table_job part = job.some_rows(row, std::min(batch, job.rows.count - row));
    if (job.seeds == nullptr) {
      list_row_seeds(part, seeds.data());
      part.seeds = seeds.data();
    }
    work(part);
  }
}

}  // namespace kwise::detail
