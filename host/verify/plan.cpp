#include <cmath>
#include <kwise/plan.hpp>

namespace kwise {
namespace {

void check_request(uint128 positions, unsigned k, uint128 order) {
  if (positions == 0 || positions > uint128{1} << 64)
    detail::refuse("the number of positions must be from 1 to 2^64, not ", positions);
  if (order < 2 || order > uint128{1} << 64)
    detail::refuse("order must be from 2 to 2^64, not ", order);
  detail::checked_range("k", k, 1, max_k);
}

/// Parameters that might do, with the simplest families first. Many name no family at all.
std::vector<family_plan> attempts(uint128 positions, unsigned k, uint128 order) {
  std::vector<family_plan> all;
  const std::uint64_t bits = detail::bit_width(detail::last_of(order));
  const bool is_binary = (order & (order - 1)) == 0;
  const auto over_order = [&](std::string_view name, parameters rest) {
    if (is_binary && name != "bch-symbols") {
      rest.bits = bits;
    } else {
      rest.order = order;
    }
    all.push_back({name, rest});
  };
  for (std::uint64_t n = 1; n <= 64 && order == 2; ++n) {
    all.insert(all.end(), {{"inner-product", {.bits = n}},
                           {"affine-bit", {.bits = n}},
                           {"bch", {.bits = n, .k = k}},
                           {"bch", {.bits = n, .k = k + 1}}});
  }
  over_order("poly", {.k = k});
  for (std::uint64_t n = 1; n <= 64; ++n) {
    over_order("affine", {.dim = n});
    over_order("subset-sum", {.dim = n});
    if (is_binary)
      all.insert(all.end(),
                 {{"toeplitz", {.bits = bits, .dim = n}}, {"matrix", {.bits = bits, .dim = n}}});
    // Finding a field's modulus is slow, so only degrees that are neither too small nor wasteful
    // count.
    if (n * detail::saturating_power(order, n) < positions) continue;
    if (n > 1 && detail::saturating_power(order, n - 1) >= positions) continue;
    over_order("poly-symbols", {.degree = n, .k = k});
    over_order("bch-symbols", {.degree = n, .k = k});
  }
  return all;
}

long double log2_sum(long double a, long double b) {
  return std::max(a, b) + std::log2(1 + std::exp2(-std::abs(a - b)));
}

}  // namespace

double rao_bound_bits(uint128 positions, unsigned k, uint128 order) {
  check_request(positions, k, order);
  if (k > positions) k = static_cast<unsigned>(positions);
  const auto n = static_cast<long double>(positions);
  const long double others = std::log2(static_cast<long double>(order - 1));
  long double term = 0;  // log2 of C(n, j) (q - 1)^j
  long double sum = 0;
  for (unsigned j = 1; j <= k / 2; ++j) {
    term += std::log2((n - j + 1) / j) + others;
    sum = log2_sum(sum, term);
  }
  const unsigned half = k / 2;
  if (k % 2 != 0) sum = log2_sum(sum, term + std::log2((n - half) / n) + others);
  return static_cast<double>(sum);
}

family_plan plan(uint128 positions, unsigned k, uint128 order) {
  const double rao = rao_bound_bits(positions, k, order);
  if (k > positions) k = static_cast<unsigned>(positions);
  const double value_bits = std::log2(static_cast<double>(order));
  const double bound = std::max(rao, k * value_bits);
  std::optional<family_plan> best;
  for (family_plan attempt : attempts(positions, k, order)) {
    try {
      const family made(attempt.family, attempt.parameters);
      const bool covers = made.independence() >= k && made.last_position() >= positions - 1;
      attempt.seed_bits = covers ? made.seed_bits() : 0;
      if (covers && (!best || attempt.seed_bits < best->seed_bits - 1e-9)) best = attempt;
    } catch (const input_error&) {
      continue;
    }
  }
  if (!best) {
    detail::refuse("no family is ", k, "-wise uniform on ", positions, " positions with order ",
                   order,
                   detail::factor_order(order)
                       ? ": its field would have more than 2^64 elements"
                       : ", which is not a prime power; only k up to 2 is possible then");
  }
  // A plan that meets the bound may differ from it by rounding.
  best->lower_bound_bits = std::abs(bound - best->seed_bits) < 1e-9 ? best->seed_bits : bound;
  best->independent_bits = static_cast<double>(positions) * value_bits;
  return *best;
}

}  // namespace kwise
