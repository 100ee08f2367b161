// The CPU's annealing kernel for any weights. A lane of a vector works on one replica.
//
// Let s be the weight of a vertex's arcs to side 1, and t the weight of all its arcs. A flip from
// side 0 loses s - (t - s), and a flip from side 1 loses the negative of that. A vertex is stored
// as 64 bytes, each 0 or -1 for its side in one replica, so s takes one AND and one addition per
// arc. Each vertex uses the narrowest lanes that hold its load, since narrow lanes need fewer
// vectors.
#include <cstring>
#include <tuple>
#include <type_traits>

#include "kernels/anneal/cpu/population.hpp"
#include "kernels/runtime/aligned.hpp"
#include "kernels/runtime/huge_pages.hpp"

#ifndef KWISE_WEIGHTED_STATE
#define KWISE_WEIGHTED_STATE
namespace kwise::detail::simd {

struct vertex_sums {
  std::int32_t total;  ///< of its weights
  std::int32_t load;   ///< of their absolute values
};

/// Holds, for each heat, the threshold for every entry of the noise. A table is empty if no vertex
/// with lanes of type T has that heat.
template <class T>
using threshold_tables = std::vector<std::vector<T>>;

struct weighted_state {
  const anneal_graph& graph;
  std::vector<vertex_sums> sums;
  hwy::AlignedFreeUniquePtr<std::int8_t[]> sides;
  std::tuple<threshold_tables<std::int8_t>, threshold_tables<std::int16_t>,
             threshold_tables<std::int32_t>>
      thresholds;
};

}  // namespace kwise::detail::simd
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/anneal/cpu/any_weights.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Loads a vector of sides, and widens each from a byte to T.
template <class T>
HWY_INLINE hn::Vec<hn::ScalableTag<T>> load_sides(const std::int8_t* sides) {
  const hn::ScalableTag<T> d;
  if constexpr (std::is_same_v<T, std::int8_t>) {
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
    // (x ^ side) - side negates x where the side is -1.
    const auto stays =
        hn::Gt((loss_from_side_0 ^ side) - side, hn::LoadU(d, thresholds + i * lanes));
    const auto next = hn::Not(side) ^ hn::VecFromMask(d, stays);
    if constexpr (std::is_same_v<T, std::int8_t>) {
      hn::Store(next, d, own + i * lanes);
    } else {
      const hn::Rebind<std::int8_t, decltype(d)> bytes;
      hn::Store(hn::DemoteTo(bytes, next), bytes, own + i * lanes);
    }
  }
}

