#pragma once

#include "host/io/fields.hpp"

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

}  // namespace kwise::io
