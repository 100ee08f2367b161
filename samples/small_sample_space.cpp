// About log|T| / epsilon^2 random outcomes fool a whole class T of tests: here, all parities of 16
// bits. The seed is a short index, but the table that it indexes has no short description.
#include <cmath>
#include <cstdio>
#include <kwise/kwise.hpp>
#include <random>

int main() {
  constexpr unsigned bits = 16;
  constexpr double epsilon = 0.05;
  // By Hoeffding's bound and the union bound, this many fail with a chance below 2^-10.
  const auto size =
      static_cast<std::size_t>(std::ceil((bits + 11) * std::log(2) / (2 * epsilon * epsilon)));
  std::vector<std::uint32_t> outcomes(size);
  std::generate(outcomes.begin(), outcomes.end(), std::mt19937(1));

  // Each seed of inner-product is one of the tests.
  const auto error = [&](const auto& parity) {
    double odd = 0;
    for (const std::uint32_t outcome : outcomes)
      odd += outcome >> (32 - bits) == 0
                 ? 0
                 : static_cast<double>(parity((outcome >> (32 - bits)) - 1));
    return std::abs(odd / static_cast<double>(size) - 0.5);
  };
  const auto worst = kwise::try_seeds(kwise::cpu{}, kwise::inner_product_family<bits>(),
                                      {1, (1U << bits) - 1}, error);

  std::printf("%zu outcomes, so %.1f seed bits, for %u bits\n", size, std::log2(size), bits);
  std::printf("largest error of any parity: %.4f, bound %.4f\n", worst.score, epsilon);
  return worst.score <= epsilon ? 0 : 1;
}
