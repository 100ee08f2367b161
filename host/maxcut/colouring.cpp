#include "host/maxcut/colouring.hpp"

#include <numeric>

#include "kernels/runtime/huge_pages.hpp"

namespace kwise::detail {
namespace {

/// From the last vertex down, each takes the lowest colour that no later neighbour has.
std::vector<std::uint32_t> greedy_colours(edge_view input) {
  std::vector<std::uint32_t> colours(input.vertices);
  std::vector<std::uint64_t> barred_for(2, input.vertices);
  for (std::size_t edge = input.size(); edge != 0;) {
    const std::uint32_t vertex = input.low(edge - 1);
    for (; edge != 0 && input.low(edge - 1) == vertex; --edge)
      barred_for[colours[input.high(edge - 1)]] = vertex;
    while (barred_for[colours[vertex]] == vertex) ++colours[vertex];
    if (colours[vertex] + 1 == barred_for.size()) barred_for.push_back(input.vertices);
  }
  return colours;
}

/// How weights become the annealer's: divided by what they have in common, then shifted to fit its
/// lanes.
struct weight_scale {
  std::int64_t divisor;
  unsigned shift = 0;

  explicit weight_scale(edge_view input) : divisor(common_divisor(input)) {
    const auto weights = input.weights;
    std::uint64_t total = 0;
    for (const std::int64_t weight : weights) total += magnitude_of(weight);
    if (total / magnitude_of(divisor) < max_load) return;
    std::vector<std::uint64_t> loads(input.vertices);
    for (std::size_t edge = 0; edge < weights.size(); ++edge) {
      loads[input.low(edge)] += magnitude_of(weights[edge]);
      loads[input.high(edge)] += magnitude_of(weights[edge]);
    }
    shift = bit_width(std::ranges::max(loads) / magnitude_of(divisor) / max_load);
  }
};

/// A vertex's neighbours settle to suit it, and then hold it with a force that grows with all its
/// weights. So a hub moves only while it is that much hotter than a usual vertex. A little
/// more than that measured best.
std::vector<std::uint8_t> heats_of(const anneal_graph& graph) {
  constexpr std::uint64_t hub_tenths = 46;  // of a quarter; 40 would be in proportion
  std::vector<std::uint32_t> loads(graph.vertices());
  for (std::size_t vertex = 0; vertex < loads.size(); ++vertex) {
    for (const arc& edge : graph.arcs_of(vertex))
      loads[vertex] += static_cast<std::uint32_t>(std::abs(edge.weight));
  }
  const std::uint64_t usual = quantile(loads.size(), 75, [&](std::size_t i) { return loads[i]; });
  std::vector<std::uint8_t> heats(loads.size());
  for (std::size_t vertex = 0; vertex < loads.size(); ++vertex) {
    unsigned heat = 0;
    while (usual * anneal_temperature::quarters(heat + 1) <= hub_tenths * loads[vertex] / 10)
      ++heat;
    heats[vertex] = static_cast<std::uint8_t>(heat + std::min(heat / 10, 2U));
  }
  return heats;
}

}  // namespace

coloured_graph::coloured_graph(edge_view input, const std::function<void()>& look_up) {
  std::vector<std::uint32_t> degrees(input.vertices);
  for (const std::uint32_t vertex : std::span(input.ends, 2 * input.size())) ++degrees[vertex];
  std::vector<std::uint32_t> place = greedy_colours(input);
  for (std::uint32_t vertex = 0; vertex < input.vertices; ++vertex) {
    if (degrees[vertex] != 0) original.push_back(vertex);
  }
  look_up();
  // Equal degrees side by side make the length of the annealer's inner loop predictable.
  const auto order = [&](std::uint32_t vertex) {
    return std::uint64_t{place[vertex]} << 32 | degrees[vertex];
  };
  std::stable_sort(original.begin(), original.end(),
                   [&](std::uint32_t a, std::uint32_t b) { return order(a) < order(b); });
  offsets.assign(original.size() + 1, 0);
  for (std::uint32_t i = 0; i < original.size(); ++i) {
    if (i + 1 == original.size() || place[original[i + 1]] != place[original[i]])
      class_ends.push_back(i + 1);
    offsets[i + 1] = offsets[i] + degrees[original[i]];
    place[original[i]] = i;
  }

  const weight_scale scale(input);
  reserve_large(arcs, 2 * input.size()).resize(2 * input.size());
  // Arcs to lower vertices fill a vertex's room from its start, and the others from its end.
  std::vector<std::uint32_t> lower(original.size());
  for (std::size_t edge = 0; edge < input.size(); ++edge) {
    if (edge % (1U << 18) == 0) look_up();
    const auto [from, to] = std::minmax(place[input.low(edge)], place[input.high(edge)]);
    const std::int64_t exact =
        scale.divisor == 1 ? input.weights[edge] : input.weights[edge] / scale.divisor;
    const auto size = static_cast<std::int32_t>(magnitude_of(exact) >> scale.shift);
    const std::int32_t weight = exact < 0 ? -size : size;
    arcs[offsets[to] + lower[to]++] = {from, weight};
    arcs[offsets[from] + --degrees[original[from]]] = {to, weight};
  }
  heats = heats_of(*this);
  noise = exponential_noise();
}

}  // namespace kwise::detail
