// The constants here are empirical. They were chosen on generated lattices, random graphs and
// unions of planar graphs. Changing one changes the cut that an effort and a seed give.
#include "host/maxcut/plan.hpp"

#include "host/maxcut/tabu.hpp"

namespace kwise::detail {
namespace {

/// A graph is narrow if no level of a breadth-first search has over a twentieth of the vertices.
constexpr std::size_t narrow_ratio = 20;
/// Four degrees of heat double a temperature, so this heat marks about four times the usual load.
constexpr unsigned least_hub_heat = 8;

/// A pass takes about this many cycles for each arc, if the weights differ in size.
constexpr std::uint64_t cycles_per_arc = 5;
/// A vertex costs a pass as much as this many arcs. With weights of 1 and -1 it costs as one.
constexpr std::uint64_t arcs_per_weighted_vertex = 5;
/// One thread anneals about this many arcs in a second.
constexpr std::uint64_t arcs_per_second = 600'000'000;
/// Small graphs are solved long before a second is over, in this many passes for each vertex.
constexpr std::uint64_t default_passes_per_vertex = 64;
/// Constraints make even a knapsack of 20 items hard, so a search that uses tabu runs gets at least
/// an eighth of a second.
constexpr std::uint64_t least_default_arcs_with_tabu = arcs_per_second / 8;
/// A huge graph gets this effort although it takes longer, since it needs some passes to cool.
constexpr std::uint64_t least_default_effort = 16;

/// A temperature needs new tables, which cost some passes, so it lasts for this many.
constexpr std::uint64_t passes_per_level = 128;
/// With fewer temperatures a short run would cool in jumps, and more are too alike to matter.
constexpr std::uint64_t fewest_levels = 12;
constexpr std::uint64_t most_levels = 128;
/// More selections leave the replicas all alike too early, and fewer waste passes on poor ones.
constexpr std::uint64_t selections = 128;
/// An upkeep is a selection or a change of temperature. It costs about this many passes.
constexpr std::uint64_t passes_per_upkeep = 8;
/// Selections are at least this far apart, so that they take at most a quarter of the time.
constexpr std::uint64_t least_selection_period = 3 * passes_per_upkeep;
/// On the graphs that get tabu runs, an upkeep costs no more than this many arcs of a pass.
constexpr std::uint64_t most_upkeep_arcs = 1U << 16;

/// With fewer passes, a second population costs more than it finds.
constexpr std::uint64_t passes_for_two = 256;
/// With more arcs, threads share a pass well, and need no second population.
constexpr std::uint64_t arcs_to_share = 1U << 21;
/// This limits the populations and the tabu runs, each of which adds a cut to be recombined.
constexpr std::uint64_t most_runs = 256;
/// The count of runs and the length of each both grow as the square root of the work. Each of n
/// populations of a narrow graph gets n times this many passes.
constexpr std::uint64_t narrow_passes_per_run = 200;
/// Each of n populations gets n passes per vertex if there are hubs, and a sixth of that if not.
constexpr std::uint64_t even_run_shortening = 6;
/// Each of n tabu runs gets n times this many flips for each vertex.
constexpr std::uint64_t tabu_flips_per_vertex = 256;
/// Tabu search is of use only if it makes one flip for each vertex in the time of this many passes.
constexpr std::uint64_t most_passes_per_tabu_round = 16;

/// Recombining a replica costs some passes, and so takes about a third of the time at this rate.
constexpr std::uint64_t passes_per_recombined = 16;
/// After this many generations the winners are all alike.
constexpr unsigned winner_generations = 2;
/// Breeding a winner once costs about as much as recombining this many replicas.
constexpr std::uint64_t recombined_per_breeding = 4;
/// A child is several times smaller than its graph, and is solved in a sixteenth of the passes. A
/// tiny one needs only a few passes for each vertex.
constexpr std::uint64_t child_pass_ratio = 16;
constexpr std::uint64_t child_passes_per_vertex = 2;
constexpr std::uint64_t fewest_child_passes = 16;
constexpr std::uint64_t most_child_passes = 1024;
/// A child recombines an eighth as many replicas. That ends the recursion: 64 become 8, and then 1.
constexpr unsigned child_recombined_ratio = 8;

bool is_narrow(const anneal_graph& graph) {
  std::vector<bool> seen(graph.vertices());
  std::vector<std::uint32_t> level;
  std::vector<std::uint32_t> next;
  for (std::uint32_t root = 0; root < graph.vertices(); ++root) {
    if (seen[root]) continue;
    seen[root] = true;
    for (level.assign(1, root); !level.empty(); level.swap(next)) {
      next.clear();
      for (const std::uint32_t vertex : level) {
        for (const arc& edge : graph.arcs_of(vertex)) {
          if (!seen[edge.to]) next.push_back(edge.to);
          seen[edge.to] = true;
        }
        if (narrow_ratio * next.size() > graph.vertices()) return false;
      }
    }
  }
  return true;
}

/// Rounds to an even number of runs, which two threads share evenly.
std::uint64_t even_run_count(std::uint64_t wanted) {
  return std::clamp<std::uint64_t>(wanted / 2 * 2, 2, most_runs);
}

std::uint64_t count_tabu_runs(std::uint64_t passes, const anneal_graph& graph) {
  if (passes == 0) return 0;
  const std::uint64_t flips = passes * tabu_flips_per_pass(graph, graph.arcs.size() / 2);
  return even_run_count(square_root(flips / graph.vertices() / tabu_flips_per_vertex));
}

std::uint64_t count_populations(std::uint64_t passes, const anneal_graph& graph,
                                graph_shape shape) {
  const std::uint64_t shortening = shape == graph_shape::even ? even_run_shortening : 1;
  const std::uint64_t wanted =
      square_root(shape == graph_shape::narrow ? passes / narrow_passes_per_run
                                               : shortening * passes / graph.vertices());
  if (passes < passes_for_two || (wanted < 2 && graph.arcs.size() > arcs_to_share)) return 1;
  return even_run_count(wanted);
}

}  // namespace

std::uint64_t square_root(uint128 x) {
  const unsigned highest_bit = high_word(x) != 0 ? 63 : bit_width(low_word(x)) / 2;
  std::uint64_t root = 0;
  for (std::uint64_t bit = std::uint64_t{1} << highest_bit; bit != 0; bit >>= 1)
    root |= uint128{root | bit} * (root | bit) <= x ? bit : 0;
  return root;
}

bool has_hubs(const anneal_graph& graph) { return std::ranges::max(graph.heats) >= least_hub_heat; }

graph_shape shape_of(const anneal_graph& graph) {
  if (is_narrow(graph)) return graph_shape::narrow;
  return has_hubs(graph) ? graph_shape::with_hubs : graph_shape::even;
}

std::uint64_t tabu_flips_per_pass(const anneal_graph& graph, std::uint64_t edges) {
  const std::uint64_t pass_cycles =
      cycles_per_arc * (graph.arcs.size() + arcs_per_weighted_vertex * graph.vertices());
  return divide_up(pass_cycles, tabu_search::flip_cycles(graph.vertices(), 2 * edges));
}

bool suits_tabu(const anneal_graph& graph) {
  return most_passes_per_tabu_round * tabu_flips_per_pass(graph, graph.arcs.size() / 2) >=
         graph.vertices();
}

std::uint64_t default_effort(const anneal_graph& graph, bool uses_tabu) {
  const std::uint64_t arcs_per_vertex = graph.has_unit_weights() ? 1 : arcs_per_weighted_vertex;
  const std::uint64_t pass_arcs = graph.arcs.size() + arcs_per_vertex * graph.vertices();
  const std::uint64_t passes = std::clamp<std::uint64_t>(
      default_passes_per_vertex * graph.vertices(),
      uses_tabu ? least_default_arcs_with_tabu / pass_arcs : 0, arcs_per_second / pass_arcs);
  return std::max(passes / passes_per_effort, least_default_effort);
}

// Good cuts of a narrow graph differ in many separate regions, and recombination takes the best of
// each region. That needs many replicas, all unlike, so a narrow graph gets no selection.
//
// Good cuts of other graphs differ in one giant region, so it pays to copy good replicas over bad
// ones while they cool. That leaves a population all alike, perhaps near a poor local optimum, so
// more effort buys both longer runs and more of them. Hubs move slowly, and need the longest runs.
search_plan plan_search(std::uint64_t effort, const anneal_graph& graph, graph_shape shape,
                        bool uses_tabu) {
  const std::uint64_t all_tabu_passes = uses_tabu ? effort / 2 * passes_per_effort : 0;
  const std::uint64_t all_annealing_passes = effort * passes_per_effort - all_tabu_passes;
  const std::uint64_t tabu_runs = count_tabu_runs(all_tabu_passes, graph);
  const std::uint64_t populations = count_populations(all_annealing_passes, graph, shape);
  const std::uint64_t passes = all_annealing_passes / populations;
  return {
      .populations = populations,
      .passes = passes,
      .selects = shape != graph_shape::narrow,
      .recombined = static_cast<unsigned>(
          std::clamp<std::uint64_t>(passes / passes_per_recombined, 1, replicas)),
      .generations = winner_generations,
      .child_passes = std::clamp(passes / child_pass_ratio, fewest_child_passes, most_child_passes),
      .upkeep_passes = uses_tabu ? std::min(passes_per_upkeep, most_upkeep_arcs / graph.arcs.size())
                                 : passes_per_upkeep,
      .tabu_runs = tabu_runs,
      .tabu_passes = tabu_runs != 0 ? all_tabu_passes / tabu_runs : 0};
}

search_plan search_plan::for_child(std::uint64_t vertices) const {
  const std::uint64_t length =
      std::clamp(child_passes_per_vertex * vertices, fewest_child_passes, child_passes);
  return {.populations = 1,
          .passes = length,
          .selects = selects,
          .recombined = std::max(recombined / child_recombined_ratio, 1U),
          .generations = 0,
          .child_passes = std::max(child_passes / 2, fewest_child_passes),
          .upkeep_passes = 0,
          .tabu_runs = tabu_runs != 0 ? 1U : 0U,
          .tabu_passes = length};
}

std::uint64_t search_plan::levels() const {
  return std::clamp(passes / passes_per_level, std::min(passes, fewest_levels), most_levels);
}

std::uint64_t search_plan::selection_period() const {
  return selects ? std::max(passes / selections, least_selection_period) : passes;
}

double search_plan::annealing_work() const {
  const std::uint64_t upkeeps = levels() + passes / selection_period();
  return static_cast<double>(populations * (passes + upkeep_passes * upkeeps) +
                             tabu_runs * tabu_passes);
}

// Building a child is taken to cost as much as the longest annealing of one.
double search_plan::recombining_work() const {
  const std::uint64_t breedings = (populations + tabu_runs) * generations;
  return static_cast<double>((populations * recombined + recombined_per_breeding * breedings) *
                             (child_passes + most_child_passes));
}

}  // namespace kwise::detail
