// Dropout whose backward pass has the transposed layout, as that of attention often does. Both
// kernels ask for the mask by row and column, so they agree and nothing is stored. The seed is in
// device memory, where a CUDA graph would find the new one of each step. This needs only
// kwise::headers.
#include <cstdio>
#include <kwise/families.hpp>

constexpr unsigned height = 70, width = 150;  // Both are even.
constexpr unsigned threshold = 1 << 14;       // of 2^16, so a quarter of the elements are dropped
constexpr float scale = 65536.0F / (65536 - threshold);

/// A square of 2 by 2 elements takes the four parts of one value. A square wastes no bits in either
/// layout, where four neighbours in a row would go to four threads of the transposed kernel.
__host__ __device__ float factor(std::uint64_t square, unsigned row, unsigned column) {
  return kwise::part<16>(square, row % 2 * 2 + column % 2) < threshold ? 0 : scale;
}

/// The activations are stored row after row. A thread takes one square.
__global__ void forward(const kwise::grid* h, float* activations) {
  const unsigned top = 2 * blockIdx.y, left = 2 * (blockIdx.x * blockDim.x + threadIdx.x);
  if (left >= width) return;
  const std::uint64_t square = (*h)(top / 2, left / 2);
#pragma unroll
  for (unsigned i = 0; i < 4; ++i) {
    const unsigned row = top + i / 2, column = left + i % 2;
    activations[row * width + column] *= factor(square, row, column);
  }
}

/// The gradients are stored column after column, so neighbouring threads take neighbouring rows.
__global__ void backward(const kwise::grid* h, float* gradients) {
  const unsigned left = 2 * blockIdx.y, top = 2 * (blockIdx.x * blockDim.x + threadIdx.x);
  if (top >= height) return;
  const std::uint64_t square = (*h)(top / 2, left / 2);
#pragma unroll
  for (unsigned i = 0; i < 4; ++i) {
    const unsigned row = top + i % 2, column = left + i / 2;
    gradients[column * height + row] *= factor(square, row, column);
  }
}

int main() {
  constexpr unsigned count = height * width, threads = 64, steps = 2;
  kwise::grid* seed = nullptr;
  float* activations = nullptr;
  float* gradients = nullptr;
  if (cudaMalloc(&seed, sizeof *seed) != cudaSuccess) return 1;
  if (cudaMallocManaged(&activations, count * sizeof(float)) != cudaSuccess) return 1;
  if (cudaMallocManaged(&gradients, count * sizeof(float)) != cudaSuccess) return 1;

  unsigned wrong = 0;
  for (unsigned step = 0; step < steps; ++step) {
    // Each step needs a fresh seed, and keeps it until its backward pass is done.
    const auto h = kwise::grid::from_entropy();
    if (cudaMemcpy(seed, &h, sizeof h, cudaMemcpyHostToDevice) != cudaSuccess) return 1;
    for (unsigned i = 0; i < count; ++i) activations[i] = gradients[i] = 1;
    forward<<<dim3((width / 2 + threads - 1) / threads, height / 2), threads>>>(seed, activations);
    backward<<<dim3((height / 2 + threads - 1) / threads, width / 2), threads>>>(seed, gradients);
    if (cudaDeviceSynchronize() != cudaSuccess) return 1;

    unsigned dropped = 0;
    for (unsigned row = 0; row < height; ++row) {
      for (unsigned column = 0; column < width; ++column) {
        const float expected = factor(h(row / 2, column / 2), row, column);
        wrong += activations[row * width + column] != expected ||
                 gradients[column * height + row] != expected;
        dropped += expected == 0;
      }
    }
    std::printf("step %u: %u of %u elements are dropped\n", step, dropped, count);
  }
  std::printf("%u elements differ from the host's, forward or backward\n", wrong);
  const bool freed = cudaFree(seed) == cudaSuccess && cudaFree(activations) == cudaSuccess &&
                     cudaFree(gradients) == cudaSuccess;
  return freed && wrong == 0 ? 0 : 1;
}
