#pragma once

#include "host/sweep/state.hpp"

// How the processes of a group talk to each other. They meet before the first round, after each
// round and at the end, and a process that fails says so at the next meeting. Then all throw. So
// work that can fail on one process alone must run inside `meet`, or before the first meeting.
namespace kwise::detail {

/// What one process tells the others at a meeting, or what all of them told together.
struct report {
  findings found;
  bool stop = false;
  /// This is log2 of the number of batches in the piece that the process would take next.
  std::uint64_t bits = 0;
  /// This is the number of seeds in its batches.
  std::uint64_t batch = 1;
  /// If this is set, `found` covers only the start of the piece, and later pieces cannot follow it.
  bool is_cut_short = false;
};

/// Runs `work` on every process, and joins their reports in the order of their ranks. Without a
/// group it returns what `work` does.
report meet(process_group* group, const sweep_state& state, const std::function<report()>& work);

/// Calls `work` with a stand-in for the group. If `work` throws before the processes have met, the
/// others would wait for ever, so this tells them. Calls may nest.
void with_group(process_group& group, const std::function<void(process_group&)>& work);

/// Returns `sweep(options)`. If that fails in its set-up, the rest of `options.group` fails too.
template <class Options, class Sweep>
auto failing_together(const Options& options, const Sweep& sweep) {
  if (options.group == nullptr) return sweep(options);
  std::optional<decltype(sweep(options))> result;
  with_group(*options.group, [&](process_group& stand_in) {
    Options watched = options;
    watched.group = &stand_in;
    result.emplace(sweep(watched));
  });
  return std::move(*result);
}

}  // namespace kwise::detail
