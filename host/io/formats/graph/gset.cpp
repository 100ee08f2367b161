// Gset and rudy: a line "VERTICES EDGES", then a line "FROM TO [WEIGHT]" for each edge. Vertices
// are numbered from 1, or from 0 if a 0 occurs.
#include "host/io/formats/graph/parser.hpp"

namespace kwise::io {
namespace {

class gset final : public graph_parser {
public:
  gset(line_reader& lines, std::uint64_t skipped_lines)
      : graph_parser(lines, "gset", "a Gset file, whose first row counts the vertices and edges"),
        skipped_lines_(skipped_lines) {}

  void take(std::string_view line) override {
    split_words(lines_, line, words_);
    if (words_.empty() || is_comment(line) || lines_.number() <= skipped_lines_) return;
    if (!has_header_) {
      if (words_.size() != 2)
        lines_.fail("a Gset file starts with the numbers of vertices and edges");
      header_[0] = count_in(lines_, words_[0]);
      header_[1] = count_in(lines_, words_[1]);
      has_header_ = true;
      return;
    }
    if (plausible_ && edges_.entries() >= header_[1]) {
      ++surplus_rows_;
      return;
    }
    if (zero_line_ != 0 && edges_.entries() >= header_[1])
      lines_.fail("the header promises ", header_[1], " edges, and more follow");
    if (words_.size() != 2 && words_.size() != 3)
      lines_.fail("expected two vertices and a weight, and found ", words_.size(),
                  words_.size() == 1 ? " field" : " fields");
    // Under a row of two fields, a row of three is no edge list.
    if (edges_.entries() == 0 && words_.size() == 3) plausible_ = true;
    expect_weight(words_.size() == 3);
    const std::uint32_t from = end_in(words_[0]);
    const std::uint32_t to = end_in(words_[1]);
    if (words_.size() == 3) return add(from, to, weight_in(words_[2]));
    edges_.add(from, to);
  }

  bool take_quickly(const integer_row& row) override { return add_numbered(row, header_[0]); }

  graph finish() override {
    if (!has_header_) lines_.fail_file("the file has no header and no edges");
    // As an edge, such a first row would join the two highest labels, one of which occurs nowhere
    // else.
    plausible_ =
        plausible_ || (header_[1] > header_[0] && edges_.entries() >= 8 && zero_line_ == 0);
    check_count(lines_, header_[1], edges_.entries() + surplus_rows_, "edges");
    if (zero_line_ == 0) return build(vertices());
    for (std::uint32_t& end : edges_.ends) ++end;
    if (std::ranges::max(edges_.ends) >= vertices())
      lines_.fail_file("line ", zero_line_,
                       ": '0' is not a vertex: by the header they are numbered from 1 to ",
                       vertices());
    return build(vertices(), {0, {}, {}});
  }

  bool is_certain() const override { return zero_line_ != 0; }
  bool is_plausible() const override { return plausible_; }

private:
  /// Vertex 0 wraps around, until the end shows that all are numbered from it.
  std::uint32_t end_in(std::string_view word) {
    if (parse_whole(word) != 0U) return vertex_in(word, vertices());
    if (zero_line_ == 0) zero_line_ = lines_.number();
    return ~0U;
  }

  std::uint64_t vertices() const {
    if (header_[0] > max_variables)
      lines_.fail_file("the header claims ", header_[0], " vertices, more than the limit of ",
                       max_variables);
    return header_[0];
  }

  std::uint64_t skipped_lines_;
  std::uint64_t header_[2] = {};
  std::uint64_t surplus_rows_ = 0;
  std::uint64_t zero_line_ = 0;
  bool has_header_ = false;
  bool plausible_ = false;
};

}  // namespace

std::unique_ptr<graph_parser> gset_parser(line_reader& lines, std::uint64_t skipped_lines) {
  return std::make_unique<gset>(lines, skipped_lines);
}

}  // namespace kwise::io
