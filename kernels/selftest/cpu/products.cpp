#include "kernels/selftest/backend.hpp"

namespace kwise::detail {
namespace {

class host_products final : public product_backend {
public:
  bool multiply_pairs(std::span<wide> pairs) const override {
    known_factors::multiply(pairs.data());
    for (wide& pair : pairs.subspan(known_factors::products))
      pair = carryless_product(pair.low, pair.high);
    return has_carryless_instruction();
  }
};

}  // namespace

std::unique_ptr<product_backend> product_backend::on_cpu(unsigned) {
  return std::make_unique<host_products>();
}

// The self-test compares every back end with `software_product`, so the reference needs no other.
std::unique_ptr<product_backend> product_backend::as_reference() { return on_cpu(1); }

}  // namespace kwise::detail