void update_vertices(const weighted_state& state, class_noise noise, std::uint32_t begin,
                     std::uint32_t end) {
  // Beyond 2 MiB of sides, most neighbours miss the cache. They are then prefetched this many arcs
  // ahead, which is about as long as a load from memory takes.
  constexpr std::size_t most_cached_vertices = 1U << 15;
  constexpr std::size_t lookahead = 48;
  const arc* const arcs = state.graph.arcs.data();
  const std::uint64_t* const offsets = state.graph.offsets.data();
  const vertex_sums* const sums = state.sums.data();
  const std::uint8_t* const heats = state.graph.heats.data();
  const auto* const narrow = std::get<0>(state.thresholds).data();
  std::int8_t* const sides = state.sides.get();
  const bool outgrows_cache = state.graph.vertices() > most_cached_vertices;
  std::uint32_t offset = noise.offset(begin);
  for (std::uint32_t vertex = begin; vertex != end; ++vertex) {
    const std::span own_arcs(arcs + offsets[vertex], arcs + offsets[vertex + 1]);
    if (outgrows_cache && offsets[vertex + 1] + lookahead <= offsets[end]) {
      for (const arc& later : std::span(own_arcs.data() + lookahead, own_arcs.size()))
        __builtin_prefetch(sides + std::size_t{later.to} * replicas);
    }
    const std::uint8_t heat = heats[vertex];
    const auto [total, load] = sums[vertex];
    std::int8_t* const own = sides + std::size_t{vertex} * replicas;
    if (load <= INT8_MAX) {
      update_vertex(own_arcs, total, &narrow[heat][offset], sides, own);
    } else if (load <= INT16_MAX) {
      update_vertex(own_arcs, total, &std::get<1>(state.thresholds)[heat][offset], sides, own);
    } else {
      update_vertex(own_arcs, total, &std::get<2>(state.thresholds)[heat][offset], sides, own);
    }
    offset = class_noise::after(offset, 1);
  }
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(update_vertices);

namespace {

class byte_population final : public population {
public:
  explicit byte_population(const anneal_graph& graph)
      : state_{graph, {}, allocate_aligned<std::int8_t>(graph.vertices() * replicas), {}} {
    prefer_huge_pages(state_.sides.get(), graph.vertices() * replicas);
    state_.sums.resize(graph.vertices());
    for (std::size_t vertex = 0; vertex < graph.vertices(); ++vertex) {
      vertex_sums& sums = state_.sums[vertex];
      for (const arc& edge : graph.arcs_of(vertex))
        sums = {sums.total + edge.weight, sums.load + std::abs(edge.weight)};
      if (sums.load <= INT8_MAX) {
        add_table<std::int8_t>(graph.heats[vertex]);
      } else if (sums.load <= INT16_MAX) {
        add_table<std::int16_t>(graph.heats[vertex]);
      } else {
        add_table<std::int32_t>(graph.heats[vertex]);
      }
    }
  }

  // A multiplication copies eight bits into each byte of a word, and the diagonal leaves bit i in
  // byte i. Adding 0x7F carries into the top bit of each byte that is not 0.
  void load(std::span<const std::uint64_t> sides) override {
    for (std::size_t i = 0; i < 8 * sides.size(); ++i) {
      const std::uint64_t spread = (sides[i / 8] >> (i % 8 * 8) & 0xFF) * low_bits & diagonal;
      const std::uint64_t bytes = ((spread + 0x7F * low_bits) >> 7 & low_bits) * 0xFF;
      std::memcpy(&state_.sides[8 * i], &bytes, sizeof bytes);
    }
  }

  // The diagonal takes bit i from byte i, and a multiplication sums all bytes in the highest one.
  void store(std::span<std::uint64_t> sides) const override {
    std::fill(sides.begin(), sides.end(), 0);
    for (std::size_t i = 0; i < 8 * sides.size(); ++i) {
      std::uint64_t bytes = 0;
      std::memcpy(&bytes, &state_.sides[8 * i], sizeof bytes);
      sides[i / 8] |= (bytes & diagonal) * low_bits >> 56 << (i % 8 * 8);
    }
  }

  void set_temperature(const anneal_temperature& temperature) override {
    std::apply([&](auto&... tables) { (tabulate(temperature, tables), ...); }, state_.thresholds);
  }

private:
  static constexpr std::uint64_t low_bits = 0x0101010101010101U;
  static constexpr std::uint64_t diagonal = 0x8040201008040201U;

  template <class T>
  void add_table(std::size_t heat) {
    auto& tables = std::get<threshold_tables<T>>(state_.thresholds);
    tables.resize(std::max(tables.size(), heat + 1));
    tables[heat].resize(noise_size);
  }

  /// A threshold above a lane's range accepts every flip, as the lane's largest value does.
  template <class T>
  void tabulate(const anneal_temperature& temperature, threshold_tables<T>& tables) const {
    for (unsigned heat = 0; heat < tables.size(); ++heat) {
      std::transform(
          state_.graph.noise.data(), state_.graph.noise.data() + tables[heat].size(),
          tables[heat].begin(), [of = threshold(temperature.at_heat(heat))](std::uint16_t noise) {
            return static_cast<T>(std::min<std::int32_t>(of(noise), std::numeric_limits<T>::max()));
          });
    }
  }

  void update(class_noise noise, std::uint32_t begin, std::uint32_t end) override {
    HWY_DYNAMIC_DISPATCH(update_vertices)(state_, noise, begin, end);
  }

  weighted_state state_;
};

}  // namespace

std::unique_ptr<population> weighted_population(const anneal_graph& graph) {
  return std::make_unique<byte_population>(graph);
}

}  // namespace kwise::detail::simd
#endif
