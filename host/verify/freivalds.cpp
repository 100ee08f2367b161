#include <algorithm>
#include <cfloat>
#include <cmath>
#include <kwise/family/seed.hpp>
#include <kwise/field/prime.hpp>
#include <kwise/freivalds.hpp>
#include <kwise/stop.hpp>
#include <tuple>
#include <utility>

#include "host/verify/rounding_up.hpp"

namespace kwise {
namespace {

/// A sum of products, with the two words of each summed apart so that nothing overflows.
struct wide_sum {
  uint128 low = 0;
  detail::int128 high = 0;

  void add(std::int64_t value, std::uint64_t residue) {
    const detail::int128 product = detail::int128{value} * static_cast<std::int64_t>(residue);
    low += static_cast<std::uint64_t>(product);
    high += static_cast<std::int64_t>(product >> 64);
  }

  std::uint64_t modulo(std::uint64_t prime) const {
    const auto upper = static_cast<uint128>(high % prime + prime) % prime;
    return detail::low_word(((upper << 64) % prime + low % prime) % prime);
  }
};

/// q and the primes after it, until their product exceeds the largest entry that a * b - c can
/// have.
std::vector<std::uint64_t> moduli_for(long double largest, std::uint64_t order) {
  std::vector<std::uint64_t> primes;
  for (long double product = 1; primes.empty() || product <= largest; ++order) {
    if (!detail::is_prime(order)) continue;
    primes.push_back(order);
    product *= static_cast<long double>(order);
  }
  return primes;
}

}  // namespace

integer_matrix::integer_matrix(std::size_t rows, std::size_t columns)
    : rows_(detail::checked_range("the number of rows", rows, 0, 1U << 28)),
      columns_(detail::checked_range("the number of columns", columns, 0, 1U << 28)) {}

integer_matrix integer_matrix::dense(std::size_t rows, std::size_t columns,
                                     std::vector<std::int64_t> values) {
  integer_matrix result(rows, columns);
  if (values.size() != rows * columns)
    detail::refuse("a matrix of ", rows, " rows and ", columns, " columns cannot have ",
                   values.size(), " entries");
  if (!values.empty()) {
    const auto [least, most] = std::ranges::minmax(values);
    result.row_bound_ = std::max(-static_cast<long double>(least), static_cast<long double>(most)) *
                        static_cast<long double>(columns);
  }
  result.dense_ = std::move(values);
  return result;
}

integer_matrix integer_matrix::sparse(std::size_t rows, std::size_t columns,
                                      std::vector<entry> entries) {
  integer_matrix result(rows, columns);
  std::sort(entries.begin(), entries.end(),
            [](const entry& a, const entry& b) { return a.row < b.row; });
  long double sum = 0;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (entries[i].row >= rows || entries[i].column >= columns) {
      detail::refuse("the entry at ", entries[i].row, ", ", entries[i].column,
                     " is outside a matrix of ", rows, " rows and ", columns,
                     " columns, numbered from 0");
    }
    sum = (i != 0 && entries[i].row == entries[i - 1].row ? sum : 0) +
          std::abs(static_cast<long double>(entries[i].value));
    result.row_bound_ = std::max(result.row_bound_, sum);
  }
  result.sparse_ = std::move(entries);
  return result;
}

std::vector<std::uint64_t> integer_matrix::times(std::span<const std::uint64_t> vector,
                                                 std::uint64_t prime) const {
  std::vector<std::uint64_t> product(rows_);
  auto next = sparse_.begin();
  for (std::size_t row = 0; row < rows_; ++row) {
    wide_sum sum;
    for (std::size_t column = 0; column < columns_ && !dense_.empty(); ++column)
      sum.add(dense_[row * columns_ + column], vector[column]);
    for (; next != sparse_.end() && next->row == row; ++next)
      sum.add(next->value, vector[next->column]);
    product[row] = sum.modulo(prime);
  }
  return product;
}

std::optional<std::vector<std::uint32_t>> integer_matrix::shrink(integer_matrix& a,
                                                                 integer_matrix& b,
                                                                 integer_matrix& c) {
  using index = std::uint32_t entry::*;
  const auto renumber = [](integer_matrix& x, index of_x, integer_matrix& y,
                           index of_y) -> std::optional<std::vector<std::uint32_t>> {
    if (!x.dense_.empty() || !y.dense_.empty()) return std::nullopt;
    std::vector<std::uint32_t> used;
    for (const entry& one : x.sparse_) used.push_back(one.*of_x);
    for (const entry& one : y.sparse_) used.push_back(one.*of_y);
    std::ranges::sort(used);
    used.erase(std::unique(used.begin(), used.end()), used.end());
    for (const auto& [matrix, member] : {std::pair(&x, of_x), std::pair(&y, of_y)}) {
      for (entry& one : matrix->sparse_)
        one.*member =
            static_cast<std::uint32_t>(std::ranges::lower_bound(used, one.*member) - used.begin());
      (member == &entry::row ? matrix->rows_ : matrix->columns_) = used.size();
    }
    return used;
  };
  renumber(a, &entry::row, c, &entry::row);
  renumber(a, &entry::column, b, &entry::row);
  return renumber(b, &entry::column, c, &entry::column);
}

