#pragma once

#include <memory>

#include "base/threads.hpp"
#include "kernels/anneal.hpp"

namespace kwise::detail::simd {

/// Shares each class of each pass among threads.
class cpu_annealer : public annealer {
public:
  void run(std::span<const std::uint64_t> keys) final {
    for (const std::uint64_t key : keys) {
      std::uint32_t begin = 0;
      for (const std::uint32_t end : graph_.class_ends) {
        const std::uint64_t arcs = graph_.offsets[end] - graph_.offsets[begin];
        const std::uint64_t pieces = std::clamp<std::uint64_t>(arcs / arcs_a_thread_, 1, threads_);
        const auto first_vertex = [&](std::uint64_t piece) {
          const auto found = std::ranges::lower_bound(
              graph_.offsets, graph_.offsets[begin] + arcs * piece / pieces);
          return static_cast<std::uint32_t>(found - graph_.offsets.begin());
        };
        const class_noise noise(key, end);
        if (pieces == 1) {
          update(noise, begin, end);
        } else {
          for_each_piece(threads_, pieces, [&](std::uint64_t piece, unsigned) {
            update(noise, first_vertex(piece), first_vertex(piece + 1));
          });
        }
        begin = end;
      }
    }
  }

protected:
  /// A thread is not worth waking for fewer than `arcs_a_thread`.
  cpu_annealer(const anneal_graph& graph, unsigned threads, std::uint64_t arcs_a_thread)
      : graph_(graph), threads_(threads), arcs_a_thread_(arcs_a_thread) {}

private:
  /// The vertices are of one class.
  virtual void update(class_noise noise, std::uint32_t begin, std::uint32_t end) = 0;

  const anneal_graph& graph_;
  unsigned threads_;
  std::uint64_t arcs_a_thread_;
};

std::unique_ptr<annealer> open_unit_annealer(const anneal_graph& graph, unsigned threads);
std::unique_ptr<annealer> open_weighted_annealer(const anneal_graph& graph, unsigned threads);

}  // namespace kwise::detail::simd
