#pragma once

#include <vector>

#include "tests/simulator/state.hpp"

namespace simulator {

inline constexpr std::uint8_t poison = 0xA5;

enum class memory_kind { device, managed, pinned };

struct allocation {
  std::uint64_t start;
  std::uint64_t size;
  memory_kind kind;
  int device;  // -1 for a module's variables, which every device has
  std::uint8_t* bytes;
  std::vector<std::uint8_t> storage{};  // of device memory
  std::vector<std::uint8_t> written{};  // for each byte of it
  bool ready = true;                    // false until its stream reaches the allocation
  bool freed = false;
  bool is_pooled = false;    // from a pool, or from a graph
  bool is_of_graph = false;  // allocated inside a capture
};

/// Device addresses lie in a mapping that the host cannot touch, and no address is ever used twice.
class address_space {
public:
  address_space();

  /// Null if the size is more than the device has.
  allocation* allocate(std::uint64_t size, memory_kind kind, int device);
  /// Gives a block fresh bytes. Returns false if the system has none.
  static bool back(allocation& block);
  void release(allocation& block);

  /// The allocation, live or freed, that this address is in or just after.
  allocation* find(std::uint64_t address);

  enum class use { read, write, copy };
  /// The bytes behind an access by a device. Throws a fault for anything that it must not do.
  std::uint8_t* access(std::uint64_t address, std::uint64_t size, use how, int device);

  static constexpr std::uint64_t capacity = std::uint64_t{4} << 30;

private:
  std::map<std::uint64_t, allocation> blocks_;
  allocation* recent_ = nullptr;
  std::uint64_t next_;
};

inline address_space& memory() { return forever<address_space>(); }

}  // namespace simulator
