#pragma once

namespace kwise::detail {

/// The point where a condition that holds at `inside` stops holding on the way to `outside`.
template <class Condition>
double boundary(double inside, double outside, const Condition& holds) {
  for (int step = 0; step < 200; ++step) {
    const double middle = (inside + outside) / 2;
    if (middle == inside || middle == outside) break;
    (holds(middle) ? inside : outside) = middle;
  }
  return outside;
}

/// Bounds on a count that is a sum of k-wise independent bits, from its mean alone.
/// docs/proofs.md has the derivations.
struct count_tails {
  unsigned k;
  /// Only Cantelli's inequality and the fourth moment, by which sketches are sized.
  bool is_plain = false;

  /// The chance that the count is this far from its mean or farther, on the same side.
  double tail(double mean, double count) const;

  /// Under any smaller mean, a count this high has at most this chance.
  double least_mean(double count, double failure) const;
  /// Under any larger mean, a count this low has at most this chance.
  double greatest_mean(double count, double failure) const;

  /// If a set has a smaller share of some keys, then it has at most this chance to own `own` of
  /// their smallest hashes while the other keys own only `others`.
  double least_share(double own, double others, double failure) const;
  /// `least_share` gives each of its two counts at least this part of the failure chance.
  static constexpr double least_part = 1.0 / 16;
};

}  // namespace kwise::detail
