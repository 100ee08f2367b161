// These are plain loops, which the compiler vectorizes for each target. A scattered write would
// prevent that, so each has a loop of its own.
#include "kernels/count_sketch/cpu/count_loops.hpp"

#include <bit>

#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/count_sketch/cpu/count_loops.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// Returns the largest magnitude. Only a double's exponent matters, so its low half is not
/// compared.
template <class Word>
std::uint64_t largest_of(const char* bytes, std::uint64_t count) {
  constexpr unsigned low_bits = sizeof(Word) == 8 ? 32 : 0;
  constexpr Word without_sign = std::numeric_limits<Word>::max() / 2;
  std::int32_t largest = 0;
  for (std::uint64_t i = 0; i < count; ++i) {
    Word word = 0;
    std::memcpy(&word, bytes + i * sizeof word, sizeof word);
    const auto size = static_cast<std::int32_t>((word & without_sign) >> low_bits);
    largest = size > largest ? size : largest;
  }
  return static_cast<std::uint64_t>(largest) << low_bits;
}

std::uint64_t largest_of_reals(number_view reals) {
  const auto* const bytes = static_cast<const char*>(reals.data);
  if (reals.bits == 16) return largest_of<std::uint16_t>(bytes, reals.size);
  return reals.bits == 32 ? largest_of<std::uint32_t>(bytes, reals.size)
                          : largest_of<std::uint64_t>(bytes, reals.size);
}

/// Applies `counter_of` to each hash. It is vectorized by hand, because the compiler would use
/// 64-bit products where 32-bit ones are enough.
HWY_INLINE void find_counters(const std::uint64_t* hashes, std::size_t count, std::uint32_t width,
                              std::uint64_t* counters) {
  std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::ScalableTag<std::uint64_t> d;
  const hn::Repartition<std::uint32_t, decltype(d)> halves;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    const auto hash = hn::AndNot(hn::Set(d, 1), hn::LoadU(d, hashes + i));
    const auto low = hn::MulEven(hn::BitCast(halves, hash), hn::Set(halves, width));
    const auto high =
        hn::MulEven(hn::BitCast(halves, hn::ShiftRight<32>(hash)), hn::Set(halves, width));
    hn::StoreU(hn::ShiftRight<32>(high + hn::ShiftRight<32>(low)), d, counters + i);
  }
#endif
  for (; i < count; ++i) counters[i] = counter_of(hashes[i], width);
}

/// The weights are read in bursts, which the hardware's prefetcher would follow too late.
HWY_INLINE void prefetch_weights(const count_job& job, std::uint64_t first, std::size_t count) {
  const std::size_t bytes = job.weights.bits / 8;
  for (std::size_t at = first * bytes; at < std::min(first + count, job.weights.size) * bytes;
       at += 64)
    __builtin_prefetch(static_cast<const char*>(job.weights.data) + at);
}

template <class Limbs>
void add_limbs(Limbs limbs_of, const count_job& job, std::uint64_t first,
               std::span<const std::uint64_t> hashes, std::int64_t* sums) {
  // A batch's counters and terms stay in the first-level cache between the loops.
  constexpr std::size_t batch = 128;
  std::uint64_t counters[batch];
  std::int64_t terms[batch][Limbs::limbs];
  for (std::size_t done = 0; done < hashes.size(); done += batch) {
    const std::size_t count = std::min(batch, hashes.size() - done);
    const std::uint64_t* const own = hashes.data() + done;
    prefetch_weights(job, first + done + 2 * batch, batch);
    find_counters(own, count, job.width, counters);
    for (std::size_t i = 0; i < count; ++i) {
      std::int64_t parts[Limbs::limbs];
      limbs_of(first + done + i, parts);
      const std::int64_t negative = -static_cast<std::int64_t>(own[i] & 1);
      for (unsigned limb = 0; limb < Limbs::limbs; ++limb)
        terms[i][limb] = (parts[limb] ^ negative) - negative;
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
      for (unsigned limb = 0; limb < Limbs::limbs; ++limb)
        sums[counters[i] * Limbs::limbs + limb] += terms[i][limb];
    }
  }
}

