#include <kwise/io.hpp>
#include <sstream>

#include "tests/support/saved_forms.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

/// The vertex count, and each edge as "from-to:weight".
std::string described(std::string_view text, const graph_read_options& options = {}) {
  try {
    const graph read = graph::parse(text, options);
    std::ostringstream out;
    out << read.vertices();
    for (std::size_t edge = 0; edge < read.edges(); ++edge)
      out << ' ' << read.label(read.ends(edge).first) << '-' << read.label(read.ends(edge).second)
          << ':' << read.weight(edge);
    return out.str();
  } catch (const input_error& failure) {
    return failure.what();
  }
}

TEST(graph_files, read_alike_in_every_format_and_encoding) {
  for (const char* text :
       {"4 3\n1 2 5\n2 3 -1\n2 4 2\n", "# a comment\n1\t2\t5\n\n3 2 -1\n 2  4  2.0\n",
        "1 2 {'weight': 5}\n2 3 {'colour': 'é', 'weight': -1}\n2 4 {'weight': 2.0}\n",
        "Source,Target,Type,WEIGHT\n1,2,x,5\n2,3,\"y,\nz\",-1\n2,4,,2\n",
        "Réseau, May\n\nweight;from;to;note\n5,0;1;2;\n-1;2;3;\n;;;\n2;2;4;\n",
        ",source,target,weight\n0,1,2,5\n1,2,3,-1\n2,2,4,2\n",
        "1,2,5\n2,1,5\n2,3,-1\n3,2,-1\n2,4,2\n4,2,2\n", "1 2 3\n2 1 2\n2 3 -1\n2 4 2\n4 4 9\n",
        "%%MatrixMarket matrix coordinate integer symmetric\n% é\n4 4 3\n2 1 5\n3 2 -1\n4 2 2\n",
        "  %MatrixMarket matrix coordinate real general\n4 4 3\n1 2 5e0\n2 3 -1\n2 4 2\n",
        "c comment\np edge 4 3\ne 1 2 5\ne 2 3 -1\ne 2 4 2\n",
        "% comment\n4\t3\t1\n2\t5\n1\t5\t3\t-1\t4\t2\n2\t-1\n2\t2\n",
        "% sym signed\n% 3 4 4\n1 2 5\n2 3 -1\n2 4 2\n"}) {
    for (const std::string& saved : saved_forms(text))
      EXPECT_EQ(described(saved), "4 1-2:5 2-3:-1 2-4:2") << text;
  }
}

TEST(graph_files, keep_their_labels) {
  for (const std::string& saved : saved_forms("source,target\nC#,\"Zoé, \"\"Z\"\"\"\n007,C#\n"))
    EXPECT_EQ(described(saved), "3 C#-Zoé, \"Z\":1 C#-007:1");
  EXPECT_EQ(described("é x\né \xE8\n"), "3 é-x:1 é-è:1");
  EXPECT_EQ(described("b#1 a\nc b#1\na b#1\n"), "3 b#1-a:1 b#1-c:1");
  EXPECT_EQ(described("99999999999 5\n5 10\n"), "3 5-10:1 5-99999999999:1");
  EXPECT_EQ(described("\"New York\" Boston 1.5\n"), "2 New York-Boston:1.5");
  EXPECT_EQ(described("5 2\n2\n1 4\n\n2\n\n"), "5 1-2:1 2-4:1");
}

TEST(graph_files, with_two_readings_name_both) {
  const char* const text = "3 2\n1 2\n2 3\n";
  EXPECT_TRUE(holds(described(text), "(--format edges), and as a Gset file"));
  EXPECT_EQ(described(text, {.format = "gset"}), "3 1-2:1 2-3:1");
  EXPECT_EQ(graph::parse(text, {.format = "edges"}).report().merged_entries, 1U);
}

