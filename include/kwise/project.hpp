#pragma once

#include <kwise/bulk.hpp>
#include <kwise/detail/cxx20.hpp>

// These calls multiply by a random matrix S that has a single 1 or -1 in each column, and is never
// stored. S is one row of a CountSketch. It makes a tall matrix short, and approximately keeps the
// length of every combination of that matrix's columns.
//
// That holds for exact sums. Rounding adds an error in proportion to the columns themselves, which
// can swamp a combination in which they nearly cancel. Use doubles for least squares.
namespace kwise {

enum class storage_order { row_major, column_major };

/// This view refers to a dense matrix of floats or doubles, without padding, in any memory. `Void`
/// is `const void` for a matrix that is only read.
template <class Void>
struct basic_matrix_view {
  /// Views an array as a matrix. Throws input_error unless it has rows times columns entries.
  template <class Range>
  requires std::floating_point<detail::element_of<Range>> &&(sizeof(detail::element_of<Range>) <= 8)
      basic_matrix_view(Range&& entries, std::uint64_t row_count, std::uint64_t column_count,
                        storage_order storage = storage_order::row_major)
      : data(detail::raw_data(entries)),
        rows(row_count),
        columns(column_count),
        bits(8 * sizeof(detail::element_of<Range>)),
        order(storage) {
    if (uint128{rows} * columns != entries.size())
      detail::refuse("a matrix of ", rows, " by ", columns, " cannot have ", entries.size(),
                     " entries");
  }
  /// Views an array as a matrix with one column.
  template <class Range>
  requires std::floating_point<detail::element_of<Range>> basic_matrix_view(Range&& entries)
      : basic_matrix_view(entries, entries.size(), 1) {}

  Void* data;
  std::uint64_t rows;
  std::uint64_t columns;
  unsigned bits;
  storage_order order;
};

using matrix_view = basic_matrix_view<void>;
using const_matrix_view = basic_matrix_view<const void>;

/// This view refers to a sparse matrix in any memory. The order `row_major` means compressed sparse
/// rows (CSR), and `column_major` means compressed sparse columns (CSC).
///
/// In CSR, row j has the entries from `offsets[j]` to just before `offsets[j + 1]`, and `indices`
/// gives their columns. In CSC, rows and columns swap roles. Offsets and indices have 32 or 64
/// bits, and values are floats or doubles. Entries at the same place are added.
struct sparse_matrix_view {
  std::uint64_t rows = 0;
  std::uint64_t columns = 0;
  key_view offsets;
  key_view indices;
  number_view values;
  storage_order order = storage_order::row_major;
};

// In all three calls, `h` must be a `poly` generator over GF(2^64) with k = 4. Row i of the tall
// matrix has the key first + i. The number of rows of the short matrix, up to 2^30, is the width of
// the CountSketch. Both matrices must have the same element type and number of columns, and the
// executor must be able to reach them. The calls synchronize, and throw any input_error before they
// write.

/// Computes `sketched = S * tall`, where `h` defines the random matrix S with one 1 or -1 in each
/// column. A NaN or an infinity shows in the entry that it is added to.
void project(const executor& where, const detail::generator_ref& h, const_matrix_view tall,
             matrix_view sketched, std::uint64_t first = 0);

/// Computes `sketched = S * tall` for a sparse matrix, with the S of `project`. The time grows with
/// the stored entries, the offsets and the size of the result. Sums are taken in the order of the
/// entries.
void project_sparse(const executor& where, const detail::generator_ref& h,
                    const sparse_matrix_view& tall, matrix_view sketched, std::uint64_t first = 0);

/// Computes `tall = transpose(S) * sketched`, with the S of `project`.
void project_transpose(const executor& where, const detail::generator_ref& h,
                       const_matrix_view sketched, matrix_view tall, std::uint64_t first = 0);

}  // namespace kwise
