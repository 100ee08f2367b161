// The simulator against answers that it did not make, and against planted bugs.
#include <curand_kernel.h>

#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_reduce.cuh>
#include <cub/device/device_scan.cuh>
#include <cub/device/device_select.cuh>
#include <kwise/devices.hpp>
#include <numeric>
#include <thread>

#include "tests/cuda/device_test.cuh"

namespace kwise::test {
namespace {

using numbers = std::vector<unsigned>;

template <class Call>
void run_cub(const Call& call) {
  std::size_t bytes = 0;
  ASSERT_EQ(call(nullptr, bytes), cudaSuccess);
  void* workspace = nullptr;
  cudaMalloc(&workspace, bytes);
  EXPECT_EQ(call(workspace, bytes), cudaSuccess);
  EXPECT_EQ(cudaFree(workspace), cudaSuccess);
}

struct is_odd {
  __host__ __device__ bool operator()(unsigned value) const { return value % 2 != 0; }
};

TEST(simulator, runs_cub_as_the_standard_library_does) {
  for (const int count : {1, 33, 5000, 40'003}) {
    machine().schedule_seed = count;
    const words wide = random_words(count, count);
    numbers given(wide.begin(), wide.end());
    const thrust::device_vector<unsigned> input(given.begin(), given.end());
    thrust::device_vector<unsigned> output(count + 1);
    const unsigned* const in = input.data().get();
    unsigned* const out = output.data().get();

    numbers expected(count);
    std::inclusive_scan(given.begin(), given.end(), expected.begin());
    run_cub([&](void* room, std::size_t& bytes) {
      return cub::DeviceReduce::Sum(room, bytes, in, out, count);
    });
    EXPECT_EQ(downloaded(out, 1)[0], expected.back());
    run_cub([&](void* room, std::size_t& bytes) {
      return cub::DeviceScan::InclusiveSum(room, bytes, in, out, count);
    });
    EXPECT_EQ(downloaded(out, count), expected);

    expected.erase(std::copy_if(given.begin(), given.end(), expected.begin(), is_odd()),
                   expected.end());
    run_cub([&](void* room, std::size_t& bytes) {
      return cub::DeviceSelect::If(room, bytes, in, out, out + count, count, is_odd());
    });
    EXPECT_EQ(downloaded(out, downloaded(out + count, 1)[0]), expected);

    std::sort(given.begin(), given.end());
    run_cub([&](void* room, std::size_t& bytes) {
      return cub::DeviceRadixSort::SortKeys(room, bytes, in, out, count);
    });
    EXPECT_EQ(downloaded(out, count), given);
  }
  machine().schedule_seed = 0;
}

__global__ void draw_philox(unsigned fill, uint4* out) {
  out[0] = curand_Philox4x32_10({fill, fill, fill, fill}, {fill, fill});
  curandStatePhilox4_32_10_t state;
  curand_init(0, 0, 0, &state);
  out[1] = curand4(&state);
}

TEST(simulator, gives_philox_s_known_answers) {
  thrust::device_vector<unsigned> out(8);
  draw_philox<<<1, 1>>>(~0U, reinterpret_cast<uint4*>(out.data().get()));
  EXPECT_EQ(downloaded(out), (numbers{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd, 0x6627e8d5,
                                      0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}));
}

__global__ void store_at(unsigned* out, int index) { out[index] = 1; }
__global__ void copy_word(const unsigned* from, unsigned* to) { *to = *from; }

__global__ void reverse_block(unsigned* out, unsigned waiting, unsigned stride) {
  __shared__ unsigned staged[64 * 32];
  staged[threadIdx.x * stride] = threadIdx.x;
  if (threadIdx.x < waiting) __syncthreads();
  out[threadIdx.x] = staged[(63 - threadIdx.x) * stride];
}

class planted : public testing::Test {
protected:
  void SetUp() override { cudaMalloc(&memory, 64 * sizeof *memory); }
  void TearDown() override { EXPECT_EQ(cudaFree(memory), cudaSuccess); }

  static std::string fault() {
    const cudaError_t status = cudaDeviceSynchronize();
    EXPECT_EQ(status != cudaSuccess, !machine().fault.empty());
    cudaGetLastError();
    return std::exchange(machine().fault, "");
  }

  unsigned* memory = nullptr;
};

TEST_F(planted, bad_addresses_are_caught) {
  store_at<<<1, 1>>>(memory, 63);
  EXPECT_EQ(fault(), "");
  store_at<<<1, 1>>>(memory, 64);
  EXPECT_TRUE(holds(fault(), "out of bounds"));
  store_at<<<1, 1>>>(reinterpret_cast<unsigned*>(reinterpret_cast<char*>(memory) + 2), 0);
  EXPECT_TRUE(holds(fault(), "misaligned"));
  reverse_block<<<1, 64>>>(memory, 64, 33);
  EXPECT_TRUE(holds(fault(), "shared memory is out of bounds"));
  cudaFree(memory);
  store_at<<<1, 1>>>(std::exchange(memory, nullptr), 0);
  EXPECT_TRUE(holds(fault(), "freed memory"));
}

TEST_F(planted, missing_and_divergent_barriers_are_caught) {
  reverse_block<<<1, 64>>>(memory, 64, 1);
  EXPECT_EQ(fault(), "");
  reverse_block<<<1, 64>>>(memory, 0, 1);
  EXPECT_TRUE(holds(fault(), "a race on shared memory"));
  reverse_block<<<1, 64>>>(memory, 40, 1);
  EXPECT_NE(fault(), "");
}

TEST_F(planted, read_of_unwritten_memory_is_caught) {
  copy_word<<<1, 1>>>(memory, memory + 1);
  EXPECT_TRUE(holds(fault(), "reads unwritten memory"));
}

TEST_F(planted, missing_synchronization_gives_a_wrong_result) {
  const own_stream stream;
  store_at<<<1, 1, 0, stream.handle>>>(memory, 0);
  EXPECT_EQ(downloaded(memory, 1)[0], 0xA5A5A5A5U);
  cudaStreamSynchronize(stream.handle);
  EXPECT_EQ(downloaded(memory, 1)[0], 1U);
}

TEST_F(planted, host_read_of_device_memory_is_caught) {
  EXPECT_DEATH(std::exit(static_cast<int>(*memory)), "the host touched device memory");
}

__global__ void unknown_instruction(unsigned* out) {
  asm("sad.u32 %0, %1, %1, %1;" : "=r"(*out) : "r"(threadIdx.x));
}

TEST_F(planted, unknown_instruction_ends_the_program) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // a forked child cannot use CUDA
  EXPECT_DEATH((unknown_instruction<<<1, 1>>>(memory)), "not implemented: the instruction sad.u32");
}

TEST_F(planted, bank_conflicts_and_sectors_are_counted) {
  for (const unsigned stride : {1U, 2U, 32U}) {
    const auto steps = steps_of([&] { reverse_block<<<1, 64>>>(memory, 64, stride); });
    ASSERT_EQ(steps.size(), 1U);
    EXPECT_EQ(steps[0].conflicts, 4 * (stride - 1));  // two warps, each with a store and a load
    EXPECT_EQ(steps[0].stores, 8U);
    EXPECT_EQ(steps[0].instructions % 2, 0U);
  }
}

/// Each warp reads the same four sectors, writes four of its own, and adds to one that all share.
__global__ void copy_first_words(const unsigned* from, unsigned* to, unsigned* count) {
  to[blockIdx.x * blockDim.x + threadIdx.x] = from[threadIdx.x % 32];
  atomicAdd(count, 1);
}

TEST_F(planted, each_step_is_reported_with_its_counts) {
  using type = simulator::step::type;
  thrust::device_vector<unsigned> words(1024);
  unsigned* const first = words.data().get();
  unsigned count = 0;
  const auto steps = steps_of([&] {
    cudaMemset(first, 0, 256);
    copy_first_words<<<3, 64>>>(first, first + 64, first + 32);
    cudaMemcpy(first, first + 512, 40, cudaMemcpyDefault);
    cudaMemcpy(&count, first + 32, sizeof count, cudaMemcpyDefault);
  });
  ASSERT_EQ(steps.size(), 4U);
  EXPECT_EQ(std::tuple(steps[0].kind, steps[0].bytes), std::tuple(type::set, 256U));
  const simulator::step& launch = steps[1];
  EXPECT_EQ(std::tuple(launch.blocks, launch.threads, launch.resident), std::tuple(3U, 64U, 32U));
  EXPECT_EQ(std::tuple(launch.loads, launch.stores, launch.global_atomics),
            std::tuple(24U, 24U, 6U));
  EXPECT_EQ(std::tuple(launch.read, launch.written), std::tuple(5U, 25U));
  EXPECT_EQ(std::tuple(steps[2].kind, steps[2].bytes, steps[2].host),
            std::tuple(type::copy, 40U, false));
  EXPECT_TRUE(steps[3].host);
}

/// Keeps more than 128 values alive, so that a multiprocessor has registers for at most 12 warps.
__global__ void hold_registers(volatile unsigned* memory) {
  constexpr unsigned count = 140;
  unsigned values[count];
#pragma unroll
  for (unsigned i = 0; i < count; ++i) values[i] = memory[i];
#pragma unroll
  for (unsigned i = 0; i < count; ++i) memory[i] = values[count - 1 - i];
}

TEST_F(planted, occupancy_follows_registers_and_shared_memory) {
  int blocks = 0;
  cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, hold_registers, 128, 0);
  EXPECT_EQ(blocks, 3);
  cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, copy_first_words, 256, 0);
  EXPECT_EQ(blocks, 8);
  cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, copy_first_words, 256, 40 << 10);
  EXPECT_EQ(blocks, 4);
}

