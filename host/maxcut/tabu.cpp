// A run is a series of episodes. An episode starts from a cut called the base, kicks it by a few
// random flips, and makes tabu flips until they stop finding better cuts. The best local optimum
// that it met is its peak. The peak becomes the base if it is no worse than the base is now, or
// than the base was a fixed number of episodes ago. This rule, late acceptance, lets a run move
// downhill a little without a temperature that would have to suit the weights.
//
// The gain of every vertex is stored. A flip negates its own gain, and changes each neighbour's by
// twice the weight between them. A tabu vertex has a large penalty taken off its gain, so the best
// allowed flip is just the maximum of one array, which vectors find quickly.
#include "host/maxcut/tabu.hpp"

#include "host/maxcut/adjacency.hpp"
#include "kernels/anneal/cpu/gains.hpp"
#include "kernels/runtime/aligned.hpp"

namespace kwise::detail {
namespace {

/// The patience is the number of flips without progress that ends an episode. Runs take these in
/// turn. Short episodes suit many small constraints, as in a tour, and long ones a few large ones.
constexpr std::uint64_t patiences[] = {16, 256};
/// An episode begins with at most an eighth as many kicks, so that it has time to repair them.
constexpr std::uint64_t patience_per_kick = 8;
/// No one tenure suits all problems, so each episode draws its own from this range of flips.
constexpr std::uint64_t least_tenure = 2;
constexpr std::uint64_t most_tenure = 32;
/// A longer memory of past bases makes a run settle later. A run therefore remembers one base for
/// this many episodes per vertex that it can expect, and at most 8 MiB of them.
constexpr std::uint64_t episodes_per_remembered_base = 4;
constexpr std::uint64_t most_remembered_bases = 1U << 20;
/// A run asks whether to stop after this many cycles, which is about a millisecond.
constexpr std::uint64_t cycles_per_poll = 1U << 21;

/// If over an eighth of the weight matrix is filled, adding a whole row of it with vectors is
/// faster than following an adjacency list.
bool is_dense(std::uint64_t vertices, std::uint64_t arcs) { return 8 * arcs > vertices * vertices; }

/// What decides how many bits a gain needs.
struct gain_range {
  explicit gain_range(edge_view edges) : divisor(common_divisor(edges)) {
    std::vector<std::uint64_t> loads = loads_of(edges);
    const auto heaviest = std::ranges::max_element(loads);
    pinned = static_cast<std::uint32_t>(heaviest - loads.begin());
    *heaviest = 0;
    greatest_gain = std::ranges::max(loads) / magnitude_of(divisor);
  }

  std::int64_t divisor;  ///< of all weights
  /// Swapping the two sides changes no cut, so one vertex need never flip, and needs no gain. The
  /// one with the greatest load is chosen. In a QUBO it carries all the linear terms.
  std::uint32_t pinned;
  std::uint64_t greatest_gain;  ///< of the other vertices, after the division
};

/// Draws a number from `low` to about `high`, so that each doubling is as likely as the next.
std::uint64_t draw_log_uniform(number_stream& random, std::uint64_t low, std::uint64_t high) {
  const std::uint64_t size =
      low << random() % bit_width(std::max(high / low, std::uint64_t{2}) - 1);
  return size + random() % (size + 1);
}

/// This is taken off the gain of a tabu vertex. True gains are below half of it in size, so a tabu
/// vertex ranks below every other, and its gain does not overflow.
template <class Gain>
constexpr Gain tabu_penalty = Gain{1} << (std::numeric_limits<Gain>::digits - 1);

template <class Gain>
hwy::AlignedFreeUniquePtr<Gain[]> aligned_zeros(std::size_t count) {
  hwy::AlignedFreeUniquePtr<Gain[]> zeros = simd::allocate_aligned<Gain>(count);
  std::fill_n(zeros.get(), count, 0);
  return zeros;
}

/// The graph as a flip needs it, which all runs share. It holds twice each weight: in a matrix if
/// it is dense, and in adjacency lists if not. Arcs to the pinned vertex are left out.
template <class Gain>
struct tabu_graph {
  struct neighbour {
    std::uint32_t vertex;
    Gain twice_weight;
  };

  tabu_graph(edge_view input, const gain_range& range)
      : edges(input),
        vertices(static_cast<std::uint32_t>(input.vertices)),
        padded(static_cast<std::uint32_t>(divide_up(vertices, simd::gain_padding)) *
               simd::gain_padding),
        pinned(range.pinned),
        divisor(range.divisor << bit_width(range.greatest_gain / (tabu_penalty<Gain> / 2))) {
    adjacency_builder<neighbour> lists(vertices);
    if (is_dense(vertices, edges.arcs())) {
      matrix = aligned_zeros<Gain>(std::size_t{vertices} * padded);
      for_each_arc([&](std::size_t i) {
        matrix[std::size_t{edges.from(i)} * padded + edges.to(i)] = 2 * arc_weight(i);
      });
    } else {
      for_each_arc([&](std::size_t i) { lists.count(edges.from(i)); });
      lists.allocate();
      for_each_arc([&](std::size_t i) {
        lists.add(edges.from(i), {edges.to(i), 2 * arc_weight(i)});
      });
    }
    neighbours = lists.finish();
  }

