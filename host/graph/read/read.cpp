// Files of bare numbers cannot be told apart by their first rows, so every format that might apply
// reads the lines, and drops out at its first error.
#include <algorithm>

#include "host/graph/read/parser.hpp"
#include "host/io/matrix_market.hpp"

namespace kwise {
namespace io {
namespace {

struct candidate {
  std::unique_ptr<graph_parser> parser;  // null once it has failed
  std::string format;
  std::string reading;
  std::optional<graph> result{};
  std::string failure{};
  std::uint64_t reached = 0;  // the line at which it failed
  bool plausible = false;
  bool certain = false;

  template <class Step>
  void attempt(const line_reader& lines, const Step& step) {
    if (!parser) return;
    try {
      step(*parser);
    } catch (const input_error& error) {
      failure = error.what();
      reached = lines.number();
      plausible = parser->is_plausible();
      parser.reset();
    }
  }
};

/// The first line that is not a comment of any format.
std::string_view first_statement(std::span<const std::string_view> preview) {
  for (std::string_view line : preview) {
    line = trimmed(line);
    const bool dimacs_comment = line == "c" || line.starts_with("c ") || line.starts_with("c\t");
    if (matrix_market::is_banner(line) || (!line.empty() && !is_comment(line) && !dimacs_comment))
      return line;
  }
  return {};
}

/// Such a file says that it lists edges.
bool is_konect(std::string_view text) {
  return text.starts_with("% bip ") || text.starts_with("% sym ") || text.starts_with("% asym ");
}

/// The readings of a file, and what to tell the user beside the one that is chosen.
class readings {
public:
  readings(line_reader& lines, const graph_read_options& options)
      : lines_(lines), options_(options) {
    if (!options.ends.empty() && options.ends.size() != 2)
      detail::refuse("--ends takes two columns, such as 1,2 or source,target");
    const std::string& format = options.format;
    const std::string_view statement = first_statement(lines.preview(10000));
    fields words;
    split_words(statement, words);
    const bool has_p_line = words.size() >= 4 && lowercase(words[0]) == "p" &&
                            is_digits(words[2]) && is_digits(words[3]);
    if (format == "mtx" || (format.empty() && matrix_market::is_banner(statement))) {
      add(matrix_market_parser(lines));
    } else if (format == "dimacs" || (format.empty() && has_p_line)) {
      add(dimacs_parser(lines));
    } else if (format == "metis") {
      add(metis_parser(lines));
    } else if (format == "gset") {
      add(gset_parser(lines, 0));
    } else if (format.empty() || format == "edges" || format == "csv" || format == "tsv" ||
               format == "matrix") {
      add_tables();
    } else {
      detail::refuse("there is no graph format ", in_quotes(format),
                     "; the formats are gset, edges, csv, tsv, matrix, mtx, dimacs and metis");
    }
  }

  std::vector<candidate> all;
  std::string adjacency;

private:
  void add(std::unique_ptr<graph_parser> parser) {
    parser->ignores_weights = options_.weight == "none";
    all.push_back({nullptr, std::string(parser->format()), parser->reading()});
    all.back().parser = std::move(parser);
  }

  void add_tables() {
    const std::string& format = options_.format;
    const bool names_columns =
        !options_.ends.empty() || (!options_.weight.empty() && options_.weight != "none");
    if (format.empty() && !names_columns) refuse_other_formats(lines_);
    const auto is_header = [&](const sample_row& row) { return names_edge_columns(row, options_); };
    const dialect form = detect_dialect(
        lines_, {{options_.header, options_.delimiter, options_.quotes}, format, true, is_header});
    if (format == "matrix") return add(dense_matrix_parser(lines_, form, true));
    const table_layout layout = recognise_layout(lines_, form, options_);
    add(edge_table_parser(lines_, layout));
    if (names_columns || format == "edges" || (format.empty() && is_konect(lines_.ahead()))) return;
    adjacency = adjacency_advice(form);
    if (format.empty() && !options_.header && form.delimiter == blanks && layout.header.empty()) {
      add(gset_parser(lines_, layout.skipped_lines + (layout.may_have_header ? 1 : 0)));
      add(metis_parser(lines_));
      add(matrix_market_parser(lines_));
    }
    if (form.rows.empty() || !is_header(form.rows[form.titles]))
      add(dense_matrix_parser(lines_, form, false));
  }

  line_reader& lines_;
  const graph_read_options& options_;
};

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

graph choose(std::vector<candidate>& all, const line_reader& lines, std::string_view hinted,
             const std::string& adjacency) {
  std::vector<candidate*> valid;
  for (candidate& one : all) {
    if (one.certain) return std::move(*one.result);
  }
  for (candidate& one : all) {
    if (one.result && one.format == hinted) return std::move(*one.result);
    if (one.result) valid.push_back(&one);
  }
  // The edge list gets a line of credit, for the first row that the others may skip as a title.
  const auto rank = [&](const candidate& one) {
    return std::tuple(!one.result, one.format == hinted && one.reached > 1,
                      one.plausible && &one != all.data(), one.format != "matrix",
                      one.reached + (&one == all.data() ? 1 : 0));
  };
  const candidate& likeliest =
      *std::max_element(all.begin(), all.end(),
                        [&](const candidate& a, const candidate& b) { return rank(a) < rank(b); });
  if (valid.empty())
    detail::refuse(likeliest.failure, adjacency.empty() ? "" : ". Or, ", adjacency);
  // "N 0" alone is the graph without edges in every format that has a header.
  if (valid.size() > 1 && valid[1]->format != "matrix" && valid[1]->result->edges() == 0 &&
      lines.number() <= valid[1]->result->vertices() + 1)
    return std::move(*valid[1]->result);
  if (valid.size() > 1) {
    lines.fail_file("the file has two readings: as ", valid[0]->reading, " (--format ",
                    valid[0]->format, "), and as ", valid[1]->reading, " (--format ",
                    valid[1]->format, ")");
  }
  // A damaged file with a header often still reads as an edge list.
  if (valid[0] == all.data() && !likeliest.result &&
      (likeliest.plausible ||
       (likeliest.format == hinted && likeliest.reached == lines.number()))) {
    detail::refuse(likeliest.failure, " (read as ", likeliest.reading, "; if it is ",
                   valid[0]->reading, ", give --format ",
                   likeliest.format == "matrix" ? "edges" : valid[0]->format, ")");
  }
  return std::move(*valid[0]->result);
}

void add_notes(graph& result, const line_reader& lines, const graph_read_options& options,
               const std::string& adjacency) {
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
  if (is_table && !adjacency.empty() && options.format.empty())
    notes.push_back("each row is read as an edge; " + adjacency);
  if (const std::string& extension = lines.extension();
      extension == "qubo" || extension == "ising" || extension == "sparse" || extension == "coo")
    notes.emplace_back(
        "the file is read as a graph; if it is a QUBO or an Ising problem, kwise qubo solves it");
}

graph read_graph(byte_source source, const graph_read_options& options) {
  line_reader lines(std::move(source));
  readings possible(lines, options);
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
    one.attempt(lines, [&](graph_parser& parser) {
      one.result = parser.finish();
      one.certain = parser.is_certain();
    });
  graph result = choose(all, lines, format_of_extension(lines.extension()), possible.adjacency);
  add_notes(result, lines, options, possible.adjacency);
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
