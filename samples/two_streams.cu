// Two streams fill the halves of one array at once. `fill` only queues work.
#include <cstdio>
#include <kwise/kwise.hpp>

int main() {
  constexpr std::size_t half = 1 << 16;
  const auto h = kwise::polynomial<kwise::gf2<64>, 4>::from_entropy();
  std::uint64_t* values = nullptr;
  if (cudaMallocManaged(&values, 2 * half * sizeof *values) != cudaSuccess) return 1;

  cudaStream_t streams[2];
  for (std::size_t part = 0; part < 2; ++part) {
    if (cudaStreamCreate(&streams[part]) != cudaSuccess) return 1;
    kwise::fill(kwise::cuda{streams[part]}, h, part * half, std::span(values + part * half, half));
  }
  for (cudaStream_t stream : streams) {
    kwise::synchronize(kwise::cuda{stream});
    cudaStreamDestroy(stream);
  }

  std::vector<std::uint64_t> expected(2 * half);
  kwise::fill(kwise::cpu{}, h, 0, expected);
  const bool same = std::equal(expected.begin(), expected.end(), values);
  std::printf("the device's %zu values %s the CPU's\n", expected.size(),
              same ? "equal" : "differ from");
  return cudaFree(values) == cudaSuccess && same ? 0 : 1;
}
