// Families over the integers. The threads of a row take its positions in turn, so their stores are
// neighbours. At any stride a polynomial is still one, and takes k - 1 additions a value.
#include "kernels/cuda/output.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned max_differences = 8;

/// Forward differences, for k up to K.
template <class Field, unsigned K>
class difference_steps {
  using word = std::conditional_t<std::is_same_v<Field, zq<mersenne31>>, unsigned, std::uint64_t>;

public:
  struct family {
    Field field;
    unsigned k;
  };

  __device__ __forceinline__ difference_steps(const family& of, const std::uint64_t* seeds,
                                              std::uint64_t row, std::uint64_t position,
                                              unsigned stride)
      : field_(of.field) {
    std::uint64_t seed[K];
#pragma unroll
    for (unsigned j = 0; j < K; ++j) seed[j] = j < of.k ? (seeds + row * of.k)[j] : 0;
    // A stride as long as the field is never taken.
    const word step = stride <= field_.max_element() ? stride : 0;
    auto x = static_cast<word>(position);
#pragma unroll
    for (unsigned j = 0; j < K; ++j, x = add(x, step))
      differences_[j] = static_cast<word>(horner(field_, seed, K, x));
#pragma unroll
    for (unsigned order = 1; order < K; ++order) {
#pragma unroll
      for (unsigned j = K - 1; j >= order; --j)
        differences_[j] = subtract(differences_[j], differences_[j - 1]);
    }
  }

  __device__ __forceinline__ std::uint64_t next() {
    const word value = differences_[0];
#pragma unroll
    for (unsigned j = 1; j < K; ++j)
      differences_[j - 1] = add(differences_[j - 1], differences_[j]);
    return value;
  }

private:
  static constexpr bool is_mersenne = std::is_empty_v<Field>;

  /// nvcc would turn `min` into a comparison and a choice.
  __device__ __forceinline__ static word least(word a, word b) {
    if constexpr (sizeof(word) == 4)
      asm("min.u32 %0, %0, %1;" : "+r"(a) : "r"(b));
    else
      asm("min.u64 %0, %0, %1;" : "+l"(a) : "l"(b));
    return a;
  }
  __device__ __forceinline__ word add(word a, word b) const {
    if constexpr (is_mersenne)
      return least(a + b, a + b - static_cast<word>(Field::characteristic()));
    else
      return add_modulo(a, b, field_.max_element());
  }
  __device__ __forceinline__ word subtract(word a, word b) const {
    const auto order = static_cast<word>(field_.characteristic());
    return is_mersenne ? least(a - b, a - b + order) : a - b + (a < b ? order : 0);
  }

  Field field_;
  word differences_[K];
};

/// `multiply-shift`, with its sum moved so that the value starts at the upper word.
class multiply_shift_steps {
public:
  struct family {
    std::uint64_t max_value;
    unsigned dim;
    bool is_wide;
  };

  __device__ __forceinline__ multiply_shift_steps(const family& of, const std::uint64_t* seeds,
                                                  std::uint64_t row, std::uint64_t position,
                                                  unsigned stride)
      : max_value_(of.max_value) {
    const std::uint64_t* const seed = seeds + row * (of.is_wide ? 4 : 2);
    const uint128 a = of.is_wide ? uint128{seed[1]} << 64 | seed[0] : seed[0];
    const uint128 b = of.is_wide ? uint128{seed[3]} << 64 | seed[2] : seed[1];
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

/// Each row has `stride` threads. The first `longer` of them make one value more than `length`.
struct row_shares {
  explicit row_shares(const table_job& job) {
    const std::uint64_t count = job.positions.count;
    const std::uint64_t most =
        std::clamp<std::uint64_t>(job.rows.count * count / enough_threads, 1, 256);
    // Neighbours fill two sectors at least, and whole ones.
    const std::uint64_t least = std::min(512 / job.bits, 32U);
    stride = static_cast<unsigned>(std::min(count, divide_up(count, most * least) * least));
    length = static_cast<unsigned>(count / stride);
    longer = static_cast<unsigned>(count % stride);
  }

  unsigned stride;
  unsigned length;
  unsigned longer;
};

template <class Steps>
__global__ void __launch_bounds__(block_threads)
    take_strides(typename Steps::family of, const __grid_constant__ word_argument seeds, output out,
                 row_shares shares) {
  const auto index = static_cast<unsigned>(thread_index());
  const unsigned row = index / shares.stride;
  if (row >= out.rows) return;
  const unsigned column = index - row * shares.stride;
  Steps steps(of, seeds.words(), row, out.positions.first + column, shares.stride);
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
  const row_shares shares(job);
  launch("adding differences", take_strides<Steps>,
         static_cast<unsigned>(divide_up(job.rows.count * shares.stride, block_threads)), stream,
         of, seeds.argument, output(job), shares);
}

/// Takes the first of these bounds that k does not exceed.
template <unsigned K, unsigned... Larger, class Field>
void launch_differences(const Field& field, const table_job& job, cudaStream_t stream) {
  const auto k = static_cast<unsigned>(job.of.seed_size());
  if (k <= K) return launch_strides<difference_steps<Field, K>>({field, k}, job, stream);
  if constexpr (sizeof...(Larger) != 0) launch_differences<Larger...>(field, job, stream);
}

}  // namespace

double differences_cost(const table_job& job) {
  const auto* poly = job.of.get_if<polynomial_family<>>();
  const bool is_able =
      poly != nullptr ? poly->field().prime() != nullptr && poly->seed_size() <= max_differences
                      : job.of.get_if<multiply_shift_family<>>() != nullptr;
  if (!is_able || job.bits == 1) return no_method;
  const double k = poly != nullptr ? std::max(4.0, static_cast<double>(poly->seed_size())) : 2;
  const double product = is_polynomial_over<zq<mersenne31>>(job.of)   ? 11
                         : is_polynomial_over<zq<mersenne61>>(job.of) ? 19
                                                                      : 45;
  const double start = 120 + (poly != nullptr ? k * (k - 1) * product : 0);
  const auto count = static_cast<double>(job.positions.count);
  // A row that will be cut anyway may have more threads than `row_shares` can count.
  const double threads = count < most_launch_cost ? row_shares(job).stride : count / 256;
  return launch_cost + static_cast<double>(job.rows.count) * (start * threads + 3 * k * count);
}

void differences(const table_job& job, cudaStream_t stream) {
  const auto* poly = job.of.get_if<polynomial_family<>>();
  if (poly == nullptr) {
    return launch_strides<multiply_shift_steps>(
        {job.of.max_value(), bit_width(job.of.last_position()), job.of.seed_size() == 4}, job,
        stream);
  }
  if (is_polynomial_over<zq<mersenne31>>(job.of))
    return launch_differences<4, 6, max_differences>(zq<mersenne31>(), job, stream);
  if (is_polynomial_over<zq<mersenne61>>(job.of))
    return launch_differences<4, 6, max_differences>(zq<mersenne61>(), job, stream);
  launch_differences<4, max_differences>(*poly->field().prime(), job, stream);
}

}  // namespace kwise::detail::gpu
