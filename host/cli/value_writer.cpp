#include "host/cli/value_writer.hpp"

#include <strings.h>
#include <unistd.h>

#include <charconv>

namespace kwise::cli {
namespace {

bool is_npy_name(const std::string& path) {
  return path.size() >= 4 && strcasecmp(&path[path.size() - 4], ".npy") == 0;
}

std::string npy_header(unsigned bytes, std::span<const std::uint64_t> shape) {
  constexpr std::size_t prefix = 10;
  constexpr std::size_t alignment = 64;
  std::string dict = std::string("{'descr': '") + (bytes == 1 ? "|u" : "<u") +
                     std::to_string(bytes) + "', 'fortran_order': False, 'shape': (";
  for (const std::uint64_t size : shape) dict += std::to_string(size) + ", ";
  dict += "), }";
  dict.append(alignment - 1 - (prefix + dict.size()) % alignment, ' ').push_back('\n');
  return "\x93NUMPY" +
         std::string{1, 0, static_cast<char>(dict.size() % 256),
                     static_cast<char>(dict.size() / 256)} +
         dict;
}

}  // namespace

void value_options::declare(CLI::App& app) {
  add_choice(app, "--format", format, {"dec", "hex", "raw", "npy"}, "How to write the values");
  app.add_flag("--unpacked", unpacked, "In raw, give each one-bit value a byte");
  app.add_option("-o,--output", output, "Write the values to this file")->type_name("FILE");
}

value_writer::value_writer(const common_options& common, const value_options& options,
                           const family& of, std::vector<std::uint64_t> shape, json about)
    : common_(common),
      format_(!options.format.empty()       ? options.format
              : is_npy_name(options.output) ? "npy"
                                            : "dec"),
      shape_(std::move(shape)),
      about_(std::move(about)),
      in_json_(common.json && options.output.empty()),
      bits_(std::max(8U, std::bit_ceil(static_cast<unsigned>(std::bit_width(of.max_value()))))),
      hex_digits_(static_cast<unsigned>(std::bit_width(of.max_value()) + 3) / 4),
      out_(options.output.empty() ? "-" : options.output) {
  const bool is_binary = format_ == "raw" || format_ == "npy";
  if (is_binary && options.output.empty() && (common.json || isatty(STDOUT_FILENO) != 0)) {
    refuse("--format ", format_, " is binary: give --output",
           common.json ? "" : ", or redirect standard output");
  }
  if (options.unpacked && format_ != "raw")
    common.note("--unpacked has no effect without --format raw");
  if (!is_binary) bits_ = 64;
  if (format_ == "raw" && of.max_value() == 1 && !options.unpacked) bits_ = 1;
  if (format_ == "npy" && !shape_.empty()) out_.write(npy_header(bits_ / 8, shape_));
  if (!in_json_) return;
  std::string start = about_.dump();
  start.pop_back();
  out_.write(start + ",\"values\":[");
}

void value_writer::write_text(std::span<const std::uint64_t> values) {
  const bool is_table = shape_.size() == 2;
  text_.clear();
  for (const std::uint64_t value : values) {
    const std::uint64_t column = is_table ? written_ % shape_[1] : 0;
    const bool ends_row = !is_table || column + 1 == shape_[1];
    if (in_json_ && written_ != 0) text_ += ',';
    if (in_json_ && is_table && column == 0) text_ += '[';
    if (format_ == "hex" && !in_json_) {
      fmt::format_to(std::back_inserter(text_), "0x{:0{}x}", value, hex_digits_);
    } else {
      char digits[20];
      text_.append(digits, std::to_chars(digits, std::end(digits), value).ptr);
    }
    if (!in_json_) text_ += ends_row ? '\n' : ' ';
    if (in_json_ && is_table && ends_row) text_ += ']';
    ++written_;
  }
  out_.write(text_);
}

void value_writer::write(value_view values) {
  if (format_ == "dec" || format_ == "hex")
    return write_text({static_cast<const std::uint64_t*>(values.data), values.size});
  const std::string_view bytes(static_cast<const char*>(values.data),
                               (values.size * values.bits + 7) / 8);
  written_ += values.size;
  if (format_ == "npy" && shape_.empty()) {
    text_ += bytes;
  } else {
    out_.write(bytes);
  }
}

void value_writer::finish() {
  if (format_ == "npy" && shape_.empty()) {
    out_.write(npy_header(bits_ / 8, std::span(&written_, 1)));
    out_.write(text_);
  }
  if (in_json_) out_.write("]}\n");
  out_.commit();
  if (!common_.json || in_json_) return;
  report summary;
  summary.data = about_;
  summary.print(common_);
}

}  // namespace kwise::cli
