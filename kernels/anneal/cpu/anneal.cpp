// Spreads annealing over the CPU's threads. Each thread takes a population. If there is only one,
// the threads share each of its classes. unit_weights.cpp and any_weights.cpp hold the kernels.
#include "kernels/anneal/cpu/population.hpp"

#include <optional>
#include <utility>

#include "kernels/anneal/replicas.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail::simd {
namespace {

/// Each population has a copy of the graph, so a graph with more arcs has one at a time.
constexpr std::uint64_t most_copied_arcs = 1U << 22;
/// Fewer arcs are not worth waking a thread for.
constexpr std::uint64_t least_arcs_per_thread = 1U << 14;

/// Makes a selection, as `replaced_replicas` defines it.
void replace_worst(const anneal_graph& graph, std::span<std::uint64_t> sides) {
  cut_tally tally;
  for (std::uint32_t vertex = 0; vertex < graph.vertices(); ++vertex) {
    // Each edge is counted at its higher end, where the arcs to lower vertices come first.
    for (const arc& edge : graph.arcs_of(vertex)) {
      if (edge.to > vertex) break;
      tally.add(sides[vertex] ^ sides[edge.to], edge.weight);
    }
  }
  const ranking ranks = tally.finish();
  for (unsigned rank = 0; rank < replaced_replicas; ++rank) {
    const unsigned from = ranks.order[rank];
    const unsigned to = ranks.order[replicas - 1 - rank];
    for (std::uint64_t& word : sides) word ^= ((word >> from ^ word >> to) & 1) << to;
  }
}

class cpu_annealer final : public annealer {
public:
  cpu_annealer(const anneal_graph& graph, unsigned threads) : graph_(graph), threads_(threads) {}

  std::size_t capacity() const override {
    return graph_.arcs.size() <= most_copied_arcs ? threads_ : 1;
  }

  void start(std::span<const std::uint64_t> seeds, std::span<const std::uint64_t> sides) override {
    slots_.resize(seeds.size());
    for_each_piece(threads_, seeds.size(), [&](std::uint64_t i, unsigned) {
      slot& own = slots_[i];
      if (!own.state)
        own.state = graph_.has_unit_weights() ? unit_weight_population(graph_)
                                              : weighted_population(graph_);
      own.seed = seeds[i];
      own.state->load(sides.subspan(i * graph_.vertices(), graph_.vertices()));
    });
  }

  void run(std::span<const anneal_stage> stages) override {
    for_each_piece(threads_, slots_.size(), [&](std::uint64_t i, unsigned) {
      for (const anneal_stage& stage : stages) run_stage(stage, slots_[i]);
    });
  }

  void store(std::span<std::uint64_t> sides) override {
    for (std::size_t i = 0; i < slots_.size(); ++i)
      slots_[i].state->store(sides.subspan(i * graph_.vertices(), graph_.vertices()));
  }

private:
  struct slot {
    std::unique_ptr<population> state;
    std::uint64_t seed = 0;
    std::optional<anneal_temperature> temperature;  // the one that `state` has tables for
    std::vector<std::uint64_t> sides;               // a buffer for selections
  };

  void run_stage(const anneal_stage& stage, slot& own) const {
    if (own.temperature != stage.temperature) own.state->set_temperature(stage.temperature);
    own.temperature = stage.temperature;
    if (stage.selects) {
      own.sides.resize(graph_.vertices());
      own.state->store(own.sides);
      replace_worst(graph_, own.sides);
      own.state->load(own.sides);
    }
    for (std::uint64_t pass = stage.first_pass; pass < stage.first_pass + stage.passes; ++pass) {
      std::uint32_t begin = 0;
      for (const std::uint32_t end : graph_.class_ends)
        update_class(*own.state, {own.seed, pass, end}, std::exchange(begin, end), end);
    }
  }

  void update_class(population& state, class_noise noise, std::uint32_t begin,
                    std::uint32_t end) const {
    const std::uint64_t arcs = graph_.offsets[end] - graph_.offsets[begin];
    const std::uint64_t pieces =
        std::min<std::uint64_t>(arcs / least_arcs_per_thread, slots_.size() == 1 ? threads_ : 1);
    if (pieces <= 1) return state.update(noise, begin, end);
    // The pieces have equal numbers of arcs, because the degrees in a class may differ widely.
    const auto first_vertex = [&](std::uint64_t piece) {
      const auto found =
          std::ranges::lower_bound(graph_.offsets, graph_.offsets[begin] + arcs * piece / pieces);
      return static_cast<std::uint32_t>(found - graph_.offsets.begin());
    };
    for_each_piece(threads_, pieces, [&](std::uint64_t piece, unsigned) {
      state.update(noise, first_vertex(piece), first_vertex(piece + 1));
    });
  }

  const anneal_graph& graph_;
  unsigned threads_;
  std::vector<slot> slots_;
};

class cpu_annealing final : public anneal_backend {
public:
  explicit cpu_annealing(unsigned threads) : threads_(threads) {}

  std::unique_ptr<annealer> open_annealer(const anneal_graph& graph) const override {
    return std::make_unique<cpu_annealer>(graph, threads_);
  }

private:
  unsigned threads_;
};

}  // namespace
}  // namespace kwise::detail::simd

namespace kwise::detail {

std::unique_ptr<anneal_backend> anneal_backend::on_cpu(unsigned threads) {
  return std::make_unique<simd::cpu_annealing>(thread_count(threads));
}

}  // namespace kwise::detail
