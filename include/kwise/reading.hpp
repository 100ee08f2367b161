#pragma once

#include <functional>
#include <kwise/graph.hpp>

// These functions serve programs that read tables themselves, or that have their own names for the
// options of kwise's readers.
namespace kwise {

/// `edge_columns` says which columns of a table, counted from 0, hold an edge's ends and weight.
struct edge_columns {
  std::size_t from = 0;
  std::size_t to = 1;
  std::optional<std::size_t> weight{};
  /// The notes say what was guessed, and which columns are not used.
  std::vector<std::string> notes{};
};

/// Chooses the columns that `graph::read` would use for a header with these names, following the
/// options `ends` and `weight`. Throws input_error if one of those options names no column, or if
/// fewer than two columns are left for the ends.
edge_columns choose_edge_columns(std::span<const std::string> names,
                                 const graph_read_options& options = {});

/// Rewrites the options that an error or a note mentions. Such messages spell an option as the
/// command does, as in "--header yes", which this function replaces by `spell("header", "yes")`.
/// The value is empty if the message advises none.
std::string spell_options(
    std::string_view message,
    const std::function<std::string(std::string_view name, std::string_view value)>& spell);

}  // namespace kwise
