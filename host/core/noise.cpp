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

}  // namespace

void add_signs(const executor& where, const detail::generator_ref& h, std::uint64_t first,
               double scale, mutable_reals x) {
  const unsigned bits = detail::bits_of(x.format);
  if (!std::isfinite(bits == 64 ? scale : static_cast<float>(scale)))
    refuse("the scale must be a finite ", bits == 64 ? "double" : "float");
  detail::check_array("x", x.data, x.size, bits);
  if (!check_elements(where, h, {first, x.size}, detail::signs_per_value, x.data, bits)) return;
  detail::run_on_arrays(where, {{"x", x.data}}, [&](const detail::generate_backend& backend) {
    backend.add_signs({h, first, scale, x});
  });
}

void round_stochastic(const executor& where, const detail::generator_ref& h, std::uint64_t first,
                      array_view<float> floats, bfloat16_view out) {
  const range elements{first, floats.size};
  detail::check_array("floats", floats.data, floats.size, 32);
  detail::check_array("out", out.data, out.size, 16);
  detail::check_capacity("results", out.size, floats.size);
  detail::check_apart("out", out.data, 2 * floats.size, "floats", floats.data, 4 * floats.size);
  if (!check_elements(where, h, elements, detail::roundings_per_value, out.data, 16)) return;
  detail::run_on_arrays(
      where, {{"floats", floats.data}, {"out", out.data}},
      [&](const detail::generate_backend& backend) {
        backend.round_stochastic({h, elements, floats.data, static_cast<std::uint16_t*>(out.data)});
      });
}

}  // namespace kwise
