// A vertex is 64 bytes, each 0 or -1 for its side in one replica. Gains add up in the narrowest
// lanes that hold the weights at that vertex.
#include <cstring>
#include <tuple>

#include "kernels/cpu/aligned.hpp"
#include "kernels/cpu/huge_pages.hpp"
#include "kernels/cpu/primitives.hpp"
#include "kernels/cpu/threads.hpp"

#ifndef KWISE_ANNEAL_STATE
#define KWISE_ANNEAL_STATE
namespace kwise::detail::simd {

struct vertex_sums {
  std::int32_t total;
  std::int32_t load;
};

struct anneal_state {
  const anneal_graph& graph;
  std::vector<vertex_sums> sums;
  hwy::AlignedFreeUniquePtr<std::int8_t[]> sides;
  std::tuple<std::vector<std::int8_t>, std::vector<std::int16_t>, std::vector<std::int32_t>>
      thresholds;
};

}  // namespace kwise::detail::simd
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/anneal.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
HWY_INLINE hn::Vec<hn::ScalableTag<T>> load_sides(const std::int8_t* sides) {
  const hn::ScalableTag<T> d;
  if constexpr (sizeof(T) == 1) {
    return hn::Load(d, sides);
  } else {
    return hn::PromoteTo(d, hn::Load(hn::Rebind<std::int8_t, decltype(d)>(), sides));
  }
}

template <class T>
HWY_INLINE void update_vertex(std::span<const arc> arcs, std::int32_t total, const T* thresholds,
                              const std::int8_t* sides, std::int8_t* own) {
  const hn::ScalableTag<T> d;
  constexpr std::size_t lanes = hn::MaxLanes(d);
  constexpr std::size_t vectors = replicas / lanes;
  hn::Vec<decltype(d)> on_side_1[vectors];
#pragma GCC unroll 8
  for (auto& sum : on_side_1) sum = hn::Zero(d);
  for (const arc& edge : arcs) {
    const auto weight = hn::Set(d, static_cast<T>(edge.weight));
#pragma GCC unroll 8
    for (std::size_t i = 0; i < vectors; ++i)
      on_side_1[i] += weight & load_sides<T>(sides + std::size_t{edge.to} * replicas + i * lanes);
  }
#pragma GCC unroll 8
  for (std::size_t i = 0; i < vectors; ++i) {
    const auto side = load_sides<T>(own + i * lanes);
    const auto loss_from_side_0 = on_side_1[i] - (hn::Set(d, static_cast<T>(total)) - on_side_1[i]);
    const auto stays =
        hn::Gt((loss_from_side_0 ^ side) - side, hn::LoadU(d, thresholds + i * lanes));
    const auto next = hn::Not(side) ^ hn::VecFromMask(d, stays);
    if constexpr (sizeof(T) == 1) {
      hn::Store(next, d, own + i * lanes);
    } else {
      const hn::Rebind<std::int8_t, decltype(d)> bytes;
      hn::Store(hn::DemoteTo(bytes, next), bytes, own + i * lanes);
    }
  }
}

