#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace kwise::io {

/// The bytes of a file, of standard input or of memory, unpacked if they are gzip.
class byte_source {
public:
  /// "-" is standard input. Throws input_error if the file cannot be opened.
  explicit byte_source(const std::string& path);
  /// The bytes must outlive this.
  byte_source(std::string_view name, std::string_view bytes);
  byte_source(byte_source&&) noexcept;
  ~byte_source();

  /// Fills the buffer unless the input ends. Throws input_error for damaged or truncated gzip.
  std::size_t read(char* buffer, std::size_t size);
  /// Up to `size` bytes that `read` will return next.
  std::string_view peek(std::size_t size);
  /// Everything that is left. Throws input_error past the limit.
  std::string read_all(std::size_t limit);

  /// For messages: already escaped.
  const std::string& name() const { return name_; }

private:
  class stream;

  std::string name_;
  std::unique_ptr<stream> stream_;
  std::string peeked_;
};

}  // namespace kwise::io
