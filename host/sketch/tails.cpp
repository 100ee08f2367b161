// Everything is in terms of z, the count's distance from its mean in units of the mean's root.
#include "host/sketch/tails.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace kwise::detail {
namespace {

constexpr unsigned highest_moment = 8;
using coefficients = std::array<double, highest_moment + 1>;

/// Adds factor * a * b to a polynomial. The degree of b is below `terms`.
void add_product(coefficients& sum, double factor, const coefficients& a, const coefficients& b,
                 unsigned terms) {
  for (unsigned j = 0; j < terms; ++j) {
    for (unsigned i = 0; i + j < sum.size(); ++i) sum[i + j] += factor * a[i] * b[j];
  }
}

/// The moments of z, as polynomials in the chance s of each bit. They are the binomial's, whose
/// cumulants follow the rule kappa_(j+1) = s (1 - s) d kappa_j / ds.
std::array<coefficients, highest_moment + 1> moments_of(double mean, unsigned k) {
  std::array<coefficients, highest_moment + 1> cumulants{};
  cumulants[2] = {1, -1};
  for (unsigned j = 2; j < k; ++j) {
    for (unsigned i = 0; i < j; ++i) {
      const double term = (i + 1) * cumulants[j][i] / std::sqrt(mean);
      cumulants[j + 1][i] += term;
      cumulants[j + 1][i + 1] -= term;
    }
  }
  std::array<coefficients, highest_moment + 1> moments{{{1}}};
  for (unsigned n = 2; n <= k; ++n) {
    double ways = n - 1;
    for (unsigned j = 2; j <= n; ways = ways * (n - j) / j, ++j)
      add_product(moments[n], ways, moments[n - j], cumulants[j], j);
  }
  return moments;
}

/// On [0, 1] a polynomial is at most the largest of its coefficients in Bernstein's basis.
double ceiling_of(coefficients polynomial, unsigned degree) {
  double ways = 1;
  for (unsigned j = 0; j <= degree; ways = ways * (degree - j) / (j + 1), ++j)
    polynomial[j] /= ways;
  for (unsigned pass = 1; pass <= degree; ++pass) {
    for (unsigned j = degree; j >= pass; --j) polynomial[j] += polynomial[j - 1];
  }
  return std::ranges::max(polynomial);
}

/// The mean square of a polynomial that is at least 1 from z outwards. It is made of the Poisson
/// distribution's orthonormal polynomials, which makes it the best one as s goes to 0.
double polynomial_bound(double mean, double z, unsigned k) {
  coefficients previous{};
  coefficients current{1};
  coefficients kernel{1};
  double squares = 1;
  for (unsigned j = 0; j < k / 2; ++j) {
    coefficients next{};
    double value = 0;
    for (unsigned i = j + 2; i-- > 0;) {
      next[i] = ((i != 0 ? current[i - 1] : 0) - j / std::sqrt(mean) * current[i] -
                 std::sqrt(j) * previous[i]) /
                std::sqrt(j + 1);
      value = value * z + next[i];
    }
    if ((z < 0 && j % 2 == 0 ? -value : value) <= 0) break;
    for (unsigned i = 0; i <= j + 1; ++i) kernel[i] += value * next[i];
    squares += value * value;
    previous = current;
    current = next;
  }
  coefficients square{};
  add_product(square, 1 / (squares * squares), kernel, kernel, k / 2 + 1);
  const auto moments = moments_of(mean, k);
  coefficients expected{};
  for (unsigned n = 0; n <= k; ++n) add_product(expected, square[n], moments[n], {1}, 1);
  return ceiling_of(expected, k - 1);
}

}  // namespace

double count_tails::tail(double mean, double count) const {
  const double squared = (count - mean) * (count - mean);
  const double plain = std::min(mean / (mean + squared),
                                k >= 4 ? (mean + 3 * mean * mean) / (squared * squared) : 1);
  // Below this mean the polynomial's terms cancel badly, and Markov's inequality is nearly as good.
  constexpr double least_useful_mean = 0.01;
  if (is_plain || k == 2 || mean < least_useful_mean) return plain;
  return std::min(plain, polynomial_bound(mean, (count - mean) / std::sqrt(mean), k));
}

double count_tails::least_mean(double count, double failure) const {
  return count <= 0 ? 0 : boundary(count, 0, [&](double mean) {
    return std::min(tail(mean, count), mean / count) > failure;
  });
}

double count_tails::greatest_mean(double count, double failure) const {
  return boundary(count, 4 * (count + 1) / failure,
                  [&](double mean) { return tail(mean, count) > failure; });
}

double count_tails::least_share(double own, double others, double failure) const {
  double best = 0;
  for (unsigned parts = 1; parts * least_part < 1; ++parts) {
    const double mean = least_mean(own, parts * least_part * failure);
    best =
        std::max(best, mean / (mean + greatest_mean(others, (1 - parts * least_part) * failure)));
  }
  return best;
}

}  // namespace kwise::detail
