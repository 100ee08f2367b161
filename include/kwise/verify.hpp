#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/generator.hpp>
#include <kwise/table_options.hpp>
#include <optional>
#include <string>

// Measures independence; nothing here trusts what a family promises. All run on the host, and throw
// input_error for bad arguments.
namespace kwise {

/// Whole numbers, row after row.
struct word_matrix {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<std::uint64_t> entries;
  std::vector<std::string> notes{};  ///< choices that the reader made and a user should know

  /// Reads Matrix Market or plain rows; "-" is standard input. Throws input_error, with the line
  /// and the cause, for ragged rows, negative entries and more than 2^27 entries.
  static word_matrix read(const std::string& path, const table_options& options = {});
  static word_matrix parse(std::string_view text, const table_options& options = {});

  word_matrix transposed() const;
  std::uint64_t operator()(std::size_t row, std::size_t column) const {
    return entries[row * columns + column];
  }
};

struct verify_options {
  std::uint64_t claim = 0;  ///< for a table: the k at which to measure the distance
  std::uint64_t budget = std::uint64_t{1} << 30;  ///< in steps of a few nanoseconds
};

struct verdict {
  std::uint64_t independence = 0;  ///< proven: any this many positions are jointly uniform
  /// A smallest set of positions that is not. Empty if there is none, or if the budget ran out.
  std::vector<std::uint64_t> witness;
  bool complete = true;  ///< false if the budget ran out, and the truth may be higher
  std::string method;    ///< "dual-distance", "enumeration" or "marginals"
  /// The largest statistical distance from uniform on `claim` positions.
  std::optional<double> distance;
  /// The family has more than 2^26 positions times seed digits, so no budget completes it.
  bool is_too_large = false;

  bool proves(std::uint64_t k) const { return independence >= k || (complete && witness.empty()); }
};

/// By the dual distance if the family turns out to be linear in its seed, else by trying every
/// seed.
verdict verify(const family& of, const verify_options& options = {});

/// The generator that maps a uniform seed s to the product `rows` * s. Each row is a position.
verdict verify_matrix(const word_matrix& rows, const field& over,
                      const verify_options& options = {});

/// The distribution that picks a row of `outcomes` uniformly. Each column is a position, with
/// values below `order`.
verdict verify_table(const word_matrix& outcomes, uint128 order,
                     const verify_options& options = {});

}  // namespace kwise
