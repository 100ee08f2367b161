#pragma once

#include <memory>
#include <string>
#include <string_view>

// The layers under a byte_source: a file, and whatever unpacks it.
namespace kwise::io {

class byte_stream {
public:
  virtual ~byte_stream() = default;

  /// Fills the buffer unless the input ends. Throws input_error for damaged or truncated data.
  std::size_t read(char* buffer, std::size_t size);
  /// Up to `size` bytes that `read` will return next.
  std::string_view peek(std::size_t size);

  /// The name of the file inside an archive.
  std::string member;

private:
  /// Returns 0 only at the end.
  virtual std::size_t read_some(char* buffer, std::size_t size) = 0;
  std::size_t fill(char* buffer, std::size_t size);

  std::string peeked_;
  bool ended_ = false;
};

// `name` is for messages, and already escaped.
std::unique_ptr<byte_stream> gzip_stream(std::unique_ptr<byte_stream> packed,
                                         const std::string& name);
/// Whether these first bytes of a file begin to unpack as gzip, and show no damage.
bool unpacks_as_gzip(std::string_view start);

/// `kind` is "xz", "bzip2", "zstd", "zip" or "tar". An archive must hold one file.
std::unique_ptr<byte_stream> archive_stream(std::unique_ptr<byte_stream> packed,
                                            std::string_view kind, const std::string& name);

}  // namespace kwise::io
