// Loads, stores and atomics in every space, and what they cost.
#include "tests/simulator/machine.hpp"
#include "tests/simulator/memory.hpp"

namespace simulator {
namespace {

enum class access_kind { load, store, atomic };

/// One instruction's accesses, lane by lane.
class warp_access {
public:
  warp_access(warp& lanes, const instruction& op, std::size_t address_operand, std::uint64_t size)
      : lanes_(lanes),
        work_(*lanes.owner->work),
        op_(op),
        addresses_(lanes.operand(op, address_operand)),
        size_(size) {}

  /// `stored` is null for a load.
  std::uint8_t* reach(unsigned lane, const std::uint8_t* stored) {
    std::uint64_t address = addresses_[lane] + op_.offset;
    space in = op_.in;
    if (in == space::generic) {
      in = address < window_of(space::shared) || address >> 56 > static_cast<unsigned>(space::param)
               ? space::global
               : static_cast<space>(address >> 56);
      address -= window_of(in);
    }
    if (in != space::global) address = static_cast<std::uint32_t>(address);
    if ((address & (size_ - 1)) != 0)
      throw fault("an access of " + std::to_string(size_) + " bytes at " + hex(address) +
                  " is misaligned");
    if (in == space::global) {
      if (sector_count_ == 0 || sectors_[sector_count_ - 1] != address / 32)
        sectors_[sector_count_++] = address / 32;
      return memory().access(
          address, size_, stored != nullptr ? address_space::use::write : address_space::use::read,
          work_.device);
    }
    if (in == space::shared) {
      bank_words_[lane] = address / 4;
      in_shared_ |= 1U << lane;
      return lanes_.owner->shared.access(lanes_, lane, address, size_, stored, op_.is_polling);
    }
    const std::uint64_t limit =
        in == space::local ? work_.code.local_bytes : work_.parameters.size();
    if (address + size_ > limit)
      throw fault(std::string("an access to ") + (in == space::local ? "local" : "parameter") +
                  " memory is out of bounds");
    return (in == space::local ? &lanes_.local[lane * limit] : work_.parameters.data()) + address;
  }

  void count(access_kind kind) {
    if (sector_count_ != 0 && reports_steps()) count_sectors(kind);
    // Shared memory serves 128 bytes at a time, so wide accesses go in groups of fewer lanes.
    const auto group = static_cast<unsigned>(std::min<std::uint64_t>(warp_size, 128 / size_));
    for (unsigned first = 0; first < warp_size && in_shared_ != 0; first += group) {
      std::uint64_t words[warp_size][warp_size];
      std::uint8_t depths[warp_size] = {};
      for_lanes(in_shared_ & static_cast<lane_mask>(((std::uint64_t{1} << group) - 1) << first),
                [&](unsigned lane) {
                  const std::uint64_t bank = bank_words_[lane] % warp_size;
                  if (std::count(words[bank], words[bank] + depths[bank], bank_words_[lane]) == 0)
                    words[bank][depths[bank]++] = bank_words_[lane];
                });
      work_.counts.conflicts += std::max<std::uint8_t>(std::ranges::max(depths), 1) - 1U;
    }
    lanes_.polled = lanes_.polled || op_.is_polling;
  }

private:
  void count_sectors(access_kind kind) {
    step& counts = work_.counts;
    std::sort(sectors_, sectors_ + sector_count_);
    const std::span distinct(sectors_, std::unique(sectors_, sectors_ + sector_count_));
    (kind == access_kind::load    ? counts.loads
     : kind == access_kind::store ? counts.stores
                                  : counts.global_atomics) += distinct.size();
    for (const std::uint64_t sector : distinct) {
      if (kind != access_kind::store && work_.read.insert(sector)) ++counts.read;
      if (kind != access_kind::load && work_.written.insert(sector)) ++counts.written;
    }
  }

