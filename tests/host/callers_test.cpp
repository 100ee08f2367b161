// The calls that a newcomer tries first.
#include <list>
#include <numeric>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

const auto any_hash = generator::from_number(1, {"poly", {.bits = 64, .k = 4}});

template <class Key>
void expect_as_single_keys() {
  const std::vector<Key> keys{-1, 5, std::numeric_limits<Key>::min(), -1};
  sketch in_bulk;
  sketch singly;
  in_bulk.add(cpu{}, keys);
  words values(keys.size());
  hash(cpu{}, any_hash, keys, values);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const auto key = static_cast<std::uint64_t>(std::int64_t{keys[i]});
    singly.add(key);
    EXPECT_EQ(values[i], any_hash(key));
  }
  EXPECT_EQ(in_bulk.to_bytes(), singly.to_bytes());
}

TEST(callers, give_signed_keys_of_any_width) {
  expect_as_single_keys<std::int8_t>();
  expect_as_single_keys<short>();
  expect_as_single_keys<int>();
  expect_as_single_keys<long long>();
  words value(1);
  EXPECT_REFUSED("past the end",
                 hash(cpu{}, polynomial<gf2<32>, 2>::from_number(1), std::vector{-1}, value));
  static_assert(!std::is_convertible_v<std::string, key_view>);
}

TEST(callers, give_strings_in_any_container) {
  const std::vector<std::string> names{"ann", "", "a name of more than eight bytes", "ann"};
  sketch singly;
  for (const std::string& name : names) singly.add(name);
  std::vector<sketch> all(3);
  all[0].add(cpu{}, names);
  all[1].add(automatic{}, std::vector<std::string_view>(names.begin(), names.end()));
  add_to_all(cpu{}, std::span(all).last(1), std::list(names.begin(), names.end()));
  for (const sketch& one : all) EXPECT_EQ(one.to_bytes(), singly.to_bytes());

  const auto residues = polynomial<zq<1'000'003>, 2>::from_number(1);
  words values(names.size());
  hash(cpu{}, residues, names, values, 77);
  for (std::size_t i = 0; i < names.size(); ++i)
    EXPECT_EQ(values[i], residues(string_key(77, names[i]) % 1'000'003));
  hash(reference{}, any_hash, names, values);
  EXPECT_EQ(values[2], any_hash(string_key(sketch().seed()[0], names[2])));
  EXPECT_REFUSED("too short", hash(cpu{}, any_hash, names, std::span(values).first(3)));
}

TEST(callers, have_fractions_refused_where_integers_are_meant) {
  sketch counted;
  counted.add(3.0);
  counted.add(3);
  counted.add(-2.0F);
  counted.add(std::vector<std::uint64_t>{0 - 2UL}[0]);
  EXPECT_EQ(counted.count().value, 2);
  for (const double key : {0.5, 1e30, std::nan("")})
    EXPECT_REFUSED("a key must be a whole number", counted.add(key));
  EXPECT_REFUSED("whole number", any_hash(0.5));
  EXPECT_REFUSED("whole number", uniform_float(any_hash, 0.5F));
  EXPECT_REFUSED("whole number", uniform_double(any_hash, 0.5));
  EXPECT_REFUSED("whole number", part<8>(any_hash, 0.5, 0));
  EXPECT_EQ(uniform_double(any_hash, 3.0), uniform_double(any_hash, 3));
  auto weights = count_sketch::from_number(1);
  weights.add(-3.0, 5);
  EXPECT_EQ(weights.entry(-3.0).value, 5);
  EXPECT_REFUSED("a key must be a whole number", weights.entry(3.7));
  EXPECT_REFUSED("a weight must be a whole number", parity_sum(2).add(0.5, {0, 1}));
  EXPECT_REFUSED("a weight must be a whole number", parity_sum(2).add_constant(0.5));
  EXPECT_REFUSED("a weight must be a whole number", formula().add({1, 2}, 1.5));
}

TEST(callers, get_floats_of_the_family_s_width) {
  const auto narrow = polynomial<gf2<32>, 4>::from_number(1);
  std::vector<float> floats(9);
  fill(cpu{}, narrow, 3, floats);
  EXPECT_EQ(floats[2], static_cast<float>(narrow(5) >> 8) / (1 << 24));
  EXPECT_EQ(uniform_float(narrow, 5), floats[2]);
  EXPECT_EQ(uniform_double(narrow, 5), static_cast<double>(narrow(5)) / 0x1p32);
  EXPECT_REFUSED("power of two",
                 uniform_float(generator::from_number(1, {"poly", {.order = 7, .k = 2}}), 0));
}

TEST(callers, walk_a_run_time_generator_and_fill_from_a_view) {
  words expected(100);
  const polynomial_family<gf2<64>> of(gf2<64>(), 4);
  fill(cpu{}, seeded_view(of, any_hash.seed().data()), 7, expected);
  cursor walker(any_hash, 7);
  for (const std::uint64_t value : expected) ASSERT_EQ(walker.next(), value);
  EXPECT_EQ(words(iterator(any_hash, 7), iterator(any_hash, 107)), expected);
  EXPECT_EQ(expected[1], any_hash(8));
}

