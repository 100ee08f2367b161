#include "kernels/backend.hpp"

#include "kernels/products.hpp"

namespace kwise::detail {

std::shared_ptr<void> backend::allocate_scratch(std::size_t bytes) const {
  return allocate_shared_with(cpu{}, bytes, 1);
}

void backend::copy_and_wait(const void* from, std::size_t bytes, void* to) const {
  std::memcpy(to, from, bytes);
}

void backend::set_bytes(void* memory, int value, std::size_t bytes) const {
  std::memset(memory, value, bytes);
}

bool backend::multiply_pairs(std::span<wide> pairs) const {
  known_factors::multiply(pairs.data());
  for (wide& pair : pairs.subspan(known_factors::products))
    pair = carryless_product(pair.low, pair.high);
  return has_carryless_instruction();
}

}  // namespace kwise::detail
