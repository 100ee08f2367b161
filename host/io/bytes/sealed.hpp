#pragma once

#include <kwise/error.hpp>
#include <span>
#include <vector>

// The envelope of every binary file: 64-bit little-endian words that hold a magic number, a
// version, the number of payload words, the payload, and the CRC-32 of all that.
namespace kwise::io {

struct sealed_format {
  std::string_view magic;  ///< eight bytes
  std::string_view name;
  std::uint64_t version;  ///< the newest
};

std::string seal(const sealed_format& format, std::span<const std::uint64_t> payload);

/// Writes the whole file or leaves any earlier one.
void save_sealed(const std::string& path, std::string_view bytes);

/// A file's bytes, and its name for messages. It has none if the magic number is wrong, so that a
/// large file of another kind is refused unread.
std::pair<std::string, std::string> load_sealed(const sealed_format& format,
                                                const std::string& path, std::size_t most_bytes);

class sealed_reader {
public:
  /// Throws input_error unless the bytes are a whole, undamaged file of this format.
  sealed_reader(const sealed_format& format, std::string_view bytes, std::string source);

  std::uint64_t version() const { return format_.version; }
  /// The next payload word, which must be in this range.
  std::uint64_t word(std::uint64_t low = 0, std::uint64_t high = ~std::uint64_t{0});
  std::vector<std::uint64_t> words(std::uint64_t count);
  /// Refuses the file as inconsistent unless this holds.
  void require(bool condition) const;
  void finish() const { require(rest_.empty()); }

private:
  sealed_format format_;
  std::string source_;
  std::string_view rest_;
};

}  // namespace kwise::io
