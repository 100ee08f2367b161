#include "tests/simulator/machine.hpp"
#include "tests/simulator/memory.hpp"

namespace simulator {

void shared_memory::reset(const launch& work) {
  variables_ = work.code.shared_variables;
  variables_.push_back({dynamic_shared_start, work.dynamic_shared_bytes});
  bytes_.assign(work.dynamic_shared_bytes != 0 ? dynamic_shared_start + work.dynamic_shared_bytes
                                               : work.code.shared_bytes,
                poison);
  histories_.resize(std::max(histories_.size(), bytes_.size()));
  pass_barrier();
}

// Two touches race unless a barrier of the block or of both lanes lies between them, both are
// atomic or volatile, or the store changes nothing.
std::uint8_t* shared_memory::access(const warp& by, unsigned lane, std::uint64_t address,
                                    std::uint64_t size, const std::uint8_t* stored,
                                    bool is_atomic) {
  if (std::ranges::none_of(variables_, [&](const extent& variable) {
        return address >= variable.offset && address + size <= variable.offset + variable.size;
      })) {
    throw fault("an access of " + std::to_string(size) + " bytes at " + hex(address) +
                " of shared memory is out of bounds");
  }
  const touch now{epoch_, by.clock, static_cast<std::uint16_t>(by.first_thread + lane), is_atomic};
  const auto check = [&](const touch& earlier) {
    if (earlier.epoch != epoch_ || earlier.thread == now.thread || (earlier.is_atomic && is_atomic))
      return;
    if (earlier.thread / warp_size == now.thread / warp_size &&
        by.last_met[lane][earlier.thread % warp_size] > earlier.clock)
      return;
    throw fault("a race on shared memory at " + hex(address) + " between threads " +
                std::to_string(earlier.thread) + " and " + std::to_string(now.thread));
  };
  if (stored != nullptr && std::memcmp(stored, &bytes_[address], size) == 0)
    return &bytes_[address];
  for (history& past : std::span(histories_).subspan(address, size)) {
    check(past.write);
    if (stored != nullptr) {
      for (const touch& read : past.reads) check(read);
      past.write = now;
    } else {
      if (past.reads[0].thread != now.thread) past.reads[1] = past.reads[0];
      past.reads[0] = now;
    }
  }
  return &bytes_[address];
}

}  // namespace simulator
