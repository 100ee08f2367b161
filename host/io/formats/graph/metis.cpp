// METIS: a line "VERTICES EDGES [FORMAT [CONSTRAINTS]]", then the neighbours of each vertex on a
// line. The format's three digits say whether there are vertex sizes, vertex weights and edge
// weights.
#include "host/io/formats/graph/parser.hpp"

namespace kwise::io {
namespace {

class metis final : public graph_parser {
public:
  explicit metis(line_reader& lines)
      : graph_parser(lines, "metis", "a METIS file, with a row of neighbours for each vertex") {}

  void take(std::string_view line) override {
    if (is_comment(line)) return;
    split_words(lines_, line, words_);
    if (!has_header_) return words_.empty() ? void() : take_header();
    if (words_.empty()) {
      ++rows_;
      return;
    }
    if (rows_ >= vertices_)
      lines_.fail("the header promises ", vertices_, " vertices, and more rows follow");
    // Edge lists have rows of one length.
    plausible_ =
        plausible_ || (row_length_ != 0 && row_length_ != words_.size()) || words_.size() > 4;
    row_length_ = words_.size();
    const std::size_t step = weighted_ ? 2 : 1;
    if (words_.size() < vertex_fields_ || (words_.size() - vertex_fields_) % step != 0) {
      lines_.fail("expected ", vertex_fields_, " vertex weights and then ",
                  weighted_ ? "pairs of a neighbour and a weight" : "neighbours");
    }
    const auto vertex = static_cast<std::uint32_t>(rows_++);
    for (std::size_t i = vertex_fields_; i < words_.size(); i += step) {
      const std::uint32_t neighbour = vertex_in(words_[i], vertices_);
      if (weighted_) {
        add(vertex, neighbour, weight_in(words_[i + 1]));
      } else {
        edges_.add(vertex, neighbour);
      }
    }
  }

  // Editors strip the empty rows of isolated vertices at the end. The edge count shows that no more
  // is lost.
  graph finish() override {
    if (!has_header_) lines_.fail_file("the file has no header");
    const std::uint64_t entries = edges_.entries();
    if (entries < 2 * uint128{promised_} && rows_ < vertices_)
      check_count(lines_, vertices_, rows_, "vertices");
    graph result = build(vertices_, {1, {}, {}}, pair_listing::mirrored);
    const std::uint64_t loops = result.report().self_loops;
    if (promised_ != result.edges() && promised_ != result.edges() + loops)
      check_count(lines_, promised_, entries / 2, "edges");
    return result;
  }

  bool is_plausible() const override { return plausible_ && rows_ > 1; }

private:
  void take_header() {
    if (words_.size() < 2 || words_.size() > 4)
      lines_.fail("a METIS file starts with 'VERTICES EDGES [FORMAT [CONSTRAINTS]]'");
    vertices_ = vertex_count_in(words_[0]);
    promised_ = count_in(lines_, words_[1]);
    const std::string_view flags = words_.size() > 2 ? words_[2] : "0";
    if (flags.size() > 3 || flags.find_first_not_of("01") != std::string_view::npos)
      lines_.fail("the METIS format ", in_quotes(flags), " is not up to three digits 0 or 1");
    const auto flag = [&](std::size_t place) {
      return place < flags.size() && flags[flags.size() - 1 - place] == '1';
    };
    weighted_ = flag(0);
    const std::uint64_t constraints =
        words_.size() > 3 ? std::clamp<std::uint64_t>(count_in(lines_, words_[3]), 1, max_variables)
                          : 1;
    vertex_fields_ = (flag(1) ? constraints : 0) + (flag(2) ? 1 : 0);
    has_header_ = true;
  }

  std::uint64_t vertices_ = 0;
  std::uint64_t promised_ = 0;
  std::uint64_t rows_ = 0;
  std::size_t vertex_fields_ = 0;
  std::size_t row_length_ = 0;
  bool weighted_ = false;
  bool has_header_ = false;
  bool plausible_ = false;
};

}  // namespace

std::unique_ptr<graph_parser> metis_parser(line_reader& lines) {
  return std::make_unique<metis>(lines);
}

}  // namespace kwise::io
