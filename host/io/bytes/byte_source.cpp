#include "host/io/bytes/byte_source.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <kwise/stop.hpp>

#include "host/core/escape.hpp"
#include "host/io/bytes/encoding.hpp"

namespace kwise::io {

using detail::refuse;

namespace {

class memory_stream final : public byte_stream {
public:
  explicit memory_stream(std::string_view bytes) : rest_(bytes) {}

private:
  std::size_t read_some(char* buffer, std::size_t size) override {
    const std::size_t copied = rest_.copy(buffer, size);
    rest_.remove_prefix(copied);
    return copied;
  }

  std::string_view rest_;
};

/// Waits only in short polls, even for the writer of a named pipe, so that it can be stopped.
class file_stream final : public byte_stream {
public:
  file_stream(const std::string& path, std::string name)
      : name_(std::move(name)),
        descriptor_(path == "-" ? STDIN_FILENO
                                : open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
    if (descriptor_ < 0) refuse(name_, ": cannot open: ", std::strerror(errno));
  }
  file_stream(const file_stream&) = delete;
  file_stream& operator=(const file_stream&) = delete;
  ~file_stream() override {
    if (descriptor_ != STDIN_FILENO) close(descriptor_);
  }

private:
  std::size_t read_some(char* buffer, std::size_t size) override {
    constexpr int patience_ms = 50;
    for (;; detail::throw_if_stopped()) {
      pollfd wanted{descriptor_, POLLIN, 0};
      if (const int ready = poll(&wanted, 1, patience_ms);
          ready == 0 || (ready < 0 && errno == EINTR))
        continue;
      if (const ssize_t count = ::read(descriptor_, buffer, size); count >= 0)
        return static_cast<std::size_t>(count);
      if (errno == EISDIR) refuse(name_, ": this is a directory, not a file");
      if (errno != EINTR && errno != EAGAIN)
        throw environment_error(name_ + ": cannot read: " + std::strerror(errno));
    }
  }

  std::string name_;
  int descriptor_;
};

/// Frames to skip, which are zstd's comments, may come before its first frame of data.
bool is_zstd(byte_stream& stream) {
  constexpr std::size_t farthest = 1U << 20;
  for (std::size_t at = 0; at < farthest;) {
    const std::string_view start = stream.peek(at + 8);
    std::uint32_t magic_and_size[2] = {};
    start.substr(std::min(at, start.size())).copy(reinterpret_cast<char*>(magic_and_size), 8);
    if (magic_and_size[0] >> 4 != 0x184D2A5) return magic_and_size[0] == 0xFD2FB528;
    at += std::size_t{8} + magic_and_size[1];
  }
  return false;
}

/// Empty for bytes that are not packed.
std::string_view packing_of(byte_stream& stream) {
  using namespace std::string_view_literals;
  if (is_zstd(stream)) return "zstd";
  const std::string_view start = stream.peek(512);
  const auto has = [&](std::size_t at, std::string_view magic) {
    return at < start.size() && start.substr(at).starts_with(magic);
  };
  if (has(0, "\x1F\x8B\x08")) return "gzip";
  if (has(0, "\xFD\x37\x7A\x58\x5A")) return "xz";
  // The parallel compressor starts with a frame to skip.
  if (has(0, "\x50\x2A\x4D\x18\x04\0\0\0"sv)) return "zstd";
  if (has(0, "BZh") && (has(4, "1AY&SY") || has(4, "\x17\x72\x45\x38\x50\x90"))) return "bzip2";
  if (has(0, "PK\x03\x04")) return "zip";
  return has(257, "ustar\0"sv) || has(257, "ustar  \0"sv) ? "tar" : "";
}

}  // namespace

std::size_t byte_stream::fill(char* buffer, std::size_t size) {
  std::size_t done = 0;
  while (done < size && !ended_) {
    detail::throw_if_stopped();
    const std::size_t count = read_some(buffer + done, size - done);
    ended_ = count == 0;
    done += count;
  }
  return done;
}

std::size_t byte_stream::read(char* buffer, std::size_t size) {
  const std::size_t copied = peeked_.copy(buffer, size);
  peeked_.erase(0, copied);
  return copied + fill(buffer + copied, size - copied);
}

std::string_view byte_stream::peek(std::size_t size) {
  if (const std::size_t held = peeked_.size(); held < size) {
    peeked_.resize(size);
    peeked_.resize(held + fill(peeked_.data() + held, size - held));
  }
  return std::string_view(peeked_).substr(0, size);
}

byte_source::byte_source(const std::string& path, content expected)
    : name_(path == "-" ? "standard input" : escaped(path)),
      stream_(std::make_unique<file_stream>(path, name_)) {
  unpack(path, expected);
}

byte_source::byte_source(std::string_view name, std::string_view bytes, content expected)
    : name_(escaped(name)), stream_(std::make_unique<memory_stream>(bytes)) {
  unpack(std::string(name), expected);
}

void byte_source::unpack(std::string path, content expected) {
  constexpr unsigned most_layers = 4;
  for (unsigned layer = 0;; ++layer) {
    const std::string_view kind = packing_of(*stream_);
    if (kind.empty()) break;
    resembles_gzip_ = kind == "gzip" && expected == content::any_bytes && !path.ends_with(".gz") &&
                      !unpacks_as_gzip(stream_->peek(1U << 17));
    if (resembles_gzip_) break;
    if (layer == most_layers)
      refuse(name_, ": the file is packed more than ", most_layers, " times over");
    stream_ = kind == "gzip" ? gzip_stream(std::move(stream_), name_)
                             : archive_stream(std::move(stream_), kind, name_);
    path = !stream_->member.empty() ? stream_->member : path.substr(0, path.rfind('.'));
  }
  if (const std::size_t dot = path.find_last_of("./"); dot != std::string::npos && path[dot] == '.')
    extension_ = lowercase(path.substr(dot + 1));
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
