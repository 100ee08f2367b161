#pragma once

#include "host/io/formats/graph/parser.hpp"

// What networkx, SNAP, KONECT and spreadsheets each add to a plain edge list.
namespace kwise::io {

/// Calls `visit(name, value)` for each attribute of the Python dict that networkx writes.
template <class Visit>
void for_each_attribute(std::string_view dict, const Visit& visit) {
  std::size_t start = 1;
  std::size_t colon = 0;
  unsigned depth = 0;
  char quote = 0;
  for (std::size_t i = 0; i < dict.size(); ++i) {
    const char c = dict[i];
    if (quote != 0) {
      i += c == '\\' ? 1 : 0;
      if (c == quote) quote = 0;
    } else if (c == '\'' || c == '"') {
      quote = c;
    } else if (c == '{' || c == '[' || c == '(') {
      ++depth;
    } else if (depth == 1 && c == ':') {
      colon = i;
    } else if (depth == 1 && (c == ',' || c == '}')) {
      if (colon > start) {
        const std::string_view name = trimmed(dict.substr(start, colon - start));
        std::string_view value = trimmed(dict.substr(colon + 1, i - colon - 1));
        // NumPy prints its scalars as np.float64(0.5).
        if (const std::size_t open = value.find('(');
            value.ends_with(')') && open != std::string_view::npos)
          value = value.substr(open + 1, value.size() - open - 2);
        visit(name.size() > 1 && (name[0] == '\'' || name[0] == '"')
                  ? name.substr(1, name.size() - 2)
                  : name,
              value);
      }
      start = i + 1;
    } else if (c == '}' || c == ']' || c == ')') {
      --depth;
    }
  }
}

/// As R, pandas, Julia, databases and spreadsheets write one.
inline bool marks_missing_value(std::string_view label) {
  constexpr std::string_view marks[] = {"NA",   "N/A", "n/a",     "<NA>",     "\\N",  "nan",
                                        "NaN",  "NAN", "NULL",    "null",     "Null", "(null)",
                                        "None", "nil", "missing", "undefined"};
  return std::ranges::find(marks, label) != std::end(marks) || is_spreadsheet_error(label);
}

/// The counts that SNAP and KONECT keep in the comments above the edges.
struct declared_counts {
  std::optional<std::uint64_t> edges;
  std::optional<std::uint64_t> numbered_vertices;  ///< KONECT's, which run from 1
  std::optional<std::uint64_t> most_vertices;      ///< SNAP's, which have any labels
  bool is_konect = false;
  bool is_unweighted = false;

  void take(std::string_view comment, const line_reader& lines) {
    const std::string text = lowercase(comment);
    const fields words = leading_words(text);
    const auto vertices_in = [&](std::string_view word) {
      return within_limit(lines, count_in(lines, word), "vertices", max_variables);
    };
    if (words.size() >= 5 && words[0] == "#" && words[1] == "nodes:" && words[3] == "edges:" &&
        is_digits(words[2]) && is_digits(words[4])) {
      most_vertices = vertices_in(words[2]);
      edges = count_in(lines, words[4]);
    }
    if (words.size() < 2 || words[0] != "%") return;
    if (words[1] == "bip" && words.size() == 3)
      lines.fail(
          "in a bipartite KONECT file each side numbers its vertices from 1, so a label names two "
          "vertices; renumber one side");
    if ((words[1] == "sym" || words[1] == "asym") && words.size() == 3) {
      is_konect = true;
      is_unweighted = words[2] == "unweighted";
    } else if (is_konect && words.size() <= 4 &&
               std::all_of(words.begin() + 1, words.end(), is_digits)) {
      edges = count_in(lines, words[1]);
      if (words.size() > 2)
        numbered_vertices = std::max(vertices_in(words[2]), vertices_in(words.back()));
    }
  }
};

}  // namespace kwise::io
