// OpenMP runs the threads, in groups that it calls teams. GNU's OpenMP cannot survive a thread that
// fails to start, or a fork while a team exists. This file protects it from both.
#include "kernels/runtime/threads.hpp"

#include <omp.h>
#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <condition_variable>
#include <fstream>
#include <mutex>
#include <sstream>
#include <thread>
#include <vector>

namespace kwise::detail {
namespace {

/// Returns whether this process was forked and has not called exec since, from the kernel's flags
/// that proc(5) describes.
bool is_fork_without_exec() {
  constexpr unsigned long forked_without_exec = 0x40;
  // The program's name, which may hold spaces, is field 2 and ends at the last parenthesis.
  constexpr int first_field_after_name = 3;
  constexpr int flags_field = 9;
  std::string line;
  std::getline(std::ifstream("/proc/self/stat"), line);
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  std::string skipped;
  for (int field = first_field_after_name; field < flags_field; ++field) fields >> skipped;
  unsigned long flags = 0;
  fields >> flags;
  return (flags & forked_without_exec) != 0;
}

const bool was_loaded_after_fork = is_fork_without_exec();

/// Returns whether this thread must avoid OpenMP. If the library was loaded after a fork, the
/// thread that forked may still refer to a team of the parent, and would wait for it for ever.
bool may_have_lost_team() { return was_loaded_after_fork && gettid() == getpid(); }

/// Once the library is loaded, this handler ends OpenMP's teams before every fork. Parent and child
/// then start new ones.
[[maybe_unused]] const int teams_end_before_fork = pthread_atfork(
    [] {
      if (!may_have_lost_team()) omp_pause_resource_all(omp_pause_soft);
    },
    nullptr, nullptr);

/// Starts up to `count` threads that call work(1), work(2) and so on. It returns fewer if the
/// system refuses to start one.
std::vector<std::jthread> start_threads(unsigned count, const std::function<void(unsigned)>& work) {
  std::vector<std::jthread> started;
  started.reserve(count);
  try {
    while (started.size() < count) started.emplace_back(work, started.size() + 1);
  } catch (const std::exception&) {
    return started;
  }
  return started;
}

/// Returns the size of team, up to `wanted`, that the system's limits safely allow. It finds out by
/// starting ordinary threads, whose failure can be caught. If one fails, it counts only half of
/// those that started, and does not try again.
unsigned possible_team(unsigned wanted) {
  thread_local unsigned tried = 1;
  thread_local unsigned possible = 1;
  if (wanted > tried && possible == tried) {
    std::mutex gate;
    std::unique_lock closed(gate);
    const auto waiting =
        start_threads(wanted - possible, [&](unsigned) { const std::lock_guard pass(gate); });
    closed.unlock();
    const auto count = static_cast<unsigned>(waiting.size());
    possible = possible + count == wanted ? wanted : possible + count / 2;
    tried = wanted;
  }
  return std::min(wanted, possible);
}

/// Counts the workers that are taking pieces, so that the calling thread can wait for them and
/// still call back now and then. In OpenMP's own barrier it could not.
class busy_workers {
public:
  void enter() {
    const std::lock_guard lock(guard_);
    ++count_;
  }

  void leave() {
    const std::lock_guard lock(guard_);
    if (--count_ == 0) all_left_.notify_one();
  }

  /// Returns whether all have left, after waiting for that no longer than a user would notice.
  bool wait_briefly() {
    constexpr std::chrono::milliseconds longest_wait{20};
    std::unique_lock lock(guard_);
    return all_left_.wait_for(lock, longest_wait, [&] { return count_ == 0; });
  }

private:
  std::mutex guard_;
  std::condition_variable all_left_;
  unsigned count_ = 0;
};

}  // namespace

unsigned thread_count(unsigned wanted) {
  constexpr unsigned max_threads = 1024;
  return std::min(max_threads, wanted != 0 ? wanted : static_cast<unsigned>(omp_get_max_threads()));
}

void run_pieces_on_threads(unsigned threads, std::uint64_t pieces,
                           const std::function<void(std::uint64_t, unsigned)>& work,
                           const std::function<void()>& while_waiting) {
  std::atomic<std::uint64_t> next = 0;
  std::atomic_flag has_failed;
  std::exception_ptr failure;
  busy_workers others_busy;
  const auto take_pieces = [&](unsigned worker) {
    const bool is_awaited = while_waiting && worker != 0;
    if (is_awaited) others_busy.enter();
    try {
      for (std::uint64_t piece = 0; !has_failed.test() && (piece = next++) < pieces;)
        work(piece, worker);
      while (while_waiting && worker == 0 && !others_busy.wait_briefly()) while_waiting();
    } catch (...) {
      if (!has_failed.test_and_set()) failure = std::current_exception();
    }
    if (is_awaited) others_busy.leave();
  };
  // Many more threads than processors would only take memory, but a few are always allowed.
  constexpr int always_allowed = 8;
  static const auto useful =
      static_cast<unsigned>(std::max({always_allowed, omp_get_num_procs(),
                                      static_cast<int>(std::thread::hardware_concurrency())}));
  const unsigned team =
      possible_team(static_cast<unsigned>(std::min<std::uint64_t>({threads, useful, pieces})));
  if (may_have_lost_team()) {
    const auto others = start_threads(team - 1, take_pieces);
    take_pieces(0);
  } else {
#pragma omp parallel num_threads(team)
    take_pieces(static_cast<unsigned>(omp_get_thread_num()));
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace kwise::detail
