#pragma once

#include <cmath>
#include <kwise/kwise.hpp>
#include <random>
#include <string>

// Fills and tables drawn at random: the family, its width and k, the shape, the start, and how the
// seeds are named. The tests check them, and the benchmarks measure them.
namespace kwise::survey {

inline constexpr const char* kinds[] = {"fill", "given", "numbered"};

struct shape {
  std::string name;
  family of;
  unsigned bits = 0;  ///< of a stored value; 1 is packed
  range rows{};
  range columns{};
  std::vector<std::uint64_t> seeds{};  ///< empty where they are numbered

  std::uint64_t bytes() const { return rows.count * detail::bytes_for(columns.count, bits); }

  /// Returns the call, with the generator of a fill made beforehand, as a caller would have it.
  /// A table reads its seeds from `moved_seeds`, a copy in other memory, if there is one.
  auto maker(const executor& where, void* room, const std::uint64_t* moved_seeds = nullptr) const {
    const std::span given(moved_seeds != nullptr ? moved_seeds : seeds.data(), seeds.size());
    const value_view values(room, 8 * bytes() / bits, bits);
    const auto h =
        rows.count == 1 ? generator::from_words(seeds, of) : generator::from_number(0, of);
    return [=, this] {
      if (rows.count == 1) return fill(where, h, columns.first, values);
      seeds.empty() ? table(where, of, rows, columns, values)
                    : table(where, of, given, columns, values);
    };
  }
};

inline shape draw_family(std::mt19937_64& random) {
  using number = std::uint64_t;
  const auto any = [&](std::initializer_list<number> of) {
    return of.begin()[random() % of.size()];
  };
  const auto named = [](const std::string& name, number bits, number k) {
    return name + "/" + std::to_string(bits) + (k != 0 ? "/k" + std::to_string(k) : "");
  };
  // Member by member, for nvcc 12.0.
  parameters given;
  const number k = any({2, 3, 4, 4, 4, 5, 6, 8});
  const number tenth = random() % 10;
  if (tenth < 4) {
    given.bits = any({8, 13, 16, 24, 32, 32, 40, 64, 64, 64});
    given.k = k;
    return {named("gf2", *given.bits, k), {"poly", given}};
  }
  if (tenth < 5) {
    const number bits = any({31, 61});
    given.order = (number{1} << bits) - 1;
    given.k = k;
    return {named("mersenne", bits, k), {"poly", given}};
  }
  if (tenth < 7) {
    given.bits = 12 + random() % 52;
    const std::string name = random() % 3 != 0 ? "inner-product" : "affine-bit";
    return {named(name, *given.bits, 0), {name, given}};
  }
  if (tenth < 9) {
    given.bits = 12 + random() % 40;
    given.k = std::max<number>(k, 4);
    return {named("bch", *given.bits, *given.k), {"bch", given}};
  }
  given.bits = any({8, 16, 32, 64});
  given.dim = any({20, 32, 64});
  const std::string name = random() % 2 != 0   ? "toeplitz"
                           : random() % 2 != 0 ? "matrix"
                                               : "multiply-shift";
  return {named(name, *given.bits, 0) + "/m" + std::to_string(*given.dim), {name, given}};
}

/// Shape `index` of the survey `seed`, of about `least` to `most` bytes, and of the kind
/// `index % 3`. A table has at least 16 rows of 32 bytes.
inline shape draw_shape(std::uint64_t seed, std::uint64_t index, double least, double most) {
  std::mt19937_64 random(seed * 1000003 + index);
  const auto between = [&](double low, double high) {
    return static_cast<std::uint64_t>(
        low * std::pow(high / low, std::uniform_real_distribution<>()(random)));
  };
  const auto start_up_to = [&](std::uint64_t latest) {
    return random() % 2 != 0 ? 0 : random() % (latest + 1);
  };
  const std::string kind = kinds[index % 3];
  for (;;) {
    shape s = draw_family(random);
    const unsigned width = detail::bit_width(s.of.max_value());
    s.bits = width == 1 ? 1 : std::max(8U, std::bit_ceil(width));
    const std::uint64_t bytes = between(least, most);
    const std::uint64_t row_bytes =
        kind == "fill" ? bytes : between(32, static_cast<double>(bytes) / 16);
    s.rows.count = bytes / row_bytes;
    s.columns.count = 8 * row_bytes / s.bits + (s.bits == 1 ? random() % 8 : 0);
    if (s.columns.count > s.of.last_position()) continue;
    s.columns.first = start_up_to(s.of.last_position() - s.columns.count);
    if (kind == "numbered") {
      const auto numbers = std::uint64_t{1} << static_cast<int>(std::min(s.of.seed_bits(), 63.0));
      if (s.rows.count > numbers) continue;
      s.rows.first = start_up_to(numbers - s.rows.count);
    }
    for (std::uint64_t row = 0; row < s.rows.count && kind != "numbered"; ++row)
      std::ranges::copy(generator::from_number(random(), s.of).seed(), std::back_inserter(s.seeds));
    s.name = kind + " " + s.name + " " + std::to_string(s.rows.count) + "x" +
             std::to_string(s.columns.count) + (s.columns.first != 0 ? "@far" : "@0");
    return s;
  }
}

}  // namespace kwise::survey
