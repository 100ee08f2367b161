// The heuristic at the heart of a polish. It gathers a pool of good cuts, and merges them into one:
//
// 1. Populations of 64 cuts, the replicas, are annealed (kernels/anneal/backend.hpp). The best
//    replicas of each population are recombined into one cut, its winner, which joins the pool.
// 2. If the plan has tabu runs (tabu.hpp), each adds its best cut to the pool.
// 3. For a few generations, each cut of the pool is recombined with a few others.
// 4. The whole pool is recombined into one cut.
//
// To recombine cuts is to contract the edges on which they agree (contraction.hpp), and to solve
// the small graph that is left, the child, by a search of this same kind. The result is never worse
// than any of those cuts. This is Houdayer and Martin's genetic renormalization.
//
// Every piece of work derives its random numbers from the seed and its own index. The result
// therefore depends on neither the number of threads nor the back end.
#pragma once

#include "host/maxcut/colouring.hpp"
#include "host/maxcut/contraction.hpp"
#include "host/maxcut/cooling.hpp"
#include "host/maxcut/tabu.hpp"
#include "host/maxcut/watch.hpp"

namespace kwise::detail {

struct search_resources {
  const anneal_backend* population_backend;  ///< may be null until `cut_search::anneal_on`
  const anneal_backend& child_backend;       ///< must use only the calling thread
  unsigned threads;                          ///< for recombination and tabu runs
};

class cut_search {
public:
  /// The graph must have edges. `is_weighted` says that the caller's input has weights of several
  /// sizes. This graph cannot tell, because reduction and contraction add weights up.
  cut_search(
      edge_view edges, bool is_weighted, search_resources resources, search_watch& watch,
      const cancellation_poll& poll_cancellation = [] {});

  /// Sets the back end for the populations. It has no effect after the first run.
  void anneal_on(const anneal_backend& backend) { resources_.population_backend = &backend; }

  const coloured_graph& graph() const { return graph_; }

  /// Returns a cut that is at least as good as the start, which may be null. Unless the search is
  /// stopped, the result depends on the arguments alone.
  scored_cut run(const search_plan& plan, std::uint64_t seed, const scored_cut* start);

  /// Returns the time that the last run spent on annealing and tabu runs.
  double annealing_seconds() const { return annealing_seconds_; }

private:
  /// Calls `work` with each index below `count` on the search's threads, and heeds a stop
  /// meanwhile.
  void on_threads(std::uint64_t count, const std::function<void(std::uint64_t)>& work) const;
  void add_winners(std::vector<scored_cut>& pool, const search_plan& plan, std::uint64_t seed);
  void add_tabu_cuts(std::vector<scored_cut>& pool, const search_plan& plan, std::uint64_t seed,
                     const scored_cut* start);
  void anneal(const search_plan& plan, std::size_t populations);
  void quench(const search_plan& plan, std::uint64_t pass, bool are_passes_long);
  std::vector<scored_cut> best_replicas(std::span<const std::uint64_t> words, unsigned count) const;
  void breed(std::vector<scored_cut>& pool, const search_plan& plan, std::uint64_t seed) const;
  scored_cut recombine_all(std::vector<scored_cut> cuts, const search_plan& plan,
                           std::uint64_t seed) const;
  contraction contract(std::span<const scored_cut* const> candidates) const;
  scored_cut solve_child(const contraction& joined, const search_plan& plan,
                         std::uint64_t seed) const;

  edge_view edges_;
  search_resources resources_;
  search_watch& watch_;
  bool is_weighted_;
  std::vector<bool> slight_;
  coloured_graph graph_;
  cooling cooling_;
  std::unique_ptr<annealer> annealer_;
  std::unique_ptr<tabu_search> tabu_;
  bool is_child_ = false;  // The passes of a child do not count as progress.
  double annealing_seconds_ = 0;
};

}  // namespace kwise::detail
