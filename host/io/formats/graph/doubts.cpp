#include "host/io/formats/graph/parser.hpp"

namespace kwise::io {

std::string doubt_unused_columns(const table_layout& layout, std::size_t columns) {
  constexpr std::size_t most_listed = 6;
  std::string listed;
  std::size_t count = 0;
  for (std::size_t column = 0; column < columns; ++column) {
    const bool is_named = column < layout.names.size();
    if (column == layout.from || column == layout.to || column == layout.weight ||
        (is_named && layout.names[column].empty()))
      continue;
    if (++count <= most_listed)
      listed += sentence(count == 1 ? "column " : ", column ", column + 1,
                         is_named ? " " + in_quotes(layout.names[column]) : "");
  }
  if (count == 0) return {};
  return sentence("not used: ", listed, count > most_listed ? " and more" : "",
                  layout.weight || layout.is_weight_named ? "" : ", so every edge weighs 1",
                  "; --ends and --weight choose the columns");
}

std::string doubt_weights(const table_layout& layout, const detail::graph_builder& edges) {
  if (layout.is_weight_named || !edges.is_weighted()) return {};
  const auto [least, greatest] = edges.weight_range();
  const auto within = [&, low = least, high = greatest](double from, double to) {
    return low >= from && high <= to;
  };
  // Years, dates as YYYYMMDD, and the time since 1970 in four units.
  bool are_times = within(1900, 2100) || within(19000101, 21001231);
  for (const double unit : {1.0, 1e3, 1e6, 1e9})
    are_times = are_times || within(3e8 * unit, 4.2e9 * unit);
  const std::string name = layout.weight && *layout.weight < layout.names.size()
                               ? lowercase(layout.names[*layout.weight])
                               : "";
  if (!are_times && name.find("time") == std::string::npos &&
      name.find("date") == std::string::npos)
    return {};
  return "the third column is read as weights, though it looks like times; if it is no weight, "
         "give --weight none";
}

bool is_first_edge_apart(std::span<const std::uint32_t> ends) {
  return ends.size() > 2 && std::none_of(ends.begin() + 2, ends.end(), [&](std::uint32_t code) {
           return code == ends[0] || code == ends[1];
         });
}

std::string doubt_first_row(std::span<const std::uint32_t> ends, std::uint64_t line,
                            bool has_words) {
  if (is_first_edge_apart(ends)) {
    return sentence(
        "line ", line,
        " is read as an edge, though its labels occur nowhere else; if it is a header",
        has_words ? ", give --header yes" : " with counts, they do not fit the rows below");
  }
  if (has_words || ends.size() < 8 ||
      !std::all_of(ends.begin() + 2, ends.end(),
                   [&](std::uint32_t code) { return code < ends[0]; }))
    return {};
  return sentence("line ", line,
                  " is read as an edge; if it is a header with the numbers of vertices and edges, "
                  "they do not fit the rows below");
}

}  // namespace kwise::io
