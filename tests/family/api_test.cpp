#include <sys/wait.h>
#include <unistd.h>

#include <numeric>
#include <thread>
#include <unordered_set>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

using four_wise = polynomial<gf2<64>, 4>;
static_assert(std::is_trivially_copyable_v<four_wise> && sizeof(four_wise) <= 40);
// Kernels that take several must still fit their 4 KB of arguments.
static_assert(sizeof(prepared<four_wise>) <= 432);
static_assert(std::random_access_iterator<iterator<four_wise>>);
static_assert(std::uniform_random_bit_generator<engine<four_wise>>);

TEST(seeds, from_a_number_are_the_published_splitmix64_stream) {
  const words expected{6457827717110365317U, 3203168211198807973U, 9817491932198370423U,
                       4593380528125082431U};
  const auto typed = four_wise::from_number(1234567);
  EXPECT_EQ(words(typed.seed(), typed.seed() + 4), expected);
  EXPECT_EQ(generator::from_number(1234567, typed.family()).seed(), expected);
  // The low three bits are 5, 5, 7, 7 and 5, and a field of 7 rejects each 7.
  EXPECT_EQ(generator::from_number(1234567, {"poly", {.order = 7, .k = 3}}).seed(),
            (words{5, 5, 5}));
}

TEST(seeds, have_no_modulo_bias) {
  const family of("subset-sum", {.order = std::uint64_t{3} << 62, .dim = 60});
  int low = 0;
  for (std::uint64_t number = 0; number < 100; ++number) {
    const auto h = generator::from_number(number, of);
    for (const std::uint64_t word : h.seed()) low += word >> 62 == 0 ? 1 : 0;
  }
  EXPECT_NEAR(low, 2000, 200);  // a remainder would give 3000
}

TEST(seeds, from_entropy_differ) {
  EXPECT_NE(four_wise::from_entropy()(0), four_wise::from_entropy()(0));
}

template <class Generator>
void expect_same_values(const Generator& h) {
  const std::uint64_t last = h.family().last_position();
  for (const std::uint64_t first : {std::uint64_t{0}, last / 2 - 300, last - 1299}) {
    words expected(1300);
    fill(reference{}, h, first, expected);
    cursor walker(h, first);
    for (const std::uint64_t value : expected)
      ASSERT_EQ(walker.next(), value) << h.family().name() << " from " << first;
    EXPECT_EQ(words(iterator(h, first), iterator(h, first) + 1300), expected);
    const prepared ready(h);
    for (const auto& [skipped, count] : {std::pair(0U, 1300U), {3U, 0U}, {5U, 2U}, {7U, 1290U}}) {
      std::uint64_t visits = 0;
      ready.for_each(first + skipped, count,
                     [&, at = skipped](std::uint64_t position, std::uint64_t value) {
                       EXPECT_EQ(position, first + at + visits);
                       EXPECT_EQ(value, expected[at + visits++]) << h.family().name();
                       EXPECT_EQ(ready(position), value) << h.family().name();
                     });
      EXPECT_EQ(visits, count);
    }
  }
  dice random(last);
  const prepared ready(h);
  for (const std::uint64_t stride :
       {0UL, 1UL, 2UL, 3UL, 256UL, 1000UL, 1UL << 14, 1UL << 32, 1UL << 33, 1UL << 60, ~0UL}) {
    for (std::uint64_t count : {0U, 1U, 21U, 300U, 700U}) {
      if (stride != 0 && count != 0) count = std::min(count - 1, last / stride) + 1;
      const std::uint64_t latest = last - (count != 0 ? count - 1 : 0) * stride;
      const std::uint64_t first = random() % 4 == 0 ? latest : up_to(random, latest);
      std::uint64_t visits = 0;
      ready.for_each(first, count, stride, [&](std::uint64_t position, std::uint64_t value) {
        ASSERT_EQ(position, first + stride * visits++);
        ASSERT_EQ(value, h(position)) << h.family().name() << " by " << stride;
      });
      ASSERT_EQ(visits, count);
    }
  }
}

