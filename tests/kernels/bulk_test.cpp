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
  for (const std::uint64_t k : {4U, 7U, 15U})
    check_fill(where(), {"poly-mixed", {.k = k}}, 60'000 + random() % 50'000, random);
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
  // A negative key is within the family only if all 64-bit words are.
  const std::uint64_t last = std::min<std::uint64_t>(
      of.last_position(), of.last_position() == ~0UL ? ~0UL : std::numeric_limits<Key>::max());
  for (Key& key : keys) key = static_cast<Key>(random() % 16 == 0 ? last : up_to(random, last));
  const guarded_values out(where, count, random() % 4 == 0 ? 64 : narrowest(of), random() % 2);
  hash(where, h, keys, out.view);
  words expected(keys.begin(), keys.end());
  hash(reference{}, h, expected, expected);
  EXPECT_EQ(out.read(), expected);
}

TEST_P(backend, hashes_every_family) {
  dice random(4);
  for (const family& of : varied_families()) {
    for (const std::size_t count : {0U, 1U, 2U, 31U, 33U, 64U, 255U, 257U, 513U}) {
      check_hash<std::uint64_t>(where(), of, count, random);
      check_hash<std::uint32_t>(where(), of, count, random);
    }
    check_hash<std::int64_t>(where(), of, 70, random);
    check_hash<std::int32_t>(where(), of, 70, random);
    check_hash<std::int16_t>(where(), of, 70, random);
    check_hash<std::int8_t>(where(), of, 70, random);
    check_hash<std::uint8_t>(where(), of, 70, random);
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

TEST_P(backend, hashes_the_extremes_of_the_mersenne_fields) {
  for (const std::uint64_t order : {detail::mersenne31, detail::mersenne61}) {
    const words edges{0, 1, 2, (1UL << 29) - 1, order / 2, order - 2, order - 1};
    const buffer<std::uint64_t> values(where(), 70);
    const buffer<std::uint32_t> keys(where(), values.size());
    dice random(order);
    for (int trial = 0; trial < 40; ++trial) {
      const auto any = [&] { return edges[random() % edges.size()]; };
      const auto h =
          generator::from_words({any(), any(), any(), any()}, {"poly", {.order = order, .k = 4}});
      words expected(values.size());
      std::generate(values.begin(), values.end(), any);
      std::copy(values.begin(), values.end(), keys.begin());
      trial % 2 == 0 ? hash(reference{}, h, values, expected)
                     : hash(reference{}, h, keys, expected);
      trial % 2 == 0 ? hash(where(), h, values, values) : hash(where(), h, keys, values);
      synchronize(where());
      ASSERT_EQ(words(values.begin(), values.end()), expected);
    }
  }
}

template <class Real>
void check_reals(const executor& where, const family& of, std::uint64_t count, dice& random) {
  const auto h = generator::from_number(random(), of);
  const std::uint64_t first = up_to(random, of.last_position() - count);
  const buffer<Real> room(where, count + 3);
  const std::span reals(room.data() + random() % 4, count);
  fill(where, h, first, reals);
  synchronize(where);
  for (std::size_t i = 0; i < count; ++i) {
    ASSERT_EQ(reals[i], sizeof(Real) == 4 ? static_cast<Real>(uniform_float(h, first + i))
                                          : static_cast<Real>(uniform_double(h, first + i)))
        << of.name() << ", k " << of.independence() << ", at " << i << " of " << count;
  }
}

TEST_P(backend, fills_floats_and_doubles) {
  dice random(8);
  for (const family& of :
       {family("poly", {.bits = 64, .k = 4}), family("poly", {.bits = 20, .k = 2}),
        family("poly", {.bits = 32, .k = 20}), family("bch", {.bits = 40, .k = 4}),
        family("multiply-shift", {.bits = 30, .dim = 33}), family("poly-mixed", {.k = 4}),
        family("poly-mixed", {.k = 6}), family("poly-mixed", {.k = 8})}) {
    for (const std::uint64_t count : {1U, 77U, 5000U, 90'001U}) {
      if (count > 100 && name(where()) == "reference") continue;
      if (count > 5000 && of.independence() > 4 && is_slow()) continue;
      check_reals<float>(where(), of, count, random);
      check_reals<double>(where(), of, count, random);
    }
  }
  EXPECT_REFUSED("power of two, not 101", fill(where(), polynomial<zq<101>, 2>::from_number(1), 0,
                                               buffer<float>(where(), 1)));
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

/// Every value is compared with a plain call, and some with the reference.
void check_table(const executor& where, const family& of, std::uint64_t rows, std::uint64_t count,
                 bool numbered, dice& random) {
  const std::uint64_t numbers = detail::last_of(std::min(of.seed_count(), uint128{1} << 64));
  if (numbered) rows = std::min(rows - 1, numbers) + 1;
  count = std::min(count - 1, of.last_position()) + 1;
  const auto start = [&](std::uint64_t latest, std::uint64_t length) {
    const std::uint64_t starts[] = {0, latest, (1UL << 32) - length / 2, up_to(random, latest)};
    return std::min(latest, starts[random() % 4]);
  };
  const range seed_numbers{numbered ? start(numbers - (rows - 1), rows) : 0, rows};
  const range positions{start(of.last_position() - (count - 1), count), count};
  const unsigned width =
      random() % 4 != 0 ? narrowest(of) : std::max(narrowest(of), 8U << random() % 4);
  const std::size_t offset = random() % 2 == 0 ? 0 : random() % 19;
  SCOPED_TRACE(testing::Message() << of.name() << ", k " << of.independence() << ", up to "
                                  << of.max_value() << ": " << rows << (numbered ? " numbered" : "")
                                  << " from " << seed_numbers.first << " by " << count << " from "
                                  << positions.first << ", " << width << " bits at " << offset);
  // Given seeds often differ in only a few bits.
  const std::uint64_t varying = random() % 2 == 0 ? ~0UL : 0x3F0;
  const words base = generator::from_number(random(), of).seed();
  words seeds;
  for (std::uint64_t row = 0; row < rows; ++row) {
    words seed = numbered ? of.seed_numbered(seed_numbers.first + row) : base;
    for (std::size_t j = 0; j < seed.size() && !numbered; ++j)
      seed[j] = std::min(of.max_word(j), seed[j] ^ (up_to(random, of.max_word(j)) & varying));
    seeds.insert(seeds.end(), seed.begin(), seed.end());
  }
  const std::uint64_t stride = width == 1 ? (count + 7) / 8 * 8 : count;
  const guarded_values out(where, rows * stride, width, offset);
  numbered ? table(where, of, seed_numbers, positions, out.view)
           : table(where, of, seeds, positions, out.view);
  const words values = out.read();
  for (std::uint64_t i = 0; i < values.size(); ++i) {
    const std::uint64_t* const seed = &seeds[i / stride * base.size()];
    const std::uint64_t position = positions.first + i % stride;
    std::uint64_t expected = i % stride < count ? of(seed, position) : 0;
    if (i % stride < count && i % (values.size() / 5 + 1) == 0)
      fill(reference{}, {of, seed}, position, std::span(&expected, 1));
    if (values[i] != expected) FAIL() << "in row " << i / stride << ", column " << i % stride;
  }
}

TEST_P(backend, tables_every_family_at_awkward_shapes) {
  dice random(6);
  for (const family& of : varied_families()) {
    for (const auto& [rows, count] : {std::pair(2U, 1U),
                                      {2U, 120U},
                                      {37U, 11U},
                                      {1100U, 3U},
                                      {70U, 128U},
                                      {301U, 77U},
                                      {3U, 5001U}}) {
      if (rows * count * of.seed_size() > (name(where()) == "reference" ? 3000
                                           : is_slow()                  ? 60'000
                                                                        : 500'000))
        continue;
      check_table(where(), of, rows, count, true, random);
      check_table(where(), of, rows, count, false, random);
    }
  }
}

TEST_P(backend, tables_large_enough_to_come_from_few_rows) {
  if (name(where()) == "reference") GTEST_SKIP() << "the reference has one method for all shapes";
  dice random(9);
  for (const family& of :
       {family("inner-product", {.bits = 13}), family("bch", {.bits = 12, .k = 5}),
        family("poly", {.bits = 8, .k = 4}), family("toeplitz", {.bits = 16, .dim = 12}),
        family("poly", {.order = 251, .k = 9}), family("subset-sum", {.bits = 16, .dim = 10})}) {
    for (int trial = 0; trial < 8; ++trial) {
      const bool is_bits = of.max_value() == 1;
      const std::uint64_t count = trial < 6 ? (is_bits ? 256 : 64) : 1 + random() % 90;
      check_table(where(), of, 900 + random() % 500, count, trial % 2 == 0, random);
    }
  }
  for (const std::uint64_t count : {1U, 7U, 9U, 130U})
    check_table(where(), {"inner-product", {.bits = 40}}, 5000, count, true, random);
  check_table(where(), {"inner-product", {.bits = 40}}, 40, 150'001, true, random);
  check_table(where(), {"poly", {.bits = 64, .k = 7}}, 9, 9001, false, random);
  check_table(where(), {"poly", {.bits = 64, .k = 40}}, 3, 3000, false, random);
}

TEST_P(backend, fills_by_the_fft_within_and_beyond_a_tile) {
  if (name(where()) == "reference") GTEST_SKIP() << "the reference has no FFT";
  dice random(10);
  for (const auto& [width, k] :
       {std::pair(64U, 64U), {64U, 1000U}, {13U, 33U}, {40U, 2049U}, {64U, 9000U}})
    check_fill(where(), {"poly", {.bits = width, .k = k}}, 3000, random);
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
