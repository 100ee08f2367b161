#pragma once

#include <cstdint>
#include <vector>

namespace kwise::detail {

/// Returns a limit such that no hash above it can change a sketch of this size.
inline std::uint64_t admission_limit(const std::vector<std::uint64_t>& kept, std::size_t size) {
  return kept.size() < size ? ~std::uint64_t{0} : kept.back() - (kept.back() != 0 ? 1 : 0);
}

/// Merges the candidates, which may be in any order, into the sorted list `kept`. Only the `size`
/// smallest distinct hashes stay, and `candidates` is left empty.
void absorb(std::vector<std::uint64_t>& kept, std::vector<std::uint64_t>& candidates,
            std::size_t size);

}  // namespace kwise::detail
