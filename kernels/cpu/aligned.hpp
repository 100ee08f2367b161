#pragma once

#include <hwy/aligned_allocator.h>

#include <new>

namespace kwise::detail::simd {

/// Uninitialized, and aligned for any vector. Highway's own call returns null where this throws.
template <class T>
hwy::AlignedFreeUniquePtr<T[]> allocate_aligned(std::size_t count) {
  auto memory = hwy::AllocateAligned<T>(count);
  if (!memory) throw std::bad_alloc();
  return memory;
}

}  // namespace kwise::detail::simd