TEST(graph_files, with_faults_are_refused_with_line_and_cause) {
  const std::pair<const char*, const char*> cases[] = {
      {"", "no edges"},
      {"4 3\n1 2 5\n2 3 -1\n", "promises 3 edges and 2 follow"},
      {"4 1\n1 2 5\n2 3\n", "promises 1 edges and 2 follow"},
      {"4 2\n1 2 5\n2 5 1\n", "line 3: '5' is not a vertex"},
      {"1000000000000 1\n1 2 1\n", "more than the limit"},
      {"p edge 1000000000000 1\ne 1 2\n", "more than the limit"},
      {"# Nodes: 3 Edges: 3\n0 1\n1 2\n", "promises 3 edges"},
      {"%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", "not square"},
      {"1 2 1\n2 3 nan\n", "line 2"},
      {"1 2 4611686018427387903\n2 3 1\n", "overflow"},
      {"1 2 99999999999999999999\n", "overflow"},
      {"from,to,weight\na,b,\"1,234\"\n", "may group thousands"},
      {"from;to;weight\na;b;1,5\nb;c;1.200\n", "line 3: the point in the weight may group"},
      {"from,to\na,\"b\n", "never closed"},
      {"Ann Lee E1 {}\nAnn Lee E2 {}\n", "If labels hold spaces"},
      {"a b 1\na c \x1B[2J\n", "'\\x1b[2J'"}};
  for (const auto& [text, cause] : cases) EXPECT_TRUE(holds(described(text), cause)) << text;
  const std::string whole = gzipped("1 2\n2 3\n");
  EXPECT_TRUE(holds(described(whole.substr(0, whole.size() - 5)), "gzip data is truncated"));
}