/// Runs some work while a stream is being captured, and returns the graph, or null if it broke.
cudaGraph_t captured(cudaStream_t stream, const std::function<void()>& work,
                     cudaStreamCaptureMode mode = cudaStreamCaptureModeGlobal) {
  EXPECT_EQ(cudaStreamBeginCapture(stream, mode), cudaSuccess);
  work();
  cudaGraph_t graph = nullptr;
  cudaStreamEndCapture(stream, &graph);
  cudaGetLastError();
  return graph;
}

void in_relaxed_mode(const std::function<void()>& work) {
  cudaStreamCaptureMode mode = cudaStreamCaptureModeRelaxed;
  cudaThreadExchangeStreamCaptureMode(&mode);
  work();
  cudaThreadExchangeStreamCaptureMode(&mode);
}

TEST(capture_rules, the_modes_decide_who_may_allocate_free_and_wait) {
  const own_stream stream;
  const own_stream other;
  void* plain = nullptr;
  void* pooled = nullptr;
  const std::function<void()> calls[] = {[&] { cudaMalloc(&plain, 8); }, [&] { cudaFree(plain); },
                                         [&] { cudaMallocAsync(&pooled, 8, other.handle); },
                                         [&] { cudaFreeAsync(pooled, other.handle); },
                                         [&] { cudaStreamSynchronize(other.handle); }};
  for (const auto& call : calls) {
    SCOPED_TRACE(&call - calls);
    EXPECT_FALSE(captured(stream.handle, call));
    EXPECT_FALSE(captured(stream.handle, call, cudaStreamCaptureModeThreadLocal));
    EXPECT_FALSE(captured(stream.handle, [&] { std::thread(call).join(); }));
    EXPECT_TRUE(captured(stream.handle, [&] { in_relaxed_mode(call); }));
  }
  const auto in_thread = [&] { std::thread(calls[4]).join(); };
  EXPECT_TRUE(captured(stream.handle, in_thread, cudaStreamCaptureModeThreadLocal));
  EXPECT_TRUE(captured(stream.handle, calls[4], cudaStreamCaptureModeRelaxed));
}

