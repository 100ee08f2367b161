#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/graph.hpp>

// These calls solve Max-Cut: they put each vertex on side 0 or 1, so that the edges between the
// sides weigh as much as possible. Each method cuts at least half the total weight, for any
// weights. The calls synchronize, and throw the same errors as `kwise::sweep`.
namespace kwise::maxcut {

struct result {
  /// This is the weight of the cut, recounted from the weights as they were given.
  long double cut = 0;
  /// The cut is guaranteed to weigh at least this much. That is half the total weight, rounded
  /// down, or less if the rounding of decimal weights works against the cut.
  long double guarantee = 0;
  /// Each vertex is on side 0 or 1.
  std::vector<std::uint8_t> sides;
  /// This is the number of the best seed that the sweep found.
  std::uint64_t seed = 0;
  /// This is the result of the sweep or descent, without its assignment. Its values are in
  /// multiples of `graph::unit()`.
  sweep_result search;
};

/// Tries every seed of a k-wise uniform assignment of sides, and returns the best cut. If you sweep
/// one shard, the guarantee holds only for the best of all shards. It does not hold for a sweep
/// that was stopped.
result sweep(const executor& where, const graph& input, const sweep_options& options = {});

/// Finds a cut that meets the guarantee without trying every seed, so the seed may have any length.
result descend(const executor& where, const graph& input, unsigned k = 2);

/// Places the vertices in order, each on the side that cuts more weight to the vertices before it.
/// A tie goes to side 0.
result greedy(const graph& input);

struct polish_options {
  /// The search makes four passes for each unit of effort, where a pass offers each vertex one
  /// flip. The effort may be up to 2^32, and 0 means up to a second of work.
  std::uint64_t effort = 0;
  /// If this is positive, the effort is chosen to fit this time.
  double seconds = 0;
  std::uint64_t seed = 0;
  /// This callback is told the number of passes.
  progress_callback on_progress{};
};

/// This is the result of `polish`.
struct polished {
  long double cut = 0;
  /// This is the guarantee of `result::guarantee`, which every local optimum reaches.
  long double guarantee = 0;
  std::vector<std::uint8_t> sides;
  /// This effort, with the same start and seed, gives the same sides on every back end.
  std::uint64_t effort = 0;
  /// This is false if the search was stopped or cut short, in which case no effort repeats it. A
  /// complete result need not be optimal.
  bool complete = true;
  /// The search ran on this back end, named as by `kwise::name`.
  std::string_view backend{};
};

/// Searches for a better cut than `start`. It anneals populations of cuts, runs tabu search, and
/// recombines the best cuts of both. The result weighs at least as much as the start. If it is
/// complete, no flip of one vertex improves it by more than the rounding of a sum of decimal
/// weights.
polished polish(const executor& where, const graph& input, std::span<const std::uint8_t> start,
                const polish_options& options = {});

/// Sweeps the pairwise independent seeds, and then searches for a better cut than their best. The
/// result keeps the sweep's guarantee.
polished polish(const executor& where, const graph& input, const polish_options& options = {});

/// A `proven_bound` is a value that no solution beats.
struct proven_bound {
  long double value = 0;
  /// The note is empty for the semidefinite bound. Otherwise it says why this bound is weaker.
  std::string note;
};

/// Returns a weight that no cut exceeds, even allowing for rounding. It takes at most about ten
/// seconds and a gigabyte on one thread. The bound comes from the semidefinite relaxation, or is
/// the sum of the positive weights if that would need more time or memory.
proven_bound upper_bound(const graph& input);

/// `solve` offers these methods. The method `polish` starts from the best cut of a sweep.
enum class method { polish, sweep, descent, greedy };

struct solve_options {
  maxcut::method method = maxcut::method::polish;
  /// A descent takes only `k` from these options, and only the method `sweep` takes a shard.
  sweep_options sweep{};
  /// The `seconds` of these options include the time of the sweep, but not that of the bound.
  polish_options polish{};
  /// If this is set, `solve` also computes `upper_bound`.
  bool bound = false;
  /// This function is called once the sweep and the bound are done.
  std::function<void()> before_polish{};
  /// If these sides are given, the polish starts from them, unless the sweep's sides are better.
  /// The result is no worse than this start.
  std::span<const std::uint8_t> start{};
};

/// This is the result of `solve`. Its effort is 0 if there was no polish, and its back end is
/// "cuda" if any phase ran there.
struct solution : polished {
  /// This is the cut before any polish. If its search is not complete, no later phase has run.
  result start;
  std::optional<proven_bound> bound;
  double search_seconds = 0;
  double bound_seconds = 0;
  double polish_seconds = 0;
  /// This is true if the cut equals the bound before any rounding, which proves it optimal.
  bool reached = false;
};

/// Runs the chosen method, and the bound if it is asked for, as the command `kwise maxcut` does.
/// Throws input_error for an option that the method cannot honour.
solution solve(const executor& where, const graph& input, const solve_options& options = {});

}  // namespace kwise::maxcut
