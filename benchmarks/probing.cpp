// Linear probing on the keys 0, 1, 2 and so on, in a table that is half full. It prints the mean
// number of probes that find a key, under the median and the worst of many seeds.
#include <algorithm>
#include <cstdio>
#include <kwise/families.hpp>
#include <vector>

namespace {

constexpr unsigned slot_bits = 17;
constexpr std::uint64_t slot_count = 1U << slot_bits;
constexpr std::uint64_t key_count = slot_count / 2;
constexpr std::size_t seed_count = 1000;

/// The total does not depend on the order of insertion. Each key that passes a slot costs a probe,
/// so it follows from the number of keys that start at each slot.
template <class Generator>
double mean_probes(const Generator& h) {
  std::vector<std::uint64_t> starting(slot_count);
  for (std::uint64_t key = 0; key < key_count; ++key) ++starting[h(key) % slot_count];
  std::uint64_t passing = 0;
  std::uint64_t probes = 0;
  // The first lap only finds how many keys wrap around the table's end.
  for (int lap = 0; lap < 2; ++lap) {
    probes = key_count;
    for (const std::uint64_t count : starting) {
      passing = std::max<std::uint64_t>(passing + count, 1) - 1;
      probes += passing;
    }
  }
  return static_cast<double>(probes) / key_count;
}

template <class Generator>
void report(const char* name) {
  std::vector<double> means(seed_count);
  for (std::size_t seed = 0; seed < seed_count; ++seed)
    means[seed] = mean_probes(Generator::from_number(seed));
  std::ranges::sort(means);
  std::printf("| %s | %.2f | %.2f | %.2f |\n", name, means[seed_count / 2],
              means[seed_count * 99 / 100], means.back());
}

}  // namespace

int main() {
  std::puts("\n| hash | median | 99th percentile | worst |\n| --- | --- | --- | --- |");
  report<kwise::multiply_shift<slot_bits, 64>>("`multiply-shift`");
  report<kwise::polynomial<kwise::zq<0 - std::uint64_t{59}>, 2>>("`poly` modulo 2^64 − 59, k = 2");
  report<kwise::polynomial<kwise::zq<0 - std::uint64_t{59}>, 5>>("the same with k = 5");
}
