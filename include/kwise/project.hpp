#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/noise.hpp>

// These calls multiply by a random matrix S that has one or a few nonzeros in each column, and is
// never stored. With one, S is a row of a CountSketch. It makes a tall matrix short, and
// approximately keeps the length of every combination of that matrix's columns.
//
// That holds for exact sums. Rounding adds an error in proportion to the columns themselves, which
// can swamp a combination in which they nearly cancel. Use doubles for least squares.
namespace kwise {

enum class storage_order { row_major, column_major };

/// This view refers to a dense matrix without padding, in any memory. `Void` is `const void` for a
/// matrix that is only read. It holds floats or doubles, and the input of `project` may also hold
/// half or bfloat16.
template <class Void>
struct basic_matrix_view {
  using reals = std::conditional_t<std::is_const_v<Void>, const_reals, mutable_reals>;

  /// Views reals of any format as a matrix. Throws input_error unless there are rows times columns
  /// of them.
  basic_matrix_view(reals entries, std::uint64_t row_count, std::uint64_t column_count,
                    storage_order storage = storage_order::row_major)
      : data(entries.data),
        rows(row_count),
        columns(column_count),
        bits(detail::bits_of(entries.format)),
        order(storage),
        is_bfloat16(entries.format == real_format::bfloat16) {
    if (uint128{rows} * columns != entries.size)
      detail::refuse("a matrix of ", rows, " by ", columns, " cannot have ", entries.size,
                     " entries");
  }
  /// Views an array as a matrix with one column.
  template <class Range>
  requires std::convertible_to<Range, reals> && requires(Range range) { range.size(); }
  basic_matrix_view(Range&& entries) : basic_matrix_view(entries, entries.size(), 1) {}

  real_format format() const { return detail::format_by_bits(bits, is_bfloat16); }

  Void* data;
  std::uint64_t rows;
  std::uint64_t columns;
  unsigned bits;
  storage_order order;
  bool is_bfloat16;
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

/// A column of S has at most this many nonzeros.
inline constexpr unsigned max_nonzeros = 4096;

struct projection_options {
  /// The number of the tall matrix's first row, so that it can be a piece of a taller one.
  std::uint64_t first = 0;
  /// The nonzeros in each column of S, of which the width must be a multiple. The result is so many
  /// blocks of equal height. For block j, row i has the key (first + i) * nonzeros + j. Each sum is
  /// divided by the square root of `nonzeros`.
  unsigned nonzeros = 1;
  /// With 1, S acts on the columns of both matrices, and not on their rows.
  unsigned axis = 0;
  /// Whether to add the result to what its matrix holds. That takes scratch memory of its size.
  bool accumulate = false;
};

// In all these calls, `h` must be a `poly` generator over GF(2^64) with k = 4. The number of rows
// of the short matrix, up to 2^30, is the width of the CountSketch. Both matrices must have the
// same element type and number of columns, and the executor must be able to reach them. The calls
// synchronize, and throw any input_error before they write.

/// Computes `sketched = S * tall`, where `h` defines the random matrix S. A NaN or an infinity
/// shows in the entries that it is added to. If `tall` holds half or bfloat16, it is summed in
/// float, and `sketched` must hold floats. Only the GPU needs `tall` to be aligned to its elements.
void project(const executor& where, const detail::generator_ref& h, const_matrix_view tall,
             matrix_view sketched, const projection_options& options);

/// Computes `sketched = S * tall` for a sparse matrix, with the S of `project`. The time grows with
/// the stored entries, the offsets and the size of the result. Sums are taken in the order of the
/// entries.
void project_sparse(const executor& where, const detail::generator_ref& h,
                    const sparse_matrix_view& tall, matrix_view sketched,
                    const projection_options& options);

/// Computes `tall = transpose(S) * sketched`, with the S of `project`.
void project_transpose(const executor& where, const detail::generator_ref& h,
                       const_matrix_view sketched, matrix_view tall,
                       const projection_options& options);

/// Calls `project` with one nonzero in each column of S, so that row i has the key first + i.
void project(const executor& where, const detail::generator_ref& h, const_matrix_view tall,
             matrix_view sketched, std::uint64_t first = 0);

/// Calls `project_sparse` with one nonzero in each column of S.
void project_sparse(const executor& where, const detail::generator_ref& h,
                    const sparse_matrix_view& tall, matrix_view sketched, std::uint64_t first = 0);

/// Calls `project_transpose` with one nonzero in each column of S.
void project_transpose(const executor& where, const detail::generator_ref& h,
                       const_matrix_view sketched, matrix_view tall, std::uint64_t first = 0);

}  // namespace kwise
