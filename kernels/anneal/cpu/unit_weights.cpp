// The CPU's annealing kernel for weights of 1 and -1. A vertex is one word, with a bit for each
// replica, and bitwise logic works on all 64 at once. Read kernels/anneal/backend.hpp first, which
// defines replicas, classes, heats and thresholds. Here a degree is a vertex's number of arcs.
//
// If a flip gains on c of a vertex's d arcs, it loses d - 2c. That is at most the threshold t
// exactly if c + a >= goal, with the allowance a = (t + d % 2) / 2 and goal = (d + 1) / 2, both
// rounded down. The sum is bit-sliced: a plane is a word that holds one bit of the number of each
// replica, and adders made of AND and XOR work plane by plane.
#include <array>
#include <cstring>
#include <map>

#include "kernels/anneal/cpu/population.hpp"
#include "kernels/runtime/huge_pages.hpp"

#ifndef KWISE_SLICED_STATE
#define KWISE_SLICED_STATE
namespace kwise::detail::simd {

/// A group is this many vertices, which are updated in the lanes of a vector. Loading their
/// neighbours limits the speed, so wider vectors would gain nothing.
inline constexpr unsigned group_vertices = 4;
static_assert(noise_period + group_vertices * replicas <= noise_size);
/// One plane of the allowances has a bit for each entry of the noise.
inline constexpr std::size_t plane_bytes = noise_size / 8;
/// These planes suffice for any degree, which is below `max_load`.
inline constexpr unsigned most_planes = 30;

/// Returns the planes that hold the goal, rounded up to a size that `updater_for` compiles.
constexpr unsigned planes_for(std::uint64_t degree) {
  for (const unsigned planes : {2U, 3U, 4U, 6U, 9U}) {
    if ((degree + 1) / 2 >> planes == 0) return planes;
  }
  return most_planes;
}

/// Consecutive vertices of one class, degree and heat, which share a loop and a table.
struct band {
  std::uint32_t begin;
  std::uint32_t end;
  std::uint32_t degree;
  unsigned width;                 ///< `group_vertices`, or 1 for those left over
  const std::uint8_t* allowance;  ///< for every entry of the noise, plane after plane
};

struct sliced_state {
  const anneal_graph& graph;
  std::vector<band> bands{};
  /// The far ends of the arcs, interleaved within each group: the first arc of each of its
  /// vertices, then the second arc of each, and so on.
  std::vector<std::uint32_t> neighbours{};
  /// The entry at the start of each group has a bit set for each lane whose arc is negative.
  std::vector<std::uint8_t> negatives{};
  std::vector<std::uint64_t> sides{};
};

/// Expands an entry of `negatives` to a vector: entry i * group_vertices + lane is all ones if i
/// has the bit of that lane.
alignas(64) inline constexpr auto lane_masks = [] {
  std::array<std::uint64_t, group_vertices << group_vertices> masks{};
  for (std::size_t i = 0; i < masks.size(); ++i)
    masks[i] = 0 - (i / group_vertices >> i % group_vertices & 1);
  return masks;
}();

}  // namespace kwise::detail::simd
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/anneal/cpu/unit_weights.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

#if HWY_TARGET == HWY_SCALAR

template <class D>
HWY_INLINE hn::Vec<D> gather(D d, const std::uint64_t* words, const std::uint32_t* indices) {
  return hn::LoadU(d, words + *indices);
}

template <class D>
HWY_INLINE hn::Vec<D> load_bytes(D d, const std::uint8_t* bytes) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return hn::Set(d, word);
}

#else

/// Gathers by single loads, which beat the gather instruction on many CPUs.
template <class D>
HWY_INLINE hn::Vec<D> gather(D d, const std::uint64_t* words, const std::uint32_t* indices) {
  if constexpr (hn::MaxLanes(D()) == 1) {
    return hn::LoadU(d, words + *indices);
  } else {
    const hn::Half<D> half;
    return hn::Combine(d, gather(half, words, indices + hn::Lanes(half)),
                       gather(half, words, indices));
  }
}

template <class D>
HWY_INLINE hn::Vec<D> load_bytes(D d, const std::uint8_t* bytes) {
  return hn::BitCast(d, hn::LoadU(hn::Repartition<std::uint8_t, D>(), bytes));
}

#endif

/// A bit-sliced counter for each replica. It starts at 2^Planes - goal, so a carry out of the last
/// plane says that the goal is reached, and no comparison is needed.
template <class D, unsigned Planes>
class sliced_counter {
public:
  using bits = hn::Vec<D>;

