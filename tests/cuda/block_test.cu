#include "tests/cuda/device_test.cuh"

namespace kwise::test {
namespace {

/// Two calls in a row, which share their shared memory. A visit out of order stores nothing.
template <unsigned Threads, unsigned Items, class Generator>
__global__ void write_tiles(const __grid_constant__ Generator h, std::uint64_t first,
                            std::uint64_t* out) {
#pragma unroll 1
  for (unsigned done = 0; done < 2 * Threads * Items; done += Threads * Items) {
    std::uint64_t next = first + done + threadIdx.x;
    block_for_each<Threads, Items>(h, first + done, [&](std::uint64_t i, std::uint64_t value) {
      if (i == next) out[i - first] = value;
      next += Threads;
    });
  }
}

template <unsigned Threads, unsigned Items, class Generator>
void expect_same_tiles(const Generator& h) {
  constexpr std::uint64_t count = 2 * Threads * Items;
  const std::uint64_t latest = h.family().last_position() - (count - 1);
  const buffer<std::uint64_t> values(cuda{}, count);
  for (const std::uint64_t wanted :
       {0UL, (1UL << 32) - count / 2, latest / 3 / count * count, latest / 5 | 1, latest}) {
    const std::uint64_t first = std::min(wanted, latest);
    std::ranges::fill(values, 0x5A5A);
    write_tiles<Threads, Items><<<1, Threads>>>(h, first, values.data());
    synchronize(cuda{});
    for (std::uint64_t i = 0; i < count; ++i) {
      ASSERT_EQ(values[i], h.family()(h.seed(), first + i))
          << h.family().name() << ", " << Threads << " by " << Items << " from " << first << " at "
          << i;
    }
  }
}

TEST(user_kernels, share_a_start_in_blocks_of_any_size) {
  const prepared h(mixed_polynomial<4>::from_number(1));
  expect_same_tiles<256, 8>(h);
  expect_same_tiles<32, 1>(h);
  expect_same_tiles<64, 64>(h);
  expect_same_tiles<1024, 32>(h);
  expect_same_tiles<128, 12>(h);
  expect_same_tiles<96, 5>(h);
  expect_same_tiles<8, 20>(h);
  expect_same_tiles<128, 4>(prepared(polynomial<gf2<20>, 4>::from_words({1, 2, 3, 0})));
}

TEST(user_kernels, walk_every_family_in_blocks) {
  expect_same_tiles<32, 32>(mixed_polynomial<7>::from_number(1));
  expect_same_tiles<256, 2>(polynomial<gf2<33>, 4>::from_number(1));
  expect_same_tiles<32, 40>(mixed_polynomial<4>::from_number(1));
  expect_same_tiles<64, 4>(prepared(polynomial<gf2<64>, 3>::from_number(1)));
  expect_same_tiles<64, 2>(polynomial<gf2<24>, 8>::from_number(1));
  expect_same_tiles<64, 9>(polynomial<zq<detail::mersenne61>, 3>::from_number(1));
  expect_same_tiles<64, 2>(multiply_shift<40, 40>::from_number(1));
  expect_same_tiles<64, 2>(grid::from_number(1));
  expect_same_tiles<64, 2>(inner_product<40>::from_number(1));
  expect_same_tiles<64, 2>(affine_bit<64>::from_number(1));
  expect_same_tiles<64, 2>(subset_sum<34>::from_number(1, subset_sum_family<34>(10)));
  expect_same_tiles<64, 4>(matrix<16, 12>::from_number(1));
  expect_same_tiles<64, 4>(toeplitz<32, 40>::from_number(1));
  expect_same_tiles<64, 2>(affine<zq<101>, 2>::from_number(1));
  expect_same_tiles<64, 2>(polynomial_symbols<gf2<16>, 2>::from_number(1, {gf2<16>(), 2}));
  expect_same_tiles<32, 40>(bch<gf2<33>, 4>::from_number(1));
  expect_same_tiles<64, 4>(bch<gf2<33>, 5>::from_number(1));
  expect_same_tiles<64, 2>(bch_symbols<gf2<16>, 3>::from_number(1));
}

using mixed = mixed_polynomial<4>;
__constant__ prepared<mixed> kept;

__global__ void write_strides(std::uint64_t first, unsigned count, std::uint64_t stride,
                              std::uint64_t* out) {
  out += threadIdx.x * count;
  kept.for_each(first + threadIdx.x, count, stride,
                [&](std::uint64_t, std::uint64_t value) { *out++ = value; });
}

TEST(user_kernels, walk_any_stride_of_a_generator_in_constant_memory) {
  constexpr unsigned threads = 5;
  constexpr unsigned count = 300;
  const prepared h(mixed::from_number(2));
  ASSERT_EQ(cudaMemcpyToSymbol(kept, &h, sizeof h), cudaSuccess);
  const buffer<std::uint64_t> values(cuda{}, threads * count);
  for (const std::uint64_t stride : {1UL, 7UL, 1UL << 14, 1UL << 32, 1UL << 40}) {
    constexpr std::uint64_t first = 0x123456789ABCDU;
    write_strides<<<1, threads>>>(first, count, stride, values.data());
    synchronize(cuda{});
    for (unsigned i = 0; i < values.size(); ++i)
      ASSERT_EQ(values[i], h.generator()(first + i / count + i % count * stride)) << stride;
  }
}

TEST(user_kernels, trap_in_a_block_of_another_shape) {
  SKIP_ON_HARDWARE();
  const prepared h(mixed::from_number(1));
  const buffer<std::uint64_t> values(cuda{}, 2 * 256 * 8);
  const dim3 shapes[] = {{128, 1, 1}, {512, 1, 1}, {16, 16, 1}, {256, 2, 1}, {256, 1, 2}};
  for (const dim3 shape : shapes) {
    write_tiles<256, 8><<<1, shape>>>(h, 0, values.data());
    EXPECT_TRUE(has_trapped()) << shape.x << " by " << shape.y << " by " << shape.z;
  }
}

__constant__ prepared<mixed> never_set;

__global__ void use_constant_without_seed(std::uint64_t* out) { *out = never_set(1); }

__global__ void use_shared_copy(prepared<mixed> h, std::uint64_t* out) {
  __shared__ prepared<mixed> copy;
  copy = h;
  *out = copy(1);
}

TEST(user_kernels, trap_on_a_prepared_generator_without_a_seed) {
  SKIP_ON_HARDWARE();
  const buffer<std::uint64_t> values(cuda{}, 2 * 256 * 8);
  use_constant_without_seed<<<1, 1>>>(values.data());
  EXPECT_TRUE(has_trapped());
  write_tiles<256, 8><<<1, 256>>>(prepared<mixed>{}, 0, values.data());
  EXPECT_TRUE(has_trapped());

  const prepared h(mixed::from_number(1));
  use_shared_copy<<<1, 1>>>(h, values.data());
  synchronize(cuda{});
  EXPECT_EQ(values[0], h(1));
}

template <class Generator>
__host__ __device__ std::uint64_t value_of_number(std::uint64_t number) {
  return Generator::from_number(number).at(77);
}

__global__ void seed_each_thread(std::uint64_t* out) {
  out[2 * threadIdx.x] = value_of_number<mixed>(threadIdx.x);
  out[2 * threadIdx.x + 1] = value_of_number<polynomial<zq<131>, 3>>(threadIdx.x);
}

TEST(user_kernels, make_seeds_from_numbers) {
  const buffer<std::uint64_t> values(cuda{}, 80);
  seed_each_thread<<<1, 40>>>(values.data());
  synchronize(cuda{});
  for (unsigned number = 0; number < 40; ++number) {
    EXPECT_EQ(values[2 * number], value_of_number<mixed>(number));
    EXPECT_EQ(values[2 * number + 1], (value_of_number<polynomial<zq<131>, 3>>(number)));
  }
}

}  // namespace
}  // namespace kwise::test
