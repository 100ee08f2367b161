// CountSketch on the CPU. Hashes are made a tile at a time, and used while they are in the cache.
#include <bit>
#include <kwise/project.hpp>
#include <kwise/stop.hpp>
#include <utility>

#include "kernels/count_sketch/cpu/count_loops.hpp"
#include "kernels/count_sketch/cpu/matrix_loops.hpp"
#include "kernels/count_sketch/cpu/sparse.hpp"
#include "kernels/runtime/aligned.hpp"
#include "kernels/runtime/team_stop.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail::simd {
namespace {

/// A tile is long enough to repay the start of a walk, which costs a few thousand of its values.
constexpr std::uint64_t keys_per_tile = 1U << 14;
/// Fewer entries than this are not worth waking a thread for.
constexpr std::uint64_t entries_per_thread = 1U << 16;

/// Calls work(first, count, piece) for nearly equal parts of the items.
template <class Work>
void in_pieces(std::uint64_t pieces, std::uint64_t items, const Work& work) {
  const std::uint64_t length = divide_up(items, pieces);
  for_each_piece(static_cast<unsigned>(pieces), divide_up(items, length),
                 [&](std::uint64_t piece, unsigned) {
                   work(piece * length, std::min(length, items - piece * length), piece);
                 });
}

template <class Real>
void set_to_zero(strided_matrix matrix, range rows, range columns) {
  for (std::uint64_t row = rows.first; row < rows.first + rows.count; ++row) {
    for (std::uint64_t column = columns.first; column < columns.first + columns.count; ++column)
      matrix.at<Real>(row, column) = 0;
  }
}

class cpu_counting final : public count_sketch_backend {
public:
  explicit cpu_counting(unsigned threads) : threads_(threads) {}

  std::uint64_t largest_size(number_view numbers) const override {
    std::vector<std::uint64_t> found(pieces_for(numbers.size / 4));
    in_pieces(found.size(), numbers.size,
              [&](std::uint64_t first, std::uint64_t count, std::uint64_t piece) {
                const number_view part = slice(numbers, first, count);
                std::uint64_t largest = 0;
                if (part.kind != number_view::type::real) {
                  for (std::uint64_t i = 0; i < count; ++i) largest |= size_at(part, i);
                } else {
                  largest = largest_real(part);
                }
                found[piece] = largest;
              });
    return std::ranges::max(found);
  }

  // Threads take parts of the keys, and all but the first have sums of their own.
  void count(const count_job& job) const override {
    const std::size_t words = std::size_t{job.width} * job.format.limbs;
    const std::uint64_t pieces =
        pieces_for(job.keys.count, std::max(entries_per_thread, 2 * words));
    std::vector<std::int64_t> others((pieces - 1) * words);
    for (std::size_t row = 0; row < job.rows(); ++row) {
      std::int64_t* const sums = job.sums + row * words;
      in_pieces(pieces, job.keys.count / job.nonzeros,
                [&](std::uint64_t first, std::uint64_t count, std::uint64_t piece) {
                  std::int64_t* const own = piece == 0 ? sums : &others[(piece - 1) * words];
                  const key_source keys =
                      slice(job.keys, first * job.nonzeros, count * job.nonzeros);
                  for_each_tile(&job.seeds[row * row_seed_size], keys, job.nonzeros,
                                [&](std::uint64_t done, std::span<const std::uint64_t> hashes) {
                                  add_weights(job, first + done, hashes, own);
                                  throw_if_stopped();
                                });
                });
      for (std::size_t start = 0; start < others.size(); start += words) {
        for (std::size_t i = 0; i < words; ++i) sums[i] += std::exchange(others[start + i], 0);
      }
    }
  }

  void estimate(const estimate_job& job) const override {
    in_pieces(pieces_for(job.keys.count * job.rows()), job.keys.count,
              [&](std::uint64_t first, std::uint64_t count, std::uint64_t) {
                const std::size_t length = std::min(count, keys_per_tile / 4);
                std::vector<double> values(job.rows() * length);
                for (std::uint64_t done = 0; done < count; done += length)
                  estimate_tile(job, first + done, std::min(length, count - done), values.data());
              });
  }

  void project(const projection_job& job) const override {
    const std::uint64_t pieces = pieces_for(job.s.rows.count * job.s.nonzeros * job.columns);
    const range all_columns{0, job.columns};
    const range all_counters{0, job.s.width()};
    team_stop stop;
    if (job.is_transposed) {
      return in_pieces(pieces, job.s.rows.count,
                       [&](std::uint64_t first, std::uint64_t count, std::uint64_t) {
                         project_part(job, {first, count}, all_counters, all_columns, stop);
                       });
    }
    // The threads divide the rows of the result among them if those are contiguous, and otherwise
    // its columns.
    const bool by_rows = goes_by_rows(job);
    in_pieces(pieces, by_rows ? job.s.width() : job.columns,
              [&](std::uint64_t first, std::uint64_t count, std::uint64_t) {
                const range counters = by_rows ? range{first, count} : all_counters;
                const range columns = by_rows ? all_columns : range{first, count};
                job.has_doubles() ? set_to_zero<double>(job.sketched, counters, columns)
                                  : set_to_zero<float>(job.sketched, counters, columns);
                project_part(job, {0, job.s.rows.count}, counters, columns, stop);
              });
  }

