#pragma once

#include <kwise/family/mixed_polynomial.hpp>

// A stepper gives a generator's values at evenly spaced positions, for less than it costs to
// evaluate each. It pays once to start at a position, and then takes cheap steps. The positions
// that one start reaches are a run. A leaf is a few steps that are unrolled, without any branch.
//
// The stepper holds what depends on the seed alone, and its `state` holds what changes. Every
// stepper has these members, where h is the generator:
//
//   start(h, position)         The state at a position.
//   value(h, state, position)  The value there.
//   step(state, position)      Moves to the next position. Returns false if the run has ended.
//   left_in_run(position)      How many values a start at this position gives.
//   leaf_size                  The number of values in a leaf, or 0 if there are no leaves.
//
// A stepper with leaves also has these:
//
//   has_leaf(position)            Whether a leaf begins at this position.
//   leaf(state, position, take)   Hands `take` the values of that leaf, and moves past it.
//   has_aligned_leaves            Whether leaves begin only at multiples of their size.
//
// The steppers are in anf_walk.hpp, cubic_walk.hpp and differences.hpp, and choose_stepper.hpp says
// which family gets which.
namespace kwise::detail {

/// A longer leaf would spread a step's branches over more values, but take more code and registers.
inline constexpr unsigned leaf_variables = 3;
inline constexpr unsigned leaf_size = 1U << leaf_variables;

/// A run that has no natural end is cut here, so that its values can be counted in 32 bits.
inline constexpr unsigned longest_run = 1U << 31;

/// Evaluates the generator at each position. It serves the families that have no faster stepper.
struct direct_stepper {
  struct state {};
  static constexpr unsigned leaf_size = 0;

  template <class Generator>
  KWISE_HOST_DEVICE explicit direct_stepper(const Generator&) {}

  template <class Generator>
  KWISE_HOST_DEVICE static state start(const Generator&, std::uint64_t) {
    return {};
  }
  template <class Generator>
  KWISE_HOST_DEVICE static std::uint64_t value(const Generator& h, state, std::uint64_t position) {
    return h(position);
  }
  KWISE_HOST_DEVICE static bool step(state, std::uint64_t) { return true; }
  KWISE_HOST_DEVICE static unsigned left_in_run(std::uint64_t) { return longest_run; }
};

/// Takes the bare values of a leaf, and calls a user's `visit` with each position and final value.
/// Steppers follow `poly-mixed` before its mixing, so `Mixing` is applied here.
template <class Mixing, class Visit>
struct leaf_visitor {
  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE void operator()(std::uint64_t value) {
    const std::uint64_t position = first + offset;
    offset += stride;
    visit(position, Mixing::finish(value));
  }

  Visit& visit;
  std::uint64_t first;
  std::uint64_t stride;
  std::uint64_t offset = 0;
};

/// Calls `visit(position, value)` at `count` positions in order. The stepper must have been made
/// for this stride. Each run takes single steps up to its first leaf, and again after its last.
template <class Stepper, class Generator, class Visit>
KWISE_HOST_DEVICE void visit_steps(const Stepper& stepper, const Generator& generator,
                                   std::uint64_t position, std::uint64_t count,
                                   std::uint64_t stride, Visit& visit) {
  using mixing = mixing_of<Generator>;
  const auto& h = mixing::linear(generator);
  while (count != 0) {
    auto state = stepper.start(h, position);
    const unsigned run_length = stepper.left_in_run(position);
    unsigned left = count < run_length ? static_cast<unsigned>(count) : run_length;
    count -= left;
    do {
      if constexpr (constexpr unsigned size = Stepper::leaf_size; size != 0) {
        if (stepper.has_leaf(position)) {
          KWISE_NO_UNROLL
          for (; left >= size; left -= size, position += size * stride) {
            // Saying which bits are zero lets the compiler fold a visitor's addresses.
            const std::uint64_t zeros = Stepper::has_aligned_leaves ? (size - 1) * stride : 0;
            leaf_visitor<mixing, Visit> take{visit, position & ~zeros, stride};
            stepper.leaf(state, position, take);
          }
          if (left == 0) break;
        }
      }
      leaf_visitor<mixing, Visit>{visit, position, stride}(Stepper::value(h, state, position));
      stepper.step(state, position);
      position += stride;
    } while (--left != 0);
  }
}

}  // namespace kwise::detail
