// Files that an edge list's reader would take in part or in whole, and misread.
#include <algorithm>
#include <map>
#include <set>

#include "host/io/formats/graph/parser.hpp"

namespace kwise::io {
namespace {

constexpr std::string_view as_edges = "; write a line FROM TO WEIGHT for each edge";
constexpr std::string_view as_qubo =
    "this is a QUBO or an Ising problem, not a graph; kwise qubo solves it";

/// The text from its first statement on, past the comments of XML, C and line-based formats.
std::string_view past_comments(std::string_view text) {
  for (;;) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t\n\f\v")));
    const std::string_view closing = text.starts_with("<!--")        ? "-->"
                                     : text.starts_with("/*")        ? "*/"
                                     : is_comment(text.substr(0, 2)) ? "\n"
                                                                     : "";
    const std::size_t end = text.find(closing);
    if (closing.empty() || end == std::string_view::npos) return text;
    text.remove_prefix(end + closing.size());
  }
}

/// Takes a statement off the text, and returns it in lower case.
std::string take_statement(std::string_view& text) {
  text = past_comments(text);
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(line.size());
  return lowercase(trimmed(line));
}

std::string_view markup_format(std::string_view text) {
  const std::string start = lowercase(text.substr(0, 1U << 16));
  const auto has = [&](std::string_view tag) { return start.find(tag) != std::string::npos; };
  if (has("<gexf")) return "GEXF";
  if (has("<graphml")) return "GraphML";
  if (has("<html") || has("<!doctype html")) return "HTML, as of a download page,";
  return "XML, such as GraphML or GEXF,";
}

/// Keys such as Version and comment may come before the graph.
bool is_gml(std::string_view text) {
  for (int keys = 0; keys < 8; ++keys) {
    const std::string line = take_statement(text);
    std::string_view rest = line;
    const std::string_view key = take_word(rest);
    const std::string_view value = take_word(rest);
    if (key == "graph[" || (key == "creator" && value.starts_with('"') && keys == 0)) return true;
    if (key == "graph")
      return value == "[" || line.ends_with(" [") ||
             (value.empty() && take_statement(text).starts_with('['));
    if (!value.starts_with('"') && !is_number(value)) break;
  }
  return false;
}

std::string_view format_by_signature(const std::string_view whole) {
  const std::string_view text = past_comments(whole);
  std::string_view rest = text;
  const std::string line = take_statement(rest);
  const std::string next = take_statement(rest);
  const fields words = leading_words(line);
  if (words.empty()) return {};
  const auto has = [&](std::string_view part) {
    return line.find(part) != std::string::npos || next.find(part) != std::string::npos;
  };
  for (const std::string_view tag : {"<?xml", "<graphml", "<gexf", "<!doctype", "<html", "<!--"}) {
    if (line.starts_with(tag)) return markup_format(text);
  }
  if (is_gml(text)) return "GML";
  if (words[0] == "*vertices" || words[0] == "*network") return "Pajek";
  if ((words[0] == "strict" || words[0].starts_with("digraph") || words[0].starts_with("graph")) &&
      (next.starts_with('{') || (has("{") && !has("{}") && !has("{'"))))
    return "Graphviz DOT";
  if (line.starts_with("nodedef>")) return "GDF";
  if (words[0] == "leda.graph") return "LEDA";
  const std::string_view inside = trimmed(std::string_view(line).substr(1));
  if ((line[0] == '{' && (inside.empty() || inside[0] == '"')) ||
      (line[0] == '[' && (inside.empty() || inside[0] == '{' || inside[0] == '[')))
    return "JSON";
  return {};
}

bool is_literal(std::string_view word) {
  return is_digits(word.substr(word.starts_with('-') ? 1 : 0));
}

/// Clauses end with their only 0. Unlike edges of weight 0, they differ in length or have signs.
bool are_clauses(std::span<const fields> rows) {
  bool is_unlike_edges = false;
  for (const fields& row : rows) {
    if (row.size() < 2 || std::ranges::find(row, "0") != row.end() - 1 ||
        !std::all_of(row.begin() + (row[0] == "h" ? 1 : 0), row.end(), is_literal))
      return false;
    is_unlike_edges =
        is_unlike_edges || row.size() != rows[0].size() ||
        std::ranges::any_of(row, [](std::string_view word) { return word[0] == '-'; });
  }
  return is_unlike_edges;
}

/// Each vertex once, a line of "#", and edges between those vertices.
bool is_trivial_graph_format(std::span<const std::string_view> lines) {
  std::set<std::string_view> declared;
  std::size_t edges = 0;
  bool is_below = false;
  for (const std::string_view line : lines) {
    const fields words = leading_words(line);
    if (words.empty()) continue;
    if (trimmed(line) == "#") {
      if (std::exchange(is_below, true) || declared.empty()) return false;
    } else if (!is_below) {
      if (is_comment(line) || !declared.insert(words[0]).second) return false;
    } else if (words.size() < 2 || !declared.contains(words[0]) || !declared.contains(words[1])) {
      return false;
    } else {
      ++edges;
    }
  }
  return edges != 0;
}

}  // namespace

