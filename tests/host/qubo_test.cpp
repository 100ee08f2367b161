#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

using assignment = std::vector<std::int8_t>;

TEST(qubo, equals_enumeration) {
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    dice random(seed);
    const int variables = 1 + static_cast<int>(random() % 9);
    const bool is_spin = seed % 2 == 0;
    const bool is_decimal = seed / 2 % 2 == 0;
    const int sign = seed / 4 % 2 == 0 ? 1 : -1;
    std::vector<int> first, second, whole;
    std::vector<double> decimal;
    for (std::uint64_t left = random() % 40; left != 0; --left) {
      first.push_back(static_cast<int>(random() % 1000) % variables);
      second.push_back(static_cast<int>(random() % 1000) % variables);
      whole.push_back(static_cast<int>(random() % 41) - 20);
      decimal.push_back(is_decimal ? whole.back() * 0.37 : whole.back());
    }
    long double least = 1e9;
    long double mean = 0;
    for (int set = 0; set >> variables == 0; ++set) {
      const auto x = [&](int i) { return (set >> i & 1) != 0 ? 1 : is_spin ? -1 : 0; };
      long double value = 0;
      for (std::size_t t = 0; t < first.size(); ++t)
        value += decimal[t] * x(first[t]) * (first[t] == second[t] ? 1 : x(second[t]));
      least = std::min(least, sign * value);
      mean += std::ldexp(value, -variables);
    }
    const auto problem =
        qubo::problem::from_terms(static_cast<std::uint64_t>(variables), first, second,
                                  is_decimal ? number_view(decimal) : whole,
                                  is_spin ? qubo::domain::spin : qubo::domain::binary);
    const qubo::goal wanted = sign == 1 ? qubo::goal::minimize : qubo::goal::maximize;
    const qubo::result found = qubo::solve(cpu{1}, problem, {.effort = 20}, wanted);
    const qubo::cut_form form(problem, wanted);
    const double tolerance = is_decimal ? 1e-11 : 0;
    SCOPED_TRACE(seed);
    EXPECT_NEAR(static_cast<double>(sign * found.value), static_cast<double>(least), tolerance);
    EXPECT_NEAR(static_cast<double>(found.guarantee), static_cast<double>(mean), tolerance);
    EXPECT_LE(sign * form.answer(maxcut::sweep(cpu{1}, form.graph()).sides).value,
              sign * found.guarantee);
    EXPECT_LE(sign * form.bound().value, least);
  }
}

TEST(qubo, counts_an_entry_as_its_format_does) {
  const assignment ones{1, 1};
  const auto value = [&](std::string_view text, const qubo::read_options& options = {}) {
    return qubo::problem::parse(text, options).value(ones);
  };
  EXPECT_EQ(value("2 2\n1 1 5\n1 2 -3\n", {.format = "biqmac"}), -1);
  EXPECT_EQ(value("c text\np qubo 0 2 1 1\n0 0 5\n0 1 -3\n"), 2);
  EXPECT_EQ(value("# vartype=BINARY\n7 7 5\n900 7 -3\n"), 2);
  EXPECT_EQ(value("5,-3,\n-4,0,\n", {.format = "matrix"}), -2);
  EXPECT_EQ(value(",a,b\na,5,-3\nb,-4,0\n", {.format = "matrix"}), -2);
  EXPECT_EQ(value("name,a,b\na,5,-3\nb,-4,0\n", {.format = "matrix"}), -2);
  const auto spins = qubo::problem::parse("# vartype=SPIN\n7 7 5\n900 7 -3\n");
  EXPECT_EQ(spins.value(assignment{-1, 1}), -2);
  EXPECT_EQ(spins.label(1), "900");
  EXPECT_EQ(qubo::problem::parse("1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 2 1\n").terms(), 5U);
  EXPECT_TRUE(
      holds(qubo::problem::parse("0 1 1\n1 0 1\n", {.format = "coo"}).notes().at(0), "added"));
}

