#pragma once

#include "host/io/bytes/byte_stream.hpp"

namespace kwise::io {

/// The bytes of a file, of standard input or of memory, unpacked if they are packed.
class byte_source {
public:
  /// Raw keys may begin with gzip's three magic bytes by chance.
  enum class content { recognisable, any_bytes };

  /// "-" is standard input. Throws input_error if the file cannot be opened.
  explicit byte_source(const std::string& path, content expected = content::recognisable);
  /// The bytes must outlive this.
  byte_source(std::string_view name, std::string_view bytes,
              content expected = content::recognisable);

  /// Fills the buffer unless the input ends. Throws input_error for damaged or truncated packing.
  std::size_t read(char* buffer, std::size_t size) { return stream_->read(buffer, size); }
  /// Up to `size` bytes that `read` will return next.
  std::string_view peek(std::size_t size) { return stream_->peek(size); }
  /// Everything that is left. Throws input_error past the limit.
  std::string read_all(std::size_t limit);

  /// For messages: already escaped.
  const std::string& name() const { return name_; }
  /// Of the unpacked file, in lower case and without its dot.
  const std::string& extension() const { return extension_; }
  /// Whether the bytes begin like gzip, and are taken as they are.
  bool resembles_gzip() const { return resembles_gzip_; }

private:
  void unpack(std::string path, content expected);

  std::string name_;
  std::string extension_;
  std::unique_ptr<byte_stream> stream_;
  bool resembles_gzip_ = false;
};

}  // namespace kwise::io
