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

/// An `integer_matrix` is a dense or sparse matrix of 64-bit integers, with up to 2^28 rows and
/// columns.
class integer_matrix {
public:
  struct entry {
    std::uint32_t row;
    std::uint32_t column;
    std::int64_t value;
  };

  /// Makes a dense matrix from its values, row after row. Throws input_error if they do not fit the
  /// shape.
  static integer_matrix dense(std::size_t rows, std::size_t columns,
                              std::vector<std::int64_t> values);
  /// Makes a sparse matrix. Entries at the same place are added. Throws input_error if an entry
  /// does not fit the shape.
  static integer_matrix sparse(std::size_t rows, std::size_t columns, std::vector<entry> entries);
  /// Reads a file in Matrix Market format or of plain rows. The path "-" means standard input.
  static integer_matrix read(const std::string& path, const table_options& options = {});
  /// Parses a matrix from text in memory, in the formats of `read`.
  static integer_matrix parse(std::string_view text, const table_options& options = {});

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  /// Returns notes on choices that the reader made and that a user should know about.
  const std::vector<std::string>& notes() const { return notes_; }

private:
  friend freivalds_result freivalds(const integer_matrix&, const integer_matrix&,
                                    const integer_matrix&, const freivalds_options&);

  integer_matrix(std::size_t rows, std::size_t columns);
  /// Returns the product of this matrix and a vector of residues, modulo a prime below 2^63.
  std::vector<std::uint64_t> times(std::span<const std::uint64_t> vector,
                                   std::uint64_t prime) const;

  /// Drops the rows and columns that the sparse matrices of a * b = c do not use. Returns the
  /// original numbers of the columns of b that remain, or nothing if its columns were not
  /// renumbered.
  static std::optional<std::vector<std::uint32_t>> shrink(integer_matrix& a, integer_matrix& b,
                                                          integer_matrix& c);

  std::vector<std::string> notes_;
  std::size_t rows_;
  std::size_t columns_;
  // The absolute values of any one row sum to at most this bound.
  long double row_bound_ = 0;

  std::vector<std::int64_t> dense_;
  // The entries are sorted by row.
  std::vector<entry> sparse_;
};

/// `freivalds` multiplies both sides by a random vector of one of these kinds, modulo a prime q.
enum class test_vector {
  /// The vector is (1, x, x^2, ...) for one random x below q. A round misses a wrong product with a
  /// probability of at most (columns - 1) / q.
  powers,
  /// The entries are random numbers below q. A round misses with a probability of at most 1 / q.
  residues,
  /// The entries are random zeros and ones. A round misses with a probability of at most 1 / 2.
  bits,
};

struct freivalds_options {
  test_vector vector = test_vector::powers;
  /// The order is the modulus q, which must be a prime below 2^62.
  std::uint64_t order = (std::uint64_t{1} << 61) - 1;
  /// The check tries this many vectors. 0 means enough to miss with a probability below 2^-32.
  unsigned rounds = 0;
  /// You may supply the random numbers here. If this is empty, they come from the system's entropy.
  std::span<const std::uint64_t> choices{};
};

struct freivalds_result {
  /// If this is false, the product is certainly wrong.
  bool equal = false;
  /// A wrong product is reported as equal with at most this probability.
  double error_bound = 0;
  double random_bits = 0;
  unsigned rounds = 0;
};

/// Checks whether a * b = c over the integers, by Freivalds' randomized test, in time linear in the
/// number of entries. It computes modulo q, and modulo enough further primes that no nonzero
/// difference can be a multiple of them all. Throws input_error for shapes that do not match or for
/// a bad option.
freivalds_result freivalds(const integer_matrix& a, const integer_matrix& b,
                           const integer_matrix& c, const freivalds_options& options = {});

}  // namespace kwise
