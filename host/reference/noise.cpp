#include <bit>
#include <cmath>
#include <cstring>

#include "host/reference/reference.hpp"

namespace kwise::detail::plain {
namespace {

/// A binary format of 16 bits, by its definition.
struct binary16 {
  int fraction_bits;

  int bias() const { return (1 << (14 - fraction_bits)) - 1; }
  unsigned infinity() const { return 0x7FFFU >> fraction_bits << fraction_bits; }

  float decoded(unsigned bits) const {
    if ((bits & 0x7FFF) > infinity()) return NAN;
    if ((bits & 0x7FFF) == infinity()) return bits >> 15 != 0 ? -HUGE_VALF : HUGE_VALF;
    const int exponent = static_cast<int>((bits & 0x7FFF) >> fraction_bits);
    const unsigned fraction =
        bits % (1U << fraction_bits) | (exponent != 0 ? 1U << fraction_bits : 0);
    const float size =
        std::ldexp(static_cast<float>(fraction), std::max(exponent, 1) - bias() - fraction_bits);
    return bits >> 15 != 0 ? -size : size;
  }

  unsigned encoded(float x) const {
    const unsigned sign = std::signbit(x) ? 0x8000 : 0;
    if (std::isinf(x)) return sign | infinity();
    const int exponent = std::max(x == 0 ? -bias() : std::ilogb(x), 1 - bias());
    const auto steps = static_cast<unsigned>(
        std::nearbyint(std::ldexp(double{std::abs(x)}, fraction_bits - exponent)));
    return sign | std::min(infinity(),
                           (static_cast<unsigned>(exponent + bias() - 1) << fraction_bits) + steps);
  }

  void add(std::uint16_t& bits, float term) const {
    const unsigned size = bits & 0x7FFFU;
    if (size > infinity()) bits = static_cast<std::uint16_t>(bits | 1U << (fraction_bits - 1));
    if (size < infinity()) bits = static_cast<std::uint16_t>(encoded(decoded(bits) + term));
  }
};

binary16 binary16_of(real_format format) { return {format == real_format::half ? 10 : 7}; }

// The caller's arrays need not be aligned.

template <class T>
T load(const void* array, std::uint64_t i) {
  T element{};
  std::memcpy(&element, static_cast<const char*>(array) + i * sizeof element, sizeof element);
  return element;
}

template <class T>
void store(T element, void* array, std::uint64_t i) {
  std::memcpy(static_cast<char*>(array) + i * sizeof element, &element, sizeof element);
}

/// Writes element i of `from` plus a term to `to`, rounded to nearest.
void add_term(const void* from, void* to, std::uint64_t i, real_format format, double term) {
  if (format == real_format::float64) return store(load<double>(from, i) + term, to, i);
  if (format == real_format::float32)
    return store(load<float>(from, i) + static_cast<float>(term), to, i);
  auto bits = load<std::uint16_t>(from, i);
  binary16_of(format).add(bits, static_cast<float>(term));
  store(bits, to, i);
}

/// Rounds element number n to bfloat16.
std::uint16_t rounded_stochastically(const generator_ref& h, std::uint64_t n, float x) {
  const std::uint64_t noise = value_at(h.family, h.seed, n / 4) >> 16 * (n % 4) & 0xFFFF;
  const auto bits = std::bit_cast<std::uint32_t>(x);
  return static_cast<std::uint16_t>(std::isnan(x) ? bits >> 16 | 0x40 : (bits + noise) >> 16);
}

/// Returns the sum of scale * sign, where each seed's sign is this bit of its value.
template <class Real>
Real signed_sum(std::span<const double> scales, std::span<const std::uint64_t> values,
                unsigned bit) {
  Real largest = 0;
  for (const double scale : scales) largest = std::max(largest, std::abs(static_cast<Real>(scale)));
  const int exponent = largest == 0 ? 0 : std::ilogb(largest) + 1;
  const int bits = 8 * static_cast<int>(sizeof(Real)) - 2 -
                   static_cast<int>(std::ceil(std::log2(scales.size())));
  long long sum = 0;
  for (std::size_t s = 0; s < scales.size(); ++s) {
    const long double scale = static_cast<Real>(scales[s]);
    const long long weight = std::llrint(std::ldexp(scale, bits - exponent));
    sum += (values[s] >> bit & 1) != 0 ? -weight : weight;
  }
  return std::ldexp(static_cast<Real>(sum), exponent - bits);
}

}  // namespace

double real_at(const void* array, std::uint64_t i, real_format format) {
  if (format == real_format::float64) return load<double>(array, i);
  if (format == real_format::float32) return load<float>(array, i);
  return binary16_of(format).decoded(load<std::uint16_t>(array, i));
}

void add_signs(const signs_job& job) {
  for (std::uint64_t i = 0; i < job.x.size; ++i) {
    const std::uint64_t n = job.first + i;
    const bool is_negative = (value_at(job.h.family, job.h.seed, n / 64) >> n % 64 & 1) != 0;
    add_term(job.x.data, job.x.data, i, job.x.format, is_negative ? -job.scale : job.scale);
  }
}

void add_sign_sum(const sign_sum_job& job) {
  std::vector<std::uint64_t> values(job.scales.size());
  for (std::uint64_t i = 0; i < job.elements.count; ++i) {
    const std::uint64_t n = job.elements.first + i;
    for (std::size_t s = 0; s < values.size() && (i == 0 || n % 64 == 0); ++s)
      values[s] = value_at(job.of, job.seeds + s * job.of.seed_size(), n / 64);
    const double term = job.format == real_format::float64
                            ? signed_sum<double>(job.scales, values, n % 64)
                            : signed_sum<float>(job.scales, values, n % 64);
    if (job.rounding == nullptr) {
      add_term(job.from, job.to, i, job.format, term);
    } else {
      const auto x = std::bit_cast<float>(std::uint32_t{load<std::uint16_t>(job.from, i)} << 16);
      store(rounded_stochastically(*job.rounding, n, x + static_cast<float>(term)), job.to, i);
    }
  }
}

void round_stochastic(const rounding_job& job) {
  for (std::uint64_t i = 0; i < job.elements.count; ++i) {
    const auto x = load<float>(job.floats, i);
    store(rounded_stochastically(job.h, job.elements.first + i, x), job.rounded, i);
  }
}

}  // namespace kwise::detail::plain
