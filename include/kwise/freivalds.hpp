#pragma once

#include <cstdint>
#include <kwise/detail/cxx20.hpp>
#include <kwise/table_options.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace kwise {

struct freivalds_options;
struct freivalds_result;

/// A dense or sparse matrix of 64-bit integers, with up to 2^28 rows and columns.
class integer_matrix {
public:
  struct entry {
    std::uint32_t row;
    std::uint32_t column;
    std::int64_t value;
  };

  /// Row after row. Each factory throws input_error if the entries do not fit the shape.
  static integer_matrix dense(std::size_t rows, std::size_t columns,
                              std::vector<std::int64_t> values);
  /// Entries at the same place add up.
  static integer_matrix sparse(std::size_t rows, std::size_t columns, std::vector<entry> entries);
  /// Reads Matrix Market or plain rows; "-" is standard input.
  static integer_matrix read(const std::string& path, const table_options& options = {});
  static integer_matrix parse(std::string_view text, const table_options& options = {});

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  /// Choices that the reader made and a user should know.
  const std::vector<std::string>& notes() const { return notes_; }

private:
  friend freivalds_result freivalds(const integer_matrix&, const integer_matrix&,
                                    const integer_matrix&, const freivalds_options&);

  integer_matrix(std::size_t rows, std::size_t columns);
  /// The product with a vector of residues, modulo a prime below 2^63.
  std::vector<std::uint64_t> times(std::span<const std::uint64_t> vector,
                                   std::uint64_t prime) const;

  /// Drops the rows and columns that none of these sparse matrices uses. Returns
  /// the columns of B that are left, or nothing if all are.
  static std::optional<std::vector<std::uint32_t>> shrink(integer_matrix& a, integer_matrix& b,
                                                          integer_matrix& c);

  std::vector<std::string> notes_;
  std::size_t rows_;
  std::size_t columns_;
  long double row_bound_ = 0;  // no row's absolute values sum to more

  std::vector<std::int64_t> dense_;
  std::vector<entry> sparse_;  // by row
};

enum class test_vector {
  powers,    ///< (1, x, x^2, ...) for one x below q: misses with a chance of (columns - 1) / q
  residues,  ///< any numbers below q: 1 / q
  bits,      ///< zeros and ones: 1 / 2
};

struct freivalds_options {
  test_vector vector = test_vector::powers;
  std::uint64_t order = (std::uint64_t{1} << 61) - 1;  ///< q, a prime below 2^62
  unsigned rounds = 0;                       ///< 0 for enough to miss with a chance below 2^-32
  std::span<const std::uint64_t> choices{};  ///< the random numbers; empty for system entropy
};

struct freivalds_result {
  bool equal = false;      ///< "no" is certain
  double error_bound = 0;  ///< the chance of "yes" for a wrong product
  double random_bits = 0;
  unsigned rounds = 0;
};

/// Whether a * b = c over the integers, in time linear in the entries. It computes modulo q and as
/// many further primes as it takes for no difference to be a multiple of them all. Throws
/// input_error for shapes that do not fit or a bad option.
freivalds_result freivalds(const integer_matrix& a, const integer_matrix& b,
                           const integer_matrix& c, const freivalds_options& options = {});

}  // namespace kwise