  HWY_INLINE explicit sliced_counter(std::uint64_t goal) : reached_(hn::Zero(D())) {
#pragma GCC unroll 9
    for (unsigned plane = 0; plane < Planes; ++plane)
      planes_[plane] = hn::Set(D(), 0 - ((0 - goal) >> plane & 1));
  }

  /// Adds two bits to a plane with a full adder. Returns the carry, which the caller must add to
  /// the next plane.
  HWY_INLINE bits add_two(unsigned plane, bits a, bits b) {
    const bits odd = a ^ b;
    const bits carry = (a & b) | (odd & planes_[plane]);
    planes_[plane] ^= odd;
    return carry;
  }

  /// Adds one bit to a plane, and carries it through all higher ones.
  HWY_INLINE void add(unsigned first_plane, bits carry) {
#pragma GCC unroll 9
    for (unsigned plane = first_plane; plane < Planes; ++plane) {
      const bits before = planes_[plane];
      planes_[plane] = before ^ carry;
      carry &= before;
    }
    reached_ |= carry;
  }

  /// Adds the allowances, and returns the replicas that have reached the goal.
  HWY_INLINE bits reaches_goal_with(const std::uint8_t* allowance) {
    bits carry = hn::Zero(D());
#pragma GCC unroll 9
    for (unsigned plane = 0; plane < Planes; ++plane)
      carry = add_two(plane, load_bytes(D(), allowance + plane * plane_bytes), carry);
    return reached_ | carry;
  }

private:
  bits planes_[Planes];
  bits reached_;
};

template <unsigned Width, unsigned Planes>
void update_band(sliced_state& state, const band& alike, class_noise noise, std::uint32_t begin,
                 std::uint32_t end) {
  const hn::CappedTag<std::uint64_t, Width> d;
  const std::size_t degree = alike.degree;
  const std::uint32_t* neighbours = &state.neighbours[state.graph.offsets[begin]];
  const std::uint8_t* negatives = &state.negatives[state.graph.offsets[begin]];
  const std::uint8_t* const allowance = alike.allowance;
  std::uint64_t* const sides = state.sides.data();
  const sliced_counter<decltype(d), Planes> empty((degree + 1) / 2);
  std::uint32_t offset = noise.offset(begin);
  for (std::size_t vertex = begin; vertex < end; vertex += Width) {
    for (std::size_t lane = 0; lane < Width; lane += hn::Lanes(d)) {
      const auto own = hn::LoadU(d, sides + vertex + lane);
      const auto flipped = hn::Not(own);
      // A flip gains on a positive arc that is uncut, and on a negative one that is cut.
      const auto gains = [&](std::size_t arc) HWY_ATTR __attribute__((always_inline)) {
        const std::size_t signs = negatives[arc * Width];
        return gather(d, sides, neighbours + arc * Width + lane) ^
               (flipped ^ hn::LoadU(d, &lane_masks[signs * group_vertices + lane]));
      };
      // Four arcs at a time need only one carry through the higher planes.
      auto count = empty;
      std::size_t arc = 0;
      for (; arc + 4 <= degree; arc += 4) {
        const auto first = count.add_two(0, gains(arc), gains(arc + 1));
        const auto second = count.add_two(0, gains(arc + 2), gains(arc + 3));
        count.add(2, count.add_two(1, first, second));
      }
      if ((degree & 2) != 0) count.add(1, count.add_two(0, gains(arc), gains(arc + 1)));
      if ((degree & 1) != 0) count.add(0, gains(degree - 1));
      // Each vertex takes 64 entries of the noise, which are 8 bytes of a plane.
      hn::StoreU(own ^ count.reaches_goal_with(allowance + offset / 8 + 8 * lane), d,
                 sides + vertex + lane);
    }
    neighbours += Width * degree;
    negatives += Width * degree;
    offset = class_noise::after(offset, Width);
  }
}

template <unsigned Width>
HWY_INLINE auto updater_for(std::uint64_t degree) {
  switch (planes_for(degree)) {
    case 2:
      return &update_band<Width, 2>;
    case 3:
      return &update_band<Width, 3>;
    case 4:
      return &update_band<Width, 4>;
    case 6:
      return &update_band<Width, 6>;
    case 9:
      return &update_band<Width, 9>;
    default:
      return &update_band<Width, most_planes>;
  }
}

