// What a real GPU would punish, and a simulator that ran everything at once would forgive.
#include <cuda_bf16.h>

#include "tests/cuda/device_test.cuh"

namespace kwise::test {
namespace {

const auto pairwise = polynomial<gf2<32>, 2>::from_number(1);

template <class T>
std::shared_ptr<T[]> managed(std::size_t count) {
  T* memory = nullptr;
  EXPECT_EQ(cudaMallocManaged(&memory, count * sizeof(T)), cudaSuccess);
  std::fill_n(memory, count, T());
  return {memory, cudaFree};
}

TEST(real_gpu, waits_for_the_default_stream_before_the_host_reads) {
  const auto small = polynomial<gf2<12>, 4>::from_number(1);
  std::vector<std::uint32_t> expected(400);
  fill(cpu{}, small, 0, expected);
  const auto edges_of = [](std::span<const std::uint32_t> ends) {
    return graph::from_edges(4096, ends.first(200), ends.subspan(200)).edges();
  };
  const auto keys_of = [](const executor& where, std::span<const std::uint32_t> keys) {
    sketch counted;
    counted.add(where, keys);
    return counted.hashes();
  };
  const auto shared = managed<std::uint32_t>(400);
  const buffer<std::uint32_t> pinned(cuda{}, 400);
  for (const std::span values : {std::span(shared.get(), 400), pinned.first(400)}) {
    const auto queued = [&] {
      std::ranges::fill(values, 0);
      fill(cuda{}, small, 0, values);
      return values;
    };
    EXPECT_EQ(edges_of(queued()), edges_of(expected));
    EXPECT_EQ(keys_of(automatic{}, queued()), keys_of(cpu{}, expected));
    EXPECT_EQ(keys_of(cpu{}, queued()), keys_of(cpu{}, expected));
    queued();
    synchronize(automatic{});
    EXPECT_TRUE(std::ranges::equal(values, expected));
  }
}

TEST(real_gpu, has_read_pageable_seeds_when_table_returns) {
  const family of("poly", bits_and_k(64, 2));
  for (const std::size_t rows : {20U, 200U, 3000U}) {
    words seeds = random_words(1, 2 * rows);
    words expected(3 * rows);
    table(cpu{}, of, seeds, {5, 3}, expected);
    const buffer<std::uint64_t> values(cuda{}, expected.size());
    table(cuda{}, of, seeds, {5, 3}, values);
    std::ranges::fill(seeds, 0);
    synchronize(cuda{});
    EXPECT_EQ(words(values.begin(), values.end()), expected);
  }
}

TEST(real_gpu, captures_fill_hash_and_table_in_a_graph_and_replays_them) {
  const auto wide = generator::from_number(1, {"poly", bits_and_k(64, 600)});
  const auto walked = generator::from_number(2, {"poly", bits_and_k(64, 4)});
  const auto work = [&](const executor& where, std::span<std::uint64_t> values) {
    fill(where, pairwise, 3, values.first(50'000));
    hash(where, wide, values.first(9), values.first(9));
    table(where, pairwise.family(), range{7, 500}, {0, 16}, values.subspan(50'000, 8000));
    table(where, {"poly", bits_and_k(64, 2)}, random_words(2, 1000), {0, 4},
          values.subspan(58'000));
    const std::span floats(reinterpret_cast<float*>(values.data()), 20'000);
    const std::span rounded(reinterpret_cast<__nv_bfloat16*>(&values[20'000]), floats.size());
    round_stochastic(where, walked, 1, floats, rounded);
    add_signs(where, walked, 9, 0.5, rounded);
    add_signs(where, wide, 9, 0.5, floats.first(70));
  };
  words expected(60'000);
  work(cpu{}, expected);

  const own_stream stream;
  const buffer<std::uint64_t> values(cuda{}, expected.size());
  ASSERT_EQ(cudaStreamBeginCapture(stream.handle, cudaStreamCaptureModeGlobal), cudaSuccess);
  work(cuda{stream.handle}, values.first(values.size()));
  cudaGraph_t captured = nullptr;
  ASSERT_EQ(cudaStreamEndCapture(stream.handle, &captured), cudaSuccess);
  cudaGraphExec_t replay = nullptr;
  ASSERT_EQ(cudaGraphInstantiate(&replay, captured, 0), cudaSuccess);
  for (int turn = 0; turn < 2; ++turn) {
    std::fill(values.begin(), values.end(), 0);
    ASSERT_EQ(cudaGraphLaunch(replay, stream.handle), cudaSuccess);
    synchronize(cuda{stream.handle});
    EXPECT_TRUE(std::equal(expected.begin(), expected.end(), values.begin()));
  }
  cudaGraphExecDestroy(replay);
  cudaGraphDestroy(captured);
}

TEST(real_gpu, applies_noise_in_long_tiles) {
  const buffer<std::uint16_t> x(cuda{}, (1U << 25) - 999);
  const buffer<float> floats(cuda{}, (1U << 22) + 77);
  fill(cpu{}, polynomial<gf2<64>, 4>::from_number(1), 0, floats);
  std::vector<std::uint16_t> expected(x.size());
  std::fill(x.begin(), x.end(), 0);
  const std::pair<executor, std::span<std::uint16_t>> arrays[] = {{cuda{}, x.first(x.size())},
                                                                  {cpu{}, expected}};
  const auto apply = [&](const auto& h, std::uint64_t first) {
    for (const auto& [where, own] : arrays) {
      round_stochastic(where, h, first, floats, own);
      add_signs(where, h, first, 0.3, {own, real_format::bfloat16});
    }
    synchronize(cuda{});
    EXPECT_TRUE(std::equal(x.begin(), x.end(), expected.begin()));
  };
  apply(polynomial<gf2<64>, 4>::from_number(2), 12'345);
  apply(mixed_polynomial<4>::from_number(3), (std::uint64_t{1} << 34) - 40);
}

TEST(real_gpu, sums_more_signs_than_scratch_memory_holds) {
  const std::vector seeds(max_summed_seeds, polynomial<gf2<64>, 2>::from_number(1));
  const std::vector scales(seeds.size(), 0x1p-12);
  const buffer<float> x(cuda{}, 64 * 2048 + 500);
  std::vector<float> expected(x.size());
  std::fill(x.begin(), x.end(), 0);
  add_signs(cuda{}, seeds, 77, scales, x);
  add_signs(cpu{}, seeds[0], 77, 1, expected);
  synchronize(cuda{});
  EXPECT_TRUE(std::equal(x.begin(), x.end(), expected.begin()));
}

TEST(real_gpu, ignores_an_error_that_the_application_has_handled) {
  const graph input = random_graph(1, 100, 300);
  ASSERT_NE(cudaSetDevice(1000), cudaSuccess);
  EXPECT_EQ(maxcut::sweep(cuda{}, input, {.top = 9}).cut, maxcut::sweep(cpu{}, input).cut);
  ASSERT_NE(cudaSetDevice(1000), cudaSuccess);
  sketch counted({.size = 10});
  counted.add(cuda{}, random_words(1, 50'000));
  EXPECT_EQ(counted.hashes().size(), 10U);
  cudaGetLastError();
}

TEST(real_gpu, is_left_alone_for_small_work) {
  const graph input = random_graph(1, 100, 300);
  EXPECT_EQ(name(resolve(automatic{})), "cuda");
  EXPECT_EQ(maxcut::sweep(automatic{}, input).search.backend, "cpu");
  EXPECT_EQ(maxcut::descend(automatic{}, input).search.backend, "cpu");
  EXPECT_EQ(maxcut::polish(automatic{}, input, {.effort = 1}).backend, "cpu");
  sweep_options stopped{.k = 8};
  stopped.on_progress = [](const progress&) { return false; };
  EXPECT_EQ(maxcut::sweep(automatic{1}, input, stopped).search.backend, "cuda");
}

TEST(real_gpu, is_left_alone_by_a_dense_graph) {
  const graph input = random_graph(1, 900, 600'000);
  // nvcc 12.0 would drop the callback from a list of designated initializers.
  maxcut::polish_options stopped{.effort = 1U << 30};
  stopped.on_progress = [](const progress& now) { return now.total == 0; };
  EXPECT_EQ(maxcut::polish(automatic{}, input, bits(900), stopped).backend, "cpu");
}

TEST(real_gpu, polishes_many_passes_in_a_launch) {
  SKIP_ON_HARDWARE();
  const graph input = random_graph(1, 40, 200);
  const auto steps = steps_of([&] { maxcut::polish(cuda{}, input, bits(40), {.effort = 70}); });
  EXPECT_EQ(std::ranges::count(steps, simulator::step::type::launch, &simulator::step::kind), 1);
}

TEST(real_gpu, passes_the_self_test) {
  const selftest_report found = selftest(cuda{}, {.quick = true});
  for (const selftest_check& check : found.checks) EXPECT_TRUE(check.passed) << check.failure;
  EXPECT_EQ(found.rates.size(), 6U);
}

}  // namespace
}  // namespace kwise::test
