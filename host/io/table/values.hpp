#pragma once

#include "host/io/bytes/text.hpp"
#include "host/io/table/numbers.hpp"

// The counts and numbers of every format. Each function throws input_error with the place and
// cause.
namespace kwise::io {

inline std::uint64_t count_in(const line_reader& lines, std::string_view word) {
  const auto count =
      word.find_first_of("xX") == std::string_view::npos ? parse_whole(word) : std::nullopt;
  if (!count)
    lines.fail(in_quotes(word), is_digits(word) ? " is beyond every limit" : " is not a count");
  return *count;
}

inline std::uint64_t within_limit(const line_reader& lines, std::uint64_t count,
                                  std::string_view of, std::uint64_t limit) {
  if (count > limit)
    lines.fail("the header claims ", count, " ", of, ", more than the limit of ", limit);
  return count;
}

inline void check_count(const line_reader& lines, std::uint64_t promised, std::uint64_t found,
                        std::string_view of) {
  if (promised != found)
    lines.fail_file("the header promises ", promised, " ", of, " and ", found, " follow",
                    found < promised ? "; is the file truncated?" : "");
}

/// An integer or a decimal. `role` is what a message calls it, such as "weight".
inline number number_in(const line_reader& lines, std::string_view role, std::string_view word,
                        bool decimal_comma = false) {
  const number found = parse_number(word, decimal_comma);
  if (found.is == number::kind::none)
    lines.fail("the ", role, " ", in_quotes(word), " is not a finite number");
  if (found.is == number::kind::too_large)
    lines.fail("the ", role, " ", in_quotes(word), " is out of range: it would overflow");
  if (found.is == number::kind::ambiguous_comma)
    lines.fail("the comma in the ", role, " ", in_quotes(word),
               " may be a decimal point or may group thousands; write it with a point, or without "
               "the comma");
  return found;
}

/// Reads the numbers of one file. Where a comma is the decimal sign, 1.200 is twelve hundred.
class number_reader {
public:
  number_reader(const line_reader& lines, std::string_view role) : lines_(lines), role_(role) {}

  number take(std::string_view word, bool decimal_comma) {
    if (doubtful_point_ == 0 && may_group_thousands(word, '.')) {
      doubtful_point_ = lines_.number();
      expects_commas_ = decimal_comma;
    }
    has_comma_ = has_comma_ || word.find(',') != std::string_view::npos;
    return number_in(lines_, role_, word, decimal_comma);
  }

  bool has_both_signs() const { return doubtful_point_ != 0 && has_comma_; }

  /// After the last number: may add a note. Throws input_error if both signs occur.
  void settle(std::vector<std::string>& notes) const {
    const std::string doubt = sentence("line ", doubtful_point_, ": the point in the ", role_);
    if (has_both_signs())
      lines_.fail_file(doubt, " may group thousands, since other ", role_,
                       "s have a decimal comma; write them all one way");
    if (expects_commas_)
      notes.push_back(doubt + " is read as a decimal point; if it groups thousands, remove it");
  }

private:
  const line_reader& lines_;
  std::string_view role_;
  std::uint64_t doubtful_point_ = 0;  // the first line with such a number
  bool expects_commas_ = false;
  bool has_comma_ = false;
};

}  // namespace kwise::io
