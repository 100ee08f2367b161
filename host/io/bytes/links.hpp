#pragma once

#include <filesystem>

namespace kwise::io {

inline std::filesystem::path folder_of(const std::filesystem::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

/// Returns the path that a chain of symbolic links leads to, even if no file is there yet.
inline std::filesystem::path behind_links(std::filesystem::path path) {
  // Linux itself follows no more links than this.
  constexpr int most_links = 40;
  std::error_code failure;
  for (int depth = 0; depth < most_links && std::filesystem::is_symlink(path, failure); ++depth)
    path = folder_of(path) / std::filesystem::read_symlink(path, failure);
  return path;
}

}  // namespace kwise::io
