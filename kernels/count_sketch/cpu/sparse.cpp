// Projects a sparse matrix. Each thread owns a part of the result, and adds to it in the order in
// which the entries are stored.
#include "kernels/count_sketch/cpu/sparse.hpp"
#include "kernels/generate/cpu/primitives.hpp"
#include "kernels/runtime/aligned.hpp"
#include "kernels/runtime/team_stop.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail::simd {
namespace {

/// A tile's hashes and codes stay in the first-level cache.
constexpr std::uint64_t rows_per_tile = 1U << 11;
/// Rows of up to this mean length are added in one loop, because a mispredicted branch at the end
/// of each would cost more than its additions.
constexpr std::uint64_t short_row = 8;

/// Consecutive keys hash many times faster than listed ones. With CSC it therefore pays to hash
/// every row in advance, unless there are more rows than this for each stored entry.
constexpr std::uint64_t max_rows_per_entry = 4;
/// Fewer stored entries than this are not worth waking a thread for.
constexpr std::uint64_t stored_per_thread = 1U << 16;

/// The code of a row is twice its counter, plus 1 if its sign is negative.
using row_code = std::uint32_t;

/// Adds the entries to one block of the result.
template <class Real, class Index>
class sparse_projection {
public:
  sparse_projection(const sparse_job& job, unsigned block)
      : job_(job),
        block_(block),
        indices_(static_cast<const Index*>(job.indices.data)),
        values_(static_cast<const Real*>(job.values)) {
    if (job.by_rows || job.s.rows.count > max_rows_per_entry * job.indices.size) return;
    codes_ = allocate_aligned<row_code>(job.s.rows.count + 1);
    for (std::uint64_t done = 0; done < job.s.rows.count; done += rows_per_tile)
      encode_rows({done, std::min(rows_per_tile, job.s.rows.count - done)}, &codes_[done]);
  }

  /// Computes these rows of the result, from a CSR matrix.
  void make_rows(range counters) const {
    row_code codes[rows_per_tile];
    for (std::uint64_t done = 0; done < job_.s.rows.count; done += rows_per_tile) {
      if (done != 0 && !stop_.goes_on()) return;
      const range rows{done, std::min(rows_per_tile, job_.s.rows.count - done)};
      encode_rows(rows, codes);
      const std::uint64_t entries = start(done + rows.count) - start(done);
      entries <= short_row* rows_per_tile ? add_short_rows(rows, codes, counters)
                                          : add_long_rows(rows, codes, counters);
    }
  }

  /// Computes these columns of the result, from a CSC matrix.
  void make_columns(range columns) const {
    std::uint64_t keys[rows_per_tile];
    row_code codes[rows_per_tile];
    std::uint64_t column = columns.first;
    for (std::uint64_t done = start(column), end = start(column + columns.count); done < end;) {
      const std::uint64_t count = std::min(rows_per_tile, end - done);
      if (codes_) {
        for (std::uint64_t i = 0; i < count; ++i) codes[i] = codes_[indices_[done + i]];
      } else {
        for (std::uint64_t i = 0; i < count; ++i) keys[i] = job_.s.key(indices_[done + i], block_);
        encode({{keys, count}, 0, count}, codes);
      }
      for (std::uint64_t i = 0; i < count;) {
        while (start(column + 1) <= done + i) ++column;
        Real* const sums = &job_.sketched.at<Real>(0, column);
        const std::uint64_t step = job_.sketched.row_step;
        for (const std::uint64_t last = std::min(count, start(column + 1) - done); i < last; ++i)
          sums[codes[i] / 2 * step] += with_sign(values_[done + i], codes[i]);
      }
      done += count;
      if (done < end && !stop_.goes_on()) return;
    }
  }

private:
  void encode(const key_source& keys, row_code* codes) const {
    std::uint64_t hashes[rows_per_tile];
    hash_row(*hasher_, job_.s.seed, keys, hashes);
    const std::uint32_t width = job_.s.block_width;
    const std::uint32_t start = block_ * width;
    for (std::uint64_t i = 0; i < keys.count; ++i)
      codes[i] = 2 * (start + counter_of(hashes[i], width)) + static_cast<row_code>(hashes[i] & 1);
  }

  void encode_rows(range rows, row_code* codes) const {
    if (job_.s.nonzeros == 1) return encode(job_.s.keys(rows.first, rows.count), codes);
    // The keys of one block are not consecutive.
    std::uint64_t keys[rows_per_tile];
    for (std::uint64_t i = 0; i < rows.count; ++i) keys[i] = job_.s.key(rows.first + i, block_);
    encode({{keys, rows.count}, 0, rows.count}, codes);
  }

