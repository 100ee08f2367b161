#include <cstdlib>

#include "benchmarks/measure.hpp"
#include "benchmarks/peers.hpp"
#include "benchmarks/random_graph.hpp"
#include "host/sweep/terms.hpp"

namespace kwise::bench {
namespace {

const graph& large_graph() {
  static const graph made = random_graph((1U << 20) - 1, 10U << 20);
  return made;
}

void add_g81(const std::string& name, const executor& where) {
  const char* const folder = std::getenv("KWISE_DATA_DIR");
  if (folder == nullptr) return;
  measure(name, 1, [=]() -> work {
    return [=, input = graph::read(std::string(folder) + "/gset/G81.txt")] {
      maxcut::sweep(where, input);
    };
  });
}

void add_transforms() {
  constexpr unsigned block_bits = 16;
  // Weights that need the same 32-bit entries as the peer has, in as many terms as fill such a
  // block.
  measure("transform/kwise", 1U << 24, []() -> work {
    parity_sum objective(4095);
    std::mt19937 random(1);
    for (int term = 0; term < 4000; ++term)
      objective.add(1000, {static_cast<std::uint32_t>(random() % 4095),
                           static_cast<std::uint32_t>(random() % 4095)});
    return [=] { sweep(cpu{1}, objective, {.k = 4}); };
  });
  measure("transform/plain", 1U << block_bits, []() -> work {
    return [table = std::vector<std::int32_t>(1U << block_bits)]() mutable {
      std::fill(table.begin(), table.end(), 0);
      table[12345] = -1;
      benchmark::DoNotOptimize(peer::plain_transform(table));
    };
  });
}

void add_freivalds() {
  constexpr std::size_t size = 2048;
  const auto factor = [] {
    std::vector<std::int64_t> entries(size * size);
    std::generate(entries.begin(), entries.end(),
                  [random = std::mt19937(1)]() mutable { return random() % 1000; });
    return entries;
  };
  measure("freivalds/multiply", 1, [=]() -> work {
    return [a = factor(), product = factor()]() mutable {
      peer::multiply(size, a.data(), a.data(), product.data());
    };
  });
  measure("freivalds/check", 1, [=]() -> work {
    static const auto a = integer_matrix::dense(size, size, factor());
    static const auto square = [&] {
      auto product = factor();
      peer::multiply(size, factor().data(), factor().data(), product.data());
      return integer_matrix::dense(size, size, product);
    }();
    return [] {
      if (!freivalds(a, a, square).equal) std::abort();
    };
  });
}

}  // namespace

void add_sweeps() {
  add_g81("sweep/G81", cpu{1});
  add_g81("sweep/G81 reference", reference{});
  measure("sweep/large", 1,
          []() -> work { return [&input = large_graph()] { maxcut::sweep(cpu{1}, input); }; });
  measure("sweep/one cut", 1, []() -> work {
    return [terms = detail::parity_terms(large_graph())] {
      benchmark::DoNotOptimize(peer::direct_cut(0x5A5A5, terms.variables, terms.weights));
    };
  });
  add_transforms();
  add_freivalds();
}

}  // namespace kwise::bench
