#include <kwise/bulk.hpp>

#include "host/verify/search.hpp"

namespace kwise {
namespace {

using detail::linear_generator;
using detail::refuse;

constexpr uint128 max_table_entries = 1U << 26;

struct too_large {};

void check_entries(const word_matrix& matrix, uint128 order, std::string_view within) {
  if (uint128{matrix.rows} * matrix.columns != matrix.entries.size()) {
    refuse("a matrix of ", matrix.rows, " rows and ", matrix.columns, " columns cannot have ",
           matrix.entries.size(), " entries");
  }
  if (matrix.entries.empty()) refuse("the matrix is empty");
  for (std::size_t i = 0; i < matrix.entries.size(); ++i) {
    if (matrix.entries[i] < order) continue;
    refuse("the entry ", matrix.entries[i], " in row ", i / matrix.columns + 1, ", column ",
           i % matrix.columns + 1, " is outside the ", within, " of order ", order);
  }
}

/// The n with order^n = count, if there is one.
std::optional<std::size_t> digits_in(uint128 count, uint128 order) {
  for (std::size_t n = 0; n <= 64; ++n) {
    if (detail::saturating_power(order, n) == count) return n;
  }
  return std::nullopt;
}

/// Reads a family as a linear map over a field, by its values at the seeds with one digit set.
class linear_reading {
public:
  linear_reading(const family& of, const field& over, detail::work_budget& budget)
      : of_(of), over_(over), budget_(budget), base_(over.order()) {}

  /// Nothing if random seeds show that the family is no such map.
  std::optional<linear_generator> read() {
    const auto block = digits_in(uint128{of_.max_value()} + 1, over_.order());
    std::vector<std::pair<std::size_t, std::uint64_t>> units;
    for (std::size_t word = 0; word < of_.seed_size(); ++word) {
      const auto digits = digits_in(uint128{of_.max_word(word)} + 1, over_.order());
      if (!digits || !block) return std::nullopt;
      for (std::size_t digit = 0; digit < *digits; ++digit)
        units.emplace_back(word, detail::low_word(detail::saturating_power(over_.order(), digit)));
    }
    block_ = block.value_or(1);
    const uint128 rows = (uint128{of_.last_position()} + 1) * block_;
    if (rows * units.size() > max_table_entries) throw too_large{};
    word_matrix columns{units.size(), detail::low_word(rows), {}};
    for (const auto& [word, value] : units) {
      std::vector<std::uint64_t> seed(of_.seed_size());
      seed[word] = value;
      const std::vector<std::uint64_t> column = digits_at(seed);
      columns.entries.insert(columns.entries.end(), column.begin(), column.end());
    }
    for (std::uint64_t trial = 0; trial < 4 + 4096 / rows; ++trial) {
      if (!predicts(columns, units, generator::from_number(trial, of_).seed())) return std::nullopt;
    }
    return linear_generator{over_, block_, columns.transposed()};
  }

private:
  std::vector<std::uint64_t> digits_at(const std::vector<std::uint64_t>& seed) const {
    budget_.spend((uint128{of_.last_position()} + 1) * (block_ + of_.seed_size()));
    std::vector<std::uint64_t> values(of_.last_position() + 1);
    fill(cpu{1}, {of_, seed.data()}, 0, values);
    std::vector<std::uint64_t> digits;
    for (std::uint64_t value : values) {
      for (std::size_t i = 0; i < block_; ++i) digits.push_back(base_.pop_digit(value));
    }
    return digits;
  }

  bool predicts(const word_matrix& columns,
                std::span<const std::pair<std::size_t, std::uint64_t>> units,
                const std::vector<std::uint64_t>& seed) const {
    budget_.spend(columns.entries.size());
    std::vector<std::uint64_t> sums(columns.columns);
    std::vector<std::uint64_t> rest = seed;
    for (std::size_t unit = 0; unit < units.size(); ++unit) {
      const std::uint64_t digit = base_.pop_digit(rest[units[unit].first]);
      for (std::size_t row = 0; row < sums.size() && digit != 0; ++row)
        sums[row] = over_.add(
            sums[row], digit == 1 ? columns(unit, row) : over_.multiply(digit, columns(unit, row)));
    }
    return sums == digits_at(seed);
  }

  const family& of_;
  field over_;
  detail::work_budget& budget_;
  detail::divider base_;
  std::size_t block_ = 1;
};

/// The fields over which a family might be linear, the largest first.
std::vector<field> fields_to_try(const family& of) {
  const uint128 order = uint128{of.max_value()} + 1;
  const auto factors = detail::factor_order(order);
  if (!factors) return {};
  std::vector<field> fields{field::of_order(order)};
  of.visit([&](const auto& typed) {
    if constexpr (requires { typed.field(); }) {
      if (typed.field().order() == order) fields[0] = typed.field();
    }
  });
  if (factors->exponent > 1) fields.push_back(field::of_order(factors->prime));
  return fields;
}

verdict enumerate(const family& of, detail::work_budget& budget) {
  const uint128 positions = uint128{of.last_position()} + 1;
  if (positions > max_table_entries || of.seed_count() * positions > max_table_entries)
    return {0, {}, false, "enumeration", {}, true};
  word_matrix outcomes{detail::low_word(of.seed_count()), detail::low_word(positions), {}};
  outcomes.entries.resize(outcomes.rows * outcomes.columns);
  table(cpu{}, of, range{0, outcomes.rows}, {0, outcomes.columns}, outcomes.entries);
  verdict result = detail::marginals(outcomes, uint128{of.max_value()} + 1, 0, budget);
  result.method = "enumeration";
  return result;
}

}  // namespace

word_matrix word_matrix::transposed() const {
  word_matrix result{columns, rows, std::vector<std::uint64_t>(entries.size())};
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0; column < columns; ++column)
      result.entries[column * rows + row] = (*this)(row, column);
  }
  return result;
}

verdict verify(const family& of, const verify_options& options) {
  detail::work_budget budget(options.budget);
  try {
    for (const field& over : fields_to_try(of)) {
      if (auto linear = linear_reading(of, over, budget).read())
        return detail::dual_distance(std::move(*linear), budget);
    }
  } catch (const too_large&) {
    return {0, {}, false, "dual-distance", {}, true};
  } catch (const detail::out_of_budget&) {
    return {0, {}, false, "dual-distance", {}};
  }
  return enumerate(of, budget);
}

verdict verify_matrix(const word_matrix& rows, const field& over, const verify_options& options) {
  check_entries(rows, over.order(), "field");
  detail::work_budget budget(options.budget);
  return detail::dual_distance({over, 1, rows}, budget);
}

verdict verify_table(const word_matrix& outcomes, uint128 order, const verify_options& options) {
  if (order < 2 || order > uint128{1} << 64) refuse("order must be from 2 to 2^64, not ", order);
  check_entries(outcomes, order, "alphabet");
  detail::work_budget budget(options.budget);
  return detail::marginals(outcomes, order, options.claim, budget);
}

}  // namespace kwise
