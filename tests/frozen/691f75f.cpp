// A program written against release 691f75f, which uses all of its public names. It must compile
// and pass with every later release, so it is never edited. Its argument is tests/data/version-1.
#undef NDEBUG
#include <cassert>
#include <cmath>
#include <filesystem>
#include <kwise/kwise.hpp>

namespace {

using words = std::vector<std::uint64_t>;
using vertices = std::vector<std::uint32_t>;
using four_wise = kwise::polynomial<kwise::gf2<64>, 4>;

template <class Generator>
void use_typed(const Generator& h) {
  const kwise::generator erased =
      kwise::generator::from_words(words(h.seed(), h.seed() + h.family().seed_size()), h.family());
  assert(h(2) == erased(2) && h.at(2) == h(2));
  assert(kwise::seeded_view(h.family(), h.seed())(2) == h(2));
  kwise::cursor walker(h, 2);
  assert(walker.next() == h(2) && walker.position() == 3 && walker.generator()(1) == h(1));
  const kwise::iterator start(h);
  assert(start[2] == h(2) && *(start + 1) == h(1) && (start + 3) - start == 3);
}

void use_families() {
  use_typed(four_wise::from_entropy());
  use_typed(kwise::inner_product<8>::from_words({5}));
  use_typed(kwise::affine_bit<8>::from_number(1));
  use_typed(kwise::bch<kwise::gf2<8>, 4>::from_number(1));
  use_typed(kwise::subset_sum<8>::from_number(1, kwise::subset_sum_family<8>(10)));
  use_typed(kwise::matrix<8, 8>::from_number(1));
  use_typed(kwise::toeplitz<8, 8>::from_number(1));
  use_typed(kwise::affine<kwise::zq<101>, 2>::from_number(1));
  use_typed(kwise::polynomial_symbols<kwise::gf2<8>, 2>::from_number(1, {kwise::gf2<8>(), 2}));
  use_typed(kwise::bch_symbols<kwise::gf2<8>, 3>::from_number(1));
  assert(four_wise::from_number(1234567)(0) == 6457827717110365317U);
  kwise::engine bits(four_wise::from_words({1, 1, 0, 0}), 6);
  assert(bits() == 7 && bits.min() == 0 && bits.max() == ~0UL);

  const kwise::family of(
      "poly",
      kwise::parameters{.bits = 8, .order = {}, .dim = {}, .degree = {}, .k = 2, .modulus = 0x11B});
  assert(of.name() == "poly" && of.independence() == 2 && of.seed_size() == 2 &&
         of.max_word(0) == 255);
  assert(of.seed_bits() == 16 && of.seed_count() == 65536 && of.max_value() == 255 &&
         of.last_position() == 255);
  assert(of(of.seed_numbered(0x0203).data(), 2) == 7 && kwise::family::names().size() >= 10);
  assert(of.get_if<kwise::polynomial_family<>>() != nullptr &&
         of.visit([](const auto& typed) { return typed.independence(); }) == 2);
  assert(kwise::generator::from_entropy(of).seed().size() == 2 && kwise::max_k == 1U << 20 &&
         kwise::dynamic != 0);

  const kwise::field nine = kwise::field::of_order(9);
  assert(nine.order() == 9 && nine.degree() == 2 && nine.characteristic() == 3 &&
         nine.modulus() == 10U);
  assert(nine.multiply(5, nine.inverse(5)) == 1 && nine.add(5, nine.negate(5)) == 0 &&
         nine.subtract(5, 5) == 0 && nine.power(5, 8) == 1);
  assert(kwise::binary_field(8).multiply(0x53, 0xCA) == 1 &&
         kwise::prime_field(7).multiply(3, 5) == 1);
  assert(kwise::field(kwise::extension_field(3, 2)).max_element() == 8 &&
         nine.binary() == nullptr && nine.prime() == nullptr);
  assert(kwise::to_float<8>(128) == 0.5F && kwise::to_double<8>(64) == 0.25 &&
         kwise::to_sign(1) == -1);
  assert(kwise::to_bernoulli<8>(0, 0.5) && kwise::to_range<8>(128, 10) == 5);
}

void use_bulk_calls(const kwise::executor& where) {
  const auto h = kwise::polynomial<kwise::gf2<8>, 2>::from_words({0, 1});
  const kwise::buffer<std::uint64_t> values(where, 6);
  kwise::fill(where, h, 250, values);
  kwise::hash(where, h, kwise::key_view(values.data(), 6, 64),
              kwise::value_view(values.data(), 6, 64));
  kwise::synchronize(where);
  assert(values[5] == 255 && values.first(2).size() == 2 && values.end() - values.begin() == 6);
  const kwise::buffer<std::uint64_t> rejected(where, 1);
  rejected[0] = 0;
  values[0] = 256;
  kwise::hash(where, h, values, values, rejected.data());
  kwise::table(where, h.family(), words{1, 0, 0, 1}, {4, 3}, values);
  kwise::synchronize(where);
  assert(rejected[0] == 1 && words(values.begin(), values.end()) == (words{1, 1, 1, 4, 5, 6}));
  kwise::table(where, kwise::inner_product_family<3>(), kwise::range{.first = 1, .count = 1},
               {0, 7}, kwise::packed(values, 7));
  kwise::synchronize(where);
  assert((values[0] & 0xFF) == 0x55);
  try {
    kwise::fill(where, h, 251, values);
    assert(false);
  } catch (const kwise::input_error& failure) {
    assert(static_cast<const kwise::error&>(failure).what()[0] != 0);
  }
}

class alone : public kwise::process_group {
  unsigned rank() const override { return 0; }
  unsigned size() const override { return 1; }
  words all_gather(std::span<const std::uint64_t> own) override { return {own.begin(), own.end()}; }
};

void use_sweeps() {
  kwise::parity_sum objective(4);
  objective.add(3, {0, 1});
  objective.add(-2, vertices{1, 2, 3});
  objective.add_constant(1);
  alone group;
  kwise::sweep_options options{
      .k = 4,
      .top = 2,
      .histogram = true,
      .shard = {.index = 0, .count = 2},
      .checkpoint = "",
      .checkpoint_seconds = 1,
      .force = false,
      .on_progress = [](const kwise::progress& now) { return now.done <= now.total; },
      .group = &group};
  std::vector parts{kwise::sweep(kwise::cpu{}, objective, options)};
  options.shard.index = 1;
  parts.push_back(kwise::sweep(kwise::reference{}, objective, options));
  const kwise::sweep_result best = kwise::merge(parts);
  assert(best.value == 4 && best.mean == 1.5 && objective(best.assignment) == 4 &&
         objective.variables() == 4);
  assert(best.best[0] == (kwise::scored_seed{4, best.seed}) &&
         best.histogram[0] == (kwise::histogram_bin{-1, -1, 16}));
  assert(best.k == 4 && best.seed_bits == 6 && best.top == 2 && best.complete &&
         best.fingerprint != 0 && best.shard.count == 1);
  assert(best.seed_words == kwise::sweep_family(4, 4).seed_numbered(best.seed) &&
         kwise::descend(kwise::cpu{}, objective, 4).value >= 2);
  const kwise::best_seed<std::uint64_t> tried =
      kwise::try_seeds(kwise::cpu{}, kwise::affine_bit_family<2>(), {0, 8},
                       [](const auto& h) { return h(0) + h(1); });
  assert(tried.score == 2 && tried.seed == 4 && kwise::max_variables == 2147483647);

  kwise::formula clauses = kwise::formula::parse("p cnf 2 1\n1 2 0\n");
  clauses.add({-1}, 2);
  const kwise::maxsat::result model = kwise::maxsat::sweep(kwise::cpu{}, clauses);
  assert(model.satisfied == 3 && model.guarantee == 1.75 &&
         clauses.satisfied(model.assignment) == 3 && model.search.value == 3 * model.scale);
  assert(clauses.variables() == 2 && clauses.clauses() == 2 && clauses.clause(1)[0] == -1 &&
         clauses.weight(1) == 2 && clauses.total_weight() == 3);
  assert(kwise::maxsat::descend(kwise::cpu{}, clauses, 3).satisfied >= 2 &&
         model.seed == model.search.seed);
}

void use_graphs(const std::filesystem::path& stored) {
  const vertices from{0, 1};
  const vertices to{1, 2};
  const std::vector<std::int64_t> weights{2, 3};
  const kwise::graph path = kwise::graph::from_edges(3, from, to, weights);
  assert(kwise::graph::from_edges(3, {from.data(), 2}, {to.data(), 2}, {weights.data(), 2})
             .total_weight() == 5);
  assert(kwise::graph::from_edges(3, kwise::array_view<std::uint32_t>(from), to,
                                  kwise::array_view<double>())
             .edges() == 2);
  assert(kwise::graph::from_edges(3, {}, {}).edges() == 0);
  assert(kwise::graph::from_csr(words{0, 1, 2, 2}, to, std::vector{0.5, 0.25}).total_weight() ==
         0.75);
  assert(path.vertices() == 3 && path.ends(1) == std::pair(1U, 2U) && path.weight(1) == 3 &&
         path.label(2) == "2" && path.unit() == 1);
  const kwise::graph_report report =
      kwise::graph::parse("a,b\nb,a\nc,c\n", {.format = "csv", .header = false}).report();
  assert(report.format == "csv" && report.self_loops == 1 && report.merged_entries == 1 &&
         !report.weights_added && report.notes.empty());

  const kwise::maxcut::result swept = kwise::maxcut::sweep(kwise::automatic{}, path);
  assert(swept.cut == 5 && swept.guarantee == 2.5 && path.cut(swept.sides) == 5 &&
         swept.seed == swept.search.seed);
  assert(kwise::maxcut::greedy(path).cut == 5 &&
         kwise::maxcut::descend(kwise::cpu{}, path, 4).cut == 5);
  const kwise::maxcut::polished polished = kwise::maxcut::polish(
      kwise::cpu{}, path, swept.sides, {.effort = 2, .seconds = 0, .seed = 1, .on_progress = {}});
  assert(polished.cut == 5 && polished.guarantee == 2.5 && polished.effort == 2 &&
         polished.complete && polished.sides.size() == 3);
  assert(
      kwise::maxcut::polish(kwise::cpu{}, kwise::graph::read(stored / "graph.txt"), {.effort = 1})
          .cut >= 15);
}

void use_sketches(const std::filesystem::path& stored) {
  const kwise::sketch_options options{.kind = kwise::sketch_kind::bottom, .size = 16, .k = 4};
  std::vector sketches{kwise::sketch(options), kwise::sketch::from_number(1, options),
                       kwise::sketch::from_entropy(options)};
  kwise::add_to_all(kwise::cpu{}, sketches, words{1, 2, 2});
  kwise::sketch a = sketches[0];
  a.add(3);
  a.add(kwise::cpu{}, vertices{4});
  const kwise::estimate found = a.count(0.9).at_most(10);
  assert(found.value == 4 && found.lower == 4 && found.upper == 4 && found.is_exact &&
         found.typical_error == 0);
  assert(a.options().size == 16 && a.keys() == kwise::key_type::integer && a.seed().size() == 5 &&
         a.hashes().size() == 4);
  assert(kwise::unite(a, sketches[0]).count().value == 4 &&
         kwise::intersect(a, sketches[0]).count().value == 2);
  assert(kwise::subtract(a, sketches[0]).count().value == 2 &&
         kwise::jaccard(a, sketches[0]).value == 0.5);
  assert(kwise::sketch::from_bytes(a.to_bytes()).hashes() == a.hashes());

  kwise::sketch lines = a.empty_copy();
  for (int line = 1; line <= 1000; ++line) lines.add(std::to_string(line));
  lines.add(kwise::cpu{}, kwise::string_array(std::string("12"), vertices{0, 1, 2}));
  lines.add(kwise::cpu{}, {std::string("12"), words{0, 2}});
  assert(kwise::sketch::load(stored / "bottom.sketch").to_bytes() == lines.to_bytes());
  assert(kwise::sketch::load(stored / "minimum.sketch").options().kind ==
         kwise::sketch_kind::minimum);
  lines.save("/dev/null");
  kwise::sketch rows;
  const kwise::key_file_counts counts = kwise::add_files(
      kwise::cpu{}, {&rows, 1}, std::vector<std::string>{stored / "graph.txt"},
      kwise::key_file_options{
          .format = "lines", .column = "", .header = {}, .exact = true, .on_progress = {}});
  assert(counts.items == 31 && counts.exact == 31U && counts.notes.empty());
  assert(kwise::sketch_size_for(0.05) == 4649 && kwise::sketch_size_for(0.1, 0.9, 2) == 2136 &&
         kwise::string_key(2, "\1") == 3);
  const kwise::minimum_share row = kwise::minimum_distribution(kwise::prime_field(5), words{1})[0];
  assert(row.seeds == 5 && row.estimate == 5 && row.chebyshev <= row.cumulative &&
         row.cumulative <= row.markov);
}

void use_checks() {
  const kwise::family_plan best = kwise::plan(1000, 4, 2);
  assert(best.family == "bch" && best.parameters.bits == 10U && best.seed_bits == 20 &&
         best.lower_bound_bits >= kwise::rao_bound_bits(1000, 4));
  const kwise::verdict found =
      kwise::verify(kwise::family("bch", {.bits = 4, .k = 4}), {.claim = 4, .budget = 1U << 20});
  assert(found.independence == 4 && found.witness.size() == 5 && found.complete &&
         found.proves(4) && found.method == "dual-distance");
  const kwise::word_matrix rows = kwise::word_matrix::parse("1 0\n0 1\n1 1\n");
  assert(rows.rows == 3 && rows.columns == 2 && rows.entries.size() == 6 &&
         rows.transposed()(0, 2) == 1);
  assert(kwise::verify_matrix(rows, kwise::binary_field(1)).independence == 2 &&
         kwise::verify_table(rows, 2, {.claim = 1}).distance > 0);
  assert(kwise::chebyshev_bound(1, 2) == 0.25 && kwise::moment_bound(1, 9, 4) < 0.01 &&
         kwise::least_k(1, 9, 0.5) == 2);
  assert(kwise::and_error(3) == 0.125 && kwise::and_error(1, std::vector{0.5, 0.5}) <= 1);
  const auto two = kwise::integer_matrix::dense(1, 1, {2});
  const kwise::freivalds_result product = kwise::freivalds(
      two, kwise::integer_matrix::sparse(1, 1, {{0, 0, 3}}), kwise::integer_matrix::parse("6"),
      {.vector = kwise::test_vector::residues, .order = 101, .rounds = 2, .choices = {}});
  assert(product.equal && product.error_bound < 1e-3 && product.rounds == 2 &&
         product.random_bits > 0 && two.rows() == two.columns());
}

}  // namespace

int main(int count, char** arguments) {
  assert(count == 2 && std::string(KWISE_VERSION).starts_with(std::to_string(KWISE_VERSION_MAJOR)));
  const kwise::system_info system = kwise::describe_system();
  assert(!system.vector_target.empty() && system.threads != 0 &&
         (!system.devices.empty() || !system.no_device_reason.empty()));
  for (const kwise::device_info& device : system.devices)
    assert(system.built_with_cuda && !device.name.empty() && device.compute_capability > 0 &&
           device.memory_bytes > 0);
  assert(kwise::name(kwise::cuda{.stream = nullptr, .device = -1}) == "cuda");
  static_assert(std::is_base_of_v<kwise::error, kwise::environment_error>);
  use_families();
  for (const kwise::executor& where : {kwise::resolve(kwise::automatic{.threads = 1}),
                                       {kwise::cpu{.threads = 2}},
                                       {kwise::reference{}}})
    use_bulk_calls(where);
  use_sweeps();
  use_graphs(arguments[1]);
  use_sketches(arguments[1]);
  use_checks();
}
