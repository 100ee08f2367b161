#include <kwise/devices.hpp>

#include "tests/cuda/device_test.cuh"

namespace kwise::test {
namespace {

TEST(host_calls, take_device_managed_and_pinned_memory) {
  const words expected = reference_values(five_wise, 9, 5000);
  thrust::device_vector<std::uint64_t> on_device(5000);
  fill(automatic{}, five_wise, 9, on_device);
  EXPECT_EQ(downloaded(on_device), expected);

  std::uint64_t* managed = nullptr;
  ASSERT_EQ(cudaMallocManaged(&managed, 5000 * sizeof *managed), cudaSuccess);
  fill(automatic{}, five_wise, 9, std::span(managed, 5000));
  EXPECT_EQ(words(managed, managed + 5000), expected);
  cudaFree(managed);

  sketch from_device({.size = 100});
  sketch from_host({.size = 100});
  from_device.add(automatic{}, on_device);
  from_host.add(reference{}, expected);
  EXPECT_EQ(from_device.to_bytes(), from_host.to_bytes());
}

TEST(host_calls, project_with_a_seed_that_is_still_being_written) {
  const auto source = generator::from_number(1, {"poly", bits_and_k(64, 4)});
  const auto h = generator::from_words(reference_values(source, 0, 4), source.family());
  const std::vector<double> tall{1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
  std::vector<double> expected(5);
  project(cpu{}, h, tall, expected);

  std::uint64_t* seed = nullptr;
  ASSERT_EQ(cudaMallocManaged(&seed, 4 * sizeof *seed), cudaSuccess);
  std::fill_n(seed, 4, 0);
  fill(cuda{}, source, 0, std::span(seed, 4));
  std::vector<double> found(5);
  project(cpu{}, seeded_view(polynomial<gf2<64>, 4>::from_number(1).family(), seed), tall, found);
  EXPECT_EQ(found, expected);
  cudaFree(seed);
}

TEST(host_calls, take_graphs_and_strings_on_the_device) {
  const auto uploaded = [](std::vector<std::uint32_t> values) {
    return thrust::device_vector<std::uint32_t>(values.begin(), values.end());
  };
  EXPECT_EQ(maxcut::sweep(cuda{}, graph::from_edges(3, uploaded({0, 1}), uploaded({1, 2}))).cut, 2);
  EXPECT_EQ(graph::from_csr(uploaded({0, 2, 2, 2}), uploaded({1, 2})).edges(), 2U);

  const std::string text = "annbobann";
  sketch names;
  names.add(cuda{}, string_array(thrust::device_vector<char>(text.begin(), text.end()),
                                 uploaded({0, 3, 6, 9})));
  EXPECT_EQ(names.count().value, 2);
}

TEST(host_calls, refuse_memory_out_of_reach_by_name) {
  thrust::device_vector<std::uint64_t> on_device(4);
  words on_host(4);
  EXPECT_REFUSED("'values' is in device memory", fill(cpu{}, five_wise, 0, on_device));
  EXPECT_REFUSED("'keys' is in pageable host memory", hash(cuda{}, five_wise, on_host, on_device));
}

TEST(host_calls, queue_the_bulk_calls_on_the_caller_s_stream_without_waiting) {
  SKIP_ON_HARDWARE();
  const own_stream stream;
  const auto large = generator::from_number(1, {"poly", bits_and_k(64, 300)});
  const buffer<std::uint64_t> values(cuda{}, 20'000);
  std::fill(values.begin(), values.end(), 0);
  const std::uint64_t waits = machine().host_waits;
  fill(cuda{stream.handle}, five_wise, 0, values);
  hash(cuda{stream.handle}, large, values.first(3), values.first(3));
  {
    const cuda gpu{stream.handle};
    const std::shared_ptr<void> memory = allocate_in_stream(gpu, 16);
    const std::span floats(static_cast<float*>(memory.get()), 2);
    const std::span halves(static_cast<std::uint16_t*>(memory.get()) + 4, 2);
    table(gpu, polynomial<gf2<16>, 2>::from_number(1).family(), range{0, 2}, {0, 1}, halves);
    fill(gpu, five_wise, 0, floats);
    add_signs(gpu, five_wise, 0, 0.5, floats);
    round_stochastic(gpu, five_wise, 0, floats, halves);
    add_signs(gpu, {five_wise, five_wise}, 0, std::vector{0.5, 2.0},
              {halves, real_format::bfloat16}, five_wise);
  }
  EXPECT_EQ(machine().host_waits, waits);
  synchronize(cuda{});
  EXPECT_EQ(values[0], 0U);
  synchronize(cuda{stream.handle});
  EXPECT_EQ(values[2], large(five_wise(2)));
  EXPECT_EQ(values[19'999], five_wise(19'999));
}

TEST(host_calls, run_on_the_stream_s_device) {
  SKIP_ON_HARDWARE();
  thrust::device_vector<std::uint64_t> on_first(4);

  cudaSetDevice(1);
  const own_stream stream;
  cudaSetDevice(0);
  const graph input = random_graph(1, 20, 90);
  for (const cuda& second : {cuda{stream.handle, 1}, cuda{nullptr, 1}}) {
    EXPECT_EQ(maxcut::polish(second, input, {.effort = 1}).sides,
              maxcut::polish(cpu{}, input, {.effort = 1}).sides);
    EXPECT_EQ(machine().last_launch_device, 1);
    EXPECT_REFUSED("is on device 0", fill(second, five_wise, 0, on_first));
    synchronize(second);
  }
  int current = -1;
  cudaGetDevice(&current);
  EXPECT_EQ(current, 0);
}

TEST(host_calls, report_a_key_past_the_end_at_the_next_wait) {
  SKIP_ON_HARDWARE();
  const buffer<std::uint64_t> keys(cuda{}, 1);
  keys[0] = 256;
  hash(cuda{}, polynomial<gf2<8>, 2>::from_number(1), keys, keys);
  EXPECT_THROW(synchronize(cuda{}), environment_error);
  EXPECT_TRUE(holds(std::exchange(machine().fault, ""), "a key is past the end"));
}

/// Fails the first call that `countdown` counts, then the second, until the work has no more.
void fail_in_turn(std::uint64_t& countdown, std::string_view cause,
                  const std::function<void()>& work) {
  cudaDeviceSynchronize();
  const std::uint64_t live = machine().live_allocations;
  for (std::uint64_t turn = 1;; ++turn) {
    countdown = turn;
    std::string message;
    try {
      work();
    } catch (const environment_error& failure) {
      message = failure.what();
    }
    const bool was_reached = std::exchange(countdown, 0) == 0;
    ASSERT_EQ(cudaDeviceSynchronize(), cudaSuccess);
    ASSERT_EQ(machine().live_allocations, live) << "at turn " << turn;
    ASSERT_TRUE(was_reached ? holds(message, cause)
                            : testing::AssertionResult(turn > 1 && message.empty()))
        << "at turn " << turn;
    if (!was_reached) return;
  }
}

TEST(host_calls, throw_and_leak_nothing_when_any_allocation_or_launch_fails) {
  SKIP_ON_HARDWARE();
  const buffer<std::uint64_t> values(cuda{}, 5001);
  const auto long_seed = generator::from_number(1, {"poly", bits_and_k(64, 600)});
  const words keys = random_words(1, 1200);
  const graph input = random_graph(1, 8, 12);
  const std::function<void()> calls[] = {
      [&] { fill(cuda{}, polynomial<gf2<64>, 20>::from_number(1), 1, values); },
      [&] { hash(cuda{}, long_seed, values.first(9), values.first(9)); },
      [&] {
        table(cuda{}, {"bch", bits_and_k(10, 4)}, range{0, 1000}, {0, 256}, packed(values));
      },
      [&] { maxcut::sweep(cuda{}, input, {.top = 2, .histogram = true}); },
      [&] { maxcut::descend(cuda{}, input, 9); },
      [&] { maxcut::polish(cuda{}, input, {.effort = 1}); },
      [&] { sketch({.size = 8}).add(cuda{}, keys); },
      [&] { device_sketch(cuda{}, sketch({.size = 8})).add(values.first(9)); },
      [&] {
        sketch().add(cuda{}, string_array(std::string("ab"), words{0, 1, 2}));
      }};
  for (const auto& call : calls) {
    SCOPED_TRACE(&call - calls);
    fail_in_turn(machine().fail_allocation, "out of memory", call);
    fail_in_turn(machine().fail_launch, "too many resources", call);
  }
}

TEST(host_calls, find_the_stream_s_device_on_an_old_driver_and_in_a_capture) {
  SKIP_ON_HARDWARE();
  cudaSetDevice(1);
  const own_stream stream;
  cudaSetDevice(0);
  const std::shared_ptr<void> memory = allocate_on_device({nullptr, 1}, 8);
  const auto work = [&] {
    fill(cuda{stream.handle}, five_wise, 0, words_in(memory, 1));
    EXPECT_REFUSED("belongs to device 1", resolve(cuda{stream.handle, 0}));
  };
  machine().defect = "driver-12.0";
  EXPECT_NO_THROW(work());
  machine().defect = "";
  captured_graph(stream.handle, work).replay();
}

TEST(host_calls, copy_a_pool_s_memory_of_another_device) {
  SKIP_ON_HARDWARE();
  const cuda second{nullptr, 1};
  const std::shared_ptr<void> near = allocate_in_stream({}, 8);
  std::shared_ptr<void> far = allocate_in_stream(second, 8);
  const std::uint64_t given = 7;
  std::uint64_t found = 0;
  copy_bytes({}, &given, 8, far.get());
  copy_bytes({}, far.get(), 8, near.get());
  copy_bytes(second, near.get(), 8, &found);
  EXPECT_EQ(found, given);
  // Later tests count what is still allocated, and wait only for the first device.
  far.reset();
  synchronize(second);
}

}  // namespace
}  // namespace kwise::test
