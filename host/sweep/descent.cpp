// The mean over the seed bits that are still free counts only the terms whose masks have none of
// them. So each term matters at one step, the one that fixes its highest bit, and the best choice
// at a step is at least the mean of all choices, which is 0.
#include <kwise/stop.hpp>

#include "host/core/dispatch.hpp"
#include "host/sweep/engine.hpp"

namespace kwise {
namespace detail {

sweep_result descend_terms(const executor& where, const parity_terms& terms, unsigned k) {
  constexpr unsigned step_bits = 12;
  const generator_rows rows(terms.variable_count, k);
  const executor resolved = resolve_for(where, 0);  // each step is too small for a GPU
  const std::size_t words = rows.row_words();
  const std::vector<std::uint64_t> table = rows.all_rows();
  const auto mask_word = [&](std::size_t term, std::size_t word) {
    std::uint64_t mask = 0;
    for (const std::uint32_t variable : terms.of(term))
      mask ^= word < words ? table[variable * words + word] : 0;
    return mask;
  };

  // Steps are counted from the top, because the last one decides most terms and should be whole.
  std::vector<std::vector<std::size_t>> decided_at(divide_up(rows.seed_bits(), step_bits));
  std::int64_t twice_mean = 2 * terms.constant;
  for (std::size_t term = 0; term < terms.weights.size(); ++term) {
    if (term % 4096 == 0) throw_if_stopped();
    std::size_t word = words - 1;
    while (word != 0 && mask_word(term, word) == 0) --word;
    if (mask_word(term, word) == 0) continue;
    decided_at[(rows.seed_bits() - 64 * word - bit_width(mask_word(term, word))) / step_bits]
        .push_back(term);
    twice_mean += terms.weights[term];
  }

  std::vector<std::uint64_t> seed(words + 1);
  std::uint64_t visited = 0;
  const auto primitives = backend_for<sweep_backend>(resolved);
  for (std::size_t step = decided_at.size(); step-- > 0;) {
    if (decided_at[step].empty()) continue;
    const auto end = static_cast<unsigned>(rows.seed_bits() - step * step_bits);
    const unsigned start = end - std::min(end, step_bits);
    std::vector<spectrum_term> choices(std::size_t{1} << (end - start));
    for (std::size_t mask = 0; mask < choices.size(); ++mask) choices[mask] = {mask, 0};
    std::int64_t magnitude = 0;
    for (const std::size_t term : decided_at[step]) {
      if (++visited % 4096 == 0) throw_if_stopped();
      std::uint64_t fixed = 0;
      for (std::size_t word = 0; word <= start / 64; ++word)
        fixed ^= mask_word(term, word) & seed[word];
      const std::uint64_t mask =
          shift_right({mask_word(term, start / 64), mask_word(term, start / 64 + 1)}, start % 64);
      choices[mask].coefficient += parity(fixed) != 0 ? terms.weights[term] : -terms.weights[term];
      magnitude += std::abs(terms.weights[term]);
    }
    std::erase_if(choices, [](const spectrum_term& choice) { return choice.coefficient == 0; });
    spectrum_summary found;
    primitives->open_spectrum({choices, magnitude, 1, 0})->search(0, end - start, found);
    const uint128 placed = uint128{found.best[0].seed} << (start % 64);
    seed[start / 64] |= low_word(placed);
    seed[start / 64 + 1] |= high_word(placed);
  }

  sweep_result result;
  result.backend = name(resolved);
  result.k = k;
  result.seed_bits = rows.seed_bits();
  result.mean = static_cast<long double>(twice_mean) / 2;
  rows.describe_seed(resolved, seed, result);
  result.value = value_of(terms, result.assignment);
  return result;
}

}  // namespace detail

sweep_result descend(const executor& where, const parity_sum& objective, unsigned k) {
  return detail::descend_terms(where, objective, k);
}

}  // namespace kwise
