#include "host/graph/read/parser.hpp"

#include <cmath>

namespace kwise::io {

std::uint64_t graph_parser::count_in(std::string_view word) const {
  const auto value =
      word.find_first_of("xX") == std::string_view::npos ? parse_whole(word) : std::nullopt;
  if (!value)
    lines_.fail(in_quotes(word), is_digits(word) ? " is beyond every limit" : " is not a count");
  return *value;
}

std::uint64_t graph_parser::vertex_count_in(std::string_view word) const {
  const std::uint64_t vertices = count_in(word);
  if (vertices > max_variables)
    lines_.fail("the header claims ", vertices, " vertices, more than the limit of ",
                max_variables);
  return vertices;
}

std::uint32_t graph_parser::vertex_in(std::string_view word, std::uint64_t vertices) const {
  const number vertex = parse_number(word);
  if (vertex.is != number::kind::integer || vertex.integer < 1 ||
      static_cast<std::uint64_t>(vertex.integer) > vertices) {
    lines_.fail(in_quotes(word), " is not a vertex: by the header they are numbered from 1 to ",
                vertices);
  }
  return static_cast<std::uint32_t>(vertex.integer - 1);
}

number graph_parser::weight_in(std::string_view word, bool decimal_comma) const {
  const number weight = parse_number(word, decimal_comma);
  if (weight.is == number::kind::none)
    lines_.fail("the weight ", in_quotes(word), " is not a finite number");
  if (weight.is == number::kind::too_large)
    lines_.fail("the weight ", in_quotes(word), " is out of range: it would overflow");
  if (weight.is == number::kind::ambiguous_comma) {
    lines_.fail("the comma in the weight ", in_quotes(word),
                " may be a decimal point or may group thousands; write it with a point, or without "
                "the comma");
  }
  return weight;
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

bool graph_parser::add_numbered(const integer_row& row, std::uint64_t vertices) {
  if (edges_.entries() == 0 || row.weight.has_value() != edges_.is_weighted() ||
      !is_blank(row.delimiter))
    return false;
  if (row.from - 1 >= vertices || row.to - 1 >= vertices) return false;
  if (row.weight) {
    edges_.add(row.from - 1, row.to - 1, *row.weight);
  } else {
    edges_.add(row.from - 1, row.to - 1);
  }
  return true;
}

void graph_parser::check_count(std::uint64_t promised, std::uint64_t found,
                               std::string_view of) const {
  if (promised != found)
    lines_.fail_file("the header promises ", promised, " ", of, " and ", found, " follow",
                     found < promised ? "; is the file truncated?" : "");
}

graph graph_parser::build(std::uint64_t vertices, detail::vertex_labels labels,
                          pair_listing listing) {
  if (ignores_weights) edges_.drop_weights();
  try {
    return edges_.build(vertices, std::move(labels),
                        {std::string(format()), 0, 0, false, std::move(notes_)}, listing);
  } catch (const input_error& failure) {
    lines_.fail_file(failure.what());
  }
}

}  // namespace kwise::io
