#include <bit>

#include "host/reference/reference.hpp"

namespace kwise::detail::plain {
namespace {

using word = std::uint64_t;

word bit(word x, word index) { return (x >> index) % 2; }
word dot_bits(word a, word b) { return static_cast<word>(std::popcount(a & b) % 2); }

word sum_of_powers(const field& given, const word* coefficients, std::size_t k, word x) {
  const schoolbook_field f(given);
  word sum = 0;
  word power = 1;
  for (std::size_t j = 0; j < k; ++j, power = f.multiply(power, x))
    sum = f.add(sum, f.multiply(coefficients[j], power));
  return sum;
}

/// Every family needs a definition of its own here. Its own code would check nothing.
template <class Family>
word define(const Family& of, const word* seed, word i) = delete;

word define(const inner_product_family<>&, const word* seed, word i) {
  return dot_bits(seed[0], i + 1);
}

word define(const affine_bit_family<>&, const word* seed, word i) {
  return dot_bits(seed[0], i) ^ seed[1];
}

word define(const subset_sum_family<>& of, const word* seed, word i) {
  uint128 sum = 0;
  for (std::size_t j = 0; j < of.seed_size(); ++j) sum += uint128{seed[j]} * bit(i + 1, j);
  return low_word(sum % (uint128{of.max_value()} + 1));
}

word define(const matrix_family<>& of, const word* seed, word i) {
  const std::size_t columns = of.seed_size() - 1;
  word value = seed[columns];
  for (std::size_t j = 0; j < columns; ++j) value ^= seed[j] * bit(i, j);
  return value;
}

word define(const multiply_shift_family<>& of, const word* seed, word i) {
  const bool is_long = of.seed_size() == 4;
  const uint128 a = is_long ? uint128{seed[1]} << 64 | seed[0] : seed[0];
  const uint128 b = is_long ? uint128{seed[3]} << 64 | seed[2] : seed[1];
  const int dim = std::popcount(of.last_position());
  const int width = dim + std::popcount(of.max_value()) - 1;
  return low_word((a * i + b) % (uint128{1} << width) >> (dim - 1));
}

word define(const toeplitz_family<>& of, const word* seed, word i) {
  const auto rows = static_cast<word>(std::popcount(of.max_value()));
  const auto columns = static_cast<word>(std::popcount(of.last_position()));
  word value = seed[2];
  for (word c = 0; c < columns; ++c) {
    for (word r = 0; r < rows && bit(i, c) != 0; ++r) {
      const word diagonal = r + columns - 1 - c;
      value ^= bit(seed[diagonal / 64], diagonal % 64) << r;
    }
  }
  return value;
}

word define(const affine_family<>& of, const word* seed, word i) {
  const schoolbook_field f(of.field());
  const uint128 q = of.field().order();
  word value = seed[0];
  for (std::size_t j = 1; j < of.seed_size(); ++j, i = low_word(i / q))
    value = f.add(value, f.multiply(seed[j], low_word(i % q)));
  return value;
}

word define(const polynomial_family<>& of, const word* seed, word i) {
  return sum_of_powers(of.field(), seed, of.seed_size(), i);
}

constexpr word half = word{1} << 32;

word mixed(word value, int rounds) {
  for (int round = 0; round < rounds; ++round) {
    const word product = value % half * 0xD256D193;
    value = product % half * half + ((product / half) ^ (value / half));
  }
  return value;
}

word define(const mixed_polynomial_family<>& of, const word* seed, word i) {
  return mixed(sum_of_powers(binary_field(64), seed, of.seed_size(), i), 2);
}

word define(const grid_family&, const word* seed, word i) {
  const auto key = [](word a, word b, word tops, word x) {
    const uint128 multiplier = uint128{tops % half} << 64 | a;
    const uint128 addend = uint128{tops / half} << 64 | b;
    return low_word((multiplier * x + addend) % (uint128{1} << 96) / half);
  };
  return mixed(key(seed[0], seed[1], seed[2], i % half) ^ key(seed[3], seed[4], seed[5], i / half),
               3);
}

word define(const polynomial_symbols_family<>& of, const word* seed, word i) {
  const uint128 q = uint128{of.max_value()} + 1;
  word digits = 1;
  for (uint128 size = q; size < of.field().order(); size *= q) ++digits;
  uint128 element = sum_of_powers(of.field(), seed, of.seed_size(), i / digits);
  for (word j = 0; j < i % digits; ++j) element /= q;
  return low_word(element % q);
}

word define(const bch_family<>& of, const word* seed, word i) {
  const schoolbook_field f(of.field());
  const unsigned k = of.independence();
  const word x = k % 2 == 0 ? i + 1 : i;
  word value = k % 2 == 0 ? 0 : seed[k / 2];
  word power = x;
  for (unsigned j = 0; j < k / 2; ++j, power = f.multiply(f.multiply(power, x), x))
    value ^= dot_bits(seed[j], power);
  return value;
}

word define(const bch_symbols_family<>& of, const word* seed, word i) {
  const schoolbook_field f(of.field());
  const word q = of.field().characteristic();
  uint128 sum = 0;
  word power = i;
  for (unsigned j = 1; j < of.independence(); ++j, power = f.multiply(power, i)) {
    if (j % q == 0) continue;
    for (word a = *seed++, b = power; a != 0; a /= q, b /= q) sum += uint128{a % q} * (b % q) % q;
  }
  return low_word((sum + *seed) % q);
}

}  // namespace

std::uint64_t value_at(const family& of, const std::uint64_t* seed, std::uint64_t position) {
  return of.visit([=](const auto& typed) { return define(typed, seed, position); });
}

}  // namespace kwise::detail::plain
