// Dropout without a stored mask. The forward and the backward kernel divide the tensor differently,
// and find the same mask because a value depends on its position alone. The step's number is in
// device memory, so one CUDA graph serves every step. This needs only kwise::headers.
#include <cstdio>
#include <cstdlib>
#include <kwise/families.hpp>

using generator = kwise::mixed_polynomial<4>;

// Four elements make a quad, which is one float4 and takes one 64-bit value.
constexpr unsigned quads = 5000, layers = 2, steps = 3;
constexpr unsigned threshold = 1 << 14;  // of 2^16, so a quarter of the elements are dropped
constexpr float scale = 65536.0F / (65536 - threshold);

/// Each layer of each step has 2^32 positions of its own, so the low word is the quad's index.
__host__ __device__ std::uint64_t first_position(unsigned step, unsigned layer) {
  return (std::uint64_t{step} * layers + layer) << 32;
}

__host__ __device__ float4 masked(float4 x, std::uint64_t value) {
  const auto factor = [&](unsigned j) { return kwise::part<16>(value, j) < threshold ? 0 : scale; };
  return {x.x * factor(0), x.y * factor(1), x.z * factor(2), x.w * factor(3)};
}

constexpr unsigned threads = 256, items = 8, tile = threads * items;

/// A block takes a tile. All of its threads must make the call, so the bound is checked inside.
__global__ void forward(kwise::prepared<generator> h, const unsigned* step, unsigned layer,
                        float4* activations) {
  const std::uint64_t first = first_position(*step, layer) + blockIdx.x * tile;
  kwise::block_for_each<threads, items>(h, first, [&](std::uint64_t position, std::uint64_t value) {
    const auto i = static_cast<unsigned>(position);
    if (i < quads) activations[i] = masked(activations[i], value);
  });
}

/// A grid-stride loop, in which each thread walks by itself.
__global__ void backward(kwise::prepared<generator> h, const unsigned* step, unsigned layer,
                         float4* gradients) {
  const unsigned own = blockIdx.x * blockDim.x + threadIdx.x, stride = gridDim.x * blockDim.x;
  const unsigned count = (quads + stride - 1 - own) / stride;
  h.for_each(first_position(*step, layer) + own, count, stride,
             [&](std::uint64_t position, std::uint64_t value) {
               const auto i = static_cast<unsigned>(position);
               gradients[i] = masked(gradients[i], value);
             });
}

__global__ void next_step(unsigned* step) { ++*step; }

void check(cudaError_t status) {
  if (status == cudaSuccess) return;
  std::fprintf(stderr, "%s\n", cudaGetErrorString(status));
  std::exit(1);
}

bool same(float4 a, float4 b) { return a.x == b.x && a.y == b.y && a.z == b.z && a.w == b.w; }

int main() {
  const kwise::prepared h(generator::from_entropy());
  float4* activations = nullptr;
  float4* gradients = nullptr;
  unsigned* step_on_device = nullptr;
  check(cudaMallocManaged(&activations, quads * sizeof(float4)));
  check(cudaMallocManaged(&gradients, quads * sizeof(float4)));
  check(cudaMalloc(&step_on_device, sizeof(unsigned)));
  cudaStream_t stream = nullptr;
  check(cudaStreamCreate(&stream));
  check(cudaMemsetAsync(step_on_device, 0, sizeof(unsigned), stream));

  // A graph freezes its kernels' arguments, so a step passed by value would repeat one mask.
  cudaGraph_t graph = nullptr;
  check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal));
  for (unsigned layer = 0; layer < layers; ++layer)
    forward<<<(quads + tile - 1) / tile, threads, 0, stream>>>(h, step_on_device, layer,
                                                               activations);
  for (unsigned layer = layers; layer-- > 0;)
    backward<<<2, 64, 0, stream>>>(h, step_on_device, layer, gradients);
  next_step<<<1, 1, 0, stream>>>(step_on_device);
  check(cudaStreamEndCapture(stream, &graph));
  cudaGraphExec_t one_step = nullptr;
  check(cudaGraphInstantiate(&one_step, graph, 0));

  constexpr float4 ones{1, 1, 1, 1};
  unsigned wrong = 0;
  for (unsigned step = 0; step < steps; ++step) {
    for (unsigned i = 0; i < quads; ++i) activations[i] = gradients[i] = ones;
    check(cudaGraphLaunch(one_step, stream));
    check(cudaStreamSynchronize(stream));

    // The host computes the same bits.
    unsigned kept = 0;
    for (unsigned i = 0; i < quads; ++i) {
      float4 expected = ones;
      for (unsigned layer = 0; layer < layers; ++layer)
        expected = masked(expected, h(first_position(step, layer) + i));
      wrong += !same(activations[i], expected) || !same(gradients[i], expected);
      for (const float x : {expected.x, expected.y, expected.z, expected.w}) kept += x != 0;
    }
    std::printf("step %u: %u of %u elements pass both layers\n", step, kept, 4 * quads);
  }
  std::printf("%u quads differ from the host's, forward or backward\n", wrong);

  check(cudaGraphExecDestroy(one_step));
  check(cudaGraphDestroy(graph));
  check(cudaStreamDestroy(stream));
  check(cudaFree(step_on_device));
  check(cudaFree(gradients));
  check(cudaFree(activations));
  return wrong == 0 ? 0 : 1;
}
