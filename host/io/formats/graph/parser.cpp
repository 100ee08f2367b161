#include "host/io/formats/graph/parser.hpp"

#include <cmath>

namespace kwise::io {

std::uint32_t graph_parser::vertex_in(std::string_view word, std::uint64_t vertices) const {
  const number vertex = parse_number(word);
  if (vertex.is != number::kind::integer || vertex.integer < 1 ||
      static_cast<std::uint64_t>(vertex.integer) > vertices) {
    lines_.fail(in_quotes(word), " is not a vertex: by the header they are numbered from 1 to ",
                vertices);
  }
  return static_cast<std::uint32_t>(vertex.integer - 1);
}

void graph_parser::add(std::uint32_t from, std::uint32_t to, const number& weight) {
  if (std::abs(weight.decimal) >= 0x1p53) edges_.has_large_reals = true;
  if (weight.is == number::kind::integer) return edges_.add(from, to, weight.integer);
  edges_.add(from, to, weight.decimal);
}

void graph_parser::expect_weight(bool given) const {
  if (edges_.entries() == 0 || given == edges_.is_weighted()) return;
  lines_.fail(given ? "this edge has a weight, and the earlier ones have none"
                    : "this edge has no weight, and the earlier ones have one");
}

bool graph_parser::add_quickly(std::uint32_t from, std::uint32_t to,
                               std::optional<std::int64_t> weight) {
  if (edges_.entries() == 0 || weight.has_value() != edges_.is_weighted()) return false;
  weight ? edges_.add(from, to, *weight) : edges_.add(from, to);
  return true;
}

bool graph_parser::add_numbered(const integer_row& row, std::uint64_t vertices) {
  return is_blank(row.delimiter) && row.from - 1 < vertices && row.to - 1 < vertices &&
         add_quickly(row.from - 1, row.to - 1, row.weight);
}

graph graph_parser::build(std::uint64_t vertices, detail::vertex_labels labels,
                          pair_listing listing) {
  ignores_weights ? edges_.drop_weights() : weights_.settle(notes_);
  try {
    return edges_.build(vertices, std::move(labels),
                        {std::string(format), 0, 0, false, std::move(notes_)}, listing);
  } catch (const input_error& failure) {
    lines_.fail_file(failure.what());
  }
}

}  // namespace kwise::io
