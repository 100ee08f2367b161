#include "tests/support/scores.hpp"

#include "host/sweep/state.hpp"
#include "host/sweep/tile_size.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

using score_result = try_result<double>;
const polynomial_family<gf2<8>, 5> bytes_family{};
constexpr bumps some_bumps{3, 21};
const seed_range many_seeds{(std::uint64_t{1} << 32) - 9000, 30'011};

score_result try_bumps(const try_options& options, const executor& where = cpu{},
                       seed_range seeds = many_seeds) {
  return try_seeds(where, bytes_family, seeds, some_bumps.positions(), some_bumps, options);
}

TEST(try_seeds, equals_a_plain_loop) {
  dice random(1);
  const family families[] = {bytes_family,
                             {"poly", {.order = 65521, .k = 3}},
                             {"bch", {.bits = 20, .k = 4}},
                             {"poly", {.bits = 32, .k = 2}},
                             {"multiply-shift", {.bits = 40, .dim = 9}}};
  for (const family& of : families) {
    for (const bool is_sampled : {false, true}) {
      const seed_range seeds{(std::uint64_t{1} << 32) - up_to(random, 99),
                             100 + up_to(random, 9000), is_sampled};
      const bumps score{up_to(random, 200), 1 + static_cast<unsigned>(up_to(random, 30))};
      const auto scores = plain_scores(of, seeds, score);
      for (const executor& where :
           {executor(reference{}), executor(cpu{1}), executor(automatic{5})}) {
        const try_options options =
            with_bins(1 + static_cast<unsigned>(up_to(random, 40)),
                      random() % 2 == 0 ? std::optional(std::ranges::max(scores)) : std::nullopt);
        EXPECT_EQ(
            difference(try_seeds(where, of, seeds, score, options), scores, seeds.first, options),
            "");
        EXPECT_EQ(difference(try_seeds(where, of, seeds, score.positions(), score, options), scores,
                             seeds.first, options),
                  "");
      }
      EXPECT_EQ(try_seeds(cpu{3}, of, seeds, score).seed,
                try_seeds(cpu{}, of, seeds, score, {}).best[0].seed);
    }
  }
}

TEST(try_seeds, gives_one_result_in_shards_and_their_files) {
  const scratch_folder folder;
  const long double highest = std::ranges::max(plain_scores(bytes_family, many_seeds, some_bumps));
  for (try_options options : {with_bins(6), with_bins(6, highest), with_bins(1, 1e9)}) {
    options.name = "caf\xC3\xA9 \xFF";
    const score_result whole = try_bumps(options);
    std::vector<score_result> shards;
    for (options.shard = {7, 7}; options.shard.index-- != 0;) {
      save_shard(folder.path("shard"), try_bumps(options));
      shards.push_back(load_scored_shard<double>(folder.path("shard")));
    }
    EXPECT_EQ(merge(shards).record, whole.record);
    EXPECT_EQ(merge(shards).mean, whole.mean);
    EXPECT_REFUSED("shard 0/7 is missing", merge(std::span(shards).first(6)));
    shards[0] = try_bumps({.shard = {6, 7}});
    EXPECT_REFUSED("different objectives", merge(shards));
    shards[0] = try_bumps({.shard = {6, 7}, .name = options.name});
    EXPECT_REFUSED("different inputs or options", merge(shards));
  }
  save_shard(folder.path("shard"),
             try_seeds(cpu{}, bytes_family, many_seeds, {0, 1}, [](table_row) { return 256; }));
  EXPECT_REFUSED("does not fit", load_scored_shard<std::uint8_t>(folder.path("shard")));
  EXPECT_REFUSED("shard of try_seeds", load_shard(folder.path("shard")));
}

TEST(try_seeds, minimizes_in_threads_shards_and_checkpoints) {
  const scratch_folder folder;
  const auto scores = plain_scores(bytes_family, many_seeds, some_bumps);
  for (try_options options :
       {minimizing(with_bins(6)), minimizing(with_bins(6, std::ranges::min(scores)))}) {
    const score_result whole = try_bumps(options, cpu{3});
    EXPECT_EQ(difference(whole, scores, many_seeds.first, options), "");
    std::vector<score_result> shards;
    for (options.shard = {0, 3}; options.shard.index < 3; ++options.shard.index) {
      save_shard(folder.path("shard"), try_bumps(options));
      shards.push_back(load_scored_shard<double>(folder.path("shard")));
    }
    EXPECT_EQ(merge(shards).record, whole.record);
    EXPECT_TRUE(merge(shards).minimize);
    shards[2] = try_bumps({.shard = {2, 3}});
    EXPECT_REFUSED("one minimizes its scores, and one maximizes", merge(shards));
  }
  const try_options low{.checkpoint = folder.path("low"), .minimize = true};
  const try_options high{.checkpoint = folder.path("high")};
  EXPECT_TRUE(try_bumps(low).minimize && !try_bumps(high).minimize);
  EXPECT_REFUSED("that minimizes its scores", try_bumps({.checkpoint = low.checkpoint}));
  EXPECT_REFUSED("that maximizes its scores", try_bumps(minimizing(high)));
}

TEST(try_seeds, gives_back_the_generators_of_its_best_seeds) {
  const scratch_folder folder;
  for (const bool is_sampled : {false, true}) {
    const score_result found = try_bumps({.top = 3}, cpu{}, {70'000, 900, is_sampled});
    save_shard(folder.path("shard"), found);
    const auto stored = load_scored_shard<double>(folder.path("shard"));
    EXPECT_TRUE(found.sampled == is_sampled && stored.sampled == is_sampled);
    for (std::size_t i = 0; i < found.best.size(); ++i) {
      const generator h = found.generator(i);
      EXPECT_EQ(some_bumps(seeded_view(bytes_family, h.seed().data())), found.best[i].score);
      EXPECT_EQ(stored.generator(i, bytes_family).seed(), h.seed());
    }
    EXPECT_EQ(found.generator().seed(), found.generator(0, bytes_family).seed());
    EXPECT_REFUSED("there is no best[3]", found.generator(3));
    EXPECT_REFUSED("stored without its family", stored.generator());
    EXPECT_REFUSED("stored without its family", merge(std::vector{stored}).generator());
    EXPECT_REFUSED("not the family that was swept",
                   found.generator(0, {"poly", {.bits = 8, .k = 5, .modulus = 0x11D}}));
  }
  save_shard(folder.path("shard"), try_bumps({.shard = {1, 2}}));
  const std::vector parts{try_bumps({.shard = {0, 2}}),
                          load_scored_shard<double>(folder.path("shard"))};
  EXPECT_EQ(merge(parts).generator().seed(), try_bumps({}).generator().seed());
  EXPECT_REFUSED("no seed was tried",
                 try_bumps({.shard = {0, 5}}, cpu{}, sampled{0, 2}).generator());
}

TEST(try_seeds, gives_one_result_for_every_batch) {
  const scratch_folder folder;
  try_options options = with_bins(5);
  const score_result whole = try_bumps(options);
  for (const std::uint64_t batch : {1U, 77U, 1U << 24}) {
    options.batch = batch;
    EXPECT_EQ(try_bumps(options, cpu{3}).record, whole.record) << batch;
  }
  options.checkpoint = folder.path("state");
  options.batch = 77;
  options.on_progress = [](const progress& now) { return now.done == 0; };
  EXPECT_EQ(try_bumps(options, cpu{1}).tried, 77U);
  options.batch = 1000;
  options.on_progress = {};
  EXPECT_EQ(try_bumps(options).record, whole.record);

  EXPECT_REFUSED("batch must be at most", try_bumps({.batch = ~std::uint64_t{0}}));
  EXPECT_REFUSED("16 GiB, which is 2048 such rows",
                 try_seeds(cpu{}, family("poly", {.bits = 64, .k = 2}), sampled{0, 9000},
                           {0, 1U << 20}, some_bumps, {.batch = 2049}));
}

TEST(try_seeds, sizes_the_tables_of_long_rows_by_the_memory_of_the_device) {
  constexpr std::uint64_t mebibyte = 1U << 20;
  const auto rows = [](std::uint64_t pitch, bool lends_tables, std::uint64_t gibibytes) {
    return detail::device_tile_seeds(pitch, lends_tables, [=] { return gibibytes << 30; });
  };
  EXPECT_EQ(rows(4 * mebibyte, false, 80), 1024U);
  EXPECT_EQ(rows(4 * mebibyte, true, 80), 256U);
  EXPECT_EQ(rows(4 * mebibyte, false, 1), 16U);
  EXPECT_EQ(rows(4 * mebibyte, true, 2), 16U);
  EXPECT_EQ(rows(8192 * mebibyte, true, 80), 1U);
  EXPECT_EQ(rows(256, false, 80), 64 * mebibyte / 256);
}

TEST(try_seeds, has_empty_shards_where_seeds_are_few) {
  std::vector<score_result> shards;
  for (std::uint64_t i = 0; i < 5; ++i)
    shards.push_back(try_bumps({.shard = {i, 5}}, cpu{}, sampled{0, 2}));
  EXPECT_TRUE(shards[0].best.empty() && shards[0].complete && std::isnan(shards[0].mean));
  EXPECT_EQ(merge(shards).record, try_bumps({}, cpu{}, sampled{0, 2}).record);
}

TEST(try_seeds, resumes_its_own_checkpoint_and_no_other) {
  const scratch_folder folder;
  try_options options = with_bins(4);
  const score_result whole = try_bumps(options);
  options.checkpoint = folder.path("state");
  options.on_progress = [](const progress& now) { return now.done < 500; };
  const score_result begun = try_bumps(options, cpu{3});
  EXPECT_TRUE(!begun.complete && begun.tried >= 500 && begun.tried < whole.tried);
  EXPECT_REFUSED("stopped before its end", merge(std::vector{begun}));

  EXPECT_REFUSED("another family or range",
                 try_bumps(options, cpu{}, sampled{many_seeds.first, many_seeds.count}));
  EXPECT_REFUSED("another family or range", try_bumps(options, cpu{}, {many_seeds.first, 30'012}));
  EXPECT_REFUSED("another family",
                 try_seeds(cpu{}, family("poly", {.bits = 8, .k = 5, .modulus = 0x11D}), many_seeds,
                           some_bumps.positions(), some_bumps, options));
  EXPECT_REFUSED("other options",
                 try_seeds(cpu{}, bytes_family, many_seeds, {4, 21}, some_bumps, options));
  EXPECT_REFUSED("other options", try_bumps({.top = 4, .checkpoint = options.checkpoint}));
  EXPECT_REFUSED("named '', not to 'mine'",
                 try_bumps({.checkpoint = options.checkpoint, .name = "mine"}));
  EXPECT_REFUSED("another input", sweep(cpu{}, parity_sum(3), {.checkpoint = options.checkpoint}));
  EXPECT_EQ(contents(options.checkpoint), begun.record);

  options.on_progress = {};
  EXPECT_EQ(try_bumps(options, reference{}).record, whole.record);
}

TEST(try_seeds, keeps_its_work_when_the_scorer_throws) {
  const scratch_folder folder;
  const try_options options{.checkpoint = folder.path("state")};
  std::uint64_t calls = 0;
  const auto tiring = [&](const table_row& row) {
    return ++calls == 5000 ? throw std::logic_error("tired") : some_bumps(row);
  };
  const auto run = [&] {
    return try_seeds(cpu{1}, bytes_family, many_seeds, some_bumps.positions(), tiring, options);
  };
  EXPECT_THROW(run(), std::logic_error);
  EXPECT_EQ(run().record, try_bumps({}).record);
  EXPECT_LT(calls, many_seeds.count + 4000);
}

TEST(try_seeds, counts_more_than_2_to_the_32_seeds) {
  const scratch_folder folder;
  const auto three = [](const auto&) { return 3; };
  const range seeds{5, (std::uint64_t{1} << 33) + 100};
  try_options options{.bins = {0, 4, 1},
                      .checkpoint = folder.path("state"),
                      .on_progress = [](const progress& now) { return now.done == 0; }};
  // The checkpoint is moved on to where a long sweep would have brought it.
  detail::sweep_state state =
      detail::state_in(try_seeds(cpu{1}, bytes_family, seeds, three, options).record, "");
  state.found.done = state.found.counts[detail::first_bin] = std::uint64_t{1} << 33;
  state.found.sum = 3 * 0x1p33L;
  detail::save_checkpoint(options.checkpoint, state);
  options.on_progress = {};
  const auto found = try_seeds(cpu{}, bytes_family, seeds, three, options);
  EXPECT_EQ(found.tried, seeds.count);
  EXPECT_EQ(found.histogram, words{seeds.count});
  EXPECT_EQ(found.mean, 3);
}

TEST(try_seeds, refuses_what_makes_no_sense) {
  const polynomial_family<gf2<64>, 4> wide{};
  EXPECT_REFUSED("use sampled seeds", try_seeds(cpu{}, wide, {0, 1U << 20}, some_bumps, {}));
  EXPECT_REFUSED("use sampled seeds", try_bumps({}, cpu{}, {6, 250}));
  EXPECT_EQ(try_bumps({}, cpu{}, {6, 251}).tried, 251U);
  EXPECT_FALSE(are_constant(polynomial_family<gf2<8>, 1>(), {0, 256}));
  EXPECT_REFUSED("empty", try_bumps({}, cpu{}, sampled{3, 0}));
  EXPECT_REFUSED("past the end", try_seeds(cpu{}, bytes_family, many_seeds, {250, 7}, some_bumps));
  EXPECT_REFUSED("positions must be",
                 try_seeds(cpu{}, wide, sampled{0, 1}, {0, 1UL << 40}, some_bumps));
  EXPECT_REFUSED("top must be", try_bumps({.top = 0}));
  EXPECT_REFUSED("number of bins", try_bumps({.bins = {0, 1, 0}}));
  EXPECT_REFUSED("low end below", try_bumps({.bins = {0, HUGE_VAL, 4}}));
  EXPECT_REFUSED("not a number", try_bumps({.stop_at = NAN}));
  EXPECT_REFUSED("try_seeds.cuh", try_bumps({}, cuda{}));
  const auto spoiled = [](const auto& h) { return h(0) > 70 ? std::nan("") : 1.0; };
  EXPECT_REFUSED("seed 71 is NaN", try_seeds(cpu{4}, wide, {0, 900}, spoiled));
}

/// A score with an order, but with no default constructor and no `numeric_limits`.
struct parity_class {
  explicit parity_class(std::uint64_t value) : is_odd(value % 2 != 0) {}
  auto operator<=>(const parity_class&) const = default;

  bool is_odd;
};

TEST(try_seeds, needs_only_an_order_of_scores_without_options) {
  const polynomial_family<gf2<64>, 4> wide{};
  const auto score = [](const auto& h) { return parity_class(h(0)); };
  // These seeds are constant polynomials, and every odd one has the best score.
  for (const executor& where : {executor(cpu{1}), executor(cpu{3}), executor(reference{})}) {
    const auto best = try_seeds(where, wide, {10, 5000}, score);
    EXPECT_TRUE(best.score.is_odd);
    EXPECT_EQ(best.seed, 11U);
  }
  EXPECT_EQ(try_seeds(cpu{3}, wide, {~std::uint64_t{0} - 1, 2}, score).seed, ~std::uint64_t{0});
  EXPECT_REFUSED("empty", try_seeds(cpu{}, wide, {10, 0}, score));
  EXPECT_REFUSED("try_seeds.cuh", try_seeds(cuda{}, wide, {10, 5}, score));
}

TEST(try_tables, never_writes_a_table_that_the_scorer_keeps) {
  std::vector<seed_table> kept;
  const std::vector<float> zeros(1U << 12);
  try_tables(cpu{}, bytes_family, sampled{0, 20'000}, {0, 3}, [&](const seed_table& table) {
    return number_view(zeros.data(), kept.emplace_back(table).seeds.count);
  });
  ASSERT_GT(kept.size(), 2U);
  for (const seed_table& table : kept)
    EXPECT_EQ(table_row(table.values.get(), 3, table.bits)[2],
              generator::from_number(table.seeds.first, bytes_family)(2));
}

TEST(try_tables, gives_every_table_but_the_last_a_whole_batch) {
  words heights;
  const std::vector<float> zeros(3000);
  const table_scorer score = [&](const seed_table& table) {
    return number_view(zeros.data(), heights.emplace_back(table.seeds.count));
  };
  for (const std::uint64_t batch : {7U, 3000U}) {
    heights.clear();
    try_tables(cpu{3}, bytes_family, sampled{5, 20 * batch + 2}, {0, 3}, score, {.batch = batch});
    words expected(20, batch);
    expected.push_back(2);
    EXPECT_EQ(heights, expected);
  }
}

TEST(try_tables, keeps_a_container_that_the_scorer_returns) {
  const auto seed_numbers = [](const seed_table& table) {
    std::vector<double> scores(table.seeds.count);
    std::iota(scores.begin(), scores.end(), static_cast<double>(table.seeds.first));
    return scores;
  };
  const auto found =
      try_tables(cpu{}, bytes_family, sampled{1, 99}, {0, 3}, seed_numbers, {.batch = 10});
  EXPECT_EQ(found.mean, 50);
  EXPECT_EQ(found.best[0].score, 99);
}

TEST(stored_files, of_sweeps_that_minimize_still_open) {
  const scratch_folder folder;
  try_options options = minimizing(with_bins(3));
  options.name = "bumps";
  const score_result whole = try_bumps(options);
  const score_result parts[] = {load_scored_shard<double>(fixture("version-3/lowest-0.json")),
                                load_scored_shard<double>(fixture("version-3/lowest-1.json"))};
  EXPECT_EQ(merge(parts).record, whole.record);
  options.checkpoint = folder.write("state", contents(fixture("version-3/lowest.checkpoint")));
  options.on_progress = [](const progress& now) { return now.done > 500; };
  EXPECT_EQ(try_bumps(options).record, whole.record);

  // Earlier releases read up to version 2, and must take a file only if it maximizes.
  constexpr std::size_t version_byte = 8;
  EXPECT_EQ(whole.record[version_byte], 3);
  EXPECT_EQ(try_bumps({}).record[version_byte], 2);
  EXPECT_TRUE(holds(shard_text(whole), R"("format":3)"));
  EXPECT_TRUE(holds(shard_text(try_bumps({})), R"("format":2)"));
}

TEST(stored_files, of_sweeps_of_scores_still_open) {
  const scratch_folder folder;
  try_options options = with_bins(3);
  options.name = "bumps";
  const score_result whole = try_bumps(options);
  const score_result parts[] = {load_scored_shard<double>(fixture("version-2/scores-0.json")),
                                load_scored_shard<double>(fixture("version-2/scores-1.json"))};
  EXPECT_EQ(merge(parts).record, whole.record);
  options.checkpoint = folder.write("state", contents(fixture("version-2/scores.checkpoint")));
  std::uint64_t resumed = 0;
  options.on_progress = [&](const progress& now) {
    return resumed = resumed != 0 ? resumed : now.done + 1, true;
  };
  EXPECT_EQ(try_bumps(options).record, whole.record);
  EXPECT_GT(resumed, 500U);

  dice random(1);
  const parity_sum objective = random_objective(random, 400, 200, 9);
  const std::string stored =
      folder.write("parities", contents(fixture("version-2/parities.checkpoint")));
  EXPECT_EQ(sweep(cpu{}, objective, {.k = 6, .top = 3, .histogram = true, .checkpoint = stored})
                .histogram,
            sweep(cpu{}, objective, {.k = 6, .histogram = true}).histogram);
}

}  // namespace
}  // namespace kwise::test
