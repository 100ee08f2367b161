#pragma once

#include "host/cli/terminal.hpp"

namespace kwise::cli {

struct value_options {
  std::string format;  ///< empty: npy for a file of that name, and else dec
  std::string output;
  bool unpacked = false;

  void declare(CLI::App& app);
};

/// Streams values in any of the formats, or as the "values" of the JSON object.
class value_writer {
public:
  /// `shape` is empty if the count is not known, and has the rows first for a table. `about` is the
  /// rest of the JSON object.
  value_writer(const common_options& common, const value_options& options, const family& of,
               std::vector<std::uint64_t> shape, json about);

  /// The width of the values that `write` takes.
  unsigned bits() const { return bits_; }
  /// Packed values come in whole bytes, except at the end of a row.
  void write(value_view values);
  void finish();

private:
  void write_text(std::span<const std::uint64_t> values);

  const common_options& common_;
  std::string format_;
  std::vector<std::uint64_t> shape_;
  json about_;
  bool in_json_;
  unsigned bits_;
  unsigned hex_digits_;
  io::output_file out_;
  std::string text_;  // for npy of an unknown count, all the values
  std::uint64_t written_ = 0;
};

}  // namespace kwise::cli
