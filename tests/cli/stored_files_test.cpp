// Files that users may have stored. Each version stays in tests/data for good.
#include "tests/cli/shell.hpp"

namespace kwise::test {
namespace {

class version_1 : public command {
protected:
  void SetUp() override { std::filesystem::copy(fixture("version-1"), folder.path()); }

  const std::string line = "kwise maxcut graph.txt --method sweep --k 10 --top 2 --histogram";
};

TEST_F(version_1, sketches_equal_fresh_ones) {
  output(
      "seq 1000 | kwise distinct --size 16 --save a; seq 500 2000 | kwise distinct --size 16 "
      "--save b; kwise sketch subtract b a --save c;"
      "seq 1000 | kwise distinct --sketch min --size 4 --k 2 --seed 7 --save d;"
      "seq 1000 | kwise distinct --sketch minimum --size 4 --k 2 --seed 7 --save e");
  for (const auto& [stored, fresh] : {std::pair("bottom.sketch", "a"),
                                      {"difference.sketch", "c"},
                                      {"minimum.sketch", "d"},
                                      {"minimum.sketch", "e"}})
    EXPECT_EQ(sketch::load(folder.path(stored)).to_bytes(),
              sketch::load(folder.path(fresh)).to_bytes())
        << stored;
}

TEST_F(version_1, checkpoint_resumes) {
  std::vector<progress> seen;
  const auto stop = [&](const progress& now) { return seen.push_back(now), false; };
  maxcut::sweep(cpu{}, graph::read(folder.path("graph.txt")),
                {.k = 10,
                 .top = 2,
                 .histogram = true,
                 .checkpoint = folder.path("partial.checkpoint"),
                 .on_progress = stop});
  ASSERT_EQ(seen.size(), 1U);
  EXPECT_GT(seen[0].done, 0U);
  EXPECT_LT(seen[0].done, seen[0].total);
  EXPECT_EQ(answer(line + " --checkpoint partial.checkpoint"), answer(line));
}

TEST_F(version_1, shard_merges_with_a_fresh_one) {
  EXPECT_EQ(
      answer(line + " --shard 1/2 --json >fresh.json; kwise merge shard-0-of-2.json fresh.json"),
      answer(line));
}

TEST_F(version_1, saved_shard_takes_its_unit_from_a_fresh_one) {
  std::filesystem::copy(fixture("version-2"), folder.path());
  for (const std::string stored : {"saved-without-unit.json", "saved-0-of-2.json"}) {
    const auto merged =
        answer("kwise maxsat formula.cnf --shard 1/2 --json >fresh.json; kwise merge fresh.json " +
               stored);
    EXPECT_EQ(merged.at("value"), 5) << stored;
    EXPECT_EQ(merged.at("guarantee"), 4.25) << stored;
  }
  const outcome without = run("kwise merge saved-without-unit.json saved-without-unit-too.json");
  EXPECT_EQ(without.status, 0);
  EXPECT_TRUE(holds(without.err, "without a unit"));
}

}  // namespace
}  // namespace kwise::test
