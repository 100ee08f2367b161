#pragma once

#include <functional>
#include <kwise/graph.hpp>

// For clients that bring their own tables, or have their own names for the readers' options.
namespace kwise {

/// Which columns of a table, counted from 0, hold an edge.
struct edge_columns {
  std::size_t from = 0;
  std::size_t to = 1;
  std::optional<std::size_t> weight{};
  std::vector<std::string> notes{};  ///< on what was guessed, and on columns that are not used
};

/// Chooses as `graph::read` does under a header of these names, by the options `ends` and `weight`.
/// Throws input_error if they name no column, or if no two columns are left for the ends.
edge_columns choose_edge_columns(std::span<const std::string> names,
                                 const graph_read_options& options = {});

/// Errors and notes name the option that settles them as the command does: "--header yes". This
/// puts `spell("header", "yes")` in the place of each. The value is empty if none is advised.
std::string spell_options(
    std::string_view message,
    const std::function<std::string(std::string_view name, std::string_view value)>& spell);

}  // namespace kwise