TEST(qubo, names_a_first_cell_that_is_no_number) {
  EXPECT_REFUSED("'NaN' is no number", qubo::problem::parse("NaN,1,2\n0,1,2\n3,0,1\n", {"matrix"}));
  EXPECT_REFUSED("line 2: the coefficient '#N/A'",
                 qubo::problem::parse("1,1,2\n#N/A,1,2\n3,0,1\n", {"matrix"}));
  EXPECT_REFUSED("line 1: the coefficient '#DIV/0!'",
                 qubo::problem::parse("#DIV/0!\t#N/A\n0\t1\n", {"matrix"}));
  EXPECT_REFUSED("'#REF!'", qubo::problem::parse("0 1 5\n#REF! 1 2\n", {"coo"}));
}

TEST(qubo, solves_a_temporary_by_every_method) {
  const qubo::cut_form form(qubo::problem::parse("0 0 -1\n1 1 -2\n0 1 4\n", {.format = "coo"}));
  using enum maxcut::method;
  for (const auto method : {polish, sweep, descent, greedy}) {
    const qubo::solution found = qubo::solve(cpu{1}, form, {.method = method, .bound = true});
    EXPECT_EQ(found.guarantee, -0.5);
    EXPECT_LE(found.start_value, found.guarantee);
    EXPECT_LE(found.value, found.start_value);
    EXPECT_LE(found.bound.value().value, -2);
    EXPECT_EQ(found.effort != 0, method == polish);
    EXPECT_EQ(found.backend, "cpu");
  }
  const auto stop = [](const progress&) { return false; };
  const auto stopped = qubo::solve(cpu{1}, form, {.sweep = {.on_progress = stop}, .bound = true});
  EXPECT_FALSE(stopped.complete || stopped.bound || !stopped.assignment.empty());
  EXPECT_TRUE(std::isnan(stopped.value));
  EXPECT_REFUSED("a shard needs", qubo::solve(cpu{1}, form, {.sweep = {.shard = {0, 2}}}));
  EXPECT_REFUSED("effort need", qubo::solve(cpu{1}, form, {sweep, {}, {.effort = 1}}));
  EXPECT_REFUSED("every seed", qubo::solve(cpu{1}, form, {greedy, {.top = 2}}));
}

TEST(qubo, refuses_what_it_could_misread) {
  const auto parse = qubo::problem::parse;
  EXPECT_REFUSED("--format", parse("2 2\n1 1 5\n1 2 -3\n", {}));
  EXPECT_REFUSED("--format", parse("0 0 5\n0 1 -3\n1 1 2\n", {}));
  EXPECT_REFUSED("stands for both", parse("2 2\n2 1 5\n1 2 5\n", {.format = "biqmac"}));
  EXPECT_REFUSED("numbered from 1", parse("2 1\n0 1 5\n", {.format = "biqmac"}));
  EXPECT_REFUSED("truncated", parse("p qubo 0 3 1 2\n0 0 5\n0 1 -3\n", {}));
  EXPECT_REFUSED("not square", parse("1 2 3 4\n1 2 3 4\n", {}));
  EXPECT_REFUSED("not a finite number", parse("0 1 nan\n", {.format = "coo"}));
  EXPECT_REFUSED("kwise maxsat", parse("p cnf 1 1\n1 0\n", {}));
  EXPECT_REFUSED("2^60", parse("0 1 2000000000000000000\n", {.format = "coo"}));
  EXPECT_REFUSED("0 or 1", parse("0 1 2\n", {.format = "coo"}).value(assignment{-1, 1}));
}

TEST(qubo, accounts_for_comments_quotes_and_signs) {
  const auto parse = qubo::problem::parse;
  EXPECT_EQ(parse("c-----\np qubo unconstrained 2 1 1\nc-----\n0 0 5\ncouplers\n0 1 -3\n", {})
                .value(assignment{1, 1}),
            2);
  EXPECT_REFUSED("never closed", parse("1,\"2\n0,3\n", {.format = "matrix"}));
  EXPECT_REFUSED("thousands", parse("2,5;1.200\n0;3\n", {.format = "matrix"}));
  EXPECT_REFUSED("Matrix Market",
                 parse("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n", {}));
}

}  // namespace
}  // namespace kwise::test
