#pragma once

#include <kwise/array.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/sweep.hpp>
#include <optional>

namespace kwise {
namespace detail {
class graph_builder;
struct exact_weights;

/// This holds the names that the input gave to the vertices, as numbers or as text. If both lists
/// are empty, vertex v has the label v + first.
struct vertex_labels {
  std::uint64_t first = 0;
  std::vector<std::uint32_t> numbers;
  std::vector<std::string> texts;

  std::string of(std::uint32_t vertex) const {
    if (!texts.empty()) return texts[vertex];
    return std::to_string(numbers.empty() ? first + vertex : numbers[vertex]);
  }
};
}  // namespace detail

struct graph_read_options {
  /// The format is "gset", "edges", "csv", "tsv", "mtx", "matrix", "dimacs" or "metis". If it is
  /// empty, it is recognised from the content.
  std::string format{};
  /// This says whether the first row of an edge list or table names the columns. If unset, that is
  /// recognised from the content.
  std::optional<bool> header{};
  /// This character separates the cells. A space stands for any run of spaces and tabs.
  std::optional<char> delimiter{};
  /// This says whether double quotes enclose a cell. If not, they are plain text.
  std::optional<bool> quotes{};
  /// These two columns hold the ends of an edge. Give each by name, or by its number from 1.
  std::vector<std::string> ends{};
  /// This column or networkx attribute holds the weight. "none" means that there is no weight.
  std::string weight{};
};

/// A `graph_report` says how the input was read, and what was dropped or merged.
struct graph_report {
  std::string format;
  /// This many self-loops were dropped.
  std::uint64_t self_loops = 0;
  /// This many entries listed a pair of vertices again, and were merged with the earlier entry.
  std::uint64_t merged_entries = 0;
  /// This is true if the weights of the merged entries were added.
  bool weights_added = false;
  /// The notes describe choices that the reader made and that a user should know about.
  std::vector<std::string> notes;
};

/// A `pair_listing` says what it means when the input lists a pair of vertices more than once.
enum class pair_listing {
  /// Without weights, a pair is one edge however often it is listed. With weights, each pair counts
  /// once if every pair is listed in both directions with equal weights. Otherwise the weights of a
  /// pair's entries are added.
  detect,
  /// Every pair is listed in both directions, as in a symmetric matrix, and counts once. The two
  /// decimal weights may differ by rounding, up to a millionth of their size, and then their mean
  /// is used.
  mirrored,
  /// Every entry is an edge of its own, so the weights of all entries of a pair are added.
  separate,
};

/// A `graph` is an undirected, weighted graph without self-loops or parallel edges.
///
/// Each factory throws input_error for a vertex out of range, arrays of unequal lengths, a weight
/// that is not finite, or absolute integer weights that sum to 2^62 or more. Arrays may be in host
/// or device memory. Work on any stream but the default one must have finished with them.
class graph {
public:
  /// Makes a graph with an edge between `from[i]` and `to[i]` for each i. Vertices are integers of
  /// any type, numbered from 0. Without weights, every weight is 1.
  static graph from_edges(std::uint64_t vertices, key_view from, key_view to,
                          number_view weights = {}, pair_listing listing = pair_listing::detect);

  /// Makes a graph from compressed sparse rows (CSR). The neighbours of vertex v are those from
  /// index `offsets[v]` to just before `offsets[v + 1]`.
  static graph from_csr(key_view offsets, key_view neighbours, number_view weights = {},
                        pair_listing listing = pair_listing::detect);

  /// Reads a graph from a file. The path "-" means standard input. Throws input_error, with the
  /// line and the cause, for a file that is malformed, truncated or ambiguous.
  static graph read(const std::string& path, const graph_read_options& options = {});
  /// Parses a graph from text in memory, with the formats and errors of `read`.
  static graph parse(std::string_view text, const graph_read_options& options = {});

  std::uint64_t vertices() const { return vertices_; }
  std::uint64_t edges() const { return units_.size(); }
  /// Returns the two vertices of an edge, lower first. Edges are numbered in ascending order of
  /// these pairs.
  std::pair<std::uint32_t, std::uint32_t> ends(std::size_t edge) const {
    return {ends_[2 * edge], ends_[2 * edge + 1]};
  }
  /// Returns the weight of an edge. A long double holds every integer weight and sum exactly. A
  /// weight that is a sum of several decimal entries is rounded here, but not in cuts and bounds.
  long double weight(std::size_t edge) const {
    return decimals_.empty() ? static_cast<long double>(units_[edge]) : decimals_[edge];
  }
  long double total_weight() const { return total_weight_; }
  /// Returns the name that the input gave to a vertex. Throws input_error if there is no such
  /// vertex.
  std::string label(std::uint32_t vertex) const;
  const graph_report& report() const { return report_; }

  /// Returns the total weight of the edges between side 0 and side 1, computed from the weights as
  /// they were given. Throws input_error unless `sides` has a side for each vertex.
  long double cut(std::span<const std::uint8_t> sides) const;

  bool has_integer_weights() const { return decimals_.empty(); }
  /// Returns the scale of the weights. The solvers round decimal weights to integer multiples of
  /// this power of two. It is 1 for integer weights.
  long double unit() const { return unit_; }

private:
  friend class detail::graph_builder;
  friend struct detail::exact_weights;
  friend struct detail::parity_terms;
  graph() = default;

  std::uint64_t vertices_ = 0;
  std::vector<std::uint32_t> ends_;
  // These are the weights as integer multiples of `unit_`.
  std::vector<std::int64_t> units_;
  // These are the decimal weights as doubles. The list is empty if the weights are integers.
  std::vector<double> decimals_;
  // The entries of an edge may add up to more digits than its double in `decimals_` holds. Each
  // pair here is such an edge and a part of its sum that the double lacks.
  std::vector<std::pair<std::size_t, double>> leftovers_;
  long double unit_ = 1;
  long double total_weight_ = 0;
  detail::vertex_labels labels_;
  graph_report report_;
};

}  // namespace kwise
