#include "tests/support/support.hpp"

#include <cstdlib>
#include <fstream>
#include <sstream>

namespace kwise::test {

testing::AssertionResult holds(std::string_view text, std::string_view part) {
  if (text.find(part) != std::string_view::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "'" << part << "' is not in: " << text;
}

testing::AssertionResult refused(std::string_view cause, const std::function<void()>& call) {
  try {
    call();
  } catch (const input_error& failure) {
    return holds(failure.what(), cause);
  }
  return testing::AssertionFailure() << "nothing was refused; expected '" << cause << "'";
}

std::uint64_t up_to(dice& random, std::uint64_t max) {
  return max == ~std::uint64_t{0} ? random() : random() % (max + 1);
}

words random_words(std::uint64_t seed, std::size_t count) {
  words all(count);
  std::generate(all.begin(), all.end(), dice(seed));
  return all;
}

namespace {

std::int64_t between(dice& random, std::int64_t low, std::int64_t high) {
  return low + static_cast<std::int64_t>(up_to(random, static_cast<std::uint64_t>(high - low)));
}

std::vector<std::string> split(const std::string& text, char delimiter) {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, delimiter);) parts.push_back(part);
  return parts;
}

}  // namespace

graph random_graph(std::uint64_t seed, std::uint32_t vertices, std::size_t edges,
                   std::int64_t lightest, std::int64_t heaviest) {
  dice random(seed);
  std::vector<std::uint32_t> ends[2];
  std::vector<std::int64_t> weights;
  while (weights.size() < edges) {
    for (auto& list : ends) list.push_back(static_cast<std::uint32_t>(random() % vertices));
    weights.push_back(between(random, lightest, heaviest));
  }
  if (lightest == 1 && heaviest == 1) weights.clear();  // or repeated pairs would weigh 2
  return graph::from_edges(vertices, ends[0], ends[1], weights);
}

parity_sum random_objective(dice& random, std::uint32_t variables, std::size_t terms,
                            std::int64_t heaviest) {
  parity_sum objective(variables);
  objective.add_constant(between(random, -heaviest, heaviest));
  for (std::size_t term = 0; term < terms; ++term) {
    std::vector<std::uint32_t> among(random() % 5);
    for (std::uint32_t& variable : among)
      variable = static_cast<std::uint32_t>(random() % variables);
    objective.add(between(random, -heaviest, heaviest), among);
  }
  return objective;
}

std::string contents(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

std::filesystem::path fixture(std::string_view name) {
  return std::filesystem::path(KWISE_SOURCE_DIR) / "tests" / "data" / name;
}

std::string instance(const std::string& name) {
  const char* const folder = std::getenv("KWISE_DATA_DIR");
  return folder == nullptr || *folder == '\0' ? "" : std::string(folder) + "/" + name;
}

std::vector<std::map<std::string, std::string>> instance_table(const std::string& name) {
  const auto lines = split(contents(instance(name)), '\n');
  if (lines.size() < 2) throw std::runtime_error(instance(name) + " has no rows");
  const auto columns = split(lines[0], '\t');
  std::vector<std::map<std::string, std::string>> rows(lines.size() - 1);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const auto cells = split(lines[row + 1], '\t');
    for (std::size_t i = 0; i < cells.size(); ++i) rows[row][columns.at(i)] = cells[i];
  }
  return rows;
}

scratch_folder::scratch_folder() {
  std::string name = std::filesystem::temp_directory_path() / "kwise-test-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot create " + name);
  root_ = name;
}

scratch_folder::~scratch_folder() {
  std::error_code ignored;
  std::filesystem::remove_all(root_, ignored);
}

std::string scratch_folder::write(std::string_view name, std::string_view bytes) const {
  std::ofstream(path(name), std::ios::binary) << bytes;
  return path(name);
}

}  // namespace kwise::test
