// Hashes are made a tile at a time, and used while they are in cache.
#include <bit>
#include <utility>

#include "base/threads.hpp"
#include "kernels/cpu/primitives.hpp"

namespace kwise::detail::simd {
namespace {

constexpr std::uint64_t keys_a_tile = 2048;
/// Fewer are not worth waking a thread for.
constexpr std::uint64_t entries_a_thread = 1U << 16;

/// Calls work(first, count, piece) for nearly equal parts of the items.
template <class Work>
void in_pieces(std::uint64_t pieces, std::uint64_t items, const Work& work) {
  const std::uint64_t length = divide_up(items, pieces);
  for_each_piece(static_cast<unsigned>(pieces), divide_up(items, length),
                 [&](std::uint64_t piece, unsigned) {
                   work(piece * length, std::min(length, items - piece * length), piece);
                 });
}

/// Reals are compared by the word that holds their exponent, which vector lanes can do.
template <class Real>
std::uint64_t largest_real(const Real* values, std::uint64_t count) {
  constexpr std::size_t lanes = 16;
  constexpr std::size_t step = sizeof(Real) / 2;
  std::int16_t largest[lanes] = {};
  const auto* const bytes = reinterpret_cast<const char*>(values);
  const auto take = [&](std::size_t first, std::size_t size) {
    std::int16_t words[lanes] = {};
    std::memcpy(words, bytes + first, size);
    for (std::size_t i = 0; i < lanes; ++i)
      largest[i] = std::max(largest[i], static_cast<std::int16_t>(words[i] & 0x7FFF));
  };
  const std::size_t whole = count * sizeof(Real) / sizeof largest * sizeof largest;
  for (std::size_t first = 0; first != whole; first += sizeof largest) take(first, sizeof largest);
  take(whole, count * sizeof(Real) - whole);
  std::int16_t top = 0;
  for (std::size_t i = step - 1; i < lanes; i += step) top = std::max(top, largest[i]);
  return static_cast<std::uint64_t>(top) << (8 * sizeof(Real) - 16);
}

template <class Limbs>
void add_tile(std::span<const std::uint64_t> hashes, std::uint64_t width, Limbs limbs_of,
              std::uint64_t first, std::int64_t* sums) {
  for (const std::uint64_t hash : hashes) {
    std::int64_t parts[Limbs::limbs];
    limbs_of(first++, parts);
    const std::int64_t negative = -static_cast<std::int64_t>(hash & 1);
    std::int64_t* const counter =
        sums + high_word(uint128{hash & ~std::uint64_t{1}} * width) * Limbs::limbs;
    for (unsigned limb = 0; limb < Limbs::limbs; ++limb)
      counter[limb] += (parts[limb] ^ negative) - negative;
  }
}

class cpu_counting final : public count_primitives {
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
                  largest = part.bits == 32
                                ? largest_real(static_cast<const float*>(part.data), count)
                                : largest_real(static_cast<const double*>(part.data), count);
                }
                found[piece] = largest;
              });
    return std::ranges::max(found);
  }

  // Threads take parts of the keys, and all but the first have sums of their own.
  void count(const count_job& job) const override {
    const std::size_t words = std::size_t{job.width} * job.format.limbs;
    const std::uint64_t pieces = pieces_for(job.keys.count, std::max(entries_a_thread, 2 * words));
    std::vector<std::int64_t> others((pieces - 1) * words);
    for (std::size_t row = 0; row < job.rows(); ++row) {
      std::int64_t* const sums = job.sums + row * words;
      in_pieces(pieces, job.keys.count,
                [&](std::uint64_t first, std::uint64_t count, std::uint64_t piece) {
                  with_limbs(job, [&](const auto& limbs_of) {
                    for_each_tile(&job.seeds[row * row_seed_size], slice(job.keys, first, count),
                                  [&](std::uint64_t done, std::span<const std::uint64_t> hashes) {
                                    add_tile(hashes, job.width, limbs_of, first + done,
                                             piece == 0 ? sums : &others[(piece - 1) * words]);
                                  });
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
                const std::size_t length = std::min(count, keys_a_tile);
                std::vector<double> values(job.rows() * length);
                for (std::uint64_t done = 0; done < count; done += length)
                  estimate_tile(job, first + done, std::min(length, count - done), values.data());
              });
  }

  void project(const projection_job& job) const override {
    job.bits == 32 ? project_reals<float>(job) : project_reals<double>(job);
  }

private:
  std::uint64_t pieces_for(std::uint64_t work, std::uint64_t least = entries_a_thread) const {
    return std::clamp<std::uint64_t>(work / least, 1, threads_);
  }

  template <class Work>
  void for_each_tile(const std::uint64_t* seed, const key_source& keys, const Work& work) const {
    alignas(64) std::uint64_t hashes[keys_a_tile];
    for (std::uint64_t done = 0; done < keys.count; done += keys_a_tile) {
      const key_source part = slice(keys, done, std::min(keys_a_tile, keys.count - done));
      hash_row(*one_thread_, seed, part, hashes);
      work(done, std::span<const std::uint64_t>(hashes, part.count));
    }
  }

  // Each row is sorted in among those before it, for all keys side by side.
  void estimate_tile(const estimate_job& job, std::uint64_t first, std::size_t count,
                     double* values) const {
    for (std::size_t row = 0; row < job.rows(); ++row) {
      const double* const counters = &job.counters[row * job.width];
      double* const own = values + row * count;
      for_each_tile(
          &job.seeds[row * row_seed_size], slice(job.keys, first, count),
          [&](std::uint64_t, std::span<const std::uint64_t> hashes) {
            for (std::size_t i = 0; i < count; ++i)
              own[i] = std::bit_cast<double>(
                  std::bit_cast<std::uint64_t>(counters[counter_of(hashes[i], job.width)]) ^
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

  // Threads share the rows that they write where those lie together, and else the columns.
  template <class Real>
  void project_reals(const projection_job& job) const {
    const std::uint64_t pieces = pieces_for(job.keys.count * job.columns);
    const bool by_rows =
        job.columns >= 8 && job.tall.column_step == 1 && job.sketched.column_step == 1;
    const range all_columns{0, job.columns};
    const range all_counters{0, job.width};
    if (job.is_transposed) {
      in_pieces(pieces, job.keys.count,
                [&](std::uint64_t first, std::uint64_t count, std::uint64_t) {
                  project_part<Real, true>(job, {first, count}, all_counters, all_columns, by_rows);
                });
      return;
    }
    in_pieces(pieces, by_rows ? job.width : job.columns,
              [&](std::uint64_t first, std::uint64_t count, std::uint64_t) {
                const range counters = by_rows ? range{first, count} : all_counters;
                const range columns = by_rows ? all_columns : range{first, count};
                for (std::uint64_t row = 0; row < counters.count; ++row) {
                  for (std::uint64_t column = 0; column < columns.count; ++column)
                    job.sketched.at<Real>(counters.first + row, columns.first + column) = 0;
                }
                project_part<Real, false>(job, {0, job.keys.count}, counters, columns, by_rows);
              });
  }

  template <class Real, bool Transposed>
  void project_part(const projection_job& job, range rows, range counters, range columns,
                    bool by_rows) const {
    const auto move = [](Real& tall, Real& sketched, Real sign) {
      if constexpr (Transposed) tall = sign * sketched;
      if constexpr (!Transposed) sketched += sign * tall;
    };
    const strided_matrix tall = job.tall;
    const strided_matrix sketched = job.sketched;
    for_each_tile(job.seed, {{}, job.keys.first + rows.first, rows.count},
                  [&](std::uint64_t done, std::span<const std::uint64_t> hashes) {
                    std::uint32_t targets[keys_a_tile];
                    Real signs[keys_a_tile];
                    for (std::size_t i = 0; i < hashes.size(); ++i) {
                      targets[i] = counter_of(hashes[i], job.width);
                      signs[i] = static_cast<Real>(1 - 2 * static_cast<int>(hashes[i] & 1));
                    }
                    for (std::size_t i = 0; by_rows && i < hashes.size(); ++i) {
                      if (targets[i] - counters.first >= counters.count) continue;
                      Real* __restrict const from = &tall.at<Real>(rows.first + done + i, 0);
                      Real* __restrict const to = &sketched.at<Real>(targets[i], 0);
                      // No prefetcher guesses the next rows of the sketch.
                      const Real* const later =
                          &sketched.at<Real>(targets[std::min(i + 4, hashes.size() - 1)], 0);
                      for (std::size_t j = 0;
                           j < std::min<std::size_t>(columns.count, 512 / sizeof(Real));
                           j += 64 / sizeof(Real))
                        __builtin_prefetch(later + j);
                      const Real sign = signs[i];
                      for (std::size_t j = 0; j < columns.count; ++j) move(from[j], to[j], sign);
                    }
                    for (std::uint64_t j = columns.first;
                         !by_rows && j < columns.first + columns.count; ++j) {
                      for (std::size_t i = 0; i < hashes.size(); ++i)
                        move(tall.at<Real>(rows.first + done + i, j),
                             sketched.at<Real>(targets[i], j), signs[i]);
                    }
                  });
  }

  unsigned threads_;
  std::unique_ptr<backend> one_thread_ = make_backend(1);
};

}  // namespace

std::unique_ptr<count_primitives> open_counting(unsigned threads) {
  return std::make_unique<cpu_counting>(threads);
}

}  // namespace kwise::detail::simd
