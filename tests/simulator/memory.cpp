#include "tests/simulator/memory.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>

namespace simulator {
namespace {

constexpr std::uint64_t reserved_bytes = std::uint64_t{1} << 38;
constexpr std::uint64_t page = 4096;
std::uint64_t reserved_start = 0;
struct sigaction earlier_handler {};

void report_host_access(int signal, siginfo_t* info, void*) {
  constexpr std::string_view message =
      "simulator: the host touched device memory, or memory that was freed\n";
  if (reinterpret_cast<std::uint64_t>(info->si_addr) - reserved_start < reserved_bytes)
    std::ignore = write(STDERR_FILENO, message.data(), message.size());
  sigaction(signal, &earlier_handler, nullptr);
}

void* as_pointer(std::uint64_t address) {
  return reinterpret_cast<void*>(address);  // NOLINT(performance-no-int-to-ptr)
}

}  // namespace

address_space::address_space() {
  void* const start =
      mmap(nullptr, reserved_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start == MAP_FAILED) unsupported("running with so little address space");
  next_ = reserved_start = reinterpret_cast<std::uint64_t>(start);
  struct sigaction action {};
  action.sa_sigaction = report_host_access;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGSEGV, &action, &earlier_handler);
}

allocation* address_space::allocate(std::uint64_t size, memory_kind kind, int device) {
  const std::uint64_t span = (size / page + 2) * page;
  if (size > capacity || next_ + span > reserved_start + reserved_bytes) return nullptr;
  allocation& block =
      blocks_
          .try_emplace(next_, allocation{next_, size, kind, device,
                                         static_cast<std::uint8_t*>(as_pointer(next_))})
          .first->second;
  next_ += span;
  return back(block) ? &block : nullptr;
}

bool address_space::back(allocation& block) {
  if (block.kind == memory_kind::device) {
    block.storage.resize(block.size);
    block.written.resize(block.size);
    block.bytes = block.storage.data();
  } else if (mprotect(block.bytes, block.size, PROT_READ | PROT_WRITE) != 0) {
    return false;
  }
  std::fill_n(block.bytes, block.size, poison);
  block.freed = false;
  return true;
}

void address_space::release(allocation& block) {
  if (block.kind != memory_kind::device) {
    madvise(block.bytes, block.size, MADV_DONTNEED);
    mprotect(block.bytes, block.size, PROT_NONE);
  }
  block.storage = std::vector<std::uint8_t>();
  block.written = std::vector<std::uint8_t>();
  block.freed = true;
}

allocation* address_space::find(std::uint64_t address) {
  if (recent_ != nullptr && address - recent_->start < recent_->size) return recent_;
  if (address < reserved_start || address >= next_) return nullptr;
  return recent_ = &std::prev(blocks_.upper_bound(address))->second;
}

std::uint8_t* address_space::access(std::uint64_t address, std::uint64_t size, use how,
                                    int device) {
  allocation* const block = find(address);
  const auto refuse = [&](const std::string& why) {
    return fault(std::string(how == use::write ? "a store" : "a load") + " of " +
                 std::to_string(size) + " bytes at " + hex(address) + " " + why);
  };
  if (block == nullptr) throw refuse("is out of bounds: it is in no allocation");
  const std::uint64_t offset = address - block->start;
  if (offset + size > block->size)
    throw refuse("is out of bounds: it is at offset " + std::to_string(offset) + " of " +
                 std::to_string(block->size) + " bytes");
  if (block->freed) throw refuse("is to freed memory");
  if (!block->ready) throw refuse("comes before its allocation in stream order");
  if (block->kind == memory_kind::device) {
    if (device >= 0 && block->device >= 0 && block->device != device)
      throw refuse("is to another device's memory");
    std::uint8_t* const written = block->written.data() + offset;
    if (how == use::write) std::fill_n(written, size, 1);
    // Part of a load may be padding, but not all of it.
    if (how == use::read && std::find(written, written + size, 1) == written + size)
      throw refuse("reads unwritten memory");
  }
  return block->bytes + offset;
}

}  // namespace simulator
