#include "kernels/runtime/cuda/launch.cuh"
#include "kernels/selftest/backend.hpp"

namespace kwise::detail::gpu {
namespace {

/// Thread 0 multiplies by the known factors, and every other pair has a thread of its own. One more
/// thread writes, after the last pair, whether the device has an instruction for the product.
__global__ void __launch_bounds__(block_threads) multiply_halves(wide* pairs, std::uint64_t count) {
  const std::uint64_t i = thread_index();
  if (i == 0 && count >= known_factors::products) known_factors::multiply(pairs);
  if (i >= known_factors::products && i < count)
    pairs[i] = carryless_product(pairs[i].low, pairs[i].high);
  if (i == count) pairs[i].low = has_carryless_instruction() ? 1 : 0;
}

class cuda_products final : public product_backend {
public:
  explicit cuda_products(const cuda& where) : where_(where) {}

  bool multiply_pairs(std::span<wide> pairs) const override {
    const device_scope scope(where_);
    const scratch<wide> memory(pairs.size() + 1, where_.stream);
    copy_staged(pairs.data(), pairs.size_bytes(), memory.get(), where_.stream);
    launch("multiplying", multiply_halves, blocks_for(pairs.size() + 1), where_.stream,
           memory.get(), pairs.size());
    std::uint64_t has_instruction = 0;
    copy_and_wait(where_, &memory.get()[pairs.size()].low, sizeof has_instruction,
                  &has_instruction);
    copy_and_wait(where_, memory.get(), pairs.size_bytes(), pairs.data());
    return has_instruction != 0;
  }

private:
  cuda where_;
};

}  // namespace
}  // namespace kwise::detail::gpu

namespace kwise::detail {

std::unique_ptr<product_backend> product_backend::on_cuda(const cuda& where) {
  return std::make_unique<gpu::cuda_products>(where);
}

}  // namespace kwise::detail
