#pragma once

#include <kwise/detail/bits.hpp>

namespace kwise::detail {

/// This base class derives a field's other operations from its `add`, `negate`, `multiply` and
/// `max_element`. All operands must be elements of the field. Nothing here checks that or throws.
template <class Field>
struct field_operations {
  KWISE_HOST_DEVICE std::uint64_t subtract(std::uint64_t a, std::uint64_t b) const {
    return self().add(a, self().negate(b));
  }

  KWISE_HOST_DEVICE std::uint64_t square(std::uint64_t a) const { return self().multiply(a, a); }

  /// Returns a^exponent, where 0^0 is 1.
  KWISE_HOST_DEVICE std::uint64_t power(std::uint64_t a, std::uint64_t exponent) const {
    std::uint64_t result = 1;
    for (; exponent != 0; exponent >>= 1, a = self().square(a)) {
      if ((exponent & 1) != 0) result = self().multiply(result, a);
    }
    return result;
  }

  /// Returns 1/a, or 0 if a is 0. In a field of q elements, 1/a = a^(q - 2).
  KWISE_HOST_DEVICE std::uint64_t inverse(std::uint64_t a) const {
    return a == 0 ? 0 : power(a, self().max_element() - 1);
  }

  /// Returns the number of elements of the field.
  KWISE_HOST_DEVICE constexpr uint128 order() const { return uint128{self().max_element()} + 1; }

  /// Calls `work` with this field as its most specific type, so that a loop inside `work` does not
  /// branch on the kind of field.
  template <class Work>
  KWISE_HOST_DEVICE auto visit(Work work) const {
    return work(self());
  }

private:
  KWISE_HOST_DEVICE constexpr const Field& self() const { return static_cast<const Field&>(*this); }
};

/// This tag selects a constructor that skips validation, for arguments that are known to be valid.
struct unchecked {};

/// This is the base of an empty type that stands for one fixed field. `Field::at_run_time()` builds
/// that field in a constant expression, so all its constants fold into the caller's code.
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
