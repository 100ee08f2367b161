#pragma once

#include <cstdint>

/// Kernels as users write them, and cuRAND's in the same form. Each writes `count` 16-byte units.
namespace user_kernels {

void curand_philox(ulonglong2* out, std::uint64_t count);
/// Two values in each unit, by calling the generator.
template <unsigned K>
void call(ulonglong2* out, std::uint64_t count);
/// The same with a cursor. The count is a multiple of 2^16.
template <unsigned K>
void walk(ulonglong2* out, std::uint64_t count);
/// The same with `prepared::for_each`, for this many values a thread.
template <unsigned K>
void for_each(ulonglong2* out, std::uint64_t count, unsigned length);
/// Runs a chain of this many products in each unit.
void multiply(ulonglong2* units, std::uint64_t count, unsigned products);

}  // namespace user_kernels
