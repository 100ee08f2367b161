// A program written against release 1bca143, which uses the public names that it added. It must
// compile and pass with every later release, so it is never edited. Its argument is tests/data.
#undef NDEBUG
#include <atomic>
#include <cassert>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <kwise/block.hpp>
#include <kwise/devices.hpp>
#include <kwise/family/mixed_polynomial.hpp>
#include <kwise/io.hpp>
#include <kwise/kwise.hpp>
#include <kwise/noise.hpp>
#include <kwise/reading.hpp>
#include <kwise/stop.hpp>

namespace {

using words = std::vector<std::uint64_t>;
using halfwords = std::vector<std::uint16_t>;
using floats = std::vector<float>;
using reals = std::vector<double>;
using strings = std::vector<std::string>;
using mixed = kwise::mixed_polynomial<4>;
using four_wise = kwise::polynomial<kwise::gf2<64>, 4>;
using byte_cubics = kwise::polynomial_family<kwise::gf2<8>, 4>;
using path = std::filesystem::path;

template <class Failure = kwise::input_error, class Call>
bool refuses(Call call) {
  try {
    call();
  } catch (const Failure&) {
    return true;
  }
  return false;
}

bool holds(const kwise::estimate& found, double value) {
  return found.value == value && found.lower <= value && value <= found.upper;
}

template <class Generator>
void use_strides(const Generator& h) {
  kwise::prepared<Generator> p;
  p = kwise::prepared(h);
  for (const std::uint64_t stride : words{1, 3, 256}) {
    std::uint64_t next = 5;
    p.for_each(5, 70, stride, [&](std::uint64_t position, std::uint64_t value) {
      assert(position == next && value == h(position));
      next += stride;
    });
    assert(next == 5 + 70 * stride);
  }
  assert(p(9) == h(9) && kwise::cursor(p, 9).next() == h(9));
}

void use_families() {
  const mixed h = mixed::from_number(1);
  assert(h(0) == 0x873399A5ADB1BC9AU && h.at(std::uint64_t{1} << 40) == 1644330997514650238U);
  const kwise::mixed_polynomial_family<4>& of = h.family();
  static_assert(kwise::mixed_polynomial_family<4>::seed_capacity >= 4);
  assert(of.name() == "poly-mixed" && of.independence() == 4 && of.seed_size() == 4 &&
         of.max_word(3) == ~0UL && of.max_value() == ~0UL && of.last_position() == ~0UL);
  assert(of.at_run_time()(h.seed(), 1) == h(1) &&
         of.linear()(h.seed(), 1) == four_wise::from_number(1)(1));
  const auto six = kwise::generator::from_number(1, kwise::family("poly-mixed", {.k = 6}));
  assert(six(2) == 11508996822079139008U &&
         kwise::mixed_polynomial_family<>(6)(six.seed().data(), 2) == six(2) &&
         kwise::mixed_polynomial_family<>::from({.k = 6}).seed_size() == 6);
  use_strides(h);
  use_strides(kwise::polynomial<kwise::zq<2147483647>, 3>::from_number(1));

  words seed{1, 0, 0, 0};
  const kwise::prepared follows(kwise::seeded_view(of.linear(), seed.data()));
  assert(follows(6) == 1);
  seed[1] = 1;
  assert(follows(6) == 7);

  static_assert(kwise::part<1>(2, 1) == 1 && kwise::part<8>(0x1234, 1) == 0x12);
  assert(kwise::part<16>(h, 0, 1) == 0xADB1 && kwise::part<32>(h(0), 1) == 0x873399A5 &&
         kwise::part<8>(kwise::prepared(h), 0, 7) == 0x87);
  const auto same = kwise::generator::from_words(words{0, 1}, {"poly", {.bits = 8, .k = 2}});
  assert(kwise::part<1>(same, 4, 2) == 1 && kwise::part<8>(same, 5.0, 0) == 5 &&
         refuses([&] { kwise::part<8>(same, 5, 1); }));
  assert(kwise::uniform_float(same, 128.0) == 0.5F && kwise::uniform_double(same, 64.0F) == 0.25 &&
         refuses([&] { kwise::uniform_double(same, 0.5); }));
  assert(kwise::binary_field(8).times_power_of_x(0x40, 2) == 0x1B &&
         kwise::gf2<64>::times_power_of_x(3, 63) == 0x800000000000001BU);
  assert(kwise::are_constant(byte_cubics(), {0, 256}) &&
         !kwise::are_constant(byte_cubics(), kwise::range{0, 257}));
}

void use_bulk_calls(const kwise::executor& where) {
  const mixed h = mixed::from_number(1);
  words values(4);
  kwise::fill(where, h, 0, values);
  assert(values[3] == 0xF189959FEF61A192U);
  kwise::table(where, byte_cubics(), kwise::sampled{.first = 1, .count = 2}, {4, 2}, values);
  assert(values == (words{39, 137, 115, 235}));
  const std::uint64_t point = kwise::random_string_point();
  kwise::hash(where, h, strings{"ann", "bob", "cy", "dee"}, values, point);
  assert(values[1] == h(kwise::string_key(point, "bob")));

  // Both are the matrix with the rows (1, 2), (3, 4), (5, 6) and (7, 8).
  const std::vector<int> row_offsets{0, 2, 4, 6, 8}, columns{0, 1, 0, 1, 0, 1, 0, 1};
  const words column_offsets{0, 4, 8}, rows{0, 1, 2, 3, 0, 1, 2, 3};
  const reals by_rows{1, 2, 3, 4, 5, 6, 7, 8};
  const floats by_columns{1, 3, 5, 7, 2, 4, 6, 8};
  reals wide(4);
  floats narrow(4);
  kwise::project_sparse(where, four_wise::from_number(5), {4, 2, row_offsets, columns, by_rows},
                        {wide, 2, 2}, 10);
  const kwise::sparse_matrix_view tall{.rows = 4,
                                       .columns = 2,
                                       .offsets = column_offsets,
                                       .indices = rows,
                                       .values = by_columns,
                                       .order = kwise::storage_order::column_major};
  kwise::project_sparse(where, four_wise::from_number(5), tall, {narrow, 2, 2}, 10);
  assert(wide == (reals{-1, 0, 7, 8}) && narrow == (floats{-1, 0, 7, 8}));
  kwise::project_sparse(where, four_wise::from_number(5), tall, {narrow, 2, 2});
}

void use_noise(const kwise::executor& where) {
  using format = kwise::real_format;
  const mixed h = mixed::from_number(1);
  reals wide(3, 1);
  floats narrow(3, 1);
  halfwords halves(3, 0x3C00), upper(3, 0x3F80);
  kwise::add_signs(where, h, 62, 0.5, wide);
  kwise::add_signs(where, kwise::prepared(h), 62, 0.5, {narrow.data(), 3, format::float32});
  kwise::add_signs(where, h, 62, 0.5, {halves, format::half});
  kwise::add_signs(where, h, 62, 0.5, {upper, format::bfloat16});
  assert(wide == (reals{1.5, 0.5, 0.5}) && narrow == (floats{1.5, 0.5, 0.5}) &&
         halves == (halfwords{0x3E00, 0x3800, 0x3800}) &&
         upper == (halfwords{0x3FC0, 0x3F00, 0x3F00}));
  const kwise::mutable_reals view(wide);
  assert(view.data == wide.data() && view.size == 3 && view.format == format::float64);
#ifdef __FLT16_MAX__
  __extension__ using half = _Float16;
  std::vector<half> native(3);
  kwise::add_signs(where, h, 62, 0.5, native);
  assert(static_cast<float>(native[1]) == -0.5F);
#endif

  const floats midway(3, 1 + 0x1p-8F);
  kwise::round_stochastic(where, h, 2, midway, upper);
  assert(upper == (halfwords{0x3F81, 0x3F81, 0x3F80}));
  const kwise::bfloat16_view room(upper.data(), 1);
  kwise::round_stochastic(where, h, 4, {midway.data(), 1}, room);
  assert(room.data == upper.data() && room.size == 1 && upper[0] == 0x3F80);
  assert(
      refuses([&] { kwise::add_signs(where, kwise::matrix<8, 8>::from_number(1), 0, 1, wide); }));
}

void use_sketches(const path& work) {
  kwise::count_sketch one = kwise::count_sketch::from_number(1, {64, 3});
  const kwise::count_sketch empty = one;
  one.add(7, 6);
  assert(holds(one.entry(7.0), 6) && holds((-one).entry(7.0F, 0.9), -6) &&
         holds((one / 4).entry(7), 1.5) && refuses([&] { one.entry(7.5); }));
  assert(one.with_counters(one.integer_counters()).to_bytes() == one.to_bytes());
  const kwise::count_sketch rounded =
      empty.with_counters(one.counters(), 0.25, kwise::key_type::integer);
  assert(rounded.rounding_error() == 0.25 && holds(rounded.entry(7), 6) &&
         std::isinf(one.with_counters(one.counters()).entry(7).upper));
  assert(!(one /= 2).has_integer_counters() && one.entry(7).value == 3);
  assert(!one.has_random_seed() && kwise::count_sketch::from_entropy({64, 3}).has_random_seed());

  kwise::sketch a = kwise::sketch::from_entropy();
  kwise::sketch b = a.empty_copy();
  a.add(kwise::cpu{}, words{1, 2, 3});
  b.add(kwise::cpu{}, words{2, 3, 4});
  assert(holds(kwise::count_common(a, b), 2) && holds(kwise::count_common(a, b, 0.9), 2));
  assert(a.has_random_seed() && !kwise::sketch().has_random_seed() &&
         kwise::sketch_size_for(0.01) == 111765);

  std::ofstream(work / "keys") << "a\nb\nc\n";
  kwise::sketch lines;
  const kwise::key_file_counts read =
      kwise::add_files(kwise::cpu{}, {&lines, 1}, strings{work / "keys"},
                       {.on_progress = [](const kwise::progress&) { return false; }});
  assert(lines.count().value == static_cast<double>(read.items));
}

class alone : public kwise::process_group {
  unsigned rank() const override { return 0; }
  unsigned size() const override { return 1; }
  words all_gather(std::span<const std::uint64_t> own) override { return {own.begin(), own.end()}; }
};

constexpr kwise::sampled seeds{0, 3000};
constexpr kwise::range positions{0, 4};

int ends(const kwise::table_row& row) { return static_cast<int>(row[0] + row[row.size() - 1]); }

kwise::try_options listing(kwise::shard part = {}) {
  return {.top = 2, .bins = {100, 400, 3}, .shard = part, .name = "ends"};
}

template <class Score>
void is_whole_sweep(const kwise::try_result<Score>& found) {
  const kwise::try_totals& totals = found;
  assert(found.best.size() == 2 && found.best[0].score == 503 && found.best[0].seed == 2778 &&
         found.best[1].score == 501 && found.best[1].seed == 451);
  assert(totals.tried == 3000 && totals.mean == 765371.0 / 3000 && totals.below == 228 &&
         totals.histogram == (words{659, 1097, 733}) && totals.above == 283);
  assert(!totals.reached && totals.complete && totals.whole_scores && totals.shard.count == 1 &&
         !totals.record.empty());
}

void use_scores(const kwise::executor& where) {
  const byte_cubics of{};
  const auto of_row = [](const kwise::table_row& row) { return ends(row); };
  const auto of_generator = [](const auto& h) { return static_cast<int>(h(0) + h(3)); };
  is_whole_sweep<int>(kwise::try_seeds(where, of, seeds, positions, of_row, listing()));
  is_whole_sweep<int>(kwise::try_seeds(where, of, seeds, of_generator, listing()));
  const kwise::best_seed<int> best = kwise::try_seeds(where, of, seeds, of_generator);
  assert(best.score == 503 && best.seed == 2778 &&
         kwise::try_seeds(where, of, {0, 3000, true}, positions, of_row).best[0].seed == 2778);
  const auto early =
      kwise::try_seeds(where, kwise::family(of), seeds, of_generator, {.stop_at = 490});
  assert(early.reached && early.tried == 179 && early.best.size() == 1 &&
         early.best[0].score == 498 && early.best[0].seed == 178);

  const kwise::table_scorer of_table = [](const kwise::seed_table& table) {
    assert(table.seeds.is_sampled && table.seeds.first + table.seeds.count <= 3000 &&
           table.bits == 8 && table.pitch == 4);
    const auto* const rows = static_cast<const char*>(table.values.get());
    auto* const scores = static_cast<std::int64_t*>(table.scores);
    for (std::uint64_t i = 0; i < table.seeds.count; ++i)
      scores[i] = ends(kwise::table_row(rows + i * table.pitch, 4, table.bits));
    return kwise::number_view(scores, table.seeds.count);
  };
  is_whole_sweep<long double>(kwise::try_tables(where, of, seeds, positions, of_table, listing()));
  assert(kwise::try_tables(where, of, seeds, positions, of_table).best.size() == 1);

  const kwise::seed_range all = kwise::range{0, 8};
  const auto half = [](const kwise::table_row& row) { return 0.5 * static_cast<double>(row[0]); };
  const kwise::try_result<double> exact =
      kwise::try_seeds(where, kwise::inner_product_family<3>(), all, {0, 1}, half);
  assert(!all.is_sampled && exact.mean == 0.25 && exact.best[0].seed == 1 && !exact.whole_scores);
  assert(refuses([&] {
           kwise::try_seeds(where, of, {0, 256}, positions, of_row);
         }) &&
         refuses([&] { kwise::try_seeds(where, of, seeds, [](const auto&) { return NAN; }); }));
}

void use_stored_scores(const path& stored, const path& work) {
  std::atomic<int> scored = 0;
  const auto run = [&](const kwise::try_options& options) {
    const auto counted = [&](const kwise::table_row& row) {
      ++scored;
      return ends(row);
    };
    return kwise::try_seeds(kwise::cpu{}, byte_cubics(), seeds, positions, counted, options);
  };
  std::filesystem::copy_file(stored / "sampled.checkpoint", work / "scores");
  alone group;
  is_whole_sweep(run({.top = 2,
                      .stop_at = std::nullopt,
                      .bins = kwise::score_bins{.low = 100, .high = 400, .count = 3},
                      .shard = {},
                      .checkpoint = work / "scores",
                      .checkpoint_seconds = 1,
                      .name = "ends",
                      .on_progress = [](const kwise::progress& now) { return now.total == 3000; },
                      .group = &group}));
  assert(scored < 3000);

  const kwise::try_result<int> second = run(listing({1, 2}));
  kwise::save_shard(work / "saved", second);
  std::ofstream(work / "printed") << kwise::shard_text(second);
  const kwise::try_result<int> parts[] = {
      kwise::load_scored_shard<int>(stored / "sampled-0-of-2.json"),
      kwise::load_scored_shard<int>(work / "saved")};
  is_whole_sweep(kwise::merge(parts));
  const kwise::any_shard printed = kwise::load_any_shard(work / "printed");
  is_whole_sweep(
      kwise::merge(std::vector{std::get<1>(kwise::load_any_shard(stored / "sampled-0-of-2.json")),
                               std::get<kwise::try_result<long double>>(printed)}));
  const auto ended = kwise::load_scored_shard<double>(stored / "reached.json");
  assert(ended.reached && ended.tried == 179 && std::isinf(ended.best[0].score));
}

void use_stored_cuts(const path& data, const path& work) {
  const path stored = data / "version-2";
  const kwise::graph input = kwise::graph::read(data / "version-1" / "graph.txt");
  std::filesystem::copy_file(stored / "cut.checkpoint", work / "cut");
  kwise::sweep_options options{.k = 10, .top = 2, .histogram = true, .checkpoint = work / "cut"};
  const kwise::sweep_result resumed = kwise::maxcut::sweep(kwise::cpu{}, input, options).search;
  assert(resumed.value == 49 && resumed.seed == 825365 && resumed.unit_exponent == 0 &&
         resumed.whole_weights);

  options.checkpoint.clear();
  options.shard = {1, 2};
  std::ofstream(work / "reported") << kwise::shard_text(
      kwise::maxcut::sweep(kwise::cpu{}, input, options).search, R"({"mine": 12345})");
  const auto [second, report] = kwise::load_shard_and_report(work / "reported");
  const kwise::sweep_result whole = kwise::merge(
      std::vector{std::get<0>(kwise::load_any_shard(stored / "cut-0-of-2.json")).first, second});
  assert(report.find("12345") != std::string::npos && whole.best == resumed.best &&
         whole.histogram == resumed.histogram);

  const kwise::sweep_result of_formula = kwise::load_shard(stored / "saved-0-of-2.json");
  assert(std::ldexp(static_cast<double>(of_formula.value), of_formula.unit_exponent) == 5);
}

void use_solvers() {
  namespace maxcut = kwise::maxcut;
  namespace qubo = kwise::qubo;
  const kwise::graph chain = kwise::graph::parse("a b 2\nb c 3\n");
  const std::vector<std::uint8_t> sides{0, 1, 0};
  int calls = 0;
  const maxcut::solution found =
      maxcut::solve(kwise::cpu{}, chain,
                    maxcut::solve_options{.method = maxcut::method::polish,
                                          .sweep = {.k = 3},
                                          .polish = {.effort = 2},
                                          .bound = true,
                                          .before_polish = [&] { ++calls; },
                                          .start = sides});
  const maxcut::polished& polished = found;
  assert(polished.cut == 5 && found.start.cut == 5 && found.start.search.k == 3 &&
         found.bound->value == 5 && found.reached && found.effort == 2 && calls == 1);
  assert(found.search_seconds >= 0 && found.bound_seconds >= 0 && found.polish_seconds >= 0);
  for (const maxcut::method method :
       {maxcut::method::sweep, maxcut::method::descent, maxcut::method::greedy}) {
    const maxcut::solution plain = maxcut::solve(kwise::cpu{}, chain, {.method = method});
    assert(plain.cut >= 3 && plain.guarantee == 2.5 && plain.effort == 0 && !plain.bound &&
           !plain.reached);
  }
  assert(maxcut::solve(kwise::cpu{1}, chain).cut == 5);

  const qubo::cut_form form(qubo::problem::parse("0 0 -1\n1 1 -2\n0 1 4\n", {.format = "coo"}));
  const std::vector<std::int8_t> best{0, 1};
  const std::vector<std::uint8_t> start = form.sides_of(best);
  const qubo::solution least =
      qubo::solve(kwise::cpu{}, form, {.polish = {.effort = 1}, .bound = true, .start = start});
  const qubo::result& answer = least;
  assert(form.answer(start).value == -2 && answer.value == -2 && answer.assignment == best &&
         least.start_value <= -0.5 && least.bound->value <= -2 && least.as_cut.complete);
}

void use_text(const path& work) {
  namespace io = kwise::io;
  bool was_escaped = false;
  assert(io::escaped("a\tb\n\x01") == "a\\tb\\n\\x01" &&
         io::in_quotes("ann").find("ann") != std::string::npos);
  assert(io::label_text("@ann", &was_escaped) == "@ann" && !was_escaped);
  assert(io::label_text("@f(1)", &was_escaped) == "\\x40f(1)" && was_escaped &&
         io::label_text("bob") == "bob");
  assert(io::parse_wide("0x10000000000000000") == kwise::uint128{1} << 64 && !io::parse_wide("x") &&
         io::parse_whole("1e6") == 1000000U && io::parse_whole("3.0") == 3U &&
         !io::parse_whole("3.5"));

  io::output_file written(work / "lines");
  written.write("one\r\n");
  written.write("two");
  assert(!std::filesystem::exists(work / "lines"));
  written.commit();
  io::input_file lines(work / "lines");
  assert(lines.next_line() == "one" && lines.next_line() == "two" &&
         refuses([&] { lines.fail("cause"); }) && !lines.next_line());

  const strings names{"weight", "source", "target", "cost"};
  const kwise::edge_columns guessed = kwise::choose_edge_columns(names);
  assert(guessed.from == 1 && guessed.to == 2 && guessed.weight == 0U && !guessed.notes.empty());
  const kwise::edge_columns named =
      kwise::choose_edge_columns(names, {.ends = {"cost", "2"}, .weight = "none"});
  assert(named.from == 3 && named.to == 1 && !named.weight);
  const auto as_keyword = [](std::string_view name, std::string_view value) {
    return std::string(name) + "=" + std::string(value);
  };
  assert(kwise::spell_options("give --header yes", as_keyword) == "give header=yes");
}

/// A call may end before it asks its scope, so this one is repeated until it has asked.
void use_stops(const path& data) {
  static_assert(std::is_base_of_v<kwise::error, kwise::stopped>);
  const auto read = [&] { kwise::graph::read(data / "version-1" / "graph.txt"); };
  {
    const kwise::stop_scope outer([] { return false; });
    assert(refuses<kwise::stopped>([&] {
      for (int i = 0; i < 100000; ++i) read();
    }));
    const kwise::stop_scope inner([] { return true; });
    read();
  }
  read();
}

/// The calls that need a GPU are in the CUDA program.
void use_devices() {
  const kwise::machine_share share = kwise::share_machine(kwise::cpu{3}, 1, 2);
  assert(std::get<kwise::cpu>(share.where).threads == 3 && share.note.empty() &&
         kwise::device_holding(&share) == -1);
}

}  // namespace

int main(int count, char** arguments) {
  assert(count == 2);
  const path data = arguments[1];
  std::string work = std::filesystem::temp_directory_path() / "kwise-XXXXXX";
  assert(mkdtemp(work.data()) != nullptr);
  use_families();
  for (const kwise::executor& where :
       {kwise::executor(kwise::automatic{}), {kwise::cpu{.threads = 2}}, {kwise::reference{}}}) {
    use_bulk_calls(where);
    use_noise(where);
    use_scores(where);
  }
  use_sketches(work);
  use_stored_scores(data / "version-2", work);
  use_stored_cuts(data, work);
  use_solvers();
  use_text(work);
  use_stops(data);
  use_devices();
  std::filesystem::remove_all(work);
}
