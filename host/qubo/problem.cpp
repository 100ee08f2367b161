// A QUBO or Ising problem in n variables is solved as a Max-Cut on n + 1 vertices. Vertex n is a
// reference: a variable is 1 in a QUBO, or -1 as a spin, if its vertex is on the other side.
//
// Let c_ij be 1 if vertices i and j are on different sides, and 0 if not. In a QUBO, x_i = c_in and
// 2 x_i x_j = c_in + c_jn - c_ij. Edges with the negated coefficients of those c therefore make a
// cut weigh -2 times the value. For spins, s_i = 1 - 2 c_in and s_i s_j = 1 - 2 c_ij, so the value
// is the total weight less twice the cut. In both cases the greatest cut has the least value.
#include <cmath>

#include "host/graph/builder.hpp"
#include "host/graph/host_arrays.hpp"
#include "host/maxcut/edges.hpp"
#include "host/qubo/builder.hpp"

namespace kwise::qubo {

using detail::exact_sum;
using detail::refuse;

namespace {

/// Returns the value that a cut stands for, negated if the goal is to maximize.
exact_sum cost_of(const problem& input, const graph& edges, const exact_sum& cut) {
  return input.values() == domain::spin ? detail::exact_total(edges) - cut.times(2)
                                        : cut.times(-0.5);
}

}  // namespace

void problem_builder::add(std::uint32_t first, std::uint32_t second, long double coefficient,
                          bool is_decimal) {
  problem_.terms_.push_back({std::min(first, second), std::max(first, second), coefficient});
  problem_.has_decimals_ = problem_.has_decimals_ || is_decimal;
  problem_.magnitude_ += std::abs(coefficient);
}

std::optional<std::pair<std::uint32_t, std::uint32_t>> problem_builder::repeated_pair() const {
  std::vector<std::pair<std::uint32_t, std::uint32_t>> pairs;
  for (const problem::term& term : problem_.terms_) pairs.emplace_back(term.first, term.second);
  std::ranges::sort(pairs);
  const auto found = std::ranges::adjacent_find(pairs);
  return found == pairs.end() ? std::nullopt : std::optional(*found);
}

std::vector<std::uint32_t> problem_builder::close_gaps() {
  std::vector<std::uint32_t> numbers;
  for (const problem::term& term : problem_.terms_)
    numbers.insert(numbers.end(), {term.first, term.second});
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  for (problem::term& term : problem_.terms_) {
    for (std::uint32_t* variable : {&term.first, &term.second})
      *variable = static_cast<std::uint32_t>(std::ranges::lower_bound(numbers, *variable) -
                                             numbers.begin());
  }
  return numbers;
}

problem problem_builder::build(std::uint64_t variables, domain values, detail::vertex_labels labels,
                               std::string format, std::vector<std::string> notes) {
  if (variables >= max_variables)
    refuse(variables, " variables are more than the limit of ", max_variables - 1);
  if (!problem_.has_decimals_ && problem_.magnitude_ >= 0x1p60L)
    refuse("the absolute coefficients sum to 2^60 or more, so a value could overflow");
  if (problem_.magnitude_ > std::numeric_limits<double>::max() / 4)
    refuse("the absolute coefficients sum to more than a quarter of what a double holds");
  problem_.variables_ = variables;
  problem_.values_ = values;
  problem_.labels_ = std::move(labels);
  problem_.format_ = std::move(format);
  problem_.notes_ = std::move(notes);
  return std::move(problem_);
}

problem problem::from_terms(std::uint64_t variables, key_view first, key_view second,
                            number_view coefficients, domain values) {
  if (first.size != second.size || first.size != coefficients.size)
    refuse("'first' has ", first.size, " variables and 'second' has ", second.size, ", for ",
           coefficients.size, " coefficients");
  const detail::host_words firsts("first", first);
  const detail::host_words seconds("second", second);
  const detail::host_numbers numbers("coefficients", coefficients);
  problem_builder builder;
  for (std::size_t i = 0; i < first.size; ++i) {
    if (const std::uint64_t highest = std::max(firsts[i], seconds[i]); highest >= variables)
      refuse("term ", i, " has variable ", std::to_string(static_cast<std::int64_t>(highest)),
             ", but there are ", variables, " variables, numbered from 0");
    if (!std::isfinite(numbers[i])) refuse("the coefficient of term ", i, " is not finite");
    builder.add(static_cast<std::uint32_t>(firsts[i]), static_cast<std::uint32_t>(seconds[i]),
                numbers[i], numbers.are_reals());
  }
  return builder.build(variables, values);
}

std::string problem::label(std::uint32_t variable) const {
  if (variable >= variables_)
    refuse("there is no variable ", variable, ": the problem has ", variables_,
           ", numbered from 0");
  return labels_.of(variable);
}

long double problem::value(std::span<const std::int8_t> assignment) const {
  if (assignment.size() != variables_)
    refuse("there are ", assignment.size(), " values for ", variables_, " variables");
  const int low = values_ == domain::spin ? -1 : 0;
  if (std::ranges::any_of(assignment, [&](std::int8_t x) { return x != low && x != 1; }))
    refuse("the value of a variable must be ", low == 0 ? "0" : "-1", " or 1");
  exact_sum sum;
  for (const auto& [first, second, coefficient] : terms_)
    sum += coefficient * assignment[first] * (first == second ? 1 : assignment[second]);
  return sum.below();
}

graph cut_form::graph_of(const problem& input, int sign) {
  const auto reference_vertex = static_cast<std::uint32_t>(input.variables_);
  detail::graph_builder edges;
  const auto add = [&](std::uint32_t a, std::uint32_t b, long double weight) {
    if (!input.has_decimals_) return edges.add(a, b, static_cast<std::int64_t>(sign * weight));
    // An integer among decimals may need two doubles.
    const auto nearest = static_cast<double>(weight);
    edges.add(a, b, sign * nearest);
    if (nearest != weight) edges.add(a, b, sign * static_cast<double>(weight - nearest));
  };
  for (const auto& [first, second, coefficient] : input.terms_) {
    if (first != second) add(first, second, coefficient);
    if (input.values_ == domain::binary) {
      add(first, reference_vertex, -coefficient);
      add(second, reference_vertex, -coefficient);
    } else if (first == second) {
      add(first, reference_vertex, coefficient);
    }
  }
  return edges.build(input.variables_ + 1, {}, {}, pair_listing::separate);
}

cut_form::cut_form(const problem& input, goal wanted)
    : input_(input), sign_(wanted == goal::minimize ? 1 : -1), graph_(graph_of(input, sign_)) {}

result cut_form::answer(std::span<const std::uint8_t> sides) const {
  if (sides.size() != graph_.vertices())
    refuse("there are ", sides.size(), " sides for ", graph_.vertices(), " vertices");
  result found;
  for (const std::uint8_t side : sides.first(input_.variables_)) {
    const int apart = side != sides.back() ? 1 : 0;
    found.assignment.push_back(
        static_cast<std::int8_t>(input_.values_ == domain::spin ? 1 - 2 * apart : apart));
  }
  found.value = input_.value(found.assignment);
  const exact_sum cost = cost_of(input_, graph_, detail::exact_guarantee(graph_, sides));
  // Adding 0, here and below, turns a negative zero into a plain one.
  found.guarantee = sign_ * detail::upper_claim(graph_, cost) + 0;
  return found;
}

std::vector<std::uint8_t> cut_form::sides_of(std::span<const std::int8_t> assignment) const {
  static_cast<void>(input_.value(assignment));  // This throws if the assignment is invalid.
  std::vector<std::uint8_t> sides(assignment.size() + 1);
  for (std::size_t i = 0; i < assignment.size(); ++i)
    sides[i] = assignment[i] == (input_.values_ == domain::spin ? -1 : 1) ? 1 : 0;
  return sides;
}

maxcut::proven_bound cut_form::bound_from(maxcut::proven_bound of_cut) const {
  const long double least = detail::lower_claim(graph_, cost_of(input_, graph_, of_cut.value));
  return {sign_ * (input_.has_decimals_ ? least : std::ceil(least)) + 0, std::move(of_cut.note)};
}

solution solve(const executor& where, const cut_form& form, const maxcut::solve_options& options) {
  solution found{{}, 0, {}, maxcut::solve(where, form.graph(), options)};
  const maxcut::solution& cut = found.as_cut;
  if (!cut.sides.empty()) {
    static_cast<result&>(found) = form.answer(cut.sides);
    found.start_value = form.answer(cut.start.sides.empty() ? cut.sides : cut.start.sides).value;
  } else {
    // The sweep has no cut to give, so there is no value.
    found.guarantee = form.answer(std::vector<std::uint8_t>(form.graph().vertices())).guarantee;
    found.value = found.start_value = std::numeric_limits<long double>::quiet_NaN();
  }
  if (cut.bound) found.bound = form.bound_from(*cut.bound);
  if (cut.reached) {
    const exact_sum cost =
        cost_of(form.input_, form.graph_, detail::exact_cut(form.graph_, cut.sides));
    found.bound->value = form.sign_ * detail::lower_claim(form.graph_, cost) + 0;
  }
  found.effort = cut.effort;
  found.complete = cut.complete;
  found.backend = cut.backend;
  return found;
}

result solve(const executor& where, const problem& input, const maxcut::polish_options& options,
             goal wanted) {
  return solve(where, cut_form(input, wanted), {.polish = options});
}

}  // namespace kwise::qubo
