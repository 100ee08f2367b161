#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <kwise/family/seed.hpp>

#include "host/io/bytes/links.hpp"
#include "host/io/bytes/text.hpp"

namespace kwise::io {
namespace {

std::string fresh_name_beside(const std::string& path) {
  return folder_of(path) / (".kwise-" + std::to_string(detail::entropy_stream()()));
}

bool is_standard_output(const struct stat& file) {
  struct stat output {};
  return fstat(STDOUT_FILENO, &output) == 0 && output.st_dev == file.st_dev &&
         output.st_ino == file.st_ino;
}

}  // namespace

input_file::input_file(const std::string& path)
    : lines_(new line_reader(byte_source(path)), [](line_reader* lines) { delete lines; }) {}

std::optional<std::string_view> input_file::next_line() { return lines_->next(); }
void input_file::fail(std::string_view cause) const { lines_->fail(cause); }

output_file::output_file(const std::string& path)
    : name_(path == "-" ? "standard output" : escaped(path)) {
  struct stat existing {};
  const bool exists = path != "-" && stat(path.c_str(), &existing) == 0;
  if (path == "-" || (exists && is_standard_output(existing))) {
    descriptor_ = dup(STDOUT_FILENO);
  } else if (exists && !S_ISREG(existing.st_mode)) {
    descriptor_ = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  } else if (!exists || access(path.c_str(), W_OK) == 0) {
    // A link is written through, not replaced.
    open_beside(behind_links(path));
    if (exists && descriptor_ >= 0) static_cast<void>(fchmod(descriptor_, existing.st_mode & 0777));
  }
  if (descriptor_ >= 0) return;
  if (errno == ENOSPC || errno == EDQUOT || errno == EIO) fail();
  detail::refuse(name_, ": cannot write: ", std::strerror(errno));
}

output_file::~output_file() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

// A file without a name leaves nothing behind, however the process ends.
void output_file::open_beside(const std::string& target) {
  target_ = target;
#ifdef O_TMPFILE
  if (access("/proc/self/fd", X_OK) == 0)
    descriptor_ = open(folder_of(target).c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
  if (descriptor_ >= 0) return;
#endif
  temporary_ = fresh_name_beside(target);
  descriptor_ = open(temporary_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
}

void output_file::write(std::string_view bytes) {
  constexpr std::size_t batch = 1U << 16;
  if (pending_.size() + bytes.size() < batch) {
    pending_ += bytes;
    return;
  }
  flush(pending_);
  pending_.clear();
  flush(bytes);
}

void output_file::flush(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) fail();
    if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
  }
}

void output_file::commit() {
  flush(pending_);
  pending_.clear();
  if (target_.empty()) return;
  if (fsync(descriptor_) != 0) fail();
  if (temporary_.empty()) {
    temporary_ = fresh_name_beside(target_);
    const std::string nameless = "/proc/self/fd/" + std::to_string(descriptor_);
    if (linkat(AT_FDCWD, nameless.c_str(), AT_FDCWD, temporary_.c_str(), AT_SYMLINK_FOLLOW) != 0)
      fail();
  }
  if (rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  temporary_.clear();
}

void output_file::fail() const {
  throw environment_error(name_ + ": cannot write: " + std::strerror(errno));
}

}  // namespace kwise::io
