#include "host/io/byte_source.hpp"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <kwise/error.hpp>
#include <vector>

#include "host/io/escape.hpp"

namespace kwise::io {

using detail::refuse;

class byte_source::stream {
public:
  stream(std::string name, int descriptor, std::string_view bytes)
      : name_(std::move(name)), descriptor_(descriptor), pending_(bytes) {}
  stream(const stream&) = delete;
  stream& operator=(const stream&) = delete;
  ~stream() {
    if (is_gzip_) inflateEnd(&gzip_);
    if (descriptor_ > STDIN_FILENO) close(descriptor_);
  }

  void recognise() {
    if (descriptor_ >= 0) refill();
    constexpr std::pair<std::string_view, std::string_view> packed_otherwise[] = {
        {"\x28\xB5\x2F\xFD", "zstd"},
        {"\xFD\x37\x7A\x58\x5A", "xz"},
        {"PK\x03\x04", "zip or Excel"}};
    for (const auto& [magic, format] : packed_otherwise) {
      if (pending_.starts_with(magic))
        refuse(name_, ": this is a ", format, " file; only plain and gzip files are read");
    }
    if (pending_.starts_with("BZh") && pending_.size() > 10 && pending_.substr(4, 6) == "1AY&SY") {
      refuse(name_, ": this is a bzip2 file; only plain and gzip files are read");
    }
    if (!pending_.starts_with("\x1F\x8B\x08")) return;
    if (inflateInit2(&gzip_, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
    is_gzip_ = true;
  }

  std::size_t read(char* buffer, std::size_t size) {
    if (is_gzip_) return unpack(buffer, size);
    const std::size_t copied = pending_.copy(buffer, size);
    pending_.remove_prefix(copied);
    return copied + read_file(buffer + copied, size - copied);
  }

private:
  std::size_t read_file(char* buffer, std::size_t size) {
    std::size_t done = 0;
    while (done < size && descriptor_ >= 0 && !ended_) {
      const ssize_t count = ::read(descriptor_, buffer + done, size - done);
      if (count < 0 && errno == EINTR) continue;
      if (count < 0 && errno == EISDIR) refuse(name_, ": this is a directory, not a file");
      if (count < 0) throw environment_error(name_ + ": cannot read: " + std::strerror(errno));
      ended_ = count == 0;
      done += static_cast<std::size_t>(count);
    }
    return done;
  }

  void refill() {
    storage_.resize(1U << 16);
    pending_ = {storage_.data(), read_file(storage_.data(), storage_.size())};
  }

  std::size_t unpack(char* buffer, std::size_t size) {
    std::size_t done = 0;
    while (done < size) {
      if (pending_.empty()) refill();
      if (between_members_) {
        if (pending_.empty()) break;
        // Tapes and some servers pad a file with zeros.
        pending_.remove_prefix(std::min(pending_.find_first_not_of('\0'), pending_.size()));
        if (pending_.empty()) continue;
        inflateReset(&gzip_);
      }
      const auto offered = static_cast<uInt>(std::min<std::size_t>(pending_.size(), 1U << 30));
      const auto room = static_cast<uInt>(std::min<std::size_t>(size - done, 1U << 30));
      gzip_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(pending_.data()));
      gzip_.avail_in = offered;
      gzip_.next_out = reinterpret_cast<Bytef*>(buffer + done);
      gzip_.avail_out = room;
      const int status = inflate(&gzip_, Z_NO_FLUSH);
      if (status == Z_MEM_ERROR) throw std::bad_alloc();
      if (status == Z_BUF_ERROR) refuse(name_, ": the gzip data is truncated");
      if (status != Z_OK && status != Z_STREAM_END)
        refuse(name_,
               ": the gzip data is damaged: ", gzip_.msg != nullptr ? gzip_.msg : "no cause given");
      pending_.remove_prefix(offered - gzip_.avail_in);
      done += room - gzip_.avail_out;
      between_members_ = status == Z_STREAM_END;
    }
    return done;
  }

  std::string name_;
  int descriptor_;
  std::string_view pending_;
  std::vector<char> storage_;
  z_stream gzip_{};
  bool is_gzip_ = false;
  bool between_members_ = false;
  bool ended_ = false;
};

byte_source::byte_source(const std::string& path)
    : name_(path == "-" ? "standard input" : escaped(path)) {
  const int descriptor = path == "-" ? STDIN_FILENO : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) refuse(name_, ": cannot open: ", std::strerror(errno));
  stream_ = std::make_unique<stream>(name_, descriptor, std::string_view());
  stream_->recognise();
}

byte_source::byte_source(std::string_view name, std::string_view bytes)
    : name_(escaped(name)), stream_(std::make_unique<stream>(name_, -1, bytes)) {
  stream_->recognise();
}

byte_source::byte_source(byte_source&&) noexcept = default;
byte_source::~byte_source() = default;

std::size_t byte_source::read(char* buffer, std::size_t size) {
  const std::size_t copied = peeked_.copy(buffer, size);
  peeked_.erase(0, copied);
  return copied + stream_->read(buffer + copied, size - copied);
}

std::string_view byte_source::peek(std::size_t size) {
  if (const std::size_t held = peeked_.size(); held < size) {
    peeked_.resize(size);
    peeked_.resize(held + stream_->read(peeked_.data() + held, size - held));
  }
  return std::string_view(peeked_).substr(0, size);
}

std::string byte_source::read_all(std::size_t limit) {
  std::string bytes;
  for (std::size_t held = 0; held == bytes.size();) {
    bytes.resize(std::min(2 * held + 4096, limit + 1));
    held += read(bytes.data() + held, bytes.size() - held);
    if (held > limit) refuse(name_, ": the file is larger than the limit of ", limit, " bytes");
    if (held < bytes.size()) return bytes.substr(0, held);
  }
  return bytes;
}

}  // namespace kwise::io
