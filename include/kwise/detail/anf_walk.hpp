#pragma once

#include <kwise/detail/anf.hpp>
#include <kwise/detail/stepper.hpp>

// The walk of one thread, as a stepper. anf.hpp explains the algebraic normal form (ANF).
//
// A few bits of the position are the variables, and a run is the positions that agree in all other
// bits. With eight variables, position 0x1234 is point 0x34 of the run from 0x1200 to 0x12FF. A
// stride of 2^s only moves the variables s bits up: with a stride of 16, the same position is point
// 0x23 of the run 0x1004, 0x1014, ..., 0x1FF4.
//
// Fixing the other bits changes only the coefficients of lower degree. So all runs have the same
// leading coefficients, which the walk holds, and its state is the lower ones.
namespace kwise::detail {

/// The steps that all walks share. A derived class adds `start`, which finds the ANF of a run.
/// The family has this degree in the bits of position + Offset. `Leading` gives the leading
/// coefficients by rank, and its `stride_bits()` is log2 of the stride.
template <unsigned Degree, unsigned Offset, unsigned Variables, class Leading,
          unsigned LeafVariables = leaf_variables>
class anf_walk {
public:
  struct state {
    std::uint64_t lower_coefficients[sets_below(Variables, Degree)];
  };
  static constexpr unsigned leaf_size = 1U << LeafVariables;
  static constexpr bool has_aligned_leaves = Offset == 0;

  template <class Generator>
  KWISE_HOST_DEVICE static std::uint64_t value(const Generator&, const state& at, std::uint64_t) {
    return at.lower_coefficients[0];
  }

  KWISE_HOST_DEVICE bool step(state& at, std::uint64_t position) const {
    return anf_of(at).template advance<0>(point_of(position));
  }

  KWISE_HOST_DEVICE unsigned left_in_run(std::uint64_t position) const {
    return (1U << Variables) - point_of(position);
  }
  KWISE_HOST_DEVICE bool has_leaf(std::uint64_t position) const {
    return point_of(position) % leaf_size == 0;
  }

  template <class Take>
  KWISE_HOST_DEVICE void leaf(state& at, std::uint64_t position, Take& take) const {
    anf_of(at).template expand_leaf<LeafVariables>(take);
    anf_of(at).template advance<LeafVariables>(point_of(position));
  }

  KWISE_HOST_DEVICE const Leading& leading_coefficients() const { return leading_; }

protected:
  anf_walk() = default;
  template <class Source>
  KWISE_HOST_DEVICE explicit anf_walk(const Source& source) : leading_(source) {}

  KWISE_HOST_DEVICE unsigned point_of(std::uint64_t position) const {
    return static_cast<unsigned>((position + Offset) >> leading_.stride_bits()) % (1U << Variables);
  }
  /// The first position of the run in which `position` is this point.
  KWISE_HOST_DEVICE std::uint64_t origin_of(std::uint64_t position, unsigned point) const {
    return position - (std::uint64_t{point} << leading_.stride_bits());
  }
  KWISE_HOST_DEVICE auto anf_of(state& at) const {
    return fixed_anf<std::uint64_t, Degree, Variables, const Leading&>{at.lower_coefficients,
                                                                       leading_};
  }

  Leading leading_;
};

/// Leading coefficients in an array. Only a strided walk spends memory on its stride.
template <unsigned Count, bool IsStrided = false>
struct stored_coefficients {
  KWISE_HOST_DEVICE std::uint64_t operator[](unsigned rank) const { return words[rank]; }
  KWISE_HOST_DEVICE static constexpr unsigned stride_bits() { return 0; }

  std::uint64_t words[Count];
};

template <unsigned Count>
struct stored_coefficients<Count, true> : stored_coefficients<Count> {
  KWISE_HOST_DEVICE unsigned stride_bits() const { return log2_stride; }

  unsigned log2_stride;
};

/// The walk for any family of degree 1 to 3. It finds an ANF by evaluating the family once for each
/// coefficient, and interpolating those samples.
template <unsigned Degree, unsigned Offset, unsigned Variables, bool IsStrided = false>
class sampled_walk : public anf_walk<Degree, Offset, Variables,
                                     stored_coefficients<choose(Variables, Degree), IsStrided>> {
public:
  using typename sampled_walk::anf_walk::state;

  /// Takes the leading coefficients from the run that begins where position + Offset is 0.
  template <class Generator>
  KWISE_HOST_DEVICE explicit sampled_walk(const Generator& h,
                                          [[maybe_unused]] unsigned stride_bits = 0) {
    if constexpr (IsStrided) this->leading_.log2_stride = stride_bits;
    std::uint64_t all[sets_below(Variables, Degree + 1)] = {};
    find_coefficients<Degree>(h, std::uint64_t{0} - Offset, all);
    KWISE_UNROLL
    for (unsigned rank = 0; rank < choose(Variables, Degree); ++rank)
      this->leading_.words[rank] = all[sets_below(Variables, Degree) + rank];
  }

  template <class Generator>
  KWISE_HOST_DEVICE state start(const Generator& h, std::uint64_t position) const {
    state at{};
    const unsigned point = this->point_of(position);
    find_coefficients<Degree - 1>(h, this->origin_of(position, point), at.lower_coefficients);
    this->anf_of(at).seek(point);
    return at;
  }

private:
  /// Writes the coefficients of degree up to `UpTo` for the run that begins at `origin`.
  template <unsigned UpTo, class Generator, unsigned Count>
  KWISE_HOST_DEVICE void find_coefficients(const Generator& h, std::uint64_t origin,
                                           std::uint64_t (&words)[Count]) const {
    // An evaluation is too long to unroll, but an index that varies would move the array out of
    // registers. So each sample enters at the end, and the others move forward.
    std::uint64_t set = 0;
    KWISE_NO_UNROLL
    for (unsigned taken = 0; taken < Count; ++taken, set = next_set(Variables, set)) {
      KWISE_UNROLL
      for (unsigned j = 1; j < Count; ++j) words[j - 1] = words[j];
      words[Count - 1] = h.family()(h.seed(), origin + (set << this->leading_.stride_bits()));
    }
    anf<std::uint64_t, UpTo>::over(words, Variables).interpolate(Variables);
  }
};

}  // namespace kwise::detail
