#include <hwy/targets.h>

#include <cstdlib>

#include "benchmarks/measure.hpp"

int main(int count, char** arguments) {
  // Lets a machine with AVX-512 show what most users get.
  if (std::getenv("KWISE_BENCHMARK_AVX2") != nullptr) hwy::DisableTargets(HWY_AVX3 | HWY_AVX3_DL);
  kwise::bench::add_generators();
  kwise::bench::add_sweeps();
  benchmark::AddCustomContext("vector_target", kwise::describe_system().vector_target);
  benchmark::Initialize(&count, arguments);
  return benchmark::RunSpecifiedBenchmarks() != 0 ? 0 : 1;
}