  void for_each_arc(const auto& visit) const {
    for (std::size_t i = 0; i < edges.arcs(); ++i) {
      if (edges.to(i) != pinned) visit(i);
    }
  }
  Gain arc_weight(std::size_t i) const { return static_cast<Gain>(edges.arc_weight(i) / divisor); }
  /// Returns null if the graph is sparse.
  const Gain* matrix_row(std::uint32_t vertex) const {
    return matrix ? &matrix[std::size_t{vertex} * padded] : nullptr;
  }

  edge_view edges;
  std::uint32_t vertices;
  std::uint32_t padded;  ///< the vertices, rounded up to whole vectors
  std::uint32_t pinned;
  std::int64_t divisor;  ///< rounds the weights only if gains would otherwise be too large
  hwy::AlignedFreeUniquePtr<Gain[]> matrix;
  adjacency_lists<neighbour> neighbours;
};

/// A cut with the gain of each vertex. A side is 0 or -1, so that it can serve as a mask.
template <class Gain>
struct cut_with_gains {
  explicit cut_with_gains(std::uint32_t padded)
      : words(aligned_zeros<Gain>(2 * std::size_t{padded})), size(padded) {}

  Gain* gains() const { return words.get(); }
  Gain* sides() const { return words.get() + size; }
  void assign(const cut_with_gains& other) {
    std::copy_n(other.words.get(), 2 * size, words.get());
    weight = other.weight;
  }

  hwy::AlignedFreeUniquePtr<Gain[]> words;
  std::size_t size;
  std::int64_t weight = 0;  ///< less the weight of the run's start
};

/// This is below the weight of every cut.
constexpr std::int64_t no_cut = std::numeric_limits<std::int64_t>::min();

template <class Gain>
class tabu_run {
public:
  tabu_run(const tabu_graph<Gain>& graph, std::span<const std::uint8_t> start, std::uint64_t seed)
      : graph_(graph),
        random_(seed),
        now_(graph.padded),
        peak_(graph.padded),
        base_(graph.padded),
        best_(graph.padded) {
    Gain* const gains = now_.gains();
    Gain* const sides = now_.sides();
    for (std::uint32_t v = 0; v < graph.vertices; ++v)
      sides[v] = -static_cast<Gain>(start.empty() ? random_() & 1 : start[v]);
    for (std::size_t i = 0; i < graph.edges.arcs(); ++i) {
      const std::uint32_t v = graph.edges.from(i);
      if (v == graph.pinned) continue;
      gains[v] += sides[v] == sides[graph.edges.to(i)] ? graph.arc_weight(i) : -graph.arc_weight(i);
    }
    gains[graph.pinned] = never_flipped;
    std::fill(gains + graph.vertices, gains + graph.padded, never_flipped);
    base_.assign(now_);
    best_.assign(now_);
  }

  /// Runs one episode, and returns the weight of the base after it.
  std::int64_t episode(std::uint64_t patience, std::int64_t earlier_base, bool kicks) {
    now_.assign(base_);
    flipped_.clear();
    first_tabu_ = 0;
    // At most half of the vertices are tabu, so that some flip is always allowed.
    tenure_ = std::min<std::uint64_t>(draw_log_uniform(random_, least_tenure, most_tenure),
                                      (graph_.vertices - 1) / 2);
    if (kicks) kick(draw_log_uniform(random_, 1, patience / patience_per_kick));
    find_peak(patience);
    if (peak_.weight > best_.weight) best_.assign(peak_);
    if (peak_.weight != no_cut && peak_.weight >= std::min(earlier_base, base_.weight))
      std::swap(base_, peak_);
    return base_.weight;
  }

  std::uint64_t flips() const { return flips_; }

  side_list best_sides() const {
    side_list sides(graph_.vertices);
    for (std::uint32_t v = 0; v < graph_.vertices; ++v) sides[v] = best_.sides()[v] & 1;
    return sides;
  }

private:
  static constexpr Gain penalty = tabu_penalty<Gain>;
  /// The pinned vertex and the padding have this gain, which is below even a tabu vertex's.
  static constexpr Gain never_flipped = -2 * (penalty - 1);

  std::uint32_t random_vertex() {
    return static_cast<std::uint32_t>((random_() >> 32) * graph_.vertices >> 32);
  }

  void kick(std::uint64_t tries) {
    for (; tries != 0; --tries) {
      const std::uint32_t v = random_vertex();
      const bool is_allowed = now_.gains()[v] > -penalty / 2;
      if (is_allowed) flip(v);
    }
  }

