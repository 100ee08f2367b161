#pragma once

#include "host/graph/read/parser.hpp"

// Notes on an edge list that reads without a fault, but may not be what it seems. Each is empty if
// there is no doubt.
namespace kwise::io {

/// `columns` is the width of the rows.
std::string doubt_unused_columns(const table_layout& layout, std::size_t columns);
std::string doubt_weights(const table_layout& layout, const detail::graph_builder& edges);
/// Whether the first edge's labels occur in no other.
bool is_first_edge_apart(std::span<const std::uint32_t> ends);
/// A first row may be a header, or may count the vertices and edges.
std::string doubt_first_row(std::span<const std::uint32_t> ends, std::uint64_t line,
                            bool has_words);

}  // namespace kwise::io
