#include "host/io/bytes/text.hpp"

#include <algorithm>

#include "host/io/bytes/signatures.hpp"

namespace kwise::io {

chunk_reader::chunk_reader(byte_source source, std::size_t max_line)
    : source_(std::move(source)),
      max_line_(max_line),
      encoding_(recognise_encoding(source_.peek(encoding_sample))) {
  if (const std::string_view advice = foreign_file(source_.peek(64)); !advice.empty())
    detail::refuse(name(), ": ", advice);
}

std::size_t chunk_reader::read(char* buffer, std::size_t size) {
  if (encoding_.width == 1) return source_.read(buffer, size);
  while (decoded_.size() < size) {
    const std::size_t held = units_.size();
    units_.resize(held + (1U << 16));
    units_.resize(held + source_.read(units_.data() + held, units_.size() - held));
    if (units_.empty()) break;
    if (units_.size() == held)
      detail::refuse(name(), ": the UTF-", 8 * encoding_.width,
                     " text is truncated: it ends inside a character");
    std::string_view rest = units_;
    if (!append_as_utf8(rest, encoding_, decoded_))
      detail::refuse(name(), ": the file starts as UTF-", 8 * encoding_.width,
                     " text and then is none");
    units_.erase(0, units_.size() - rest.size());
  }
  const std::size_t copied = decoded_.copy(buffer, size);
  decoded_.erase(0, copied);
  return copied;
}

std::string_view chunk_reader::next(std::vector<char>& storage, std::size_t step) {
  std::size_t held = partial_line_.size();
  storage.resize(std::max(storage.size(), held + step));
  partial_line_.copy(storage.data(), held);
  partial_line_.clear();
  for (;; storage.resize(std::max(storage.size(), held + step))) {
    const std::size_t searched = held - std::min<std::size_t>(held, 2);
    const std::size_t added = read(storage.data() + held, step);
    held += added;
    const std::string_view text(storage.data(), held);
    if (held > max_line_ &&
        text.substr(0, max_line_ + 1).find_first_of("\r\n") == std::string_view::npos) {
      detail::refuse(name(), ": the line at byte ", offset_, " is longer than the limit of ",
                     max_line_ >> 20, " MiB");
    }
    if (added < step) return text;
    // The last two bytes may be the start of a line end that the next read completes.
    std::size_t end = text.substr(searched, held - searched - 2).find_last_of("\r\n");
    if (end == std::string_view::npos) continue;
    end += searched;
    const std::string_view ending = text.substr(end, 3);
    end += ending == "\r\r\n" ? 3U : ending.starts_with("\r\n") ? 2U : 1U;
    partial_line_ = text.substr(end);
    offset_ += end;
    return text.substr(0, end);
  }
}

bool line_reader::refill() {
  is_broken_ = true;
  rest_ = normalized(chunks_.next(raw_), clean_);
  // The first rows tell how a table is written, so there must be a few however long they are.
  for (std::string_view more = rest_; number_ == 0 && !more.empty() && at_hand(4).size() < 4;) {
    first_lines_ = std::string(rest_);
    more = normalized(chunks_.next(raw_), clean_);
    rest_ = first_lines_.append(more);
  }
  if (const std::size_t zero = rest_.find('\0'); zero != std::string_view::npos) {
    number_ +=
        1 + static_cast<std::uint64_t>(std::count(rest_.begin(), rest_.begin() + zero, '\n'));
    fail(
        "a zero byte, so this is a binary file, or UTF-16 or UTF-32 text without a mark, which "
        "iconv converts");
  }
  // DOS tools end a file with Ctrl-Z.
  if (rest_ == "\x1A\n" || rest_.ends_with("\n\x1A\n")) rest_.remove_suffix(2);
  is_broken_ = false;
  return !rest_.empty();
}

std::vector<std::string_view> line_reader::at_hand(std::size_t count) const {
  std::vector<std::string_view> lines;
  for (std::string_view rest = rest_; !rest.empty() && lines.size() < count;
       rest.remove_prefix(lines.back().size() + 1)) {
    lines.push_back(rest.substr(0, rest.find('\n')));
  }
  return lines;
}

}  // namespace kwise::io
