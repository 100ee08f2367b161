// Each method of a table is forced. Elsewhere sizes are chosen so that every method runs.
#include <numeric>

#include "host/core/dispatch.hpp"
#include "host/selftest/selftest.hpp"
#include "kernels/selftest/backend.hpp"

namespace kwise::detail {
namespace {

void expect(bool agrees, const std::string& what) {
  if (!agrees) throw error(what + " differs from the reference");
}

std::string described(const family& of) {
  return std::string(of.name()) + " with k = " + std::to_string(of.independence()) +
         " and values up to " + std::to_string(of.max_value());
}

std::vector<family> sample_families() {
  std::vector<family> all = {
      {"poly", {.bits = 32, .k = 4}},          {"poly", {.order = mersenne61, .k = 4}},
      {"poly", {.order = mersenne31, .k = 4}}, {"multiply-shift", {.bits = 32, .dim = 32}},
      {"inner-product", {.bits = 40}},         {"bch", {.bits = 33, .k = 5}}};
  for (const std::uint64_t k : {2U, 4U, 15U, 64U}) all.push_back({"poly", {.bits = 64, .k = k}});
  all.push_back({"poly-mixed", {.k = 4}});
  all.push_back(grid_family());
  return all;
}

class checker {
public:
  checker(const executor& where, bool quick, selftest_report& report)
      : where_(where), scale_(quick ? 1 : 16), report_(report) {}

  void products() const {
    std::vector<wide> pairs(1000 * scale_);
    number_stream random(1);
    for (wide& pair : pairs) pair = {random(), random()};
    known_factors::place(pairs.data());
    pairs.back() = {low_mask(64), low_mask(64)};
    std::vector<wide> made = pairs;
    report_.has_carryless_instruction = backend_for<product_backend>(where_)->multiply_pairs(made);
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      const wide expected = software_product(pairs[i].low, pairs[i].high);
      expect(
          made[i].low == expected.low && made[i].high == expected.high,
          "product " + std::to_string(i) + (i < known_factors::products ? ", by a constant," : ""));
    }
  }

