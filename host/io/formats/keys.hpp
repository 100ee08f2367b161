#pragma once

#include <kwise/distinct.hpp>

#include "host/io/bytes/text.hpp"
#include "kernels/generate/backend.hpp"

namespace kwise::io {

/// Some keys of a file, with the memory that one thread reuses for them.
struct key_batch {
  std::size_t wanted_bytes = chunk_reader::usual_bytes;
  bool has_strings = false;
  key_view integers{nullptr, 0, 64};
  detail::strings_job strings{0, nullptr, {nullptr, 1, 32}, 0};

  std::string_view lines;
  bool starts_with_header = false;
  std::vector<char> raw;
  std::string text;
  std::vector<std::uint32_t> offsets;
  std::vector<std::uint64_t> words;

  std::uint64_t size() const { return has_strings ? strings.count() : integers.size; }
};

class key_source {
public:
  static constexpr std::size_t max_line = std::size_t{16} << 20;

  virtual ~key_source() = default;
  /// Takes the next part of the file, and returns false at its end. One thread at a time.
  virtual bool read(key_batch& batch) = 0;
  /// Turns that part into keys. Any number of threads at a time.
  virtual void decode(key_batch&) const {}
};

std::unique_ptr<key_source> open_keys(byte_source source, const key_file_options& options,
                                      std::vector<std::string>& notes);
std::unique_ptr<key_source> open_column(byte_source source, const key_file_options& options,
                                        std::vector<std::string>& notes);

}  // namespace kwise::io
