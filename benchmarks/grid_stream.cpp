// Writes the values of `grid` as raw bytes, for scripts/dieharder:
//   grid_stream rows|columns LENGTH SEED
// With `rows` it reads a matrix of LENGTH columns row after row, and with `columns` one of LENGTH
// rows column after column. It ends when its reader does.
#include <cstdio>
#include <kwise/families.hpp>
#include <string>
#include <vector>

int main(int count, char** arguments) {
  const std::string order = count == 4 ? arguments[1] : "";
  if (order != "rows" && order != "columns") {
    std::fputs("usage: grid_stream rows|columns LENGTH SEED\n", stderr);
    return 2;
  }
  const bool by_rows = order == "rows";
  std::vector<std::uint64_t> values(std::stoul(arguments[2]));
  const auto h = kwise::grid::from_number(std::stoull(arguments[3]));
  // The stream ends after the last line, since starting over would repeat values.
  std::uint32_t line = 0;
  do {
    for (std::uint32_t i = 0; i < values.size(); ++i) values[i] = by_rows ? h(line, i) : h(i, line);
  } while (std::fwrite(values.data(), sizeof values[0], values.size(), stdout) != 0 && ++line != 0);
  return 0;
}
