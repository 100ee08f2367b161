#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <vector>

namespace kwise::detail {

/// For large memory that is not yet touched. It saves page faults, and the TLB misses of random
/// access. The system may decline.
inline void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = 2U << 20;
  const std::size_t lead = (0 - reinterpret_cast<std::uintptr_t>(start)) % huge_page;
  if (bytes >= lead + huge_page)
    madvise(static_cast<char*>(start) + lead, (bytes - lead) / huge_page * huge_page,
            MADV_HUGEPAGE);
#endif
}

/// Returns the vector, which should be empty.
template <class T>
std::vector<T>& reserve_large(std::vector<T>& values, std::size_t count) {
  values.reserve(count);
  prefer_huge_pages(values.data(), count * sizeof(T));
  return values;
}

}  // namespace kwise::detail
