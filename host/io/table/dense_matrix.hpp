#pragma once

#include "host/io/table/table.hpp"

namespace kwise::io {

/// Where the entries of a dense matrix are in its table.
struct matrix_layout {
  std::uint64_t skipped_lines = 0;    ///< a title, a line with the size, and the header
  std::vector<std::string> header{};  ///< a label for each column, or none
  bool has_row_labels = false;
  std::size_t spare_cells = 0;  ///< how many empty cells may follow the last entry of a row
  bool is_square = false;
  bool has_default_header = false;  ///< such as R's V1, V2, which gives way to the rows' labels
  bool is_shuffled = false;         ///< the rows have the columns' labels in another order
  std::uint64_t counting_line = 0;  ///< of a first row 0, 1, 2 and so on, which may be a header
  bool is_certain = true;           ///< false while other readers try the same lines
};

/// Finds the size and the labels that may stand around a square matrix.
matrix_layout sniff_square_matrix(const dialect& form, bool is_certain,
                                  std::vector<std::string>& notes);

/// The rows of a dense matrix: of a graph, a QUBO, a generator or a product.
class dense_matrix {
public:
  dense_matrix(line_reader& lines, const dialect& form, matrix_layout found)
      : layout(std::move(found)),
        labels(layout.header),
        columns(labels.size()),
        lines_(lines),
        table_(lines, form) {}

  /// The entries on a line that is no comment; none if it has no row. Throws input_error for a row
  /// that does not fit.
  std::span<const std::string_view> take(std::string_view line);
  /// Throws input_error if rows are missing.
  void finish() const;

  matrix_layout layout;
  std::vector<std::string> labels;  ///< of a square matrix, from its header or its rows
  std::size_t columns;
  std::size_t rows = 0;

private:
  line_reader& lines_;
  table_reader table_;
};

}  // namespace kwise::io