TEST(callers, say_how_their_edges_are_listed) {
  const std::vector from{0, 1, 1, 2};
  const std::vector to{1, 0, 2, 1};
  const std::vector weights{0.5F, std::nextafter(0.5F, 1.0F), 2.0F, 2.0F};
  const graph guessed = graph::from_edges(3, from, to, weights);
  EXPECT_NEAR(static_cast<double>(guessed.total_weight()), 5, 1e-6);
  EXPECT_TRUE(holds(guessed.report().notes.at(0), "counts twice"));
  EXPECT_NEAR(static_cast<double>(
                  graph::from_edges(3, from, to, weights, pair_listing::mirrored).total_weight()),
              2.5, 1e-6);
  EXPECT_EQ(graph::from_edges(3, from, to, std::vector{1, 1, -2, -2}, pair_listing::separate)
                .total_weight(),
            -2);
  EXPECT_EQ(graph::from_edges(3, from, to, {}, pair_listing::separate).total_weight(), 4);
  EXPECT_EQ(graph::from_csr(std::vector{0, 1, 3, 4}, to, std::vector<std::uint8_t>{200, 200, 1, 1})
                .total_weight(),
            201);
  EXPECT_REFUSED("weights differ",
                 graph::from_edges(3, from, to, std::vector{1, 2, 3, 3}, pair_listing::mirrored));
  EXPECT_REFUSED("has vertex -1", graph::from_edges(3, std::vector{-1}, std::vector{0}));
  EXPECT_REFUSED("2^62", graph::from_edges(3, words{1}, words{0}, words{~0UL}));
}

TEST(callers, add_single_keys_to_a_large_sketch) {
  const words keys = random_words(1, 40'000);
  sketch singly({.size = 10'000});
  for (std::size_t added = 1; added <= keys.size(); ++added) {
    singly.add(keys[added - 1]);
    singly.add(keys[added / 2 % added]);
    if (added % 4999 != 0) continue;
    sketch in_bulk = singly.empty_copy();
    in_bulk.add(cpu{}, std::span(keys).first(added));
    ASSERT_EQ(singly.to_bytes(), in_bulk.to_bytes());
    EXPECT_EQ(singly.count().value, in_bulk.count().value);
    EXPECT_EQ(unite(singly.empty_copy(), singly).to_bytes(), in_bulk.to_bytes());
    EXPECT_EQ(intersect(singly, singly).to_bytes(), intersect(in_bulk, in_bulk).to_bytes());
  }
}

TEST(callers, store_and_merge_shards) {
  const scratch_folder folder;
  const graph input = random_graph(1, 40, 90);
  std::vector<sweep_result> parts;
  for (const std::uint64_t index : {0U, 1U}) {
    save_shard(
        folder.path("part"),
        maxcut::sweep(cpu{}, input, {.k = 4, .top = 3, .histogram = true, .shard = {index, 2}})
            .search);
    parts.push_back(load_shard(folder.path("part")));
  }
  const sweep_result whole =
      maxcut::sweep(cpu{}, input, {.k = 4, .top = 3, .histogram = true}).search;
  const sweep_result merged = merge(parts);
  EXPECT_EQ(merged.value, whole.value);
  EXPECT_EQ(merged.best, whole.best);
  EXPECT_EQ(merged.histogram, whole.histogram);
  EXPECT_EQ(merged.seed_words, whole.seed_words);
  EXPECT_EQ(load_shard(fixture("version-1/shard-0-of-2.json")).k, 10U);
}

TEST(bulk_calls, refuse_to_write_over_their_input) {
  words both(64, 1);
  const polynomial_family<gf2<64>, 4> of{};
  const seeded_view h(of, &both[60]);
  std::uint64_t* const first = both.data();
  EXPECT_REFUSED("overlap", table(cpu{}, of, std::span(both).last(8), {0, 29}, both));
  EXPECT_REFUSED("overlap", fill(cpu{}, h, 0, both));
  EXPECT_REFUSED("overlap", hash(cpu{}, h, both, both));
  EXPECT_REFUSED("overlap", hash(cpu{}, h, std::span(first, 8), std::span(first, 8), first + 7));
  EXPECT_EQ(both, words(64, 1));
  table(cpu{}, of, std::span(both).last(8), {0, 28}, both);
}

TEST(long_calls, end_when_their_scope_asks) {
  const graph input = random_graph(1, 50, 200);
  const stop_scope at_once([] { return false; });
  EXPECT_THROW(maxcut::upper_bound(input), stopped);
  EXPECT_THROW(maxcut::descend(cpu{}, input, 8), stopped);
  EXPECT_THROW(verify(family("bch", {.bits = 10, .k = 8})), stopped);
  // Each formula is stopped while it is expanded, since its k would be refused after that.
  std::vector<std::int32_t> literals(13);
  std::iota(literals.begin(), literals.end(), 1);
  formula one_long(1U << 20);
  one_long.add(literals, 1);
  EXPECT_THROW(maxsat::sweep(cpu{}, one_long, {.k = 13}), stopped);
  formula many_short(1U << 20);
  while (many_short.clauses() < 100) many_short.add(std::span(literals).first(3), 1);
  EXPECT_THROW(maxsat::sweep(cpu{}, many_short, {.k = 13}), stopped);
  // A bottom sketch that was stopped early has not seen all keys.
  std::vector<std::uint64_t> keys(1U << 19);
  std::iota(keys.begin(), keys.end(), 0);
  for (const executor& where : {executor(cpu{1}), executor(reference{})}) {
    sketch large({.size = 1U << 20});
    EXPECT_THROW(large.add(where, keys), stopped);
    EXPECT_LT(large.hashes().size(), keys.size());
  }
  const stop_scope never([] { return true; });
  EXPECT_GE(maxcut::upper_bound(input).value, 100);
}

}  // namespace
}  // namespace kwise::test
