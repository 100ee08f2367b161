#include "python/binding/stretches.hpp"

#include <bit>

namespace kwise::python {
namespace {

/// Returns whether the family computes in GF(p^n) for an odd p and n > 1. A product there takes n²
/// products of digits, and no vector code serves it.
bool has_slow_field(const family& of) {
  return of.visit([](const auto& typed) {
    if constexpr (requires { typed.field(); })
      return typed.field().characteristic() != 2 && typed.field().degree() > 1;
    else
      return false;
  });
}

/// Returns the fewest consecutive values that repay the setup of the additive FFT, or 1 if the
/// family has none. In shorter stretches, each value would cost k products and not log k.
std::uint64_t least_fft_length(const family& of) {
  constexpr std::uint64_t values_per_seed_word = 32;
  const auto* const polynomial = of.get_if<polynomial_family<>>();
  const bool has_fft = polynomial != nullptr ? polynomial->field().characteristic() == 2
                                             : of.get_if<mixed_polynomial_family<>>() != nullptr;
  const std::uint64_t length = values_per_seed_word * std::bit_ceil(of.seed_size());
  // The transform needs a field that is several times larger than k.
  return has_fft && length - 1 <= of.last_position() ? length : 1;
}

/// Estimates the length of a first stretch. A value costs about one product for each seed word.
std::uint64_t first_length(const family& of, const executor& where, std::uint64_t consecutive) {
  // Each of these takes well under a second at worst.
  constexpr std::uint64_t fast_products = 1U << 26;
  constexpr std::uint64_t slow_products = 1U << 14;
  constexpr std::uint64_t gpu_products = 1U << 28;
  constexpr std::uint64_t least_gpu_values = 1024;  // These repay a launch.
  // A shift divides by k, to within a factor of two, and leaves a power of two.
  const auto values_for = [&](std::uint64_t products) {
    return std::max<std::uint64_t>(products >> std::bit_width(of.seed_size() - 1), 1);
  };
  if (std::holds_alternative<cuda>(where))
    return std::max(values_for(gpu_products), least_gpu_values);
  if (std::holds_alternative<reference>(where) || has_slow_field(of))
    return values_for(slow_products);
  const std::uint64_t length = values_for(fast_products);
  if (consecutive <= length) return length;
  return std::max(length, std::bit_ceil(std::min(least_fft_length(of), consecutive)));
}

}  // namespace

stretches::stretches(const family& of, const executor& where, std::uint64_t consecutive)
    : length_(first_length(of, where, consecutive)),
      is_queued_(std::holds_alternative<cuda>(where)) {}

void stretches::lengthen(std::uint64_t values, std::chrono::duration<double> time) {
  // Ctrl-C waits for the end of a stretch, and shorter ones would leave threads idle at a large k.
  constexpr std::chrono::duration<double> longest_time{0.5};
  // A much longer stretch may leave the cache, or get another method.
  constexpr double most_growth = 16;
  const double growth = most_growth * time < longest_time ? most_growth : longest_time / time;
  const auto fitting = static_cast<std::uint64_t>(growth * static_cast<double>(values));
  length_ = std::clamp(std::bit_floor(fitting), length_, longest);
}

}  // namespace kwise::python
