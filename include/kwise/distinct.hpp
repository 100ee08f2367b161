#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/sketch.hpp>
#include <kwise/sweep.hpp>
#include <optional>

namespace kwise {

struct key_file_options {
  /// The format is "lines", "csv", "tsv", "u32", "u64" or "npy". If it is empty, an npy file is
  /// recognised by its content. Any other file is then a table if `column` is given, and else
  /// lines.
  std::string format{};
  /// A table's keys are in this column, given as a name in the header or as a number from 1.
  std::string column{};
  /// This says whether a table has a header row. If unset, it has one unless its first row looks
  /// like data.
  std::optional<bool> header{};
  /// If this is set, the keys are also counted exactly, in memory that grows with their number.
  bool exact = false;
  /// This callback is told the number of items read, with a total of 0. Returning false stops the
  /// reading.
  progress_callback on_progress{};
  /// This character separates a table's cells. If unset, it is recognised from the content.
  std::optional<char> delimiter{};
  /// This says whether double quotes enclose a cell. If unset, they do.
  std::optional<bool> quotes{};
  /// If this is set, an empty line or cell does not count as a key.
  bool skip_empty = false;
};

struct key_file_counts {
  /// This many keys were read, counting repeats.
  std::uint64_t items = 0;
  /// This is the exact number of distinct keys, if the option `exact` asked for it.
  std::optional<std::uint64_t> exact;
  /// The notes describe choices that the reader made and that a user should know about.
  std::vector<std::string> notes;
  /// The call ran on this back end, named as by `kwise::name`.
  std::string_view backend{};
};

/// Adds the keys in these files to sketches that differ only in their seeds, and reads each file
/// once. The path "-" means standard input. Text keys are UTF-8 without their line endings. An
/// empty line or cell is a key too, unless `skip_empty` is set.
///
/// For a bad file it throws input_error, with the file and the cause, and leaves the sketches as
/// they were. If `on_progress` stops the call, the sketches have gained exactly the first `items`
/// keys of the files, which may be more than the callback was last told. Keys that `on_progress`
/// itself adds to the sketches are kept.
key_file_counts add_files(const executor& where, std::span<sketch> sketches,
                          std::span<const std::string> paths, const key_file_options& options = {});

}  // namespace kwise
