// Counts distinct visitors without their ids ever reaching the host. On Monday a kernel adds the
// ids as it computes them, and on Tuesday they come in arrays. The sketches then give the number of
// all visitors, and of those who came on both days.
#include <cstdio>
#include <kwise/kwise.hpp>

constexpr unsigned blocks = 128;
constexpr unsigned threads = 256;
constexpr unsigned visits = blocks * threads;
constexpr unsigned visitors_a_day = 20'000;

__device__ std::uint32_t visitor_of(unsigned visit, std::uint32_t first_visitor) {
  return first_visitor + visit % visitors_a_day;
}

__global__ void count_visitors(kwise::device_sketch_ref counter, std::uint32_t first_visitor) {
  counter.add(visitor_of(blockIdx.x * blockDim.x + threadIdx.x, first_visitor));
}

__global__ void log_visitors(std::uint32_t* log, std::uint32_t first_visitor) {
  const unsigned visit = blockIdx.x * blockDim.x + threadIdx.x;
  log[visit] = visitor_of(visit, first_visitor);
}

int main() {
  cudaStream_t stream = nullptr;
  std::uint32_t* log = nullptr;
  if (cudaStreamCreate(&stream) != cudaSuccess) return 1;
  if (cudaMalloc(&log, visits * sizeof *log) != cudaSuccess) return 1;

  // The proof needs a random seed, and sketches that are combined need the same one.
  const kwise::sketch empty = kwise::sketch::from_entropy();
  kwise::device_sketch monday_counter(kwise::cuda{stream}, empty);
  kwise::device_sketch tuesday_counter(kwise::cuda{stream}, empty);

  // None of these three waits.
  count_visitors<<<blocks, threads, 0, stream>>>(monday_counter.ref(), 0);
  log_visitors<<<blocks, threads, 0, stream>>>(log, visitors_a_day / 2);
  tuesday_counter.add(std::span(log, visits));

  const kwise::sketch monday = monday_counter.download()[0];
  const kwise::sketch tuesday = tuesday_counter.download()[0];
  const kwise::sketch either = kwise::unite(monday, tuesday);
  const kwise::estimate all = either.count();
  std::printf("%.0f visitors (%.0f to %.0f), of whom %.0f came on both days\n", all.value,
              all.lower, all.upper, kwise::count_common(monday, tuesday).value);

  // The CPU makes the very same sketch from the ids.
  kwise::sketch expected = empty;
  for (std::uint32_t id = 0; id < visitors_a_day * 3 / 2; ++id) expected.add(id);
  const bool is_released = cudaFree(log) == cudaSuccess && cudaStreamDestroy(stream) == cudaSuccess;
  return is_released && either.to_bytes() == expected.to_bytes() ? 0 : 1;
}