TEST_F(planted, some_calls_break_a_capture_in_every_mode) {
  const own_stream stream;
  cudaStream_t blocking = nullptr;
  cudaStreamCreate(&blocking);
  const auto breaks = [](cudaStream_t on, const std::function<void()>& call) {
    return captured(on, call, cudaStreamCaptureModeRelaxed) == nullptr;
  };
  EXPECT_TRUE(breaks(stream.handle, [] { cudaDeviceSynchronize(); }));
  EXPECT_TRUE(breaks(stream.handle, [&] { cudaStreamSynchronize(stream.handle); }));
  EXPECT_TRUE(breaks(stream.handle, [&] { cudaFreeAsync(memory, stream.handle); }));
  EXPECT_TRUE(breaks(blocking, [&] { cudaMemset(memory, 0, 4); }));
  EXPECT_FALSE(breaks(stream.handle, [&] { cudaMemset(memory, 0, 4); }));
  EXPECT_FALSE(breaks(blocking, [] {
    cudaStreamCaptureStatus status{};
    EXPECT_EQ(cudaStreamIsCapturing(nullptr, &status), cudaErrorStreamCaptureImplicit);
  }));
}

TEST(capture_rules, a_graph_s_own_memory_is_unknown_and_limits_its_copies) {
  const own_stream stream;
  const cudaGraph_t graph = captured(stream.handle, [&] {
    void* own = nullptr;
    cudaMallocAsync(&own, 8, stream.handle);
    EXPECT_EQ(device_holding(own), -1);
    cudaFreeAsync(own, stream.handle);
  });
  ASSERT_TRUE(graph);
  cudaGraph_t clone = nullptr;
  cudaGraphExec_t first = nullptr;
  cudaGraphExec_t second = nullptr;
  EXPECT_NE(cudaGraphClone(&clone, graph), cudaSuccess);
  EXPECT_EQ(cudaGraphInstantiate(&first, graph, 0), cudaSuccess);
  EXPECT_NE(cudaGraphInstantiate(&second, graph, 0), cudaSuccess);
  cudaGraphExecDestroy(first);
  EXPECT_EQ(cudaGraphInstantiate(&second, graph, 0), cudaSuccess);
  cudaGetLastError();
}

TEST_F(planted, a_pool_s_memory_is_hidden_from_other_devices_and_freed_without_a_wait) {
  unsigned* pooled = nullptr;
  cudaMallocAsync(&pooled, 4, nullptr);
  machine().devices = 2;
  cudaSetDevice(1);
  EXPECT_NE(cudaMemcpyAsync(memory, pooled, 4, cudaMemcpyDefault), cudaSuccess);
  cudaSetDevice(0);
  machine().devices = 1;
  store_at<<<1, 1>>>(pooled, 0);
  cudaFree(pooled);
  EXPECT_TRUE(holds(fault(), "freed memory"));
}

#if CUDART_VERSION >= 12080
TEST(simulator, a_driver_of_cuda_12_0_cannot_name_a_stream_s_device) {
  const own_stream stream;
  int device = -1;
  EXPECT_EQ(cudaStreamGetDevice(stream.handle, &device), cudaSuccess);
  machine().defect = "driver-12.0";
  EXPECT_EQ(cudaStreamGetDevice(stream.handle, &device), cudaErrorCallRequiresNewerDriver);
  machine().defect = "";
  cudaGetLastError();
}
#endif

}  // namespace
}  // namespace kwise::test
