#include "host/maxcut/polish.hpp"

namespace kwise::detail {

incumbent::incumbent(const coloured_graph& graph, std::span<const std::uint8_t> original_sides)
    : graph_(&graph) {
  for (const std::uint32_t vertex : graph.original) sides_.push_back(original_sides[vertex]);
  for (std::uint32_t vertex = 0; vertex < graph.vertices(); ++vertex) {
    for (const arc& edge : graph.arcs_of(vertex))
      cut_ += sides_[vertex] > sides_[edge.to] ? graph.exact_weight(edge) : 0;
  }
}

/// A region is a connected set of vertices on which another cut all agrees, or all disagrees, with
/// ours. Flipping it changes only the edges that leave it.
void incumbent::flip_regions(std::span<std::uint8_t> differs) {
  constexpr std::uint8_t visited = 2;
  std::vector<std::uint32_t> region(graph_->vertices() + 1);
  for (std::uint32_t root = 0; root < graph_->vertices(); ++root) {
    const std::uint8_t kind = differs[root];
    if (kind >= visited) continue;
    differs[root] |= visited;
    region[0] = root;
    std::size_t size = 1;
    std::int64_t gain = 0;
    for (std::size_t next = 0; next < size; ++next) {
      const std::uint8_t side = sides_[region[next]];
      for (const arc& edge : graph_->arcs_of(region[next])) {
        const std::uint8_t other = differs[edge.to];
        region[size] = edge.to;
        size += other == kind ? 1U : 0U;
        differs[edge.to] = other == kind ? kind | visited : other;
        gain +=
            ((other ^ kind) & 1) * (1 - 2 * (side ^ sides_[edge.to])) * graph_->exact_weight(edge);
      }
    }
    if (gain < 0) continue;
    for (const std::uint32_t vertex : std::span(region).first(size)) sides_[vertex] ^= 1;
    cut_ += gain;
  }
}

void incumbent::merge(std::span<const std::uint64_t> replica_sides, const ranking& ranks,
                      unsigned count) {
  std::vector<std::uint8_t> differs(sides_.size());
  for (unsigned turn = 0; turn < count; ++turn) {
    const unsigned replica = ranks.order[turn % replicas];
    for (std::size_t vertex = 0; vertex < sides_.size(); ++vertex)
      differs[vertex] = sides_[vertex] ^ (replica_sides[vertex] >> replica & 1);
    if (ranks.cuts[replica] > cut_) {
      for (std::size_t vertex = 0; vertex < sides_.size(); ++vertex)
        sides_[vertex] ^= differs[vertex];
      cut_ = ranks.cuts[replica];
    }
    flip_regions(differs);
  }
}

void incumbent::climb() {
  std::vector<std::uint8_t> stale(sides_.size(), 1);
  for (bool flipped = true; std::exchange(flipped, false);) {
    for (std::size_t vertex = 0; vertex < sides_.size(); ++vertex) {
      if (std::exchange(stale[vertex], 0) == 0) continue;
      std::int64_t gain = 0;
      for (const arc& edge : graph_->arcs_of(vertex))
        gain += (1 - 2 * (sides_[vertex] ^ sides_[edge.to])) * graph_->exact_weight(edge);
      if (gain <= 0) continue;
      sides_[vertex] ^= 1;
      cut_ += gain;
      flipped = true;
      for (const arc& edge : graph_->arcs_of(vertex)) stale[edge.to] = 1;
    }
  }
}

}  // namespace kwise::detail