TEST(graph_files, have_labels_above_rows_longer_than_a_chunk) {
  const std::string padding(300'000, ' ');
  EXPECT_EQ(described("a b\na 0 7" + padding + "\nb 7 0" + padding + "\n", {.format = "matrix"}),
            "2 a-b:7");
}

TEST(edge_columns, in_memory_are_chosen_as_in_a_file) {
  const std::vector<std::string> names{"year", "Weight", "target", "source"};
  const char* const text = "year,Weight,target,source\n1999,5,a,b\n";
  const edge_columns usual = choose_edge_columns(names);
  EXPECT_EQ(std::tuple(usual.from, usual.to, usual.weight), std::tuple(3U, 2U, 1U));
  EXPECT_EQ(usual.notes, graph::parse(text).report().notes);
  const graph_read_options options{.ends = {"1", "target"}, .weight = "none"};
  const edge_columns asked = choose_edge_columns(names, options);
  EXPECT_EQ(std::tuple(asked.from, asked.to, asked.weight), std::tuple(0U, 2U, std::nullopt));
  EXPECT_EQ(asked.notes, graph::parse(text, options).report().notes);
  EXPECT_REFUSED("no column 'cost'", choose_edge_columns(names, {.weight = "cost"}));
  EXPECT_REFUSED("takes two columns", choose_edge_columns(names, {.ends = {"year"}}));
  EXPECT_REFUSED("needs two columns", choose_edge_columns({}));
}

TEST(messages, have_their_options_spelled_by_the_client) {
  const std::pair<const char*, const char*> cases[] = {
      {"give --header yes", "give <header|yes>"},
      {"--ends and --weight choose", "<ends|> and <weight|> choose"},
      {"2 (--delimiter ','), 3 (--delimiter tab)", "2 (<delimiter|,>), 3 (<delimiter|tab>)"},
      {"give --ends 2,3, and --weight 4.", "give <ends|2,3>, and <weight|4>."},
      {"a clause's key; --skip-empty leaves", "a clause's key; <skip-empty|> leaves"},
      {"no --force x.txt: give --force", "no --force x.txt: give <force|>"},
      {"my--header.csv: 'a --header yes' --json --", "my--header.csv: 'a --header yes' --json --"}};
  const auto spell = [](std::string_view name, std::string_view value) {
    return std::string("<").append(name).append("|").append(value).append(">");
  };
  for (const auto& [message, spelled] : cases) EXPECT_EQ(spell_options(message, spell), spelled);
}

TEST(graph_files, read_alike_across_chunks) {
  const graph made = random_graph(1, 5000, 30'000, -99, 99);
  std::string text = "5000 " + std::to_string(made.edges()) + "\n";
  for (std::size_t edge = 0; edge < made.edges(); ++edge) {
    text += std::to_string(made.ends(edge).second + 1) + " " +
            std::to_string(made.ends(edge).first + 1) + " " +
            std::to_string(static_cast<int>(made.weight(edge))) + "\n";
  }
  for (const std::string& saved : saved_forms(text)) {
    const graph read = graph::parse(saved);
    ASSERT_EQ(read.edges(), made.edges());
    for (std::size_t edge = 0; edge < made.edges(); ++edge)
      ASSERT_TRUE(read.ends(edge) == made.ends(edge) && read.weight(edge) == made.weight(edge));
  }
}

TEST(graph_files, are_named_after_comments_and_rare_fields) {
  const std::pair<const char*, const char*> cases[] = {
      {"<!-- two\nlines -->\n<graphml>\n", "is GraphML"},
      {"<?xml version='1.0'?>\n<!-- a -->\n<!-- b -->\n<gexf>\n", "is GEXF"},
      {"<!DOCTYPE graphml>\n<graphml>\n", "is GraphML"},
      {"<!-- a --><html>\n", "is HTML"},
      {"/* two\nlines */ strict graph G\n{\na; b\n}\n", "DOT"},
      {"Version 1\ncomment \"a\"\ngraph [ directed 0\n]\n", "GML"},
      {"/* a */\n*Vertices 2 1\n", "Pajek"},
      {"/* a */\n[ {\"from\": 1} ]\n", "JSON"},
      {"c-----\np qubo unconstrained 2 1 0\n0 0 1\n", "kwise qubo"},
      {"cnote\np cnf 1 1\n1 0\n", "kwise maxsat"}};
  for (const auto& [text, name] : cases) EXPECT_TRUE(holds(described(text), name)) << text;
  EXPECT_EQ(described("c-----\nCOMMENT\np edge 2 1\ne 1 2\n"), "2 1-2:1");
  EXPECT_EQ(described("cat dog\ncow dog\n"), "3 cat-dog:1 dog-cow:1");
  EXPECT_EQ(described("version 1\ngraph 2\n"), "4 version-1:1 graph-2:1");
}

TEST(graph_files, tell_matrices_from_numbered_edges) {
  EXPECT_EQ(described(",V1,V2,V3\na,0,2,0\nb,2,0,3\nc,0,3,0\n"), "3 a-b:2 b-c:3");
  EXPECT_EQ(described("\"X1\" \"X2\" \"X3\"\n\"1\" 0 2 0\n\"2\" 2 0 3\n\"3\" 0 3 0\n"),
            "3 1-2:2 2-3:3");
  EXPECT_EQ(described(",V1,V2\n1,7,8\n2,8,9\n"), "3 7-8:1 8-9:1");
  EXPECT_EQ(described(",0,1\n0,7,8\n2,8,9\n"), "3 7-8:1 8-9:1");
  EXPECT_TRUE(holds(described("id,2,1,3\n1,5,0,1\n2,0,5,2\n3,2,1,0\n"), "the same order"));
  EXPECT_TRUE(holds(
      graph::parse(",w,x,y,z\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n").report().notes[0],
      "if the table is a matrix"));
}

TEST(graph_files, with_numbered_columns_lose_no_weights) {
  const std::string indexed = ",0,1,2\n0,7,8,5\n1,8,9,2\n";
  EXPECT_TRUE(holds(described(indexed), "give --weight 4 or --weight none"));
  EXPECT_FALSE(holds(described(indexed), "adjacency"));
  EXPECT_EQ(described(indexed, {.weight = "4"}), "3 7-8:5 8-9:2");
  EXPECT_EQ(described(indexed, {.weight = "none"}), "3 7-8:1 8-9:1");
  EXPECT_TRUE(holds(described(indexed, {.ends = {"0", "1"}}), "give both as places"));
  EXPECT_EQ(described(indexed, {.ends = {"2", "3"}, .weight = "4"}), "3 7-8:5 8-9:2");
  EXPECT_TRUE(holds(described("V1,V2,V3\n7,8,5\n8,9,2\n"), "give --weight 3"));
  EXPECT_EQ(described(",0,1,2\n0,7,8,red\n1,8,9,blue\n"), "3 7-8:1 8-9:1");
  EXPECT_TRUE(holds(graph::parse(",0,1,2\n0,0,1,5\n1,1,2,2\n2,0,2,3\n").report().notes.back(),
                    "if its rows are numbered edges"));
  EXPECT_TRUE(graph::parse(",0,1,2\n0,0,1,5\n1,1,0,2\n2,5,2,0\n").report().notes.empty());
}

TEST(graph_files, with_an_index_and_numbered_columns_get_advice_that_works) {
  const std::string rows = "0,0,1,5\n1,1,2,2\n4,2,3,7\n3,0,3,1\n";
  const std::string edges = "4 0-1:5 0-3:1 1-2:2 2-3:7";
  graph_read_options advised{.ends = {"2", "3"}, .weight = "4"};
  const std::string spaced = replaced(rows, ",", " ");
  EXPECT_TRUE(holds(described(" 0 1 2\n" + spaced), "remove that line and give --ends 2,3"));
  EXPECT_EQ(described(spaced, advised), edges);

  advised.header = true;
  for (const std::string header : {",0,1,weight\n", ",0,1,cost\n", "index,0,1,2\n"}) {
    EXPECT_TRUE(holds(described(header + rows), "give --header yes and --ends 2,3")) << header;
    EXPECT_EQ(described(header + rows, advised), edges) << header;
  }
  // Without the row 0 nothing resembles a matrix, so the first line can be read as an edge.
  EXPECT_TRUE(
      holds(graph::parse("id,0,1,2\n7,0,1,5\n8,1,2,2\n9,2,3,7\n6,0,3,1\n").report().notes.back(),
            "give --header yes and --ends 2,3"));
  // A square with one bad cell is no such table, and neither is a list whose first row is short.
  EXPECT_FALSE(holds(described("id,0,1,2\n0,0,1,5\n1,1,0,x\n2,5,2,0\n"), "pandas"));
  EXPECT_FALSE(holds(described("0 1\n0 2 5\n0 3 1\n1 2 4\n"), "pandas"));
}

TEST(graph_files, take_no_spreadsheet_error_for_a_comment) {
  for (const char* text :
       {"0,1,2,0\n1,0,3,0\n@,3,0,1\n0,0,1,0\n", "@ 1 2 0\n1 0 3 0\n2 3 0 1\n0 0 1 0\n",
        "0;1;2;0\n1;0;@;0\n2;3;0;1\n0;0;1;0\n", "a,b,c,d\n0,1,2,0\n1,0,3,0\n2,3,0,1\n@,@,@,@\n",
        "p edge 3 2\ne 1 2\n@ 2 3\n", "1 2 @\n1 3 @\n", "1 2 1\n1 3 @\n2 3 2\n",
        "a,b,@\nb,c,5\nc,a,7\n",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n@ 3\n"}) {
    for (const std::string error : {"#N/A", "#DIV/0!", "#WERT!"})
      EXPECT_TRUE(holds(described(replaced(text, "@", error)), "'" + error)) << text;
  }
  EXPECT_TRUE(
      holds(graph::parse("1,2\n#REF!,2\n2,3\n").report().notes.at(0), "'#REF!' is read as"));
  EXPECT_TRUE(holds(described("a,b,c,d\n0,NA,2,0\n1,0,3,1\n2,3,0,0\n0,1,0,0\n"),
                    "line 2: the weight 'NA'"));
  EXPECT_EQ(described("a,b,c,d\n1,2,0,NA\n2,3,0,1\n3,4,0,0\n4,5,0,0\n"),
            "5 1-2:1 2-3:1 3-4:1 4-5:1");
  EXPECT_EQ(described("#N/A rows were removed\n1 2\n2 3\n"), "3 1-2:1 2-3:1");
  for (const char* text : {"a b 1\n#N/A c 4\nb c 2\n", "a,b,1\n#N/A N/A,c,4\nb,c,2\n"})
    EXPECT_TRUE(holds(graph::parse(text).report().notes.at(0), "line 2 starts with")) << text;
}

TEST(graph_files, doubt_thousands_in_every_format) {
  for (const char* text : {"0;2,5;0\n2,5;0;1.200\n0;1.200;0\n", "3 2\n1 2 2,5\n2 3 1.200\n",
                           "p edge 3 2\ne 1 2 2,5\ne 2 3 1.200\n"})
    EXPECT_TRUE(holds(described(text), "may group thousands")) << text;
}

TEST(labels, stay_text_in_output_files) {
  const std::pair<const char*, const char*> changed[] = {
      {"=1+1", "\\x3d1+1"}, {"\"a\"", "\\x22a\""},   {"@SUM(1)", "\\x40SUM(1)"},
      {"-a|b", "\\x2da|b"}, {"+a!\t", "\\x2ba!\\t"}, {"a\\n\\\\x41", "a\\x5cn\\\\x5cx41"}};
  for (const auto& [label, text] : changed) {
    bool was_escaped = false;
    EXPECT_EQ(io::label_text(label, &was_escaped), text);
    EXPECT_TRUE(was_escaped);
  }
  for (const char* label : {"", "@ann", "dom\\bob", "-1", "a=(b)", "é\\", "a\tb"}) {
    bool was_escaped = false;
    EXPECT_EQ(io::label_text(label, &was_escaped), io::escaped(label));
    EXPECT_FALSE(was_escaped);
  }
}

}  // namespace
}  // namespace kwise::test
