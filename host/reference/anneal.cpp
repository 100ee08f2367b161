// The annealing of kernels/anneal/backend.hpp, written straight from its definition. The tests
// compare every other back end with this one.
#include <array>

#include "kernels/anneal/backend.hpp"

namespace kwise::detail::plain {
namespace {

/// Anneals one replica after the other.
class direct_annealer final : public annealer {
public:
  explicit direct_annealer(const anneal_graph& graph) : graph_(graph) {}

  std::size_t capacity() const override { return 1; }

  void start(std::span<const std::uint64_t> seeds, std::span<const std::uint64_t> words) override {
    seed_ = seeds[0];
    for (unsigned replica = 0; replica < replicas; ++replica) {
      sides_[replica].resize(graph_.vertices());
      for (std::size_t vertex = 0; vertex < graph_.vertices(); ++vertex)
        sides_[replica][vertex] = words[vertex] >> replica & 1;
    }
  }

  void run(std::span<const anneal_stage> stages) override {
    for (const anneal_stage& stage : stages) {
      if (stage.selects) select();
      for (unsigned replica = 0; replica < replicas; ++replica) {
        for (std::uint64_t pass = 0; pass < stage.passes; ++pass)
          make_pass(replica, stage.temperature, stage.first_pass + pass);
      }
    }
  }

  void store(std::span<std::uint64_t> words) override {
    for (std::size_t vertex = 0; vertex < words.size(); ++vertex) {
      words[vertex] = 0;
      for (unsigned replica = 0; replica < replicas; ++replica)
        words[vertex] |= std::uint64_t{sides_[replica][vertex]} << replica;
    }
  }

private:
  void make_pass(unsigned replica, const anneal_temperature& temperature, std::uint64_t pass) {
    std::vector<std::uint8_t>& sides = sides_[replica];
    std::uint32_t vertex = 0;
    for (const std::uint32_t end : graph_.class_ends) {
      for (const class_noise noise(seed_, pass, end); vertex < end; ++vertex) {
        std::int64_t loss = 0;
        for (const arc& edge : graph_.arcs_of(vertex))
          loss += sides[vertex] != sides[edge.to] ? edge.weight : -edge.weight;
        const threshold allowed(temperature.at_heat(graph_.heats[vertex]));
        if (loss <= allowed(graph_.noise[noise.offset(vertex) + replica])) sides[vertex] ^= 1;
      }
    }
  }

  // A rank is the negated cut and the number of a replica, so that sorting puts the best first.
  void select() {
    std::array<std::pair<std::int64_t, unsigned>, replicas> ranks{};
    for (unsigned replica = 0; replica < replicas; ++replica) {
      ranks[replica].second = replica;
      for (std::size_t vertex = 0; vertex < graph_.vertices(); ++vertex) {
        for (const arc& edge : graph_.arcs_of(vertex))
          ranks[replica].first -=
              sides_[replica][vertex] > sides_[replica][edge.to] ? edge.weight : 0;
      }
    }
    std::ranges::sort(ranks);
    for (unsigned rank = 0; rank < replaced_replicas; ++rank)
      sides_[ranks[replicas - 1 - rank].second] = sides_[ranks[rank].second];
  }

  const anneal_graph& graph_;
  std::uint64_t seed_ = 0;
  std::array<std::vector<std::uint8_t>, replicas> sides_;
};

class reference_annealing final : public anneal_backend {
public:
  std::unique_ptr<annealer> open_annealer(const anneal_graph& graph) const override {
    return std::make_unique<direct_annealer>(graph);
  }
};

}  // namespace
}  // namespace kwise::detail::plain

namespace kwise::detail {

std::unique_ptr<anneal_backend> anneal_backend::as_reference() {
  return std::make_unique<plain::reference_annealing>();
}

}  // namespace kwise::detail
