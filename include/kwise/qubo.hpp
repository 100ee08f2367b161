#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/maxcut.hpp>

// A QUBO (quadratic unconstrained binary optimization) problem is a sum of Q_ij x_i x_j over
// variables that are 0 or 1. An Ising problem is a sum of h_i s_i and J_ij s_i s_j over spins,
// which are variables that are -1 or 1. Either is solved as Max-Cut on a graph with a vertex for
// each variable, and one more.
namespace kwise::qubo {

/// A `binary` variable is 0 or 1, and a `spin` is -1 or 1.
enum class domain { binary, spin };
enum class goal { minimize, maximize };

struct read_options {
  /// The format is "biqmac", "qbsolv", "coo" or "matrix". If it is empty, it is recognised from the
  /// file's content and name.
  std::string format{};
  /// The variables have this domain. If unset, they are binary unless the file says otherwise.
  std::optional<domain> values{};
  /// This character separates the cells of a matrix.
  std::optional<char> delimiter{};
};

/// A `problem` is a quadratic function of binary variables or of spins.
class problem {
public:
  /// Makes a problem that is a sum of terms. Term t is `coefficients[t]` times the variables
  /// `first[t]` and `second[t]`, which are numbered from 0. If the two are equal, the term is
  /// linear in that variable. Throws input_error for a variable out of range, arrays of unequal
  /// lengths, a coefficient that is not finite, or absolute integer coefficients that sum to 2^60
  /// or more.
  static problem from_terms(std::uint64_t variables, key_view first, key_view second,
                            number_view coefficients, domain values = domain::binary);
  /// Reads a problem from a file. The path "-" means standard input. Throws input_error for a
  /// malformed file, and for one whose convention cannot be recognised.
  static problem read(const std::string& path, const read_options& options = {});
  /// Parses a problem from text in memory, with the formats and errors of `read`.
  static problem parse(std::string_view text, const read_options& options = {});

  std::uint64_t variables() const { return variables_; }
  std::uint64_t terms() const { return terms_.size(); }
  domain values() const { return values_; }
  /// Returns the name that the input gave to a variable. Throws input_error if there is no such
  /// variable.
  std::string label(std::uint32_t variable) const;
  const std::string& format() const { return format_; }
  /// Returns notes on choices that the reader made and that a user should know about.
  const std::vector<std::string>& notes() const { return notes_; }

  /// Returns the value of an assignment, computed from the coefficients as they were given. Throws
  /// input_error unless each variable has a value in its domain.
  long double value(std::span<const std::int8_t> assignment) const;

private:
  friend class cut_form;
  friend class problem_builder;
  problem() = default;

  struct term {
    std::uint32_t first;
    std::uint32_t second;
    long double coefficient;
  };

  std::uint64_t variables_ = 0;
  domain values_ = domain::binary;
  std::vector<term> terms_;
  bool has_decimals_ = false;
  long double magnitude_ = 0;
  detail::vertex_labels labels_;
  std::string format_;
  std::vector<std::string> notes_;
};

struct result {
  /// This is the value of the assignment, recounted from the coefficients as they were given.
  long double value = 0;
  /// The guarantee is the mean over all assignments, and the value is at least as good.
  long double guarantee = 0;
  /// Each binary variable is 0 or 1, and each spin is -1 or 1.
  std::vector<std::int8_t> assignment;
  /// This effort, with the same start and seed, gives the same assignment on every back end.
  std::uint64_t effort = 0;
  /// This is false if the search was stopped or cut short. A complete result need not be optimal.
  bool complete = true;
  /// The search ran on this back end, named as by `kwise::name`.
  std::string_view backend{};
};

/// This is the result of `solve` on a `cut_form`. Its assignment is empty if the sweep was stopped
/// before its first seed.
struct solution : result {
  /// This is the value before any polish.
  long double start_value = 0;
  /// If a bound was asked for, no assignment beats this value.
  std::optional<maxcut::proven_bound> bound;
  /// This is the solution of the Max-Cut problem, which has the sweep, the times and `reached`.
  maxcut::solution as_cut;
};

/// A `cut_form` states a problem as a graph, so that any method of `kwise::maxcut` can solve it.
class cut_form {
public:
  /// Converts a problem, which must outlive the `cut_form`.
  explicit cut_form(const problem& input, goal wanted = goal::minimize);
  /// Converts a temporary problem, and keeps a copy of it.
  explicit cut_form(const problem&& input, goal wanted = goal::minimize)
      : cut_form(std::make_shared<const problem>(input), wanted) {}

  /// Returns the graph. The side of its last vertex stands for the value 0, or for the spin 1.
  const kwise::graph& graph() const { return graph_; }
  /// Converts the sides of a cut to an assignment and its value. Throws input_error unless there is
  /// a side for each vertex.
  result answer(std::span<const std::uint8_t> sides) const;
  /// Converts an assignment to the sides of a cut, which can be the `start` of `solve`. Throws
  /// input_error unless each variable has a value in its domain.
  std::vector<std::uint8_t> sides_of(std::span<const std::int8_t> assignment) const;
  /// Returns a value that no assignment beats, computed by `maxcut::upper_bound`.
  maxcut::proven_bound bound() const { return bound_from(maxcut::upper_bound(graph_)); }

private:
  friend solution solve(const executor&, const cut_form&, const maxcut::solve_options&);
  cut_form(const std::shared_ptr<const problem>& owned, goal wanted) : cut_form(*owned, wanted) {
    owned_input_ = owned;
  }
  static kwise::graph graph_of(const problem& input, int sign);
  maxcut::proven_bound bound_from(maxcut::proven_bound of_cut) const;

  std::shared_ptr<const problem> owned_input_;
  const problem& input_;
  int sign_;
  kwise::graph graph_;
};

/// Solves a problem by `maxcut::solve`, as the command `kwise qubo` does. The call synchronizes.
solution solve(const executor& where, const cut_form& form, const maxcut::solve_options& options);

/// Solves a problem in the usual way. It sweeps the pairwise independent seeds, which gives the
/// guarantee, and then polishes the best assignment.
result solve(const executor& where, const problem& input,
             const maxcut::polish_options& options = {}, goal wanted = goal::minimize);

}  // namespace kwise::qubo
