#pragma once

#include <kwise/detail/cxx20.hpp>
#include <span>

// These functions compute what k-wise independence guarantees. Each bound is a probability of at
// most 1. All throw input_error for an argument that is out of range.
namespace kwise {

/// Returns an upper bound on the probability that a sum of pairwise independent variables is
/// `deviation` or more away from its mean. `variance` is the variance of the sum.
double chebyshev_bound(double variance, double deviation);

/// Returns an upper bound on the probability that a sum of k-wise independent variables is
/// `deviation` or more away from its mean. Each variable must stay within 1 of its own mean. The
/// bound comes from the best even moment up to k. For variables in [0, 1], you may give the mean of
/// the sum in place of its variance.
double moment_bound(double variance, double deviation, unsigned k);

/// Returns the least k for which `moment_bound` is at most `failure`. Throws input_error if no k up
/// to 1024 is enough.
unsigned least_k(double variance, double deviation, double failure);

/// Returns 2^-k. The probability that any number of k-wise uniform bits are all 1 differs by at
/// most this much from the probability for fully independent bits.
double and_error(unsigned k);

/// Returns a bound on how far the probability that k-wise independent bits are all 1 can be from
/// the probability for fully independent bits. Bit i is 1 with the probability `probabilities[i]`.
double and_error(unsigned k, std::span<const double> probabilities);

}  // namespace kwise
