#pragma once

#include <cstdint>

/// cuRAND as the peer of bulk calls, and the field's product alone. Each writes `count` 16-byte
/// units.
namespace user_kernels {

void curand_philox(ulonglong2* out, std::uint64_t count);
/// Runs a chain of this many products in each unit.
void multiply(ulonglong2* units, std::uint64_t count, unsigned products);

}  // namespace user_kernels
