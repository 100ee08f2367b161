#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `subset-sum` gives values modulo any order q, which need not be prime.
///
/// The value at position i is the sum modulo q of the seed words s_j for which bit j of i + 1 is
/// set. The seed is `Dim` residues modulo q. The values are pairwise uniform on 2^Dim - 1
/// positions.
template <unsigned Dim = dynamic>
class subset_sum_family {
public:
  static constexpr unsigned seed_capacity = Dim;

#ifdef KWISE_HOSTED
  /// Throws input_error unless the order is from 2 to 2^64 and dim from 1 to 64.
  explicit subset_sum_family(uint128 order, std::uint64_t dim = Dim)
      : max_(detail::last_of(order)), dim_("dim", dim) {
    if (order < 2 || order > uint128{1} << 64)
      detail::refuse("order must be from 2 to 2^64, not ", order);
  }

  static subset_sum_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "order", "dim"});
    return subset_sum_family(read.order(), read.dim());
  }

  static constexpr std::string_view name() { return "subset-sum"; }
  auto at_run_time() const { return subset_sum_family<>(uint128{max_} + 1, dim_.get()); }
#endif

  KWISE_HOST_DEVICE static constexpr unsigned independence() { return 2; }
  KWISE_HOST_DEVICE constexpr std::size_t seed_size() const { return dim_.get(); }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_word(std::size_t) const { return max_; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_value() const { return max_; }
  KWISE_HOST_DEVICE constexpr std::uint64_t last_position() const {
    return detail::low_mask(dim_.get()) - 1;
  }
  KWISE_HOST_DEVICE constexpr detail::boolean_form form() const {
    return {max_ == 1 ? 1 : dynamic, 1};
  }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    std::uint64_t sum = 0;
    for (std::uint64_t rest = position + 1; rest != 0; rest &= rest - 1) {
      sum = detail::add_modulo(sum, seed[detail::lowest_bit(rest)], max_);
    }
    return sum;
  }

private:
  std::uint64_t max_;
  detail::extent<Dim, 1, 64> dim_;
};

/// This generator is the family `subset-sum` with a seed. See `subset_sum_family`.
template <unsigned Dim>
using subset_sum = seeded<subset_sum_family<Dim>>;

}  // namespace kwise
