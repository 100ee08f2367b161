#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/generator.hpp>
#include <kwise/table_options.hpp>
#include <optional>
#include <string>

// These functions measure independence, and trust nothing that a family promises. All run on the
// host, and throw input_error for bad arguments.
namespace kwise {

/// A `word_matrix` is a matrix of unsigned integers, stored row after row.
struct word_matrix {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<std::uint64_t> entries;
  /// The notes describe choices that the reader made and that a user should know about.
  std::vector<std::string> notes{};

  /// Reads a file in Matrix Market format or of plain rows. The path "-" means standard input.
  /// Throws input_error, with the line and the cause, for rows of unequal length, negative entries
  /// and more than 2^27 entries.
  static word_matrix read(const std::string& path, const table_options& options = {});
  /// Parses a matrix from text in memory, with the formats and errors of `read`.
  static word_matrix parse(std::string_view text, const table_options& options = {});

  word_matrix transposed() const;
  std::uint64_t operator()(std::size_t row, std::size_t column) const {
    return entries[row * columns + column];
  }
};

struct verify_options {
  /// `verify_table` measures the distance from uniform on sets of this many positions.
  std::uint64_t claim = 0;
  /// The search gives up after this many steps, each of which takes a few nanoseconds.
  std::uint64_t budget = std::uint64_t{1} << 30;
};

struct verdict {
  /// It is proven that the values at any this many positions are jointly uniform.
  std::uint64_t independence = 0;
  /// The witness is a smallest set of positions whose values are not jointly uniform. It is empty
  /// if there is no such set, or if the budget ran out.
  std::vector<std::uint64_t> witness;
  /// This is false if the budget ran out. The true independence may then be higher.
  bool complete = true;
  /// The method that was used is "dual-distance", "enumeration" or "marginals".
  std::string method;
  /// This is the largest statistical distance from uniform on any `claim` positions.
  std::optional<double> distance;
  /// This is true if the family's positions times the digits of its seed exceed 2^26. No budget
  /// completes such a search.
  bool is_too_large = false;

  /// Returns whether the result proves that the values are k-wise uniform.
  bool proves(std::uint64_t k) const { return independence >= k || (complete && witness.empty()); }
};

/// Measures the independence of a family. If the family turns out to be linear in its seed, this
/// finds the dual distance, the size of a smallest linearly dependent set of positions. Otherwise
/// it tries every seed.
verdict verify(const family& of, const verify_options& options = {});

/// Measures the independence of the generator that maps a uniform seed s to the matrix product
/// `rows * s`. Each row is one position.
verdict verify_matrix(const word_matrix& rows, const field& over,
                      const verify_options& options = {});

/// Measures the independence of the distribution that picks a row of `outcomes` uniformly. Each
/// column is one position, with values below `order`.
verdict verify_table(const word_matrix& outcomes, uint128 order,
                     const verify_options& options = {});

}  // namespace kwise
