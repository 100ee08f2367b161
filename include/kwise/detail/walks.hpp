#pragma once

#include <kwise/detail/anf.hpp>
#include <kwise/detail/traits.hpp>
#include <kwise/family/polynomial.hpp>

// Ways to get the values at consecutive positions for less than evaluating each. A walk holds what
// depends on the seed alone, and its `state` holds what changes. All have these members:
//
//   start(h, position)        the state at a position
//   value(h, state, position)
//   step(state, position)     moves on from that position, or returns false if a start is due
//   leaf(state, position, f)  hands `leaf_size` values to f from a position where `has_leaf`, and
//                             then is like step
namespace kwise::detail {

inline constexpr unsigned leaf_variables = 3;
inline constexpr unsigned leaf_size = 1U << leaf_variables;

struct direct_walk {
  struct state {};
  static constexpr bool has_leaves = false;

  template <class Generator>
  KWISE_HOST_DEVICE explicit direct_walk(const Generator&) {}

  template <class Generator>
  KWISE_HOST_DEVICE static state start(const Generator&, std::uint64_t) {
    return {};
  }
  template <class Generator>
  KWISE_HOST_DEVICE static std::uint64_t value(const Generator& h, state, std::uint64_t position) {
    return h(position);
  }
  KWISE_HOST_DEVICE static bool step(state, std::uint64_t) { return true; }
};

/// Forward differences of a polynomial over Z_q: K - 1 additions a value.
template <class Field, unsigned K>
class difference_walk {
public:
  struct state {
    std::uint64_t differences[K];
  };
  static constexpr bool has_leaves = true;

  template <class Generator>
  KWISE_HOST_DEVICE explicit difference_walk(const Generator& h) : field_(h.family().field()) {}

  template <class Generator>
  KWISE_HOST_DEVICE state start(const Generator& h, std::uint64_t position) const {
    state at;
    KWISE_UNROLL
    for (unsigned j = 0; j < K; ++j, position = field_.add(position, 1))
      at.differences[j] = horner(field_, h.seed(), K, position);
    KWISE_UNROLL
    for (unsigned order = 1; order < K; ++order) {
      KWISE_UNROLL
      for (unsigned j = K - 1; j >= order; --j)
        at.differences[j] = field_.subtract(at.differences[j], at.differences[j - 1]);
    }
    return at;
  }

  template <class Generator>
  KWISE_HOST_DEVICE static std::uint64_t value(const Generator&, const state& at, std::uint64_t) {
    return at.differences[0];
  }

  KWISE_HOST_DEVICE bool step(state& at, std::uint64_t) const {
    KWISE_UNROLL
    for (unsigned j = 1; j < K; ++j)
      at.differences[j - 1] = field_.add(at.differences[j - 1], at.differences[j]);
    return true;
  }

  KWISE_HOST_DEVICE static bool has_leaf(std::uint64_t) { return true; }

  KWISE_FOLLOWS_ARGUMENTS
  template <class Take>
  KWISE_HOST_DEVICE bool leaf(state& at, std::uint64_t position, Take& take) const {
    KWISE_UNROLL
    for (unsigned j = 0; j < leaf_size; ++j) {
      take(at.differences[0]);
      step(at, position);
    }
    return true;
  }

private:
  Field field_;
};

/// Steps through aligned runs of 2^Variables positions in the algebraic normal form. Its top grade
/// is the same in every run.
template <unsigned Degree, unsigned Offset, unsigned Variables>
class xor_steps {
public:
  struct state {
    std::uint64_t lower[sets_below(Variables, Degree)];
  };
  static constexpr bool has_leaves = true;

  template <class Generator>
  KWISE_HOST_DEVICE static std::uint64_t value(const Generator&, const state& at, std::uint64_t) {
    return at.lower[0];
  }

  KWISE_HOST_DEVICE bool step(state& at, std::uint64_t position) const {
    return form(at).template advance<0>(point_of(position));
  }

