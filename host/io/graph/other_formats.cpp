// Files that an edge list's reader would take in part or in whole, and misread.
#include <algorithm>
#include <map>
#include <set>

#include "host/io/graph/parser.hpp"

namespace kwise::io {
namespace {

constexpr std::string_view as_edges = "; write a line FROM TO WEIGHT for each edge";
constexpr std::string_view as_qubo =
    "this is a QUBO or an Ising problem, not a graph; kwise qubo solves it";

/// By the first statement, in lower case.
std::string_view format_by_signature(const std::string& line, std::string_view next) {
  fields words;
  split_words(line, words);
  const auto has = [&](std::string_view part) {
    return line.find(part) != std::string::npos || next.find(part) != std::string_view::npos;
  };
  if (line.starts_with("<?xml") || line.starts_with("<graphml") || line.starts_with("<gexf"))
    return has("<gexf") ? "GEXF" : has("<graphml") ? "GraphML" : "XML, such as GraphML or GEXF,";
  if (line.starts_with("<!doctype") || line.starts_with("<html"))
    return "HTML, as of a download page,";
  if (line.starts_with("creator \"") || line == "graph[" ||
      (words[0] == "graph" && (words.back() == "[" || (words.size() == 1 && next == "["))))
    return "GML";
  if (words[0] == "*vertices" || words[0] == "*network") return "Pajek";
  if ((words[0] == "strict" || words[0].starts_with("digraph") || words[0].starts_with("graph")) &&
      (next.starts_with('{') || (has("{") && !has("{}") && !has("{'"))))
    return "Graphviz DOT";
  if (line.starts_with("nodedef>")) return "GDF";
  if (words[0] == "leda.graph") return "LEDA";
  if (line == "{" || line == "[" || line.starts_with("{\"") || line.starts_with("{ \"") ||
      line.starts_with("[{") || line.starts_with("[["))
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
  fields words;
  for (const std::string_view line : lines) {
    split_words(line, words);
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
  for (const std::string_view line :
       std::span(sample).first(std::min<std::size_t>(sample.size(), 1000))) {
    if (is_comment(line) && lowercase(line).find("vartype") != std::string::npos)
      lines.fail_file(as_qubo);
    if (trimmed(line).empty() || is_comment(line)) continue;
    statements.push_back(trimmed(line));
    split_words(line, rows.emplace_back());
  }
  if (statements.empty()) return;
  const std::string_view name =
      format_by_signature(lowercase(statements[0]), statements.size() > 1 ? statements[1] : "");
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

  std::erase_if(rows, [](const fields& row) { return row[0] == "c"; });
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

}  // namespace kwise::io
