// A user's kernel that needs only <kwise/families.hpp>. It is compiled as C++17, and by NVRTC.
#include <kwise/families.hpp>

using four_wise = kwise::polynomial<kwise::gf2<64>, 4>;

template <class Generator>
__device__ unsigned long long use(const Generator& h, unsigned long long i) {
  kwise::cursor<Generator> walker(h, i);
  unsigned long long sum = h(i) + walker.next();
  kwise::prepared<Generator>(h).for_each(0, i,
                                         [&](unsigned long, unsigned long value) { sum += value; });
  const auto add = [&](unsigned long, unsigned long value) { sum += kwise::part<16>(value, 1); };
  kwise::prepared<Generator>(h).for_each(0, i, 64, add);
  kwise::block_for_each<64, 4>(h, 0, add);
  return sum;
}

extern "C" __global__ void draw(four_wise h, kwise::bch<kwise::gf2<20>, 4> bits,
                                kwise::polynomial<kwise::zq<(1ULL << 61) - 1>, 4> residues,
                                kwise::multiply_shift<32, 32> shifted, float* out) {
  const unsigned i = threadIdx.x;
  out[i] = kwise::uniform_float(h, use(h, i) + use(bits, i) + use(residues, i) + use(shifted, i));
}

using mixed = kwise::mixed_polynomial<4>;
__constant__ kwise::prepared<mixed> kept;

__host__ __device__ inline mixed of_step(unsigned step) { return mixed::from_number(step); }

extern "C" __global__ void draw_mixed(const unsigned* step, unsigned long* out) {
  kwise::block_for_each<128, 8>(kept, 0, [&](unsigned long i, unsigned long value) {
    out[i] = value ^ kwise::part<8>(of_step(*step), i, 7);
  });
}

extern "C" __global__ void draw_grid(kwise::grid h, const kwise::grid* stored, unsigned long* out) {
  out[threadIdx.x] = h(blockIdx.x, threadIdx.x) ^ (*stored)(7, threadIdx.x) ^ use(h, threadIdx.x);
}
