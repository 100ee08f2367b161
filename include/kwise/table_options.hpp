#pragma once

#include <kwise/detail/cxx20.hpp>
#include <optional>

namespace kwise {

/// How a file of rows and columns is written. What is left unset is recognised by content.
struct table_options {
  std::optional<bool> header{};     ///< whether the first row names the columns
  std::optional<char> delimiter{};  ///< ' ' stands for any run of spaces and tabs
  std::optional<bool> quotes{};     ///< whether double quotes enclose a cell, or are plain text
};

}  // namespace kwise
