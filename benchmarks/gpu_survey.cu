// `gpu_survey SEED COUNT`: for each random shape, its name, its bytes, its time in microseconds,
// that time over the limit, and its steps. On the simulator the times are modelled, and a last
// column has the ratio that they would have if a step cost nothing. On a GPU they are measured.
#include <thrust/device_vector.h>

#include <cstdio>
#include <kwise/devices.hpp>

#include "benchmarks/gpu_report.hpp"
#include "tests/support/shapes.hpp"

int main(int count, char** arguments) {
  if (count != 3) return std::fputs("usage: gpu_survey SEED COUNT\n", stderr), 2;
  using namespace kwise::bench;
  constexpr double least_bytes = 0x1p22;
  constexpr double most_bytes = 0x1p26;
  std::printf("%s\n",
              is_simulated() ? "simulator" : kwise::describe_system().devices[0].name.c_str());
  for (std::uint64_t index = 0; index < std::stoull(arguments[2]); ++index) {
    const auto shape =
        kwise::survey::draw_shape(std::stoull(arguments[1]), index, least_bytes, most_bytes);
    const thrust::device_vector<std::uint64_t> seeds(shape.seeds.begin(), shape.seeds.end());
    const std::uint64_t bytes = shape.bytes() + sizeof(std::uint64_t) * seeds.size();
    const auto room = kwise::allocate_in_stream(kwise::cuda{}, bytes);
    const gpu_time ours(shape.maker(kwise::cuda{}, room.get(), seeds.data().get()));
    const double limit = limit_seconds(room.get(), bytes);
    std::printf("%s\t%lu\t%.2f\t%.4f", shape.name.c_str(), bytes, 1e6 * ours.seconds,
                ours.seconds / limit);
    if (is_simulated()) {
      const double without_steps = ours.seconds - h100::step_seconds * ours.steps;
      std::printf("\t%zu\t%.4f", ours.steps, without_steps / (limit - h100::step_seconds));
    }
    std::printf("\n");
  }
}
