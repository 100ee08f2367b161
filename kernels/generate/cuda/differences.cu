// Forward differences, for families over the integers. A thread that keeps a polynomial of degree d
// and its d differences at x gets all of them at x + s in d additions, as
// <kwise/detail/differences.hpp> shows. The stride s is the number of threads that share a row,
// which makes their stores neighbours.
#include <kwise/detail/differences.hpp>

#include "kernels/generate/cuda/output.cuh"
#include "kernels/generate/cuda/seeds.cuh"
#include "kernels/generate/cuda/table_methods.hpp"

namespace kwise::detail::gpu {
namespace {

/// A thread keeps k differences in registers, and starts with about k^2 products.
constexpr unsigned max_differences = 8;

/// A thread's start is costly, so a small table gets only the threads that keep the device busy.
constexpr unsigned stride_threads = saturating_threads;

/// The arithmetic of a difference table modulo any prime. Unlike the field's own, it never branches
/// on the size of the order.
template <class Field>
struct residue_arithmetic {
  using word = std::uint64_t;

  __device__ __forceinline__ word add(word a, word b) const {
    return add_modulo(a, b, field.max_element());
  }
  __device__ __forceinline__ word subtract(word a, word b) const {
    return a - b + (a < b ? field.characteristic() : 0);
  }

  Field field;
};

/// The arithmetic modulo a constant that leaves the highest bit of a word free. Of a result and
/// that result corrected by the order, the wrong one is too large or has wrapped around. So the
/// smaller one is right.
template <std::uint64_t Order>
struct residue_arithmetic<zq<Order>> {
  static_assert(bit_width(Order) < 64);
  using word = std::conditional_t<(bit_width(Order) < 32), unsigned, std::uint64_t>;

  __device__ __forceinline__ static word add(word a, word b) {
    return smaller(a + b, a + b - word{Order});
  }
  __device__ __forceinline__ static word subtract(word a, word b) {
    return smaller(a - b, a - b + word{Order});
  }

  zq<Order> field;

private:
  // nvcc would turn `min` into a comparison and a choice.
  __device__ __forceinline__ static unsigned smaller(unsigned a, unsigned b) {
    asm("min.u32 %0, %0, %1;" : "+r"(a) : "r"(b));
    return a;
  }
  __device__ __forceinline__ static std::uint64_t smaller(std::uint64_t a, std::uint64_t b) {
    asm("min.u64 %0, %0, %1;" : "+l"(a) : "l"(b));
    return a;
  }
};

/// A thread's values of `poly` over a prime field, for k up to K.
template <class Field, unsigned K>
class difference_steps {
  using word = typename residue_arithmetic<Field>::word;

public:
  struct family {
    Field field;
    unsigned k;
  };

  __device__ __forceinline__ difference_steps(const family& of, seed_reader words,
                                              std::uint64_t position, unsigned stride)
      : arithmetic_{of.field} {
    std::uint64_t seed[K];
#pragma unroll
    for (unsigned j = 0; j < K; ++j) seed[j] = j < of.k ? words.next() : 0;
    table_.start(arithmetic_.field, arithmetic_, seed, static_cast<word>(position),
                 static_cast<word>(stride_in(of.field, stride)));
  }

  __device__ __forceinline__ std::uint64_t next() {
    const word value = table_.value();
    table_.step(arithmetic_);
    return value;
  }

private:
  residue_arithmetic<Field> arithmetic_;
  difference_table<word, K> table_;
};

/// A thread's values of `multiply-shift`. The sum a x + b grows by a constant at each step. It is
/// shifted so that the value starts at its upper word.
class multiply_shift_steps {
public:
  struct family {
    std::uint64_t max_value;
    unsigned dim;
    bool is_wide;
  };

  __device__ __forceinline__ multiply_shift_steps(const family& of, seed_reader words,
                                                  std::uint64_t position, unsigned stride)
      : max_value_(of.max_value) {
    const auto next_integer = [&] {
      const std::uint64_t low = words.next();
      return uint128{of.is_wide ? words.next() : 0} << 64 | low;
    };
    const uint128 a = next_integer();
    const uint128 b = next_integer();
    sum_ = (a * position + b) << (65 - of.dim);
    step_ = (a * stride) << (65 - of.dim);
  }

