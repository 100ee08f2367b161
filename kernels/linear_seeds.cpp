#include "kernels/linear_seeds.hpp"

#include <algorithm>

namespace kwise::detail {
namespace {

constexpr unsigned widest_digit = 8;
constexpr std::uint64_t most_basis_words = 1U << 20;

enum class addition { none, by_xor, modular };

/// Over GF(r^n) with an odd r, seed words add digit by digit in base r, which bits do not show.
addition addition_of(const family& of) {
  return of.visit([]<class Family>(const Family& typed) {
    if constexpr (requires { typed.field(); }) {
      if (typed.field().characteristic() == 2) return addition::by_xor;
      return typed.field().degree() == 1 ? addition::modular : addition::none;
    } else if constexpr (std::is_same_v<Family, subset_sum_family<>>) {
      return typed.max_value() == 1 ? addition::by_xor : addition::modular;
    } else {
      constexpr bool is_linear = std::is_same_v<Family, inner_product_family<>> ||
                                 std::is_same_v<Family, affine_bit_family<>> ||
                                 std::is_same_v<Family, matrix_family<>> ||
                                 std::is_same_v<Family, toeplitz_family<>>;
      return is_linear ? addition::by_xor : addition::none;
    }
  });
}

seed_digit span_of(std::size_t word, std::uint64_t varying, std::uint64_t first_basis) {
  const unsigned shift = lowest_bit(varying);
  return {static_cast<std::uint32_t>(word), static_cast<std::uint16_t>(first_basis),
          static_cast<std::uint8_t>(shift), static_cast<std::uint8_t>(bit_width(varying) - shift)};
}

bool pays(std::uint64_t basis_rows, const table_job& job) {
  return 2 * basis_rows <= job.rows.count &&
         basis_rows <= 1 + widest_digit * digit_plan::max_digits &&
         basis_rows * job.of.seed_size() <= most_basis_words;
}

}  // namespace

std::optional<linear_seeds> linear_seeds::of(const table_job& job) {
  const addition kind = addition_of(job.of);
  if (kind == addition::none || job.as_reals || !pays(2, job)) return std::nullopt;
  linear_seeds seeds(job, kind == addition::by_xor);
  if (!(job.seeds == nullptr ? seeds.find_in_numbers(job) : seeds.find_in_words(job)))
    return std::nullopt;
  seeds.drop_zero_coefficients();
  return seeds;
}

bool linear_seeds::find_in_numbers(const table_job& job) {
  for (std::size_t j = 0; j < job.of.seed_size(); ++j) {
    if ((job.of.max_word(j) & (job.of.max_word(j) + 1)) != 0) return false;
  }
  const unsigned bits = bit_width(job.rows.first ^ (job.rows.first + job.rows.count - 1));
  if (!pays(1 + bits, job)) return false;
  spans_.push_back(span_of(0, low_mask(bits), 1));
  basis_ = job.of.seed_numbered(job.rows.first & ~low_mask(bits));
  for (unsigned bit = 0; bit < bits; ++bit)
    std::ranges::copy(job.of.seed_numbered(std::uint64_t{1} << bit), std::back_inserter(basis_));
  return true;
}

bool linear_seeds::find_in_words(const table_job& job) {
  const std::size_t size = job.of.seed_size();
  basis_.resize(size);
  std::uint64_t rows = 1;
  for (std::size_t j = 0; j < size; ++j) {
    std::uint64_t varying = low_mask(bit_width(job.of.max_word(j)));
    if (!job.seeds_on_device) {
      basis_[j] = job.seeds[j];
      varying = 0;
      for (std::uint64_t row = 1; row < job.rows.count; ++row)
        varying |= job.seeds[row * size + j] ^ job.seeds[j];
    }
    if (varying == 0) continue;
    const seed_digit& span = spans_.emplace_back(span_of(j, varying, rows));
    basis_[j] &= ~(low_mask(span.width) << span.shift);
    if (!pays(rows += span.width, job)) return false;
  }
  basis_.resize(rows * size);
  for (const seed_digit& span : spans_) {
    for (unsigned bit = 0; bit < span.width; ++bit)
      basis_[(span.first_basis + bit) * size + span.word] = std::uint64_t{1} << (span.shift + bit);
  }
  if (spans_.empty()) spans_.push_back({});
  return true;
}

/// The first seed numbers of a polynomial have only their low coefficients set.
void linear_seeds::drop_zero_coefficients() {
  const auto* poly = basis_family_.get_if<polynomial_family<>>();
  if (poly == nullptr) return;
  const std::size_t size = poly->seed_size();
  const std::uint64_t rows = basis_rows();
  std::size_t used = 1;
  for (std::size_t i = 0; i < basis_.size(); ++i) {
    if (basis_[i] != 0) used = std::max(used, i % size + 1);
  }
  for (std::size_t i = 0; i < rows * used; ++i) basis_[i] = basis_[i / used * size + i % used];
  basis_.resize(rows * used);
  basis_family_ = polynomial_family<>(poly->field(), used);
}

std::optional<digit_plan> linear_seeds::cut(double entry_cost, std::uint64_t most_entries) const {
  unsigned best = 0;
  double least = 0;
  for (unsigned width = 1; width <= widest_digit; ++width) {
    std::uint64_t digits = 0;
    for (const seed_digit& span : spans_) digits += std::max(1UL, divide_up(span.width, width));
    const double cost =
        static_cast<double>(digits << width) * entry_cost + static_cast<double>(digits * rows_);
    const bool fits = digits <= digit_plan::max_digits && digits << width <= most_entries;
    if (fits && (best == 0 || cost < least)) {
      best = width;
      least = cost;
    }
  }
  if (best == 0) return std::nullopt;
  digit_plan plan{0, best, {}};
  for (seed_digit rest : spans_) {
    do {
      seed_digit& digit = plan.digits[plan.count++] = rest;
      digit.width = static_cast<std::uint8_t>(std::min<unsigned>(rest.width, best));
      rest.first_basis = static_cast<std::uint16_t>(rest.first_basis + digit.width);
      rest.shift = static_cast<std::uint8_t>(rest.shift + digit.width);
      rest.width = static_cast<std::uint8_t>(rest.width - digit.width);
    } while (rest.width != 0);
  }
  return plan;
}

}  // namespace kwise::detail