  void fills() const {
    for (const family& of : sample_families()) {
      const auto h = generator::from_number(2, of);
      for (const std::uint64_t count : {std::uint64_t{77}, 20'001 * scale_}) {
        const std::uint64_t first = std::min(of.last_position() - count, (1UL << 32) - count / 2);
        const buffer<std::uint64_t> values(where_, count);
        fill(where_, h, first, values);
        compare(h, values.first(count), [&](std::size_t i) { return first + i; });
      }
    }
  }

  void floats() const {
    const buffer<float> values(where_, 20'001 * scale_);
    for (const family& of : {family("poly", {.bits = 32, .k = 4}), family("poly-mixed", {.k = 4}),
                             family("poly-mixed", {.k = 7})}) {
      const auto h = generator::from_number(3, of);
      fill(where_, h, 5, values);
      synchronize(where_);
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (values[i] != uniform_float(h, 5 + i)) expect(false, "float " + std::to_string(i));
      }
    }
  }

  void noise() const {
    const auto h = mixed_polynomial<4>::from_number(4);
    const std::vector scales{0.2, -0.01, 3e-4, 0.07, 0.5};
    std::vector<mixed_polynomial<4>> seeds;
    while (seeds.size() < scales.size())
      seeds.push_back(mixed_polynomial<4>::from_number(seeds.size()));
    const std::size_t count = 20'001 * scale_;
    const buffer<float> floats(where_, count);
    const buffer<std::uint16_t> rounded(where_, count);
    std::vector<float> plain_floats(count);
    std::vector<std::uint16_t> plain_rounded(count);
    const auto apply = [&](const executor& on, std::span<float> x, std::span<std::uint16_t> out) {
      fill(on, h, 0, x);
      add_signs(on, h, 5, 0.3, x);
      add_signs(on, seeds, 9, scales, x);
      round_stochastic(on, h, 0, x, out);
      add_signs(on, seeds, 1, scales, {out, real_format::bfloat16}, h);
      for (const real_format format : {real_format::bfloat16, real_format::half}) {
        add_signs(on, h, 77, 0.1, {out, format});
        add_signs(on, seeds, 77, scales, {out, format});
      }
      synchronize(on);
    };
    apply(where_, floats.first(count), rounded.first(count));
    apply(reference{}, plain_floats, plain_rounded);
    expect(std::ranges::equal(floats, plain_floats), "adding signs");
    expect(std::ranges::equal(rounded, plain_rounded), "rounding");
  }

  void tables() const {
    const family narrow[] = {{"inner-product", {.bits = 14}}, {"poly", {.order = 251, .k = 9}}};
    for (const family& of : narrow) {
      for (const std::uint64_t columns : {7U, 128U}) {
        const std::uint64_t rows = 1000 * scale_;
        std::vector<std::uint64_t> seeds;
        for (std::uint64_t row = 0; row < rows; ++row)
          std::ranges::copy(of.seed_numbered(3 + row), std::back_inserter(seeds));
        const buffer<std::uint8_t> numbered(where_, rows * columns);
        const buffer<std::uint8_t> given(where_, rows * columns);
        table(where_, of, range{3, rows}, {1, columns}, numbered);
        table(where_, of, seeds, {1, columns}, given);
        for (std::uint64_t row = 0; row < rows; ++row) {
          const auto h = generator::from_words(of.seed_numbered(3 + row), of);
          for (const auto* values : {&numbered, &given})
            compare(h, std::span(&(*values)[row * columns], columns),
                    [](std::size_t i) { return 1 + i; });
        }
      }
    }
  }

  void methods() const {
    std::vector<family> all = sample_families();
    all.insert(all.end(), {{"affine-bit", {.bits = 20}},
                           {"affine", {.bits = 9, .dim = 2}},
                           {"matrix", {.bits = 16, .dim = 12}},
                           {"subset-sum", {.order = 2, .dim = 12}},
                           {"toeplitz", {.bits = 8, .dim = 20}}});
    for (const std::uint64_t k : {3U, 5U, 8U}) {
      for (const char* name : {"poly", "bch"}) all.push_back({name, {.bits = 33, .k = k}});
    }
    for (const std::uint64_t order : {std::uint64_t{251}, mersenne31, mersenne61}) {
      for (const std::uint64_t k : {2U, 3U, 6U, 8U})
        all.push_back({"poly", {.order = order, .k = k}});
    }
    for (const family& of : all) {
      // A GPU has kernels for rows of several lengths, and another way to store narrow values.
      for (const std::uint64_t columns : {3U, 8U, 11U, 150U}) each_method(of, columns, 64);
      const unsigned width = bit_width(of.max_value());
      each_method(of, 77, width == 1 ? 1 : std::max(8U, std::bit_ceil(width)));
    }
  }

  void hashes() const {
    const buffer<std::uint32_t> keys(where_, 1001 * scale_);
    const buffer<std::uint64_t> values(where_, keys.size());
    fill(cpu{1}, polynomial<gf2<30>, 4>::from_number(4), 0, keys);
    for (const family& of : sample_families()) {
      const auto h = generator::from_number(5, of);
      hash(where_, h, keys, values);
      compare(h, values.first(keys.size()), [&](std::size_t i) { return keys[i]; });
    }
  }

  void sketches() const {
    std::vector<std::uint32_t> offsets(2001 * scale_);
    std::iota(offsets.begin(), offsets.end(), 0U);
    for (std::uint32_t& offset : offsets) offset = 11 * offset + offset % 7;
    std::vector<std::uint8_t> bytes(offsets.back());
    fill(cpu{1}, bch<gf2<32>, 4>::from_number(6), 0, packed(bytes));
    for (const sketch_options& options :
         {sketch_options{.size = 100}, sketch_options{sketch_kind::minimum, 3, 2}}) {
      const auto made = [&](const executor& where, const auto& keys) {
        sketch counted(options);
        counted.add(where, keys);
        return counted.to_bytes();
      };
      expect(made(where_, offsets) == made(reference{}, offsets), "a sketch of integers");
      const string_array strings(bytes, offsets);
      expect(made(where_, strings) == made(reference{}, strings), "a sketch of strings");
    }
  }

  void sweeps() const {
    for (const std::int64_t heaviest : {0L, 1L << 40}) {
      const graph input = sample_graph(scale_ == 1 ? 100 : 500, 200, heaviest);
      const sweep_options options{.k = 5, .top = 3, .histogram = true};
      const sweep_result made = maxcut::sweep(where_, input, options).search;
      const sweep_result expected = maxcut::sweep(reference{}, input, options).search;
      expect(made.best == expected.best && made.histogram == expected.histogram, "a sweep");
      expect(
          maxcut::descend(where_, input, 8).sides == maxcut::descend(reference{}, input, 8).sides,
          "a descent");
    }
  }

  void count_sketches() const {
    const auto h = polynomial<gf2<64>, 4>::from_number(7);
    const buffer<float> values(where_, 3000 * scale_);
    fill(cpu{1}, h, 0, values);
    const buffer<float> found(where_, 300);
    const auto made = [&](const executor& where) {
      auto counted = count_sketch::from_number(8, {100, 3});
      counted.add_dense(where, values, 5);
      counted.dense_entries(where, found.first(150));
      project(where, h, {values, values.size() / 3, 3}, {std::span(found).last(150), 50, 3});
      project(where, h, values, found.first(100), {.nonzeros = 4, .accumulate = true});
      return std::pair(counted.to_bytes(), std::vector(found.begin(), found.end()));
    };
    expect(made(where_) == made(reference{}), "a CountSketch or a projection");
  }

  void polishes() const {
    for (const std::int64_t heaviest : {0, 1000}) {
      const graph input = sample_graph(60, 200, heaviest);
      expect(maxcut::polish(where_, input, {.effort = scale_}).sides ==
                 maxcut::polish(reference{}, input, {.effort = scale_}).sides,
             "a polished cut");
    }
  }

private:
  /// Makes a small table by each method that can, and compares it with the reference's.
  void each_method(const family& of, std::uint64_t columns, unsigned bits) const {
    const range rows{3, 5};
    table_job job{of, nullptr, rows, {9, columns}, nullptr, bits};
    std::vector<char> expected(rows.count * job.pitch);
    job.values = expected.data();
    backend_for<generate_backend>(reference{})->table(job);
    const buffer<char> values(where_, expected.size());
    job.values = values.data();
    const auto primitives = backend_for<generate_backend>(where_);
    for (const std::string_view method : primitives->methods(job)) {
      std::ranges::fill(values, 0);
      job.method = method;
      primitives->table(job);
      synchronize(where_);
      expect(std::ranges::equal(values, expected), std::string(method) + " of " + described(of));
    }
  }

  /// Every value against the plain call, and a few against the reference, which is slow.
  template <class Value, class Position>
  void compare(const generator& h, std::span<Value> values, const Position& position) const {
    synchronize(where_);
    for (std::size_t i = 0; i < values.size(); ++i) {
      std::uint64_t expected = h(position(i));
      if (i % (1024 + values.size() / 64) == 0)
        fill(reference{}, h, position(i), std::span(&expected, 1));
      if (values[i] != expected)
        expect(false, "position " + std::to_string(position(i)) + " of " + described(h.family()));
    }
  }

  executor where_;
  std::uint64_t scale_;
  selftest_report& report_;
};

}  // namespace

graph sample_graph(std::uint32_t vertices, std::size_t edges, std::int64_t heaviest) {
  number_stream random(7);
  std::vector<std::uint32_t> ends[2];
  std::vector<std::int64_t> weights;
  for (std::size_t edge = 0; edge < edges; ++edge) {
    for (auto& list : ends) list.push_back(static_cast<std::uint32_t>(random() % vertices));
    if (heaviest != 0)
      weights.push_back(static_cast<std::int64_t>(random() >> 1) % (2 * heaviest + 1) - heaviest);
  }
  return graph::from_edges(vertices, ends[0], ends[1], weights);
}

}  // namespace kwise::detail

