#pragma once

#include <kwise/kwise.hpp>
#include <string>

// The tables and hashes that both the CPU and the GPU are measured on.
namespace kwise::bench {

struct table_shape {
  std::string name;
  family of;
  std::uint64_t rows;
  std::uint64_t columns;
  bool is_numbered;

  unsigned bits() const {
    return of.max_value() == 1 ? 1 : std::max(8U, std::bit_ceil(detail::bit_width(of.max_value())));
  }
  std::uint64_t bytes() const { return rows * detail::bytes_for(columns, bits()); }
  std::string title() const {
    return name + ", " + std::to_string(rows) + " × " + std::to_string(columns) +
           (is_numbered ? ", numbered" : ", given");
  }

  /// Returns the call that makes the table.
  auto maker(const executor& where, void* room) const {
    std::vector<std::uint64_t> seeds;
    for (std::uint64_t row = 0; row < rows && !is_numbered; ++row)
      std::ranges::copy(generator::from_number(row, of).seed(), std::back_inserter(seeds));
    return [=, *this, values = value_view(room, 8 * bytes() / bits(), bits())] {
      is_numbered ? table(where, of, range{0, rows}, {0, columns}, values)
                  : table(where, of, seeds, {0, columns}, values);
    };
  }
};

inline std::vector<table_shape> table_shapes() {
  const family inner("inner-product", {.bits = 13});
  const family wide("poly", {.bits = 64, .k = 4});
  return {{"`inner-product`", inner, 4096, 8191, true},
          {"`inner-product`", inner, 4096, 8191, false},
          {"`inner-product`", inner, 2048, 2048, false},
          {"`inner-product`", inner, 8192, 1000, true},
          {"`inner-product`", {"inner-product", {.bits = 20}}, 1U << 18, 7, true},
          {"`inner-product`", {"inner-product", {.bits = 30}}, 64, 1'000'000, false},
          {"`bch`", {"bch", {.bits = 12, .k = 4}}, 8192, 4095, true},
          {"GF(2^8)", {"poly", {.bits = 8, .k = 4}}, 16384, 256, true},
          {"GF(2^16)", {"poly", {.bits = 16, .k = 4}}, 2048, 1024, true},
          {"Z_251", {"poly", {.order = 251, .k = 4}}, 16384, 251, true},
          {"GF(2^64)", wide, 512, 1024, false},
          {"GF(2^64)", wide, 16384, 32, false},
          {"GF(2^64)", wide, 256, 256, false},
          {"GF(2^64)", wide, 4096, 16, false},
          {"GF(2^64), k = 7", {"poly", {.bits = 64, .k = 7}}, 512, 1024, false}};
}

/// Families for 32-bit keys.
inline std::vector<std::pair<std::string, family>> short_key_families() {
  return {{"2^31−1", {"poly", {.order = detail::mersenne31, .k = 4}}},
          {"2^61−1", {"poly", {.order = detail::mersenne61, .k = 4}}},
          {"GF(2^32)", {"poly", {.bits = 32, .k = 4}}},
          {"`multiply-shift`", {"multiply-shift", {.bits = 32, .dim = 32}}}};
}

}  // namespace kwise::bench
