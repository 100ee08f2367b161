#pragma once

#include "host/graph/builder.hpp"
#include "host/io/dialect.hpp"
#include "host/io/numbers.hpp"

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
  explicit graph_parser(line_reader& lines) : lines_(lines) {}
  virtual ~graph_parser() = default;

  /// The name that --format takes.
  virtual std::string_view format() const = 0;
  /// How it reads the file, for a message about two readings.
  virtual std::string reading() const = 0;
  virtual void take(std::string_view line) = 0;
  /// A shortcut for `take`. Returns false, having done nothing, where `take` is needed.
  virtual bool take_quickly(const integer_row&) { return false; }
  virtual graph finish() = 0;

  /// Whether the lines so far look like this format, even if they are then refused.
  virtual bool is_plausible() const { return true; }
  /// After `finish`: whether the file is in this format even if it also reads as an edge list.
  virtual bool is_certain() const { return false; }

  bool ignores_weights = false;

protected:
  std::uint64_t count_in(std::string_view word) const;
  std::uint64_t vertex_count_in(std::string_view word) const;
  /// The index of a vertex numbered from 1 to `vertices`.
  std::uint32_t vertex_in(std::string_view word, std::uint64_t vertices) const;
  number weight_in(std::string_view word, bool decimal_comma = false) const;
  void add(std::uint32_t from, std::uint32_t to, const number& weight);
  /// Refuses a row with a weight among rows without, and the reverse.
  void expect_weight(bool given) const;
  /// `take_quickly` for formats whose rows have vertices numbered from 1.
  bool add_numbered(const integer_row& row, std::uint64_t vertices);
  void check_count(std::uint64_t promised, std::uint64_t found, std::string_view of) const;
  graph build(std::uint64_t vertices, detail::vertex_labels labels = {1, {}, {}},
              pair_listing listing = pair_listing::detect);

  line_reader& lines_;
  detail::graph_builder edges_;
  std::vector<std::string> notes_;
  fields words_;
};

/// Where the rows of an edge list or table start, and what is in them.
struct table_layout {
  dialect form;
  std::uint64_t skipped_lines = 0;  ///< a title, and the header
  std::size_t from = 0;
  std::size_t to = 1;
  std::optional<std::size_t> weight = 2;
  std::string attribute = "weight";  ///< its name in a Python dict
  bool is_weight_named = false;      ///< by the user or by a header
  std::vector<std::string> header;   ///< empty without a row of names
  std::vector<std::string> names;    ///< of the columns, from the header or a comment
  /// The first row is one if only it has text where the rest has numbers.
  bool may_have_header = false;
  bool is_first_row_doubtful = true;  ///< false if the user or a header has settled it
  std::vector<std::string> notes;
};

/// Whether a row has the usual names of an edge's columns, or those that the options give.
bool names_edge_columns(const sample_row& row, const graph_read_options& options);
table_layout recognise_layout(line_reader& lines, const dialect& form,
                              const graph_read_options& options);

/// Throws input_error, with its name and advice, for a format that only resembles an edge list.
void refuse_other_formats(line_reader& lines);
/// Advice if the first rows may be those of an adjacency list, and else nothing.
std::string adjacency_advice(const dialect& form);

std::unique_ptr<graph_parser> edge_table_parser(line_reader& lines, table_layout layout);
std::unique_ptr<graph_parser> dense_matrix_parser(line_reader& lines, const dialect& form,
                                                  bool is_asked_for);
std::unique_ptr<graph_parser> gset_parser(line_reader& lines, std::uint64_t skipped_lines);
std::unique_ptr<graph_parser> dimacs_parser(line_reader& lines);
std::unique_ptr<graph_parser> metis_parser(line_reader& lines);
std::unique_ptr<graph_parser> matrix_market_parser(line_reader& lines);

}  // namespace kwise::io