  bool project_sparse(const sparse_job& job) const override {
    return simd::project_sparse(job, threads_);
  }

  void divide(const division_job& job) const override {
    in_pieces(pieces_for(job.results.size), job.results.size,
              [job](std::uint64_t first, std::uint64_t count, std::uint64_t) {
                for (std::uint64_t i = first; i < first + count; ++i)
                  job.results.bits == 32 ? job.divide<float>(i) : job.divide<double>(i);
              });
  }

private:
  std::uint64_t pieces_for(std::uint64_t work, std::uint64_t least = entries_per_thread) const {
    return std::clamp<std::uint64_t>(work / least, 1, threads_);
  }

  /// Calls work(done, hashes) for tiles of whole weights or rows, which have `nonzeros` keys each.
  /// `done` of them come before the tile.
  template <class Work>
  void for_each_tile(const std::uint64_t* seed, const key_source& keys, unsigned nonzeros,
                     const Work& work) const {
    static_assert(keys_per_tile >= max_nonzeros);
    const std::uint64_t length = keys_per_tile / nonzeros * nonzeros;
    const auto hashes =
        allocate_aligned<std::uint64_t>(std::clamp<std::uint64_t>(keys.count, 1, length));
    for (std::uint64_t done = 0; done < keys.count; done += length) {
      const key_source part = slice(keys, done, std::min(length, keys.count - done));
      hash_row(*one_thread_, seed, part, hashes.get());
      work(done / nonzeros, std::span<const std::uint64_t>(hashes.get(), part.count));
    }
  }

  // An insertion sort over the rows gives the medians. It runs on all keys at once, without
  // branches, so that it is vectorized.
  void estimate_tile(const estimate_job& job, std::uint64_t first, std::size_t count,
                     double* values) const {
    for (std::size_t row = 0; row < job.rows(); ++row) {
      const number_view counters = slice(job.counters, row * job.width, job.width);
      double* const own = values + row * count;
      for_each_tile(&job.seeds[row * row_seed_size], slice(job.keys, first, count), 1,
                    [&](std::uint64_t, std::span<const std::uint64_t> hashes) {
                      for (std::size_t i = 0; i < count; ++i)
                        own[i] =
                            std::bit_cast<double>(std::bit_cast<std::uint64_t>(counter_at(
                                                      counters, counter_of(hashes[i], job.width))) ^
                                                  hashes[i] << 63);
                    });
      for (double* earlier = values; earlier != own; earlier += count) {
        for (std::size_t i = 0; i < count; ++i) {
          const double a = earlier[i];
          const double b = own[i];
          earlier[i] = a < b ? a : b;
          own[i] = a > b ? a : b;
        }
      }
    }
    for (std::size_t i = 0; i < count; ++i)
      store_median(values[(job.rows() - 1) / 2 * count + i], values[job.rows() / 2 * count + i],
                   job.estimates, first + i);
  }

  void project_part(const projection_job& job, range rows, range counters, range columns,
                    team_stop& stop) const {
    constexpr std::uint64_t entries_per_poll = 1U << 24;  // These take some milliseconds.
    // Whole tiles keep the walks of the hashes aligned.
    const std::uint64_t length = divide_up(entries_per_poll, columns.count * keys_per_tile) *
                                 (keys_per_tile / job.s.nonzeros);
    for (std::uint64_t start = 0; start < rows.count && (start == 0 || stop.goes_on());
         start += length) {
      const std::uint64_t first = rows.first + start;
      for_each_tile(job.s.seed, job.s.keys(first, std::min(length, rows.count - start)),
                    job.s.nonzeros, [&](std::uint64_t done, std::span<const std::uint64_t> hashes) {
                      move_rows(job, first + done, hashes, counters, columns);
                    });
    }
  }

  unsigned threads_;
  std::unique_ptr<generate_backend> one_thread_ = generate_backend::on_cpu(1);
};

}  // namespace
}  // namespace kwise::detail::simd

namespace kwise::detail {

std::unique_ptr<count_sketch_backend> count_sketch_backend::on_cpu(unsigned threads) {
  return std::make_unique<simd::cpu_counting>(thread_count(threads));
}

}  // namespace kwise::detail
