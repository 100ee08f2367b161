#pragma once

#include <kwise/sweep.hpp>

#include "host/sweep/state.hpp"
#include "host/sweep/terms.hpp"
#include "kernels/sweep/backend.hpp"

namespace kwise::detail {

inline constexpr std::uint64_t magnitude_limit = std::uint64_t{1} << 62;

inline std::uint64_t magnitude_of(std::int64_t weight) {
  return weight < 0 ? 0 - static_cast<std::uint64_t>(weight) : static_cast<std::uint64_t>(weight);
}

/// The rows of `bch` as a linear map: variable v is parity(row v & seed), with the seed's words
/// joined.
class generator_rows {
public:
  generator_rows(std::uint64_t variables, unsigned k);

  unsigned seed_bits() const { return seed_bits_; }
  std::size_t row_words() const { return divide_up(seed_bits_, 64); }
  /// Sets the row's bits in `row_words()` words that were 0.
  void write_row(std::uint64_t variable, std::uint64_t* row) const;
  std::vector<std::uint64_t> all_rows() const;

  /// At k = 2 and k = 3 a row is the variable's number plus this.
  std::optional<std::uint64_t> first_row() const {
    if (k_ / 2 != 1) return std::nullopt;
    return k_ == 2 ? 1 : std::uint64_t{1} << (seed_bits_ - 1);
  }

  /// Fills in the seed and its assignment.
  void describe_seed(const executor& where, std::span<const std::uint64_t> joined,
                     sweep_result& result) const;

private:
  std::uint64_t variables_;
  unsigned k_;
  family family_;
  binary_field field_;
  unsigned seed_bits_;
};

/// `salt` stands for whatever else of the input a checkpoint must be tied to. With a group, call
/// this within `failing_together`.
sweep_result sweep_terms(const executor& where, const parity_terms& terms,
                         const sweep_options& options, std::uint64_t salt = 0);
sweep_result descend_terms(const executor& where, const parity_terms& terms, unsigned k);
std::int64_t value_of(const parity_terms& terms, std::span<const std::uint8_t> assignment);

}  // namespace kwise::detail
