// OpenMP runs the threads. This file keeps it from the two things that GNU's cannot survive: a
// thread that fails to start, and a fork.
#include "kernels/runtime/threads.hpp"

#include <omp.h>
#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <fstream>
#include <mutex>
#include <sstream>
#include <thread>
#include <vector>

namespace kwise::detail {
namespace {

/// Whether this process is a fork that has run no new program, by the kernel's flags in proc(5).
bool is_plain_fork() {
  constexpr unsigned long forked_without_exec = 0x40;
  std::string line;
  std::getline(std::ifstream("/proc/self/stat"), line);
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  std::string skipped;
  for (int field = 3; field < 9; ++field) fields >> skipped;
  unsigned long flags = 0;
  fields >> flags;
  return (flags & forked_without_exec) != 0;
}

const bool was_loaded_after_fork = is_plain_fork();

/// The thread that came through a fork may hold a team of the parent's, and wait for it for ever.
bool may_have_lost_team() { return was_loaded_after_fork && gettid() == getpid(); }

/// Once the library is loaded, teams end before a fork, and each process starts new ones.
[[maybe_unused]] const int teams_end_before_fork = pthread_atfork(
    [] {
      if (!may_have_lost_team()) omp_pause_resource_all(omp_pause_soft);
    },
    nullptr, nullptr);

/// Starts up to `count` threads that call work(1), work(2) and so on.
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

/// The largest team, up to the one wanted, that the system's limits allow with room to spare.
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

}  // namespace

unsigned thread_count(unsigned wanted) {
  constexpr unsigned most = 1024;
  return std::min(most, wanted != 0 ? wanted : static_cast<unsigned>(omp_get_max_threads()));
}

void share_pieces(unsigned threads, std::uint64_t pieces,
                  const std::function<void(std::uint64_t, unsigned)>& work) {
  std::atomic<std::uint64_t> next = 0;
  std::atomic_flag has_failed;
  std::exception_ptr failure;
  const auto take_pieces = [&](unsigned worker) {
    try {
      for (std::uint64_t piece = 0; !has_failed.test() && (piece = next++) < pieces;)
        work(piece, worker);
    } catch (...) {
      if (!has_failed.test_and_set()) failure = std::current_exception();
    }
  };
  // Many more threads than processors would only take memory.
  static const auto useful = static_cast<unsigned>(
      std::max({8, omp_get_num_procs(), static_cast<int>(std::thread::hardware_concurrency())}));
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
