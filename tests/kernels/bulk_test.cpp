#include <bit>
#include <cstring>
#include <numeric>

#include "tests/kernels/backend.hpp"

namespace kwise::test {
namespace {

/// Room for values at an offset, between bytes that no call may touch.
class guarded_values {
public:
  guarded_values(const executor& where, std::uint64_t count, unsigned width, std::size_t offset)
      : where_(where),
        start_(margin + offset * std::max(width / 8, 1U)),
        end_(start_ + detail::bytes_for(count, width)),
        bytes_(where, end_ + margin),
        view(bytes_.data() + start_, count, width) {
    std::fill(bytes_.begin(), bytes_.end(), guard);
  }

  words read() const {
    synchronize(where_);
    EXPECT_EQ(std::count(bytes_.begin(), &bytes_[start_], guard) +
                  std::count(&bytes_[end_], bytes_.end(), guard),
              static_cast<std::ptrdiff_t>(start_ + margin));
    if (view.bits == 1 && view.size % 8 != 0) {
      EXPECT_EQ(bytes_[end_ - 1] >> (view.size % 8), 0);
    }
    words values(view.size);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (view.bits == 1) values[i] = unsigned{bytes_[start_ + i / 8]} >> (i % 8) & 1U;
      if (view.bits != 1)
        std::memcpy(&values[i], &bytes_[start_ + i * view.bits / 8], view.bits / 8);
    }
    return values;
  }

private:
  static constexpr std::size_t margin = 64;
  static constexpr std::uint8_t guard = 0x5A;
  executor where_;
  std::size_t start_;
  std::size_t end_;
  buffer<std::uint8_t> bytes_;

public:
  value_view view;
};

unsigned narrowest(const family& of) {
  return of.max_value() == 1 ? 1 : std::max(8U, std::bit_ceil(detail::bit_width(of.max_value())));
}

/// Compares both ends, and as much in between as the reference does quickly. The rest is compared
/// with `hash`, which shares no method with a long `fill`.
void expect_values(const generator& h, std::uint64_t first, const words& values) {
  words keys(values.size());
  std::iota(keys.begin(), keys.end(), first);
  words expected(keys.size());
  hash(cpu{1}, h, keys, expected);
  const auto differing = std::mismatch(values.begin(), values.end(), expected.begin()).first;
  ASSERT_EQ(differing - values.begin(), values.end() - values.begin());

  const std::size_t step = 1 + values.size() * h.seed().size() / 400;
  for (std::size_t i = 0; i < values.size();
       i += i < 3 || i + 3 > values.size() ? 1 : std::min(step, values.size() - 2 - i)) {
    fill(reference{}, h, first + i, std::span(expected).first(1));
    ASSERT_EQ(values[i], expected[0]) << "at index " << i;
  }
}

void check_fill(const executor& where, const family& of, std::uint64_t count, dice& random) {
  const std::uint64_t last = of.last_position();
  if (count > last) count = last + 1;
  const std::uint64_t latest = count == 0 ? last : last - (count - 1);
  // The start, the end, across 2^32, across the top bit, and anywhere.
  const std::uint64_t starts[] = {0, latest, (std::uint64_t{1} << 32) - count / 2,
                                  last / 2 - count / 3, up_to(random, latest)};
  const std::uint64_t first = std::min(latest, starts[random() % 5]);
  const unsigned width =
      random() % 4 != 0 ? narrowest(of) : std::max(narrowest(of), 8U << random() % 4);
  const std::size_t offset = random() % 2 == 0 ? 0 : random() % 19;
  SCOPED_TRACE(testing::Message() << of.name() << ", k " << of.independence() << ", up to "
                                  << of.max_value() << ": " << count << " values of " << width
                                  << " bits from " << first << " at offset " << offset);
  const auto h = generator::from_number(random(), of);
  const guarded_values out(where, count, width, offset);
  fill(where, h, first, out.view);
  expect_values(h, first, out.read());
}

std::vector<family> varied_families() {
  constexpr std::uint64_t largest_prime = 18446744073709551557U;
  return {{"inner-product", {.bits = 64}},
          {"inner-product", {.bits = 13}},
          {"affine-bit", {.bits = 40}},
          {"subset-sum", {.order = 1000, .dim = 40}},
          {"subset-sum", {.order = 2, .dim = 64}},
          {"matrix", {.bits = 64, .dim = 64}},
          {"matrix", {.bits = 5, .dim = 33}},
          {"toeplitz", {.bits = 32, .dim = 64}},
          {"toeplitz", {.bits = 1, .dim = 20}},
          {"affine", {.bits = 16, .dim = 3}},
          {"affine", {.order = 101, .dim = 6}},
          {"poly", {.bits = 64, .k = 2}},
          {"poly", {.bits = 64, .k = 4}},
          {"poly", {.bits = 64, .k = 9}},
          {"poly", {.bits = 32, .k = 5}},
          {"poly", {.bits = 47, .k = 3}},
          {"poly", {.bits = 8, .k = 4, .modulus = 0x11D}},
          {"poly", {.order = detail::mersenne61, .k = 4}},
          {"poly", {.order = detail::mersenne61, .k = 7}},
          {"poly", {.order = detail::mersenne31, .k = 3}},
          {"poly", {.order = largest_prime, .k = 3}},
          {"poly", {.order = 251 * 251, .k = 2}},
          {"poly-symbols", {.order = 2, .degree = 33, .k = 3}},
          {"poly-symbols", {.order = 5, .degree = 3, .k = 2}},
          {"bch", {.bits = 64, .k = 4}},
          {"bch", {.bits = 35, .k = 7}},
          {"bch", {.bits = 20, .k = 9}},
          {"bch", {.bits = 20, .k = 1}},
          {"bch-symbols", {.order = 2, .degree = 34, .k = 5}},
          {"bch-symbols", {.order = 7, .degree = 3, .k = 3}}};
}

TEST_P(backend, fills_every_family_at_awkward_sizes_and_offsets) {
  dice random(1);
  for (const family& of : varied_families()) {
    for (const std::uint64_t count :
         {0U, 1U, 7U, 31U, 32U, 33U, 255U, 256U, 257U, 513U, 4095U, 4096U, 4097U}) {
      if (count < 1000 || name(where()) != "reference") check_fill(where(), of, count, random);
    }
  }
}

TEST_P(backend, walks_long_ranges_of_every_degree) {
  if (name(where()) == "reference") GTEST_SKIP() << "the reference does not walk";
  dice random(2);
  for (const std::uint64_t k : {1U, 2U, 3U, 4U, 7U, 8U, 15U}) {
    for (const std::uint64_t width : {16U, 19U, 32U, 64U}) {
      for (int trial = 0; trial < 3; ++trial)
        check_fill(where(), {"poly", {.bits = width, .k = k}}, 20'000 + random() % 50'000, random);
    }
    for (int trial = 0; trial < 3; ++trial)
      check_fill(where(), {"bch", {.bits = 40, .k = k}}, 20'000 + random() % 50'000, random);
  }
  for (int trial = 0; trial < 3; ++trial)
    check_fill(where(), {"poly", {.bits = 64, .k = 9}}, 300'001, random);
  check_fill(where(), {"bch", {.bits = 33, .k = 4}}, 9'000'001, random);
}

TEST_P(backend, fills_on_both_sides_of_the_size_that_bypasses_the_cache) {
  if (is_slow()) GTEST_SKIP() << "only the CPU's stores change with the size";
  dice random(7);
  const auto bit = affine_bit<64>::from_number(1);
  for (const std::uint64_t count : {(1U << 21) - 1, 1U << 21, (1U << 21) + 77, (1U << 21) + 1000}) {
    check_fill(where(), {"poly", {.bits = 64, .k = 2}}, count, random);
    const buffer<std::uint8_t> bytes(where(), 8 * count + 3);
    fill(where(), bit, count, packed(std::span(bytes).subspan(3)));
    for (std::uint64_t i = 64 * count - 1; i < 64 * count;
         i -= i < 20'000 || i + 20'000 > 64 * count ? 1U : 997U)
      ASSERT_EQ(unsigned{bytes[3 + i / 8]} >> (i % 8) & 1U, bit(count + i)) << i;
  }
}

TEST_P(backend, fills_polynomials_on_both_sides_of_each_change_of_method) {
  dice random(3);
  for (const std::uint64_t k :
       {3U, 5U, 8U, 16U, 17U, 31U, 32U, 33U, 64U, 127U, 128U, 129U, 256U, 1000U, 4096U}) {
    for (const std::uint64_t width : {8U, 11U, 16U, 32U, 64U}) {
      if (k > std::uint64_t{1} << std::min<std::uint64_t>(width, 20)) continue;
      for (const std::uint64_t count :
           {k / 8, k - 1, 3 * k + 5, std::uint64_t{1000}, std::uint64_t{5000}, 2'000'000 / k}) {
        if (count * k < (is_slow() ? 20'000 : 2'000'001))
          check_fill(where(), {"poly", {.bits = width, .k = k}}, count, random);
      }
    }
  }
}

template <class Key>
void check_hash(const executor& where, const family& of, std::size_t count, dice& random) {
  SCOPED_TRACE(testing::Message() << of.name() << ", k " << of.independence() << ", up to "
                                  << of.max_value() << ": " << count << " keys of " << sizeof(Key)
                                  << " bytes");
  const auto h = generator::from_number(random(), of);
  const buffer<Key> room(where, count + 1);
  const std::span keys(room.data() + random() % 2, count);
  for (Key& key : keys)
    key = static_cast<Key>(random() % 16 == 0 ? of.last_position()
                                              : up_to(random, of.last_position()));
  const guarded_values out(where, count, narrowest(of), random() % 2);
  hash(where, h, keys, out.view);
  words expected(count);
  hash(reference{}, h, keys, expected);
  EXPECT_EQ(out.read(), expected);
}

TEST_P(backend, hashes_every_family) {
  dice random(4);
  for (const family& of : varied_families()) {
    for (const std::size_t count : {0U, 1U, 2U, 31U, 33U, 64U, 255U, 257U, 513U}) {
      check_hash<std::uint64_t>(where(), of, count, random);
      check_hash<std::uint32_t>(where(), of, count, random);
    }
  }
  check_hash<std::uint64_t>(where(), {"poly", {.bits = 64, .k = 4}}, is_slow() ? 1500 : 100'001,
                            random);
}

TEST_P(backend, hashes_polynomials_of_every_width_and_many_k) {
  dice random(5);
  for (std::uint64_t width = 2; width <= 64; ++width)
    check_hash<std::uint64_t>(where(), {"poly", {.bits = width, .k = 4}}, 70, random);
  for (std::uint64_t k = 1; k <= 20; ++k)
    check_hash<std::uint64_t>(where(), {"poly", {.bits = 64, .k = k}}, 300, random);
}

// A carry-less product that is made of integer products overflows first on such words.
TEST_P(backend, hashes_words_with_every_fourth_bit_set) {
  words dense;
  for (std::uint64_t nibble = 1; nibble < 16; ++nibble)
    dense.push_back(nibble * 0x1111111111111111U);
  const buffer<std::uint64_t> values(where(), dense.size());
  words expected(dense.size());
  for (const std::uint64_t factor : dense) {
    const auto h = generator::from_words({factor, factor}, {"poly", {.bits = 64, .k = 2}});
    std::ranges::copy(dense, values.begin());
    hash(where(), h, values, values);
    synchronize(where());
    hash(reference{}, h, dense, expected);
    EXPECT_EQ(words(values.begin(), values.end()), expected) << factor;
  }
}

TEST_P(backend, counts_keys_past_the_end) {
  const auto h = generator::from_words({5, 3}, {"poly", {.bits = 4, .k = 2}});
  const buffer<std::uint64_t> keys(where(), 4);
  const buffer<std::uint64_t> rejected(where(), 1);
  std::ranges::copy(words{1, 16, 0, ~std::uint64_t{0}}, keys.begin());
  rejected[0] = 10;
  hash(where(), h, keys, keys, rejected.data());
  synchronize(where());
  EXPECT_EQ(words(keys.begin(), keys.end()), (words{6, 0, 5, 0}));
  EXPECT_EQ(rejected[0], 12U);
}

TEST_P(backend, tables_seeds_by_positions) {
  dice random(6);
  for (const family& of : varied_families()) {
    for (const auto& [rows, count] :
         {std::pair<std::uint64_t, std::uint64_t>(2, 1), {2, 120}, {37, 11}}) {
      const range seeds{of.seed_count() > 100 ? std::uint64_t{60} : 0,
                        of.seed_count() > 100 ? rows : 2};
      const range positions{up_to(random, of.last_position() - count), count};
      const std::uint64_t stride = narrowest(of) == 1 ? (count + 7) / 8 * 8 : count;
      const guarded_values out(where(), seeds.count * stride, narrowest(of), random() % 5);
      table(where(), of, seeds, positions, out.view);
      words expected(out.view.size);
      for (std::uint64_t row = 0; row < seeds.count; ++row) {
        fill(reference{}, generator::from_words(of.seed_numbered(seeds.first + row), of),
             positions.first, std::span(expected).subspan(row * stride, count));
      }
      EXPECT_EQ(out.read(), expected) << of.name() << ", " << rows << " by " << count;
    }
  }
}

TEST_P(backend, tables_long_rows_and_many_seeds) {
  if (name(where()) == "reference") GTEST_SKIP() << "the reference has one method for all shapes";
  const family of("poly", {.bits = 64, .k = 2});
  for (const auto& [rows, count] : {std::pair<std::size_t, std::size_t>(2, 530'001), {40'000, 2}}) {
    const words seeds = random_words(rows, 2 * rows);
    const guarded_values out(where(), rows * count, 64, 1);
    table(where(), of, seeds, {77, count}, out.view);
    const words values = out.read();
    for (const std::size_t row : {std::size_t{0}, rows - 1})
      expect_values(generator::from_words({seeds[2 * row], seeds[2 * row + 1]}, of), 77,
                    {&values[row * count], &values[row * count] + count});
  }
}

}  // namespace
}  // namespace kwise::test