  KWISE_HOST_DEVICE static bool has_leaf(std::uint64_t position) {
    return point_of(position) % leaf_size == 0;
  }

  template <class Take>
  KWISE_HOST_DEVICE bool leaf(state& at, std::uint64_t position, Take& take) const {
    form(at).expand_leaf(take);
    return form(at).template advance<leaf_variables>(point_of(position));
  }

protected:
  KWISE_HOST_DEVICE static unsigned point_of(std::uint64_t position) {
    return static_cast<unsigned>(position + Offset) % (1U << Variables);
  }
  KWISE_HOST_DEVICE fixed_anf<std::uint64_t, Degree, Variables> form(state& at) const {
    return {at.lower, top_};
  }

  std::uint64_t top_[choose(Variables, Degree)];
};

/// Interpolates each run from a few of its values.
template <unsigned Degree, unsigned Offset, unsigned Variables>
class sampled_walk : public xor_steps<Degree, Offset, Variables> {
  using steps = xor_steps<Degree, Offset, Variables>;
  static constexpr unsigned lower_sets = sets_below(Variables, Degree);

public:
  template <class Generator>
  KWISE_HOST_DEVICE explicit sampled_walk(const Generator& h) {
    std::uint64_t all[sets_below(Variables, Degree + 1)];
    std::uint64_t set = 0;
    for (std::uint64_t& value : all) {
      value = h.family()(h.seed(), set - Offset);
      set = next_set(Variables, set);
    }
    anf<std::uint64_t, Degree>::over(all, Variables).interpolate(Variables);
    KWISE_UNROLL
    for (unsigned rank = 0; rank < choose(Variables, Degree); ++rank)
      this->top_[rank] = all[lower_sets + rank];
  }

  template <class Generator>
  KWISE_HOST_DEVICE typename steps::state start(const Generator& h, std::uint64_t position) const {
    typename steps::state at{};
    const unsigned point = steps::point_of(position);
    std::uint64_t set = 0;
    // Each value enters at the end and the others move up, so that no index varies.
    KWISE_NO_UNROLL
    for (unsigned taken = 0; taken < lower_sets; ++taken, set = next_set(Variables, set)) {
      KWISE_UNROLL
      for (unsigned j = 1; j < lower_sets; ++j) at.lower[j - 1] = at.lower[j];
      at.lower[lower_sets - 1] = h.family()(h.seed(), position - point + set);
    }
    this->form(at).interpolate_lower();
    this->form(at).seek(point);
    return at;
  }
};

/// A polynomial of degree up to 3 over GF(2^p), whose generator is t. With c2 = a2 + a3 x and
/// c1 = a1 + a3 x^2 it is h(x) + c1 y + c2 y^2 + a3 y^3 at x + y, and y is a sum of small powers
/// of t. So a start takes four products, and shifts.
template <class Field, unsigned K, unsigned Variables>
class cubic_walk : public xor_steps<2, 0, Variables> {
  using steps = xor_steps<2, 0, Variables>;

public:
  template <class Generator>
  KWISE_HOST_DEVICE explicit cubic_walk(const Generator& h) : field_(h.family().field()) {
    std::uint64_t shifted[3 * Variables - 2] = {coefficient<3>(h)};
    KWISE_UNROLL
    for (unsigned j = 1; j < 3 * Variables - 2; ++j) shifted[j] = field_.times_x(shifted[j - 1]);
    KWISE_UNROLL
    for (unsigned j = 0; j < Variables; ++j) {
      cubes_[j] = shifted[3 * j];
      KWISE_UNROLL
      for (unsigned i = 0; i < j; ++i)
        this->top_[choose(j, 2) + i] = shifted[2 * i + j] ^ shifted[i + 2 * j];
    }
  }

