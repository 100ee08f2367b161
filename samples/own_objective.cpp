// Sweeps an objective of one's own: split 200 people into two teams so that few triples of friends
// end up on one side. A triple is split when two of its three pairs are, so twice the number of
// split triples is a sum of parities.
#include <cinttypes>
#include <cstdio>
#include <kwise/kwise.hpp>

int main() {
  constexpr std::uint32_t people = 200;
  kwise::parity_sum twice_split(people);
  for (std::uint32_t a = 0; a < people; ++a) {
    for (const std::uint32_t gap : {1U, 2U, 3U, 5U, 7U, 12U, 31U}) {
      const std::uint32_t b = (a + gap) % people;
      const std::uint32_t c = (a + 3 * gap) % people;
      twice_split.add(1, {a, b});
      twice_split.add(1, {b, c});
      twice_split.add(1, {a, c});
    }
  }

  const kwise::sweep_result best =
      kwise::sweep(kwise::automatic{}, twice_split, {.k = 4, .top = 3});
  std::printf("the mean over all 2^%u seeds splits %Lg of %u triples\n", best.seed_bits,
              best.mean / 2, 7 * people);
  for (const kwise::scored_seed& one : best.best)
    std::printf("seed %5" PRIu64 " splits %" PRId64 "\n", one.seed, one.value / 2);
  return twice_split(best.assignment) == best.value && best.value >= best.mean ? 0 : 1;
}
