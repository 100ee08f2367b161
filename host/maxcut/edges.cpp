#include "host/maxcut/edges.hpp"

#include <cmath>
#include <numeric>

#include "host/maxcut/adjacency.hpp"

namespace kwise::detail {

std::int64_t edge_view::cut(std::span<const std::uint8_t> sides) const {
  std::int64_t sum = 0;
  for (std::size_t edge = 0; edge < size(); ++edge)
    sum += (sides[low(edge)] ^ sides[high(edge)]) * weights[edge];
  return sum;
}

void edge_list::merge() {
  const edge_view unsorted = view();
  adjacency_builder<std::pair<std::uint32_t, std::int64_t>> lists(vertices);
  for (std::size_t edge = 0; edge < unsorted.size(); ++edge) lists.count(unsorted.low(edge));
  lists.allocate();
  for (std::size_t edge = 0; edge < unsorted.size(); ++edge)
    lists.add(unsorted.low(edge), {unsorted.high(edge), unsorted.weights[edge]});
  const auto higher_neighbours = lists.finish();

  // The first of several parallel edges takes their sum and leaves 0, which drops the others.
  std::vector<std::int64_t> sums(vertices);
  std::size_t merged = 0;
  for (std::size_t low = 0; low < vertices; ++low) {
    const auto neighbours = higher_neighbours.of(low);
    for (const auto& [high, weight] : neighbours) sums[high] += weight;
    for (const auto& entry : neighbours) {
      ends[2 * merged] = static_cast<std::uint32_t>(low);
      ends[2 * merged + 1] = entry.first;
      weights[merged] = std::exchange(sums[entry.first], 0);
      merged += weights[merged] != 0 ? 1U : 0U;
    }
  }
  ends.resize(2 * merged);
  weights.resize(merged);
}

void check_start(const graph& input, std::span<const std::uint8_t> start) {
  if (start.size() != input.vertices())
    refuse("the start has ", start.size(), " sides for ", input.vertices(), " vertices");
  if (std::ranges::any_of(start, [](std::uint8_t side) { return side > 1; }))
    refuse("the sides of the start must be 0 or 1");
}

std::int64_t common_divisor(edge_view edges) {
  std::int64_t divisor = 0;
  for (std::size_t edge = 0; edge < edges.size() && divisor != 1; ++edge)
    divisor = std::gcd(divisor, edges.weights[edge]);
  return std::max<std::int64_t>(divisor, 1);
}

std::vector<std::uint64_t> loads_of(edge_view edges) {
  std::vector<std::uint64_t> loads(edges.vertices);
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    const std::uint64_t size = magnitude_of(edges.weights[edge]);
    loads[edges.low(edge)] += size;
    loads[edges.high(edge)] += size;
  }
  return loads;
}

compact_graph::compact_graph(edge_view whole, bool always) : whole_(whole) {
  // This many isolated vertices take too little memory to be worth a sort.
  constexpr std::size_t few_vertices = 1U << 12;
  if (!always && whole.vertices <= whole.arcs() + few_vertices) return;
  ends_.assign(whole.ends, whole.ends + whole.arcs());
  original_ = ends_;
  original_.push_back(0);  // An empty list would mean that nothing was renumbered.
  std::ranges::sort(original_);
  original_.erase(std::unique(original_.begin(), original_.end()), original_.end());
  for (std::uint32_t& vertex : ends_)
    vertex =
        static_cast<std::uint32_t>(std::ranges::lower_bound(original_, vertex) - original_.begin());
}

side_list compact_graph::restrict(std::span<const std::uint8_t> sides) const {
  side_list part(edges().vertices);
  for (std::size_t i = 0; i < part.size(); ++i)
    part[i] = sides[original_.empty() ? i : original_[i]];
  return part;
}

void compact_graph::spread(std::span<const std::uint8_t> sides,
                           std::span<std::uint8_t> whole) const {
  for (std::size_t i = 0; i < sides.size(); ++i)
    whole[original_.empty() ? i : original_[i]] = sides[i];
}

exact_sum exact_guarantee(const graph& input, std::span<const std::uint8_t> sides) {
  exact_sum half = exact_total(input).times(0.5);
  if (input.has_integer_weights() || (!sides.empty() && !(exact_cut(input, sides) < half)))
    return half;
  // A remainder is what a weight has beyond its scaled weight. Half the total counts half of it,
  // and a cut gets all or none, so the cut may fall short by half of its size.
  exact_weights::for_each_remainder(
      input, [&](std::size_t, long double rest) { half += -std::abs(rest) / 2; });
  return half;
}

}  // namespace kwise::detail
