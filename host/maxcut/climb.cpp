#include "host/maxcut/climb.hpp"

#include <queue>

#include "host/maxcut/adjacency.hpp"

namespace kwise::detail {
namespace {

/// Most climbs end within a few passes. One that needs more than this has chains of flips, and is
/// worth the adjacency lists that `follow_flips` builds.
constexpr unsigned most_climbing_passes = 40;
/// A visit is too short for a look at the clock, so `follow_flips` asks only this often.
constexpr std::size_t visits_per_poll = 1U << 15;
/// Each pass takes half of the flips that gain nothing, and a few let those open up further ones.
constexpr unsigned tie_passes = 8;

/// The gain of a flip. With decimal weights it also bounds its own rounding error, because a flip
/// that only seems to gain could make a climb go round in circles.
template <class Weight>
struct flip_gain {
  /// This is twice the relative error of one addition with a significand of 64 bits.
  static constexpr long double relative_error = 0x1p-63L;

  void add(bool is_cut, Weight weight) {
    sum += is_cut ? -weight : weight;
    if constexpr (std::is_floating_point_v<Weight>) error += relative_error * std::abs(sum);
  }
  bool is_surely_positive() const { return sum > static_cast<Weight>(error); }

  Weight sum = 0;
  /// For integers this is a constant 0 that takes no memory.
  [[no_unique_address]] std::conditional_t<std::is_floating_point_v<Weight>, Weight,
                                           std::false_type>
      error{};
};

/// Makes one pass: flips each vertex in turn if wants(gain), and returns the number of flips.
/// `gains` must be all 0, and is left so.
///
/// A pass needs no adjacency lists. The edges are sorted by their lower ends, so those from a
/// vertex to higher neighbours come in a row. Its lower neighbours have had their turns, and each
/// has added its own edge to the vertex's entry of `gains`.
template <class Weight>
std::size_t offer_flips(edge_view edges, const auto& weight_of, std::span<std::uint8_t> sides,
                        std::vector<flip_gain<Weight>>& gains, const auto& wants) {
  std::size_t flips = 0;
  for (std::size_t vertex = 0, edge = 0; vertex < edges.vertices; ++vertex) {
    auto gain = std::exchange(gains[vertex], {});
    const std::size_t first = edge;
    for (; edge < edges.size() && edges.low(edge) == vertex; ++edge)
      gain.add(sides[vertex] != sides[edges.high(edge)], weight_of(edge));
    if (wants(gain)) {
      sides[vertex] ^= 1;
      ++flips;
    }
    for (std::size_t i = first; i < edge; ++i)
      gains[edges.high(i)].add(sides[vertex] != sides[edges.high(i)], weight_of(i));
  }
  return flips;
}

/// Returns the numbers of the arcs that leave each vertex.
adjacency_lists<std::size_t> arcs_by_vertex(edge_view edges) {
  adjacency_builder<std::size_t> lists(edges.vertices);
  for (std::size_t i = 0; i < edges.arcs(); ++i) lists.count(edges.from(i));
  lists.allocate();
  for (std::size_t i = 0; i < edges.arcs(); ++i) lists.add(edges.from(i), i);
  return lists.finish();
}

/// Finishes a climb in which each flip sets off another, where every flip would cost a whole pass.
/// A flip changes only the gains of the vertex's neighbours, so only those need another visit.
///
/// A round visits the waiting vertices by falling load, since light vertices follow heavy ones. A
/// lighter neighbour of a flip joins the current round, and a heavier one waits for the next.
template <class Weight>
bool follow_flips(edge_view edges, const auto& weight_of, std::span<std::uint8_t> sides,
                  const std::function<bool()>& must_stop) {
  const adjacency_lists<std::size_t> arcs = arcs_by_vertex(edges);
  std::vector<double> loads(edges.vertices);
  for (std::size_t i = 0; i < edges.arcs(); ++i)
    loads[edges.from(i)] += std::abs(static_cast<double>(weight_of(edge_view::edge_of(i))));

  using load_and_vertex = std::pair<double, std::uint32_t>;
  std::vector<load_and_vertex> next_round;
  for (std::uint32_t vertex = 0; vertex < edges.vertices; ++vertex)
    next_round.emplace_back(loads[vertex], vertex);
  std::vector<bool> is_waiting(edges.vertices, true);
  for (std::size_t visits = 0; !next_round.empty();) {
    std::priority_queue round(std::less<load_and_vertex>(), std::exchange(next_round, {}));
    while (!round.empty()) {
      if (visits++ % visits_per_poll == 0 && must_stop()) return false;
      const load_and_vertex visited = round.top();
      const std::uint32_t vertex = visited.second;
      round.pop();
      is_waiting[vertex] = false;
      flip_gain<Weight> gain;
      for (const std::size_t i : arcs.of(vertex))
        gain.add(sides[vertex] != sides[edges.to(i)], weight_of(edge_view::edge_of(i)));
      if (!gain.is_surely_positive()) continue;
      sides[vertex] ^= 1;
      for (const std::size_t i : arcs.of(vertex)) {
        const load_and_vertex neighbour(loads[edges.to(i)], edges.to(i));
        if (is_waiting[neighbour.second]) continue;
        is_waiting[neighbour.second] = true;
        neighbour < visited ? round.push(neighbour) : next_round.push_back(neighbour);
      }
    }
  }
  return true;
}

bool climb_by(edge_view edges, const auto& weight_of, std::span<std::uint8_t> sides,
              const std::function<bool()>& must_stop) {
  using weight = decltype(weight_of(0));
  const auto surely_gains = [](const flip_gain<weight>& gain) { return gain.is_surely_positive(); };
  std::vector<flip_gain<weight>> gains(edges.vertices);
  for (unsigned pass = 0; pass < most_climbing_passes; ++pass) {
    if (offer_flips(edges, weight_of, sides, gains, surely_gains) == 0) return true;
    if (must_stop()) return false;
  }
  gains = std::vector<flip_gain<weight>>();  // This frees memory for the adjacency lists.
  return follow_flips<weight>(edges, weight_of, sides, must_stop);
}

}  // namespace

bool climb(const graph& input, edge_view edges, std::span<std::uint8_t> sides,
           climb_weights weights, const std::function<bool()>& must_stop) {
  const auto scaled = [&](std::size_t edge) { return edges.weights[edge]; };
  const auto given = [&](std::size_t edge) { return input.weight(edge); };
  if (input.has_integer_weights()) return climb_by(edges, scaled, sides, must_stop);
  if (weights == climb_weights::scaled_first && !climb_by(edges, scaled, sides, must_stop))
    return false;
  return climb_by(edges, given, sides, must_stop);
}

void randomize_ties(edge_view edges, std::span<std::uint8_t> sides, std::uint64_t seed) {
  number_stream random(~seed);  // The search has used the stream of `seed` itself.
  const auto scaled = [&](std::size_t edge) { return edges.weights[edge]; };
  const auto wins_toss = [&](const auto& gain) { return gain.sum == 0 && random() % 2 == 0; };
  std::vector<flip_gain<std::int64_t>> gains(edges.vertices);
  for (unsigned pass = 0; pass < tie_passes; ++pass)
    offer_flips(edges, scaled, sides, gains, wins_toss);

  disjoint_sets components(edges.vertices);
  for (std::size_t edge = 0; edge < edges.size(); ++edge)
    components.join(edges.low(edge), edges.high(edge));
  const std::uint64_t salt = random();
  for (std::uint32_t vertex = 0; vertex < edges.vertices; ++vertex)
    sides[vertex] ^=
        static_cast<std::uint8_t>(number_stream(salt + components.root_of(vertex))() & 1);
}

}  // namespace kwise::detail