  warp& lanes_;
  launch& work_;
  const instruction& op_;
  const lane_values& addresses_;
  std::uint64_t size_;
  std::uint64_t sectors_[warp_size];
  std::size_t sector_count_ = 0;
  lane_values bank_words_;
  lane_mask in_shared_ = 0;
};

template <class T>
void load(warp& lanes, const instruction& op, lane_mask active) {
  const std::size_t parts = op.slots.size() - 1;
  warp_access access(lanes, op, parts, parts * sizeof(T));
  for_lanes(active, [&](unsigned lane) {
    const std::uint8_t* const bytes = access.reach(lane, nullptr);
    for (std::size_t i = 0; i < parts; ++i) {
      T value;
      std::memcpy(&value, bytes + i * sizeof value, sizeof value);
      lanes.operand(op, i)[lane] = extended(value, op.types[0]);
    }
  });
  access.count(access_kind::load);
}

template <class T>
void store(warp& lanes, const instruction& op, lane_mask active) {
  const std::size_t parts = op.slots.size() - 1;
  warp_access access(lanes, op, 0, parts * sizeof(T));
  const std::string& wrong = settings().miscompiled;
  const bool is_wrong = !wrong.empty() && (op.in == space::global || op.in == space::generic) &&
                        lanes.owner->work->code.name.find(wrong) != std::string::npos;
  for_lanes(active, [&](unsigned lane) {
    T values[8];
    for (std::size_t i = 0; i < parts; ++i) values[i] = as<T>(lanes.operand(op, i + 1)[lane]);
    if (is_wrong) values[0] ^= 1;
    std::memcpy(access.reach(lane, reinterpret_cast<const std::uint8_t*>(values)), values,
                parts * sizeof(T));
  });
  access.count(access_kind::store);
}

/// atom returns the old value, and red does not.
void atomic(warp& lanes, const instruction& op, lane_mask active) {
  const std::size_t address = op.modifiers[0] == "atom" ? 1 : 0;
  const std::size_t size = op.types[0].bits / 8;
  const bool adds = op.has("add");
  warp_access access(lanes, op, address, size);
  for_lanes(active, [&](unsigned lane) {
    std::uint64_t old = 0;
    std::memcpy(&old, access.reach(lane, nullptr), size);
    const std::uint64_t given =
        extended(lanes.operand(op, address + 1)[lane], {'u', op.types[0].bits});
    const std::uint64_t next = adds             ? old + given
                               : op.has("or")   ? old | given
                               : op.has("xor")  ? old ^ given
                               : op.has("max")  ? std::max(old, given)
                               : op.has("min")  ? std::min(old, given)
                               : op.has("exch") ? given
                               : old == given   ? lanes.operand(op, address + 2)[lane]
                                                : old;
    std::memcpy(warp_access(lanes, op, address, size)
                    .reach(lane, reinterpret_cast<const std::uint8_t*>(&next)),
                &next, size);
    if (address != 0) lanes.operand(op, 0)[lane] = old;
  });
  access.count(access_kind::atomic);
}

void convert_address(warp& lanes, const instruction& op, lane_mask active) {
  const std::uint64_t shift = op.modifiers[1] == "to" ? 0 - window_of(op.in) : window_of(op.in);
  for_lanes(active, [&](unsigned lane) {
    lanes.operand(op, 0)[lane] = lanes.operand(op, 1)[lane] + shift;
  });
}

void fail_assertion(warp& lanes, const instruction& op, lane_mask active) {
  const auto lane = static_cast<unsigned>(std::countr_zero(active));
  std::uint64_t address = 0;
  std::memcpy(&address,
              &lanes.local[lane * lanes.owner->work->code.local_bytes + lanes.operand(op, 0)[lane]],
              sizeof address);
  throw fault(
      std::string("an assertion failed: ") +
      reinterpret_cast<const char*>(memory().access(address, 1, address_space::use::copy, -1)));
}

space space_of(const instruction& op) {
  if (op.has("shared")) return space::shared;
  if (op.has("local")) return space::local;
  if (op.has("param")) return op.in == space::local ? space::local : space::param;
  return op.has("global") || op.has("const") ? space::global : space::generic;
}

}  // namespace

handler memory_handler(instruction& op) {
  const std::string_view opcode = op.modifiers[0];
  const bool is_atomic = opcode == "atom" || opcode == "red";
  op.in = space_of(op);
  op.is_polling = is_atomic || op.has("volatile") || op.has("relaxed") || op.has("acquire") ||
                  op.has("release");
  if (opcode == "cvta") return convert_address;
  if (opcode == "call") return fail_assertion;
  if (opcode == "trap")
    return [](warp&, const instruction&, lane_mask) { throw fault("the kernel trapped"); };
  if (opcode == "nanosleep")
    return [](warp& lanes, const instruction&, lane_mask) { lanes.polled = true; };
  // One thread runs at a time, so memory is always in order.
  if (opcode == "membar" || opcode == "fence" || opcode == "prefetch")
    return [](warp&, const instruction&, lane_mask) {};
  if (is_atomic)
    return op.types[0].kind != 'f' &&
                   (op.has("add") || op.has("or") || op.has("xor") || op.has("exch") ||
                    op.has("cas") || ((op.has("max") || op.has("min")) && op.types[0].kind == 'u'))
               ? atomic
               : nullptr;
  if ((opcode != "ld" && opcode != "st") || op.types[0].bits > 64) return nullptr;
  constexpr handler by_width[2][4] = {
      {load<std::uint8_t>, load<std::uint16_t>, load<std::uint32_t>, load<std::uint64_t>},
      {store<std::uint8_t>, store<std::uint16_t>, store<std::uint32_t>, store<std::uint64_t>}};
  return by_width[opcode == "st" ? 1 : 0][std::countr_zero(op.types[0].bits / 8)];
}

}  // namespace simulator
