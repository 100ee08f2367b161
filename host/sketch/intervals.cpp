// Every bound counts the hashes below a threshold. That count is a sum of k-wise independent bits
// with mean mu, so its variance is at most mu and its fourth central moment at most mu + 3 mu^2.
// docs/sketches.md has the derivations.
#include <cmath>
#include <numeric>
#include <set>

#include "host/sketch/access.hpp"

namespace kwise {
namespace detail {
namespace {

constexpr double hash_range = 0x1p64;

/// The point where a condition that holds at `inside` stops holding on the way to `outside`.
template <class Condition>
double boundary(double inside, double outside, const Condition& holds) {
  for (int step = 0; step < 200; ++step) {
    const double middle = (inside + outside) / 2;
    (holds(middle) ? inside : outside) = middle;
  }
  return outside;
}

struct moment_bounds {
  unsigned k;
  double blocks;  // of the longest string

  /// The chance of a deviation of `distance` from the mean, on one side.
  double tail(double mean, double distance) const {
    const double squared = distance * distance;
    return std::min(mean / (mean + squared),
                    k == 4 ? (mean + 3 * mean * mean) / (squared * squared) : 1);
  }

  /// Under any smaller mean, a count this high has at most this chance.
  double least_mean(double count, double failure) const {
    return count == 0 ? 0 : boundary(count, 0, [&](double mean) {
      return std::min(tail(mean, count - mean), mean / count) > failure;
    });
  }

  /// Under any larger mean, a count this low has at most this chance.
  double greatest_mean(double count, double failure) const {
    return boundary(count, 4 * (count + 1) / failure,
                    [&](double mean) { return tail(mean, mean - count) > failure; });
  }

  /// By Markov, more pairs of so many keys than this share a value with at most this chance.
  static double collisions(double keys, double chance_of_a_pair, double failure) {
    return std::floor(keys * keys / 2 * chance_of_a_pair / failure);
  }

  /// A set with more keys has only `count` distinct hashes below `share` of the range with at most
  /// this chance. Collisions get a fiftieth of it, reckoned for twice as many keys as a first
  /// guess.
  double most_keys(double count, double share, double failure) const {
    const double ceiling = 2 * greatest_mean(count, failure) / share + 2;
    const double lost_hashes = collisions(ceiling, share / hash_range, failure / 100);
    const double keys = std::ceil(greatest_mean(count + lost_hashes, 0.98 * failure) / share) +
                        collisions(ceiling, blocks / hash_range, failure / 100);
    return keys <= ceiling ? std::min(keys, hash_range) : hash_range;
  }

