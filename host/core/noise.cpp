#include "host/core/dispatch.hpp"

namespace kwise {
namespace {

using detail::refuse;

/// Throws input_error unless the generator can supply noise for these elements, and its seed does
/// not overlap the array that is written. Returns whether there are any elements.
bool check_elements(const executor& where, const detail::generator_ref& h, range elements,
                    unsigned elements_per_value, const void* written, unsigned bits) {
  detail::check_generator(where, h);
  if (h.family.max_value() != detail::low_mask(64)) {
    refuse("noise needs a family of 64-bit values, and those of this ", h.family.name(),
           " family end at ", h.family.max_value());
  }
  if (elements.count == 0) return false;
  if (elements.count - 1 > ~elements.first)
    refuse(elements.count, " elements from number ", elements.first, " run past the end, 2^64");
  detail::check_positions(h.family, detail::positions_of(elements, elements_per_value));
  detail::check_apart("the array", written, detail::bytes_for(elements.count, bits), "seed", h.seed,
                      8 * h.family.seed_size());
  return true;
}

template <class Real>
constexpr const char* name_of = std::is_same_v<Real, float> ? "float" : "double";

/// The scales of a sum over seeds as integers, with the power of two for which 1 stands.
struct integer_scales {
  std::vector<std::uint64_t> weights;
  double weight_scale;
};

/// Rounds the scales to the most bits with which no sum overflows an integer as wide as `Real`.
template <class Real>
integer_scales as_integers(std::span<const double> scales) {
  using limits = std::numeric_limits<Real>;
  Real largest = 0;
  for (std::size_t s = 0; s < scales.size(); ++s) {
    const auto scale = static_cast<Real>(scales[s]);
    if (!std::isfinite(scale)) refuse("scale ", s, " must be a finite ", name_of<Real>);
    largest = std::max(largest, std::abs(scale));
  }
  int exponent = 0;
  std::frexp(largest, &exponent);
  const auto weight_bits =
      static_cast<int>(8 * sizeof(Real) - 2 - detail::bit_width(scales.size() - 1));
  // Every scale is a multiple of the least subnormal number, so a smaller step would gain nothing.
  const int step = std::max(exponent - weight_bits, limits::min_exponent - limits::digits);

  integer_scales result{{}, std::ldexp(1.0, step)};
  std::int64_t largest_sum = 0;
  for (const double scale : scales) {
    const std::int64_t weight = std::llrint(std::ldexp(static_cast<Real>(scale), -step));
    result.weights.push_back(static_cast<std::uint64_t>(weight));
    largest_sum += std::abs(weight);
  }
  if (!std::isfinite(std::ldexp(static_cast<Real>(largest_sum), step)))
    refuse("the sum of the scales' magnitudes must be a finite ", name_of<Real>);
  return result;
}

/// Whether two families of 64-bit values give the same value for each seed and position.
bool is_same(const family& a, const family& b) {
  const auto facts = [](const family& of) {
    const uint128 modulus = of.visit([](const auto& typed) -> uint128 {
      if constexpr (requires { typed.field(); }) return field(typed.field()).modulus().value_or(0);
      return 0;
    });
    return std::tuple(of.name(), of.seed_size(), of.max_value(), of.last_position(), modulus);
  };
  return facts(a) == facts(b);
}

/// Returns the generators' seeds, one after another. Throws input_error unless they are of one
/// family.
std::vector<std::uint64_t> joined_seeds(const executor& where,
                                        std::span<const detail::generator_ref> generators) {
  std::vector<std::uint64_t> seeds;
  for (const detail::generator_ref& h : generators) {
    detail::check_generator(where, h);
    if (!is_same(h.family, generators[0].family))
      refuse("the seeds of a sum must all be of one family, with the same parameters");
    seeds.insert(seeds.end(), h.seed, h.seed + h.family.seed_size());
  }
  return seeds;
}

}  // namespace

void add_signs(const executor& where, const detail::generator_ref& h, std::uint64_t first,
               double scale, mutable_reals x) {
  const unsigned bits = detail::bits_of(x.format);
  if (!std::isfinite(bits == 64 ? scale : static_cast<float>(scale)))
    refuse("the scale must be a finite ", bits == 64 ? "double" : "float");
  const detail::argument array = detail::reals_argument("x", x);
  if (!check_elements(where, h, {first, x.size}, detail::signs_per_value, x.data, bits)) return;
  detail::run_on_arrays(where, {array}, [&](const detail::generate_backend& backend) {
    backend.add_signs({h, first, scale, x});
  });
}

void add_signs(const executor& where, const detail::generator_list& generators, std::uint64_t first,
               std::span<const double> scales, mutable_reals x,
               const std::optional<detail::generator_ref>& rounding) {
  add_signs(where, generators, first, scales, x, x, rounding);
}

void add_signs(const executor& where, const detail::generator_list& generators, std::uint64_t first,
               std::span<const double> scales, const_reals x, mutable_reals out,
               const std::optional<detail::generator_ref>& rounding) {
  const std::size_t count =
      detail::checked_range("the number of seeds", generators.all.size(), 1, max_summed_seeds);
  if (scales.size() != count) refuse("there are ", scales.size(), " scales for ", count, " seeds");
  const std::vector<std::uint64_t> seeds = joined_seeds(where, generators.all);
  if (out.format != x.format) refuse("'out' must have the type of 'x'");
  if (out.size != x.size) refuse("'out' has ", out.size, " elements, and 'x' has ", x.size);
  if (rounding && x.format != real_format::bfloat16)
    refuse("only bfloat16 is rounded stochastically, so give no generator for rounding");
  const unsigned bits = detail::bits_of(x.format);
  const integer_scales integers =
      bits == 64 ? as_integers<double>(scales) : as_integers<float>(scales);
  const std::initializer_list<detail::argument> arrays = {detail::reals_argument("x", x),
                                                          detail::reals_argument("out", out)};
  const std::uint64_t bytes = detail::bytes_for(x.size, bits);
  if (out.data != x.data) detail::check_apart("out", out.data, bytes, "x", x.data, bytes);
  const range elements{first, x.size};
  const detail::generator_ref h(generators.all[0].family, seeds.data());
  if (rounding)
    check_elements(where, *rounding, elements, detail::roundings_per_value, out.data, bits);
  if (!check_elements(where, h, elements, detail::signs_per_value, out.data, bits)) return;

  // The kernels for one seed are faster. They differ only in giving a scale of 0 a sign.
  const bool is_one_scale =
      count == 1 && integers.weights[0] != 0 && out.data == x.data && !rounding;
  detail::run_on_arrays(where, arrays, [&](const detail::generate_backend& backend) {
    if (is_one_scale) return backend.add_signs({h, first, scales[0], out});
    backend.add_sign_sum({h.family, h.seed, scales, integers.weights, integers.weight_scale,
                          elements, x.format, x.data, out.data, rounding ? &*rounding : nullptr});
  });
}

void round_stochastic(const executor& where, const detail::generator_ref& h, std::uint64_t first,
                      array_view<float> floats, bfloat16_view out) {
  const range elements{first, floats.size};
  const std::initializer_list<detail::argument> arrays = {
      detail::reals_argument("floats", {floats.data, floats.size, real_format::float32}),
      detail::reals_argument("out", {out.data, out.size, real_format::bfloat16})};
  detail::check_capacity("results", out.size, floats.size);
  detail::check_apart("out", out.data, 2 * floats.size, "floats", floats.data, 4 * floats.size);
  if (!check_elements(where, h, elements, detail::roundings_per_value, out.data, 16)) return;
  detail::run_on_arrays(where, arrays, [&](const detail::generate_backend& backend) {
    backend.round_stochastic({h, elements, floats.data, static_cast<std::uint16_t*>(out.data)});
  });
}

}  // namespace kwise
