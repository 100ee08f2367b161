#pragma once

#include "host/maxcut/edges.hpp"
#include "kernels/anneal/backend.hpp"

namespace kwise::detail {

/// A graph without its isolated vertices, renumbered class by class. Its weights may be rounded.
struct coloured_graph : anneal_graph {
  /// `look_up` is called now and then, and may throw.
  explicit coloured_graph(
      edge_view input, const std::function<void()>& look_up = [] {});

  std::vector<std::uint32_t> original;  ///< each vertex's number in the input
};

/// A percentile of about 4096 of the values, leaving out 0. It is 1 if all are 0.
template <class Value>
std::uint64_t quantile(std::uint64_t count, unsigned percent, const Value& value) {
  std::vector<std::uint64_t> sample;
  for (std::uint64_t i = 0; i < count; i += count / 4096 + 1) sample.push_back(value(i));
  std::erase(sample, 0);
  if (sample.empty()) return 1;
  const auto wanted = sample.begin() + static_cast<std::ptrdiff_t>(sample.size() * percent / 100);
  std::ranges::nth_element(sample, wanted);
  return *wanted;
}

/// The quantiles of the exponential distribution, shuffled.
std::span<const std::uint16_t> exponential_noise();

}  // namespace kwise::detail
