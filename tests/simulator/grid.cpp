// Blocks start in order, since one may wait for those before it, and a few are resident at a time.
#include <random>

#include "tests/simulator/machine.hpp"
#include "tests/simulator/memory.hpp"

namespace simulator {
namespace {

using dimensions = std::array<std::uint32_t, 3>;

std::uint64_t volume(const dimensions& size) { return std::uint64_t{size[0]} * size[1] * size[2]; }

std::uint64_t special_value(std::string_view name, const block& owner, std::uint64_t thread) {
  const std::uint64_t lane = thread % warp_size;
  if (name == "%laneid") return lane;
  if (name == "%lanemask_lt") return (1U << lane) - 1;
  if (name == "%lanemask_le") return (std::uint64_t{2} << lane) - 1;
  if (name == "%lanemask_ge") return ~0U << lane;
  const bool of_threads = name.starts_with("%tid.") || name.starts_with("%ntid.");
  if (!of_threads && !name.starts_with("%ctaid.") && !name.starts_with("%nctaid."))
    unsupported("the name " + std::string(name));
  const dimensions& size = of_threads ? owner.work->threads : owner.work->grid;
  const auto axis = static_cast<std::size_t>(name.back() - 'x');
  std::uint64_t index = of_threads ? thread : owner.index;
  for (std::size_t lower = 0; lower < axis; ++lower) index /= size[lower];
  return name[1] == 'n' ? size.at(axis) : index % size.at(axis);
}

void start(block& fresh, launch& work, std::uint64_t index) {
  const std::uint64_t threads = volume(work.threads);
  fresh.work = &work;
  fresh.index = index;
  fresh.shared.reset(work);
  fresh.warps.resize((threads + warp_size - 1) / warp_size);
  std::uint32_t first = 0;
  for (warp& lanes : fresh.warps) {
    lanes = {&fresh, first, std::move(lanes.slots), std::move(lanes.local)};
    lanes.live = threads - first >= warp_size ? ~lane_mask{0} : (1U << (threads - first)) - 1;
    lanes.slots.resize(std::max<std::size_t>(lanes.slots.size(), work.code.slot_count));
    lanes.local.assign(warp_size * work.code.local_bytes, poison);
    for (const auto& [slot, value] : work.code.constants) lanes.slots[slot].fill(value);
    for (const auto& [slot, name] : work.code.specials) {
      for (unsigned lane = 0; lane < warp_size; ++lane)
        lanes.slots[slot][lane] = special_value(name, fresh, first + lane);
    }
    first += warp_size;
  }
}

/// Every thread that is still there must wait at the same barrier, and none may have left.
void pass_barrier(block& stalled) {
  const instruction* barrier = nullptr;
  std::uint64_t arrived = 0;
  std::uint64_t true_in = 0;
  for (warp& lanes : stalled.warps) {
    if (lanes.at_collective != 0)
      throw fault(
          "a divergent barrier: some lanes wait at a warp collective that others never reach");
    for_lanes(lanes.at_barrier, [&](unsigned lane) {
      const instruction& op = stalled.work->code.code[lanes.pc[lane]];
      if (barrier != nullptr && barrier != &op)
        throw fault("a divergent barrier: threads wait at different ones");
      barrier = &op;
      ++arrived;
      true_in += op.slots.size() == 3 && lanes.predicate(op, 2, lane) ? 1U : 0U;
    });
  }
  if (barrier == nullptr || arrived != volume(stalled.work->threads))
    throw fault("a divergent barrier: some threads ended without reaching it");
  const std::uint64_t reduced =
      barrier->has("popc") ? true_in
                           : bits_of(barrier->has("and") ? true_in == arrived : true_in != 0);
  for (warp& lanes : stalled.warps) {
    if (barrier->slots.size() == 3) lanes.operand(*barrier, 0).fill(reduced);
    for_lanes(lanes.at_barrier, [&](unsigned lane) { ++lanes.pc[lane]; });
    lanes.at_barrier = 0;
  }
  stalled.shared.pass_barrier();
}

/// Gives one warp a turn, or passes a barrier. Returns false once the block has ended.
bool advance(block& resident, std::uint64_t first_warp, std::uint64_t instructions) {
  for (std::size_t i = 0; i < resident.warps.size(); ++i) {
    if (take_turn(resident.warps[(first_warp + i) % resident.warps.size()], instructions))
      return true;
  }
  if (std::ranges::all_of(resident.warps, [](const warp& lanes) { return lanes.live == 0; }))
    return false;
  pass_barrier(resident);
  return true;
}

}  // namespace

void run(launch& work) {
  const std::uint64_t seed = settings().schedule_seed;
  std::mt19937_64 random(seed + settings().launches[work.code.name]);
  // Register files are large, so they are kept from launch to launch.
  auto& pool = forever<std::array<block, 3>>();
  std::vector<block*> resident;
  std::uint64_t started = 0;
  for (; started < std::min<std::uint64_t>(volume(work.grid), seed != 0 ? pool.size() : 1);
       ++started)
    start(*resident.emplace_back(&pool[started]), work, started);
  for (std::uint64_t turn = 0; !resident.empty(); ++turn) {
    const auto chosen = resident.begin() + static_cast<std::ptrdiff_t>(random() % resident.size());
    try {
      if (advance(**chosen, seed != 0 ? random() : turn, seed != 0 ? 1 + random() % 300 : 100'000))
        continue;
    } catch (const fault& wrong) {
      throw fault(std::string(wrong.what()) + ", in block " + std::to_string((*chosen)->index) +
                  " of " + demangled(work.code.name));
    }
    if (started < volume(work.grid)) {
      start(**chosen, work, started++);
    } else {
      resident.erase(chosen);
    }
  }
}

}  // namespace simulator