/// Updates the groups whose first vertex is in the range. If threads split a class inside a group,
/// exactly one of them takes that group.
void update_groups(sliced_state& state, class_noise noise, std::uint32_t begin, std::uint32_t end) {
  for (auto alike = std::ranges::upper_bound(state.bands, begin, {}, &band::end);
       alike != state.bands.end() && alike->begin < end; ++alike) {
    const std::uint32_t first =
        begin <= alike->begin ? alike->begin : begin + (alike->end - begin) % alike->width;
    const auto update = alike->width == 1 ? updater_for<1>(alike->degree)
                                          : updater_for<group_vertices>(alike->degree);
    if (first < alike->end) update(state, *alike, noise, first, std::min(end, alike->end));
  }
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(update_groups);

namespace {

class sliced_population final : public population {
public:
  explicit sliced_population(const anneal_graph& graph) : state_{graph} {
    reserve_large(state_.sides, graph.vertices());
    reserve_large(state_.neighbours, graph.arcs.size()).resize(graph.arcs.size());
    reserve_large(state_.negatives, graph.arcs.size()).resize(graph.arcs.size());
    std::uint32_t begin = 0;
    for (const std::uint32_t class_end : graph.class_ends) {
      while (begin != class_end) {
        std::uint32_t end = begin + 1;
        while (end != class_end && graph.heats[end] == graph.heats[begin] &&
               graph.arcs_of(end).size() == graph.arcs_of(begin).size())
          ++end;
        const std::uint32_t groups_end = end - (end - begin) % group_vertices;
        add_band(begin, groups_end, group_vertices);
        add_band(groups_end, end, 1);
        begin = end;
      }
    }
  }

  void load(std::span<const std::uint64_t> sides) override {
    state_.sides.assign(sides.begin(), sides.end());
  }

  void store(std::span<std::uint64_t> sides) const override {
    std::ranges::copy(state_.sides, sides.begin());
  }

  // An allowance is capped at what the planes hold, which already flips every replica. Eight planes
  // at a time are computed as bytes, and then transposed into bits.
  void set_temperature(const anneal_temperature& temperature) override {
    std::vector<std::uint8_t> digits(noise_size);
    for (auto& [key, table] : allowances_) {
      const auto allowance = [of = threshold(temperature.at_heat(key.heat)), parity = key.parity,
                              most = (1 << key.planes) - 1](std::uint16_t noise) {
        return std::min((of(noise) + parity) >> 1, most);
      };
      for (unsigned plane = 0; plane < key.planes; ++plane) {
        if (plane % 8 == 0) {
          std::ranges::transform(state_.graph.noise, digits.begin(), [=](std::uint16_t noise) {
            return static_cast<std::uint8_t>(allowance(noise) >> plane);
          });
        }
        for (std::size_t i = 0; i < plane_bytes; ++i) {
          std::uint64_t bytes = 0;
          std::memcpy(&bytes, &digits[8 * i], sizeof bytes);
          table[plane * plane_bytes + i] = lowest_bits_of(bytes >> plane % 8);
        }
      }
    }
  }

private:
  struct table_key {
    std::uint8_t heat;
    std::uint8_t parity;
    unsigned planes;
    auto operator<=>(const table_key&) const = default;
  };

  /// Returns the lowest bit of each byte. The multiplication moves that of byte i to bit 56 + i.
  static std::uint8_t lowest_bits_of(std::uint64_t bytes) {
    return static_cast<std::uint8_t>((bytes & 0x0101010101010101U) * 0x0102040810204080U >> 56);
  }

  void add_band(std::uint32_t begin, std::uint32_t end, unsigned width) {
    if (begin == end) return;
    const anneal_graph& graph = state_.graph;
    const auto degree = static_cast<std::uint32_t>(graph.arcs_of(begin).size());
    const table_key key{graph.heats[begin], static_cast<std::uint8_t>(degree % 2),
                        planes_for(degree)};
    const auto table = allowances_.try_emplace(key, key.planes * plane_bytes).first;
    state_.bands.push_back({begin, end, degree, width, table->second.data()});
    for (std::uint32_t group = begin; group != end; group += width) {
      for (unsigned lane = 0; lane < width; ++lane) {
        std::uint64_t slot = graph.offsets[group];
        for (const arc& edge : graph.arcs_of(group + lane)) {
          state_.neighbours[slot + lane] = edge.to;
          state_.negatives[slot] |= static_cast<std::uint8_t>((edge.weight < 0 ? 1 : 0) << lane);
          slot += width;
        }
      }
    }
  }

  void update(class_noise noise, std::uint32_t begin, std::uint32_t end) override {
    HWY_DYNAMIC_DISPATCH(update_groups)(state_, noise, begin, end);
  }

  sliced_state state_;
  std::map<table_key, std::vector<std::uint8_t>> allowances_;
};

}  // namespace

std::unique_ptr<population> unit_weight_population(const anneal_graph& graph) {
  return std::make_unique<sliced_population>(graph);
}

}  // namespace kwise::detail::simd
#endif
