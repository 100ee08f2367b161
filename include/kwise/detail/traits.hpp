#pragma once

#include <kwise/detail/config.hpp>

// These traits avoid <type_traits>, which NVRTC lacks.
namespace kwise::detail {

/// This alias is well-formed only if its argument is a constant expression.
template <std::uint64_t>
using if_constant = void;

/// This trait is true if every parameter of the family is known at compile time.
template <class Family, class = void>
inline constexpr bool constant_family = false;
template <class Family>
inline constexpr bool constant_family<Family, if_constant<Family{}.last_position()>> = true;

}  // namespace kwise::detail