/// Does what `add_limbs` does, where several keys share each weight. A weight is converted once,
/// and each of its keys then picks it or its negative.
template <class Limbs>
void spread_limbs(Limbs limbs_of, const count_job& job, std::uint64_t first,
                  std::span<const std::uint64_t> hashes, std::int64_t* sums) {
  constexpr std::size_t least_keys = 256;
  const std::size_t nonzeros = job.nonzeros;
  const auto block_width = static_cast<std::uint32_t>(job.width / nonzeros);
  const std::size_t batch = divide_up(least_keys, nonzeros);
  // A key's route has its counter in the low half, and the index of its term in the high half.
  const auto base_routes = allocate_aligned<std::uint64_t>(batch * nonzeros);
  for (std::size_t weight = 0; weight < batch; ++weight) {
    for (std::size_t block = 0; block < nonzeros; ++block)
      base_routes[weight * nonzeros + block] = 2 * weight << 32 | block * block_width;
  }
  const auto all_routes = allocate_aligned<std::uint64_t>(batch * nonzeros);
  std::uint64_t* HWY_RESTRICT const routes = all_routes.get();
  alignas(64) std::int64_t terms[2 * least_keys][Limbs::limbs];
  const std::size_t weights = hashes.size() / nonzeros;
  for (std::size_t done = 0; done < weights; done += batch) {
    const std::size_t count = std::min(batch, weights - done);
    const std::size_t keys = count * nonzeros;
    const std::uint64_t* const own = hashes.data() + done * nonzeros;
    prefetch_weights(job, first + done + 2 * batch, batch);
    for (std::size_t i = 0; i < count; ++i) {
      std::int64_t parts[Limbs::limbs];
      limbs_of(first + done + i, parts);
      for (unsigned limb = 0; limb < Limbs::limbs; ++limb) {
        terms[2 * i][limb] = parts[limb];
        terms[2 * i + 1][limb] = -parts[limb];
      }
    }
    const auto route = [&, base = base_routes.get()](std::size_t i, std::uint64_t counter) {
      routes[i] = base[i] + counter + ((own[i] & 1) << 32);
    };
    if (std::has_single_bit(block_width)) {
      // The counter is then the highest bits of the hash, which takes no product.
      const int shift = 63 - std::countr_zero(block_width);
      for (std::size_t i = 0; i < keys; ++i) route(i, own[i] >> 1 >> shift);
    } else {
      find_counters(own, keys, block_width, routes);
      for (std::size_t i = 0; i < keys; ++i) route(i, routes[i]);
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < keys; ++i) {
      for (unsigned limb = 0; limb < Limbs::limbs; ++limb)
        sums[(routes[i] & low_mask(32)) * Limbs::limbs + limb] += terms[routes[i] >> 32][limb];
    }
  }
}

void add_any_weights(const count_job& job, std::uint64_t first,
                     std::span<const std::uint64_t> hashes, std::int64_t* sums) {
  if (job.weights.kind != number_view::type::real)
    return with_limbs(job,
                      [&](const auto& limbs_of) { add_limbs(limbs_of, job, first, hashes, sums); });
  with_format(job.weight_format(), [&]<class Format>(Format) {
    const real_limbs<Format> limbs_of{job.weights.data, job.format};
    job.nonzeros == 1 ? add_limbs(limbs_of, job, first, hashes, sums)
                      : spread_limbs(limbs_of, job, first, hashes, sums);
  });
}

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

HWY_EXPORT(largest_of_reals);
HWY_EXPORT(add_any_weights);
HWY_EXPORT(move_any_rows);

std::uint64_t largest_real(number_view reals) {
  return HWY_DYNAMIC_DISPATCH(largest_of_reals)(reals);
}

void add_weights(const count_job& job, std::uint64_t first, std::span<const std::uint64_t> hashes,
                 std::int64_t* sums) {
  HWY_DYNAMIC_DISPATCH(add_any_weights)(job, first, hashes, sums);
}

void move_rows(const projection_job& job, std::uint64_t first,
               std::span<const std::uint64_t> hashes, range counters, range columns) {
  HWY_DYNAMIC_DISPATCH(move_any_rows)(job, first, hashes, counters, columns);
}

}  // namespace kwise::detail::simd
#endif
