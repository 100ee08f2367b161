// The iterator computes each value when it is read, so no buffer stands between it and an
// algorithm.
#include <thrust/count.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>

#include <cstdio>
#include <cub/device/device_reduce.cuh>
#include <kwise/families.hpp>
#include <kwise/iterator.hpp>

int main() {
  constexpr int count = 100'000;
  const kwise::iterator bits(kwise::bch<kwise::gf2<20>, 4>::from_entropy());
  const auto by_thrust =
      static_cast<std::uint64_t>(thrust::count(thrust::device, bits, bits + count, 1U));

  thrust::device_vector<std::uint64_t> sum(1);
  std::size_t bytes = 0;
  cub::DeviceReduce::Sum(nullptr, bytes, bits, sum.begin(), count);
  thrust::device_vector<char> workspace(bytes);
  if (cub::DeviceReduce::Sum(workspace.data().get(), bytes, bits, sum.begin(), count) !=
      cudaSuccess)
    return 1;

  std::printf("%lu of %d bits are 1\n", by_thrust, count);
  return sum[0] == by_thrust ? 0 : 1;
}
