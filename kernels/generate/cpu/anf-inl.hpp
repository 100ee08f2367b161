// The walk in vectors, which the methods `walk` and `lanes` share. Highway includes this once for
// each target.
//
// The algebraic normal form (ANF) of a family's value is its polynomial in the bits of the
// position, which are its variables. A walk steps through consecutive positions by XOR of its
// coefficients. Interpolation and the steps are those of <kwise/detail/anf.hpp>. What this file
// adds is packing: the values over the lowest variables lie side by side in a vector, and that
// vector is a polynomial of the same degree in the other variables.
#if defined(KWISE_ANF_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KWISE_ANF_INL
#undef KWISE_ANF_INL
#else
#define KWISE_ANF_INL
#endif

#include <bit>

#include "kernels/generate/cpu/vector-inl.hpp"
#include "kernels/generate/walk_plan.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

template <std::size_t... Lanes>
HWY_INLINE vector lane_numbers(std::index_sequence<Lanes...>) {
  return vector{Lanes...};
}

/// A mask whose bit i is bit `place` of the number i + `rotation`.
HWY_INLINE vector index_bit_mask(unsigned place, unsigned rotation) {
  constexpr std::uint64_t stripes[6] = {0xAAAAAAAAAAAAAAAAU, 0xCCCCCCCCCCCCCCCCU,
                                        0xF0F0F0F0F0F0F0F0U, 0xFF00FF00FF00FF00U,
                                        0xFFFF0000FFFF0000U, 0xFFFFFFFF00000000U};
  if (place < 6) return vector{} + std::rotr(stripes[place], static_cast<int>(rotation % 64));
  const vector word = lane_numbers(std::make_index_sequence<vector_words>()) + rotation / 64;
  const std::uint64_t own = ~std::uint64_t{0} >> rotation % 64;
  return (-(word >> (place - 6) & 1) & own) | (-((word + 1) >> (place - 6) & 1) & ~own);
}

/// Lists the positions whose values determine the ANF, in the order of its coefficients. The
/// position for a set of variables is `origin` with those variables flipped. The list may be
/// followed by up to one vector of other words.
HWY_INLINE void list_points(const walk_plan& plan, unsigned offset, std::uint64_t origin,
                            std::uint64_t* points) {
  const std::uint64_t base = plan.position_of(0) + offset;
  std::uint64_t* const singles = points + 1;
  points[0] = origin;
  for (unsigned v = 0; v < plan.variables; ++v)
    singles[v] = (plan.position_of(std::uint64_t{1} << v) + offset) ^ base ^ origin;
  // The sets whose highest variable is v are the smaller sets below v, each with v added.
  const std::uint64_t* smaller = singles;
  std::uint64_t* next = singles + plan.variables;
  for (unsigned size = 1; size < plan.degree; ++size) {
    const std::uint64_t* const of_this_size = next;
    for (unsigned v = size; v < plan.variables; ++v) {
      const unsigned sets = choose(v, size);
      for (unsigned rank = 0; rank < sets; rank += vector_words)
        store_vector(
            load_vector(reinterpret_cast<const char*>(smaller + rank)) ^ (singles[v] ^ origin),
            reinterpret_cast<char*>(next + rank));
      next += sets;
    }
    smaller = of_this_size;
  }
}

/// Returns the values over the lowest `variables`, side by side. Each coefficient must fill its
/// word with copies of itself, and masks[v] must select the values in which variable v is 1.
template <class T, unsigned Degree>
HWY_INLINE vector side_by_side(const anf<T, Degree>& function, unsigned variables,
                               const vector* masks) {
  vector sum = vector{} ^ function.at(0, 0);
  if constexpr (Degree > 0) {
    for (unsigned v = 0; v < variables; ++v)
      sum ^= masks[v] & side_by_side(function.derivative(v), v, masks);
  }
  return sum;
}

