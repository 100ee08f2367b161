// A family is a small value: pass it to a kernel and call it. This needs only kwise::headers.
// A call for each element is the simplest way, and dropout.cu shows the fast ones.
#include <cstdio>
#include <kwise/families.hpp>

using four_wise = kwise::mixed_polynomial<4>;

/// Any four of the dropped elements are dropped independently.
__global__ void drop_out(four_wise h, float* data, unsigned count) {
  const unsigned i = blockIdx.x * blockDim.x + threadIdx.x;
  if (i < count) data[i] = kwise::uniform_float(h, i) < 0.25F ? 0 : 1;
}

int main() {
  constexpr unsigned count = 10'000;
  const auto h = four_wise::from_entropy();
  float* data = nullptr;
  if (cudaMallocManaged(&data, count * sizeof *data) != cudaSuccess) return 1;
  drop_out<<<(count + 255) / 256, 256>>>(h, data, count);
  if (cudaDeviceSynchronize() != cudaSuccess) return 1;

  // The host computes the same bits.
  unsigned dropped = 0;
  for (unsigned i = 0; i < count; ++i) {
    if ((data[i] == 0) != (kwise::uniform_float(h, i) < 0.25F)) return 1;
    dropped += data[i] == 0 ? 1 : 0;
  }
  std::printf("dropped %u of %u\n", dropped, count);
  return cudaFree(data) == cudaSuccess ? 0 : 1;
}
