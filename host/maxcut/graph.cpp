#include <cmath>

#include "host/dispatch.hpp"
#include "host/maxcut/graph_builder.hpp"
#include "host/sweep/engine.hpp"

namespace kwise {
namespace {

using detail::refuse;

static_assert(std::numeric_limits<long double>::digits >= 64,
              "cuts are exact only if a long double holds 64-bit integers");

/// An array from any memory, where the host can read it.
template <class T>
class host_array {
public:
  explicit host_array(array_view<T> array)
      : data_(static_cast<const T*>(
            detail::readable_on_host(automatic{}, array.data, array.size * sizeof(T), storage_))) {}
  T operator[](std::size_t index) const { return data_[index]; }

private:
  std::vector<std::uint64_t> storage_;
  const T* data_;
};

template <class Weight, class From>
graph from_entries(std::uint64_t vertices, From from, array_view<std::uint32_t> to,
                   array_view<Weight> weights) {
  if (weights.size != 0 && weights.size != to.size)
    refuse("there are ", weights.size, " weights for ", to.size, " edges");
  const host_array targets(to);
  const host_array values(weights);
  detail::graph_builder builder;
  builder.ends.reserve(2 * to.size);
  for (std::size_t i = 0; i < to.size; ++i) {
    const std::uint32_t source = from(i);
    if (std::max(source, targets[i]) >= vertices)
      refuse("edge ", i, " has vertex ", std::max(source, targets[i]), ", but there are ", vertices,
             " vertices, numbered from 0");
    if (weights.size == 0) {
      builder.add(source, targets[i]);
    } else {
      if (!std::isfinite(values[i])) refuse("the weight of edge ", i, " is not finite");
      builder.add(source, targets[i], values[i]);
    }
  }
  return builder.build(vertices, {}, {});
}

template <class Weight>
graph from_edge_arrays(std::uint64_t vertices, array_view<std::uint32_t> from,
                       array_view<std::uint32_t> to, array_view<Weight> weights) {
  if (from.size != to.size) refuse("'from' has ", from.size, " vertices and 'to' has ", to.size);
  const host_array sources(from);
  return from_entries(
      vertices, [&](std::size_t i) { return sources[i]; }, to, weights);
}

template <class Weight>
graph from_rows(key_view offsets, array_view<std::uint32_t> neighbours,
                array_view<Weight> weights) {
  if (offsets.size == 0)
    refuse("'offsets' needs one element more than there are vertices, and has none");
  std::vector<std::uint64_t> storage;
  offsets.data = detail::readable_on_host(automatic{}, offsets.data,
                                          detail::bytes_for(offsets.size, offsets.bits), storage);
  if (detail::key_at(offsets, 0) != 0 ||
      detail::key_at(offsets, offsets.size - 1) != neighbours.size) {
    refuse("'offsets' must run from 0 to the number of neighbours, ", neighbours.size);
  }
  for (std::uint64_t row = 1; row < offsets.size; ++row) {
    if (detail::key_at(offsets, row) < detail::key_at(offsets, row - 1))
      refuse("'offsets' falls at index ", row);
  }
  const auto row_of = [&, row = std::uint64_t{0}](std::size_t i) mutable {
    while (detail::key_at(offsets, row + 1) <= i) ++row;
    return static_cast<std::uint32_t>(row);
  };
  return from_entries(offsets.size - 1, row_of, neighbours, weights);
}

}  // namespace

graph graph::from_edges(std::uint64_t vertices, array_view<std::uint32_t> from,
                        array_view<std::uint32_t> to, array_view<std::int64_t> weights) {
  return from_edge_arrays(vertices, from, to, weights);
}

graph graph::from_edges(std::uint64_t vertices, array_view<std::uint32_t> from,
                        array_view<std::uint32_t> to, array_view<double> weights) {
  return from_edge_arrays(vertices, from, to, weights);
}

graph graph::from_csr(key_view offsets, array_view<std::uint32_t> neighbours,
                      array_view<std::int64_t> weights) {
  return from_rows(offsets, neighbours, weights);
}

graph graph::from_csr(key_view offsets, array_view<std::uint32_t> neighbours,
                      array_view<double> weights) {
  return from_rows(offsets, neighbours, weights);
}

std::string graph::label(std::uint32_t vertex) const {
  if (vertex >= vertices_)
    refuse("there is no vertex ", vertex, ": the graph has ", vertices_, ", numbered from 0");
  if (!labels_.texts.empty()) return labels_.texts[vertex];
  return std::to_string(labels_.numbers.empty() ? labels_.first + vertex : labels_.numbers[vertex]);
}

long double graph::cut(std::span<const std::uint8_t> sides) const {
  if (sides.size() != vertices_)
    refuse("there are ", sides.size(), " sides for ", vertices_, " vertices");
  if (decimals_.empty()) return static_cast<long double>(detail::value_of(*this, sides));
  long double sum = 0;
  for (std::size_t edge = 0; edge < edges(); ++edge) {
    if (sides[ends(edge).first] != sides[ends(edge).second]) sum += decimals_[edge];
  }
  return sum;
}

}  // namespace kwise
