#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

namespace kwise::detail {

/// Into how many shares work is cut; 0 asks for as many as OpenMP offers.
unsigned thread_count(unsigned wanted);

void share_pieces(unsigned threads, std::uint64_t pieces,
                  const std::function<void(std::uint64_t, unsigned)>& work);

/// Calls work(piece, worker) for every piece, with worker below `threads`. Worker 0 is the caller.
/// Fewer threads may run, so no piece may wait for a later one. After an exception no more pieces
/// start, and it is rethrown on the caller's thread.
template <class Work>
void for_each_piece(unsigned threads, std::uint64_t pieces, const Work& work) {
  if (threads > 1 && pieces > 1) return share_pieces(threads, pieces, std::cref(work));
  for (std::uint64_t piece = 0; piece < pieces; ++piece) work(piece, 0U);
}

}  // namespace kwise::detail
