#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <vector>

namespace kwise::detail {

/// Asks the system to back a large array with huge pages, which it may decline. That saves page
/// faults, and the TLB misses of random access. Call it before the memory is first touched.
inline void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = 2U << 20;
  const std::size_t unaligned_bytes = (0 - reinterpret_cast<std::uintptr_t>(start)) % huge_page;
  if (bytes >= unaligned_bytes + huge_page)
    madvise(static_cast<char*>(start) + unaligned_bytes,
            (bytes - unaligned_bytes) / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

/// Reserves `count` elements of a std::vector, preferably in huge pages, and returns it. It should
/// be empty, so that its memory is untouched.
template <class T>
std::vector<T>& reserve_large(std::vector<T>& values, std::size_t count) {
  values.reserve(count);
  prefer_huge_pages(values.data(), count * sizeof(T));
  return values;
}

}  // namespace kwise::detail
