#include "tests/kernels/backend.hpp"

namespace kwise::test {
namespace {

const family noise_families[] = {{"poly-mixed", {.k = 4}},
                                 {"poly", {.bits = 64, .k = 3}},
                                 {"poly-mixed", {.k = 9}},
                                 {"multiply-shift", {.bits = 64, .dim = 64}}};

/// Random bits, in which every exponent is as likely as any other, after the numbers at the edges.
template <class Word>
void fill_with_bits(std::span<Word> all, dice& random, unsigned fraction_bits) {
  const auto infinity = static_cast<Word>(Word(~Word{0}) >> 1 >> fraction_bits << fraction_bits);
  const Word edges[] = {
      0, 1, infinity, Word(infinity - 1), Word(infinity + 1), Word(Word{1} << fraction_bits)};
  for (Word& word : all) {
    const auto sign = static_cast<Word>(random() << (8 * sizeof(Word) - 1));
    word = random() % 4 == 0 ? Word(edges[random() % 6] | sign) : static_cast<Word>(random());
  }
}

template <class Word>
void check_signs(const executor& where, const generator& h, real_format format,
                 unsigned fraction_bits, std::size_t count, dice& random) {
  constexpr double scales[] = {0.37, -3e-8, 1e-41, 17, 3e38, 0};
  const double scale = scales[random() % 6];
  const std::uint64_t first =
      random() % 3 == 0 ? 0 - count : (std::uint64_t{1} << 38) - up_to(random, count);
  const std::size_t offset = up_to(random, 8);
  const buffer<Word> all(where, count + 16);
  fill_with_bits(all.first(all.size()), random, fraction_bits);
  std::vector<Word> expected(all.begin(), all.end());
  add_signs(reference{}, h, first, scale, {&expected[offset], count, format});
  add_signs(where, h, first, scale, {&all[offset], count, format});
  synchronize(where);
  EXPECT_TRUE(std::ranges::equal(all, expected))
      << h.family().name() << ", " << count << " of " << fraction_bits << " bits, " << scale;
}

TEST_P(backend, adds_signs_like_the_reference) {
  dice random(1);
  for (const family& of : noise_families) {
    const auto h = generator::from_number(random(), of);
    for (const std::size_t count : {1U, 6U, 333U,
                                    of.seed_size() > 4 ? 2003U
                                    : is_slow()        ? 20'011U
                                                       : 150'011U}) {
      check_signs<std::uint64_t>(where(), h, real_format::float64, 52, count, random);
      check_signs<std::uint32_t>(where(), h, real_format::float32, 23, count, random);
      check_signs<std::uint16_t>(where(), h, real_format::half, 10, count, random);
      check_signs<std::uint16_t>(where(), h, real_format::bfloat16, 7, count, random);
    }
  }
}

/// Scales of all sizes, so that some are rounded to few bits or to 0.
std::vector<double> random_scales(dice& random, std::size_t count) {
  constexpr double sizes[] = {1, 3e-8, 1e-41, 1e33, 0};
  const double size = sizes[random() % 5];
  std::vector<double> scales(count);
  for (double& scale : scales)
    scale = std::ldexp(size * (to_double<64>(random()) - 0.5), -static_cast<int>(random() % 4 * 9));
  return scales;
}

template <class Word>
void check_sum(const executor& where, const std::vector<generator>& seeds, real_format format,
               unsigned fraction_bits, std::size_t count, bool rounds, dice& random) {
  const std::vector<double> scales = random_scales(random, seeds.size());
  const std::uint64_t first =
      random() % 3 == 0 ? 0 - count : (std::uint64_t{1} << 38) - up_to(random, count);
  const auto noise = grid::from_number(random());
  const auto rounding = rounds ? std::optional<detail::generator_ref>(noise) : std::nullopt;
  const buffer<Word> all(where, 2 * count + 16);
  fill_with_bits(all.first(all.size()), random, fraction_bits);
  std::vector<Word> expected(all.begin(), all.end());
  const std::size_t from = up_to(random, 7);
  const std::size_t to = random() % 2 == 0 ? from : count + 8 + up_to(random, 7);
  add_signs(reference{}, seeds, first, scales, {&expected[from], count, format},
            {&expected[to], count, format}, rounding);
  add_signs(where, seeds, first, scales, {&all[from], count, format}, {&all[to], count, format},
            rounding);
  synchronize(where);
  EXPECT_TRUE(std::ranges::equal(all, expected))
      << seeds.size() << " of " << seeds[0].family().name() << ", " << count << " of "
      << fraction_bits << " bits, " << scales[0];
}

TEST_P(backend, sums_over_seeds_like_the_reference) {
  dice random(2);
  const std::tuple<family, std::size_t, std::size_t> cases[] = {
      {noise_families[0], 1, 333},
      {noise_families[1], 2, 1},
      {noise_families[2], 5, 70},
      {noise_families[0], 30, 4500},
      {grid_family(), 67, 200},
      {noise_families[3], max_summed_seeds, 3},
      {noise_families[1], 3, is_slow() ? 9000 : 140'003}};
  for (const auto& [of, seed_count, count] : cases) {
    std::vector<generator> seeds;
    while (seeds.size() < seed_count) seeds.push_back(generator::from_number(random(), of));
    check_sum<std::uint64_t>(where(), seeds, real_format::float64, 52, count, false, random);
    check_sum<std::uint32_t>(where(), seeds, real_format::float32, 23, count, false, random);
    check_sum<std::uint16_t>(where(), seeds, real_format::half, 10, count, false, random);
    for (const bool rounds : {false, true})
      check_sum<std::uint16_t>(where(), seeds, real_format::bfloat16, 7, count, rounds, random);
  }
}

TEST_P(backend, sums_one_seed_as_a_single_scale) {
  const auto h = mixed_polynomial<4>::from_number(1);
  const buffer<float> x(where(), 200);
  const buffer<float> out(where(), x.size());
  for (const double scale : {0.1, -1e-45, 3.4028234e38}) {
    std::ranges::fill(x, 1e-44F);
    add_signs(where(), {h}, 5, std::array{scale}, x, out);
    add_signs(where(), h, 5, scale, x);
    synchronize(where());
    EXPECT_TRUE(std::ranges::equal(out, x)) << scale;
  }
}

TEST_P(backend, refuses_a_bad_sum_before_it_writes) {
  const auto h = mixed_polynomial<4>::from_number(1);
  const std::vector<double> two{1, 2};
  const buffer<float> x(where(), 9);
  const buffer<double> doubles(where(), 9);
  std::ranges::fill(x, 0);
  EXPECT_REFUSED("2 scales for 1 seeds", add_signs(where(), {h}, 0, two, x));
  EXPECT_REFUSED("number of seeds must be from 1 to 4096",
                 add_signs(where(), std::vector(4097, h), 0, two, x));
  EXPECT_REFUSED("of one family",
                 add_signs(where(), {h, mixed_polynomial<5>::from_number(1)}, 0, two, x));
  EXPECT_REFUSED("scale 1 must be a finite float",
                 add_signs(where(), {h, h}, 0, std::array{1.0, 1e39}, x));
  EXPECT_REFUSED("sum of the scales' magnitudes",
                 add_signs(where(), {h, h}, 0, std::array{3e38, -3e38}, x));
  EXPECT_REFUSED("only bfloat16", add_signs(where(), {h, h}, 0, two, x, h));
  EXPECT_REFUSED("the type of 'x'", add_signs(where(), {h, h}, 0, two, doubles, x));
  EXPECT_REFUSED("overlap", add_signs(where(), {h, h}, 0, two, x.first(8), x.first(9).last(8)));
  EXPECT_REFUSED("past the end", add_signs(where(), {h, h}, 0 - std::uint64_t{8}, two, x));
  synchronize(where());
  EXPECT_EQ(std::ranges::count(x, 0), 9);
}

TEST_P(backend, takes_misaligned_reals_only_on_the_host) {
  constexpr std::size_t count = 1003;
  const auto h = mixed_polynomial<4>::from_number(1);
  const auto cubic = polynomial<gf2<64>, 4>::from_number(1);
  const std::vector<double> scales{0.5, 0.01};
  const buffer<char> bytes(where(), 6 * count + 1);
  const buffer<float> sketched(where(), 12 * 17 + 12);
  const auto results_at = [&](std::size_t offset) {
    std::ranges::fill(bytes, 0);
    const mutable_reals floats(&bytes[offset], count, real_format::float32);
    const mutable_reals halves(&bytes[offset + 4 * count], count, real_format::bfloat16);
    add_signs(where(), h, 3, 0.3, floats);
    add_signs(where(), {h, h}, 9, scales, floats);
    round_stochastic(where(), h, 1, {static_cast<float*>(floats.data), count},
                     {halves.data, count});
    add_signs(where(), {h, h}, 2, scales, halves, h);
    project(where(), cubic, {floats, count, 1}, std::span(sketched).last(12));
    project(where(), cubic, {halves, 59, 17}, {sketched.first(12 * 17), 12, 17}, {.nonzeros = 2});
    return std::vector(sketched.begin(), sketched.end());
  };
  const std::vector<float> aligned = results_at(0);
  if (std::holds_alternative<cuda>(where())) {
    EXPECT_REFUSED("not aligned", results_at(1));
  } else {
    EXPECT_EQ(results_at(1), aligned);
  }
}

TEST_P(backend, rounds_like_the_reference) {
  dice random(3);
  for (const family& of : noise_families) {
    const auto h = generator::from_number(random(), of);
    const std::size_t most = of.seed_size() > 4 ? 17'000 : is_slow() ? 40'003 : 140'003;
    for (const auto& [count, offset, phase] : {std::tuple<std::size_t, unsigned, unsigned>(1, 1, 3),
                                               {70, 2, 1},
                                               {most, 0, 0},
                                               {most, 1, 2}}) {
      const std::uint64_t first = count == 70 ? 0 - count : (std::uint64_t{1} << 34) - 400 + phase;
      std::vector<std::uint32_t> bits(count + 4);
      fill_with_bits(std::span(bits), random, 23);
      const buffer<float> floats(where(), bits.size());
      std::memcpy(floats.data(), bits.data(), 4 * bits.size());
      const buffer<std::uint16_t> rounded(where(), count + 4);
      std::ranges::fill(rounded, 7);
      std::vector<std::uint16_t> expected(count + 4, 7);
      round_stochastic(reference{}, h, first, {&floats[offset], count},
                       std::span(expected).subspan(offset));
      round_stochastic(where(), h, first, {&floats[offset], count}, {&rounded[offset], count});
      synchronize(where());
      EXPECT_TRUE(std::ranges::equal(rounded, expected))
          << of.name() << ", " << count << " at " << offset;
    }
  }
}

}  // namespace
}  // namespace kwise::test
