#include "host/io/formats/graph/parser.hpp"
#include "host/io/formats/matrix_market.hpp"

namespace kwise::io {
namespace {

class adjacency_matrix final : public graph_parser {
public:
  explicit adjacency_matrix(line_reader& lines)
      : graph_parser(lines, "mtx", "a Matrix Market file, whose first row gives its size"),
        matrix_(lines) {}

  void take(std::string_view line) override {
    const auto entry = matrix_.take(line);
    if (matrix_.rows != matrix_.columns)
      lines_.fail("the matrix is not square: it has ", matrix_.rows, " rows and ", matrix_.columns,
                  " columns, so it is no graph");
    if (matrix_.mirror == matrix_market::symmetry::skew)
      lines_.fail(
          "in a skew-symmetric matrix the two directions of each edge cancel, so it is no graph");
    if (!entry) return;
    if (entry->value.empty()) return edges_.add(entry->row, entry->column);
    const number weight = weight_in(entry->value);
    // A dense matrix has no other way to leave an edge out.
    if (!matrix_.is_dense || weight.is != number::kind::integer || weight.integer != 0)
      add(entry->row, entry->column, weight);
  }

  bool take_quickly(const integer_row& row) override {
    if (matrix_.is_dense || !add_numbered(row, matrix_.rows)) return false;
    ++quick_rows_;
    return true;
  }

  graph finish() override {
    matrix_.finish(quick_rows_);
    return build(matrix_.rows);
  }

  bool is_plausible() const override {
    return matrix_.has_banner || (edges_.entries() != 0 && !edges_.is_weighted());
  }

private:
  matrix_market matrix_;
  std::uint64_t quick_rows_ = 0;
};

}  // namespace

std::unique_ptr<graph_parser> matrix_market_parser(line_reader& lines) {
  return std::make_unique<adjacency_matrix>(lines);
}

}  // namespace kwise::io
