#include <thrust/execution_policy.h>
#include <thrust/reduce.h>
#include <thrust/transform.h>

#include <cub/device/device_reduce.cuh>
#include <kwise/try_seeds.cuh>
#include <numeric>

#include "tests/cuda/device_test.cuh"
#include "tests/support/scores.hpp"

namespace kwise::test {
namespace {

constexpr unsigned run_length = 600;

constexpr unsigned ways = 4;

/// Each thread makes its run in another way.
template <class Generator>
__global__ void write_runs(prepared<Generator> p, std::uint64_t first, std::uint64_t* out) {
  const std::uint64_t start = first + threadIdx.x * run_length;
  if (threadIdx.x == 0) {
    p.for_each(start, run_length,
               [&](std::uint64_t i, std::uint64_t value) { out[i - first] = value; });
    return;
  }
  cursor walker(p.generator(), start);
  for (std::uint64_t i = start; i != start + run_length; ++i)
    out[i - first] = threadIdx.x == 1 ? walker.next() : threadIdx.x == 2 ? p(i) : p.generator()(i);
}

template <class Generator>
void expect_same_on_device(const Generator& h) {
  thrust::device_vector<std::uint64_t> values(ways * run_length);
  const std::uint64_t first = h.family().last_position() - values.size() + 1;
  write_runs<<<1, ways>>>(prepared(h), first, values.data().get());
  EXPECT_EQ(downloaded(values), reference_values(h, first, values.size())) << h.family().name();
}

TEST(user_kernels, call_and_walk_every_family) {
  expect_same_on_device(polynomial<gf2<64>, 4>::from_number(1));
  expect_same_on_device(polynomial<gf2<24>, 8>::from_number(1));
  expect_same_on_device(polynomial<zq<detail::mersenne61>, 3>::from_number(1));
  expect_same_on_device(multiply_shift<40, 40>::from_number(1));
  expect_same_on_device(grid::from_number(1));
  expect_same_on_device(inner_product<40>::from_number(1));
  expect_same_on_device(affine_bit<64>::from_number(1));
  expect_same_on_device(subset_sum<34>::from_number(1, subset_sum_family<34>(10)));
  expect_same_on_device(matrix<16, 12>::from_number(1));
  expect_same_on_device(toeplitz<32, 40>::from_number(1));
  expect_same_on_device(affine<zq<101>, 2>::from_number(1));
  expect_same_on_device(polynomial_symbols<gf2<16>, 2>::from_number(1, {gf2<16>(), 2}));
  expect_same_on_device(bch<gf2<33>, 4>::from_number(1));
  expect_same_on_device(bch_symbols<gf2<16>, 3>::from_number(1));
}

__global__ void convert_values(std::uint64_t value, double* out) {
  out[0] = to_float<64>(value);
  out[1] = to_double<64>(value);
  out[2] = to_sign(value);
  out[3] = to_bernoulli<64>(value, 0.75);
  out[4] = static_cast<double>(to_range<64>(value, 1000));
}

TEST(user_kernels, convert_values) {
  thrust::device_vector<double> out(5);
  convert_values<<<1, 1>>>(0xA000000000000801U, out.data().get());
  EXPECT_EQ(downloaded(out), (std::vector<double>{0.625, 0.625 + 0x1p-53, -1, 1, 625}));
}

TEST(user_kernels, feed_thrust_and_cub) {
  const auto h = polynomial<gf2<64>, 2>::from_number(1);
  const words expected = reference_values(h, 5, 3000);
  words positions(expected.size());
  std::iota(positions.begin(), positions.end(), 5);
  thrust::device_vector<std::uint64_t> values(positions.begin(), positions.end());
  thrust::transform(values.begin(), values.end(), values.begin(), h);
  EXPECT_EQ(downloaded(values), expected);

  const std::uint64_t sum = std::accumulate(expected.begin(), expected.end(), std::uint64_t{0});
  EXPECT_EQ(thrust::reduce(thrust::device, iterator(h, 5), iterator(h, 3005)), sum);
  std::size_t bytes = 0;
  cub::DeviceReduce::Max(nullptr, bytes, iterator(h, 5), values.data().get(), 3000);
  thrust::device_vector<std::uint64_t> workspace(bytes / 8 + 1);
  cub::DeviceReduce::Max(workspace.data().get(), bytes, iterator(h, 5), values.data().get(), 3000);
  EXPECT_EQ(downloaded(values)[0], *std::max_element(expected.begin(), expected.end()));
}

struct longest_run_of_ones {
  template <class Generator>
  __host__ __device__ int operator()(const Generator& h) const {
    int longest = 0;
    for (int i = 0, run = 0; i < 60; ++i) {
      run = h(i) != 0 ? run + 1 : 0;
      longest = run > longest ? run : longest;
    }
    return longest;
  }
};

TEST(user_kernels, score_seeds_as_the_host_does) {
  const bch_family<gf2<6>, 4> of{};
  const auto on_device = try_seeds(cuda{}, of, {7, 4000}, longest_run_of_ones());
  const auto on_host = try_seeds(reference{}, of, {7, 4000}, longest_run_of_ones());
  EXPECT_EQ(on_device.score, on_host.score);
  EXPECT_EQ(on_device.seed, on_host.seed);
}

TEST(user_kernels, score_seeds_and_rows_as_a_plain_loop_does) {
  const own_stream stream;
  const std::uint64_t first = (std::uint64_t{1} << 32) - 70;
  const polynomial_family<gf2<8>, 5> typed{};
  for (const bool is_sampled : {false, true}) {
    const seed_range seeds{first, 700, is_sampled};
    const auto scores = plain_scores(typed, seeds, {3, 9});
    for (const try_options& options : {with_bins(4), with_bins(4, scores[600])})
      EXPECT_EQ(difference(try_seeds(cuda{stream.handle}, typed, seeds, bumps{3, 9}, options),
                           scores, first, options),
                "");
    EXPECT_EQ(try_seeds(cuda{}, typed, seeds, bumps{3, 9}).seed,
              try_seeds(cpu{}, typed, seeds, bumps{3, 9}).seed);
    const unsigned shapes[][2] = {{8, 1}, {8, 37}, {11, 256}, {32, 7}, {33, 5}, {33, 65}};
    for (const auto& [width, columns] : shapes) {
      const family of("poly", bits_and_k(width, 5));
      const seed_range some{first << 2, 131, is_sampled};
      const bumps score{width, columns};
      EXPECT_EQ(difference(try_seeds(cuda{}, of, some, score.positions(), score, with_bins(3)),
                           plain_scores(of, some, score), some.first, with_bins(3)),
                "")
          << width << " " << columns;
    }
  }
}

TEST(user_kernels, score_the_shards_of_a_sweep_on_two_devices) {
  SKIP_ON_HARDWARE();
  const family of("poly", bits_and_k(8, 3));
  const sampled seeds{0, 36'000};
  const bumps score{0, 3};
  try_options options = with_bins(9);
  std::vector<try_result<double>> shards;
  for (const int device : {0, 1}) {
    options.shard = {static_cast<std::uint64_t>(device), 2};
    shards.push_back(
        try_seeds(cuda{nullptr, device}, of, seeds, score.positions(), score, options));
    EXPECT_EQ(machine().last_launch_device, device);
    // The sweep frees its memory in stream order, and later tests count what is still allocated.
    synchronize(cuda{nullptr, device});
  }
  EXPECT_EQ(difference(merge(shards), plain_scores(of, seeds, score), 0, options), "");
}

TEST(user_kernels, score_smaller_tables_when_memory_is_short) {
  SKIP_ON_HARDWARE();
  const family of("poly", bits_and_k(8, 3));
  const sampled seeds{0, 300};
  const bumps score{0, 3};
  try_options options = minimizing(with_bins(2));
  const auto run = [&] { return try_seeds(cuda{}, of, seeds, score.positions(), score, options); };
  ASSERT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  const std::uint64_t live = machine().live_allocations;
  // A sweep first allocates its scores, and then its table.
  for (const unsigned allocation : {1U, 2U}) {
    machine().fail_allocation = allocation;
    EXPECT_EQ(difference(run(), plain_scores(of, seeds, score), 0, options), "");
    EXPECT_EQ(std::exchange(machine().fail_allocation, 0), 0U);
  }
  // A batch that the caller chose is kept, even if the sweep then fails.
  options.batch = 100;
  machine().fail_allocation = 2;
  EXPECT_THROW(run(), environment_error);
  ASSERT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  EXPECT_EQ(machine().live_allocations, live);
}

struct nan_above_70 {
  template <class Generator>
  __host__ __device__ float operator()(const Generator& h) const {
    return h(0) > 70 ? NAN : 1;
  }
};

TEST(user_kernels, name_the_seed_whose_score_is_nan) {
  EXPECT_REFUSED("seed 71 is NaN",
                 try_seeds(cuda{}, polynomial_family<gf2<8>, 2>(), {0, 900}, nan_above_70()));
}

/// A score that has an order, but neither `numeric_limits` nor a sign.
struct level {
  int value;

  __host__ __device__ bool operator>(const level& other) const { return value > other.value; }
  __host__ __device__ bool operator==(const level& other) const { return value == other.value; }
};

struct level_below_zero {
  template <class Generator>
  __host__ __device__ level operator()(const Generator& h) const {
    return {-1 - static_cast<int>(h(3))};
  }
};

TEST(user_kernels, return_a_tried_seed_for_any_ordered_type_of_score) {
  const polynomial_family<gf2<8>, 2> of{};
  for (const range seeds : {range{300, 1}, range{700, 20'000}}) {
    const auto on_device = try_seeds(cuda{}, of, seeds, level_below_zero());
    const auto on_host = try_seeds(reference{}, of, seeds, level_below_zero());
    EXPECT_EQ(on_device.score.value, on_host.score.value);
    EXPECT_EQ(on_device.seed, on_host.seed);
  }
}

TEST(user_kernels, score_any_number_of_seeds_in_bounded_launches) {
  SKIP_ON_HARDWARE();
  machine().fail_launch = 3;
  EXPECT_THROW(try_seeds(cuda{}, bch_family<gf2<30>, 4>(), {0, 1UL << 42}, longest_run_of_ones()),
               environment_error);
  EXPECT_EQ(machine().fail_launch, 0U);
}

}  // namespace
}  // namespace kwise::test
