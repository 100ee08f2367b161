// Each case needs a process in which CUDA has not started, so it runs as a death test.
#include <sys/wait.h>
#include <unistd.h>

#include "tests/simulator/control.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

void expect_in_new_process(const std::function<bool()>& holds) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(_exit(holds() ? 0 : 1), testing::ExitedWithCode(0), "");
}

bool fills_rightly(const executor& where) {
  const auto h = polynomial<gf2<64>, 4>::from_number(1);
  const buffer<std::uint64_t> values(where, 200'000);
  fill(where, h, 0, values);
  synchronize(where);
  return values[199'999] == h(199'999);
}

bool holds_in_child(const std::function<bool()>& holds) {
  if (fork() == 0) _exit(holds() ? 0 : 1);
  int status = -1;
  wait(&status);
  return status == 0;
}

TEST(cold_start, cpu_work_leaves_cuda_to_a_forked_child) {
  expect_in_new_process([] {
    sketch().add(cpu{}, random_words(1, 100));
    maxcut::sweep(automatic{}, random_graph(1, 10, 20));
    return fills_rightly(cpu{2}) && !simulator::find_control()->started &&
           holds_in_child([] { return fills_rightly(cuda{}); });
  });
}

TEST(cold_start, a_child_of_a_cuda_user_falls_back_to_the_cpu) {
  expect_in_new_process([] {
    return fills_rightly(automatic{}) && holds_in_child([] {
             return fills_rightly(automatic{}) && holds(fallback_reason(), "forked");
           });
  });
}

TEST(cold_start, a_device_without_memory_pools_works) {
  expect_in_new_process([] {
    simulator::find_control()->defect = "no-pools";
    return fills_rightly(cuda{}) && simulator::find_control()->live_allocations == 0;
  });
}

}  // namespace
}  // namespace kwise::test
