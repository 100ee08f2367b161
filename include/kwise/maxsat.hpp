#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/sweep.hpp>

namespace kwise {

/// Weighted clauses. Literals are numbered as in DIMACS: v for variable v, from 1, and -v for its
/// negation.
class formula {
public:
  /// Throws input_error above max_variables.
  explicit formula(std::uint64_t variables = 0);

  /// Reads DIMACS CNF or either WCNF dialect; "-" is standard input. Throws input_error, with the
  /// line and the cause, for a malformed or truncated file and for hard clauses.
  static formula read(const std::string& path);
  /// The same for text in memory.
  static formula parse(std::string_view text);

  /// Repeated literals count once, and new variables extend the formula. Throws input_error for the
  /// literal 0, a negative weight, or a total weight of 2^62 or more.
  void add(std::span<const std::int32_t> literals, std::int64_t weight = 1);
  void add(std::initializer_list<std::int32_t> literals, std::int64_t weight = 1) {
    add(std::span(literals.begin(), literals.size()), weight);
  }
  /// Weights are integers, so these throw input_error for a fraction.
  template <std::floating_point Real>
  void add(std::span<const std::int32_t> literals, Real weight) {
    add(literals, detail::whole_weight(weight));
  }
  template <std::floating_point Real>
  void add(std::initializer_list<std::int32_t> literals, Real weight) {
    add(literals, detail::whole_weight(weight));
  }

  std::uint64_t variables() const { return variables_; }
  std::size_t clauses() const { return weights_.size(); }
  /// Its distinct literals, in their first order.
  std::span<const std::int32_t> clause(std::size_t index) const {
    return {literals_.data() + offsets_[index], literals_.data() + offsets_[index + 1]};
  }
  std::int64_t weight(std::size_t index) const { return weights_[index]; }
  std::int64_t total_weight() const { return total_weight_; }
  /// Choices that the reader made and a user should know.
  const std::vector<std::string>& notes() const { return notes_; }

  /// The weight that an assignment satisfies. Its element v - 1 is 1 if variable v is true.
  std::int64_t satisfied(std::span<const std::uint8_t> assignment) const;

private:
  std::uint64_t variables_;
  std::int64_t total_weight_ = 0;
  std::vector<std::int32_t> literals_;
  std::vector<std::size_t> offsets_{0};
  std::vector<std::int64_t> weights_;
  std::vector<std::string> notes_;
};

namespace maxsat {

struct result {
  std::int64_t satisfied = 0;            ///< recounted on the whole clauses
  long double guarantee = 0;             ///< the sum of weight * (1 - 2^-min(length, k))
  std::vector<std::uint8_t> assignment;  ///< as `formula::satisfied` takes it
  std::uint64_t seed = 0;                ///< the sweep's best
  /// The sweep or descent, without its assignment. Its values count `scale` for each unit of
  /// weight, on clauses cut to their first max(k, 8) literals.
  sweep_result search;
  std::int64_t scale = 1;
};

/// The best seed of a k-wise uniform assignment. Synchronizes, and throws as `kwise::sweep` does.
result sweep(const executor& where, const formula& clauses, const sweep_options& options = {});

/// The same guarantee for any k, without visiting the seeds.
result descend(const executor& where, const formula& clauses, unsigned k = 3);

}  // namespace maxsat
}  // namespace kwise
