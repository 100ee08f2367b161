// A program written against release 54f2730, which uses the public names that it added. It must
// compile and pass with every later release, so it is never edited. Its argument is
// tests/data/version-1.
#undef NDEBUG
#include <cassert>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <kwise/kwise.hpp>

namespace {

using words = std::vector<std::uint64_t>;
using integers = std::vector<std::int64_t>;
using reals = std::vector<double>;
using strings = std::vector<std::string>;
using four_wise = kwise::polynomial<kwise::gf2<64>, 4>;
using path = std::filesystem::path;

template <class Call>
bool refuses(Call call) {
  try {
    call();
  } catch (const kwise::input_error&) {
    return true;
  }
  return false;
}

bool holds(const kwise::estimate& found, double value) {
  return found.value == value && found.lower <= value && value <= found.upper;
}

template <class Generator>
void use_prepared(const Generator& h) {
  const kwise::prepared p(h);
  static_assert(std::is_trivially_copyable_v<kwise::prepared<Generator>>);
  const typename kwise::prepared<Generator>::family_type& of = p.family();
  assert(p(7) == h(7) && p.generator()(7) == h(7) && of(p.seed(), 7) == h(7));
  std::uint64_t next = 3;
  p.for_each(3, 600, [&](std::uint64_t position, std::uint64_t value) {
    assert(position == next && value == h(position));
    ++next;
  });
  assert(next == 603 && kwise::cursor(p, 9).next() == h(9));
}

void use_families() {
  const auto shifted = kwise::multiply_shift<3, 4>::from_words({14, 11});
  const kwise::multiply_shift_family<> narrow = shifted.family().at_run_time();
  assert(shifted(3) == 6 && shifted(8) == 7 && narrow(shifted.seed(), 5) == 2);
  assert(narrow.name() == "multiply-shift" && narrow.independence() == 2 &&
         narrow.seed_size() == 2 && narrow.max_word(1) == 63 && narrow.max_value() == 7 &&
         narrow.last_position() == 15);
  static_assert(kwise::multiply_shift_family<3, 4>::seed_capacity >= 2);
  const auto wide = kwise::seeded<kwise::multiply_shift_family<>>::from_words(
      {15314525063688934722U, 360400, 2099944934121238159, 75779}, {20, 64});
  assert(wide(14711914952505810229U) == 84141 &&
         kwise::multiply_shift_family<>::from({.bits = 20, .dim = 64}).seed_size() == 4);
  const auto erased =
      kwise::generator::from_number(1, kwise::family("multiply-shift", {.bits = 32, .dim = 32}));
  assert(erased(5) == 675079808 && erased(5.0) == erased(5) && refuses([&] { erased(5.5); }));

  use_prepared(four_wise::from_number(1));
  use_prepared(kwise::polynomial<kwise::zq<2147483647>, 3>::from_number(1));
  use_prepared(kwise::multiply_shift<32, 32>::from_number(1));
  kwise::cursor<kwise::generator> walker(erased, 5);
  assert(walker.next() == erased(5) && walker.position() == 6 &&
         walker.generator()(1) == erased(1));
  const kwise::iterator start(erased);
  assert(start[5] == erased(5) && *(5 + start) == erased(5));

  const auto identity = kwise::polynomial<kwise::gf2<8>, 2>::from_words({0, 1});
  const auto same = kwise::generator::from_words(words{0, 1}, identity.family());
  assert(kwise::uniform_float(identity, 128) == 0.5F &&
         kwise::uniform_double(identity, 64) == 0.25);
  assert(kwise::uniform_float(same, 128) == 0.5F && kwise::uniform_double(same, 64) == 0.25);
  const kwise::binary_field bytes(8, 0x11B);
  assert(bytes.times_x(0x80) == 0x1B && kwise::gf2<8>::times_x(3) == 6 && bytes.is_sparse() &&
         (1U << bytes.tap(0) | 1U << bytes.tap(1) | 1U << bytes.tap(2)) == 0x1A);
}

void use_views() {
  const std::vector<std::int16_t> small{-1, 2};
  const kwise::key_view keys(small.data(), 2);
  assert(keys.is_signed && keys.bits == 16 && kwise::key_view().size == 0 &&
         kwise::key_view(small.data(), 2, 16, true).is_signed &&
         kwise::key_view(kwise::array_view<std::int16_t>(small)).size == 2);
  using type = kwise::number_view::type;
  const kwise::number_view numbers(small.data(), 2);
  assert(numbers.data == small.data() && numbers.size == 2 && numbers.bits == 16 &&
         numbers.kind == type::signed_integer && kwise::number_view().size == 0);
  reals room(2);
  assert(kwise::number_view(words{1}).kind == type::unsigned_integer &&
         kwise::number_view(kwise::array_view<double>(room)).kind == type::real);
  float one = 0;
  const kwise::real_view doubles(room.data(), 2);
  assert(doubles.data == room.data() && doubles.size == 2 && doubles.bits == 64 &&
         kwise::real_view(&one, 1).bits == 32);
}

/// An array as Thrust's vectors are, which does not convert to a span.
struct two_seeds {
  const std::uint64_t* data() const { return all; }
  std::size_t size() const { return 4; }
  std::uint64_t all[4] = {1, 0, 0, 1};
};

void use_bulk_calls(const kwise::executor& where) {
  const auto identity = kwise::polynomial<kwise::gf2<8>, 2>::from_words({0, 1});
  std::vector<float> floats(2);
  reals doubles(2);
  kwise::fill(where, kwise::prepared(identity), 128, floats);
  kwise::fill(where, kwise::seeded_view(identity.family(), identity.seed()), 64, doubles);
  assert(floats[0] == 0.5F && doubles == (reals{0.25, 65.0 / 256}));
  words values(2);
  kwise::table(where, identity.family(), two_seeds(), {4, 1}, values);
  assert(values == (words{1, 4}));

  const auto h = four_wise::from_number(1);
  kwise::hash(where, h, std::vector<std::int8_t>{-1, 2}, values);
  assert(values == (words{h(~std::uint64_t{0}), h(2)}));
  assert(kwise::string_point(0) == 16490336266968443936U);
  kwise::hash(where, h, strings{"ann", "bob"}, values);
  assert(values[1] == h(kwise::string_key(kwise::string_point(0), "bob")));
  kwise::hash(where, h, std::vector{"\1", ""}, values, 2);
  assert(values == (words{h(3), h(0)}));
  kwise::hash(where, h, kwise::string_array(std::string("\1"), std::vector{0, 0, 1}), values, 2);
  assert(values == (words{h(0), h(3)}));
}

void use_projections(const kwise::executor& where) {
  const auto h = four_wise::from_number(5);
  const reals tall{1, 2, 3, 4, 5, 6, 7, 8};
  reals sketched(4);
  const kwise::const_matrix_view by_rows(tall, 4, 2, kwise::storage_order::row_major);
  const kwise::matrix_view by_columns(sketched, 2, 2, kwise::storage_order::column_major);
  kwise::project(where, h, by_rows, by_columns, 10);
  assert(sketched == (reals{-1, 7, 0, 8}));
  const kwise::basic_matrix_view<void> view = by_columns;
  assert(view.data == sketched.data() && view.rows == 2 && view.columns == 2 && view.bits == 64 &&
         view.order == kwise::storage_order::column_major);
  const std::vector<float> two{1, 2};
  std::vector<float> back(4);
  kwise::project_transpose(where, h, two, back, 10);
  assert(back == (std::vector<float>{1, 1, -1, 2}));
}

void use_count_sketches(const kwise::executor& where, const path& stored, const path& work) {
  const kwise::count_sketch_shape shape{.width = 5, .rows = 2};
  const reals counters{10, 0, 1, -4, 0, -5, 5, -2, -7, -4};
  kwise::count_sketch ten = kwise::count_sketch::from_number(1, shape);
  ten.add(0);
  ten.add(1, 2);
  ten.add(2.0, 3);
  ten.add(where, std::vector{3, 4}, integers{4, 5});
  ten.add_dense(where, std::vector{6, 7, 8, 9, 10}, 5);
  assert(ten.counters() == counters && ten.has_integer_counters() &&
         ten.integer_counters()[3] == -4 && ten.rounding_error() == 0);
  assert(ten.shape() == shape && ten.keys() == kwise::key_type::integer && ten.seed().size() == 9);
  assert((2 * ten + ten * 2 - ten).integer_counters()[0] == 30);
  kwise::count_sketch other = kwise::count_sketch::from_bytes(ten.to_bytes());
  ((other += ten) *= 1.5) -= ten;
  assert(!other.has_integer_counters() && other.counters()[0] == 20 &&
         ten.empty_copy().counters() == reals(10));
  ten.save(work / "ten");
  assert(kwise::count_sketch::load(work / "ten").counters() == counters);
  assert(kwise::count_sketch::load(stored / "integer.countsketch").to_bytes() == ten.to_bytes());
  assert(kwise::count_sketch::load(stored / "real.countsketch").counters() ==
         (ten * 0.1).counters());

  kwise::count_sketch spiky = kwise::count_sketch::from_number(1, {512, 3});
  spiky.add(where, words{70, 3}, reals{5, -9});
  const std::vector<kwise::heavy_entry> heavy = spiky.heaviest(where, {0, 100}, 2, 0.9);
  assert(heavy[0].key == 3 && holds(heavy[0].weight, -9) && heavy[1].key == 70);
  assert(holds(spiky.entry(70, 0.9), 5) && holds(spiky.squared_norm(0.9), 106) &&
         holds(spiky.dot(spiky * 2, 0.9), 212) &&
         spiky.entry_error(0.9, 2) >= spiky.entry_error(0.9));
  reals found(2);
  spiky.entries(where, words{3, 4}, found);
  assert(found == (reals{-9, 0}));
  spiky.dense_entries(where, found, 69);
  assert(found == (reals{0, 5}));

  kwise::count_sketch named = kwise::count_sketch::from_number(1);
  const std::string bytes = "ab";
  const words offsets{0, 1, 2};
  named.add("a");
  named.add("b", 0.5);
  named.add(where, strings{"a", "a"});
  named.add(where, kwise::string_array(bytes, offsets), std::vector{1.0F, 2.0F});
  named.entries(where, strings{"b", "c"}, found);
  assert(found == (reals{2.5, 0}) && holds(named.entry("a"), 4));
  named.entries(where, kwise::string_array(bytes, offsets), found);
  assert(found == (reals{4, 2.5}) && named.shape() == (kwise::count_sketch_shape{4096, 1}));
  assert(kwise::count_sketch::from_entropy(kwise::count_sketch_shape_for(0.1, 0.9)).shape().width >
         1);
}

void use_sketches(const path& work) {
  const kwise::sketch_options options{.size = 16, .k = 8};
  std::vector sketches{kwise::sketch(options), kwise::sketch::from_number(1, options)};
  kwise::add_to_all(kwise::cpu{}, sketches, strings{"a", "b", "a"});
  assert(holds(kwise::median_count(sketches), 2) &&
         kwise::median_count(sketches, 0.9, 3).value == 2);
  sketches[0].add(kwise::cpu{}, std::vector<std::string_view>{"b", "c"});
  assert(sketches[0].count().value == 3 && sketches[0].seed().size() == 9);
  kwise::sketch numbers;
  numbers.add(-1.0);
  numbers.add(kwise::cpu{}, std::vector<std::int16_t>{-1, 2});
  assert(numbers.count().value == 2 && refuses([&] { numbers.add(0.5); }));

  std::ofstream(work / "table") << "x;y\n1;\"a\"\n2;a\n3;\n";
  kwise::sketch cells;
  const kwise::key_file_counts counts =
      kwise::add_files(kwise::cpu{}, {&cells, 1}, strings{work / "table"},
                       {.column = "y", .delimiter = ';', .quotes = false, .skip_empty = true});
  assert(counts.items == 2 && counts.backend == "cpu" && cells.count().value == 2);
}

void use_sweeps(const path& stored, const path& work) {
  kwise::parity_sum objective(4);
  objective.add(3.0, {0, 1});
  objective.add(-2.0, std::vector<std::uint32_t>{1, 2, 3});
  objective.add_constant(1.0);
  const kwise::sweep_result best = kwise::sweep(kwise::cpu{}, objective, {.k = 4});
  assert(best.value == 4 && best.backend == "cpu" && refuses([&] { objective.add(0.5, {0}); }));

  kwise::formula clauses = kwise::formula::parse("p cnf 2 1\n1 2 0\n");
  clauses.add({-1}, 2.0);
  clauses.add(std::vector{2}, 3.0);
  assert(clauses.total_weight() == 6 && clauses.notes().empty());

  const kwise::sweep_options second{.k = 10, .top = 2, .histogram = true, .shard = {1, 2}};
  kwise::save_shard(
      work / "shard",
      kwise::maxcut::sweep(kwise::cpu{}, kwise::graph::read(stored / "graph.txt"), second).search);
  const kwise::sweep_result whole = kwise::merge(std::vector{
      kwise::load_shard(stored / "shard-0-of-2.json"), kwise::load_shard(work / "shard")});
  assert(whole.value == 49 && whole.seed == 825365);
}

void use_graphs() {
  const std::vector from{0, 1};
  const std::vector<std::uint8_t> to{1, 0};
  const std::vector weights{1.5F, 1.5F};
  for (const auto& [listing, total] : {std::pair(kwise::pair_listing::detect, 1.5),
                                       {kwise::pair_listing::mirrored, 1.5},
                                       {kwise::pair_listing::separate, 3}}) {
    assert(kwise::graph::from_edges(2, from, to, weights, listing).total_weight() == total);
    assert(kwise::graph::from_csr(integers{0, 1, 2}, to, weights, listing).total_weight() == total);
  }
  assert(!kwise::graph::from_edges(2, from, to, weights).has_integer_weights());
  const kwise::graph triangle = kwise::graph::parse(
      "w|p|q\n1|a|b\n2|b|c\n3|c|a\n",
      {.header = true, .delimiter = '|', .quotes = true, .ends = {"p", "3"}, .weight = "w"});
  assert(triangle.total_weight() == 6 && triangle.label(0) == "a" &&
         triangle.has_integer_weights());
  assert(kwise::graph::parse("0 2\n2 0\n", {.format = "matrix"}).total_weight() == 2);
  const kwise::maxcut::proven_bound limit = kwise::maxcut::upper_bound(triangle);
  assert(limit.value >= 5 && limit.value <= 6 && (limit.value < 6 || !limit.note.empty()));
  assert(kwise::maxcut::polish(kwise::cpu{}, triangle, {.effort = 1}).backend == "cpu");
}

void use_qubos(const path& work) {
  namespace qubo = kwise::qubo;
  using values = std::vector<std::int8_t>;
  const qubo::problem pair = qubo::problem::from_terms(
      2, std::vector{0, 1, 0}, std::vector{0, 1, 1}, std::vector{-1, -2, 4}, qubo::domain::binary);
  assert(pair.variables() == 2 && pair.terms() == 3 && pair.values() == qubo::domain::binary &&
         pair.value(values{1, 1}) == 1 && pair.label(1) == "1");
  const qubo::result found = qubo::solve(kwise::cpu{}, pair, {.effort = 2}, qubo::goal::minimize);
  assert(found.guarantee == -0.5 && found.value <= found.guarantee &&
         found.value == pair.value(found.assignment) && found.effort == 2 && found.complete &&
         found.backend == "cpu");
  const qubo::cut_form form(pair, qubo::goal::maximize);
  const qubo::result most =
      form.answer(kwise::maxcut::sweep(kwise::cpu{}, form.graph(), {.k = 3}).sides);
  assert(form.graph().vertices() == 3 && most.value == 1 && most.assignment == (values{1, 1}) &&
         form.bound().value >= 1);

  const qubo::problem spins = qubo::problem::parse(
      "1;2\n0;0\n",
      qubo::read_options{.format = "matrix", .values = qubo::domain::spin, .delimiter = ';'});
  assert(spins.value(values{-1, 1}) == -3 && spins.format() == "matrix");
  std::ofstream(work / "problem") << "p qubo 0 2 1 1\n0 0 -1\n0 1 4\n";
  const qubo::problem read = qubo::problem::read(work / "problem");
  assert(read.format() == "qbsolv" && read.notes().empty() && read.value(values{1, 1}) == 3);
  assert(qubo::problem::parse("2 1\n1 2 4\n", {.format = "biqmac"}).value(values{1, 1}) == 8 &&
         qubo::problem::parse("0 1 4\n", {.format = "coo"}).value(values{1, 1}) == 4);
}

void use_checks(const path& work) {
  const char* const text = "a;b\n\"1\";0\n0;1\n1;1\n";
  std::ofstream(work / "matrix") << text;
  const kwise::table_options dialect{.header = true, .delimiter = ';', .quotes = true};
  const kwise::word_matrix rows = kwise::word_matrix::read(work / "matrix", dialect);
  assert(rows.entries == (words{1, 0, 0, 1, 1, 1}) && rows.notes.empty() &&
         kwise::word_matrix::parse(text, dialect).entries == rows.entries);
  const kwise::integer_matrix read = kwise::integer_matrix::read(work / "matrix", dialect);
  assert(read.rows() == 3 && read.notes().empty() &&
         kwise::integer_matrix::parse(text, dialect).columns() == 2);
  assert(!kwise::verify_matrix(rows, kwise::binary_field(1)).is_too_large &&
         kwise::plan(1000, 4, 2).independent_bits == 1000);

  const kwise::selftest_report report =
      kwise::selftest(kwise::cpu{1}, kwise::selftest_options{.quick = true});
  [[maybe_unused]] const bool has_instruction = report.has_carryless_instruction;
  assert(report.passed && report.backend == "cpu" && !report.checks.empty() &&
         !report.rates.empty());
  for (const kwise::selftest_check& check : report.checks)
    assert(!check.name.empty() && check.passed && check.failure.empty());
  for (const kwise::selftest_rate& rate : report.rates)
    assert(!rate.name.empty() && rate.per_second > 0 && !rate.unit.empty());
}

}  // namespace

int main(int count, char** arguments) {
  assert(count == 2 && kwise::fallback_reason().empty());
  const kwise::system_info system = kwise::describe_system();
  assert((system.cuda_version != 0) == system.built_with_cuda && system.driver_version >= 0);
  std::string work = std::filesystem::temp_directory_path() / "kwise-XXXXXX";
  assert(mkdtemp(work.data()) != nullptr);
  use_families();
  use_views();
  for (const kwise::executor& where :
       {kwise::executor(kwise::automatic{}), {kwise::cpu{.threads = 2}}, {kwise::reference{}}}) {
    use_bulk_calls(where);
    use_projections(where);
    use_count_sketches(where, arguments[1], work);
  }
  use_sketches(work);
  use_sweeps(arguments[1], work);
  use_graphs();
  use_qubos(work);
  use_checks(work);
  std::filesystem::remove_all(work);
}
