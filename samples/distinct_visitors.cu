// Counts distinct visitors in arrays that are already on the device, and those who came on both
// days.
#include <cstdio>
#include <kwise/kwise.hpp>

__global__ void log_visits(std::uint32_t first_visitor, std::uint32_t* visits) {
  const unsigned i = blockIdx.x * blockDim.x + threadIdx.x;
  visits[i] = first_visitor + i % 30'000;
}

int main() {
  constexpr unsigned count = 256 * 256;
  std::uint32_t* visits = nullptr;
  if (cudaMalloc(&visits, count * sizeof *visits) != cudaSuccess) return 1;

  // The proof needs a random seed, and sketches that are combined need the same one.
  kwise::sketch monday = kwise::sketch::from_entropy();
  kwise::sketch tuesday = monday.empty_copy();
  log_visits<<<256, 256>>>(0, visits);
  monday.add(kwise::cuda{}, std::span(visits, count));
  log_visits<<<256, 256>>>(20'000, visits);
  tuesday.add(kwise::cuda{}, std::span(visits, count));

  const kwise::estimate all = kwise::unite(monday, tuesday).count();
  const kwise::estimate both = kwise::intersect(monday, tuesday).count();
  std::printf("%.0f visitors (%.0f to %.0f), of whom %.0f came twice\n", all.value, all.lower,
              all.upper, both.value);
  return cudaFree(visits) == cudaSuccess && std::abs(all.value - 50'000) < 10'000 ? 0 : 1;
}
