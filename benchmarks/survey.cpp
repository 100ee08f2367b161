// `kwise_survey SEED COUNT`: for each random shape, its name, its bytes, and one thread's speed as
// times that of the AES counter and of Philox, which make as many bytes in the same memory.
#include <hwy/targets.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>

#include "benchmarks/peers.hpp"
#include "tests/support/shapes.hpp"

namespace {

double seconds(const auto& work, std::uint64_t runs) {
  const auto now = [] {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  };
  const double start = now();
  for (std::uint64_t run = 0; run < runs; ++run) work();
  return now() - start;
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 3) return std::fputs("usage: kwise_survey SEED COUNT\n", stderr), 2;
  if (std::getenv("KWISE_BENCHMARK_AVX2") != nullptr) hwy::DisableTargets(HWY_AVX3 | HWY_AVX3_DL);
  std::printf("%s\n", kwise::describe_system().vector_target.c_str());
  const kwise::buffer<std::uint64_t> room(kwise::cpu{}, 1U << 18);
  for (std::uint64_t index = 0; index < std::stoull(arguments[2]); ++index) {
    const auto shape = kwise::survey::draw_shape(std::stoull(arguments[1]), index, 0x1p12, 0x1p20);
    const auto ours = shape.maker(kwise::cpu{1}, room.data());
    const auto words = room.first((shape.bytes() + 63) / 64 * 8);
    const std::uint64_t runs = 1 + (1U << 21) / shape.bytes();
    double aes = 1e9;
    double philox = 1e9;
    double own = 1e9;
    for (std::uint64_t turn = 0; turn < 5; ++turn) {
      aes = std::min(aes, seconds([&] { peer::aes_counter(turn, words); }, runs));
      philox = std::min(philox, seconds([&] { peer::philox(turn, words); }, runs));
      own = std::min(own, seconds(ours, runs));
    }
    std::printf("%s\t%lu\t%.4f\t%.4f\n", shape.name.c_str(), shape.bytes(), aes / own,
                philox / own);
  }
}
