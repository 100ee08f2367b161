// Every bound counts the hashes below a threshold. docs/proofs.md has the derivations.
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>

#include "host/sketch/access.hpp"
#include "host/sketch/outwards.hpp"
#include "host/sketch/tails.hpp"

namespace kwise {
namespace detail {
namespace {

constexpr double hash_range = 0x1p64;

/// Each bound moves outwards by this share, which is far more than its arithmetic can round away.
constexpr double margin = 0x1p-40;

struct moment_bounds {
  count_tails tails;
  double blocks;  ///< the number of blocks in the longest string

  double least_mean(double count, double failure) const {
    return tails.least_mean(count, failure) * (1 - margin);
  }
  double greatest_mean(double count, double failure) const {
    return tails.greatest_mean(count, failure) * (1 + margin);
  }
  double least_share(double own, double others, double failure) const {
    return tails.least_share(own, others, failure) * (1 - margin);
  }

  /// By Markov, more pairs of so many keys than this share a value with at most this chance.
  static double collisions(double keys, double chance_of_a_pair, double failure) {
    return std::floor(keys * keys / 2 * chance_of_a_pair / failure * (1 + margin));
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

/// part / (part + others), rounded towards 0 or 1. It is 1 if there are no others.
double share_towards(double end, double part, double others) {
  if (others == 0) return 1;
  const long double whole = static_cast<long double>(part) + others;
  const auto share = static_cast<double>(part / whole);
  const long double excess = std::fmal(share, whole, -part);
  return (end == 0 ? excess > 0 : excess < 0) ? std::nextafter(share, end) : share;
}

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
  const double least = (1 - margin) * boundary(reached, 0, [&](double p) {
                         return chernoff(seeds, reached, p) > failure / 2;
                       });
  const double most = boundary(
      missed, 1, [&](double p) { return chernoff(seeds, missed, p) > 0.99 * failure / 2; });
  const double keys = std::ceil((1 + margin) * most / (1 - most) / share_below(minima[below]));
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

/// What collisions can do to counts over several sets, except with the chance `failure`.
struct collision_allowance {
  /// No threshold in use is above `share` of the range.
  collision_allowance(const moment_bounds& bounds, std::span<const sketch_access::origin> sources,
                      double share, double failure) {
    const double each = failure / static_cast<double>(2 * sources.size() + 1);
    for (const auto& source : sources) keys += bottom_count(bounds, source, 2 * each).upper;
    // A colliding pair changes a count by at most two.
    hashes = 2 * moment_bounds::collisions(keys, std::min(share, 1.0) / hash_range, each);
    strings = 2 * moment_bounds::collisions(keys, bounds.blocks / hash_range, each);
  }

  double keys = 0;  ///< an upper bound on the keys of all sources together
  double hashes;
  double strings;
};

/// No threshold of a proof with this failure chance has a larger mean, unless more hashes collide
/// than the sketch keeps.
double highest_mean(const moment_bounds& bounds, double size, double failure) {
  return size + bounds.greatest_mean(2 * size, count_tails::least_part * failure);
}

// The horizon is random, but the sources confine it within a factor of `spread`, and the count
// below it lies between the counts below those two fixed thresholds.
estimate count_below_horizon(const moment_bounds& bounds,
                             std::span<const sketch_access::origin> origins, std::uint64_t horizon,
                             double count, double failure) {
  const auto containing = std::ranges::count_if(origins, &sketch_access::origin::contains_all);
  const double each = 0.98 * failure / static_cast<double>(std::ssize(origins) + containing + 3);
  const auto size = static_cast<double>(origins[0].size);
  const double lowest = bounds.least_mean(size, each);
  const collision_allowance lost(bounds, origins,
                                 share_up_to(horizon) * highest_mean(bounds, size, each) / lowest,
                                 failure / 50);
  estimate found{count / share_below(horizon), 0, hash_range, false,
                 1 / std::sqrt(std::max(count, 1.0))};
  if (lost.hashes > size) return found;
  const double spread = bounds.greatest_mean(size - 1 + lost.hashes, each) / lowest;
  const double sure = std::max(count - lost.hashes, 0.0);
  double least = bounds.least_mean(sure, each) / spread;
  for (const auto& source : origins) {
    if (!source.contains_all || source.kept != source.size || source.largest != horizon) continue;
    const auto kept = static_cast<double>(source.kept);
    least = std::max(least, bounds.least_mean(kept, each) *
                                bounds.least_share(sure, std::max(kept - 1 - sure, 0.0), each));
  }
  found.lower =
      std::max(0.0, std::max(sure, std::floor(least / share_up_to(horizon))) - lost.strings);
  found.upper = std::min(hash_range,
                         lost.strings + std::ceil(bounds.greatest_mean(count + lost.hashes, each) *
                                                  spread / share_below(horizon)));
  return found;
}

estimate derived_count(const moment_bounds& bounds, std::span<const sketch_access::origin> origins,
                       double count, double failure) {
  std::set<std::uint64_t> ceiling_sizes;
  for (const auto& source : origins) {
    if (source.contains_all && source.kept == source.size) ceiling_sizes.insert(source.size);
  }
  estimate found;
  if (const auto horizon = sketch_access::horizon(origins)) {
    found = count_below_horizon(bounds, origins, *horizon, count, failure / 2);
  } else {
    const collision_allowance lost(bounds, origins, 1, failure / 2);
    const double doubtful = lost.hashes + lost.strings;
    found = {count, std::max(count - doubtful, 0.0), count + doubtful, doubtful == 0, 0};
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
  if (!of.waiting_.empty()) return count(settled(of), failure);
  const moment_bounds bounds{{of.options_.k}, static_cast<double>(of.longest_)};
  if (of.options_.kind == sketch_kind::minimum) return minimum_count(bounds, of.hashes(), failure);
  const auto& hashes = of.kept_[0];
  if (!of.origins_.empty())
    return derived_count(bounds, of.origins_, static_cast<double>(hashes.size()), failure);
  return bottom_count(
      bounds, {of.options_.size, hashes.size(), hashes.empty() ? 0 : hashes.back(), true}, failure);
}

estimate sketch_access::jaccard(const sketch& a, const sketch& b, double failure) {
  const sketch in_both = derive(a, b, operation::both);
  const sketch in_one = derive(a, b, operation::one_only);
  const auto common_hashes = static_cast<double>(in_both.kept_[0].size());
  const auto other_hashes = static_cast<double>(in_one.kept_[0].size());
  const double value = other_hashes == 0 ? 1 : common_hashes / (common_hashes + other_hashes);
  estimate found{value, 0, 1, false, std::sqrt((1 - value) / std::max(common_hashes, 1.0))};
  if (!a.origins_.empty() || !b.origins_.empty() || !horizon(in_both.origins_)) {
    // The similarity rises with the one count and falls with the other.
    const estimate common = count(in_both, failure / 2);
    const estimate rest = count(in_one, failure / 2);
    found.lower = share_towards(0, common.lower, rest.upper);
    found.upper = share_towards(1, common.upper, rest.lower);
    found.is_exact = common.is_exact && rest.is_exact;
    if (found.is_exact) found.typical_error = 0;
  } else {
    const sketch either = unite(a, b);
    const std::uint64_t largest = either.kept_[0].back();
    const moment_bounds bounds{{either.options_.k}, static_cast<double>(either.longest_)};
    const auto size = static_cast<double>(either.options_.size);
    const double each = 0.98 * failure / 2;
    const origin whole{either.options_.size, either.options_.size, largest, true};
    const collision_allowance lost(bounds, {&whole, 1},
                                   share_up_to(largest) * highest_mean(bounds, size, each) /
                                       bounds.least_mean(size, failure / 100),
                                   failure / 100);
    const std::vector<std::uint64_t> hashes[] = {a.hashes(), b.hashes()};
    const auto common =
        static_cast<double>(std::ranges::count_if(either.kept_[0], [&](std::uint64_t hash) {
          return std::ranges::binary_search(hashes[0], hash) &&
                 std::ranges::binary_search(hashes[1], hash);
        }));
    const auto least = [&](double own) {
      const double blur = lost.strings == 0 ? 0 : (lost.strings + 2) / lost.keys;
      return std::max(0.0,
                      bounds.least_share(own - lost.hashes, size - own + lost.hashes, each) - blur);
    };
    if (lost.hashes <= size) {
      found.lower = least(common);
      found.upper = rounded_up(1.0L - least(size - common));
    }
  }
  found.lower = std::min(found.lower, value);
  found.upper = std::max(found.upper, value);
  return found;
}

estimate sketch_access::count_common(const sketch& a, const sketch& b, double failure) {
  const sketch in_both = derive(a, b, operation::both);
  const estimate usual = count(in_both, failure);
  if (!a.origins_.empty() || !b.origins_.empty()) return usual;
  // The direct bound is the better one where a sketch has all its keys, or nearly all are common.
  const estimate direct = count(in_both, 0.1 * failure);
  const estimate share = jaccard(a, b, 0.45 * failure);
  const estimate either = count(unite(a, b), 0.45 * failure);
  const double lower = std::max(direct.lower, std::floor(share.lower * either.lower));
  const double upper = std::min(direct.upper, std::ceil(share.upper * either.upper));
  return {usual.value, std::min(lower, usual.value), std::max(upper, usual.value), direct.is_exact,
          usual.typical_error};
}

}  // namespace detail

estimate count_common(const sketch& a, const sketch& b, double confidence) {
  return detail::sketch_access::count_common(a, b, detail::failure_of(confidence));
}

estimate jaccard(const sketch& a, const sketch& b, double confidence) {
  return detail::sketch_access::jaccard(a, b, detail::failure_of(confidence));
}

estimate median_count(std::span<const sketch> sketches, double confidence, double items) {
  if (sketches.empty()) detail::refuse("there is no sketch to take the median of");
  std::vector<double> values;
  for (const sketch& one : sketches) values.push_back(std::round(one.count().at_most(items).value));
  std::ranges::sort(values);
  const double median = (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
  // Under normal errors, the median of n values varies as the mean of 2n / pi does.
  const double worth = std::max(1.0, 2 * std::numbers::inv_pi * static_cast<double>(values.size()));
  const estimate first = sketches[0].count(confidence).at_most(items);
  return {median, std::min(first.lower, median), std::max(first.upper, median), first.is_exact,
          first.typical_error / std::sqrt(worth)};
}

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
  // Sizes never change, so that sketches from every release match.
  const auto suffices = [&, bounds = detail::count_tails{k, k <= 4}](std::uint64_t size) {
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
