#include "kernels/sketch/smallest.hpp"

#include "kernels/generate/cpu/primitives.hpp"
#include "kernels/runtime/team_stop.hpp"
#include "kernels/runtime/threads.hpp"
#include "kernels/sketch/backend.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sketch/cpu/smallest.cpp"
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

/// Fewer hashes than this are not worth waking a thread for.
constexpr std::uint64_t hashes_per_thread = 1U << 16;

/// Updates one seed's sketch from a stream of keys. Hashes that pass the sketch's limit wait as
/// candidates, and are merged in batches.
class collector {
public:
  collector(const generator_ref& h, std::size_t size, std::vector<std::uint64_t>& kept)
      : h_(h), size_(size), kept_(kept) {
    if (!kept.empty() && kept.size() < size) expect_repeats();
  }

  /// `hashes` is a buffer with a word for each key.
  void add(std::span<const std::uint64_t> keys, std::uint64_t* hashes) {
    evaluate(h_, keys.data(), keys.size(), hashes);
    const std::size_t passed =
        HWY_DYNAMIC_DISPATCH(filter)(hashes, keys.size(), admission_limit(kept_, size_));
    for (const std::uint64_t hash : std::span(hashes, passed)) {
      if (recent_.empty() || std::exchange(recent_[hash & (recent_.size() - 1)], hash) != hash ||
          hash == 0)
        candidates_.push_back(hash);
    }
    if (candidates_.size() < std::max<std::size_t>(size_, min_batch)) return;
    finish();
    if (kept_.size() < size_ || ++merges_ > usual_merges) expect_repeats();
  }

  void finish() { absorb(kept_, candidates_, size_); }

private:
  /// Even a tiny sketch waits for this many candidates, so that they repay a merge.
  static constexpr std::size_t min_batch = 16;
  /// The limit about halves at each merge, so many more merges than this suggest repeated keys.
  static constexpr unsigned usual_merges = 16;
  /// The table of recent hashes is sized for at most this many, which limits it to 2 MiB.
  static constexpr std::size_t max_remembered = 1U << 15;

  /// With few distinct keys, the same hashes pass the limit again and again. A direct-mapped table
  /// of recent hashes then drops most repeats before they are sorted.
  void expect_repeats() {
    recent_.resize(
        std::size_t{4} << bit_width(std::min<std::size_t>(kept_.size(), max_remembered)));
  }

  generator_ref h_;
  std::size_t size_;
  std::vector<std::uint64_t>& kept_;
  std::vector<std::uint64_t> candidates_;
  std::vector<std::uint64_t> recent_;
  unsigned merges_ = 0;
};

/// Gives each tile of keys to every seed while the tile is in the cache.
/// It ends early if there is a `stop` that says so.
void collect(std::span<collector> seeds, key_view keys, team_stop* stop) {
  constexpr std::uint64_t keys_per_poll = 256 * tile_size;
  std::uint64_t widened[tile_size];
  std::uint64_t hashes[tile_size];
  for (std::uint64_t done = 0; done < keys.size; done += tile_size) {
    if (stop != nullptr && (done + tile_size) % keys_per_poll == 0 && !stop->goes_on()) return;
    const key_view part = slice(keys, done, std::min<std::uint64_t>(tile_size, keys.size - done));
    const std::span words(as_words(part, widened), part.size);
    for (collector& seed : seeds) seed.add(words, hashes);
  }
  for (collector& seed : seeds) seed.finish();
}

// Threads share out the seeds, and the keys too if there are more threads than seeds.
void keep_smallest_on_threads(const smallest_job& job, key_view keys, unsigned threads) {
  static const family polynomials[] = {polynomial_family<>(binary_field(64), 2),
                                       polynomial_family<>(binary_field(64), 4),
                                       polynomial_family<>(binary_field(64), 8)};
  const std::size_t seeds = job.kept.size();
  if (keys.size * seeds < hashes_per_thread) threads = 1;
  const std::uint64_t groups = std::min<std::uint64_t>(threads, seeds);
  const std::uint64_t parts =
      std::clamp<std::uint64_t>(keys.size / hashes_per_thread, 1, threads / groups);
  const std::uint64_t length = divide_up(keys.size, parts);
  std::vector<std::vector<std::uint64_t>> others((parts - 1) * seeds);
  for (std::size_t i = 0; i < others.size(); ++i) others[i] = job.kept[i % seeds];

  // Several seeds must all see the same keys, so only a call with one may end early.
  team_stop stop;
  for_each_piece(threads, parts * groups, [&](std::uint64_t piece, unsigned) {
    const std::uint64_t part = piece / groups;
    std::vector<collector> group;
    for (std::size_t seed = piece % groups; seed < seeds; seed += groups)
      group.emplace_back(generator_ref(polynomials[job.k / 4], &job.seeds[seed * job.k]), job.size,
                         part == 0 ? job.kept[seed] : others[(part - 1) * seeds + seed]);
    collect(group, slice(keys, part * length, std::min(length, keys.size - part * length)),
            seeds == 1 ? &stop : nullptr);
  });
  for (std::size_t i = 0; i < others.size(); ++i) absorb(job.kept[i % seeds], others[i], job.size);
}

class cpu_sketches final : public sketch_backend {
public:
  explicit cpu_sketches(unsigned threads) : threads_(threads) {}

  void keep_smallest(const smallest_job& job, key_view keys) const override {
    keep_smallest_on_threads(job, keys, threads_);
  }

private:
  unsigned threads_;
};

}  // namespace
}  // namespace kwise::detail::simd

namespace kwise::detail {

std::unique_ptr<sketch_backend> sketch_backend::on_cpu(unsigned threads) {
  return std::make_unique<simd::cpu_sketches>(thread_count(threads));
}

}  // namespace kwise::detail
#endif
