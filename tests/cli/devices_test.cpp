#include "tests/cli/shell.hpp"

namespace kwise::test {
namespace {

TEST_F(command, selftest_passes_on_the_cpu) {
  const auto found = answer("kwise selftest --quick --backend cpu");
  EXPECT_EQ(found["passed"], true);
  EXPECT_EQ(found["simulator"], false);
  EXPECT_GE(found["checks"].size(), 8U);
  EXPECT_EQ(found["rates"][0]["name"], "memset");
}

class simulated : public command {
protected:
  void SetUp() override {
    if (answer("kwise info")["built_with_cuda"] == false) GTEST_SKIP() << "built without CUDA";
  }
};

TEST_F(simulated, selftest_fails_when_a_kernel_is_wrong) {
  const outcome done =
      run("KWISE_SIMULATOR_MISCOMPILED=hash_keys simulate kwise selftest --quick --json");
  EXPECT_EQ(done.status, 1) << done.err;
  const auto found = nlohmann::json::parse(done.out);
  EXPECT_EQ(found["passed"], false);
  EXPECT_EQ(found["simulator"], true);
  for (const auto& check : found["checks"])
    EXPECT_EQ(check["passed"], check["name"] != "hash") << check;
}

TEST_F(simulated, auto_falls_back_with_the_reason) {
  write_graph("g.txt", 800);
  const std::string line = " simulate kwise maxcut g.txt --method sweep --k 6 --threads 1";
  for (const auto& [defect, reason] : {std::pair("old-driver", "driver is too old"),
                                       {"old-ptx", "PTX is too new"},
                                       {"old-device", "no code for the device"},
                                       {"busy", "is busy"}}) {
    const std::string setting = std::string("KWISE_SIMULATOR_DEFECT=") + defect;
    expect_failure(setting + line + " --backend cuda", 3, reason);
    const outcome done = run(setting + line + " --json");
    ASSERT_EQ(done.status, 0) << done.err;
    EXPECT_EQ(nlohmann::json::parse(done.out)["backend"], "cpu");
    EXPECT_TRUE(holds(done.err, reason));
  }
}

TEST_F(simulated, auto_starts_no_gpu_for_small_work_or_for_text) {
  for (const char* line : {"maxcut --demo --effort 1", "generate --seed 1", "distinct keys.txt"}) {
    const outcome done =
        run(std::string("seq 100000 >keys.txt; KWISE_SIMULATOR_COUNTS=1 simulate kwise ") + line +
            " --json");
    EXPECT_EQ(nlohmann::json::parse(done.out)["backend"], "cpu") << line;
    EXPECT_FALSE(holds(done.err, "context on device")) << line;
  }
}

TEST_F(simulated, generate_makes_the_same_tables_as_the_cpu) {
  for (const auto& [flags, kernel] :
       {std::pair("--family bch --bits 10 --k 4 --seeds 2000 --count 1023", "add_digits"),
        {"--family bch --bits 20 --k 4 --seed 1 --seeds 20 --count 300001", "walk_tiles"},
        {"--order 65537 --k 4 --seed 1 --seeds 20 --count 9000", "take_strides"}}) {
    const std::string line = std::string("kwise generate --format raw ") + flags;
    const outcome done = run("KWISE_SIMULATOR_COUNTS=1 simulate " + line + " --backend cuda");
    EXPECT_TRUE(done.out == output(line + " --backend cpu")) << flags;
    EXPECT_TRUE(holds(done.err, kernel));
  }
}

}  // namespace
}  // namespace kwise::test