// A wrong product is wrong modulo one of the primes. The same random numbers serve them all, since
// numbers below q are distinct modulo each.
freivalds_result freivalds(const integer_matrix& a, const integer_matrix& b,
                           const integer_matrix& c, const freivalds_options& options) {
  using detail::refuse;
  if (a.columns() != b.rows())
    refuse("the shapes do not match: A has ", a.columns(), " columns, and B has ", b.rows(),
           " rows");
  if (c.rows() != a.rows() || c.columns() != b.columns())
    refuse("the shapes do not match: AB is ", a.rows(), " by ", b.columns(), ", and C is ",
           c.rows(), " by ", c.columns());
  if (!detail::is_prime(options.order) || (options.order >> 62) != 0)
    refuse("the order ", options.order, " is not a prime below 2^62");
  const bool powers = options.vector == test_vector::powers;
  const std::size_t length = b.columns();
  if (powers && length > options.order)
    refuse("powers of one x need an order of at least the ", length, " columns of B");

  const std::uint64_t values = options.vector == test_vector::bits ? 2 : options.order;
  const double miss = static_cast<double>(powers ? std::max<std::size_t>(length, 1) - 1 : 1) /
                      static_cast<double>(values);
  const unsigned rounds =
      options.rounds != 0
          ? options.rounds
          : static_cast<unsigned>(std::clamp(std::ceil(-32 / std::log2(miss)), 1.0, 1e6));
  const std::size_t draws = powers ? 1 : length;
  if (!options.choices.empty() &&
      (options.choices.size() != rounds * draws || std::ranges::max(options.choices) >= values)) {
    refuse("these options take ", rounds * draws, " random choices, each below ", values);
  }

  const double all_miss = miss == 0 ? 0 : detail::rounding_up([&] {
    long double chance = 1;
    for (unsigned round = 0; round < rounds && chance > DBL_MIN; ++round)
      chance = chance * (powers ? length - 1 : 1) / values;
    return std::max<long double>(chance, DBL_MIN);
  });
  freivalds_result result{true, all_miss, 0, 0};
  const std::vector<std::uint64_t> primes =
      moduli_for(1.001L * (a.row_bound_ * b.row_bound_ + c.row_bound_), options.order);
  // Vectors must not be as long as a header claims, where few entries follow it.
  std::size_t entries = 0;
  for (const integer_matrix* one : {&a, &b, &c})
    entries += one->dense_.size() + one->sparse_.size();
  std::vector<integer_matrix> shrunk;
  if (std::max({a.rows(), b.rows(), length}) > entries) shrunk = {a, b, c};
  const auto columns =
      shrunk.empty() ? std::nullopt : integer_matrix::shrink(shrunk[0], shrunk[1], shrunk[2]);
  const auto& [left, right, product] =
      shrunk.empty()
          ? std::tie(a, b, c)
          : std::tie(std::as_const(shrunk)[0], std::as_const(shrunk)[1], std::as_const(shrunk)[2]);
  const auto column = [&](std::size_t i) { return columns ? (*columns)[i] : i; };

  detail::entropy_stream entropy;
  std::vector<std::uint64_t> chosen(powers ? 1 : right.columns());
  for (; result.rounds < rounds && result.equal; ++result.rounds) {
    for (std::size_t i = 0; i < chosen.size(); ++i)
      chosen[i] = options.choices.empty()
                      ? detail::draw_up_to(values - 1, entropy)
                      : options.choices[result.rounds * draws + (powers ? 0 : column(i))];
    result.random_bits += static_cast<double>(draws) * std::log2(static_cast<double>(values));
    for (const std::uint64_t prime : primes) {
      detail::throw_if_stopped();
      const prime_field modulo({}, prime);
      std::vector<std::uint64_t> vector =
          powers ? std::vector<std::uint64_t>(right.columns()) : chosen;
      for (std::size_t i = 0; powers && i < vector.size(); ++i)
        vector[i] = columns || i == 0 ? modulo.power(chosen[0], column(i))
                                      : modulo.multiply(vector[i - 1], chosen[0]);
      result.equal = result.equal &&
                     left.times(right.times(vector, prime), prime) == product.times(vector, prime);
    }
  }
  return result;
}

}  // namespace kwise
