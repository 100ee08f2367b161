#include "host/io/table/table.hpp"

namespace kwise::io {

constexpr std::string_view plain_quotes = "; if quotes are plain text, give --quotes no";

bool table_reader::is_whole(std::string_view record) {
  const bool is_closed = splitter_.split(record);
  if (splitter_.is_too_wide()) refuse_wide_row(lines_);
  return is_closed;
}

fields& table_reader::split_alone(std::string_view line) {
  if (!is_whole(line)) lines_.fail("a quote opens and is not closed", plain_quotes);
  return cells();
}

fields& table_reader::split(std::string_view line) {
  constexpr std::size_t max_record = std::size_t{1} << 20;
  const std::uint64_t first = lines_.number();
  if (is_whole(line)) {
    if (splitter_.has_text_after_quote() && doubt_.empty())
      doubt_ = sentence("line ", first, " has text after a closing quote", plain_quotes);
    return cells();
  }
  joined_ = line;
  while (const auto more = lines_.next()) {
    if (joined_.append("\n").append(*more).size() > max_record)
      lines_.fail_file("line ", first, ": a quote opens here and is not closed within 1 MiB",
                       plain_quotes);
    // Only an odd number of quotes can close the open one.
    if (std::ranges::count(*more, '"') % 2 == 0 || !is_whole(joined_)) continue;
    if (doubts_quotes_) doubt_lines(first);
    return cells();
  }
  lines_.fail_file("line ", first, ": a quote opens here and is never closed", plain_quotes);
}

/// Two stray quotes swallow the rows between them. Such rows have the table's width.
void table_reader::doubt_lines(std::uint64_t first) {
  bool all_fit = true;
  for (std::string_view rest = joined_; all_fit && !rest.empty();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    all_fit = line.empty() ||
              static_cast<std::size_t>(std::ranges::count(line, delimiter_)) + 1 == width_;
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
  }
  if (delimiter_ == '\t' && all_fit && width_ > 1) {
    lines_.fail_file("lines ", first, " to ", lines_.number(),
                     " have two readings: as one row with a quoted cell (--quotes yes), and as a "
                     "row each (--quotes no)");
  }
  if (doubt_.empty() && (delimiter_ == '\t' || all_fit))
    doubt_ = sentence("a quoted cell runs from line ", first, " to line ", lines_.number(),
                      plain_quotes);
}

}  // namespace kwise::io
