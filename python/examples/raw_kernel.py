"""A k-wise independent generator inside a kernel of your own, through CuPy's RawKernel."""

import numpy as np

import kwise

SOURCE = r"""
#include <kwise/families.hpp>

using family = kwise::mixed_polynomial_family<4>;

// A block of 256 threads takes 2048 elements. Any four of them are dropped independently.
extern "C" __global__ void drop_out(const unsigned long* seed, float* data, unsigned count) {
  const kwise::seeded_view<family> h(family(), seed);
  kwise::block_for_each<256, 8>(h, blockIdx.x * 2048UL, [&](unsigned long i, unsigned long value) {
    if (i < count && kwise::to_float<64>(value) < 0.25F) data[i] = 0;
  });
}
"""
OPTIONS = ("-std=c++17", "-I" + kwise.get_include())


def main() -> None:
    import cupy

    h = kwise.Generator("poly-mixed", k=4)
    data = cupy.ones(10_000, cupy.float32)
    kernel = cupy.RawKernel(SOURCE, "drop_out", options=OPTIONS)
    seed = cupy.array(h.seed_words, cupy.uint64)
    kernel(((data.size + 2047) // 2048,), (256,), (seed, data, np.uint32(data.size)))
    # The host computes the same bits.
    assert np.array_equal(data.get() == 0, h.fill(data.size, dtype=np.float32) < 0.25)


if __name__ == "__main__":
    main()
