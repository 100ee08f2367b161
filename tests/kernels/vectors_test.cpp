#include <nlohmann/json.hpp>
#include <numeric>

#include "tests/kernels/backend.hpp"

namespace kwise::test {
namespace {

family family_of(const nlohmann::json& row) {
  const auto given = [&](const char* key) -> std::optional<std::uint64_t> {
    if (!row["params"].contains(key)) return std::nullopt;
    return row["params"][key].get<std::uint64_t>();
  };
  return {row["family"].get<std::string>(),
          {given("bits"), given("order"), given("dim"), given("degree"), given("k")}};
}

TEST_P(backend, gives_the_known_answers) {
  const auto rows = nlohmann::json::parse(contents(fixture("vectors.json")));
  ASSERT_EQ(rows.size(), 355U);
  for (const auto& row : rows) {
    SCOPED_TRACE(row.dump());
    const auto h = generator::from_words(row["seed_words"].get<words>(), family_of(row));
    const auto expected = row["values"].get<words>();
    const auto start = row["start"].get<std::uint64_t>();
    const buffer<std::uint64_t> filled(where(), expected.size());
    const buffer<std::uint64_t> hashed(where(), expected.size());
    const buffer<std::uint64_t> tabled(where(), expected.size());
    std::iota(hashed.begin(), hashed.end(), start);

    fill(where(), h, start, filled);
    hash(where(), h, hashed, hashed);
    table(where(), h.family(), h.seed(), {start, expected.size()}, tabled);
    synchronize(where());
    for (const auto* values : {&filled, &hashed, &tabled})
      EXPECT_EQ(words(values->begin(), values->end()), expected);
    EXPECT_EQ(h(start), expected[0]);
  }
}

}  // namespace
}  // namespace kwise::test
