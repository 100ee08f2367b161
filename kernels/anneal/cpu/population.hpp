#pragma once

#include <memory>

#include "kernels/anneal/backend.hpp"

namespace kwise::detail::simd {

/// One population, in the layout of its kernel.
class population {
public:
  virtual ~population() = default;
  virtual void load(std::span<const std::uint64_t> sides) = 0;
  virtual void store(std::span<std::uint64_t> sides) const = 0;
  virtual void set(const anneal_temperature& temperature) = 0;
  /// The vertices are of one class. Threads may update different ones at once.
  virtual void update(class_noise noise, std::uint32_t begin, std::uint32_t end) = 0;
};

std::unique_ptr<population> unit_population(const anneal_graph& graph);
std::unique_ptr<population> weighted_population(const anneal_graph& graph);

}  // namespace kwise::detail::simd
