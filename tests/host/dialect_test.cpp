// Random graphs and tables in random dialects read back the same, or are refused with both
// readings.
#include <set>

#include "tests/support/saved_forms.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

using table_rows = std::vector<std::vector<std::string>>;

struct random_dialect {
  explicit random_dialect(dice& source, std::string_view delimiters)
      : random(source), delimiter(delimiters[source() % delimiters.size()]) {}

  /// With text that holds the other delimiters, and in some files holds one in every row.
  std::string label(std::uint64_t number) const {
    constexpr const char* parts[] = {"v", "Zoé", "a b", "x; y", "p,q", "m|n", "5\" disc"};
    return parts[(style + (is_uniform ? 0 : number)) % std::size(parts)] + std::to_string(number);
  }

  std::string written(const table_rows& rows) const {
    std::string text;
    for (const auto& row : rows) {
      for (const std::string& cell : row) {
        const bool needs_quotes = quotes_all || cell.find(delimiter) != std::string::npos ||
                                  cell.find('"') != std::string::npos;
        text += (needs_quotes ? '"' + replaced(cell, "\"", "\"\"") + '"' : cell) +
                (&cell == &row.back() ? '\n' : delimiter);
      }
    }
    const std::vector<std::string> forms = saved_forms(text);
    return forms[random() % forms.size()];
  }

  dice& random;
  char delimiter;
  std::uint64_t style = random() % 7;
  bool is_uniform = random() % 2 == 0;
  bool quotes_all = random() % 4 == 0;
  bool has_header = random() % 2 == 0;
};

/// Runs the check unless the file is refused for its two readings. Returns whether it was read.
bool reads(const std::function<void()>& check) {
  try {
    check();
    return true;
  } catch (const input_error& refusal) {
    EXPECT_TRUE(holds(refusal.what(), "two readings"));
    return false;
  }
}

TEST(dialects, give_back_random_graphs) {
  int read = 0;
  for (std::uint64_t seed = 0; seed < 1500; ++seed) {
    dice random(seed);
    const random_dialect form(random, ",;\t| ");
    const graph made = random_graph(seed, static_cast<std::uint32_t>(6 + seed % 9), 12, 2, 90);
    const bool is_matrix = seed % 4 == 0;
    const auto label = [&](std::uint64_t vertex) {
      return seed % 3 == 0 ? std::to_string(vertex) : form.label(vertex);
    };
    std::set<std::tuple<std::string, std::string, long double>> expected;
    table_rows rows(is_matrix ? made.vertices() : 0,
                    std::vector<std::string>(made.vertices(), "0"));
    for (std::size_t edge = 0; edge < made.edges(); ++edge) {
      const auto [a, b] = made.ends(edge);
      const std::string weight = std::to_string(static_cast<int>(made.weight(edge)));
      const bool is_labelled = !is_matrix || form.has_header;
      const std::string ends[] = {is_labelled ? label(a) : std::to_string(a),
                                  is_labelled ? label(b) : std::to_string(b)};
      expected.emplace(std::min(ends[0], ends[1]), std::max(ends[0], ends[1]), made.weight(edge));
      if (is_matrix) rows[a][b] = rows[b][a] = weight;
      if (!is_matrix)
        rows.push_back(form.has_header ? std::vector{weight, ends[0], ends[1]}
                                       : std::vector{ends[0], ends[1], weight});
    }
    if (form.has_header)
      rows.insert(rows.begin(), is_matrix ? std::vector<std::string>(form.delimiter == ' ' ? 0 : 1)
                                          : std::vector<std::string>{"Weight", "from", "to"});
    for (std::size_t vertex = 0; is_matrix && form.has_header && vertex < made.vertices();
         ++vertex) {
      rows[0].push_back(label(vertex));
      rows[vertex + 1].insert(rows[vertex + 1].begin(), label(vertex));
    }
    const std::string text = form.written(rows);
    const auto check = [&](const graph_read_options& options) {
      const graph found = graph::parse(text, options);
      decltype(expected) edges;
      for (std::size_t edge = 0; edge < found.edges(); ++edge) {
        const std::string ends[] = {found.label(found.ends(edge).first),
                                    found.label(found.ends(edge).second)};
        edges.emplace(std::min(ends[0], ends[1]), std::max(ends[0], ends[1]), found.weight(edge));
      }
      EXPECT_EQ(edges, expected);
    };
    SCOPED_TRACE(testing::Message() << seed << ":\n" << text.substr(0, 150));
    read += reads([&] { check({}); }) ? 1 : 0;
    ASSERT_NO_THROW(check({.format = is_matrix ? "matrix" : "edges", .delimiter = form.delimiter}));
    if (HasFailure()) return;
  }
  EXPECT_GT(read, 1300);
}

TEST(dialects, take_no_damaged_matrix_for_a_table_of_edges) {
  const std::string whole = ",a,b,c,d\na,0,1,2,0\nb,1,0,3,1.5\nc,2,3,0,0\nd,0,1.5,0,0\n";
  EXPECT_EQ(graph::parse(replaced(whole, "\n", ",\n")).total_weight(), 7.5);
  for (const std::string& damaged :
       {replaced(whole, "1,2,0", "1,2,n/a"), replaced(whole, ",a,b,c,d", ",A,B,C,D"),
        replaced(whole, "d\na", "d\n-,1,1,1,1\na")})
    EXPECT_REFUSED("matrix", graph::parse(damaged));
}

TEST(dialects, give_back_a_column_of_random_tables) {
  const scratch_folder folder;
  int read = 0;
  for (std::uint64_t seed = 0; seed < 1500; ++seed) {
    dice random(seed);
    const random_dialect form(random, ",;\t|");
    const std::size_t width = 2 + random() % 3;
    const std::size_t column = random() % width;
    table_rows rows(2 + random() % 30, std::vector<std::string>(width));
    sketch expected;
    for (auto& row : rows) {
      for (std::size_t i = 0; i < width; ++i)
        row[i] = (seed >> i & 1) != 0 ? form.label(random() % 9) : std::to_string(random() % 9);
      if (form.has_header && &row == rows.data()) {
        for (std::size_t i = 0; i < width; ++i) row[i] = "name " + std::to_string(i);
      } else {
        expected.add(row[column]);
      }
    }
    const std::string text = form.written(rows);
    key_file_options options{
        .column = form.has_header && seed % 3 != 0 ? rows[0][column] : std::to_string(column + 1),
        .header = form.has_header};
    const auto check = [&] {
      sketch found;
      add_files(cpu{1}, {&found, 1}, std::vector{folder.write("table", text)}, options);
      EXPECT_EQ(found.hashes(), expected.hashes());
    };
    SCOPED_TRACE(testing::Message() << seed << ", column " << options.column << ":\n"
                                    << text.substr(0, 150));
    read += reads(check) ? 1 : 0;
    options.delimiter = form.delimiter;
    ASSERT_NO_THROW(check());
    if (HasFailure()) return;
  }
  EXPECT_GT(read, 1300);
}

}  // namespace
}  // namespace kwise::test
