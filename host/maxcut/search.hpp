#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "host/maxcut/contraction.hpp"
#include "host/maxcut/schedule.hpp"
#include "host/maxcut/tabu.hpp"

namespace kwise::detail {

/// Tells the threads of a search when to stop. Only the thread that made it calls the callback.
class search_watch {
public:
  explicit search_watch(const progress_callback& on_progress) : on_progress_(on_progress) {}

  /// In seconds. Tests put a clock of their own here.
  static inline double (*now)() = [] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
  };

  double elapsed() const { return now() - start_; }
  /// Once true, it stays so.
  bool must_stop();
  bool has_stopped() const { return has_stopped_; }

  progress passes{};
  double deadline = std::numeric_limits<double>::infinity();

private:
  const progress_callback& on_progress_;
  double start_ = now();
  std::thread::id owner_ = std::this_thread::get_id();
  std::atomic<bool> has_stopped_ = false;
};

struct search_places {
  const anneal_backend* of_populations;
  const anneal_backend& of_children;  ///< with one thread
  unsigned threads;                   ///< for recombining
};

/// Anneals populations, walks by tabu search, and recombines the best cuts of both. The graph must
/// have edges.
class cut_search {
public:
  /// `is_weighted` says that the input, which this graph may be a part of, has weights of several
  /// sizes. `look_up` is called now and then, and may throw.
  cut_search(
      edge_view edges, bool is_weighted, search_places places, search_watch& watch,
      const std::function<void()>& look_up = [] {});

  /// Before the first run.
  void anneal_on(const anneal_backend& primitives) { places_.of_populations = &primitives; }

  const coloured_graph& graph() const { return graph_; }

  /// Unless it is stopped, the result depends on the arguments alone. It is at least as good as the
  /// start, which may be null.
  scored_cut run(const search_plan& plan, std::uint64_t seed, const scored_cut* start);

  double annealing_seconds = 0;  ///< in the last run

private:
  void add_winners(std::vector<scored_cut>& pool, const search_plan& plan, std::uint64_t seed);
  void add_walks(std::vector<scored_cut>& pool, const search_plan& plan, std::uint64_t seed,
                 const scored_cut* start);
  void anneal(const search_plan& plan, std::size_t populations);
  std::vector<scored_cut> best_of(std::span<const std::uint64_t> words, unsigned count) const;
  void breed(std::vector<scored_cut>& pool, const search_plan& plan, std::uint64_t seed) const;
  scored_cut tournament(std::vector<scored_cut> cuts, const search_plan& plan,
                        std::uint64_t seed) const;
  contraction contract(std::span<const scored_cut* const> candidates) const;
  scored_cut solve(const contraction& joined, const search_plan& plan, std::uint64_t seed) const;

  edge_view edges_;
  search_places places_;
  search_watch& watch_;
  bool is_weighted_;
  std::vector<bool> slight_;
  coloured_graph graph_;
  cooling cooling_;
  std::unique_ptr<annealer> annealer_;
  std::unique_ptr<tabu_search> tabu_;
  bool is_child_ = false;
};

}  // namespace kwise::detail