TEST(typed_families, give_the_same_values_by_cursor_iterator_and_prepared) {
  expect_same_values(polynomial<gf2<64>, 1>::from_number(1));
  expect_same_values(polynomial<gf2<64>, 3>::from_number(1));
  expect_same_values(four_wise::from_number(1));
  expect_same_values(four_wise::from_words({5, 6, 7, 0}));
  expect_same_values(polynomial<gf2<32>, 4>::from_number(1));
  expect_same_values(mixed_polynomial<4>::from_number(1));
  expect_same_values(mixed_polynomial<7>::from_number(1));
  expect_same_values(polynomial<binary_field, 4>::from_number(
      1, polynomial_family<binary_field, 4>(binary_field(11, 0xA01))));
  expect_same_values(multiply_shift<20, 50>::from_number(1));
  expect_same_values(grid::from_number(1));
  expect_same_values(polynomial<gf2<20>, 15>::from_number(1));
  expect_same_values(polynomial<gf2<32>, 16>::from_number(1));
  expect_same_values(polynomial<zq<detail::mersenne61>, 5>::from_number(1));
  expect_same_values(inner_product<64>::from_number(1));
  expect_same_values(affine_bit<33>::from_number(1));
  expect_same_values(bch<gf2<40>, 6>::from_number(1));
  expect_same_values(bch<gf2<12>, 9>::from_number(1));
  expect_same_values(matrix<32, 48>::from_number(1));
  expect_same_values(toeplitz<64, 64>::from_number(1));
  expect_same_values(affine<zq<101>, 3>::from_number(1));
  expect_same_values(subset_sum<20>::from_number(1, subset_sum_family<20>(1000)));
  expect_same_values(bch_symbols<gf2<16>, 5>::from_number(1));
  expect_same_values(polynomial_symbols<gf2<16>, 3>::from_number(1, {gf2<16>(), 4}));
}

TEST(prepared_views, follow_their_words) {
  words seed{1, 2, 3, 4};
  prepared<seeded_view<mixed_polynomial_family<4>>> ready;
  ready = prepared(seeded_view(mixed_polynomial_family<4>(), seed.data()));
  std::ranges::copy(words{5, 6, 7, 8}, seed.begin());
  const auto now = mixed_polynomial<4>::from_words(seed);
  const auto expect = [&](std::uint64_t i, std::uint64_t value) { EXPECT_EQ(value, now(i)); };
  expect(77, ready(77));
  ready.for_each(1000, 40, expect);
  ready.for_each(1000, 40, 64, expect);
  expect(9, cursor(ready, 9).next());
}

TEST(prepared_generators, refuse_every_use_until_they_have_a_seed) {
  using hasher = prepared<four_wise>;
  const hasher unset;
  const auto ignore = [](std::uint64_t, std::uint64_t) {};
  words values(4);
  EXPECT_REFUSED("has no seed", unset(1));
  EXPECT_REFUSED("has no seed", unset.for_each(0, 8, ignore));
  EXPECT_REFUSED("has no seed", unset.for_each(0, 8, 2, ignore));
  EXPECT_REFUSED("has no seed", cursor(unset).next());
  EXPECT_REFUSED("has no seed", fill(cpu{}, unset, 0, values));

  using key_set = std::unordered_set<std::uint64_t, hasher>;
  EXPECT_REFUSED("has no seed", key_set().insert(1));
  EXPECT_TRUE(key_set(8, hasher(four_wise::from_number(1))).insert(1).second);
}

TEST(parts, are_the_bits_of_a_value_lowest_first) {
  constexpr std::uint64_t value = 0x0123456789ABCDEFU;
  static_assert(part<1>(value, 4) == 0 && part<1>(value, 56) == 1 && part<8>(value, 1) == 0xCD);
  static_assert(part<16>(value, 3) == 0x0123 && part<32>(value, 0) == 0x89ABCDEF);
  const auto h = polynomial<gf2<24>, 1>::from_words({0xABCDEF});
  EXPECT_EQ(part<8>(h, 5, 2), 0xABU);
  EXPECT_REFUSED("24 bits has no part 1 of 16", part<16>(h, 5, 1));
  EXPECT_REFUSED("power of two, not 257",
                 part<8>(generator::from_number(1, {"poly", {.order = 257, .k = 2}}), 0, 0));
}

TEST(engines, stop_at_the_end_of_their_family) {
  const auto h = four_wise::from_number(1);
  engine last(h, ~std::uint64_t{0});
  EXPECT_EQ(last(), h(~std::uint64_t{0}));
  EXPECT_REFUSED("every position", last());
  engine small(inner_product<2>::from_words({3}));
  EXPECT_EQ((words{small(), small(), small()}), (words{1, 1, 0}));
  EXPECT_REFUSED("past the end", small());
}

