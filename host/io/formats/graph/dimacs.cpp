// DIMACS: a line "p KIND VERTICES EDGES", then "e FROM TO [WEIGHT]" for each edge, or "a" for arcs.
#include "host/io/formats/graph/parser.hpp"

namespace kwise::io {
namespace {

class dimacs final : public graph_parser {
public:
  explicit dimacs(line_reader& lines) : graph_parser(lines, "dimacs", "a DIMACS file") {}

  void take(std::string_view line) override {
    split_words(lines_, line, words_);
    if (words_.empty() || is_comment(line)) return;
    const std::string kind = lowercase(words_[0]);
    if (kind == "p") return take_header();
    // Comments, and facts about vertices that no cut depends on.
    if (kind[0] == 'c' || kind == "n" || kind == "v" || kind == "d" || kind == "x") return;
    if (!promised_) lines_.fail("expected the line 'p edge VERTICES EDGES' first");
    if ((kind != "e" && kind != "a") || words_.size() < 3 || words_.size() > 4)
      lines_.fail("expected 'e FROM TO [WEIGHT]', and found ", in_quotes(line));
    expect_weight(words_.size() == 4);
    const std::uint32_t from = vertex_in(words_[1], vertices_);
    const std::uint32_t to = vertex_in(words_[2], vertices_);
    if (words_.size() == 4) return add(from, to, weight_in(words_[3]));
    edges_.add(from, to);
  }

  graph finish() override {
    if (!promised_) lines_.fail_file("the file has no line 'p edge VERTICES EDGES'");
    const std::uint64_t entries = edges_.entries();
    graph result = build(vertices_);
    // Files that list both directions count either the lines or the edges.
    if (entries != 2 * result.edges() || *promised_ != result.edges())
      check_count(lines_, *promised_, entries, "edges");
    return result;
  }

private:
  void take_header() {
    if (promised_) lines_.fail("a second 'p' line");
    if (words_.size() > 1 && lowercase(words_[1]).ends_with("cnf"))
      lines_.fail("this is a formula, not a graph; kwise maxsat reads it");
    if (words_.size() > 1 && lowercase(words_[1]) == "qubo")
      lines_.fail("this is a QUBO, not a graph; kwise qubo solves it");
    if (words_.size() != 4) lines_.fail("expected 'p edge VERTICES EDGES'");
    vertices_ = vertex_count_in(words_[2]);
    promised_ = count_in(lines_, words_[3]);
  }

  std::uint64_t vertices_ = 0;
  std::optional<std::uint64_t> promised_;
};

}  // namespace

std::unique_ptr<graph_parser> dimacs_parser(line_reader& lines) {
  return std::make_unique<dimacs>(lines);
}

}  // namespace kwise::io