  __device__ __forceinline__ std::uint64_t next() {
    const std::uint64_t value = high_word(sum_) & max_value_;
    sum_ = sum_ + step_;
    return value;
  }

private:
  std::uint64_t max_value_;
  uint128 sum_;
  uint128 step_;
};

/// How threads share a row. It has `stride` threads, of which the first `longer` make one value
/// more than `length`.
struct row_shares {
  unsigned stride;
  unsigned length;
  unsigned longer;
};

/// How many threads a row gets, if `resident` blocks fit on a multiprocessor.
std::uint64_t threads_in_row(const table_job& job, unsigned resident) {
  // A thread's start is negligible once it makes this many values.
  constexpr double repaying_length = 256;
  // The threads of a row should fill two 32-byte sectors of memory at each step.
  constexpr unsigned least_store_bits = 512;
  const std::uint64_t columns = job.positions.count;
  const double values = static_cast<double>(job.rows.count) * static_cast<double>(columns);
  const std::uint64_t threads =
      stride_threads * balanced_blocks(values, stride_threads * repaying_length, resident);
  const std::uint64_t granule = std::min(least_store_bits / job.bits, warp_threads);
  return std::min(columns,
                  std::max<std::uint64_t>(threads / job.rows.count / granule, 1) * granule);
}

template <class Steps>
__global__ void __launch_bounds__(stride_threads)
    take_strides(typename Steps::family of, const __grid_constant__ seed_source seeds, output out,
                 row_shares shares) {
  const unsigned index = blockIdx.x * stride_threads + threadIdx.x;
  const unsigned row = index / shares.stride;
  if (row >= out.rows) return;
  const unsigned column = index - row * shares.stride;
  Steps steps(of, seed_reader(seeds, row), out.positions.first + column, shares.stride);
  out.with_conversion([&](auto convert) {
    auto* to = reinterpret_cast<decltype(convert(0))*>(out.values + row * out.pitch) + column;
#pragma unroll 4
    for (unsigned i = 0; i < shares.length; ++i, to += shares.stride) *to = convert(steps.next());
    if (column < shares.longer) *to = convert(steps.next());
  });
}

template <class Steps>
void launch_strides(const typename Steps::family& of, const table_job& job, cudaStream_t stream) {
  const device_seeds seeds(job, stream);
  const std::uint64_t stride =
      threads_in_row(job, resident_blocks(take_strides<Steps>, stride_threads));
  const row_shares shares{static_cast<unsigned>(stride),
                          static_cast<unsigned>(job.positions.count / stride),
                          static_cast<unsigned>(job.positions.count % stride)};
  launch(
      "adding differences", take_strides<Steps>,
      {static_cast<unsigned>(divide_up(job.rows.count * stride, stride_threads)), stride_threads},
      stream, of, seeds.source, output(job), shares);
}

/// Launches the kernel for the first of these values of K that k does not exceed.
template <unsigned K, unsigned... Larger, class Field>
void launch_differences(const Field& field, const table_job& job, cudaStream_t stream) {
  const auto k = static_cast<unsigned>(job.of.seed_size());
  if (k <= K) return launch_strides<difference_steps<Field, K>>({field, k}, job, stream);
  if constexpr (sizeof...(Larger) != 0) launch_differences<Larger...>(field, job, stream);
}

bool applies(const table_job& job) {
  if (job.bits == 1) return false;
  if (const auto* poly = job.of.get_if<polynomial_family<>>())
    return poly->field().prime() != nullptr && poly->seed_size() <= max_differences;
  return job.of.get_if<multiply_shift_family<>>() != nullptr;
}

cost estimate(const table_job& job) {
  constexpr double indexing_instructions = 100;
  constexpr double addition_instructions = 3;
  // Kernels exist for even k, and a thread starts by evaluating the family k times.
  const double k = job.of.get_if<polynomial_family<>>() != nullptr
                       ? static_cast<double>(divide_up(job.of.seed_size(), 2) * 2)
                       : 2;
  const double start =
      indexing_instructions + k * (seed_word_instructions + value_instructions(job.of));
  const auto rows = static_cast<double>(job.rows.count);
  const double threads = rows * static_cast<double>(threads_in_row(job, typical_resident_blocks));
  const double values = rows * static_cast<double>(job.positions.count);
  return cost_of({threads, threads * start + values * k * addition_instructions, bytes_moved(job)});
}

void make(const table_job& job, cudaStream_t stream) {
  const auto* poly = job.of.get_if<polynomial_family<>>();
  if (poly == nullptr) {
    return launch_strides<multiply_shift_steps>(
        {job.of.max_value(), bit_width(job.of.last_position()), job.of.seed_size() == 4}, job,
        stream);
  }
  if (is_polynomial_over<zq<mersenne31>>(job.of))
    return launch_differences<2, 4, 6, max_differences>(zq<mersenne31>(), job, stream);
  if (is_polynomial_over<zq<mersenne61>>(job.of))
    return launch_differences<2, 4, 6, max_differences>(zq<mersenne61>(), job, stream);
  launch_differences<4, max_differences>(*poly->field().prime(), job, stream);
}

}  // namespace

const table_method differences_method{"differences", applies, estimate, make};

}  // namespace kwise::detail::gpu
