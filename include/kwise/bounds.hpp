#pragma once

#include <kwise/detail/cxx20.hpp>
#include <span>

// What k-wise independence guarantees. Each bound is a probability of at most 1. All throw
// input_error for an argument that is out of range.
namespace kwise {

/// The chance that a sum of pairwise independent variables is `deviation` or more from its mean.
double chebyshev_bound(double variance, double deviation);

/// The same for k-wise independent variables that are each within 1 of their means, from the best
/// even moment up to k. For variables in [0, 1] the sum's mean may stand in for its variance.
double moment_bound(double variance, double deviation, unsigned k);

/// The least k whose moment_bound is at most `failure`. Throws input_error if no k up to 1024 is.
unsigned least_k(double variance, double deviation, double failure);

/// How far the chance that any number of k-wise uniform bits are all 1 can be from that of
/// independent ones: 2^-k.
double and_error(unsigned k);

/// The same for k-wise independent bits that are 1 with these probabilities.
double and_error(unsigned k, std::span<const double> probabilities);

}  // namespace kwise