void update_vertices(const anneal_state& state, const anneal_pass pass, std::uint32_t begin,
                     std::uint32_t end) {
  constexpr std::size_t lookahead = 48;
  const arc* const arcs = state.graph.arcs.data();
  const std::uint64_t* const offsets = state.graph.offsets.data();
  const vertex_sums* const sums = state.sums.data();
  const std::int8_t* const narrow = std::get<0>(state.thresholds).data();
  std::int8_t* const sides = state.sides.get();
  const bool outgrows_cache = state.graph.vertices() > (1U << 15);
  for (std::uint32_t vertex = begin; vertex != end; ++vertex) {
    const std::span own_arcs(arcs + offsets[vertex], arcs + offsets[vertex + 1]);
    if (outgrows_cache && offsets[vertex + 1] + lookahead <= offsets[end]) {
      for (const arc& later : std::span(own_arcs.data() + lookahead, own_arcs.size()))
        __builtin_prefetch(sides + std::size_t{later.to} * replicas);
    }
    const std::uint32_t offset = pass.noise_offset(vertex);
    const auto [total, load] = sums[vertex];
    std::int8_t* const own = sides + std::size_t{vertex} * replicas;
    if (load <= INT8_MAX) {
      update_vertex(own_arcs, total, narrow + offset, sides, own);
    } else if (load <= INT16_MAX) {
      update_vertex(own_arcs, total, &std::get<1>(state.thresholds)[offset], sides, own);
    } else {
      update_vertex(own_arcs, total, &std::get<2>(state.thresholds)[offset], sides, own);
    }
  }
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(update_vertices);

namespace {

class cpu_annealer final : public annealer {
public:
  cpu_annealer(const anneal_graph& graph, unsigned threads)
      : state_{graph, {}, allocate_aligned<std::int8_t>(graph.vertices() * replicas), {}},
        threads_(threads) {
    prefer_huge_pages(state_.sides.get(), graph.vertices() * replicas);
    state_.sums.resize(graph.vertices());
    for (std::size_t vertex = 0; vertex < graph.vertices(); ++vertex) {
      vertex_sums& sums = state_.sums[vertex];
      for (const arc& edge : graph.arcs_of(vertex))
        sums = {sums.total + edge.weight, sums.load + std::abs(edge.weight)};
      heaviest_ = std::max(heaviest_, sums.load);
    }
  }

  // One multiplication spreads eight bits over the bytes of a word, and another gathers them.
  void load(std::span<const std::uint64_t> sides) override {
    for (std::size_t i = 0; i < 8 * sides.size(); ++i) {
      const std::uint64_t spread = (sides[i / 8] >> (i % 8 * 8) & 0xFF) * low_bits & diagonal;
      const std::uint64_t bytes = ((spread + 0x7F * low_bits) >> 7 & low_bits) * 0xFF;
      std::memcpy(&state_.sides[8 * i], &bytes, sizeof bytes);
    }
  }

  void store(std::span<std::uint64_t> sides) override {
    std::fill(sides.begin(), sides.end(), 0);
    for (std::size_t i = 0; i < 8 * sides.size(); ++i) {
      std::uint64_t bytes = 0;
      std::memcpy(&bytes, &state_.sides[8 * i], sizeof bytes);
      sides[i / 8] |= (bytes & diagonal) * low_bits >> 56 << (i % 8 * 8);
    }
  }

  void run(std::span<const anneal_pass> passes) override {
    constexpr std::uint64_t arcs_worth_a_thread = 8192;
    for (const anneal_pass& pass : passes) {
      if (std::exchange(scale_, pass.scale) != pass.scale) tabulate(pass);
      std::uint32_t begin = 0;
      for (const std::uint32_t end : state_.graph.class_ends) {
        const std::uint64_t pieces = std::clamp<std::uint64_t>(
            (state_.graph.offsets[end] - state_.graph.offsets[begin]) / arcs_worth_a_thread, 1,
            threads_);
        const auto cut = [&](std::uint64_t piece) {
          return begin + static_cast<std::uint32_t>((end - begin) * piece / pieces);
        };
        for_each_piece(threads_, pieces, [&](std::uint64_t piece, unsigned) {
          HWY_DYNAMIC_DISPATCH(update_vertices)(state_, pass, cut(piece), cut(piece + 1));
        });
        begin = end;
      }
    }
  }

private:
  static constexpr std::uint64_t low_bits = 0x0101010101010101U;
  static constexpr std::uint64_t diagonal = 0x8040201008040201U;

  /// A threshold above a lane's range accepts every flip, as the lane's largest value does.
  template <class T>
  void tabulate(const anneal_pass pass, std::vector<T>& thresholds) const {
    thresholds.resize(noise_size);
    std::transform(state_.graph.noise.begin(), state_.graph.noise.end(), thresholds.begin(),
                   [pass](std::uint16_t noise) {
                     return static_cast<T>(std::min<std::int32_t>(pass.threshold(noise),
                                                                  std::numeric_limits<T>::max()));
                   });
  }

  void tabulate(const anneal_pass& pass) {
    tabulate(pass, std::get<0>(state_.thresholds));
    if (heaviest_ > INT8_MAX) tabulate(pass, std::get<1>(state_.thresholds));
    if (heaviest_ > INT16_MAX) tabulate(pass, std::get<2>(state_.thresholds));
  }

  anneal_state state_;
  unsigned threads_;
  std::int32_t heaviest_ = 0;
  std::uint64_t scale_ = ~std::uint64_t{0};
};

}  // namespace

std::unique_ptr<annealer> open_annealer(const anneal_graph& graph, unsigned threads) {
  return std::make_unique<cpu_annealer>(graph, threads);
}

}  // namespace kwise::detail::simd
#endif