  template <class Generator>
  KWISE_HOST_DEVICE typename steps::state start(const Generator& h, std::uint64_t position) const {
    const unsigned point = steps::point_of(position);
    const std::uint64_t x = position - point;
    const std::uint64_t a3x = K > 3 ? field_.multiply(coefficient<3>(h), x) : 0;
    std::uint64_t c2 = coefficient<2>(h) ^ a3x;
    std::uint64_t c1 = coefficient<1>(h) ^ (K > 3 ? field_.multiply(a3x, x) : 0);
    const std::uint64_t quotient = coefficient<1>(h) ^ (K > 2 ? field_.multiply(c2, x) : 0);
    typename steps::state at;
    at.lower[0] = coefficient<0>(h) ^ field_.multiply(quotient, x);
    KWISE_UNROLL
    for (unsigned j = 0; j < Variables; ++j) {
      at.lower[1 + j] = c1 ^ c2 ^ cubes_[j];
      c1 = field_.times_x(c1);
      c2 = field_.times_x(field_.times_x(c2));
    }
    this->form(at).seek(point);
    return at;
  }

private:
  template <unsigned J, class Generator>
  KWISE_HOST_DEVICE static std::uint64_t coefficient(const Generator& h) {
    return J < K ? h.seed()[J % K] : 0;
  }

  Field field_;
  std::uint64_t cubes_[Variables];  // a3 t^3j
};

template <class Visit>
struct numbering {
  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE void operator()(std::uint64_t value) {
    const std::uint64_t at = position++;
    visit(at, value);
  }

  Visit& visit;
  std::uint64_t position;
};

/// Calls `visit(position, value)` in order.
template <class Walk, class Generator, class Visit>
KWISE_HOST_DEVICE void walk_range(const Walk& walk, const Generator& h, std::uint64_t first,
                                  std::uint64_t count, Visit&& visit) {
  numbering<Visit> take{visit, first};
  while (count != 0) {
    auto state = walk.start(h, take.position);
    for (bool in_run = true; in_run && count != 0;) {
      if constexpr (Walk::has_leaves) {
        while (in_run && count >= leaf_size && Walk::has_leaf(take.position)) {
          in_run = walk.leaf(state, take.position, take);
          count -= leaf_size;
        }
        if (!in_run || count == 0) break;
      }
      const std::uint64_t position = take.position;
      take(Walk::value(h, state, position));
      in_run = walk.step(state, position);
      --count;
    }
  }
}

template <class Walk>
struct chosen {
  using type = Walk;
};

template <class Family>
KWISE_HOST_DEVICE auto walk_by_degree() {
  if constexpr (constant_family<Family>) {
    constexpr Family family{};
    constexpr boolean_form form = family.form();
    constexpr unsigned variables = 8;
    // A linear bit is one AND and one parity, which no walk beats.
    constexpr bool costly = form.degree > 1 || (form.degree == 1 && family.max_value() > 1);
    if constexpr (costly && form.degree <= 3 && bit_width(family.last_position()) > variables) {
      return chosen<sampled_walk<form.degree, form.offset, variables>>{};
    } else {
      return chosen<direct_walk>{};
    }
  } else {
    return chosen<direct_walk>{};
  }
}

template <class Family>
struct cheapest_walk : decltype(walk_by_degree<Family>()) {};

template <class Field, unsigned K>
KWISE_HOST_DEVICE auto polynomial_walk() {
  if constexpr (K != dynamic && is_prime_field<Field>) {
    return chosen<difference_walk<Field, K>>{};
  } else if constexpr (K >= 2 && K <= 4 && is_binary_field<Field>) {
    return chosen<cubic_walk<Field, K, 9>>{};
  } else {
    return walk_by_degree<polynomial_family<Field, K>>();
  }
}

template <class Field, unsigned K>
struct cheapest_walk<polynomial_family<Field, K>> : decltype(polynomial_walk<Field, K>()) {};

template <class Generator>
using walk_for = typename cheapest_walk<typename Generator::family_type>::type;

}  // namespace kwise::detail
