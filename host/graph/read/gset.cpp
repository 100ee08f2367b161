// Gset and rudy: a line "VERTICES EDGES", then a line "FROM TO [WEIGHT]" for each edge.
#include "host/graph/read/parser.hpp"

namespace kwise::io {
namespace {

class gset final : public graph_parser {
public:
  gset(line_reader& lines, std::uint64_t skipped_lines)
      : graph_parser(lines), skipped_lines_(skipped_lines) {}

  std::string_view format() const override { return "gset"; }
  std::string reading() const override {
    return "a Gset file, whose first row counts the vertices and edges";
  }

  void take(std::string_view line) override {
    split_words(line, words_);
    if (words_.empty() || is_comment(line) || lines_.number() <= skipped_lines_) return;
    if (!has_header_) {
      if (words_.size() != 2)
        lines_.fail("a Gset file starts with the numbers of vertices and edges");
      header_[0] = count_in(words_[0]);
      header_[1] = count_in(words_[1]);
      has_header_ = true;
      return;
    }
    if (plausible_ && edges_.entries() >= header_[1]) {
      ++surplus_rows_;
      return;
    }
    if (words_.size() != 2 && words_.size() != 3)
      lines_.fail("expected two vertices and a weight, and found ", words_.size(),
                  words_.size() == 1 ? " field" : " fields");
    // Under a row of two fields, a row of three is no edge list.
    if (edges_.entries() == 0 && words_.size() == 3) plausible_ = true;
    expect_weight(words_.size() == 3);
    const std::uint32_t from = vertex_in(words_[0], vertices());
    const std::uint32_t to = vertex_in(words_[1], vertices());
    if (words_.size() == 3) return add(from, to, weight_in(words_[2]));
    edges_.add(from, to);
  }

  bool take_quickly(const integer_row& row) override { return add_numbered(row, header_[0]); }

  graph finish() override {
    if (!has_header_) lines_.fail_file("the file has no header and no edges");
    // As an edge, such a first row would join the two highest labels, one of which occurs nowhere
    // else.
    plausible_ = plausible_ || (header_[1] > header_[0] && edges_.entries() >= 8);
    check_count(header_[1], edges_.entries() + surplus_rows_, "edges");
    return build(vertices());
  }

  bool is_plausible() const override { return plausible_; }

private:
  std::uint64_t vertices() const {
    if (header_[0] > max_variables)
      lines_.fail_file("the header claims ", header_[0], " vertices, more than the limit of ",
                       max_variables);
    return header_[0];
  }

  std::uint64_t skipped_lines_;
  std::uint64_t header_[2] = {};
  std::uint64_t surplus_rows_ = 0;
  bool has_header_ = false;
  bool plausible_ = false;
};

}  // namespace

std::unique_ptr<graph_parser> gset_parser(line_reader& lines, std::uint64_t skipped_lines) {
  return std::make_unique<gset>(lines, skipped_lines);
}

}  // namespace kwise::io
