// These are plain loops, which the compiler vectorizes for each target.
#include "kernels/count_sketch/cpu/matrix_loops.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/count_sketch/cpu/matrix_loops.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// Moves one entry between the matrices. The transpose starts each sum with its first block.
template <class Format, bool Transposed, class Real = typename Format::real>
HWY_INLINE void move(void* tall, std::uint64_t index, Real& sketched, Real sign,
                     bool is_first_block) {
  if constexpr (Transposed) {
    Real& sum = static_cast<Real*>(tall)[index];
    sum = is_first_block ? sign * sketched : sum + sign * sketched;
  } else {
    sketched += sign * real_at<Format>(tall, index);
  }
}

/// The counter and the sign of each key of a tile of rows.
template <class Real>
struct tile_entries {
  /// The counters end with this many zeros, so that a loop can look ahead.
  static constexpr std::size_t lookahead = 4;

  tile_entries(const random_matrix& s, std::span<const std::uint64_t> hashes)
      : rows(hashes.size() / s.nonzeros),
        counters(hashes.size() + lookahead),
        signs(hashes.size()) {
    for (std::size_t i = 0; i < hashes.size(); ++i) {
      counters[i] = counter_of(hashes[i], s.block_width);
      signs[i] = static_cast<Real>(to_sign(hashes[i]));
    }
    for (unsigned block = 1; block < s.nonzeros; ++block) {
      for (std::size_t i = block; i < hashes.size(); i += s.nonzeros)
        counters[i] += block * s.block_width;
    }
  }

  std::size_t rows;
  std::vector<std::uint32_t> counters;
  std::vector<Real> signs;
};

template <class Format, bool Transposed>
void move_by_columns(const projection_job job, std::uint64_t first,
                     const tile_entries<typename Format::real>& entries, range columns) {
  using real = typename Format::real;
  for (std::uint64_t j = columns.first; j < columns.first + columns.count; ++j) {
    for (unsigned block = 0; block < job.s.nonzeros; ++block) {
      for (std::size_t row = 0, key = block; row < entries.rows; ++row, key += job.s.nonzeros) {
        move<Format, Transposed>(job.tall.data, job.tall.index(first + row, j),
                                 job.sketched.at<real>(entries.counters[key], j),
                                 entries.signs[key], block == 0);
      }
    }
  }
}

template <class Format, bool Transposed, class Real>
HWY_INLINE void move_row(void* HWY_RESTRICT tall, Real* HWY_RESTRICT sketched, std::size_t columns,
                         Real sign, bool is_first_block) {
  for (std::size_t j = 0; j < columns; ++j)
    move<Format, Transposed>(tall, j, sketched[j], sign, is_first_block);
}

template <class Format, bool Transposed>
void move_by_rows(const projection_job job, std::uint64_t first,
                  const tile_entries<typename Format::real>& entries, range counters) {
  using real = typename Format::real;
  constexpr std::size_t entry_bytes = sizeof(typename Format::word);
  // The start of each row is prefetched. The hardware follows on from there.
  constexpr std::size_t prefetched_lines = 8;
  constexpr std::size_t line = 64 / sizeof(real);
  const std::size_t prefetched = std::min<std::size_t>(job.columns, prefetched_lines * line);
  const std::size_t row_bytes = job.tall.row_step * entry_bytes;
  // A store through `char` could change the vectors, so their addresses are read only once.
  const std::uint32_t* const targets = entries.counters.data();
  const real* const signs = entries.signs.data();
  const std::size_t keys = entries.signs.size();
  char* from = static_cast<char*>(job.tall.data) + first * row_bytes;
  for (std::size_t key = 0, block = 0; key < keys; ++key, ++block) {
    if (block == job.s.nonzeros) {
      block = 0;
      from += row_bytes;
    }
    if (targets[key] - counters.first >= counters.count) continue;
    // The hardware cannot guess the sketch's next rows, and their misses delay its prefetching of
    // the tall matrix too.
    const real* const later_to = &job.sketched.at<real>(targets[key + entries.lookahead], 0);
    const bool has_later_row = key + entries.lookahead * job.s.nonzeros < keys;
    const char* const later_from = has_later_row ? from + entries.lookahead * row_bytes : from;
    for (std::size_t j = 0; j < prefetched; j += line) {
      __builtin_prefetch(later_to + j);
      __builtin_prefetch(later_from + j * entry_bytes);
    }
    move_row<Format, Transposed>(from, &job.sketched.at<real>(targets[key], 0), job.columns,
                                 signs[key], block == 0);
  }
}

template <class Format, bool Transposed>
void move_reals(const projection_job& job, std::uint64_t first,
                std::span<const std::uint64_t> hashes, range counters, range columns) {
  const tile_entries<typename Format::real> entries(job.s, hashes);
  goes_by_rows(job) ? move_by_rows<Format, Transposed>(job, first, entries, counters)
                    : move_by_columns<Format, Transposed>(job, first, entries, columns);
}

void move_any_rows(const projection_job& job, std::uint64_t first,
                   std::span<const std::uint64_t> hashes, range counters, range columns) {
  if (job.is_transposed) {
    const auto moves =
        job.has_doubles() ? move_reals<double_format, true> : move_reals<float_format, true>;
    return moves(job, first, hashes, counters, columns);
  }
  with_format(job.format, [&]<class Format>(Format) {
    move_reals<Format, false>(job, first, hashes, counters, columns);
  });
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(move_any_rows);

void move_rows(const projection_job& job, std::uint64_t first,
               std::span<const std::uint64_t> hashes, range counters, range columns) {
  HWY_DYNAMIC_DISPATCH(move_any_rows)(job, first, hashes, counters, columns);
}

}  // namespace kwise::detail::simd
#endif
