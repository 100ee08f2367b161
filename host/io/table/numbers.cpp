#include "host/io/table/numbers.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

namespace kwise::io {

namespace {

/// The value of a valid real number if it is a whole one that fits, from its digits alone.
std::optional<std::int64_t> exact_integer(std::string_view text) {
  const std::size_t mark = std::min(text.find_first_of("eE"), text.size());
  const std::string_view power =
      text.substr(std::min(text.size(), mark + (text.find('+') == mark + 1 ? 2 : 1)));
  int exponent = 0;
  std::from_chars(power.data(), power.data() + power.size(), exponent);
  std::string digits(text.substr(0, mark));
  std::int64_t places = exponent;
  if (const std::size_t point = digits.find('.'); point != std::string::npos)
    places -= static_cast<std::int64_t>(digits.erase(point, 1).size() - point);
  if (digits.find_first_not_of("-0") == std::string::npos) return 0;
  for (; digits.back() == '0'; digits.pop_back()) ++places;
  if (places < 0 || places > 18) return std::nullopt;
  digits.append(static_cast<std::size_t>(places), '0');
  std::int64_t value = 0;
  const bool fits =
      std::from_chars(digits.data(), digits.data() + digits.size(), value).ec == std::errc();
  return fits ? std::optional(value) : std::nullopt;
}

}  // namespace

bool is_digits(std::string_view text) {
  return !text.empty() &&
         std::all_of(text.begin(), text.end(), [](char c) { return c >= '0' && c <= '9'; });
}

std::optional<uint128> parse_wide(std::string_view text) {
  const unsigned base = text.starts_with("0x") || text.starts_with("0X") ? 16 : 10;
  text.remove_prefix(base == 16 ? 2 : text.starts_with('+') ? 1 : 0);
  uint128 value = 0;
  for (const char c : text) {
    const auto letter = static_cast<unsigned>((c | 0x20) - 'a');
    const unsigned digit = c >= '0' && c <= '9' ? static_cast<unsigned>(c - '0')
                           : letter < 6         ? letter + 10
                                                : base;
    if (digit >= base || (value >> 120) != 0) return std::nullopt;
    value = value * base + digit;
  }
  return text.empty() ? std::nullopt : std::optional(value);
}

std::optional<std::uint64_t> parse_unsigned(std::string_view text) {
  const auto value = parse_wide(text);
  if (!value || detail::high_word(*value) != 0) return std::nullopt;
  return detail::low_word(*value);
}

std::optional<std::uint64_t> parse_whole(std::string_view text) {
  if (const auto plain = parse_unsigned(text)) return plain;
  const number value = parse_number(text);
  if (value.is != number::kind::integer || value.integer < 0 ||
      text.find(',') != std::string_view::npos)
    return std::nullopt;
  return value.integer;
}

bool may_group_thousands(std::string_view text, char mark) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  return text.size() >= 5 && text.size() <= 7 && text[text.size() - 4] == mark && text[0] != '0' &&
         is_digits(text.substr(0, text.size() - 4)) && is_digits(text.substr(text.size() - 3));
}

number parse_number(std::string_view text, bool decimal_comma) {
  constexpr std::string_view minus_sign = "\xE2\x88\x92";
  if (text.starts_with(minus_sign))
    return parse_number(std::string("-").append(text.substr(3)), decimal_comma);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const char* const end = text.data() + text.size();
  number result{number::kind::integer};
  const auto whole = std::from_chars(text.data(), end, result.integer);
  const std::string_view fraction(whole.ptr, static_cast<std::size_t>(end - whole.ptr));
  if (whole.ptr != text.data() &&
      (fraction.empty() ||
       (fraction[0] == '.' && fraction.find_first_not_of('0', 1) == std::string_view::npos))) {
    return whole.ec == std::errc() ? result : number{number::kind::too_large};
  }
  if (fraction.starts_with(',') && fraction.find(',', 1) == std::string_view::npos) {
    if (may_group_thousands(text, ',') && !decimal_comma) return {number::kind::ambiguous_comma};
    std::string pointed(text);
    pointed[text.size() - fraction.size()] = '.';
    return parse_number(pointed);
  }
  const auto real = std::from_chars(text.data(), end, result.decimal);
  if (real.ptr != end || text.empty()) return {};
  if (real.ec != std::errc()) return {number::kind::too_large};
  if (!std::isfinite(result.decimal)) return {};
  const auto exact =
      std::trunc(result.decimal) == result.decimal ? exact_integer(text) : std::nullopt;
  result.is = exact ? number::kind::integer : number::kind::decimal;
  result.integer = exact.value_or(0);
  return result;
}

}  // namespace kwise::io
