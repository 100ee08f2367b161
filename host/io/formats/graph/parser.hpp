#pragma once

#include <kwise/reading.hpp>

#include "host/graph/builder.hpp"
#include "host/io/table/table.hpp"

namespace kwise::io {

/// A row of two or three plain integers, which most large files consist of. The first two are below
/// 2^31 and have no sign or leading zero.
struct integer_row {
  std::uint32_t from;
  std::uint32_t to;
  std::optional<std::int64_t> weight;
  char delimiter;
};

/// Reads one format. Several may be fed the same lines, until all but one have thrown input_error.
class graph_parser {
public:
  graph_parser(line_reader& lines, std::string_view name, std::string_view description)
      : format(name), reading(description), lines_(lines) {}
  virtual ~graph_parser() = default;

  virtual void take(std::string_view line) = 0;
  /// A shortcut for `take`. Returns false, having done nothing, where `take` is needed.
  virtual bool take_quickly(const integer_row&) { return false; }
  virtual graph finish() = 0;

  /// Whether the lines so far look like this format, even if they are then refused.
  virtual bool is_plausible() const { return true; }
  /// After `finish`: whether the file is in this format even if it also reads as an edge list.
  virtual bool is_certain() const { return false; }

  std::string_view format;   ///< as the option names it
  std::string_view reading;  ///< for a message about two readings
  bool ignores_weights = false;

protected:
  std::uint64_t vertex_count_in(std::string_view word) const {
    return within_limit(lines_, count_in(lines_, word), "vertices", max_variables);
  }
  /// The index of a vertex numbered from 1 to `vertices`.
  std::uint32_t vertex_in(std::string_view word, std::uint64_t vertices) const;
  number weight_in(std::string_view word, bool decimal_comma = false) {
    return weights_.take(word, decimal_comma);
  }
  void add(std::uint32_t from, std::uint32_t to, const number& weight);
  /// Refuses a row with a weight among rows without, and the reverse.
  void expect_weight(bool given) const;
  /// `take_quickly` for a row whose ends are known. The first edge says whether there are weights.
  bool add_quickly(std::uint32_t from, std::uint32_t to, std::optional<std::int64_t> weight);
  /// `take_quickly` for formats whose rows have vertices numbered from 1.
  bool add_numbered(const integer_row& row, std::uint64_t vertices);
  graph build(std::uint64_t vertices, detail::vertex_labels labels = {1, {}, {}},
              pair_listing listing = pair_listing::detect);

  line_reader& lines_;
  number_reader weights_{lines_, "weight"};
  detail::graph_builder edges_;
  std::vector<std::string> notes_;
  fields words_;
};

/// Where the rows of an edge list or table start, and what is in them.
struct table_layout : edge_columns {
  dialect form;
  std::uint64_t skipped_lines = 0;   ///< a title, and the header
  std::string attribute = "weight";  ///< its name in a Python dict
  bool is_weight_named = false;      ///< by the user or by a header
  std::vector<std::string> header;   ///< empty without a row of names
  std::vector<std::string> names;    ///< of the columns, from the header or a comment
  /// The first row is one if only it has text where the rest has numbers.
  bool may_have_header = false;
  /// The header only numbers three columns, the last has numbers, and no option says what they are.
  bool may_have_unnamed_weight = false;
  bool is_first_row_doubtful = true;  ///< false if the user or a header has settled it
};

void check_ends(const graph_read_options& options);
/// Whether a row has the usual names of an edge's columns, or those that the options give.
bool names_edge_columns(const sample_row& row, const graph_read_options& options);
table_layout sniff_layout(line_reader& lines, const dialect& form,
                          const graph_read_options& options);

// Notes on an edge list that reads without a fault, but may not be what it seems. Each is empty if
// there is no doubt.
std::string doubt_unused_columns(const table_layout& layout, std::size_t columns);
std::string doubt_weights(const table_layout& layout, const detail::graph_builder& edges);
/// A first row may be a header, or may count the vertices and edges.
std::string doubt_first_row(std::span<const std::uint32_t> ends, std::uint64_t line,
                            bool has_words);
/// Whether the first edge's labels occur in no other.
bool is_first_edge_apart(std::span<const std::uint32_t> ends);

/// Throws input_error, with its name and advice, for a format that only resembles an edge list.
void refuse_other_formats(line_reader& lines);
/// Advice if the first rows may be those of an adjacency list, and else nothing.
std::string adjacency_advice(const dialect& form);
/// Returns advice if the first rows are likely edges that pandas wrote with its index, under a
/// header that starts with the numbers 0 and 1. It returns nothing for any other rows.
std::string indexed_table_advice(const dialect& form);

std::unique_ptr<graph_parser> edge_table_parser(line_reader& lines, table_layout layout);
std::unique_ptr<graph_parser> weight_matrix_parser(line_reader& lines, const dialect& form,
                                                   bool is_asked_for);
std::unique_ptr<graph_parser> gset_parser(line_reader& lines, std::uint64_t skipped_lines);
std::unique_ptr<graph_parser> dimacs_parser(line_reader& lines);
std::unique_ptr<graph_parser> metis_parser(line_reader& lines);
std::unique_ptr<graph_parser> matrix_market_parser(line_reader& lines);

}  // namespace kwise::io