TEST(conversions, have_the_documented_bias) {
  words in_range(10);
  int heads = 0;
  int signs = 0;
  for (std::uint64_t value = 0; value < 256; ++value) {
    EXPECT_EQ(to_float<8>(value) * 256, static_cast<float>(value));
    ++in_range.at(to_range<8>(value, 10));
    heads += to_bernoulli<8>(value, 0.3) ? 1 : 0;
    signs += to_sign(value);
  }
  EXPECT_EQ(std::ranges::min(in_range), 25U);
  EXPECT_EQ(std::ranges::max(in_range), 26U);
  EXPECT_EQ(heads, 77);
  EXPECT_EQ(signs, 0);
  EXPECT_LT(to_float<64>(~std::uint64_t{0}), 1);
  EXPECT_LT(to_double<64>(~std::uint64_t{0}), 1);
}

TEST(families, refuse_bad_parameters_by_name) {
  EXPECT_REFUSED("no family 'pol'", family("pol", {}));
  EXPECT_REFUSED("does not take the parameter 'dim'",
                 family("poly", {.bits = 8, .dim = 2, .k = 2}));
  EXPECT_REFUSED("needs the parameter 'k'", family("bch", {.bits = 8}));
  EXPECT_REFUSED("exceeds the size of the field", family("poly", {.bits = 2, .k = 5}));
  EXPECT_REFUSED("k must be from 4", family("poly-mixed", {.k = 3}));
  EXPECT_REFUSED("not a prime power", family("affine", {.order = 12, .dim = 2}));
  EXPECT_REFUSED("prime order", family("bch-symbols", {.order = 4, .degree = 2, .k = 3}));
  EXPECT_REFUSED("seed word 1 is out of range", affine_bit<8>::from_words({1, 2}));
  EXPECT_REFUSED("takes 4 seed words", four_wise::from_words({1}));
}

TEST(bulk_calls, refuse_before_they_write) {
  const auto h = polynomial<gf2<16>, 2>::from_words({1, 1});
  words values(10, 7);
  bits narrow(10);
  EXPECT_REFUSED("past the end", fill(cpu{}, h, 65'530, values));
  EXPECT_REFUSED("past the end", fill(cpu{}, four_wise::from_number(1), ~std::uint64_t{0}, values));
  EXPECT_REFUSED("too narrow", fill(cpu{}, h, 0, narrow));
  EXPECT_REFUSED("too short", hash(cpu{}, h, words(11), values));
  EXPECT_REFUSED("key 65536 at index 1", hash(cpu{}, h, words{1, 65'536}, values));
  EXPECT_REFUSED("overlap",
                 hash(cpu{}, h, std::span(values).first(5), std::span(values).subspan(1)));
  EXPECT_REFUSED("too short", table(cpu{}, h.family(), range{0, 3}, {0, 4}, values));
  EXPECT_REFUSED("too short", packed(narrow, 81));
  EXPECT_EQ(values, words(10, 7));
}

TEST(bulk_calls, fill_more_than_2_to_the_32_values) {
  const auto h = bch<gf2<40>, 5>::from_number(1);
  const buffer<std::uint8_t> bytes(cpu{}, (std::size_t{1} << 29) + 1000);
  fill(cpu{}, h, 3, packed(bytes));
  for (std::uint64_t i = 8 * bytes.size() - 1; i > 1'000'003;
       i -= i > std::uint64_t{1} << 32 ? 1 : 1'000'003)
    ASSERT_EQ(unsigned{bytes[i / 8]} >> (i % 8) & 1U, h(3 + i)) << i;
}

TEST(library, uses_threads_before_and_after_a_fork) {
  const auto h = four_wise::from_number(1);
  words values(1U << 20);
  const auto fills_from = [&](std::uint64_t first) {
    fill(cpu{2}, h, first, values);
    return values.back() == h(first + values.size() - 1);
  };
  ASSERT_TRUE(fills_from(0));
  const pid_t child = fork();
  if (child == 0) {
    alarm(20);
    _exit(fills_from(1) ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  EXPECT_TRUE(fills_from(2));
}

TEST(library, serves_several_threads_at_once) {
  const graph input = random_graph(1, 200, 900);
  const auto work = [&] {
    words values(50'000);
    fill(cpu{2}, four_wise::from_number(1), 0, values);
    sketch counted;
    counted.add(automatic{}, values);
    return std::pair(counted.to_bytes(), maxcut::polish(automatic{}, input, {.effort = 5}).sides);
  };
  std::vector<decltype(work())> results(4);
  std::vector<std::thread> threads;
  threads.reserve(results.size());
  for (auto& result : results) threads.emplace_back([&] { result = work(); });
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(std::count(results.begin(), results.end(), work()), 4);
}

}  // namespace
}  // namespace kwise::test