kwise::selftest_report kwise::selftest(const executor& where, const selftest_options& options) {
  const executor resolved = resolve(where);
  // Waiting first refuses a stream that is being captured, which would fail every check.
  synchronize(resolved);
  const bool quick = options.quick || std::holds_alternative<reference>(resolved);
  selftest_report report;
  report.backend = name(resolved);
  using detail::checker;
  const std::pair<const char*, void (checker::*)() const> all[] = {
      {"product", &checker::products}, {"fill", &checker::fills},
      {"floats", &checker::floats},    {"table", &checker::tables},
      {"methods", &checker::methods},  {"hash", &checker::hashes},
      {"sketch", &checker::sketches},  {"countsketch", &checker::count_sketches},
      {"sweep", &checker::sweeps},     {"polish", &checker::polishes},
      {"noise", &checker::noise}};
  const checker on_backend(resolved, quick, report);
  for (const auto& [name, check] : all) {
    try {
      (on_backend.*check)();
      report.checks.push_back({name, true, ""});
    } catch (const error& failure) {
      report.checks.push_back({name, false, failure.what()});
    }
  }
  try {
    if (std::ranges::all_of(report.checks, &selftest_check::passed))
      report.rates = detail::measure_rates(resolved, quick);
  } catch (const error& failure) {
    report.checks.push_back({"rates", false, failure.what()});
  }
  report.passed = std::ranges::all_of(report.checks, &selftest_check::passed);
  return report;
}