  estimate counted(double count, double failure) const {
    const double lost = collisions(2 * count + 2, (blocks + 1) / hash_range, failure);
    return {count, count, lost <= count ? count + lost : hash_range, lost == 0, 0};
  }
};

double share_below(std::uint64_t hash) {
  return std::max(static_cast<double>(hash), 1.0) / hash_range;
}
double share_up_to(std::uint64_t hash) { return (static_cast<double>(hash) + 1) / hash_range; }

estimate within_bounds(estimate found) {
  found.lower = std::min(found.lower, found.upper);
  found.value = std::clamp(found.value, found.lower, found.upper);
  return found;
}

estimate bottom_count(const moment_bounds& bounds, const sketch_access::origin& sketch,
                      double failure) {
  const auto kept = static_cast<double>(sketch.kept);
  if (sketch.kept < sketch.size) return bounds.counted(kept, failure / 2);
  return within_bounds({(kept - 1) / share_below(sketch.largest),
                        std::max(kept, std::floor(bounds.least_mean(kept, failure / 2) /
                                                  share_up_to(sketch.largest))),
                        bounds.most_keys(kept - 1, share_below(sketch.largest), failure / 2), false,
                        1 / std::sqrt(std::max(kept - 2, 1.0))});
}

/// Chernoff's bound on the chance that the share of `trials` that succeed is as far from p as
/// `share`.
double chernoff(double trials, double share, double p) {
  const auto term = [](double a, double b) { return a == 0 ? 0 : a * std::log(a / b); };
  return std::exp(-trials * (term(share, p) + term(1 - share, 1 - p)));
}

// One seed has a hash below a threshold with a chance from mu / (1 + mu) to mu. The seeds are
// independent, so the minimum of a given rank confines that chance.
estimate minimum_count(const moment_bounds& bounds, std::vector<std::uint64_t> minima,
                       double failure) {
  if (minima.empty()) return {0, 0, 0, true, 0};
  std::sort(minima.begin(), minima.end());
  const auto seeds = static_cast<double>(minima.size());
  const std::size_t below = (minima.size() - 1) / 4;
  const double reached = static_cast<double>(below + 1) / seeds;
  const double missed = static_cast<double>(below) / seeds;
  const double least =
      boundary(reached, 0, [&](double p) { return chernoff(seeds, reached, p) > failure / 2; });
  const double most = boundary(
      missed, 1, [&](double p) { return chernoff(seeds, missed, p) > 0.99 * failure / 2; });
  const double keys = std::ceil(most / (1 - most) / share_below(minima[below]));
  const double lost =
      moment_bounds::collisions(2 * keys, bounds.blocks / hash_range, failure / 200);
  const double mean =
      std::accumulate(minima.begin(), minima.end(), 0.0,
                      [](double sum, std::uint64_t m) { return sum + share_below(m); }) /
      seeds;
  return within_bounds({1 / mean - 1, std::max(1.0, std::floor(least / share_up_to(minima[below]))),
                        lost <= keys ? std::min(keys + lost, hash_range) : hash_range, false,
                        1 / std::sqrt(seeds)});
}

// The horizon is random, but each source confines its own within a factor of `spread`, and the
// count below it lies between the counts below those two fixed thresholds.
estimate derived_count(const moment_bounds& bounds, std::span<const sketch_access::origin> origins,
                       double count, double failure) {
  const auto horizon = sketch_access::horizon(origins);
  double all_kept = 0;
  std::set<std::uint64_t> ceiling_sizes;
  for (const auto& source : origins) {
    all_kept += static_cast<double>(source.kept);
    if (source.contains_all && source.kept == source.size) ceiling_sizes.insert(source.size);
  }
  const double each = failure / 2 / static_cast<double>(2 * origins.size() + 2);
  const double share = horizon ? share_below(*horizon) : 1;
  // A collision between any two keys of the sources can add a hash to the result or take one away.
  const double all_keys =
      horizon ? 2 * bounds.greatest_mean(all_kept, each) / share : 2 * all_kept + 2;
  const double doubtful =
      moment_bounds::collisions(all_keys, 2 * share * (bounds.blocks + 1) / hash_range, each / 10);
  estimate found{count, std::max(count - doubtful, 0.0), count + doubtful, doubtful == 0, 0};
  if (horizon) {
    const auto size = static_cast<double>(origins[0].size);
    const double spread =
        bounds.greatest_mean(size - 1 + doubtful, 0.9 * each) / bounds.least_mean(size, 0.9 * each);
    found = {count / share,
             std::max(found.lower, std::floor(bounds.least_mean(found.lower, 0.9 * each) / spread /
                                              share_up_to(*horizon))),
             std::min(hash_range,
                      std::ceil(bounds.greatest_mean(found.upper, 0.9 * each) * spread / share)),
             false, 1 / std::sqrt(std::max(count, 1.0))};
  }
  for (const auto& source : origins) {
    if (!source.contains_all) continue;
    const estimate whole =
        bottom_count(bounds, source,
                     failure / static_cast<double>(std::max<std::size_t>(ceiling_sizes.size(), 1)));
    found.upper = std::min(found.upper, whole.upper);
    found.value = std::min(found.value, whole.value);
    found.lower = std::min(found.lower, found.value);
  }
  return within_bounds(found);
}

}  // namespace

double failure_of(double confidence) {
  if (!(confidence > 0 && confidence < 1))
    refuse("the confidence must be above 0 and below 1, such as 0.95");
  return 1 - confidence;
}

estimate sketch_access::count(const sketch& of, double failure) {
  const moment_bounds bounds{of.options_.k, static_cast<double>(of.longest_)};
  if (of.options_.kind == sketch_kind::minimum) return minimum_count(bounds, of.hashes(), failure);
  const auto& hashes = of.kept_[0];
  if (!of.origins_.empty())
    return derived_count(bounds, of.origins_, static_cast<double>(hashes.size()), failure);
  return bottom_count(
      bounds, {of.options_.size, hashes.size(), hashes.empty() ? 0 : hashes.back(), true}, failure);
}

}  // namespace detail

estimate sketch::count(double confidence) const {
  return detail::sketch_access::count(*this, detail::failure_of(confidence));
}

estimate estimate::at_most(double limit) const {
  return {std::min(value, limit), std::min(lower, limit), std::min(upper, limit), is_exact,
          typical_error};
}

std::uint64_t sketch_size_for(double relative_error, double confidence, unsigned k) {
  constexpr std::uint64_t largest = 1U << 24;
  detail::sketch_access::seed_size({.k = k});
  const double failure = detail::failure_of(confidence) / 2;
  const auto suffices = [&, bounds = detail::moment_bounds{k, 0}](std::uint64_t size) {
    const auto count = static_cast<double>(size - 1);
    return bounds.greatest_mean(count, 0.98 * failure) <= count * (1 + relative_error) &&
           bounds.least_mean(count + 1, failure) >= count * (1 - relative_error);
  };
  if (!(relative_error > 0)) detail::refuse("the relative error must be above 0");
  if (!suffices(largest))
    detail::refuse("that error and confidence need a sketch larger than the limit of 2^24 hashes");
  std::uint64_t size = largest;
  for (std::uint64_t step = largest / 2; step != 0; step /= 2)
    size -= size - step >= 2 && suffices(size - step) ? step : 0;
  return size;
}

}  // namespace kwise
