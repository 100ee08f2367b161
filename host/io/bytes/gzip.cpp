#include <zlib.h>

#include <algorithm>
#include <kwise/error.hpp>
#include <vector>

#include "host/io/bytes/byte_stream.hpp"

namespace kwise::io {
namespace {

struct inflater {
  inflater() {
    if (inflateInit2(&state, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  inflater(const inflater&) = delete;
  inflater& operator=(const inflater&) = delete;
  ~inflater() { inflateEnd(&state); }

  /// Takes from `packed`, and sets `size` to the bytes made. Returns zlib's status.
  int step(std::string_view& packed, char* buffer, std::size_t& size) {
    const auto room = static_cast<uInt>(std::min<std::size_t>(size, 1U << 30));
    state.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    state.avail_in = static_cast<uInt>(packed.size());
    state.next_out = reinterpret_cast<Bytef*>(buffer);
    state.avail_out = room;
    const int status = inflate(&state, Z_NO_FLUSH);
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    packed.remove_prefix(packed.size() - state.avail_in);
    size = room - state.avail_out;
    return status;
  }

  z_stream state{};
};

class gzip final : public byte_stream {
public:
  gzip(std::unique_ptr<byte_stream> packed, std::string name)
      : packed_(std::move(packed)), name_(std::move(name)) {}

private:
  std::size_t read_some(char* buffer, std::size_t size) override {
    for (;;) {
      if (pending_.empty())
        pending_ = {storage_.data(), packed_->read(storage_.data(), storage_.size())};
      if (between_members_) {
        if (pending_.empty()) return 0;
        // Tapes and some servers pad a file with zeros.
        pending_.remove_prefix(std::min(pending_.find_first_not_of('\0'), pending_.size()));
        if (pending_.empty()) continue;
        inflateReset(&zlib_.state);
      }
      std::size_t made = size;
      const int status = zlib_.step(pending_, buffer, made);
      if (status == Z_BUF_ERROR) detail::refuse(name_, ": the gzip data is truncated");
      if (status != Z_OK && status != Z_STREAM_END)
        detail::refuse(name_, ": the gzip data is damaged: ",
                       zlib_.state.msg != nullptr ? zlib_.state.msg : "no cause given");
      between_members_ = status == Z_STREAM_END;
      if (made != 0) return made;
    }
  }

  std::unique_ptr<byte_stream> packed_;
  std::string name_;
  std::vector<char> storage_ = std::vector<char>(1U << 16);
  std::string_view pending_;
  inflater zlib_;
  bool between_members_ = false;
};

}  // namespace

std::unique_ptr<byte_stream> gzip_stream(std::unique_ptr<byte_stream> packed,
                                         const std::string& name) {
  return std::make_unique<gzip>(std::move(packed), name);
}

bool unpacks_as_gzip(std::string_view start) {
  inflater zlib;
  char buffer[4096];
  std::size_t made = sizeof buffer;
  const int status = zlib.step(start, buffer, made);
  // A wrong checksum comes after a whole stream, which chance does not make.
  const bool is_whole =
      status == Z_STREAM_END ||
      (zlib.state.msg != nullptr && std::string_view(zlib.state.msg).ends_with(" check"));
  return is_whole || (status == Z_OK && made != 0);
}

}  // namespace kwise::io
