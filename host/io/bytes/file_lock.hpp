#pragma once

#include <string>

namespace kwise::io {

/// A `file_lock` keeps other processes and threads from using a file that is replaced whole from
/// time to time. A lock on that file would be lost with it, so the lock is on a hidden file beside
/// it. The system releases the lock when the process ends, however that happens, and a
/// forked child does not inherit it.
class file_lock {
public:
  file_lock() = default;
  file_lock(const file_lock&) = delete;
  file_lock& operator=(const file_lock&) = delete;
  ~file_lock();

  /// Returns false if another holds the lock. Where no lock can be had, as in a folder that cannot
  /// be written or on a file system without locks, it returns true. Call it only once.
  bool try_lock(const std::string& path);

private:
  std::string lock_path_;
  int descriptor_ = -1;
};

}  // namespace kwise::io
