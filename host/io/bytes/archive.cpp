#include <kwise/error.hpp>

#include "host/io/bytes/byte_stream.hpp"

#ifdef KWISE_HAS_LIBARCHIVE
#include <archive.h>
#include <archive_entry.h>
#include <cxxabi.h>
#include <dlfcn.h>

#include <optional>
#include <vector>

#include "host/core/escape.hpp"
#include "host/io/bytes/encoding.hpp"

namespace kwise::io {
namespace {

/// The library and all that it needs take megabytes, so it is loaded only for a file that is
/// packed.
void* libarchive_function(const char* name) {
  static void* const library = dlopen("libarchive.so.13", RTLD_LAZY);
  void* const function = library != nullptr ? dlsym(library, name) : nullptr;
  if (function == nullptr)
    throw environment_error("unpacking this file needs libarchive, which is not installed");
  return function;
}
#define LIBARCHIVE(function) reinterpret_cast<decltype(&(function))>(libarchive_function(#function))

/// The bytes of the record that ends a zip file, without its comment.
constexpr std::size_t zip_end = 22;
constexpr std::size_t tar_block = 512;

/// What macOS adds to an archive beside the user's file.
bool is_resource_fork(std::string_view path) {
  const std::string_view last = path.substr(path.rfind('/') + 1);
  return path.starts_with("__MACOSX/") || last.starts_with("._") || last == ".DS_Store";
}

bool is_part_of_workbook(std::string_view path) {
  return path == "[Content_Types].xml" || path == "mimetype" || path.starts_with("_rels/") ||
         path.starts_with("docProps/") || path.starts_with("xl/");
}

/// What libarchive says of data that may well be whole, and what to tell the user.
constexpr std::pair<std::string_view, std::string_view> sound_but_unread[] = {
    {"requires too much memory",
     "has a window above 128 MiB, as from 'zstd --long'; pipe it through 'zstd -dc --long=31'"},
    {"dictionary mismatch", "needs a dictionary; pipe it through 'zstd -dc -D DICTIONARY'"},
    {"encrypt", "is encrypted; unpack it first, with its password"},
    {"passphrase", "is encrypted; unpack it first, with its password"},
    {"unsupported zip compression", "is packed by a method that is not read; unpack it first"}};

class unpacker final : public byte_stream {
public:
  unpacker(std::unique_ptr<byte_stream> packed, std::string_view kind, std::string name)
      : packed_(std::move(packed)), kind_(kind), name_(std::move(name)) {
    if (!reader_) throw std::bad_alloc();
    const auto support = kind == "xz"      ? LIBARCHIVE(archive_read_support_filter_xz)
                         : kind == "bzip2" ? LIBARCHIVE(archive_read_support_filter_bzip2)
                         : kind == "zstd"  ? LIBARCHIVE(archive_read_support_filter_zstd)
                         : kind == "zip"   ? LIBARCHIVE(archive_read_support_format_zip_streamable)
                                           : LIBARCHIVE(archive_read_support_format_tar);
    // Where it lacks a library, libarchive warns and would start a program.
    if (support(reader_.get()) != ARCHIVE_OK)
      throw environment_error(name_ + ": this libarchive cannot read " + kind_);
    const bool has_members = kind == "zip" || kind == "tar";
    if (!has_members) {
      LIBARCHIVE(archive_read_support_format_raw)(reader_.get());
      LIBARCHIVE(archive_read_support_format_empty)(reader_.get());
    }
    if (LIBARCHIVE(archive_read_open)(reader_.get(), this, nullptr, supply, nullptr) != ARCHIVE_OK)
      fail();
    const std::optional<std::string> first = next_file();
    if (has_members && !first) detail::refuse(name_, ": the ", kind_, " archive holds no file");
    if (has_members) member = *first;
    if (is_part_of_workbook(member))
      detail::refuse(name_, ": this is an Excel or OpenDocument file; save the sheet as CSV");
    is_empty_ = !first;
  }

private:
  /// No exception may pass through libarchive.
  static la_ssize_t supply(archive*, void* owner, const void** bytes) {
    auto& self = *static_cast<unpacker*>(owner);
    if (self.failure_) return ARCHIVE_FATAL;
    try {
      *bytes = self.storage_.data();
      return static_cast<la_ssize_t>(self.take_packed());
#ifdef __GLIBCXX__
    } catch (const abi::__forced_unwind&) {
      throw;  // the thread is being ended, and holding that up would abort the process
#endif
    } catch (...) {
      self.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  std::size_t take_packed() {
    constexpr std::size_t longest_zip_end = zip_end + 0xFFFF;
    const std::size_t count = packed_->read(storage_.data(), storage_.size());
    if (const std::size_t last = std::string_view(storage_.data(), count).find_last_not_of('\0');
        last != std::string_view::npos)
      padding_start_ = supplied_ + last + 1;
    supplied_ += count;
    if (kind_ == "zip") {
      tail_.erase(0, tail_.size() - std::min(tail_.size(), longest_zip_end));
      tail_.append(storage_.data(), count);
    }
    return count;
  }

  /// Some of libarchive's filters take a failed read for the end of the data.
  void pass_on_failure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

  [[noreturn]] void fail() const {
    pass_on_failure();
    const char* const told = LIBARCHIVE(archive_error_string)(reader_.get());
    const std::string cause = told != nullptr ? told : "";
    for (const auto& [words, advice] : sound_but_unread) {
      if (lowercase(cause).find(words) != std::string::npos)
        detail::refuse(name_, ": the ", kind_, " data ", advice);
    }
    detail::refuse(name_, ": the ", kind_, " data is truncated or damaged",
                   cause.empty() ? "" : ": ", escaped(cause));
  }

  std::optional<std::string> next_file() {
    for (archive_entry* entry = nullptr;;) {
      const int status = LIBARCHIVE(archive_read_next_header)(reader_.get(), &entry);
      pass_on_failure();
      if (status == ARCHIVE_EOF) return std::nullopt;
      // A warning here is about a name that this locale cannot spell.
      if (status != ARCHIVE_OK && status != ARCHIVE_WARN) fail();
      const char* const path = LIBARCHIVE(archive_entry_pathname)(entry);
      if (LIBARCHIVE(archive_entry_filetype)(entry) == AE_IFREG &&
          !is_resource_fork(path != nullptr ? path : ""))
        return path != nullptr ? path : "";
    }
  }

  std::size_t read_some(char* buffer, std::size_t size) override {
    if (is_empty_) return check_end();
    const la_ssize_t count = LIBARCHIVE(archive_read_data)(reader_.get(), buffer, size);
    pass_on_failure();
    if (count < 0) fail();
    if (count != 0) return static_cast<std::size_t>(count);
    if (const auto second = next_file()) {
      detail::refuse(name_, ": the ", kind_, " archive holds more than one file, ",
                     in_quotes(member), " and ", in_quotes(*second),
                     " among them; unpack the one that you mean");
    }
    return check_end();
  }

  /// Returns 0, the size of a read at the end.
  std::size_t check_end() {
    // The layers around an archive check their own ends only when they reach them.
    while (take_packed() != 0) continue;
    if (kind_ == "zip" && (tail_.size() < zip_end ||
                           tail_.rfind("PK\x05\x06", tail_.size() - zip_end) == std::string::npos))
      detail::refuse(name_, ": the zip data is truncated: its directory is missing");
    // libarchive stops in silence at bytes that start no further stream.
    const auto used =
        static_cast<std::uint64_t>(LIBARCHIVE(archive_filter_bytes)(reader_.get(), -1));
    if (kind_ != "zip" && used < padding_start_)
      detail::refuse(name_, ": the ", kind_, " data is truncated or damaged: what follows byte ",
                     used, " is no part of it");
    if (kind_ == "tar" && used == supplied_ && supplied_ - padding_start_ < tar_block)
      detail::refuse(name_, ": the tar data is truncated: its end mark is missing");
    return 0;
  }

  std::unique_ptr<byte_stream> packed_;
  std::string kind_;
  std::string name_;
  std::vector<char> storage_ = std::vector<char>(1U << 16);
  std::string tail_;
  std::uint64_t supplied_ = 0;
  std::uint64_t padding_start_ = 0;  // only zeros were supplied from here on
  std::exception_ptr failure_;
  bool is_empty_ = false;
  std::unique_ptr<archive, int (*)(archive*)> reader_{LIBARCHIVE(archive_read_new)(),
                                                      LIBARCHIVE(archive_read_free)};
};

}  // namespace

std::unique_ptr<byte_stream> archive_stream(std::unique_ptr<byte_stream> packed,
                                            std::string_view kind, const std::string& name) {
  return std::make_unique<unpacker>(std::move(packed), kind, name);
}

}  // namespace kwise::io
#else
std::unique_ptr<kwise::io::byte_stream> kwise::io::archive_stream(std::unique_ptr<byte_stream>,
                                                                  std::string_view kind,
                                                                  const std::string& name) {
  detail::refuse(name, ": this is a ", kind,
                 " file, and kwise was built without libarchive; unpack it first");
}
#endif
