#pragma once

#include <kwise/detail/bits.hpp>

namespace kwise::detail {

/// What every field derives from its add, negate, multiply and max_element. All arguments must be
/// elements of the field; nothing here checks or throws.
template <class Field>
struct field_operations {
  KWISE_HOST_DEVICE std::uint64_t subtract(std::uint64_t a, std::uint64_t b) const {
    return self().add(a, self().negate(b));
  }

  KWISE_HOST_DEVICE std::uint64_t square(std::uint64_t a) const { return self().multiply(a, a); }

  /// a^exponent, with 0^0 = 1.
  KWISE_HOST_DEVICE std::uint64_t power(std::uint64_t a, std::uint64_t exponent) const {
    std::uint64_t result = 1;
    for (; exponent != 0; exponent >>= 1, a = self().square(a)) {
      if ((exponent & 1) != 0) result = self().multiply(result, a);
    }
    return result;
  }

  /// 1/a, and 0 for 0.
  KWISE_HOST_DEVICE std::uint64_t inverse(std::uint64_t a) const {
    return a == 0 ? 0 : power(a, self().max_element() - 1);
  }

  /// The number of elements.
  KWISE_HOST_DEVICE constexpr uint128 order() const { return uint128{self().max_element()} + 1; }

  /// Calls `work` with the most specific type of this field, so that a loop in it does not branch.
  template <class Work>
  KWISE_HOST_DEVICE auto visit(Work work) const {
    return work(self());
  }

private:
  KWISE_HOST_DEVICE constexpr const Field& self() const { return static_cast<const Field&>(*this); }
};

/// Marks constructors whose arguments are known to be valid.
struct unchecked {};

/// An empty type for a field that `Field::at_run_time()` builds at compile time. Every constant of
/// that field folds into the caller's code.
template <class Field>
struct constant_field : field_operations<Field> {
  KWISE_HOST_DEVICE static constexpr std::uint64_t max_element() {
    return Field::at_run_time().max_element();
  }
  KWISE_HOST_DEVICE static constexpr std::uint64_t characteristic() {
    return Field::at_run_time().characteristic();
  }

  KWISE_HOST_DEVICE static std::uint64_t add(std::uint64_t a, std::uint64_t b) {
    constexpr auto field = Field::at_run_time();
    return field.add(a, b);
  }
  KWISE_HOST_DEVICE static std::uint64_t negate(std::uint64_t a) {
    constexpr auto field = Field::at_run_time();
    return field.negate(a);
  }
  KWISE_HOST_DEVICE static std::uint64_t multiply(std::uint64_t a, std::uint64_t b) {
    constexpr auto field = Field::at_run_time();
    return field.multiply(a, b);
  }
  KWISE_HOST_DEVICE static std::uint64_t square(std::uint64_t a) {
    constexpr auto field = Field::at_run_time();
    return field.square(a);
  }
};

}  // namespace kwise::detail
