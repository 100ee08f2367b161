#include <hwy/targets.h>

#include <cstdlib>

#include "benchmarks/measure.hpp"

int main(int count, char** arguments) {
  // Lets a machine with AVX-512 show what most users get.
  // Every target that is newer than AVX2 has a lower bit.
  if (std::getenv("KWISE_BENCHMARK_AVX2") != nullptr) hwy::DisableTargets(HWY_AVX2 - 1);
  kwise::bench::add_generators();
  kwise::bench::add_sweeps();
  benchmark::AddCustomContext("vector_target", kwise::describe_system().vector_target);
  benchmark::Initialize(&count, arguments);
  return benchmark::RunSpecifiedBenchmarks() != 0 ? 0 : 1;
}
