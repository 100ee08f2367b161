#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `matrix` multiplies the position's bits by a random matrix over GF(2).
///
/// The value at position i is `M i ^ b`, where M has `Bits` rows and `Dim` columns. The seed is the
/// columns of M, one word each, and then the word b. The values are 3-wise uniform on 2^Dim
/// positions.
template <unsigned Bits = dynamic, unsigned Dim = dynamic>
class matrix_family {
public:
  static constexpr unsigned seed_capacity = Dim == dynamic ? dynamic : Dim + 1;

  matrix_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error unless `bits` and `dim` are both from 1 to 64.
  matrix_family(std::uint64_t bits, std::uint64_t dim) : bits_("bits", bits), dim_("dim", dim) {}

  static matrix_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "dim"});
    return {read.bits(), read.dim()};
  }

  static constexpr std::string_view name() { return "matrix"; }
  auto at_run_time() const { return matrix_family<>(bits_.get(), dim_.get()); }
#endif

  KWISE_HOST_DEVICE static constexpr unsigned independence() { return 3; }
  KWISE_HOST_DEVICE constexpr std::size_t seed_size() const { return dim_.get() + 1; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_word(std::size_t) const { return max_value(); }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_value() const {
    return detail::low_mask(bits_.get());
  }
  KWISE_HOST_DEVICE constexpr std::uint64_t last_position() const {
    return detail::low_mask(dim_.get());
  }
  KWISE_HOST_DEVICE static constexpr detail::boolean_form form() { return {1}; }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    std::uint64_t value = seed[dim_.get()];
#ifdef __CUDA_ARCH__  // On a GPU, an index that varies would move the seed out of registers.
    for (unsigned j = 0; j < dim_.get(); ++j) value ^= seed[j] & (0 - ((position >> j) & 1));
#else
    for (position &= last_position(); position != 0; position &= position - 1)
      value ^= seed[detail::lowest_bit(position)];
#endif
    return value;
  }

private:
  detail::extent<Bits, 1, 64> bits_;
  detail::extent<Dim, 1, 64> dim_;
};

/// This generator is the family `matrix` with a seed. See `matrix_family`.
template <unsigned Bits, unsigned Dim>
using matrix = seeded<matrix_family<Bits, Dim>>;

}  // namespace kwise
