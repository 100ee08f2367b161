#pragma once

#include <kwise/graph.hpp>

namespace kwise::detail {

/// Collects entries as they were listed, and merges them by the rules of `graph`.
class graph_builder {
public:
  /// Entries either all have a weight, or none has.
  void add(std::uint32_t from, std::uint32_t to) {
    ends.push_back(from);
    ends.push_back(to);
  }

  void add(std::uint32_t from, std::uint32_t to, std::int64_t weight) {
    if (!decimals_.empty()) return add(from, to, static_cast<double>(weight));
    add(from, to);
    integers_.push_back(weight);
  }

  void add(std::uint32_t from, std::uint32_t to, double weight);

  /// Gives the entries so far the weight 1.
  void make_weighted() { integers_.resize(decimals_.empty() ? entries() : 0, 1); }
  void drop_weights() {
    integers_ = {};
    decimals_ = {};
  }
  /// Returns the least and the greatest weight. The entries must have weights.
  std::pair<double, double> weight_range() const;
  bool is_weighted() const { return !integers_.empty() || !decimals_.empty(); }
  std::uint64_t entries() const { return ends.size() / 2; }

  graph build(std::uint64_t vertices, vertex_labels labels, graph_report report,
              pair_listing listing = pair_listing::detect);

  static std::vector<std::string>& notes_of(graph& built) { return built.report_.notes; }

  std::vector<std::uint32_t> ends;
  /// Some integers were written as reals, so they may become decimals where they would overflow.
  bool has_large_reals = false;
  /// With `detect`, directions that differ by rounding count as mirrored, as in a matrix.
  bool forgives_rounding = false;

private:
  template <class Weight>
  void merge(std::vector<Weight>& weights, pair_listing listing, graph& result);
  template <class Sum>
  double add_exactly(Sum sum, graph& result) const;
  void quantize(graph& result);

  std::vector<std::int64_t> integers_;
  std::vector<double> decimals_;  // takes over at the first decimal weight
};

}  // namespace kwise::detail
