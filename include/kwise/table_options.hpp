#pragma once

#include <kwise/detail/cxx20.hpp>
#include <optional>

namespace kwise {

/// These options describe a file of rows and columns. An option that is left unset is recognised
/// from the content.
struct table_options {
  /// This says whether the first row names the columns.
  std::optional<bool> header{};
  /// This character separates the cells. A space stands for any run of spaces and tabs.
  std::optional<char> delimiter{};
  /// This says whether double quotes enclose a cell. If not, they are plain text.
  std::optional<bool> quotes{};
};

}  // namespace kwise
