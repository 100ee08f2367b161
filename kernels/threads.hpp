#pragma once

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <cstdint>
#include <exception>

namespace kwise::detail {

// A forked child has none of its parent's threads, and GNU OpenMP would wait for them for ever. So
// they end before a fork, and both processes start new ones when they need them.
inline const int threads_end_before_fork =
    pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);

inline unsigned thread_count(unsigned wanted) {
  constexpr unsigned most = 1024;
  return std::min(most, wanted != 0 ? wanted : static_cast<unsigned>(omp_get_max_threads()));
}

/// Calls work(piece, worker) for every piece, with worker below `threads`. A single piece or thread
/// starts no team. An exception is rethrown on the caller's thread.
template <class Work>
void for_each_piece(unsigned threads, std::uint64_t pieces, const Work& work) {
  const int team = static_cast<int>(std::min<std::uint64_t>(threads, pieces));
  if (team <= 1) {
    for (std::uint64_t piece = 0; piece < pieces; ++piece) work(piece, 0U);
    return;
  }
  std::exception_ptr failure;
#pragma omp parallel for num_threads(team) schedule(dynamic)
  for (std::uint64_t piece = 0; piece < pieces; ++piece) {
    try {
      work(piece, static_cast<unsigned>(omp_get_thread_num()));
    } catch (...) {
#pragma omp critical(kwise_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace kwise::detail
