#include "host/io/bytes/file_lock.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <mutex>
#include <set>
#include <utility>

#include "host/io/bytes/links.hpp"

namespace kwise::io {
namespace {

/// A POSIX lock belongs to a whole process, so this set keeps its threads apart. A forked child
/// copies the set without the locks, and therefore each entry names its process.
struct held_locks {
  std::mutex guard;
  std::set<std::pair<pid_t, std::string>> paths;
};

held_locks& locks_held() {
  static held_locks held;
  return held;
}

std::string lock_path_for(const std::string& path) {
  // A file's name may have 255 bytes, and the lock's name is longer than the file's.
  constexpr std::size_t longest_kept_name = 200;
  const std::filesystem::path target = behind_links(path);
  std::string name = target.filename();
  if (name.size() > longest_kept_name) name = std::to_string(std::hash<std::string>()(name));
  std::error_code no_such_folder;
  const std::filesystem::path folder =
      std::filesystem::canonical(folder_of(target), no_such_folder);
  return no_such_folder ? "" : folder / ("." + name + ".kwise-lock");
}

bool is_file_at(int descriptor, const std::string& path) {
  struct stat opened {};
  struct stat named {};
  return fstat(descriptor, &opened) == 0 && stat(path.c_str(), &named) == 0 &&
         opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

}  // namespace

bool file_lock::try_lock(const std::string& path) {
  lock_path_ = lock_path_for(path);
  const std::lock_guard one_thread(locks_held().guard);
  if (locks_held().paths.contains({getpid(), lock_path_})) return false;
  while (true) {
    descriptor_ = open(lock_path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    // Work must go on where no lock can be had, so only another holder makes this call fail.
    if (descriptor_ < 0) return true;
    const bool is_taken =
        lockf(descriptor_, F_TLOCK, 0) != 0 && (errno == EAGAIN || errno == EACCES);
    // The last holder may have removed the file since it was opened. A lock on it would guard
    // nothing.
    if (!is_taken && is_file_at(descriptor_, lock_path_)) break;
    close(std::exchange(descriptor_, -1));
    if (is_taken) return false;
  }
  locks_held().paths.emplace(getpid(), lock_path_);
  return true;
}

file_lock::~file_lock() {
  if (descriptor_ < 0) return;
  const std::lock_guard one_thread(locks_held().guard);
  // In a forked child there is no entry, and the file is still the parent's.
  if (locks_held().paths.erase({getpid(), lock_path_}) != 0) unlink(lock_path_.c_str());
  close(descriptor_);
}

}  // namespace kwise::io
