#pragma once

#include <kwise/error.hpp>
#include <optional>
#include <vector>

#include "host/core/escape.hpp"
#include "host/io/bytes/byte_source.hpp"
#include "host/io/bytes/encoding.hpp"

namespace kwise::io {

/// Cuts text into chunks of whole lines, with UTF-16 and UTF-32 made UTF-8. The rest of the
/// cleaning is left to `normalized`, so that several threads can do it.
class chunk_reader {
public:
  static constexpr std::size_t usual_bytes = 1U << 17;

  chunk_reader(byte_source source, std::size_t max_line);

  /// The next chunk of about `step` bytes, in `storage`; empty at the end. Throws input_error for a
  /// line past the limit.
  std::string_view next(std::vector<char>& storage, std::size_t step = usual_bytes);

  const std::string& name() const { return source_.name(); }
  const std::string& extension() const { return source_.extension(); }

private:
  std::size_t read(char* buffer, std::size_t size);

  byte_source source_;
  std::size_t max_line_;
  unit_encoding encoding_;
  std::string units_;
  std::string decoded_;
  std::string partial_line_;
  std::uint64_t offset_ = 0;
};

/// A note for users, made of text and unsigned numbers.
template <class... Pieces>
std::string sentence(const Pieces&... pieces) {
  std::string text;
  (detail::append(text, pieces), ...);
  return text;
}

/// The lines of a text file as clean UTF-8, with their numbers.
class line_reader {
public:
  static constexpr std::size_t max_line = std::size_t{64} << 20;

  explicit line_reader(byte_source source, std::size_t longest = max_line)
      : chunks_(std::move(source), longest) {}

  /// The line without its end, valid until the next call. Throws input_error for binary data.
  std::optional<std::string_view> next() {
    if (rest_.empty() && !refill()) return std::nullopt;
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(line.size() + 1);
    ++number_;
    return line;
  }

  /// Whole lines that `next` has yet to return; empty only at the end.
  std::string_view ahead() {
    if (rest_.empty()) refill();
    return rest_;
  }

  /// Skips lines at the start of `ahead`.
  void skip(std::size_t bytes, std::uint64_t lines) {
    rest_.remove_prefix(bytes);
    number_ += lines;
  }

  /// Up to `count` lines of `ahead`.
  std::vector<std::string_view> preview(std::size_t count) {
    ahead();
    return at_hand(count);
  }

  /// The same without reading, so that the last line stays valid.
  std::vector<std::string_view> at_hand(std::size_t count) const;

  /// Whether reading has thrown, so that lines may be lost and no reader can go on.
  bool is_broken() const { return is_broken_; }
  /// Of the line last returned, from 1.
  std::uint64_t number() const { return number_; }
  const std::string& name() const { return chunks_.name(); }
  const std::string& extension() const { return chunks_.extension(); }

  template <class... Pieces>
  [[noreturn]] void fail(const Pieces&... pieces) const {
    detail::refuse(name(), ": line ", number_, ": ", pieces...);
  }

  template <class... Pieces>
  [[noreturn]] void fail_file(const Pieces&... pieces) const {
    detail::refuse(name(), ": ", pieces...);
  }

private:
  bool refill();

  chunk_reader chunks_;
  std::vector<char> raw_;
  std::string clean_;
  std::string first_lines_;
  std::string_view rest_;
  std::uint64_t number_ = 0;
  bool is_broken_ = false;
};

}  // namespace kwise::io