/// Moves the lowest `inner` variables of an ANF inside its coefficients.
template <class T, unsigned Degree>
HWY_INLINE void pack_variables(const anf<T, Degree>& from, unsigned variables, unsigned inner,
                               const vector* masks, const anf<vector, Degree>& to) {
  to.writable(0, 0) = side_by_side(from, inner, masks);
  if constexpr (Degree > 0) {
    for (unsigned v = inner; v < variables; ++v)
      pack_variables(from.derivative(v), v, inner, masks, to.derivative(v - inner));
  }
}

/// Turns the ANF of single values into the ANF of packed values. The inner variables say where a
/// value lies among its packed neighbours, and the outer variables are left for the walk.
class anf_packer {
public:
  /// Values of `value_bits` are packed into strings of `packed_bits`, either a lane or a vector.
  HWY_INLINE anf_packer(unsigned variables, unsigned value_bits, unsigned packed_bits,
                        unsigned leaf_variables)
      : variables_(variables),
        log_value_bits_(lowest_bit(value_bits)),
        inner_(std::min(variables, lowest_bit(packed_bits) - log_value_bits_)),
        outer_(std::max(variables - inner_, leaf_variables)) {}

  HWY_INLINE unsigned outer_variables() const { return outer_; }

  /// Writes the masks for `pack`, one for each inner variable. They make the packed values come out
  /// rotated right by `rotation` bits.
  HWY_INLINE void make_masks(unsigned rotation, vector* masks) const {
    for (unsigned v = 0; v < inner_; ++v) masks[v] = index_bit_mask(log_value_bits_ + v, rotation);
  }

  /// Zeroes a packed ANF if it has variables that only pad it to a whole leaf, since `pack` does
  /// not write their coefficients.
  HWY_INLINE void clear_padding(vector* packed, std::size_t size) const {
    if (inner_ + outer_ != variables_) std::memset(packed, 0, vector_bytes * size);
  }

  template <class T, unsigned Degree>
  HWY_INLINE void pack(const anf<T, Degree>& from, const vector* masks,
                       const anf<vector, Degree>& to) const {
    pack_variables(from, variables_, inner_, masks, to);
  }

private:
  unsigned variables_;
  unsigned log_value_bits_;
  unsigned inner_;
  unsigned outer_;
};

/// Walks a packed ANF, and changes its coefficients as it goes. A leaf is the 2^LeafVariables
/// vectors over the lowest variables. Unrolled code makes them in registers, so the coefficients in
/// memory change only once for each leaf.
template <unsigned Degree, unsigned LeafVariables>
class vector_walk {
public:
  HWY_INLINE vector_walk(const anf<vector, Degree>& packed, std::uint64_t first_leaf,
                         std::uint64_t last_leaf)
      : packed_(packed), leaf_(first_leaf), last_leaf_(last_leaf) {
    packed_.seek(first_leaf, LeafVariables);
  }

  /// Hands the vectors of the current leaf to `take` in order. It then steps to the next leaf,
  /// unless this one is the last.
  template <class Take>
  HWY_INLINE void take_leaf(Take& take) {
    expand_sets(take, std::make_integer_sequence<unsigned, 1U << LeafVariables>());
    if (leaf_ < last_leaf_) packed_.advance(leaf_++, LeafVariables);
  }

private:
  template <unsigned Set>
  HWY_INLINE vector coefficient() const {
    constexpr auto size = static_cast<unsigned>(std::popcount(Set));
    if constexpr (size > Degree) {
      return vector{};
    } else {
      constexpr unsigned rank = index_of_set(LeafVariables, Set) - sets_below(LeafVariables, size);
      return packed_.at(size, rank);
    }
  }

  template <class Take, unsigned... Sets>
  HWY_INLINE void expand_sets(Take& take, std::integer_sequence<unsigned, Sets...>) const {
    const vector by_set[] = {coefficient<Sets>()...};
    expand<LeafVariables>(by_set, take);
  }

  anf<vector, Degree> packed_;
  std::uint64_t leaf_;
  std::uint64_t last_leaf_;
};

/// Stores the vectors of a leaf one after another.
///
/// `expand` has no Highway target, so a function that it calls must take its vector by reference
/// and must not be HWY_INLINE. The compiler inlines it after it has inlined `expand`.
struct vector_appender {
  void operator()(const vector& value) { *next++ = value; }

  vector* next;
};

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
