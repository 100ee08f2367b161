// Files of bare numbers cannot be told apart by their first rows, so every format that might apply
// reads the lines, and drops out at its first error.
#include "host/io/formats/graph/parser.hpp"
#include "host/io/formats/matrix_market.hpp"

namespace kwise {
namespace io {
namespace {

/// One way to read the file, and what came of it.
struct candidate {
  std::unique_ptr<graph_parser> parser;  // null once it has failed
  bool is_edge_list = false;             // almost any rows read as one
  std::string_view format = parser->format;
  std::string_view reading = parser->reading;
  std::optional<graph> result{};
  std::string failure{};
  std::uint64_t reached = 0;  // the line at which it failed
  bool plausible = false;     // though it failed

  template <class Step>
  void attempt(const line_reader& lines, const Step& step) {
    if (!parser) return;
    try {
      step(*parser);
    } catch (const input_error& error) {
      if (lines.is_broken()) throw;
      failure = error.what();
      reached = lines.number();
      plausible = parser->is_plausible() && !is_edge_list;
      parser.reset();
    }
  }
};

/// What the options and the first lines leave open. Messages name candidates in this order.
struct readings {
  std::vector<candidate> all;
  std::string adjacency;      // advice, if the file may be an adjacency list
  std::string indexed_table;  // advice, if the header that pandas wrote was not taken for one

