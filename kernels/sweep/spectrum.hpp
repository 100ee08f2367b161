#pragma once

#include <algorithm>
#include <kwise/detail/bits.hpp>
#include <limits>
#include <span>
#include <vector>

// The spectrum of a list of terms is the sum of coefficient * (-1)^parity(mask & seed), as a
// function of the seed: the Walsh-Hadamard transform of the coefficients placed at their masks.
namespace kwise::detail {

struct spectrum_term {
  std::uint64_t mask;
  std::int64_t coefficient;
};

struct spectrum_entry {
  std::int64_t value;
  std::uint64_t seed;
};

/// The order of entries: a larger value comes first, and of equal values the lower seed.
KWISE_HOST_DEVICE constexpr bool outranks(const spectrum_entry& a, const spectrum_entry& b) {
  return a.value > b.value || (a.value == b.value && a.seed < b.seed);
}

struct spectrum_query {
  std::span<const spectrum_term> terms;
  std::int64_t magnitude;  ///< the sum of the absolute coefficients, below 2^62
  std::size_t top;         ///< how many entries to keep
  unsigned bin_shift;      ///< a value falls in bin (value + magnitude) >> bin_shift
};

/// What has been found in the seeds searched so far.
struct spectrum_summary {
  std::vector<spectrum_entry> best;  ///< best first
  std::vector<std::uint64_t> bins;   ///< empty if no histogram is wanted

  /// Returns the least value with which an entry can still be among the best.
  std::int64_t threshold(std::size_t top) const {
    return best.size() < top ? std::numeric_limits<std::int64_t>::min() : best.back().value;
  }

  /// Inserts the entry if it is among the `top` best.
  void offer(const spectrum_entry& entry, std::size_t top) {
    if (best.size() == top) {
      if (!outranks(entry, best.back())) return;
      best.pop_back();
    }
    best.insert(std::upper_bound(best.begin(), best.end(), entry, outranks), entry);
  }

  void merge(const spectrum_summary& other, std::size_t top) {
    for (const spectrum_entry& entry : other.best) offer(entry, top);
    for (std::size_t bin = 0; bin < other.bins.size(); ++bin) bins[bin] += other.bins[bin];
  }
};

/// A back end's search of the spectrum of one query.
class spectrum {
public:
  virtual ~spectrum() = default;
  /// Adds the 2^bits seeds from `first`, a multiple of that count, to the summary.
  virtual void search(std::uint64_t first, unsigned bits, spectrum_summary& summary) = 0;
};

}  // namespace kwise::detail
