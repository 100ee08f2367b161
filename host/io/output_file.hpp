#pragma once

#include <string>
#include <string_view>

namespace kwise::io {

/// A file that is written whole or not at all: `commit` puts it in place of any earlier one. "-",
/// pipes and devices are written directly.
class output_file {
public:
  /// Throws input_error if the path cannot be written, as do the others environment_error.
  explicit output_file(const std::string& path);
  output_file(const output_file&) = delete;
  output_file& operator=(const output_file&) = delete;
  ~output_file();

  void write(std::string_view bytes);
  void commit();

private:
  void open_beside(const std::string& target);
  void flush(std::string_view bytes);
  [[noreturn]] void fail() const;

  std::string name_;
  std::string target_;     // empty when writing directly
  std::string temporary_;  // empty while the file has no name
  std::string pending_;
  int descriptor_ = -1;
};

}  // namespace kwise::io
