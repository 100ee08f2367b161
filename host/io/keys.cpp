#include "host/io/keys.hpp"

#include <cstring>

#include "host/io/npy.hpp"
#include "kernels/cpu/primitives.hpp"

namespace kwise::io {
namespace {

class line_keys final : public key_source {
public:
  explicit line_keys(byte_source source) : chunks_(std::move(source), max_line) {}

  bool read(key_batch& batch) override {
    batch.lines = chunks_.next(batch.raw, batch.wanted_bytes);
    return !batch.lines.empty();
  }

  void decode(key_batch& batch) const override {
    const std::string_view lines = normalized(batch.lines, batch.text);
    batch.has_strings = true;
    batch.strings = {0, lines.data(), detail::simd::line_starts(lines, batch.offsets), 1};
  }

private:
  chunk_reader chunks_;
};

class binary_keys final : public key_source {
public:
  binary_keys(byte_source source, npy_layout layout, bool counted)
      : source_(std::move(source)), layout_(layout), counted_(counted) {}

  bool read(key_batch& batch) override {
    batch.words.resize(batch.wanted_bytes / 2);
    const std::size_t bytes = source_.read(reinterpret_cast<char*>(batch.words.data()),
                                           batch.words.size() * layout_.bytes);
    total_ += bytes;
    if (counted_ && (bytes == 0 ? total_ != layout_.count * layout_.bytes
                                : total_ > layout_.count * layout_.bytes)) {
      detail::refuse(source_.name(), ": the header promises ", layout_.count, " keys, and ",
                     bytes == 0 ? "fewer follow; is the file truncated?" : "more follow");
    }
    if (bytes % layout_.bytes != 0)
      detail::refuse(source_.name(), ": the file ends inside a key: its ", total_,
                     " bytes of keys are no multiple of ", layout_.bytes);
    batch.has_strings = false;
    batch.integers = {batch.words.data(), bytes / layout_.bytes, 8 * layout_.bytes};
    return bytes != 0;
  }

  /// Widens in place, from the end. A negative key is its 64-bit two's complement.
  void decode(key_batch& batch) const override {
    if (!layout_.big_endian && (layout_.bytes == 8 || (layout_.bytes == 4 && !layout_.is_signed)))
      return;
    const unsigned unused = 64 - 8 * layout_.bytes;
    for (std::size_t i = batch.integers.size; i-- > 0;) {
      std::uint64_t key = 0;
      std::memcpy(&key, reinterpret_cast<const char*>(batch.words.data()) + i * layout_.bytes,
                  layout_.bytes);
      key = layout_.big_endian ? __builtin_bswap64(key) : key << unused;
      batch.words[i] = layout_.is_signed
                           ? static_cast<std::uint64_t>(static_cast<std::int64_t>(key) >> unused)
                           : key >> unused;
    }
    batch.integers.bits = 64;
  }

private:
  byte_source source_;
  npy_layout layout_;
  bool counted_;
  std::uint64_t total_ = 0;
};

}  // namespace

std::unique_ptr<key_source> open_keys(byte_source source, const key_file_options& options,
                                      std::vector<std::string>& notes) {
  const std::string& format = options.format;
  if (format == "csv" || format == "tsv" || (format.empty() && !options.column.empty()))
    return open_column(std::move(source), options, notes);
  if (!format.empty() && format != "lines" && format != "u32" && format != "u64" &&
      format != "npy") {
    detail::refuse("there is no key format ", in_quotes(format),
                   "; the formats are lines, csv, tsv, u32, u64 and npy");
  }
  if (!options.column.empty()) detail::refuse("the format ", format, " has no columns");
  const bool is_npy = source.peek(npy_magic.size()) == npy_magic;
  if (format == "npy" || (format.empty() && is_npy)) {
    const npy_layout layout = read_npy_header(source);
    return std::make_unique<binary_keys>(std::move(source), layout, true);
  }
  if (format == "u32" || format == "u64") {
    if (is_npy)
      detail::refuse(source.name(),
                     ": this is a NumPy file, whose header is no keys; give --format npy");
    return std::make_unique<binary_keys>(std::move(source), npy_layout{format == "u32" ? 4U : 8U},
                                         false);
  }
  if (const auto start = source.peek(512); format.empty() &&
                                           start.find('\0') != std::string_view::npos &&
                                           recognise_encoding(start).width == 1) {
    detail::refuse(
        source.name(),
        ": the file has zero bytes, so it may be binary; give --format u32, u64 or lines");
  }
  return std::make_unique<line_keys>(std::move(source));
}

}  // namespace kwise::io
