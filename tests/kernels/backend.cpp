#include "tests/kernels/backend.hpp"

#include <hwy/targets.h>

#include <bit>

#include "tests/simulator/control.hpp"

namespace kwise::test {

void backend::SetUp() {
  hwy::SetSupportedTargetsForTest(GetParam().vector_target);
  if (auto* const control = simulator::find_control())
    control->schedule_seed = GetParam().schedule_seed;
}

void backend::TearDown() {
  hwy::SetSupportedTargetsForTest(0);
  if (auto* const control = simulator::find_control()) {
    synchronize(where());
    EXPECT_EQ(control->live_allocations, 0U);
  }
}

bool backend::is_slow() {
  return std::holds_alternative<reference>(where()) || simulator::find_control() != nullptr;
}

unsigned narrowest(const family& of) {
  return of.max_value() == 1 ? 1 : std::max(8U, std::bit_ceil(detail::bit_width(of.max_value())));
}

std::vector<family> varied_families() {
  constexpr std::uint64_t largest_prime = 18446744073709551557U;
  return {{"inner-product", {.bits = 64}},
          {"inner-product", {.bits = 13}},
          {"affine-bit", {.bits = 40}},
          {"subset-sum", {.order = 1000, .dim = 40}},
          {"subset-sum", {.order = 2, .dim = 64}},
          {"matrix", {.bits = 64, .dim = 64}},
          {"matrix", {.bits = 5, .dim = 33}},
          {"toeplitz", {.bits = 32, .dim = 64}},
          {"toeplitz", {.bits = 1, .dim = 20}},
          {"multiply-shift", {.bits = 32, .dim = 32}},
          {"multiply-shift", {.bits = 7, .dim = 58}},
          {"multiply-shift", {.bits = 64, .dim = 64}},
          {"subset-sum", {.bits = 8, .dim = 9}},
          {"subset-sum", {.bits = 64, .dim = 5}},
          {"poly", {.order = 251, .k = 3}},
          {"poly", {.order = 65537, .k = 6}},
          {"poly", {.order = detail::mersenne31, .k = 12}},
          {"poly", {.order = 1000003, .k = 40}},
          {"poly", {.bits = 32, .k = 4}},
          {"affine", {.bits = 16, .dim = 3}},
          {"affine", {.order = 101, .dim = 6}},
          {"poly", {.bits = 64, .k = 2}},
          {"poly", {.bits = 64, .k = 4}},
          {"poly", {.bits = 64, .k = 9}},
          {"poly-mixed", {.k = 4}},
          {"poly-mixed", {.k = 9}},
          {"grid", {}},
          {"poly", {.bits = 32, .k = 5}},
          {"poly", {.bits = 47, .k = 3}},
          {"poly", {.bits = 8, .k = 4, .modulus = 0x11D}},
          {"poly", {.order = detail::mersenne61, .k = 4}},
          {"poly", {.order = detail::mersenne61, .k = 7}},
          {"poly", {.order = detail::mersenne31, .k = 3}},
          {"poly", {.order = largest_prime, .k = 3}},
          {"poly", {.order = 251 * 251, .k = 2}},
          {"poly-symbols", {.order = 2, .degree = 33, .k = 3}},
          {"poly-symbols", {.order = 5, .degree = 3, .k = 2}},
          {"bch", {.bits = 64, .k = 4}},
          {"bch", {.bits = 35, .k = 7}},
          {"bch", {.bits = 20, .k = 9}},
          {"bch", {.bits = 20, .k = 1}},
          {"bch", {.bits = 8, .k = 6, .modulus = 0x11D}},
          {"poly", {.bits = 1, .k = 2}},
          {"poly", {.bits = 21, .k = 15}},
          {"poly", {.bits = 62, .k = 35}},
          {"bch-symbols", {.order = 2, .degree = 34, .k = 5}},
          {"bch-symbols", {.order = 7, .degree = 3, .k = 3}}};
}

}  // namespace kwise::test
