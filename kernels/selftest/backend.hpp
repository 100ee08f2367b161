#pragma once

#include <kwise/executor.hpp>
#include <kwise/field/carryless.hpp>

namespace kwise::detail {

/// A compiler may simplify a product by a constant, and get it wrong. The self-test therefore
/// multiplies by each of these factors as a compile-time constant.
template <std::uint64_t... Factors>
struct factor_list {
  static constexpr std::size_t products = 2 * sizeof...(Factors);

  /// Puts each factor on the right of one pair, and on the left of the next.
  static void place(wide* pairs) { ((pairs[0].high = pairs[1].low = Factors, pairs += 2), ...); }

  /// Replaces those pairs by their products, with the factors known at compile time.
  KWISE_HOST_DEVICE static void multiply(wide* pairs) {
    ((pairs[0] = carryless_product(pairs[0].low, Factors),
      pairs[1] = carryless_product(Factors, pairs[1].high), pairs += 2),
     ...);
  }
};

/// The pairs given to `product_backend::multiply_pairs` must start with these.
using known_factors = factor_list<0, 1, 2, 3, 4, 0x1B, 0xFFFFFFFF, 1ULL << 32, 1ULL << 63, ~0ULL>;

/// Exposes a back end's carry-less product, so that the self-test can check the compiled code.
class product_backend {
public:
  static std::unique_ptr<product_backend> on_cpu(unsigned threads);
  static std::unique_ptr<product_backend> on_cuda(const cuda& where);
  static std::unique_ptr<product_backend> as_reference();

  virtual ~product_backend() = default;

  /// Replaces each pair of words by their carry-less product, and returns whether an instruction
  /// made them. The pairs are on the host.
  virtual bool multiply_pairs(std::span<wide> pairs) const = 0;
};

}  // namespace kwise::detail
