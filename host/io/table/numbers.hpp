#pragma once

#include <kwise/io.hpp>

namespace kwise::io {

/// Decimal digits, and nothing else.
bool is_digits(std::string_view text);

/// As `parse_wide`, below 2^64.
std::optional<std::uint64_t> parse_unsigned(std::string_view text);

/// Whether the text is like 1,234, with this mark for the comma.
bool may_group_thousands(std::string_view text, char mark);

struct number {
  enum class kind { none, integer, decimal, too_large, ambiguous_comma };

  kind is = kind::none;
  std::int64_t integer = 0;
  double decimal = 0;  ///< also set for an integer that was written with an exponent
};

/// A finite number. One whose digits are exactly whole, such as 3.0 or 1e16, is an integer. A comma
/// is a decimal point, unless it could group thousands and `decimal_comma` is not set.
number parse_number(std::string_view text, bool decimal_comma = false);

inline bool is_number(std::string_view text) { return parse_number(text).is != number::kind::none; }

}  // namespace kwise::io
