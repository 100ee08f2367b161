// A cost model picks how a table is made, so these tests force each method that could be picked.
#include <cmath>
#include <cstring>
#include <set>

#include "host/core/dispatch.hpp"
#include "kernels/generate/cpu/methods.hpp"
#include "kernels/generate/word_ranges.hpp"
#include "tests/kernels/backend.hpp"
#include "tests/support/shapes.hpp"

namespace kwise::test {
namespace {

/// Makes the shape by every method, `offset` values into a buffer and with `gap` values between
/// rows, and compares all of that buffer with the reference's. Adds the methods' names to `seen`.
void check_methods(const executor& where, const survey::shape& shape, std::size_t offset,
                   std::size_t gap, std::set<std::string_view>& seen) {
  SCOPED_TRACE(testing::Message() << shape.name << " from seed " << shape.rows.first
                                  << " and position " << shape.columns.first << ", " << shape.bits
                                  << " bits at " << offset << " with gaps of " << gap);
  constexpr std::size_t margin = 128;
  const std::size_t value_bytes = std::max(shape.bits / 8, 1U);
  const std::size_t pitch = shape.bytes() / shape.rows.count + gap * value_bytes;
  const std::size_t start = margin + offset * value_bytes;
  const auto job_into = [&](char* memory) {
    return detail::table_job{shape.of,       shape.seeds.empty() ? nullptr : shape.seeds.data(),
                             shape.rows,     shape.columns,
                             memory + start, shape.bits,
                             pitch};
  };
  // The reference is slow, and most back ends of a test program want the same answers.
  static std::map<std::string, std::string> answers;
  std::string& expected =
      answers[shape.name + testing::PrintToString(std::tuple(shape.rows.first, shape.columns.first,
                                                             shape.bits, offset, gap))];
  if (expected.empty()) {
    expected.assign(start + shape.rows.count * pitch + margin, 'Z');
    detail::backend_for<detail::generate_backend>(reference{})->table(job_into(expected.data()));
  }

  const auto kernels = detail::backend_for<detail::generate_backend>(where);
  const buffer<char> memory(where, expected.size());
  detail::table_job job = job_into(memory.data());
  for (const std::string_view method : kernels->methods(job)) {
    std::ranges::fill(memory, 'Z');
    job.method = method;
    kernels->table(job);
    synchronize(where);
    const auto differing = std::ranges::mismatch(memory, expected).in1;
    ASSERT_TRUE(differing == memory.end()) << method << " at byte " << differing - &memory[start];
    seen.insert(method);
  }
}

TEST_P(backend, makes_random_shapes_by_every_method) {
  if (name(where()) == "reference") GTEST_SKIP() << "the reference has one method";
  std::set<std::string_view> seen;
  dice random(11);
  for (std::uint64_t index = 0; index < (is_slow() ? 60U : 150U) && !HasFailure(); ++index) {
    survey::shape shape = survey::draw_shape(7, index, 600, 5000);
    if (shape.bits == 1) shape.columns.count /= 1 + random() % 16;
    if (random() % 8 == 0) shape.bits = std::max(shape.bits, 8U << random() % 4);
    const std::size_t offset = random() % 2 == 0 ? 0 : random() % 70;
    check_methods(where(), shape, offset, random() % 4 == 0 ? random() % 5 : 0, seen);
  }
  using names = std::set<std::string_view>;
  const names on_gpu = {"differences", "digits", "evaluate", "fft", "runs", "walk"};
  const names on_cpu = {"differences", "digits", "evaluate", "fft", "lanes", "steps", "walk"};
  EXPECT_EQ(seen, name(where()) == "cuda" ? on_gpu : on_cpu);
}

TEST_P(backend, makes_awkward_shapes_of_every_family_by_every_method) {
  if (name(where()) == "reference") GTEST_SKIP() << "the reference has one method";
  std::set<std::string_view> seen;
  dice random(12);
  const auto start_of = [&](std::uint64_t count, std::uint64_t last) {
    const std::uint64_t latest = last - (count - 1);
    const std::uint64_t starts[] = {0, latest, (1UL << 32) - count / 2, last / 2 - count / 3,
                                    up_to(random, latest)};
    return std::min(latest, starts[random() % 5]);
  };
  for (const family& of : varied_families()) {
    const std::uint64_t last_number = detail::last_of(of.seed_count());
    for (const auto& [rows, columns] :
         {std::pair(1UL, 1UL), {1, 700}, {9, 3}, {17, 67}, {300, 2}, {2500, 1}}) {
      if (is_slow() && random() % 3 != 0) continue;
      survey::shape shape{std::string(of.name()) + " " + std::to_string(random()), of,
                          narrowest(of)};
      shape.rows.count = std::min(rows - 1, last_number) + 1;
      shape.columns.count = std::min(columns - 1, of.last_position()) + 1;
      shape.columns.first = start_of(shape.columns.count, of.last_position());
      const bool is_numbered = rows > 1000 || random() % 2 == 0;
      if (is_numbered) shape.rows.first = start_of(shape.rows.count, last_number);
      for (std::uint64_t row = 0; row < shape.rows.count && !is_numbered; ++row)
        std::ranges::copy(generator::from_number(random(), of).seed(),
                          std::back_inserter(shape.seeds));
      // Given seeds often differ in only a few bits.
      for (std::size_t i = rows % 2 == 0 ? of.seed_size() : ~0UL; i < shape.seeds.size(); ++i) {
        const std::size_t word = i % of.seed_size();
        shape.seeds[i] = std::min(of.max_word(word), shape.seeds[word] ^ (word == 0 ? i % 16 : 0));
      }
      check_methods(where(), shape, random() % 19, 0, seen);
      if (HasFailure()) return;
    }
  }
}

// Every method gives the same values, so only this test sees an estimate that has gone wrong.
TEST_P(backend, chooses_each_cpu_method_where_it_leads_by_far) {
  if (name(where()) != "cpu") GTEST_SKIP() << "this is the CPU's cost model";
  const auto chosen = [](const family& of, std::uint64_t rows, std::uint64_t columns,
                         bool is_numbered = false) {
    words seeds;
    for (std::uint64_t row = 0; row < rows && !is_numbered; ++row)
      std::ranges::copy(generator::from_number(row, of).seed(), std::back_inserter(seeds));
    const detail::table_job job{
        of, is_numbered ? nullptr : seeds.data(), {0, rows}, {0, columns}, nullptr, narrowest(of)};
    for (const detail::simd::table_choice& choice : detail::simd::applicable_methods(job))
      EXPECT_TRUE(std::isfinite(choice.cost) && choice.cost > 0) << choice.method->name;
    return detail::simd::cheapest_method(job).method->name;
  };
  const family cubic("poly", {.bits = 64, .k = 4});
  EXPECT_EQ(chosen(cubic, 1, 1), "evaluate");
  EXPECT_EQ(chosen(cubic, 1, 1U << 20), "walk");
  EXPECT_EQ(chosen({"poly", {.bits = 64, .k = 8}}, 1, 1U << 20), "walk");
  EXPECT_EQ(chosen({"poly", {.bits = 64, .k = 1024}}, 1, 1U << 20), "fft");
  EXPECT_EQ(chosen({"poly", {.order = detail::mersenne61, .k = 4}}, 1, 1U << 20), "differences");
  EXPECT_EQ(chosen({"bch", {.bits = 40, .k = 4}}, 48, 64), "lanes");
  EXPECT_EQ(chosen({"subset-sum", {.order = 251, .dim = 8}}, 1U << 12, 200), "digits");
  EXPECT_EQ(chosen(cubic, 1U << 16, 16, true), "steps");
}

TEST(word_ranges, describe_a_family_exactly_or_refuse_it) {
  struct listed_ranges {
    std::size_t seed_size() const { return maxima.size(); }
    std::uint64_t max_word(std::size_t j) const { return maxima[j]; }

    words maxima;
  };
  for (const words& maxima : {words{6}, words{2, 4}, words{8, 8, 8, 2}, words{4, 7, 4, 7, 1}}) {
    const detail::word_ranges ranges(listed_ranges{maxima});
    for (unsigned j = 0; j < maxima.size(); ++j) EXPECT_EQ(ranges.max_word(j), maxima[j]);
  }
  for (const words& maxima : {words{2, 4, 2}, words{1, 1, 3, 1}, words{1, 3, 1, 7, 1}})
    EXPECT_THROW(detail::word_ranges{listed_ranges{maxima}}, environment_error);
}

}  // namespace
}  // namespace kwise::test
