// A collective waits for the live lanes of its mask, which may arrive at different instructions.
#include "tests/simulator/machine.hpp"

namespace simulator {
namespace {

const instruction& waiting_at(const warp& lanes, unsigned lane) {
  return lanes.owner->work->code.code[lanes.pc[lane]];
}

lane_mask members_of(warp& lanes, unsigned lane) {
  const instruction& op = waiting_at(lanes, lane);
  return as<lane_mask>(lanes.operand(op, op.slots.size() - 1)[lane]);
}

struct outcome {
  std::uint64_t value;
  bool in_range = true;
};

outcome shuffle(warp& lanes, const instruction& op, unsigned lane, lane_mask members,
                const lane_values& inputs) {
  const auto own = static_cast<int>(lane);
  const int step = as<int>(lanes.operand(op, op.first_width + 1)[lane]) & 31;
  const int clamp = as<int>(lanes.operand(op, op.first_width + 2)[lane]);
  const int segment = clamp >> 8 & 31;
  const int limit = (own & segment) | (clamp & 31 & ~segment);
  const std::string_view mode = op.modifiers[op.modifiers[1] == "sync" ? 2 : 1];
  const int source = mode == "up"     ? own - step
                     : mode == "down" ? own + step
                     : mode == "bfly" ? own ^ step
                                      : (own & segment) | (step & ~segment);
  if (mode == "up" ? source < limit : source > limit) return {inputs[lane], false};
  return {(members >> source & 1) != 0 ? inputs[static_cast<unsigned>(source)] : 0xA5A5A5A5U};
}

outcome evaluate(warp& lanes, const instruction& op, unsigned lane, lane_mask members,
                 const lane_values& inputs) {
  if (op.modifiers[0] == "shfl") return shuffle(lanes, op, lane, members, inputs);
  std::uint64_t sum = 0;
  lane_mask true_in = 0;
  lane_mask equal_in = 0;
  for_lanes(members, [&](unsigned other) {
    sum += inputs[other];
    true_in |= as<lane_mask>(inputs[other] & 1) << other;
    equal_in |= (inputs[other] == inputs[lane] ? 1U : 0U) << other;
  });
  if (op.modifiers[0] == "redux" && op.has("add")) return {sum};
  if (op.modifiers[0] == "match" && op.has("any")) return {equal_in};
  if (op.modifiers[0] != "vote" || op.has("uni"))
    unsupported("the instruction " + std::string(op.text));
  return {op.has("ballot") ? true_in : bits_of(op.has("all") ? true_in == members : true_in != 0)};
}

void complete(warp& lanes, lane_mask members) {
  if (waiting_at(lanes, static_cast<unsigned>(std::countr_zero(members))).modifiers[0] == "bar") {
    ++lanes.clock;
    return for_lanes(members, [&](unsigned a) {
      for_lanes(members, [&](unsigned b) { lanes.last_met[a][b] = lanes.clock; });
    });
  }
  lane_values inputs{};
  for_lanes(members, [&](unsigned lane) {
    const instruction& op = waiting_at(lanes, lane);
    if (op.modifiers[0] == "bar")
      throw fault("lanes of one mask wait at different kinds of collective");
    inputs[lane] = op.modifiers[0] == "vote"
                       ? bits_of(lanes.predicate(op, 1, lane))
                       : extended(lanes.operand(op, op.first_width)[lane], op.types[0]);
  });
  for_lanes(members, [&](unsigned lane) {
    const instruction& op = waiting_at(lanes, lane);
    const outcome result = evaluate(lanes, op, lane, members, inputs);
    lanes.operand(op, 0)[lane] = result.value;
    if (op.first_width == 2) lanes.operand(op, 1)[lane] = bits_of(result.in_range);
  });
}

}  // namespace

void complete_collectives(warp& lanes) {
  for (lane_mask unchecked = lanes.at_collective; unchecked != 0;) {
    const auto first = static_cast<unsigned>(std::countr_zero(unchecked));
    const lane_mask named = members_of(lanes, first);
    if ((named >> first & 1) == 0)
      throw fault("a lane is missing from the mask of its own collective");
    const lane_mask members = named & lanes.live;
    lane_mask arrived = 0;
    for_lanes(members & unchecked, [&](unsigned lane) {
      arrived |= (members_of(lanes, lane) == named ? 1U : 0U) << lane;
    });
    unchecked &= ~arrived;
    if (arrived != members) continue;
    complete(lanes, members);
    for_lanes(members, [&](unsigned lane) { ++lanes.pc[lane]; });
    lanes.at_collective &= ~members;
  }
}

}  // namespace simulator
