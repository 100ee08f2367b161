#pragma once

#include <cstdint>
#include <vector>

namespace kwise::detail {

/// Hashes above this cannot change a sketch of this size.
inline std::uint64_t admission_limit(const std::vector<std::uint64_t>& kept, std::size_t size) {
  return kept.size() < size ? ~std::uint64_t{0} : kept.back() - (kept.back() != 0 ? 1 : 0);
}

/// Merges candidates in any order into the sorted, distinct `kept`, and empties them.
void absorb(std::vector<std::uint64_t>& kept, std::vector<std::uint64_t>& candidates,
            std::size_t size);

}  // namespace kwise::detail
