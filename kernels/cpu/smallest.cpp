#include "kernels/smallest.hpp"

#include "kernels/cpu/primitives.hpp"
#include "kernels/cpu/threads.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/smallest.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Moves the hashes of at most `limit` to the front, and returns their number.
std::size_t filter(std::uint64_t* hashes, std::size_t count, std::uint64_t limit) {
  const hn::ScalableTag<std::uint64_t> d;
  const auto bound = hn::Set(d, limit);
  const std::size_t lanes = hn::Lanes(d);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; i += 2 * lanes) {
    if (i + 2 * lanes <= count &&
        hn::AllTrue(d, hn::And(hn::Lt(bound, hn::LoadU(d, hashes + i)),
                               hn::Lt(bound, hn::LoadU(d, hashes + i + lanes))))) {
      continue;
    }
    for (std::size_t j = i; j < std::min(count, i + 2 * lanes); ++j) {
      hashes[kept] = hashes[j];
      kept += hashes[j] <= limit ? 1U : 0U;
    }
  }
  return kept;
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(filter);

namespace {

void sketch_keys(const generator_ref& h, key_view keys, std::size_t size,
                 std::vector<std::uint64_t>& kept) {
  constexpr std::size_t tile_size = 1024;
  std::uint64_t tile[tile_size];
  std::vector<std::uint64_t> candidates;
  // Few distinct keys pass the filter again and again; this stops most repeats before the sort.
  std::vector<std::uint64_t> recent(
      std::size_t{2} << bit_width(std::min<std::uint64_t>({size, keys.size / 16, 1U << 16})));
  for (std::uint64_t done = 0; done < keys.size; done += tile_size) {
    const key_view part = slice(keys, done, std::min<std::uint64_t>(tile_size, keys.size - done));
    if (part.bits == 32) std::copy_n(static_cast<const std::uint32_t*>(part.data), part.size, tile);
    evaluate(h, part.bits == 32 ? tile : static_cast<const std::uint64_t*>(part.data), part.size,
             tile);
    const std::size_t passed =
        HWY_DYNAMIC_DISPATCH(filter)(tile, part.size, admission_limit(kept, size));
    for (const std::uint64_t hash : std::span(tile, passed)) {
      if (std::exchange(recent[hash & (recent.size() - 1)], hash) != hash || hash == 0)
        candidates.push_back(hash);
    }
    if (2 * candidates.size() >= size) absorb(kept, candidates, size);
  }
  absorb(kept, candidates, size);
}

}  // namespace

void keep_smallest(const smallest_job& job, key_view keys, unsigned threads) {
  const family poly = polynomial_family<>(binary_field(64), job.k);
  const std::size_t seeds = job.kept.size();
  const std::uint64_t parts =
      std::clamp<std::uint64_t>(keys.size >> 16, 1, divide_up(threads, seeds));
  const std::uint64_t length = divide_up(keys.size, parts);
  std::vector<std::vector<std::uint64_t>> others((parts - 1) * seeds);
  for (std::size_t i = 0; i < others.size(); ++i) others[i] = job.kept[i % seeds];

  for_each_piece(keys.size * seeds < (1U << 16) ? 1 : threads, parts * seeds,
                 [&](std::uint64_t piece, unsigned) {
                   const std::uint64_t first = piece / seeds * length;
                   sketch_keys({poly, &job.seeds[piece % seeds * job.k]},
                               slice(keys, first, std::min(length, keys.size - first)), job.size,
                               piece < seeds ? job.kept[piece] : others[piece - seeds]);
                 });
  for (std::size_t i = 0; i < others.size(); ++i) absorb(job.kept[i % seeds], others[i], job.size);
}

}  // namespace kwise::detail::simd
#endif
