#pragma once

#include <kwise/kwise.hpp>
#include <string>

namespace kwise::bench {

/// Families for 32-bit keys, on which both the CPU and the GPU are measured.
inline std::vector<std::pair<std::string, family>> short_key_families() {
  return {{"2^31−1", {"poly", {.order = detail::mersenne31, .k = 4}}},
          {"2^61−1", {"poly", {.order = detail::mersenne61, .k = 4}}},
          {"GF(2^32)", {"poly", {.bits = 32, .k = 4}}},
          {"`multiply-shift`", {"multiply-shift", {.bits = 32, .dim = 32}}}};
}

}  // namespace kwise::bench
