#include "host/maxcut/reduction.hpp"

#include "host/maxcut/adjacency.hpp"

namespace kwise::detail {
namespace {

/// A copy of a larger graph would cost more memory than the rest of the search.
constexpr std::size_t most_reduced_edges = 1U << 22;
/// Removing a vertex of degree 3 halves weights, so all weights are first multiplied by this.
constexpr std::int64_t halving_factor = 4;
/// A round visits every edge. Rounds end when one removes less than a vertex for this many edges.
constexpr std::size_t edges_per_removal = 128;
/// Weights of 1 and -1 anneal faster than the mixed weights that a reduction makes of them. Such a
/// graph is reduced only if its core has at most this percentage of its vertices.
constexpr std::size_t most_core_percent_of_unit_weights = 85;

struct neighbourhood {
  std::uint64_t load = 0;
  std::uint64_t heaviest = 0;
  std::uint32_t degree = 0;

  /// Returns whether one edge weighs as much as all the others. That holds up to degree 2.
  bool is_dominated() const { return 2 * heaviest >= load; }
  /// The triangle that replaces a vertex of degree 3 has integer weights only if its load is even.
  bool is_removable() const {
    return degree != 0 && (is_dominated() || (degree == 3 && load % 2 == 0));
  }
};

std::int64_t sign_of(std::int64_t weight) { return weight < 0 ? -1 : 1; }

}  // namespace

reduction::reduction(edge_view whole, const cancellation_poll& poll_cancellation) : whole_(whole) {
  if (whole.size() > most_reduced_edges) return;
  std::uint64_t magnitude = 0;
  for (const std::int64_t weight : whole.weights) magnitude += magnitude_of(weight);
  const bool has_unit_weights = magnitude == whole.size();
  core_ = {whole.vertices,
           {whole.ends, whole.ends + whole.arcs()},
           {whole.weights.begin(), whole.weights.end()}};
  if (magnitude < magnitude_limit / halving_factor) {
    for (std::int64_t& weight : core_.weights) weight *= halving_factor;
  }
  std::size_t removed = 0;
  std::size_t in_round = 0;
  do {
    poll_cancellation();
    in_round = remove_round();
    removed += in_round;
  } while (in_round != 0 && in_round * edges_per_removal >= core_.weights.size());
  renumber_core();
  const std::size_t left = original_.size();
  if (has_unit_weights && 100 * left > most_core_percent_of_unit_weights * (left + removed))
    rounds_.clear();
  if (rounds_.empty()) core_ = {};
}

// No two vertices that one round removes are neighbours, so each star can be replaced on its own.
std::size_t reduction::remove_round() {
  const edge_view edges = core_.view();
  std::vector<neighbourhood> around(edges.vertices);
  for (std::size_t i = 0; i < edges.arcs(); ++i) {
    neighbourhood& own = around[edges.from(i)];
    const std::uint64_t size = magnitude_of(edges.arc_weight(i));
    own = {own.load + size, std::max(own.heaviest, size), own.degree + 1};
  }
  std::vector<std::uint8_t> is_removed(edges.vertices);
  std::ranges::transform(around, is_removed.begin(), &neighbourhood::is_removable);
  // A vertex stays if a lower neighbour is removed.
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    std::uint8_t& high = is_removed[edges.high(edge)];
    high = high > is_removed[edges.low(edge)] ? 1 : 0;
  }
  if (std::ranges::find(is_removed, 1) == is_removed.end()) return 0;

  // The edges of removed vertices move into stars, and leave a weight of 0 for `merge` to drop.
  adjacency_builder<spoke> stars(edges.vertices);
  for (std::size_t vertex = 0; vertex < edges.vertices; ++vertex)
    stars.count(vertex, is_removed[vertex] * std::uint64_t{around[vertex].degree});
  stars.allocate();
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    const std::uint32_t low = edges.low(edge);
    const std::uint32_t high = edges.high(edge);
    if ((is_removed[low] | is_removed[high]) == 0) continue;
    const std::uint32_t centre = is_removed[low] != 0 ? low : high;
    stars.add(centre, {centre, low ^ high ^ centre, std::exchange(core_.weights[edge], 0)});
  }
  std::size_t removed = 0;
  for (std::span<spoke> rest = rounds_.emplace_back(stars.finish().entries); !rest.empty();
       ++removed) {
    const std::size_t degree = around[rest[0].centre].degree;
    replace_star(rest.first(degree));
    rest = rest.subspan(degree);
  }
  core_.merge();
  return removed;
}

// If one edge weighs as much as all the others, the centre does best to satisfy that edge: to cut
// it if it is positive, and to leave it uncut if it is negative. The centre then moves with that
// neighbour, which takes over its other edges, negated if the two are on opposite sides.
//
// Otherwise the star has three edges. Suppose that they are positive, with a sum of s. If the three
// neighbours are on one side, the centre cuts s. If the neighbour on an edge of weight w is alone,
// the centre cuts s - w. A triangle gives that same loss of w if the edge opposite each neighbour
// weighs -(s / 2 - w). A negative spoke acts as a positive one to a flipped neighbour.
void reduction::replace_star(std::span<spoke> star) {
  const auto size_of = [](const spoke& edge) { return std::abs(edge.weight); };
  std::swap(star[0], *std::ranges::max_element(star, {}, size_of));
  std::int64_t load = 0;
  for (const spoke& edge : star) load += size_of(edge);
  if (2 * size_of(star[0]) >= load) {
    for (const spoke& edge : star.subspan(1))
      core_.add(star[0].to, edge.to, -sign_of(star[0].weight) * edge.weight);
    return;
  }
  for (std::size_t opposite = 0; opposite < 3; ++opposite) {
    const spoke& a = star[(opposite + 1) % 3];
    const spoke& b = star[(opposite + 2) % 3];
    core_.add(a.to, b.to,
              -sign_of(a.weight) * sign_of(b.weight) * (load / 2 - size_of(star[opposite])));
  }
}

// Numbers the vertices that still have edges from 0, in their order.
void reduction::renumber_core() {
  std::vector<std::uint32_t> place(core_.vertices);
  for (const std::uint32_t vertex : core_.ends) place[vertex] = 1;
  for (std::uint32_t vertex = 0; vertex < place.size(); ++vertex) {
    if (std::exchange(place[vertex], static_cast<std::uint32_t>(original_.size())) != 0)
      original_.push_back(vertex);
  }
  for (std::uint32_t& vertex : core_.ends) vertex = place[vertex];
  core_.vertices = original_.size();
}

side_list reduction::restrict(std::span<const std::uint8_t> sides) const {
  if (rounds_.empty()) return {sides.begin(), sides.end()};
  side_list part;
  for (const std::uint32_t vertex : original_) part.push_back(sides[vertex]);
  return part;
}

side_list reduction::lift(side_list sides) const {
  if (rounds_.empty()) return sides;
  side_list all(whole_.vertices);
  for (std::size_t i = 0; i < original_.size(); ++i) all[original_[i]] = sides[i];
  // The neighbours of a star are in the core or were removed later, so the rounds are undone from
  // the last to the first.
  for (auto round = rounds_.rbegin(); round != rounds_.rend(); ++round) {
    for (auto edge = round->begin(); edge != round->end();) {
      const std::uint32_t centre = edge->centre;
      std::int64_t gain_on_side_1 = 0;
      for (; edge != round->end() && edge->centre == centre; ++edge)
        gain_on_side_1 += (1 - 2 * all[edge->to]) * edge->weight;
      all[centre] = gain_on_side_1 > 0 ? 1 : 0;
    }
  }
  return all;
}

}  // namespace kwise::detail
