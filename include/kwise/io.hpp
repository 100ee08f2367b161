#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/error.hpp>
#include <memory>
#include <optional>

// These functions let your program read, write and print text in the way that kwise does.
namespace kwise::io {

/// Returns a copy of the text that cannot break a line or control a terminal. Control characters,
/// and bytes that are not valid UTF-8, become `\t`, `\n`, `\r` or `\xHH`.
std::string escaped(std::string_view text);
/// Returns a label in a form that is safe in an output file. It applies `escaped`, and also writes
/// `\xHH` for any character that a spreadsheet would run, or that a reader would take for a quote
/// or an escape. Only such a character sets `*was_escaped`. The flag is never cleared, so one flag
/// can serve a whole file.
std::string label_text(std::string_view label, bool* was_escaped = nullptr);
/// Prepares a user's text for a message: it is escaped, put in quotes, and shortened if it is long.
std::string in_quotes(std::string_view text);

/// Parses an unsigned integer in decimal, or in hexadecimal after 0x. Returns nothing if the text
/// is not such an integer, or if it is 2^124 or more.
std::optional<uint128> parse_wide(std::string_view text);
/// Parses an integer key below 2^64. It takes decimal, hexadecimal after 0x, and whole numbers
/// written as 3.0 or 1e6. Returns nothing for any other text.
std::optional<std::uint64_t> parse_whole(std::string_view text);

class line_reader;

/// Reads the lines of a text file as UTF-8, and unpacks the file if it is compressed or archived.
/// The path "-" means standard input.
class input_file {
public:
  /// Opens the file. Throws input_error if it cannot be opened.
  explicit input_file(const std::string& path);
  /// Returns the next line without its line ending, or nothing after the last line. The text is
  /// valid until the next call. Throws input_error if the file is damaged or binary.
  std::optional<std::string_view> next_line();
  /// Throws an input_error that names the file and the line last returned.
  [[noreturn]] void fail(std::string_view cause) const;

private:
  std::unique_ptr<line_reader, void (*)(line_reader*)> lines_;
};

/// Writes a file completely or not at all. The file replaces any earlier one only when `commit` is
/// called. Standard output ("-"), pipes and devices are written directly.
class output_file {
public:
  /// Prepares to write the file. Throws input_error if the path cannot be written.
  explicit output_file(const std::string& path);
  output_file(const output_file&) = delete;
  output_file& operator=(const output_file&) = delete;
  ~output_file();

  /// Appends bytes to the file. Throws environment_error if writing fails.
  void write(std::string_view bytes);
  /// Finishes the file and puts it in place. Throws environment_error if that fails.
  void commit();

private:
  void open_beside(const std::string& target);
  void flush(std::string_view bytes);
  [[noreturn]] void fail() const;

  std::string name_;
  // `commit` moves the file to this path. It is empty when writing directly.
  std::string target_;
  // The file has this path until `commit`. It is empty while the file has no name.
  std::string temporary_;
  std::string pending_;
  int descriptor_ = -1;
};

}  // namespace kwise::io
