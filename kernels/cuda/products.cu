// The bare carry-less product, so that the self-test can check what the compiler made of it.
#include "kernels/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

__global__ void __launch_bounds__(block_threads) multiply_halves(wide* pairs, std::uint64_t count) {
  const std::uint64_t i = thread_index();
  if (i == 0 && count >= known_factors::products) known_factors::multiply(pairs);
  if (i >= known_factors::products && i < count)
    pairs[i] = carryless_product(pairs[i].low, pairs[i].high);
  if (i == count) pairs[i].low = has_carryless_instruction() ? 1 : 0;
}

}  // namespace

bool multiply_pairs(const cuda& where, std::span<wide> pairs) {
  const device_scope scope(where);
  const scratch<wide> memory(pairs.size() + 1, where.stream);
  copy_staged(pairs.data(), pairs.size_bytes(), memory.get(), where.stream);
  launch("multiplying", multiply_halves, blocks_for(pairs.size() + 1), where.stream, memory.get(),
         pairs.size());
  std::uint64_t has_instruction = 0;
  copy_and_wait(where, &memory.get()[pairs.size()].low, sizeof has_instruction, &has_instruction);
  copy_and_wait(where, memory.get(), pairs.size_bytes(), pairs.data());
  return has_instruction != 0;
}

}  // namespace kwise::detail::gpu
