// Long runs must not hang, go deaf to a stop, or resume from what is not theirs.
#include <condition_variable>
#include <filesystem>
#include <future>

#include "host/maxcut/watch.hpp"
#include "host/sweep/state.hpp"
#include "kernels/runtime/threads.hpp"
#include "tests/support/scores.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

/// A test that would hang gives up after this long.
constexpr std::chrono::seconds longest_test_wait{20};

/// Two threads meet here in place of two processes.
class meeting_place {
public:
  words all_gather(unsigned rank, std::span<const std::uint64_t> own) {
    std::unique_lock lock(guard_);
    sent_[rank].emplace_back(own.begin(), own.end());
    arrived_.notify_all();
    const std::size_t turn = sent_[rank].size() - 1;
    if (!arrived_.wait_for(lock, longest_test_wait, [&] { return sent_[1 - rank].size() > turn; }))
      throw std::logic_error("the other rank never came");
    words all = sent_[0][turn];
    all.insert(all.end(), sent_[1][turn].begin(), sent_[1][turn].end());
    return all;
  }

private:
  std::mutex guard_;
  std::condition_variable arrived_;
  std::vector<words> sent_[2];
};

class thread_rank final : public process_group {
public:
  thread_rank(meeting_place& place, unsigned rank) : place_(place), rank_(rank) {}

  unsigned rank() const override { return rank_; }
  unsigned size() const override { return 2; }
  words all_gather(std::span<const std::uint64_t> own) override {
    return place_.all_gather(rank_, own);
  }

private:
  meeting_place& place_;
  unsigned rank_;
};

/// Runs `work` as both ranks, and returns the message of what each threw, or an empty one.
std::array<std::string, 2> on_two_ranks(const std::function<void(process_group&)>& work) {
  meeting_place place;
  const auto run_as = [&](unsigned rank) -> std::string {
    thread_rank group(place, rank);
    try {
      work(group);
    } catch (const std::exception& failure) {
      return failure.what();
    }
    return "";
  };
  auto second = std::async(std::launch::async, run_as, 1);
  return {run_as(0), second.get()};
}

const polynomial_family<gf2<16>, 2> words_family{};
/// The value of each of these seeds at position 0 is its index here.
const seed_range second_row{1U << 16, 2000};
constexpr bumps short_bumps{0, 3};

TEST(groups, fail_together_when_one_rank_fails_in_its_set_up) {
  const graph input = random_graph(1, 20, 50);
  const parity_sum objective(9);
  formula clauses(3);
  clauses.add({1, -2, 3});
  // Each call gets a k that is refused on rank 1 alone.
  const std::function<void(unsigned k, process_group*)> calls[] = {
      [&](unsigned k, process_group* group) { sweep(cpu{1}, objective, {.k = k, .group = group}); },
      [&](unsigned k, process_group* group) {
        maxcut::sweep(cpu{1}, input, {.k = k, .group = group});
      },
      [&](unsigned k, process_group* group) {
        maxsat::sweep(cpu{1}, clauses, {.k = k, .group = group});
      },
      [&](unsigned k, process_group* group) {
        maxcut::solve(cpu{1}, input, {.sweep = {.k = k, .group = group}, .polish = {.effort = 1}});
      },
      [&](unsigned k, process_group* group) {
        try_seeds(cpu{1}, words_family, second_row, short_bumps, {.top = k, .group = group});
      },
      [&](unsigned k, process_group* group) {
        if (k == 2) return static_cast<void>(sweep(cpu{1}, objective, {.group = group}));
        abandon_sweep(*group, std::make_exception_ptr(input_error("5000 is no file")));
        throw input_error("5000 is no file");
      }};
  for (const auto& call : calls) {
    SCOPED_TRACE(&call - calls);
    const auto [first, second] =
        on_two_ranks([&](process_group& group) { call(group.rank() == 1 ? 5000 : 2, &group); });
    EXPECT_TRUE(holds(second, "5000"));
    EXPECT_EQ(first, "process 1 failed: " + second);
  }
}

