// What is particular to tables on a GPU: each method by name, with each kind of seed, on devices
// of several sizes, and how many steps a call takes.
#include "host/core/dispatch.hpp"
#include "tests/cuda/device_test.cuh"
#include "tests/kernels/backend.hpp"

namespace kwise::test {
namespace {

enum class seeds_from { host, device, numbers, samples };
constexpr seeds_from all_seed_kinds[] = {seeds_from::host, seeds_from::device, seeds_from::numbers,
                                         seeds_from::samples};

struct table_case {
  family of;
  range rows;
  range positions;
  unsigned bits = narrowest(of);
  bool as_reals = false;
  unsigned offset = 0;  ///< The values from an aligned address to the first of the table.
  unsigned gap = 0;     ///< The values between a row and the next.
  bool may_clear_gaps = false;
};

words sampled_words(const family& of, range numbers) {
  words seeds;
  for (std::uint64_t row = 0; row < numbers.count; ++row)
    std::ranges::copy(generator::from_number(numbers.first + row, of).seed(),
                      std::back_inserter(seeds));
  return seeds;
}

/// Makes a table by the named method, and compares it and the bytes around it with those of the
/// CPU, whose methods are tested against the reference. Fails if the method is not offered.
void check_method(std::string_view method, const table_case& given, seeds_from kind) {
  SCOPED_TRACE(testing::Message() << method << " of " << given.of.name()
                                  << " with k = " << given.of.independence() << " and values up to "
                                  << given.of.max_value() << ", " << given.rows.count << " by "
                                  << given.positions.count << " from " << given.rows.first
                                  << " and " << given.positions.first << ", seeds of kind "
                                  << int(kind));
  constexpr std::size_t margin = 256;
  const std::size_t value_bytes = std::max(given.bits / 8, 1U);
  const std::size_t start = margin + given.offset * value_bytes;
  const words seeds = sampled_words(given.of, given.rows);
  const thrust::device_vector<std::uint64_t> on_device(seeds.begin(), seeds.end());
  const std::uint64_t* const listed = kind == seeds_from::numbers ? nullptr : seeds.data();
  detail::table_job job{given.of, listed, given.rows, given.positions, nullptr, given.bits};
  job.as_reals = given.as_reals;
  job.pitch += given.gap * value_bytes;
  std::vector<char> expected(start + given.rows.count * job.pitch + margin, 'Z');
  if (given.may_clear_gaps) std::fill_n(&expected[start], given.rows.count * job.pitch, 0);
  job.values = &expected[start];
  detail::backend_for<detail::generate_backend>(cpu{1})->table(job);

  const buffer<char> room(cuda{}, expected.size());
  std::ranges::fill(room, 'Z');
  job.values = &room[start];
  job.method = method;
  job.may_clear_gaps = given.may_clear_gaps;
  job.seeds_on_device = kind == seeds_from::device;
  if (kind == seeds_from::device) job.seeds = on_device.data().get();
  if (kind == seeds_from::samples) {
    job.seeds = nullptr;
    job.numbering = detail::seed_numbering::sampled;
  }
  const auto primitives = detail::backend_for<detail::generate_backend>(cuda{});
  ASSERT_EQ(std::ranges::count(primitives->methods(job), method), 1) << "it is not offered";
  primitives->table(job);
  synchronize(cuda{});
  const auto differing = std::ranges::mismatch(room, expected).in1;
  ASSERT_TRUE(differing == room.end()) << "at byte " << differing - &room[start];
}

/// Checks a shape at random starts and alignments, with each kind of seed.
void check_randomly(std::string_view method, const family& of, std::uint64_t rows,
                    std::uint64_t columns, dice& random) {
  const auto some_of = [&](std::uint64_t count, std::uint64_t last) {
    count = std::min(count - 1, last) + 1;
    const std::uint64_t latest = last - (count - 1);
    const std::uint64_t starts[] = {0, latest, (1UL << 32) - count / 2, up_to(random, latest)};
    return range{std::min(latest, starts[random() % std::size(starts)]), count};
  };
  for (const seeds_from kind : all_seed_kinds) {
    table_case given{of, some_of(rows, detail::last_of(of.seed_count())),
                     some_of(columns, of.last_position())};
    given.offset = random() % 2 == 0 ? 0 : random() % 19;
    given.gap = random() % 4 == 0 ? random() % 9 : 0;
    // The host plans an FFT, so it must be able to read the seeds.
    if (method != "fft" || kind != seeds_from::device) check_method(method, given, kind);
  }
}

family of_order(const char* name, std::uint64_t order, std::uint64_t k) {
  return {name, {{}, order, {}, {}, k}};
}

/// Gives the simulated device another size while it lives. On a GPU it does nothing.
class device_size {
public:
  explicit device_size(int multiprocessors) {
    if (control_ != nullptr) before_ = std::exchange(control_->multiprocessors, multiprocessors);
  }
  ~device_size() {
    if (control_ != nullptr) control_->multiprocessors = before_;
  }

private:
  simulator::control* control_ = simulator::find_control();
  int before_ = 0;
};

TEST(tables, walk_every_family_of_low_degree_on_devices_of_any_size) {
  std::vector<family> families;
  std::ranges::copy_if(varied_families(), std::back_inserter(families), [](const family& of) {
    return detail::form_of(detail::unmixed(of).value_or(of)).degree <= 3;
  });
  families.push_back({"bch", bits_and_k(40, 3)});
  dice random(1);
  for (const family& of : families) {
    const int sizes[] = {1, 3, 132};
    const device_size size(sizes[random() % std::size(sizes)]);
    const std::uint64_t word_values = 64 / narrowest(of);
    // Many rows in a tile, then several segments in a row and several tiles in a row.
    check_randomly("walk", of, 1 + random() % 60, 1 + random() % (300 * word_values), random);
    check_randomly("walk", of, 1 + random() % 3, 1 + random() % (9000 * word_values), random);
    if (HasFailure()) return;
  }
}

TEST(tables, walk_reals_and_mixed_values) {
  for (const family& of : {family("poly", bits_and_k(40, 2)), family("poly", bits_and_k(13, 8)),
                           family(mixed_polynomial_family<7>())}) {
    const range positions{std::min(of.last_position() - 4999, (1UL << 32) - 999), 5000};
    for (const unsigned width : {32, 64}) {
      for (const char* method : {"walk", "evaluate"})
        check_method(method, {of, {0, 2}, positions, width, true, 1}, seeds_from::host);
    }
  }
}

TEST(tables, walk_the_longest_tiles_at_the_highest_degree) {
  const device_size size(1);
  // These rows are twice as long as a tile can be, first in positions and then in words.
  const std::uint64_t first = (1UL << 32) - 100'001;
  check_method("walk", {{"bch", bits_and_k(64, 15)}, {0, 1}, {first, 1U << 27}}, seeds_from::host);
  check_method("walk", {{"poly", bits_and_k(64, 15)}, {0, 1}, {first, 1U << 22}}, seeds_from::host);
}

TEST(tables, add_digits_in_rows_of_every_length) {
  const family families[] = {{"bch", bits_and_k(30, 7)},  {"poly", bits_and_k(13, 5)},
                             {"poly", bits_and_k(64, 2)}, {"toeplitz", {8, {}, 20}},
                             of_order("poly", 65521, 3),  of_order("poly", detail::mersenne31, 2),
                             {"subset-sum", {{}, 3, 14}}};
  dice random(2);
  for (const family& of : families) {
    // These reach each share of a thread, whole rows and parts of rows, and several tiles of rows.
    for (const std::uint64_t row_bytes : {1, 7, 21, 64, 90, 127, 300, 1024, 1700}) {
      const std::uint64_t columns = std::max<std::uint64_t>(8 * row_bytes / narrowest(of), 1);
      check_randomly("digits", of, row_bytes < 200 ? 300 : 70, columns - (columns > 8), random);
      if (HasFailure()) return;
    }
  }
}

TEST(tables, add_digits_of_numbers_that_carry_into_higher_words) {
  const std::pair<family, std::uint64_t> cases[] = {{family("bch", bits_and_k(10, 6)), 1024},
                                                    {of_order("poly", 251, 4), 251}};
  for (const auto& [of, radix] : cases) {
    const range carrying[] = {{radix * radix - 150, 300}, {5 * radix - 1, 2}, {radix + 7, 1}};
    for (const range rows : carrying)
      check_method("digits", {of, rows, {3, 99}}, seeds_from::numbers);
  }
}

TEST(tables, clear_the_gaps_between_rows_only_on_request) {
  for (const bool may_clear : {false, true}) {
    for (const std::uint64_t columns : {100, 1100})
      check_method("digits",
                   {{"matrix", {8, {}, 12}}, {5, 300}, {1, columns}, 8, false, 0, 12, may_clear},
                   seeds_from::numbers);
  }
}

TEST(tables, add_differences_at_every_k_on_devices_of_any_size) {
  std::vector<family> families = {{"multiply-shift", {7, {}, 40}},
                                  {"multiply-shift", {64, {}, 64}}};
  for (const std::uint64_t order : {std::uint64_t{251}, detail::mersenne31, detail::mersenne61}) {
    for (const std::uint64_t k : {1, 3, 6, 8}) families.push_back(of_order("poly", order, k));
  }
  dice random(3);
  for (const family& of : families) {
    const device_size size(random() % 2 == 0 ? 1 : 132);
    check_randomly("differences", of, 1 + random() % 9, 1 + random() % 2000, random);
  }
}

TEST(tables, walk_runs_of_every_k_and_width) {
  dice random(5);
  for (const std::uint64_t width : {6, 16, 32, 47, 64}) {
    for (const std::uint64_t k : {1, 3, 4})
      check_randomly("runs", {"poly", bits_and_k(width, k)}, 1 + random() % 99, 1 + random() % 99,
                     random);
  }
  for (const bool as_reals : {false, true})
    check_method("runs", {mixed_polynomial_family<4>(), {9, 40}, {30, 70}, 64, as_reals},
                 seeds_from::samples);
}

TEST(tables, transform_and_evaluate_with_each_kind_of_seed) {
  dice random(4);
  for (const std::uint64_t width : {33, 64})
    check_randomly("fft", {"poly", bits_and_k(width, 17)}, 2, 2500, random);
  for (const family& of : varied_families()) check_randomly("evaluate", of, 9, 21, random);
}

TEST(tables, report_a_seed_word_out_of_range_by_every_method) {
  SKIP_ON_HARDWARE();  // A real assertion would end the context.
  const family binary("bch", bits_and_k(9, 5));
  const family prime = of_order("poly", 251, 3);
  const family cubic("poly", bits_and_k(8, 4));
  const buffer<char> room(cuda{}, 300 * 200);
  const std::pair<const char*, family> cases[] = {{"walk", binary},       {"digits", binary},
                                                  {"digits", prime},      {"evaluate", binary},
                                                  {"differences", prime}, {"runs", cubic}};
  for (const auto& [method, of] : cases) {
    const words seeds = sampled_words(of, {0, 300});
    for (const std::size_t place : {std::size_t{0}, seeds.size() - 1}) {
      thrust::device_vector<std::uint64_t> on_device(seeds.begin(), seeds.end());
      on_device[place] = of.max_word(place % of.seed_size()) + 1;
      detail::table_job job{of, on_device.data().get(), {0, 300}, {0, 200}, room.data(), 8};
      job.seeds_on_device = true;
      job.method = method;
      detail::backend_for<detail::generate_backend>(cuda{})->table(job);
      EXPECT_THROW(synchronize(cuda{}), environment_error) << method;
      EXPECT_TRUE(holds(std::exchange(machine().fault, ""), "a seed word is out of range"));
    }
  }
}

TEST(tables, fill_in_one_step_without_scratch_memory) {
  SKIP_ON_HARDWARE();
  const buffer<std::uint64_t> values(cuda{}, 1U << 17);
  for (const family& of : {family("poly", bits_and_k(64, 7)), family("bch", bits_and_k(64, 15)),
                           of_order("poly", detail::mersenne61, 4)}) {
    const auto h = generator::from_number(1, of);
    machine().fail_allocation = 1;
    EXPECT_EQ(steps_of([&] { fill(cuda{}, h, 12'345, values); }).size(), 1U);
    EXPECT_EQ(std::exchange(machine().fail_allocation, 0), 1U);
  }
}

TEST(tables, take_at_most_two_steps_and_never_wait) {
  SKIP_ON_HARDWARE();
  const family of("bch", bits_and_k(20, 5));
  const buffer<std::uint8_t> values(cuda{}, 1U << 18);
  for (const std::uint64_t rows : {8, 4096}) {
    const range positions{77, 8 * values.size() / rows};
    const words seeds = sampled_words(of, {0, rows});
    const thrust::device_vector<std::uint64_t> on_device(seeds.begin(), seeds.end());
    const value_view bits = packed(values);
    const auto check_steps = [&](const auto& given) {
      const auto steps = steps_of([&] {
        const std::uint64_t waits = machine().host_waits;
        table(cuda{}, of, given, positions, bits);
        EXPECT_EQ(machine().host_waits, waits);
      });
      EXPECT_EQ(steps.size(), rows == 8 ? 1U : 2U);
    };
    check_steps(on_device);
    check_steps(range{999, rows});
    check_steps(sampled{999, rows});
  }
}

TEST(tables, give_each_multiprocessor_a_block) {
  SKIP_ON_HARDWARE();
  const buffer<std::uint64_t> values(cuda{}, 1U << 17);
  for (const family& of :
       {family("poly", bits_and_k(64, 4)), of_order("poly", detail::mersenne61, 4)}) {
    for (const int multiprocessors : {7, 40}) {
      const device_size size(multiprocessors);
      const auto steps = steps_of([&] { fill(cuda{}, generator::from_number(1, of), 0, values); });
      EXPECT_EQ(steps.at(0).blocks, multiprocessors);
    }
  }
}

TEST(tables, share_long_rows_evenly_among_the_multiprocessors) {
  SKIP_ON_HARDWARE();
  constexpr std::uint64_t multiprocessors = 20;
  constexpr std::uint64_t columns = 1U << 15;
  const device_size size(multiprocessors);
  for (const std::uint64_t rows : {multiprocessors / 2 + 1, multiprocessors + 1}) {
    const buffer<std::uint64_t> values(cuda{}, rows * columns);
    const auto steps = steps_of([&] {
      table(cuda{}, {"poly", bits_and_k(64, 2)}, sampled{0, rows}, {0, columns}, values);
    });
    const std::uint64_t blocks = steps.at(0).blocks;
    const std::uint64_t on_busiest = detail::divide_up(blocks, multiprocessors);
    EXPECT_GE(blocks, 0.75 * on_busiest * multiprocessors) << rows;
  }
}

}  // namespace
}  // namespace kwise::test
