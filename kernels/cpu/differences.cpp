// A polynomial over Z_q at consecutive positions by forward differences, with neighbours in the
// lanes.
#include "kernels/cpu/primitives.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/differences.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using signed_tag = hn::ScalableTag<std::int64_t>;
using residues = hn::Vec<signed_tag>;

/// a - b modulo an order below 2^63.
HWY_INLINE residues subtract(residues a, residues b, residues order) {
  const residues difference = a - b;
  return difference + (hn::BroadcastSignBit(difference) & order);
}

/// Difference j is kept with the sign (-1)^j, so that every step is a subtraction.
template <unsigned K>
void walk_differences(const generator_ref& h, std::uint64_t first, value_view values) {
  constexpr signed_tag d;
  constexpr std::size_t lanes = hn::MaxLanes(d);
  static_assert(K * lanes <= tile_size);
  const std::uint64_t last = h.family.last_position();
  const residues order = hn::Set(d, static_cast<std::int64_t>(last + 1));
  std::uint64_t tile[tile_size];
  for (std::size_t i = 0; i < K * lanes; ++i, first = add_modulo(first, 1, last)) tile[i] = first;
  evaluate(h, tile, K * lanes, tile);
  residues differences[K];
  for (unsigned j = 0; j < K; ++j)
    differences[j] = hn::LoadU(d, reinterpret_cast<const std::int64_t*>(tile) + j * lanes);
  for (unsigned level = 1; level < K; ++level) {
    for (unsigned j = K - 1; j >= level; --j)
      differences[j] = subtract(differences[j - 1], differences[j], order);
  }
  for (std::uint64_t done = 0; done < values.size; done += tile_size) {
    const value_view part = slice(values, done, std::min(tile_size, values.size - done));
    const bool is_direct = part.bits == 64 && part.size % lanes == 0;
    auto* const out = static_cast<std::int64_t*>(is_direct ? part.data : tile);
    for (std::size_t i = 0; i < part.size; i += lanes) {
      hn::StoreU(differences[0], d, out + i);
#pragma GCC unroll 16
      for (unsigned j = 1; j < K; ++j)
        differences[j - 1] = subtract(differences[j - 1], differences[j], order);
    }
    if (!is_direct) store_values(tile, part);
  }
}

void differences_of_any_k(const generator_ref& h, std::uint64_t first, value_view values) {
  const std::size_t k = h.family.seed_size();
  if (k <= 2) return walk_differences<2>(h, first, values);
  if (k <= 4) return walk_differences<4>(h, first, values);
  if (k <= 8) return walk_differences<8>(h, first, values);
  if (k <= 16) return walk_differences<16>(h, first, values);
  walk_differences<64>(h, first, values);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(differences_of_any_k);

double differences_cost(const family& of, std::uint64_t count) {
  const auto* poly = of.get_if<polynomial_family<>>();
  if (poly == nullptr || poly->field().prime() == nullptr || poly->max_value() >> 63 != 0 ||
      poly->seed_size() > 64)
    return no_method;
  const auto k =
      static_cast<double>(poly->seed_size() > 16 ? 64 : std::bit_ceil(poly->seed_size()));
  return 8 * k * (evaluation_cost(of) + k) + static_cast<double>(count) * k / 4;
}

void differences(const generator_ref& h, std::uint64_t first, value_view values) {
  HWY_DYNAMIC_DISPATCH(differences_of_any_k)(h, first, values);
}

}  // namespace kwise::detail::simd
#endif
