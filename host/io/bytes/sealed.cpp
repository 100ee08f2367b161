#include "host/io/bytes/sealed.hpp"

#include <zlib.h>

#include <kwise/io.hpp>

#include "host/io/bytes/byte_source.hpp"

namespace kwise::io {
namespace {

constexpr std::size_t word_bytes = 8;

std::uint64_t word_at(std::string_view bytes, std::size_t index) {
  std::uint64_t word = 0;
  bytes.copy(reinterpret_cast<char*>(&word), word_bytes, index * word_bytes);
  return word;
}

std::uint64_t checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

void append_word(std::string& bytes, std::uint64_t word) {
  bytes.append(reinterpret_cast<const char*>(&word), word_bytes);
}

}  // namespace

std::string seal(const sealed_format& format, std::span<const std::uint64_t> payload) {
  std::string bytes(format.magic);
  append_word(bytes, format.version);
  append_word(bytes, payload.size());
  for (const std::uint64_t word : payload) append_word(bytes, word);
  append_word(bytes, checksum(bytes));
  return bytes;
}

void save_sealed(const std::string& path, std::string_view bytes) {
  output_file file(path);
  file.write(bytes);
  file.commit();
}

std::pair<std::string, std::string> load_sealed(const sealed_format& format,
                                                const std::string& path, std::size_t most_bytes) {
  byte_source source(path);
  return {source.peek(word_bytes) == format.magic ? source.read_all(most_bytes) : "",
          source.name()};
}

sealed_reader::sealed_reader(const sealed_format& format, std::string_view bytes,
                             std::string source)
    : format_(format), source_(std::move(source)) {
  using detail::refuse;
  if (!bytes.starts_with(format.magic)) refuse(source_, ": this is not a kwise ", format.name);
  const std::size_t words = bytes.size() / word_bytes;
  if (words < 4 || word_at(bytes, 2) > words - 4)
    refuse(source_, ": the ", format.name,
           " is truncated or damaged: it is shorter than its header says");
  if (bytes.size() != (word_at(bytes, 2) + 4) * word_bytes ||
      checksum(bytes.substr(0, bytes.size() - word_bytes)) != word_at(bytes, words - 1)) {
    refuse(source_, ": the ", format.name, " is damaged: its checksum does not match");
  }
  format_.version = word_at(bytes, 1);
  if (version() == 0 || version() > format.version) {
    refuse(source_, ": the ", format.name, " has format version ", version(),
           ", and this kwise reads ", format.version == 1 ? "" : "up to ", "version ",
           format.version);
  }
  rest_ = bytes.substr(3 * word_bytes, (words - 4) * word_bytes);
}

std::uint64_t sealed_reader::word(std::uint64_t low, std::uint64_t high) {
  require(!rest_.empty());
  const std::uint64_t value = word_at(rest_, 0);
  rest_.remove_prefix(word_bytes);
  require(value >= low && value <= high);
  return value;
}

std::vector<std::uint64_t> sealed_reader::words(std::uint64_t count) {
  require(count <= rest_.size() / word_bytes);
  std::vector<std::uint64_t> values(count);
  for (std::uint64_t& value : values) value = word();
  return values;
}

void sealed_reader::require(bool condition) const {
  if (!condition)
    detail::refuse(source_, ": the ", format_.name,
                   " is damaged: its fields contradict each other");
}

}  // namespace kwise::io
