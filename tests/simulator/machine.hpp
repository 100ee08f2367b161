#pragma once

#include <bit>
#include <bitset>
#include <cstring>
#include <unordered_map>

#include "tests/simulator/program.hpp"

namespace simulator {

/// The sectors of global memory that a launch has touched.
class sector_set {
public:
  /// Returns whether the sector is new to the set.
  bool insert(std::uint64_t sector) {
    std::bitset<page_sectors>& page = pages_[sector / page_sectors];
    const bool is_new = !page[sector % page_sectors];
    page[sector % page_sectors] = true;
    return is_new;
  }

private:
  static constexpr std::size_t page_sectors = 4096;

  std::unordered_map<std::uint64_t, std::bitset<page_sectors>> pages_;
};

struct launch {
  const kernel& code;
  std::array<std::uint32_t, 3> grid;
  std::array<std::uint32_t, 3> threads;
  std::uint64_t dynamic_shared_bytes;
  std::vector<std::uint8_t> parameters;
  int device;
  step counts;
  sector_set read{};
  sector_set written{};
};

/// Throws a fault at the first thing that the kernel does wrong.
void run(launch& work);

struct block;

struct warp {
  block* owner = nullptr;
  std::uint32_t first_thread = 0;
  std::vector<lane_values> slots;
  std::vector<std::uint8_t> local;
  std::array<std::uint32_t, warp_size> pc{};
  lane_values carry{};
  lane_mask live = 0;
  lane_mask at_barrier = 0;
  lane_mask at_collective = 0;
  lane_mask resting = 0;  // have polled in vain, and wait for the others to take a turn
  bool polled = false;
  std::uint32_t clock = 0;  // counts warp barriers
  // The clock of two lanes' last meeting.
  std::array<std::array<std::uint32_t, warp_size>, warp_size> last_met{};

  lane_values& operand(const instruction& op, std::size_t index) { return slots[op.slots[index]]; }
  bool predicate(const instruction& op, std::size_t index, unsigned lane) {
    return ((operand(op, index)[lane] ^ (op.negated >> index)) & 1) != 0;
  }
};

/// A block's shared memory, which knows who touched each byte since the last barrier.
class shared_memory {
public:
  void reset(const launch& work);
  void pass_barrier() { ++epoch_; }
  /// Checks bounds and races. `stored` is null for a load.
  std::uint8_t* access(const warp& by, unsigned lane, std::uint64_t address, std::uint64_t size,
                       const std::uint8_t* stored, bool is_atomic);

private:
  struct touch {
    std::uint32_t epoch = 0;
    std::uint32_t clock = 0;
    std::uint16_t thread = 0;
    bool is_atomic = false;
  };

  struct history {
    touch write;
    touch reads[2];  // the last, and the last by another thread
  };

  std::vector<extent> variables_;
  std::vector<std::uint8_t> bytes_;
  std::vector<history> histories_;
  std::uint32_t epoch_ = 0;
};

struct block {
  launch* work = nullptr;
  std::uint64_t index = 0;
  std::vector<warp> warps;
  shared_memory shared;
};

template <class Visit>
void for_lanes(lane_mask lanes, const Visit& visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(static_cast<unsigned>(std::countr_zero(lanes)));
}

/// Runs the warp for a while. Returns false if none of its lanes could run.
bool take_turn(warp& lanes, std::uint64_t instructions);
/// Completes each collective for which all its lanes have arrived.
void complete_collectives(warp& lanes);

/// Only the low bits of a register count.
template <class T>
T as(std::uint64_t bits) {
  if constexpr (std::is_floating_point_v<T>) {
    return std::bit_cast<T>(
        static_cast<std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>>(bits));
  } else {
    return static_cast<T>(bits);
  }
}

template <class T>
std::uint64_t bits_of(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    return std::bit_cast<std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>>(value);
  } else {
    return static_cast<std::uint64_t>(value);
  }
}

inline std::uint64_t extended(std::uint64_t bits, value_type type) {
  const unsigned unused = 64 - type.bits;
  return type.kind == 's'
             ? static_cast<std::uint64_t>(static_cast<std::int64_t>(bits << unused) >> unused)
             : bits << unused >> unused;
}

/// The handler that applies a function to each lane. Its parameter types say how to read the
/// operands.
template <class Function, class Result, class... Operands>
handler lanewise_from(Result (Function::*)(Operands...) const) {
  return [](warp& lanes, const instruction& op, lane_mask active) {
    [&]<std::size_t... Index>(std::index_sequence<Index...>) {
      if (op.slots.size() != sizeof...(Index) + 1)
        unsupported("these operands of " + std::string(op.text));
      std::uint64_t* const result = lanes.operand(op, 0).data();
      const std::uint64_t* const inputs[] = {lanes.operand(op, Index + 1).data()...};
      const auto apply = [&](unsigned lane) {
        result[lane] = bits_of(Function()(as<Operands>(inputs[Index][lane])...));
      };
      if (active != ~lane_mask{0}) return for_lanes(active, apply);
#pragma GCC ivdep
      for (unsigned lane = 0; lane < warp_size; ++lane) apply(lane);
    }
    (std::index_sequence_for<Operands...>());
  };
}

template <class Function>
handler lanewise(Function) {
  return lanewise_from(&Function::operator());
}

/// setp, for integers and for floats.
template <class T>
handler comparison(std::string_view test) {
  if (test == "eq") return lanewise([](T a, T b) { return a == b; });
  if (test == "ne") return lanewise([](T a, T b) { return a < b || a > b; });
  if (test == "lt" || test == "lo") return lanewise([](T a, T b) { return a < b; });
  if (test == "le" || test == "ls") return lanewise([](T a, T b) { return a <= b; });
  if (test == "gt" || test == "hi") return lanewise([](T a, T b) { return a > b; });
  if (test == "ge" || test == "hs") return lanewise([](T a, T b) { return a >= b; });
  return nullptr;
}

}  // namespace simulator
