#pragma once

#include <kwise/sketch.hpp>
#include <optional>

// What the distinct-count sketch and CountSketch have in common.
namespace kwise::detail {

/// The point of the string hash, then the coefficients. Without a number they come from entropy.
std::vector<std::uint64_t> sketch_seed(std::optional<std::uint64_t> number, std::size_t words);

/// Throws input_error if one is integers and the other strings.
void check_key_type(key_type held, key_type given);

/// The probability of failure that goes with a confidence.
double failure_of(double confidence);

}  // namespace kwise::detail
