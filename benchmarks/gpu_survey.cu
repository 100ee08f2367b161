// `gpu_survey SEED COUNT`: for each random shape, its name and its bytes. On the simulator its
// instructions a byte, launches, blocks and sectors over the fewest follow. On a GPU its speed
// follows, as times that of cudaMemset and of cuRAND's Philox.
#include <cstdio>

#include "benchmarks/gpu_report.hpp"
#include "benchmarks/user_kernels.cuh"
#include "tests/support/shapes.hpp"

int main(int count, char** arguments) {
  if (count != 3) return std::fputs("usage: gpu_survey SEED COUNT\n", stderr), 2;
  using kwise::bench::gpu_report;
  const bool is_simulated = simulator::find_control() != nullptr;
  ulonglong2* room = nullptr;
  if (cudaMalloc(&room, 1U << 27) != cudaSuccess) return 1;
  std::printf("%s\n",
              is_simulated ? "simulator" : kwise::describe_system().devices[0].name.c_str());
  for (std::uint64_t index = 0; index < std::stoull(arguments[2]); ++index) {
    const auto shape = kwise::survey::draw_shape(std::stoull(arguments[1]), index, 0x1p22, 0x1p26);
    const gpu_report ours(shape.maker(kwise::cuda{}, room));
    const std::uint64_t bytes = shape.bytes();
    std::printf("%s\t%lu\t", shape.name.c_str(), bytes);
    if (is_simulated) {
      std::printf("%.4f\t%lu\t%lu\t%.4f\n", 1.0 * ours.counts.instructions / bytes,
                  ours.counts.launches, ours.counts.blocks, 32.0 * ours.counts.sectors / bytes);
    } else {
      const gpu_report set([&] { cudaMemset(room, 1, bytes); });
      const gpu_report philox([&] { user_kernels::curand_philox(room, bytes / sizeof *room); });
      std::printf("%.4f\t%.4f\n", set.seconds / ours.seconds, philox.seconds / ours.seconds);
    }
  }
  return cudaFree(room) == cudaSuccess ? 0 : 1;
}
