#pragma once

#include <kwise/stop.hpp>
#include <kwise/verify.hpp>
#include <utility>

namespace kwise::detail {

using position_set = std::vector<std::uint64_t>;

/// Ends a search wherever it is.
struct out_of_budget {};

class work_budget {
public:
  explicit work_budget(std::uint64_t steps) : left_(steps) {}

  void spend(uint128 steps) {
    if (steps > left_) throw out_of_budget{};
    const std::uint64_t before = std::exchange(left_, left_ - low_word(steps));
    if ((before ^ left_) >> 20 != 0) throw_if_stopped();
  }

private:
  std::uint64_t left_;
};

/// A position is `block` rows, and a set of positions is jointly uniform when its rows are
/// independent.
struct linear_generator {
  field over;
  std::size_t block;
  word_matrix rows;

  std::size_t positions() const { return rows.rows / block; }
};

/// Rows in echelon form, which can be added and taken back.
class row_space {
public:
  row_space(const linear_generator& generator, work_budget& budget);

  /// The part of a row that is outside the space, scaled to start with 1. Returns false if it is 0.
  bool reduce(std::size_t row, std::vector<std::uint64_t>& rest) const;
  bool add_row(std::size_t row);
  /// Returns false if the position's rows do not all add to the rank.
  bool add_position(std::uint64_t position);

  std::size_t rank() const { return pivots_.size(); }
  void shrink_to(std::size_t rank);
  /// The columns in which the rows so far start. They alone have the same rank.
  const std::vector<std::size_t>& pivots() const { return pivots_; }

private:
  const linear_generator& generator_;
  work_budget& budget_;
  std::uint64_t product_cost_;
  std::vector<std::size_t> pivots_;
  std::vector<std::uint64_t> basis_;
  std::vector<std::uint64_t> scratch_;
};

// Both find a dependent set of this size if there is one, given that no smaller set is dependent.
position_set dependent_by_elimination(const linear_generator& generator, std::size_t size,
                                      work_budget& budget);
position_set dependent_by_meeting(const linear_generator& generator, std::size_t size,
                                  work_budget& budget);

/// The non-zero combinations of the rows of any `size` positions.
long double combinations(const linear_generator& generator, std::size_t size);
inline constexpr long double max_meeting_table = 1U << 24;

verdict dual_distance(linear_generator generator, work_budget& budget);
verdict marginals(const word_matrix& outcomes, uint128 order, std::uint64_t claim,
                  work_budget& budget);

}  // namespace kwise::detail
