#pragma once

#include "host/io/table/fields.hpp"

namespace kwise::io {

/// The structure of a Matrix Market file, for any reader of its entries. Without a banner it is a
/// general matrix in coordinates.
class matrix_market {
public:
  enum class symmetry { general, symmetric, skew };

  /// Row and column are from 0. The value is empty in a pattern.
  struct entry {
    std::uint32_t row;
    std::uint32_t column;
    std::string_view value;
  };

  static bool is_banner(std::string_view line);

  explicit matrix_market(line_reader& lines) : lines_(lines) {}

  /// The entry on this line, if it has one. Throws input_error for a line that is malformed.
  std::optional<entry> take(std::string_view line);
  /// Throws input_error unless the header's count holds, with `others` entries that were read
  /// elsewhere.
  void finish(std::uint64_t others = 0) const;

  bool has_banner = false;
  bool has_size = false;
  bool is_dense = false;
  symmetry mirror = symmetry::general;
  std::uint64_t rows = 0;
  std::uint64_t columns = 0;

private:
  void take_banner(std::string_view line);
  void take_size();
  entry take_dense();
  std::uint32_t index_in(std::string_view word, std::uint64_t count) const;

  line_reader& lines_;
  fields words_;
  std::optional<bool> has_values_;
  std::uint64_t promised_ = 0;
  std::uint64_t found_ = 0;
  entry next_{};
};

}  // namespace kwise::io
