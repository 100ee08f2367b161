// Finds a seed that gives a fixed set of keys a hash table with no overfull bucket, so that every
// lookup reads one cache line. The table then needs only the seed's number.
#include <cstdio>
#include <kwise/kwise.hpp>
#include <random>

int main() {
  constexpr unsigned buckets = 256;
  constexpr int slots = 8;
  std::vector<std::uint64_t> keys(1100);
  std::generate(keys.begin(), keys.end(), std::mt19937_64(1));

  const auto fullest_bucket = [&](const auto& h) {
    int loads[buckets] = {};
    int fullest = 0;
    for (const std::uint64_t key : keys) fullest = std::max(fullest, ++loads[h(key) % buckets]);
    return fullest;
  };
  // There are 2^256 seeds, so they are sampled.
  const auto found = kwise::try_seeds(kwise::cpu{}, kwise::polynomial_family<kwise::gf2<64>, 4>(),
                                      kwise::sampled{0, 1'000'000}, fullest_bucket,
                                      {.stop_at = slots, .minimize = true});
  if (!found.reached) return 1;
  std::printf("after %lu seeds, whose fullest bucket had %.1f keys on average, seed %lu fits\n",
              found.tried, found.mean, found.best[0].seed);

  const kwise::generator h = found.generator();
  std::vector<std::vector<std::uint64_t>> table(buckets);
  for (const std::uint64_t key : keys) table[h(key) % buckets].push_back(key);
  return std::ranges::all_of(table, [](const auto& bucket) { return bucket.size() <= slots; }) ? 0
                                                                                               : 1;
}
