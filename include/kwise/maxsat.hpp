#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/sweep.hpp>

namespace kwise {

/// A `formula` is a list of weighted clauses. Literals are numbered as in DIMACS: v stands for
/// variable v, counted from 1, and -v for its negation.
class formula {
public:
  /// Makes a formula without clauses. Throws input_error for more than `max_variables` variables.
  explicit formula(std::uint64_t variables = 0);

  /// Reads a file in DIMACS CNF or in either dialect of WCNF. The path "-" means standard input.
  /// Throws input_error, with the line and the cause, for a malformed or truncated file and for
  /// hard clauses.
  static formula read(const std::string& path);
  /// Parses a formula from text in memory, with the formats and errors of `read`.
  static formula parse(std::string_view text);

  /// Adds a clause. A repeated literal counts once, and a new variable extends the formula. Throws
  /// input_error for the literal 0, a negative weight, or a total weight of 2^62 or more.
  void add(std::span<const std::int32_t> literals, std::int64_t weight = 1);
  void add(std::initializer_list<std::int32_t> literals, std::int64_t weight = 1) {
    add(std::span(literals.begin(), literals.size()), weight);
  }
  /// Adds a clause whose integer weight is given as a real. Throws input_error for a fraction.
  template <std::floating_point Real>
  void add(std::span<const std::int32_t> literals, Real weight) {
    add(literals, detail::whole_weight(weight));
  }
  /// Adds a clause whose integer weight is given as a real. Throws input_error for a fraction.
  template <std::floating_point Real>
  void add(std::initializer_list<std::int32_t> literals, Real weight) {
    add(literals, detail::whole_weight(weight));
  }

  std::uint64_t variables() const { return variables_; }
  std::size_t clauses() const { return weights_.size(); }
  /// Returns the distinct literals of a clause, in the order in which they first appeared.
  std::span<const std::int32_t> clause(std::size_t index) const {
    return {literals_.data() + offsets_[index], literals_.data() + offsets_[index + 1]};
  }
  std::int64_t weight(std::size_t index) const { return weights_[index]; }
  std::int64_t total_weight() const { return total_weight_; }
  /// Returns notes on choices that the reader made and that a user should know about.
  const std::vector<std::string>& notes() const { return notes_; }

  /// Returns the total weight of the clauses that an assignment satisfies. Element v - 1 of the
  /// assignment is 1 if variable v is true.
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
  /// The assignment satisfies this weight, recounted on the whole clauses.
  std::int64_t satisfied = 0;
  /// The guaranteed weight is the sum over all clauses of weight * (1 - 2^-min(length, k)).
  long double guarantee = 0;
  /// Element v - 1 of the assignment is 1 if variable v is true.
  std::vector<std::uint8_t> assignment;
  /// This is the number of the best seed that the sweep found.
  std::uint64_t seed = 0;
  /// This is the result of the sweep or descent, without its assignment. Its values are weights
  /// times `scale`, and count only the first max(k, 8) literals of each clause.
  sweep_result search;
  std::int64_t scale = 1;
};

/// Tries every seed of a k-wise uniform assignment, and returns the best. It synchronizes, and
/// throws the same errors as `kwise::sweep`.
result sweep(const executor& where, const formula& clauses, const sweep_options& options = {});

/// Finds an assignment that meets the guarantee of `sweep`, for any k and without trying every
/// seed.
result descend(const executor& where, const formula& clauses, unsigned k = 3);

}  // namespace maxsat
}  // namespace kwise
