// Each thread takes the next part of the input under a lock, and sketches it on its own.
#include <atomic>
#include <filesystem>
#include <kwise/stop.hpp>
#include <memory_resource>
#include <mutex>
#include <unordered_set>

#include "host/io/formats/keys.hpp"
#include "host/sketch/access.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise {
namespace {

using access = detail::sketch_access;

class exact_counter {
public:
  void add(const io::key_batch& batch) {
    const std::lock_guard lock(guard_);
    for (std::uint64_t i = 0; i < batch.size(); ++i) {
      if (!batch.has_strings) {
        integers_.insert(detail::key_at(batch.integers, i));
        continue;
      }
      const std::string_view key(batch.strings.bytes + detail::key_at(batch.strings.offsets, i),
                                 batch.strings.length(i));
      if (strings_.contains(key)) continue;
      char* const copy = static_cast<char*>(arena_.allocate(key.size() + 1, 1));
      strings_.emplace(copy, key.copy(copy, key.size()));
    }
  }

  std::uint64_t count() const { return integers_.size() + strings_.size(); }

private:
  std::mutex guard_;
  std::pmr::monotonic_buffer_resource arena_;
  std::pmr::unordered_set<std::uint64_t> integers_{&arena_};
  std::pmr::unordered_set<std::string_view> strings_{&arena_};
};

/// The files, one after the other.
class shared_input {
public:
  shared_input(std::span<const std::string> paths, const key_file_options& options,
               key_file_counts& counts)
      : paths_(paths), options_(options), counts_(counts) {}

  bool next(io::key_batch& batch) {
    // The thread that has the lock may be waiting on a pipe.
    std::unique_lock lock(guard_, std::defer_lock);
    // ThreadSanitizer does not see a lock that waits by the steady clock, so this uses the
    // system's.
    constexpr std::chrono::milliseconds poll_interval{50};
    while (!lock.try_lock_until(std::chrono::system_clock::now() + poll_interval))
      detail::throw_if_stopped();
    // Stays set if reading throws, so that the other threads stop and the first error is the one
    // shown.
    if (std::exchange(has_ended_, true) || is_stopped) return false;
    while (!source_ || !source_->read(batch)) {
      if (paths_.empty()) return false;
      using content = io::byte_source::content;
      const bool is_raw = options_.format == "u32" || options_.format == "u64";
      source_ = io::open_keys(
          io::byte_source(paths_.front(), is_raw ? content::any_bytes : content::recognisable),
          options_, counts_.notes);
      paths_ = paths_.subspan(1);
    }
    has_ended_ = false;
    const std::shared_ptr<io::key_source> source = source_;
    lock.unlock();
    source->decode(batch);
    return true;
  }

  std::atomic<bool> is_stopped = false;

private:
  std::timed_mutex guard_;
  std::span<const std::string> paths_;
  const key_file_options& options_;
  key_file_counts& counts_;
  std::shared_ptr<io::key_source> source_;
  bool has_ended_ = false;
};

/// The reader under its lock feeds no more threads than this.
constexpr unsigned most_readers = 16;

/// The hashing that a GPU could take over. One thread reads for it, so it gains only where hashing
/// outweighs reading by more than the CPU has readers.
double seconds_to_share(std::span<const sketch> sketches, std::span<const std::string> paths) {
  constexpr double seconds_for_a_byte = 1e-10;
  const sketch_options& options = sketches[0].options();
  const std::uint64_t hashes =
      sketches.size() * (options.kind == sketch_kind::minimum ? options.size : 1);
  if (hashes < std::uint64_t{8} * most_readers) return 0;
  double bytes = 0;
  for (const std::string& path : paths) {
    std::error_code unknown;
    const std::uintmax_t size = std::filesystem::file_size(path, unknown);
    if (!unknown) bytes += static_cast<double>(size);
  }
  return seconds_for_a_byte * bytes * static_cast<double>(hashes);
}

}  // namespace

key_file_counts add_files(const executor& where, std::span<sketch> sketches,
                          std::span<const std::string> paths, const key_file_options& options) {
  if (sketches.empty()) detail::refuse("there is no sketch to add the keys to");
  const executor resolved = detail::resolve_for(where, seconds_to_share(sketches, paths));
  const unsigned threads = std::clamp(detail::host_threads(resolved), 1U, most_readers);
  const executor of_reader = detail::with_fixed_device(threads > 1 ? cpu{1} : resolved);

  key_file_counts counts;
  counts.backend = name(resolved);
  shared_input input(paths, options, counts);
  exact_counter exact;
  std::atomic<std::uint64_t> items = 0;
  std::vector<std::vector<sketch>> copies(threads, {sketches.begin(), sketches.end()});
  const auto read_into_copy = [&](std::uint64_t piece, unsigned worker) {
    io::key_batch batch;
    // Each batch costs a merge into the sketch, and on a GPU a wait.
    batch.wanted_bytes = std::clamp<std::size_t>(
        detail::queues_work(resolved) ? ~0U : 8 * sketches[0].options().size, batch.wanted_bytes,
        1U << 23);
    while (input.next(batch)) {
      if (batch.size() == 0) continue;
      if (batch.has_strings) {
        access::add(of_reader, copies[piece], batch.strings, detail::checked_string_bytes);
      } else {
        access::add(of_reader, copies[piece], batch.integers);
      }
      if (options.exact) exact.add(batch);
      items += batch.size();
      if (worker == 0 && options.on_progress && !options.on_progress({items, 0}))
        input.is_stopped = true;
    }
  };
  std::atomic<bool> has_failed = false;
  detail::for_each_piece(threads, threads, [&](std::uint64_t piece, unsigned worker) {
    std::optional<stop_scope> follows_caller;
    if (worker != 0) follows_caller.emplace([&] { return !has_failed; });
    try {
      read_into_copy(piece, worker);
    } catch (...) {
      input.is_stopped = true;  // or the other threads would read on to the end
      if (!has_failed.exchange(true)) throw;
    }
  });
  // Other threads may have taken all of a short input.
  if (options.on_progress && !input.is_stopped && threads > 1) options.on_progress({items, 0});
  if (items != 0) {
    // The callback may have added keys since the copies were made.
    std::vector<sketch> united(sketches.begin(), sketches.end());
    for (const std::vector<sketch>& copy : copies) {
      for (std::size_t i = 0; i < united.size(); ++i) united[i] = unite(united[i], copy[i]);
    }
    std::ranges::move(united, sketches.begin());
  }
  counts.items = items;
  if (options.exact) counts.exact = exact.count();
  return counts;
}

}  // namespace kwise