void refuse_other_formats(line_reader& lines) {
  const fields sample = lines.preview(~std::size_t{0});
  fields statements;
  std::vector<fields> rows;
  for (const std::string_view line : sample) {
    if (statements.size() == 1000) break;
    if (is_comment(line) && lowercase(line).find("vartype") != std::string::npos)
      lines.fail_file(as_qubo);
    if (trimmed(line).empty() || is_comment(line)) continue;
    statements.push_back(trimmed(line));
    split_words(lines, line, rows.emplace_back());
  }
  if (statements.empty()) return;
  const std::string_view name = format_by_signature(lines.ahead());
  if (!name.empty())
    lines.fail_file("this is ", name, " and is not read", as_edges,
                    ", as write_weighted_edgelist of networkx does");
  if (is_trivial_graph_format(sample))
    lines.fail_file(
        "this looks like the Trivial Graph Format (TGF); give only the lines below its '#', or "
        "--format edges if it is an edge list");

  const auto most = [](const auto& all, const auto& test) {
    return 2 * static_cast<std::size_t>(std::ranges::count_if(all, test)) > all.size();
  };
  const auto refuse_as = [&](std::string_view what, std::string_view advice) {
    lines.fail_file(what, advice,
                    ". If the file is an edge list as it stands, give --format edges");
  };
  if (most(statements, [](std::string_view line) {
        line = line.substr(0, line.find_last_not_of(",;") + 1);
        return line.size() > 2 && (line[0] == '(' || line[0] == '[' || line[0] == '{') &&
               std::string_view(")]}").find(line.back()) != std::string_view::npos &&
               (line[1] == '(' || line.find_first_of(")]}") + 2 >= line.size() ||
                line.find("), (") != std::string_view::npos);
      }))
    refuse_as("the edges are printed in parentheses or brackets", as_edges);
  if (most(statements, [](std::string_view line) {
        return std::ranges::any_of(
            std::array{"->", " -- ", " - ", "<-", "=>", "\u2192"}, [&](std::string_view arrow) {
              return line.find(arrow) != std::string_view::npos &&
                     line.find_first_of(",\t\"") > line.find(arrow) &&
                     (arrow != " - " || line.find_first_of(",;\t") == std::string_view::npos);
            });
      }))
    refuse_as("the ends of the edges are joined by arrows or dashes", as_edges);
  if (most(rows, [](const fields& row) {
        return row[0].ends_with(':') || (row.size() > 2 && row[1] == ":");
      }))
    refuse_as("this is an adjacency list, with the neighbours of a vertex after a colon", as_edges);

  std::erase_if(rows, [](const fields& row) { return row[0] == "c" || row[0].starts_with("c-"); });
  const auto is_dimacs_edge = [](const fields& row) {
    return (row[0] == "e" || row[0] == "a") && row.size() >= 3 && is_digits(row[1]) &&
           is_digits(row[2]);
  };
  if (rows.size() > 1 && std::ranges::all_of(rows, [&](const fields& row) {
        return is_dimacs_edge(row) && row[0] == rows[0][0];
      }))
    refuse_as("these are DIMACS edges without their first line", "; add 'p edge VERTICES EDGES'");
  if (are_clauses(rows)) refuse_as("these are the clauses of a formula", "; kwise maxsat reads it");
}

std::string adjacency_advice(const dialect& form) {
  std::map<std::string_view, const sample_row*> by_vertex;
  bool is_ragged = false;
  for (const sample_row& row : form.rows) {
    if (!by_vertex.emplace(row.cells[0], &row).second) return {};
    is_ragged = is_ragged || row.filled() != form.width;
  }
  // With rows of one length, it takes neighbours that list each other.
  const auto is_mutual = [&](const sample_row& row) {
    return std::all_of(row.cells.begin() + 1, row.cells.end(), [&](const std::string& cell) {
      const auto other = by_vertex.find(cell);
      return other != by_vertex.end() &&
             std::find(other->second->cells.begin() + 1, other->second->cells.end(),
                       row.cells[0]) != other->second->cells.end();
    });
  };
  if (!is_ragged && (form.width < 3 || !std::ranges::all_of(form.rows, is_mutual))) return {};
  return sentence(
      "if each row is a vertex and its neighbours, the file is an adjacency list, which is not "
      "read",
      as_edges);
}

std::string indexed_table_advice(const dialect& form) {
  if (form.rows.empty()) return {};
  const sample_row& header = form.rows[form.titles];
  const auto rows = std::span(form.rows).subspan(form.titles + 1);
  // Between blanks, the empty name of the index leaves the header one cell short.
  const bool is_short = header.cells.size() + 1 == form.width;
  if (!is_short && is_number(header.cells[0])) return {};
  const auto names = std::span(header.cells).subspan(is_short ? 0 : 1);
  if (names.size() < 2 || names[0] != "0" || names[1] != "1" || rows.size() <= names.size())
    return {};
  std::set<std::string_view> index;
  for (const sample_row& row : rows) {
    if (!is_digits(row.cells[0]) || !index.insert(row.cells[0]).second) return {};
  }
  return sentence("line ", header.line,
                  " looks like the header of an index and numbered columns, as pandas writes it, "
                  "above too many rows for a square matrix; if they are edges, ",
                  is_short ? "remove that line and give" : "give --header yes and", " --ends 2,3",
                  names.size() > 2 ? ", and --weight 4 if that column has weights" : "");
}

}  // namespace kwise::io
