#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

namespace kwise::detail {

/// Returns the number of threads to plan for: `wanted`, or as many as OpenMP offers if that is 0.
/// The result is at most 1024.
unsigned thread_count(unsigned wanted);

/// Does the work of `for_each_piece` when there are several threads and several pieces.
void run_pieces_on_threads(unsigned threads, std::uint64_t pieces,
                           const std::function<void(std::uint64_t, unsigned)>& work,
                           const std::function<void()>& while_waiting);

/// Calls `work(piece, worker)` for every piece, where `worker` is below `threads` and worker 0 is
/// the calling thread. Fewer threads may run, so no piece may wait for a later one. After an
/// exception no more pieces start, and the exception is rethrown on the calling thread.
///
/// Once no piece is left for it, the calling thread waits for the others, and calls `while_waiting`
/// now and then. Long pieces need that, because only this thread may call the user's callbacks.
template <class Work>
void for_each_piece(unsigned threads, std::uint64_t pieces, const Work& work,
                    const std::function<void()>& while_waiting = {}) {
  if (threads > 1 && pieces > 1)
    return run_pieces_on_threads(threads, pieces, std::cref(work), while_waiting);
  for (std::uint64_t piece = 0; piece < pieces; ++piece) work(piece, 0U);
}

}  // namespace kwise::detail
