// No call may break the capture of a CUDA graph, and those that can be captured must replay.
#include <kwise/devices.hpp>
#include <kwise/try_seeds.cuh>
#include <numeric>
#include <thread>

#include "tests/cuda/device_test.cuh"

namespace kwise::test {
namespace {

struct first_value {
  template <class Generator>
  __host__ __device__ int operator()(const Generator& h) const {
    return static_cast<int>(h(0));
  }
};

TEST(captures, refuse_each_call_that_waits_and_survive_it_on_another_stream) {
  const scratch_folder folder;
  const std::vector<std::string> files{folder.write("keys.txt", "ann\nbob\n")};
  const std::vector<std::string> names{"ann", "bob"};
  const buffer<std::uint64_t> values(cuda{}, 2);
  const buffer<std::uint64_t> witness(cuda{}, 1);
  const buffer<double> tall(cuda{}, 4);
  const buffer<double> reals(cuda{}, 2);
  const buffer<std::uint32_t> offsets(cuda{}, 3);
  const buffer<std::uint32_t> columns(cuda{}, 2);
  std::ranges::fill(columns, 0);
  std::ranges::fill(tall, 1);
  std::iota(offsets.begin(), offsets.end(), 0U);
  const auto h = polynomial<gf2<64>, 4>::from_number(1);
  const auto small = polynomial<gf2<4>, 2>::from_number(1);
  const graph input = random_graph(1, 8, 12);
  parity_sum objective(4);
  objective.add(3, {0, 1});
  const auto clauses = formula::parse("p cnf 3 2\n1 2 0\n-2 3 0\n");
  const auto problem = qubo::problem::from_terms(3, words{0, 1}, words{1, 2}, words{1, 2});
  maxcut::solve_options brief;
  brief.polish.effort = 1;
  const table_scorer by_first_byte = [](const seed_table& table) {
    return number_view(static_cast<const std::uint8_t*>(table.values.get()), table.seeds.count);
  };
  std::vector<sketch> sketches(1);
  count_sketch counts = count_sketch::from_number(1, {8, 1});

  using on = const cuda&;
  const std::function<void(on)> calls[] = {
      [&](on gpu) { synchronize(gpu); },
      [&](on gpu) { copy_bytes(gpu, tall.data(), 8, reals.data()); },
      [&](on gpu) { hash(gpu, h, names, values); },
      [&](on gpu) { sketch().add(gpu, values); },
      [&](on gpu) { add_to_all(gpu, sketches, names); },
      [&](on gpu) { add_files(gpu, sketches, files); },
      [&](on gpu) { device_sketch(gpu, sketch()).download(); },
      [&](on gpu) { counts.add(gpu, values, tall.first(2)); },
      [&](on gpu) { counts.add_dense(gpu, tall); },
      [&](on gpu) { counts.entries(gpu, values, reals); },
      [&](on gpu) { counts.dense_entries(gpu, reals); },
      [&](on gpu) {
        counts.heaviest(gpu, range{0, 9}, 1);
      },
      [&](on gpu) {
        count_sketch::from_number(1, {8, 1}).add(gpu, names);
      },
      [&](on gpu) { project(gpu, h, tall, reals); },
      [&](on gpu) { project(gpu, h, tall.first(0), reals); },
      [&](on gpu) { project_transpose(gpu, h, reals, tall); },
      [&](on gpu) {
        project_sparse(gpu, h, {2, 1, offsets, columns, tall.first(2)}, reals);
      },
      [&](on gpu) { sweep(gpu, objective); },
      [&](on gpu) { descend(gpu, objective); },
      [&](on gpu) { maxcut::sweep(gpu, input); },
      [&](on gpu) { maxcut::descend(gpu, input); },
      [&](on gpu) { maxcut::polish(gpu, input, brief.polish); },
      [&](on gpu) { maxcut::solve(gpu, input, brief); },
      [&](on gpu) { maxsat::sweep(gpu, clauses); },
      [&](on gpu) { maxsat::descend(gpu, clauses); },
      [&](on gpu) { qubo::solve(gpu, problem, brief.polish); },
      [&](on gpu) {
        try_seeds(gpu, small.family(), sampled{0, 9}, first_value());
      },
      [&](on gpu) {
        try_seeds(gpu, small.family(), sampled{0, 9}, first_value(), try_options());
      },
      [&](on gpu) {
        try_tables(gpu, small.family(), sampled{0, 9}, {0, 1}, by_first_byte);
      }};
  const own_stream stream;
  const own_stream other;
  for (const auto& call : calls) {
    SCOPED_TRACE(&call - calls);
    const captured_graph empty(stream.handle, [&] {
      EXPECT_REFUSED("cannot be captured", call(cuda{stream.handle}));
      witness[0] = 0;
      fill(cuda{other.handle}, h, 0, witness);
      call(cuda{other.handle});
      EXPECT_EQ(witness[0], h(0)) << "the call has not waited for its stream";
    });
    EXPECT_EQ(empty.nodes, 0U);
  }
  const captured_graph empty(
      stream.handle, [&] { EXPECT_REFUSED("cannot be captured", selftest(cuda{stream.handle})); });
  EXPECT_EQ(empty.nodes, 0U);
}

TEST(captures, survive_the_calls_that_use_no_stream) {
  const own_stream stream;
  const cuda gpu{stream.handle};
  const captured_graph empty(stream.handle, [&] {
    resolve(gpu);
    describe_system();
    share_machine(gpu, 0, 1);
    visit_device(gpu, [] {});
    EXPECT_EQ(device_holding(allocate_on_device(gpu, 8).get()), 0);
    fill(cpu{}, five_wise, 0, buffer<std::uint64_t>(gpu, 3).first(3));
  });
  EXPECT_EQ(empty.nodes, 0U);
}

TEST(captures, refuse_the_default_stream_only_if_they_block_it) {
  thrust::device_vector<std::uint64_t> values(4);
  const own_stream stream;
  captured_graph(stream.handle, [&] { fill(automatic{}, five_wise, 0, values); });
  EXPECT_EQ(downloaded(values), reference_values(five_wise, 0, 4));

  cudaStream_t blocking = nullptr;
  cudaStreamCreate(&blocking);
  device_sketch counter(cuda{}, sketch());
  captured_graph(blocking, [&] {
    EXPECT_REFUSED("default stream", fill(cuda{}, five_wise, 0, values));
    EXPECT_REFUSED("default stream", fill(automatic{}, five_wise, 0, values));
    EXPECT_REFUSED("default stream", counter.add(values));
    EXPECT_REFUSED("default stream", synchronize(cuda{}));
    EXPECT_REFUSED("default stream", allocate_in_stream({}, 8));
  });
  cudaStreamDestroy(blocking);
}

TEST(captures, survive_each_release_of_memory_in_any_thread) {
  SKIP_ON_HARDWARE();
  const own_stream other;
  for (const unsigned flags : {cudaStreamDefault, cudaStreamNonBlocking}) {
    cudaStream_t stream = nullptr;
    cudaStreamCreateWithFlags(&stream, flags);
    for (const bool in_new_thread : {false, true}) {
      cudaDeviceSynchronize();
      const std::uint64_t live = machine().live_allocations;
      std::vector<std::shared_ptr<void>> owners;
      // Each owner goes while work on its memory is still queued.
      const auto own = [&](const std::shared_ptr<void>& memory, cudaStream_t writer) {
        fill(cuda{writer}, five_wise, 0, words_in(memory, 1));
        owners.push_back(memory);
      };
      for (const cudaStream_t tied_to : {cudaStream_t{}, stream, other.handle})
        own(allocate_in_stream({tied_to}, 8), tied_to);
      own(allocate_in_stream({other.handle}, 8), other.handle);
      untie_from_stream(owners.back());
      own(allocate_on_device({}, 8), other.handle);
      owners.push_back(std::make_shared<buffer<int>>(cuda{}, 1));
      owners.push_back(std::make_shared<device_sketch>(cuda{}, sketch()));
      const auto release = [&] { owners.clear(); };
      const captured_graph empty(stream,
                                 [&] { in_new_thread ? std::thread(release).join() : release(); });
      EXPECT_EQ(empty.nodes, 0U);
      EXPECT_EQ(cudaDeviceSynchronize(), cudaSuccess);
      EXPECT_EQ(machine().live_allocations, live);
    }
  }
}

TEST(captures, keep_memory_from_allocate_in_stream_as_long_as_the_graph) {
  SKIP_ON_HARDWARE();
  const own_stream stream;
  const cuda gpu{stream.handle};
  const buffer<std::uint64_t> values(gpu, 1);
  cudaDeviceSynchronize();
  const std::uint64_t live = machine().live_allocations;
  cudaGraphExec_t executable = nullptr;
  {
    const captured_graph recorded(stream.handle, [&] {
      const std::shared_ptr<void> keys = allocate_in_stream(gpu, 8);
      fill(gpu, five_wise, 7, words_in(keys, 1));
      hash(gpu, five_wise, words_in(keys, 1), values);
    });
    ASSERT_EQ(cudaGraphInstantiate(&executable, recorded.handle, 0), cudaSuccess);
  }
  for (int turn = 0; turn < 2; ++turn) {
    values[0] = 0;
    synchronize(gpu);
    cudaGraphLaunch(executable, stream.handle);
    synchronize(gpu);
    EXPECT_EQ(values[0], five_wise(five_wise(7)));
  }
  cudaGraphExecDestroy(executable);
  synchronize(gpu);
  EXPECT_EQ(machine().live_allocations, live);
}

TEST(captures, take_the_graph_s_own_memory_as_device_memory) {
  const own_stream stream;
  const cuda gpu{stream.handle};
  const auto source = polynomial<gf2<64>, 2>::from_number(1);
  const buffer<std::uint64_t> values(gpu, 3);
  device_sketch counter(gpu, sketch());
  captured_graph(stream.handle, [&] {
    std::uint64_t* own = nullptr;
    cudaMallocAsync(&own, 2 * sizeof *own, stream.handle);
    const std::span seed(own, 2);
    fill(gpu, source, 0, seed);
    hash(gpu, source, seed, seed);
    table(gpu, source.family(), seed, {0, 3}, values);
    counter.add(seed);
    EXPECT_REFUSED("in device memory", fill(gpu, seeded_view(source.family(), own), 0, values));
    words on_host(2);
    EXPECT_REFUSED("pageable", fill(gpu, source, 0, on_host));
    cudaFreeAsync(own, stream.handle);
  }).replay();
  const auto h = generator::from_words({source(source(0)), source(source(1))}, source.family());
  EXPECT_EQ(words(values.begin(), values.end()), reference_values(h, 0, 3));
  EXPECT_EQ(counter.download()[0].count().value, 2);
}

TEST(captures, can_be_cloned_unless_a_call_took_scratch_memory) {
  SKIP_ON_HARDWARE();
  const own_stream stream;
  const buffer<std::uint64_t> values(cuda{}, 9);
  for (const unsigned k : {4U, 600U}) {
    const auto h = generator::from_number(1, {"poly", bits_and_k(64, k)});
    const captured_graph recorded(stream.handle, [&] { fill(cuda{stream.handle}, h, 0, values); });
    cudaGraph_t clone = nullptr;
    EXPECT_EQ(cudaGraphClone(&clone, recorded.handle) == cudaSuccess, k == 4);
  }
  cudaGetLastError();
}

}  // namespace
}  // namespace kwise::test
