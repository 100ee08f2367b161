// A clause of j literals is false on one assignment of them. That indicator is a product of j
// factors (1 + sign)/2, which multiplies out to a parity for each subset.
#include <cmath>
#include <kwise/maxsat.hpp>
#include <kwise/stop.hpp>

#include "host/sweep/engine.hpp"
#include "host/sweep/ranks.hpp"

namespace kwise::maxsat {
namespace {

constexpr std::uint64_t max_parities = std::uint64_t{1} << 28;
/// Expanding the clauses may take many seconds, so it looks for a stop after this many clauses, and
/// after this many parities of one clause.
constexpr std::size_t clauses_per_poll = 64;
constexpr std::uint64_t parities_per_poll = 1U << 12;

bool is_tautology(std::span<const std::int32_t> clause) {
  std::vector<std::uint64_t> variables;
  for (const std::int32_t literal : clause) variables.push_back(detail::magnitude_of(literal));
  std::sort(variables.begin(), variables.end());
  return std::adjacent_find(variables.begin(), variables.end()) != variables.end();
}

/// `weight` is that of each parity; the clause is worth 2^(j-1) times as much.
void add_clause(std::span<const std::int32_t> clause, std::int64_t weight, parity_sum& objective) {
  if (std::ranges::any_of(clause, [](std::int32_t literal) { return literal < 0; }))
    objective.add_constant(weight << (clause.size() - 1));
  std::vector<std::uint32_t> variables;
  for (std::uint64_t subset = 1; (subset >> clause.size()) == 0; ++subset) {
    variables.clear();
    bool negated = false;
    for (std::uint64_t rest = subset; rest != 0; rest &= rest - 1) {
      const std::int32_t literal = clause[detail::lowest_bit(rest)];
      variables.push_back(static_cast<std::uint32_t>(std::abs(literal) - 1));
      negated = negated != (literal < 0);
    }
    objective.add(negated ? -weight : weight, variables);
    if (subset % parities_per_poll == 0) detail::throw_if_stopped();
  }
}

/// Fills in the result's guarantee and scale.
parity_sum expand(const formula& clauses, unsigned k, result& answer) {
  const std::size_t visible = std::max(k, 8U);
  std::vector<bool> always(clauses.clauses());
  std::size_t longest = 1;
  uint128 parities = 0;
  for (std::size_t index = 0; index < clauses.clauses(); ++index) {
    always[index] = is_tautology(clauses.clause(index));
    if (always[index]) continue;
    const std::size_t length = std::min(clauses.clause(index).size(), visible);
    longest = std::max(longest, length);
    parities += uint128{1} << std::min<std::size_t>(length, 64);
  }
  if (parities > max_parities)
    detail::refuse(
        "at k = ", k,
        " these clauses expand to more than the limit of 2^28 parities; use a smaller k");
  if ((uint128{3} * detail::magnitude_of(clauses.total_weight()) << (longest - 1)) >=
      detail::magnitude_limit) {
    detail::refuse("the weights are too large: with clauses of ", longest,
                   " literals they must sum to less than ",
                   detail::magnitude_limit / 3 >> (longest - 1));
  }

  answer.scale = std::int64_t{1} << (longest - 1);
  parity_sum objective(clauses.variables());
  for (std::size_t index = 0; index < clauses.clauses(); ++index) {
    if ((index + 1) % clauses_per_poll == 0) detail::throw_if_stopped();
    const auto clause =
        clauses.clause(index).first(std::min(clauses.clause(index).size(), visible));
    const std::int64_t weight = clauses.weight(index);
    const long double missed =
        always[index]
            ? 0
            : std::ldexp(1.0L, -static_cast<int>(std::min<std::size_t>(clause.size(), k)));
    answer.guarantee += static_cast<long double>(weight) * (1 - missed);
    if (always[index]) {
      objective.add_constant(weight * answer.scale);
    } else if (!clause.empty()) {
      add_clause(clause, weight << (longest - clause.size()), objective);
    }
  }
  return objective;
}

/// Covers the literals that the search does not see.
std::uint64_t fingerprint_of(const formula& clauses) {
  std::uint64_t fingerprint = 0;
  for (std::size_t index = 0; index < clauses.clauses(); ++index) {
    fingerprint =
        detail::fingerprinted(fingerprint, static_cast<std::uint64_t>(clauses.weight(index)));
    for (const std::int32_t literal : clauses.clause(index))
      fingerprint = detail::fingerprinted(fingerprint, static_cast<std::uint32_t>(literal));
  }
  return fingerprint;
}

void adopt(sweep_result search, const formula& clauses, result& answer) {
  answer.assignment = std::exchange(search.assignment, {});
  answer.seed = search.seed;
  if (!search.seed_words.empty()) answer.satisfied = clauses.satisfied(answer.assignment);
  search.unit_exponent = -std::ilogb(answer.scale);
  answer.search = std::move(search);
}

}  // namespace

result sweep(const executor& where, const formula& clauses, const sweep_options& options) {
  return detail::failing_together(options, [&](sweep_options chosen) {
    if (chosen.k == 0) chosen.k = 3;
    result answer;
    adopt(detail::sweep_terms(where, expand(clauses, chosen.k, answer), chosen,
                              fingerprint_of(clauses)),
          clauses, answer);
    return answer;
  });
}

result descend(const executor& where, const formula& clauses, unsigned k) {
  result answer;
  adopt(kwise::descend(where, expand(clauses, k, answer), k), clauses, answer);
  return answer;
}

}  // namespace kwise::maxsat
