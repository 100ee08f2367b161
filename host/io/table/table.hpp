#pragma once

#include "host/io/table/dialect.hpp"
#include "host/io/table/values.hpp"

namespace kwise::io {

/// Holds the lines of a table to its dialect, for keys, edges and matrices alike. The caller takes
/// the lines, since several readers may try the same ones.
class table_reader {
public:
  /// With `trim`, blanks around a cell are dropped.
  table_reader(line_reader& lines, const dialect& form, bool trim = true)
      : lines_(lines),
        splitter_(form.delimiter, trim, form.quotes, form.width),
        delimiter_(form.delimiter),
        doubts_quotes_(!form.quotes.has_value()),
        width_(form.width) {}

  /// The cells of the row that starts with this line, reading on while a quote is open.
  fields& split(std::string_view line);
  /// The same for a row that must end with its line.
  fields& split_alone(std::string_view line);
  /// Of the last split. Valid while its line is.
  fields& cells() { return splitter_.cells(); }
  /// About the first quote that may have been plain text. Empty if there was none.
  const std::string& doubt() const { return doubt_; }

private:
  /// Splits the record, and returns false if it ends inside quotes.
  bool is_whole(std::string_view record);
  void doubt_lines(std::uint64_t first);

  line_reader& lines_;
  record_splitter splitter_;
  char delimiter_;
  bool doubts_quotes_;
  std::size_t width_;
  std::string doubt_;
  std::string joined_;
};

}  // namespace kwise::io