  void add_long_rows(range rows, const row_code* codes, range counters) const {
    const std::uint64_t step = job_.sketched.column_step;
    for (std::uint64_t i = 0; i < rows.count; ++i) {
      if (codes[i] / 2 - counters.first >= counters.count) continue;
      Real* const sums = &job_.sketched.at<Real>(codes[i] / 2, 0);
      for (std::uint64_t at = start(rows.first + i), end = start(rows.first + i + 1); at < end;
           ++at)
        sums[indices_[at] * step] += with_sign(values_[at], codes[i]);
    }
  }

  /// Each row writes its number at its first entry, over those of any empty rows before it. The
  /// running maximum of these marks is then the row of each entry, found without a branch.
  void add_short_rows(range rows, const row_code* codes, range counters) const {
    const std::uint64_t first = start(rows.first);
    const std::uint64_t count = start(rows.first + rows.count) - first;
    std::uint16_t marks[short_row * rows_per_tile + 1];
    std::fill_n(marks, count, 0);
    for (std::uint64_t i = 0; i < rows.count; ++i)
      marks[start(rows.first + i) - first] = static_cast<std::uint16_t>(i);
    const strided_matrix sketched = job_.sketched;
    Real of_other_threads = 0;
    std::uint16_t row = 0;
    for (std::uint64_t i = 0; i < count; ++i) {
      row = std::max(row, marks[i]);
      const row_code code = codes[row];
      Real* const sums[] = {&of_other_threads, &sketched.at<Real>(code / 2, indices_[first + i])};
      *sums[code / 2 - counters.first < counters.count ? 1 : 0] +=
          with_sign(values_[first + i], code);
    }
  }

  static Real with_sign(Real value, row_code code) {
    constexpr Real signs[] = {1, -1};
    return signs[code % 2] * value;
  }
  std::uint64_t start(std::uint64_t line) const { return offset_at(job_.offsets, line); }

  const sparse_job& job_;
  unsigned block_;
  const Index* indices_;
  const Real* values_;
  std::unique_ptr<generate_backend> hasher_ = generate_backend::on_cpu(1);
  mutable team_stop stop_;
  hwy::AlignedFreeUniquePtr<row_code[]> codes_;  ///< the codes of all rows, or null
};

template <class Word>
bool never_falls(const key_view& offsets) {
  const auto* const words = static_cast<const Word*>(offsets.data);
  unsigned falls = 0;
  for (std::uint64_t i = 1; i < offsets.size; ++i) falls |= words[i] < words[i - 1] ? 1 : 0;
  return falls == 0;
}

template <class Real, class Index>
void project_typed(const sparse_job& job, unsigned threads) {
  const std::uint64_t lines = job.by_rows ? job.s.block_width : job.columns;
  // With CSR every piece reads all the offsets, so a thread gets one piece. With CSC it gets
  // several, because columns may differ much in length.
  constexpr unsigned column_pieces_per_thread = 16;
  const std::uint64_t length =
      divide_up(lines, job.by_rows || threads == 1 ? threads : column_pieces_per_thread * threads);
  for (unsigned block = 0; block < job.s.nonzeros; ++block) {
    if (block != 0) throw_if_stopped();
    const sparse_projection<Real, Index> work(job, block);
    for_each_piece(threads, divide_up(lines, length), [&](std::uint64_t piece, unsigned) {
      const range own{piece * length, std::min(length, lines - piece * length)};
      job.by_rows ? work.make_rows({block * lines + own.first, own.count}) : work.make_columns(own);
    });
  }
}

}  // namespace

bool project_sparse(const sparse_job& job, unsigned threads) {
  const std::uint64_t lines = job.offsets.size - 1;
  const bool rises =
      lines == 0 || (job.has_good_offset(0) && job.has_good_offset(lines - 1) &&
                     (job.offsets.bits == 32 ? never_falls<std::uint32_t>
                                             : never_falls<std::uint64_t>)(job.offsets));
  if (!rises || (job.indices.size != 0 && largest_key(job.indices) >= job.index_limit()))
    return false;
  std::memset(job.sketched.data, 0, job.sketched_bytes());
  const auto team = static_cast<unsigned>(
      std::clamp<std::uint64_t>(job.indices.size / stored_per_thread, 1, threads));
  if (job.bits == 32) {
    job.indices.bits == 32 ? project_typed<float, std::uint32_t>(job, team)
                           : project_typed<float, std::uint64_t>(job, team);
  } else {
    job.indices.bits == 32 ? project_typed<double, std::uint32_t>(job, team)
                           : project_typed<double, std::uint64_t>(job, team);
  }
  return true;
}

}  // namespace kwise::detail::simd
