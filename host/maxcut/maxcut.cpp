#include <cmath>
#include <kwise/maxcut.hpp>

#include "host/maxcut/edges.hpp"

namespace kwise::maxcut {
namespace {

void check_k(unsigned k) {
  if (k == 1)
    detail::refuse("Max-Cut needs k of at least 2: with k = 1 all vertices take one side");
}

result from_search(const graph& input, sweep_result search) {
  result answer{0, 0, std::move(search.assignment), search.seed, {}};
  if (!search.seed_words.empty())
    answer.cut = input.has_integer_weights() ? static_cast<long double>(search.value)
                                             : input.cut(answer.sides);
  answer.guarantee = detail::guarantee_of(input, answer.cut);
  answer.search = std::move(search);
  return answer;
}

}  // namespace

result sweep(const executor& where, const graph& input, const sweep_options& options) {
  check_k(options.k);
  return from_search(input,
                     detail::sweep_terms(where, input, options,
                                         static_cast<std::uint64_t>(std::ilogb(input.unit()))));
}

result descend(const executor& where, const graph& input, unsigned k) {
  check_k(k);
  return from_search(input, detail::descend_terms(where, input, k));
}

// Edges are sorted by their lower vertex, so that vertex has heard from all before it when its turn
// comes.
result greedy(const graph& input) {
  std::vector<std::int64_t> gain_on_side_1(input.vertices());
  for (std::size_t edge = 0; edge < input.edges(); ++edge) {
    const auto [earlier, later] = input.ends(edge);
    const std::int64_t weight = detail::parity_terms(input).weights[edge];
    gain_on_side_1[later] += gain_on_side_1[earlier] > 0 ? -weight : weight;
  }
  result answer;
  for (const std::int64_t gain : gain_on_side_1) answer.sides.push_back(gain > 0 ? 1 : 0);
  answer.cut = input.cut(answer.sides);
  answer.guarantee = detail::guarantee_of(input, answer.cut);
  return answer;
}

polished polish(const executor& where, const graph& input, const polish_options& options) {
  return polish(where, input, sweep(where, input).sides, options);
}

}  // namespace kwise::maxcut
