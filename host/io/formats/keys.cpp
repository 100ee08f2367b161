#include "host/io/formats/keys.hpp"

#include <cstring>

#include "host/io/bytes/signatures.hpp"
#include "host/io/formats/npy.hpp"
#include "host/io/table/dialect.hpp"
#include "kernels/text/line_starts.hpp"

namespace kwise::io {
namespace {

class line_keys final : public key_source {
public:
  line_keys(byte_source source, const key_file_options& options)
      : chunks_(std::move(source), max_line),
        has_header_(options.header == true),
        skips_empty_(options.skip_empty) {}

  bool read(key_batch& batch) override {
    batch.lines = chunks_.next(batch.raw, batch.wanted_bytes);
    batch.starts_with_header = std::exchange(has_header_, false);
    return !batch.lines.empty();
  }

  void decode(key_batch& batch) const override {
    std::string_view lines = normalized(batch.lines, batch.text);
    if (batch.starts_with_header) lines.remove_prefix(lines.find('\n') + 1);
    if (skips_empty_) {
      std::string filled;
      for (const char byte : lines) {
        if (byte != '\n' || (!filled.empty() && filled.back() != '\n')) filled += byte;
      }
      lines = batch.text = std::move(filled);
    }
    batch.has_strings = true;
    batch.strings = {0, lines.data(), detail::simd::line_starts(lines, batch.offsets), 1};
  }

private:
  chunk_reader chunks_;
  bool has_header_;
  bool skips_empty_;
};

/// By its extension, or by first rows that one delimiter splits alike.
bool looks_like_table(byte_source& source) {
  if (source.extension() == "csv" || source.extension() == "tsv") return true;
  const std::string_view start = source.peek(encoding_sample);
  try {
    line_reader lines(byte_source(
        "",
        start.substr(0, start.size() < encoding_sample ? start.size() : start.rfind('\n') + 1)));
    const dialect form = sniff_dialect(lines, {});
    return form.width > 1 && form.rows.size() > 1 &&
           std::ranges::all_of(
               form.rows, [&](const sample_row& row) { return row.cells.size() == form.width; });
  } catch (const input_error&) {
    return false;
  }
}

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
  const auto note = [&](std::string_view text) {
    notes.push_back(sentence(source.name(), ": ", text));
  };
  if (format == "csv" || format == "tsv" ||
      (format.empty() && (!options.column.empty() || options.delimiter)))
    return open_column(std::move(source), options, notes);
  if (!format.empty() && format != "lines" && format != "u32" && format != "u64" &&
      format != "npy") {
    detail::refuse("there is no key format ", in_quotes(format),
                   "; the formats are lines, csv, tsv, u32, u64 and npy");
  }
  if (!options.column.empty()) detail::refuse("the format ", format, " has no columns");
  if (options.delimiter || options.quotes)
    note("--delimiter and --quotes have no effect without a table and its --column");
  const bool is_npy = source.peek(npy_magic.size()) == npy_magic;
  if (format == "lines" || (format.empty() && !is_npy)) {
    const std::string_view start = source.peek(encoding_sample);
    if (format.empty() && foreign_file(start).empty() && !binary_file(start).empty())
      detail::refuse(source.name(), ": ", binary_file(start));
    if (format.empty() && looks_like_table(source))
      note("whole lines are counted; to count a column of this table, give --column");
    return std::make_unique<line_keys>(std::move(source), options);
  }
  if (options.header || options.skip_empty)
    note("--header and --skip-empty have no effect on binary keys");
  if (format == "npy" || format.empty()) {
    const npy_layout layout = read_npy_header(source);
    return std::make_unique<binary_keys>(std::move(source), layout, true);
  }
  if (is_npy)
    detail::refuse(source.name(),
                   ": this is a NumPy file, whose header is no keys; give --format npy");
  if (source.resembles_gzip())
    note("the file begins like gzip but does not unpack, so it is read as raw keys");
  if (const std::string_view advice = foreign_file(source.peek(64)); !advice.empty())
    note(sentence("it is read as raw keys, though by its first bytes ", advice));
  return std::make_unique<binary_keys>(std::move(source), npy_layout{format == "u32" ? 4U : 8U},
                                       false);
}

}  // namespace kwise::io