  /// Makes the best allowed flip again and again. Saving a cut is slow, so a cut above the peak is
  /// saved only when the next flip would not raise it further.
  void find_peak(std::uint64_t patience) {
    std::uint32_t next =
        simd::add_and_find_best(now_.gains(), graph_.padded, nullptr, nullptr, 0, random_vertex());
    peak_.weight = no_cut;
    for (std::uint64_t idle = 0; idle < patience; ++idle) {
      if (now_.weight > peak_.weight) {
        if (now_.gains()[next] <= 0) save_peak();
        idle = 0;
      }
      next = flip(next);
    }
  }

  /// A saved cut has its true gains, because no vertex is tabu when an episode starts from it.
  void save_peak() {
    peak_.assign(now_);
    for (const std::uint32_t v : std::span(flipped_).subspan(first_tabu_))
      peak_.gains()[v] += penalty;
  }

  /// Flips a vertex, makes it tabu, and returns the best vertex to flip next. Ties go to the first
  /// after a random vertex.
  std::uint32_t flip(std::uint32_t v) {
    ++flips_;
    Gain* const gains = now_.gains();
    Gain* const sides = now_.sides();
    now_.weight += gains[v];
    gains[v] = -gains[v] - penalty;
    const Gain side = sides[v] = ~sides[v];
    flipped_.push_back(v);
    if (flipped_.size() - first_tabu_ > tenure_) gains[flipped_[first_tabu_++]] += penalty;
    for (const auto& other : graph_.neighbours.of(v)) {
      // (x ^ mask) - mask is x for a mask of 0, and -x for a mask of -1.
      const Gain is_cut = sides[other.vertex] ^ side;
      gains[other.vertex] += (other.twice_weight ^ is_cut) - is_cut;
    }
    return simd::add_and_find_best(gains, graph_.padded, graph_.matrix_row(v), sides, side,
                                   random_vertex());
  }

  const tabu_graph<Gain>& graph_;
  number_stream random_;
  cut_with_gains<Gain> now_;
  cut_with_gains<Gain> peak_;
  cut_with_gains<Gain> base_;
  cut_with_gains<Gain> best_;           // of the whole run
  std::vector<std::uint32_t> flipped_;  // the flips of this episode, in order
  std::size_t first_tabu_ = 0;          // the entries of `flipped_` from here on are tabu
  std::uint64_t tenure_ = 0;
  std::uint64_t flips_ = 0;
};

template <class Gain>
class typed_tabu_search final : public tabu_search {
public:
  typed_tabu_search(edge_view edges, const gain_range& range) : graph_(edges, range) {}

  side_list run(std::span<const std::uint8_t> start, std::uint64_t flips, std::uint64_t run_number,
                std::uint64_t seed, const std::function<bool()>& must_stop) const override {
    tabu_run<Gain> state(graph_, start, seed);
    const std::uint64_t patience = patiences[run_number % std::size(patiences)];
    const std::uint64_t episodes_per_vertex = flips / patience / graph_.vertices;
    std::vector<std::int64_t> earlier_bases(
        std::clamp<std::uint64_t>(episodes_per_vertex / episodes_per_remembered_base, 1,
                                  most_remembered_bases),
        no_cut);
    const std::uint64_t flips_per_poll =
        divide_up(cycles_per_poll, flip_cycles(graph_.vertices, graph_.edges.arcs()));
    for (std::uint64_t episode = 0, next_poll = 0; state.flips() < flips; ++episode) {
      if (state.flips() >= next_poll) {
        if (must_stop()) break;
        next_poll = state.flips() + flips_per_poll;
      }
      std::int64_t& earlier_base = earlier_bases[episode % earlier_bases.size()];
      earlier_base = state.episode(patience, earlier_base, episode != 0);
    }
    return state.best_sides();
  }

private:
  tabu_graph<Gain> graph_;
};

}  // namespace

// A vector holds twice as many gains of 32 bits, so those are used wherever they suffice.
std::unique_ptr<tabu_search> tabu_search::of(edge_view edges) {
  const gain_range range(edges);
  if (range.greatest_gain < tabu_penalty<std::int32_t> / 2)
    return std::make_unique<typed_tabu_search<std::int32_t>>(edges, range);
  return std::make_unique<typed_tabu_search<std::int64_t>>(edges, range);
}

// A flip scans all gains for the maximum. In a dense graph it adds a row of the matrix as it goes,
// and in a sparse one it first follows an adjacency list.
std::uint64_t tabu_search::flip_cycles(std::uint64_t vertices, std::uint64_t arcs) {
  constexpr std::uint64_t fixed_cycles = 150;
  constexpr std::uint64_t gains_added_per_cycle = 2;
  constexpr std::uint64_t gains_scanned_per_cycle = 6;
  constexpr std::uint64_t cycles_per_neighbour = 2;
  if (is_dense(vertices, arcs)) return fixed_cycles + vertices / gains_added_per_cycle;
  return fixed_cycles + vertices / gains_scanned_per_cycle + cycles_per_neighbour * arcs / vertices;
}

}  // namespace kwise::detail
