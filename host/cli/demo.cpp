#include "host/cli/terminal.hpp"

namespace kwise::cli {
namespace {

using demo_hash = polynomial<gf2<64>, 4>;

/// Bytes a second that `make` writes into a buffer that stays in cache.
double rate_of(const std::function<void(std::uint64_t, std::span<std::uint64_t>)>& make) {
  const buffer<std::uint64_t> values(cpu{}, 1U << 15);
  const stopwatch clock;
  std::uint64_t calls = 0;
  while (clock.seconds() < 0.2) make(calls++, values.first(values.size()));
  return 8 * static_cast<double>(calls * values.size()) / clock.seconds();
}

void fill_words(std::uint64_t call, std::span<std::uint64_t> values) {
  fill(cpu{1}, demo_hash::from_number(1), call * values.size(), values);
}

void table_bits(std::uint64_t call, std::span<std::uint64_t> values) {
  table(cpu{1}, bch_family<gf2<20>, 4>(), range{1024 * call, 1024}, {0, 2048}, packed(values));
}

}  // namespace

graph demo_graph() {
  constexpr std::uint32_t vertices = 2000;
  constexpr std::uint64_t edges = 10000;
  const auto h = demo_hash::from_number(2);
  std::vector<std::uint32_t> ends[2];
  for (std::uint64_t i = 0; i < 2 * edges; ++i)
    ends[i % 2].push_back(static_cast<std::uint32_t>(to_range<64>(detail::mix64(h(i)), vertices)));
  return graph::from_edges(vertices, ends[0], ends[1]);
}

std::pair<std::vector<std::uint64_t>, std::uint64_t> demo_keys() {
  std::vector<std::uint64_t> keys(500'000);
  std::vector<bool> seen(200'000);
  detail::number_stream stream(3);
  for (std::uint64_t& key : keys) seen[key = to_range<64>(stream(), seen.size())] = true;
  return {keys, std::count(seen.begin(), seen.end(), true)};
}

int run_demo(const common_options& common) {
  const executor where = common.where_to_stream();
  report result;
  const graph input = demo_graph();
  const maxcut::solution found = maxcut::solve(where, input, {.polish = {.effort = 100}});
  result.row("Max-Cut", fmt::format("a random graph of {} vertices and {} edges", input.vertices(),
                                    input.edges()));
  result.data = {{"guarantee", json_number(found.guarantee)},
                 {"sweep_cut", json_number(found.start.cut)},
                 {"cut", json_number(found.cut)}};
  result.show("guarantee", "proven: half the total weight");
  result.show("sweep_cut",
              fmt::format("the best of all 2^{} pairwise seeds", found.start.search.seed_bits));
  result.show("cut", "after polishing");

  const auto [keys, truth] = demo_keys();
  sketch visitors;
  visitors.add(where, keys);
  const estimate count = visitors.count();
  result.data.update({{"estimate", json_number(std::round(count.value))},
                      {"exact", truth},
                      {"bytes_per_second", rate_of(fill_words)},
                      {"table_bytes_per_second", rate_of(table_bits)},
                      {"backend", name(where)}});
  result.row("\nDistinct", fmt::format(" {} keys with repeats, in a sketch of {} hashes",
                                       keys.size(), visitors.options().size));
  result.show("estimate",
              fmt::format("from {:.0f} to {:.0f} at 95% confidence", count.lower, count.upper));
  result.show("exact", "the true count");

  result.row("\nGenerator",
             fmt::format(" in cache, on one {} thread", describe_system().vector_target));
  const auto show_rate = [&](const char* label, const char* key, const char* remark) {
    result.row(label, fmt::format("{:<12}  {}",
                                  fmt::format("{:.1f} GB/s", result.data[key].get<double>() / 1e9),
                                  remark));
  };
  show_rate("fill", "bytes_per_second", "4-wise uniform 64-bit values of one seed");
  show_rate("table", "table_bytes_per_second", "4-wise uniform bits, 1024 seeds by 2048 positions");
  result.print(common);
  return done;
}

}  // namespace kwise::cli
