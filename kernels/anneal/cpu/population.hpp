#pragma once

#include <memory>

#include "kernels/anneal/backend.hpp"

namespace kwise::detail::simd {

/// One population, in the layout that its kernel needs. `load` and `store` convert from and to one
/// word for each vertex.
class population {
public:
  virtual ~population() = default;
  virtual void load(std::span<const std::uint64_t> sides) = 0;
  virtual void store(std::span<std::uint64_t> sides) const = 0;
  /// Tabulates the thresholds for this temperature, which costs as much as some passes.
  virtual void set_temperature(const anneal_temperature& temperature) = 0;
  /// Offers a flip to a range of one class. Threads may update different ranges at once. A kernel
  /// may move both ends up by a few vertices, but ranges that partition a class update each vertex
  /// once.
  virtual void update(class_noise noise, std::uint32_t begin, std::uint32_t end) = 0;
};

/// Every weight of the graph must be 1 or -1.
std::unique_ptr<population> unit_weight_population(const anneal_graph& graph);
std::unique_ptr<population> weighted_population(const anneal_graph& graph);

}  // namespace kwise::detail::simd
