// A matrix product whose epilogue rounds float sums stochastically to bfloat16. A thread holds the
// scattered elements that a tensor core would leave it, and draws their noise by row and column,
// with no state, table or barrier. This needs only kwise::headers.
#include <cmath>
#include <cstdio>
#include <cstring>
#include <kwise/families.hpp>

constexpr unsigned height = 64, width = 96, depth = 17;
constexpr unsigned warp_tile = 32;  // A warp computes 32 by 32 elements.

/// Adds noise below the last bit of a bfloat16, and cuts it off. The error has the mean 0.
__host__ __device__ std::uint16_t rounded(float x, std::uint32_t noise) {
  std::uint32_t bits = 0;
  memcpy(&bits, &x, sizeof bits);
  return static_cast<std::uint16_t>(std::isnan(x) ? bits >> 16 | 0x40 : (bits + noise) >> 16);
}

// A tensor core spreads each row of its result over four threads. In every run of 16 columns, the
// first thread holds columns 0, 1, 8 and 9, the second holds 2, 3, 10 and 11, and so on. We call
// one thread's four columns a quad. A quad takes the four 16-bit parts of one value, so that the
// thread which makes a value uses all of it. Quads are numbered along the whole row, whatever the
// tiling. This function returns the column that takes a given part of a quad's value.
__host__ __device__ unsigned column_of(unsigned quad, unsigned part) {
  return quad / 4 * 16 + quad % 4 * 2 + part / 2 * 8 + part % 2;
}

/// This loop stands in for the tensor core's instructions.
__host__ __device__ float sum_at(const float* a, const float* b, unsigned row, unsigned column) {
  float sum = 0;
  for (unsigned i = 0; i < depth; ++i) sum += a[row * depth + i] * b[i * width + column];
  return sum;
}

__global__ void multiply(const float* a, const float* b, kwise::grid h, std::uint16_t* out) {
  constexpr unsigned rows = warp_tile / 8, quads = warp_tile / 16;
  const unsigned first_row = blockIdx.y * warp_tile + threadIdx.x / 4;
  const unsigned first_quad = blockIdx.x * warp_tile / 4 + threadIdx.x % 4;

  // The loops are unrolled, so that the fragment stays in registers, and so that the compiler
  // computes the key of each row and of each quad only once.
  float fragment[rows][quads][4];
#pragma unroll
  for (unsigned i = 0; i < rows; ++i) {
#pragma unroll
    for (unsigned j = 0; j < quads; ++j) {
#pragma unroll
      for (unsigned part = 0; part < 4; ++part)
        fragment[i][j][part] = sum_at(a, b, first_row + 8 * i, column_of(first_quad + 4 * j, part));
    }
  }

#pragma unroll
  for (unsigned i = 0; i < rows; ++i) {
#pragma unroll
    for (unsigned j = 0; j < quads; ++j) {
      const unsigned row = first_row + 8 * i, quad = first_quad + 4 * j;
      const std::uint64_t noise = h(row, quad);
#pragma unroll
      for (unsigned part = 0; part < 4; ++part) {
        out[row * width + column_of(quad, part)] =
            rounded(fragment[i][j][part], kwise::part<16>(noise, part));
      }
    }
  }
}

int main() {
  float* a = nullptr;
  float* b = nullptr;
  std::uint16_t* out = nullptr;
  if (cudaMallocManaged(&a, height * depth * sizeof *a) != cudaSuccess) return 1;
  if (cudaMallocManaged(&b, depth * width * sizeof *b) != cudaSuccess) return 1;
  if (cudaMallocManaged(&out, height * width * sizeof *out) != cudaSuccess) return 1;
  // Every exact sum is 17 * 17 = 289, and the nearest bfloat16 numbers are 288 and 290.
  constexpr std::uint16_t bits_of_290 = 0x4391;
  for (unsigned i = 0; i < height * depth; ++i) a[i] = 17;
  for (unsigned i = 0; i < depth * width; ++i) b[i] = 1;

  // Draw a fresh seed for each launch, since a later product may depend on this one's noise.
  const auto h = kwise::grid::from_entropy();
  multiply<<<dim3(width / warp_tile, height / warp_tile), 32>>>(a, b, h, out);
  if (cudaDeviceSynchronize() != cudaSuccess) return 1;

  // The host has no tiles, and computes the same bits.
  unsigned wrong = 0, rounded_up = 0;
  for (unsigned row = 0; row < height; ++row) {
    for (unsigned i = 0; i < width; ++i) {
      const unsigned quad = i / 4, part = i % 4, column = column_of(quad, part);
      const std::uint16_t found = out[row * width + column];
      wrong += found != rounded(sum_at(a, b, row, column), kwise::part<16>(h(row, quad), part));
      rounded_up += found == bits_of_290;
    }
  }
  const double mean = 288 + 2.0 * rounded_up / (height * width);
  std::printf("the mean is %.2f; the exact sums are 289, and rounding to nearest gives 288\n",
              mean);
  std::printf("%u elements differ from the host's\n", wrong);
  const bool freed =
      cudaFree(a) == cudaSuccess && cudaFree(b) == cudaSuccess && cudaFree(out) == cudaSuccess;
  return freed && wrong == 0 && std::abs(mean - 289) < 0.5 ? 0 : 1;
}