TEST(groups, can_sweep_again_after_a_failure) {
  const graph input = random_graph(1, 20, 50);
  const auto failures = on_two_ranks([&](process_group& group) {
    EXPECT_THROW(maxcut::solve(cpu{1}, input, {.sweep = {.k = group.rank(), .group = &group}}),
                 input_error);
    EXPECT_EQ(maxcut::sweep(cpu{1}, input, {.group = &group}).cut,
              maxcut::sweep(cpu{1}, input).cut);
  });
  EXPECT_EQ(failures[0] + failures[1], "");
}

/// While this object lives, the time of a sweep is what its scorer says that it has spent.
class scorer_clock {
public:
  scorer_clock() : real_(std::exchange(detail::sweep_clock, [] { return 1e-3 * milliseconds; })) {}
  scorer_clock(const scorer_clock&) = delete;
  scorer_clock& operator=(const scorer_clock&) = delete;
  ~scorer_clock() { detail::sweep_clock = real_; }

  static inline std::atomic<unsigned> milliseconds = 0;

private:
  double (*real_)();
};

TEST(rounds, stay_short_when_seeds_become_slow) {
  const scorer_clock clock;
  constexpr std::uint64_t quick_seeds = 40'000;
  const seed_range seeds{0, 70'000};
  const auto scores = plain_scores(words_family, seeds, short_bumps);
  const auto slowing = [](const auto& h) {
    if (h.seed()[0] + (h.seed()[1] << 16) >= quick_seeds) ++scorer_clock::milliseconds;
    return short_bumps(h);
  };
  const auto expect_short_rounds = [&](unsigned threads, process_group* group) {
    try_options options = with_bins(3);
    options.batch = 50;
    options.group = group;
    unsigned last = scorer_clock::milliseconds;
    unsigned longest_silence = 0;
    options.on_progress = [&](const progress&) {
      const unsigned now = scorer_clock::milliseconds;
      longest_silence = std::max(longest_silence, now - std::exchange(last, now));
      return true;
    };
    const auto found = try_seeds(cpu{threads}, words_family, seeds, slowing, options);
    EXPECT_EQ(difference(found, scores, 0, options), "");
    // A round may pass its second by one batch on each thread, and each rank has its own second.
    EXPECT_LE(longest_silence, 2500U);
  };
  expect_short_rounds(1, nullptr);
  expect_short_rounds(3, nullptr);
  const auto failures = on_two_ranks([&](process_group& group) { expect_short_rounds(1, &group); });
  EXPECT_EQ(failures[0] + failures[1], "");
}

TEST(threads, keep_the_calling_thread_polling_while_it_waits) {
  std::promise<void> other_has_started;
  std::promise<void> caller_has_polled;
  std::once_flag first_poll;
  bool was_released = false;
  detail::for_each_piece(
      2, 2,
      [&](std::uint64_t, unsigned worker) {
        if (worker == 0)
          return static_cast<void>(other_has_started.get_future().wait_for(longest_test_wait));
        if (was_released) return;
        other_has_started.set_value();
        was_released =
            caller_has_polled.get_future().wait_for(longest_test_wait) == std::future_status::ready;
      },
      [&] { std::call_once(first_poll, [&] { caller_has_polled.set_value(); }); });
  EXPECT_TRUE(was_released);
}

TEST(polish, shows_its_deadline_to_every_thread) {
  const progress_callback no_callback;
  detail::search_watch watch(no_callback);
  const auto another_thread_must_stop = [&] {
    return std::async(std::launch::async, [&] { return watch.must_stop(); }).get();
  };
  EXPECT_FALSE(another_thread_must_stop());
  watch.deadline = -1;
  EXPECT_TRUE(another_thread_must_stop());
}

TEST(checkpoints, of_another_scorer_are_refused_and_kept) {
  const scratch_folder folder;
  const try_options options{.top = 3, .checkpoint = folder.path("state")};
  const auto resumed = [&](const auto& change) {
    const auto score = [&](const table_row& row) {
      return change(static_cast<int>(row[0] % 1000));
    };
    return try_seeds(cpu{1}, words_family, second_row, {0, 1}, score, options).best[0].score;
  };
  EXPECT_EQ(resumed([](int value) { return value; }), 999);
  const std::string stored = contents(options.checkpoint);
  EXPECT_REFUSED("the score 999 for seed 66535, and this scorer gives 1000",
                 resumed([](int value) { return value + 1; }));
  EXPECT_REFUSED("another objective", resumed([](int value) { return value == 998 ? 0 : value; }));
  EXPECT_REFUSED("another objective", resumed([](int value) { return 1.002 * value; }));
  EXPECT_REFUSED("gives nan", resumed([](int) { return std::nan(""); }));
  EXPECT_EQ(contents(options.checkpoint), stored);

  // Rounding is no reason to lose the work, and nor is a scorer with noise of its own.
  EXPECT_EQ(resumed([](int value) { return 1.0001 * value; }), 999);
  int calls = 0;
  EXPECT_EQ(resumed([&](int value) { return value + 1 + ++calls / 5; }), 999);
}

TEST(checkpoints, of_another_scorer_are_refused_despite_huge_penalties) {
  const scratch_folder folder;
  const auto cheapest = [&](double least_cost) {
    const auto cost = [&](const table_row& row) { return row[0] % 2 == 0 ? 1e18 : least_cost; };
    return try_seeds(cpu{1}, words_family, second_row, {0, 1}, cost,
                     {.checkpoint = folder.path("state"), .minimize = true});
  };
  EXPECT_EQ(cheapest(55).best[0].score, 55);
  EXPECT_REFUSED("another objective", cheapest(60));
}

TEST(checkpoints, are_checked_in_whole_batches) {
  const scratch_folder folder;
  const try_options options{.top = 2, .checkpoint = folder.path("state"), .batch = 300};
  words sizes;
  const auto first_value = [&](const seed_table& table) {
    sizes.push_back(table.seeds.count);
    return number_view(static_cast<const std::uint16_t*>(table.values.get()), table.seeds.count);
  };
  const seed_range seeds{second_row.first + 7, 601};
  const auto first = try_tables(cpu{1}, words_family, seeds, {0, 1}, first_value, options);
  EXPECT_EQ(std::exchange(sizes, {}), (words{300, 300, 1}));
  EXPECT_EQ(try_tables(cpu{1}, words_family, seeds, {0, 1}, first_value, options).record,
            first.record);
  EXPECT_EQ(std::exchange(sizes, {}), (words{1, 300}));
  try_tables(cpu{1}, words_family, seeds, {0, 1}, first_value,
             {.top = 2, .checkpoint = options.checkpoint});
  EXPECT_EQ(sizes, (words{2, 2}));
}

TEST(checkpoints, serve_one_sweep_at_a_time) {
  const scratch_folder folder;
  const graph input = random_graph(1, 20, 50);
  const sweep_options plain{.checkpoint = folder.path("state")};
  std::filesystem::create_symlink("state", folder.path("link"));
  sweep_options first = plain;
  int refusals = 0;
  first.on_progress = [&](const progress&) {
    for (const char* name : {"state", "link"}) {
      EXPECT_REFUSED("in use by another sweep",
                     maxcut::sweep(cpu{1}, input, {.checkpoint = folder.path(name)}));
      ++refusals;
    }
    return true;
  };
  const long double cut = maxcut::sweep(cpu{1}, input, first).cut;
  EXPECT_GT(refusals, 0);
  EXPECT_EQ(maxcut::sweep(cpu{1}, input, plain).cut, cut);
  EXPECT_EQ(std::ranges::distance(std::filesystem::directory_iterator(folder.path(""))), 2);
}

TEST(shards, without_a_name_are_merged_with_a_note) {
  for (const std::string name : {"", "bumps"}) {
    std::vector<try_result<double>> parts;
    for (const std::uint64_t index : {0U, 1U}) {
      parts.push_back(try_seeds(cpu{1}, words_family, second_row, short_bumps,
                                {.shard = {index, 2}, .name = name}));
    }
    EXPECT_EQ(merge(parts).notes.size(), name.empty() ? 1U : 0U);
  }
}

}  // namespace
}  // namespace kwise::test
