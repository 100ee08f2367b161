#include "host/maxcut/colouring.hpp"

#include "host/maxcut/adjacency.hpp"
#include "host/maxcut/cooling.hpp"

namespace kwise::detail {
namespace {

/// Placing this many arcs takes some milliseconds, even if each misses the cache.
constexpr std::size_t arcs_per_poll = 1U << 19;

/// Greedy colouring: from the last vertex down, each takes the lowest colour that none of its
/// higher neighbours has. Its edges to those neighbours come in a row, so no lists are needed.
std::vector<std::uint32_t> greedy_colours(edge_view input) {
  std::vector<std::uint32_t> colours(input.vertices);
  // This holds, for each colour in use and for one more, the last vertex that could not take it.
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

/// Turns scaled weights into the annealer's, with which every load is below `max_load`. Dividing by
/// the common divisor loses nothing. Low bits are dropped only if that is not enough.
class weight_narrowing {
public:
  explicit weight_narrowing(edge_view input) : divisor_(common_divisor(input)) {
    std::uint64_t total = 0;
    for (const std::int64_t weight : input.weights) total += magnitude_of(weight);
    if (total / magnitude_of(divisor_) < max_load) return;
    shift_ = bit_width(std::ranges::max(loads_of(input)) / magnitude_of(divisor_) / max_load);
  }

  std::int32_t operator()(std::int64_t weight) const {
    const std::int64_t exact = divisor_ == 1 ? weight : weight / divisor_;
    const auto size = static_cast<std::int32_t>(magnitude_of(exact) >> shift_);
    return exact < 0 ? -size : size;
  }

private:
  std::int64_t divisor_;
  unsigned shift_ = 0;
};

/// Adds both arcs of every edge under the new numbers of its ends. The arcs to lower vertices are
/// added first, as `anneal_graph` requires. The others follow from the last edge to the first, and
/// results depend on that order, because `cooling` samples the arcs by their places.
void add_arcs(adjacency_builder<arc>& lists, edge_view input, std::span<const std::uint32_t> number,
              const cancellation_poll& poll_cancellation) {
  const weight_narrowing narrowed(input);
  for (std::size_t edge = 0; edge < input.size(); ++edge) {
    if (edge % arcs_per_poll == 0) poll_cancellation();
    const std::uint32_t a = number[input.low(edge)];
    const std::uint32_t b = number[input.high(edge)];
    lists.add(std::max(a, b), {std::min(a, b), narrowed(input.weights[edge])});
  }
  for (std::size_t edge = input.size(); edge-- != 0;) {
    if (edge % arcs_per_poll == arcs_per_poll - 1) poll_cancellation();
    const std::uint32_t a = number[input.low(edge)];
    const std::uint32_t b = number[input.high(edge)];
    lists.add(std::min(a, b), {std::max(a, b), narrowed(input.weights[edge])});
  }
}

}  // namespace

coloured_graph::coloured_graph(edge_view input, const cancellation_poll& poll_cancellation) {
  std::vector<std::uint32_t> degrees(input.vertices);
  for (std::size_t i = 0; i < input.arcs(); ++i) ++degrees[input.from(i)];
  std::vector<std::uint32_t> colours = greedy_colours(input);
  for (std::uint32_t vertex = 0; vertex < input.vertices; ++vertex) {
    if (degrees[vertex] != 0) original.push_back(vertex);
  }
  poll_cancellation();

  // Equal degrees side by side make the length of the annealer's inner loop predictable.
  const auto order = [&](std::uint32_t vertex) {
    return std::uint64_t{colours[vertex]} << 32 | degrees[vertex];
  };
  std::stable_sort(original.begin(), original.end(),
                   [&](std::uint32_t a, std::uint32_t b) { return order(a) < order(b); });

  // Each vertex's new number overwrites its colour, which saves an array and a cache miss.
  std::vector<std::uint32_t>& numbers = colours;
  adjacency_builder<arc> lists(original.size());
  for (std::uint32_t i = 0; i < original.size(); ++i) {
    if (i + 1 == original.size() || colours[original[i + 1]] != colours[original[i]])
      class_ends.push_back(i + 1);
    lists.count(i, degrees[original[i]]);
    numbers[original[i]] = i;
  }
  lists.allocate();
  add_arcs(lists, input, numbers, poll_cancellation);
  adjacency_lists<arc> built = lists.finish();
  offsets = std::move(built.offsets);
  arcs = std::move(built.entries);
  heats = heats_of(*this);
  noise = exponential_noise();
}

}  // namespace kwise::detail