  void add(std::unique_ptr<graph_parser> parser) { all.push_back({std::move(parser)}); }
};

/// The format that a banner or a 'p' line declares, or none.
std::string_view declared_format(line_reader& lines) {
  for (const std::string_view line : lines.preview(10000)) {
    if (matrix_market::is_banner(trimmed(line))) return "mtx";
    if (!is_dimacs_remark(line)) break;
  }
  const fields words = first_dimacs_statement(lines);
  // The third word of qbsolv's line is a topology, which may be a name.
  const bool is_p_line = words.size() >= 4 && lowercase(words[0]) == "p" &&
                         (is_digits(words[2]) || lowercase(words[1]) == "qubo") &&
                         is_digits(words[3]);
  return is_p_line ? "dimacs" : "";
}

/// Such a file says that it lists edges.
bool is_konect(std::string_view text) {
  return text.starts_with("% bip ") || text.starts_with("% sym ") || text.starts_with("% asym ");
}

void sniff_tables(line_reader& lines, const graph_read_options& options, readings& possible) {
  const std::string& format = options.format;
  const bool names_columns =
      !options.ends.empty() || (!options.weight.empty() && options.weight != "none");
  if (format.empty() && !names_columns) refuse_other_formats(lines);
  const auto is_header = [&](const sample_row& row) { return names_edge_columns(row, options); };
  const dialect form = sniff_dialect(
      lines, {{options.header, options.delimiter, options.quotes}, format, true, is_header});
  if (format == "matrix") return possible.add(weight_matrix_parser(lines, form, true));
  const table_layout layout = sniff_layout(lines, form, options);
  possible.all.push_back({.parser = edge_table_parser(lines, layout), .is_edge_list = true});
  if (names_columns || format == "edges" || (format.empty() && is_konect(lines.ahead()))) return;
  // The row numbers of pandas and R would pass for the vertices of an adjacency list.
  const bool has_row_numbers = !layout.header.empty() && layout.header[0].empty();
  if (!has_row_numbers) {
    possible.indexed_table = indexed_table_advice(form);
    if (possible.indexed_table.empty()) possible.adjacency = adjacency_advice(form);
  }
  if (format.empty() && !options.header && form.delimiter == blanks && layout.header.empty()) {
    possible.add(gset_parser(lines, layout.skipped_lines + (layout.may_have_header ? 1 : 0)));
    possible.add(metis_parser(lines));
    possible.add(matrix_market_parser(lines));
  }
  if (form.rows.empty() || !is_header(form.rows[form.titles]))
    possible.add(weight_matrix_parser(lines, form, false));
}

/// Takes no line.
readings sniff_readings(line_reader& lines, const graph_read_options& options) {
  check_ends(options);
  const std::string_view format = options.format.empty() ? declared_format(lines) : options.format;
  readings possible;
  if (format == "mtx") possible.add(matrix_market_parser(lines));
  if (format == "dimacs") possible.add(dimacs_parser(lines));
  if (format == "metis") possible.add(metis_parser(lines));
  if (format == "gset") possible.add(gset_parser(lines, 0));
  if (format.empty() || format == "edges" || format == "csv" || format == "tsv" ||
      format == "matrix")
    sniff_tables(lines, options, possible);
  if (possible.all.empty())
    detail::refuse("there is no graph format ", in_quotes(format),
                   "; the formats are gset, edges, csv, tsv, matrix, mtx, dimacs and metis");
  for (candidate& one : possible.all) one.parser->ignores_weights = options.weight == "none";
  return possible;
}

/// Reads up to nine digits without a leading zero. The text ends with a line feed.
bool scan_integer(const char*& at, std::uint32_t& value) {
  const char* const start = at;
  for (value = 0; static_cast<unsigned char>(*at - '0') < 10; ++at)
    value = 10 * value + static_cast<unsigned char>(*at - '0');
  return at != start && at - start <= 9 && (*start != '0' || at - start == 1);
}

/// Returns the start of the next line, or null if this one is no integer_row.
const char* scan_row(const char* at, integer_row& row) {
  if (!scan_integer(at, row.from) || *at == '\n') return nullptr;
  row.delimiter = *at++;
  if (!scan_integer(at, row.to)) return nullptr;
  row.weight.reset();
  if (*at == row.delimiter && at[1] != '\n') {
    const bool negative = *++at == '-';
    std::uint32_t weight = 0;
    if (!scan_integer(at += negative ? 1 : 0, weight)) return nullptr;
    row.weight = negative ? -std::int64_t{weight} : weight;
  }
  at += *at == ' ' ? 1 : 0;
  return *at == '\n' ? at + 1 : nullptr;
}

void take_integer_rows(line_reader& lines, graph_parser& parser) {
  const std::string_view text = lines.ahead();
  const char* at = text.data();
  std::uint64_t count = 0;
  for (integer_row row{}; at != text.data() + text.size(); ++count) {
    const char* const next = scan_row(at, row);
    if (next == nullptr || !parser.take_quickly(row)) break;
    at = next;
  }
  lines.skip(static_cast<std::size_t>(at - text.data()), count);
}

std::string_view format_of_extension(std::string_view extension) {
  if (extension == "graph" || extension == "metis") return "metis";
  if (extension == "gset" || extension == "rudy" || extension == "mc") return "gset";
  if (extension == "edges" || extension == "edgelist" || extension == "el" || extension == "tsv" ||
      extension == "csv")
    return "edges";
  return extension == "mtx" ? "mtx" : "";
}

/// The failure that most likely tells what is wrong with the file, if any candidate has failed.
const candidate& likeliest_failure(const std::vector<candidate>& all, std::string_view hinted) {
  return *std::ranges::max_element(all, {}, [&](const candidate& one) {
    const bool has_failed = !one.result;
    const bool fits_extension = one.format == hinted && one.reached > 1;
    // The edge list gets a line of credit, for the first row that the others may skip as a title.
    const std::uint64_t progress = one.reached + (one.is_edge_list ? 1 : 0);
    return std::tuple(has_failed, fits_extension, one.plausible, one.format != "matrix", progress);
  });
}

/// The first rule that applies decides.
candidate& choose(readings& possible, const line_reader& lines) {
  const std::string_view hinted = format_of_extension(lines.extension());
  std::vector<candidate*> valid;
  for (candidate& one : possible.all) {
    if (one.result) valid.push_back(&one);
  }
  const candidate& failed = likeliest_failure(possible.all, hinted);
  // Every reading stumbles over such a header, so their failures would all name a false cause.
  if (!possible.indexed_table.empty() && (valid.empty() || failed.plausible))
    lines.fail_file(possible.indexed_table);
  if (valid.empty())
    detail::refuse(failed.failure, possible.adjacency.empty() ? "" : ". Or, ", possible.adjacency);
  for (candidate* one : valid) {
    if (one->parser->is_certain()) return *one;
  }
  for (candidate* one : valid) {
    if (one->format == hinted) return *one;
  }
  // "N 0" alone is the graph without edges in every format that has a header.
  for (candidate* one : valid) {
    if (!one->is_edge_list && one->format != "matrix" && one->result->edges() == 0 &&
        lines.number() <= one->result->vertices() + 1)
      return *one;
  }
  candidate& only = *valid.front();
  if (valid.size() > 1)
    lines.fail_file("the file has two readings: as ", only.reading, " (--format ", only.format,
                    "), and as ", valid[1]->reading, " (--format ", valid[1]->format, ")");
  // A damaged file with a header often still reads as an edge list.
  if (only.is_edge_list && !failed.result &&
      (failed.plausible || (failed.format == hinted && failed.reached == lines.number())))
    detail::refuse(failed.failure, " (read as ", failed.reading, "; if it is ", only.reading,
                   ", give --format ", failed.format == "matrix" ? "edges" : only.format, ")");
  return only;
}

void add_notes(graph& result, const line_reader& lines, const graph_read_options& options,
               const readings& possible) {
  std::vector<std::string>& notes = detail::graph_builder::notes_of(result);
  const std::string& format = result.report().format;
  const bool is_table = format == "edges" || format == "csv" || format == "tsv";
  const std::pair<std::string_view, bool> unused[] = {
      {"--header", options.header.has_value()},
      {"--ends", !options.ends.empty()},
      {"--weight", !options.weight.empty() && options.weight != "none"},
      {"--delimiter", options.delimiter && format != "matrix"},
      {"--quotes", options.quotes && format != "matrix"}};
  for (const auto& [flag, is_given] : unused) {
    if (is_given && !is_table)
      notes.push_back(sentence(flag, " has no effect on a file in the format ", format));
  }
  if (is_table && !possible.adjacency.empty() && options.format.empty())
    notes.push_back("each row is read as an edge; " + possible.adjacency);
  if (is_table && !possible.indexed_table.empty()) notes.push_back(possible.indexed_table);
  if (const std::string& extension = lines.extension();
      extension == "qubo" || extension == "ising" || extension == "sparse" || extension == "coo")
    notes.emplace_back(
        "the file is read as a graph; if it is a QUBO or an Ising problem, kwise qubo solves it");
}

graph read_graph(byte_source source, const graph_read_options& options) {
  line_reader lines(std::move(source));
  readings possible = sniff_readings(lines, options);
  std::vector<candidate>& all = possible.all;
  const auto is_live = [](const candidate& one) { return one.parser != nullptr; };
  while (const auto line = lines.next()) {
    for (candidate& one : all)
      one.attempt(lines, [&](graph_parser& parser) { parser.take(*line); });
    const auto live = std::count_if(all.begin(), all.end(), is_live);
    if (live == 0) break;
    if (live == 1) take_integer_rows(lines, *std::find_if(all.begin(), all.end(), is_live)->parser);
  }
  for (candidate& one : all)
    one.attempt(lines, [&](graph_parser& parser) { one.result = parser.finish(); });
  graph result = std::move(*choose(possible, lines).result);
  add_notes(result, lines, options, possible);
  return result;
}

}  // namespace
}  // namespace io

graph graph::read(const std::string& path, const graph_read_options& options) {
  return io::read_graph(io::byte_source(path), options);
}

graph graph::parse(std::string_view text, const graph_read_options& options) {
  return io::read_graph(io::byte_source("graph", text), options);
}

}  // namespace kwise
