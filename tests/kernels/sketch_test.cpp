#include <numeric>

#include "tests/kernels/backend.hpp"

namespace kwise::test {
namespace {

template <class Keys>
std::string sketched(const executor& where, sketch start, const Keys& keys) {
  start.add(where, keys);
  return start.to_bytes();
}

TEST_P(backend, keeps_the_smallest_hashes) {
  const sketch_options kinds[] = {{.size = 50},
                                  {.size = 2, .k = 2},
                                  {.size = 9, .k = 8},
                                  {.kind = sketch_kind::minimum, .size = 3}};
  for (const sketch_options& options : kinds) {
    for (const std::size_t count : {0U, 1U, 33U, 50U, 513U, 3001U}) {
      const words wide = random_words(count, count + 1);
      const std::vector<std::uint32_t> narrow(wide.begin(), wide.end());
      const auto start = sketch::from_number(count, options);
      const auto unaligned = std::span(wide).subspan(1);
      EXPECT_EQ(sketched(where(), start, unaligned), sketched(reference{}, start, unaligned));
      EXPECT_EQ(sketched(where(), start, narrow),
                sketched(reference{}, start, words(narrow.begin(), narrow.end())));
    }
  }
}

TEST_P(backend, sketches_the_same_in_any_order_and_batches) {
  words keys = random_words(1, is_slow() ? 8000 : 200'000);
  const sketch start({.size = 300});
  const std::string expected = sketched(reference{}, start, keys);

  const auto h = polynomial<gf2<64>, 4>::from_words(std::span(start.seed()).subspan(1));
  std::vector<std::pair<std::uint64_t, std::uint64_t>> by_hash;
  for (const std::uint64_t key : keys) by_hash.emplace_back(h(key), key);
  std::sort(by_hash.rbegin(), by_hash.rend());
  std::transform(by_hash.begin(), by_hash.end(), keys.begin(),
                 [](const auto& pair) { return pair.second; });
  EXPECT_EQ(sketched(where(), start, keys), expected);

  sketch batched = start;
  for (std::size_t done = 0, length = 1; done < keys.size();
       done += length, length = 5 * length + 1)
    batched.add(where(), std::span(keys).subspan(done, std::min(length, keys.size() - done)));
  EXPECT_EQ(batched.to_bytes(), expected);
}

TEST_P(backend, sketches_one_key_repeated) {
  const words repeated(is_slow() ? 20'000 : 1'000'000, 42);
  sketch many;
  const int batches = is_slow() || GetParam().vector_target != 0 ? 1 : 100;
  for (int batch = 0; batch < batches; ++batch) many.add(where(), repeated);
  sketch once;
  once.add(42);
  EXPECT_EQ(many.to_bytes(), once.to_bytes());
  EXPECT_EQ(many.count().value, 1);
}

TEST_P(backend, sketches_strings_of_every_length) {
  dice random(2);
  std::string bytes;
  std::vector<std::int32_t> offsets{0};
  sketch singly({.size = 1000});
  for (std::size_t i = 0; i < 900; ++i) {
    std::string text(i < 300 ? i : i % 100 == 0 ? i : random() % 20, '\0');
    for (char& c : text) c = static_cast<char>(i % 7 == 0 ? 0 : random());
    singly.add(text);
    offsets.push_back(static_cast<std::int32_t>((bytes += text).size()));
  }
  const std::vector<char> exact(bytes.begin(), bytes.end());
  const std::string expected =
      sketched(reference{}, singly.empty_copy(), string_array(exact, offsets));
  EXPECT_EQ(singly.to_bytes(), expected);
  EXPECT_EQ(sketched(where(), singly.empty_copy(), string_array(exact, offsets)), expected);
  EXPECT_EQ(sketched(where(), singly.empty_copy(),
                     string_array(exact, words(offsets.begin(), offsets.end()))),
            expected);
}

TEST_P(backend, sweeps_sketch_seeds_in_one_pass) {
  words keys(is_slow() ? 2500 : 140'000);
  std::iota(keys.begin(), keys.end(), std::uint64_t{1} << 40);
  std::vector<sketch> sketches;
  for (std::uint64_t seed = 0; seed < 3; ++seed)
    sketches.push_back(sketch::from_number(seed, {.size = 20}));
  add_to_all(where(), sketches, keys);
  for (const sketch& one : sketches)
    EXPECT_EQ(one.to_bytes(), sketched(reference{}, one.empty_copy(), keys));
}

TEST_P(backend, sweeps_sketch_seeds_over_strings) {
  std::vector<std::string> keys;
  for (std::size_t i = 0; i < 300; ++i)
    keys.push_back(std::string(i % 19, 'x') + std::to_string(i));
  for (const sketch_options& options : {sketch_options{.size = 20}, {sketch_kind::minimum, 5, 2}}) {
    std::vector<sketch> sketches;
    for (std::uint64_t seed = 0; seed < 7; ++seed)
      sketches.push_back(sketch::from_number(seed, options));
    add_to_all(where(), sketches, keys);
    for (const sketch& one : sketches)
      EXPECT_EQ(one.to_bytes(), sketched(reference{}, one.empty_copy(), keys));
  }
}

TEST_P(backend, fills_sketches_of_the_largest_sizes) {
  const words keys = random_words(1, 9);
  for (const sketch& start : {sketch({sketch_kind::minimum, 4096, 2}), sketch({.size = 1U << 24})})
    EXPECT_EQ(sketched(where(), start, keys), sketched(reference{}, start, keys));
}

TEST_P(backend, sketches_the_lines_of_a_file) {
  const scratch_folder folder;
  sketch expected({.size = 200});
  std::string text;
  const std::size_t lines = is_slow() ? 3000 : 100'000;
  for (std::size_t i = 0; i < lines; ++i) {
    const std::string key = i % 50 < 5 ? "" : std::string(i % 23, 'x') + std::to_string(i / 2);
    expected.add(key);
    text += key + "\n";
  }
  sketch found = expected.empty_copy();
  EXPECT_EQ(add_files(where(), {&found, 1}, std::vector{folder.write("keys", text)}).items, lines);
  EXPECT_EQ(found.to_bytes(), expected.to_bytes());
}

}  // namespace
}  // namespace kwise::test
