#include <utility>

#include "tests/simulator/machine.hpp"

namespace simulator {
namespace {

lane_mask runnable(const warp& lanes) {
  return lanes.live & ~lanes.at_barrier & ~lanes.at_collective;
}

/// The lanes at the earliest instruction.
lane_mask earliest(const warp& lanes, const std::vector<instruction>& code, lane_mask among) {
  lane_mask chosen = 0;
  std::uint32_t lowest = ~0U;
  for_lanes(among, [&](unsigned lane) {
    const std::uint32_t priority = code[lanes.pc[lane]].priority;
    if (priority < lowest) chosen = 0;
    lowest = std::min(lowest, priority);
    if (priority == lowest) chosen |= 1U << lane;
  });
  return chosen;
}

lane_mask guarded(const warp& lanes, const instruction& op, lane_mask group) {
  if (op.guard == 0) return group;
  lane_mask holds = 0;
  for (unsigned lane = 0; lane < warp_size; ++lane)
    holds |= as<lane_mask>(lanes.slots[op.guard][lane] & 1) << lane;
  return group & (op.guard_negated ? ~holds : holds);
}

/// Runs lanes that are together until they part, stop, or may meet others. Returns the instructions
/// run.
std::uint64_t run_group(warp& lanes, lane_mask group, bool is_alone, std::uint64_t limit) {
  const std::vector<instruction>& code = lanes.owner->work->code.code;
  const auto move = [&](lane_mask which, std::uint32_t to) {
    for_lanes(which, [&](unsigned lane) { lanes.pc[lane] = to; });
  };
  std::uint32_t pc = lanes.pc[static_cast<unsigned>(std::countr_zero(group))];
  for (std::uint64_t count = 1;; ++count) {
    const instruction& op = code[pc];
    const lane_mask active = guarded(lanes, op, group);
    if (op.then == flow::next || active == 0) {
      if (active != 0) op.run(lanes, op, active);
      if (!code[++pc].starts_block || is_alone) continue;
      move(group, pc);
      return count;
    }
    // A jump backwards after a poll may be a spin, which must let others run.
    const bool spins =
        op.then == flow::branch && op.target <= pc && std::exchange(lanes.polled, false);
    if (op.then == flow::branch && active == group && is_alone && !spins && count < limit) {
      pc = op.target;
      continue;
    }
    move(group & ~active, pc + 1);
    move(active, op.then == flow::branch ? op.target : pc);
    if (spins) lanes.resting |= active;
    if (op.then == flow::exit) lanes.live &= ~active;
    if (op.then == flow::barrier) lanes.at_barrier |= active;
    if (op.then == flow::collective) lanes.at_collective |= active;
    if (op.then == flow::exit || op.then == flow::collective) complete_collectives(lanes);
    return count;
  }
}

}  // namespace

bool take_turn(warp& lanes, std::uint64_t instructions) {
  launch& work = *lanes.owner->work;
  lanes.resting = 0;
  std::uint64_t done = 0;
  while ((runnable(lanes) & ~lanes.resting) != 0 && (done < instructions || lanes.resting != 0)) {
    const lane_mask group = earliest(lanes, work.code.code, runnable(lanes) & ~lanes.resting);
    const std::uint64_t count = run_group(lanes, group, group == runnable(lanes), instructions);
    work.counts.instructions += count;
    done += count;
  }
  return done != 0;
}

}  // namespace simulator
