#pragma once

#include <kwise/prepared.hpp>

namespace kwise {

/// Steps through consecutive positions of a generator on host or device, and gives the same values
/// as calling it. XORs or additions replace most products, as in `prepared::for_each`, which is
/// faster still. A cursor made from a `prepared` generator has no work to do on the seed. A view's
/// words must not change while a cursor reads them.
template <class Generator>
class cursor {
public:
  KWISE_HOST_DEVICE explicit cursor(const Generator& generator, std::uint64_t first = 0)
      : generator_(generator),
        position_(first),
        stepper_(detail::cache_access::stepper(generator)) {}

  /// The value at `position()`, which then advances. It must not be past the family's end.
  KWISE_HOST_DEVICE std::uint64_t next() {
    assert(position_ <= generator_.family().last_position());
    const auto& linear = mixing::linear(generator_);
    if (!in_run_) state_ = stepper_.start(linear, position_);
    const std::uint64_t value = mixing::finish(stepper::value(linear, state_, position_));
    in_run_ = stepper_.step(state_, position_++);
    return value;
  }

  KWISE_HOST_DEVICE std::uint64_t position() const { return position_; }
  KWISE_HOST_DEVICE const Generator& generator() const { return generator_; }

private:
  using stepper = detail::stepper_for<Generator>;
  using mixing = detail::mixing_of<Generator>;

  Generator generator_;
  std::uint64_t position_;
  stepper stepper_;
  typename stepper::state state_{};
  bool in_run_ = false;  // Whether `state_` is valid at `position_`.
};

#ifdef KWISE_HOSTED
/// A std::uniform_random_bit_generator over a generator with compile-time parameters. Only k of its
/// outputs at a time are independent, and a distribution may use several for one draw.
template <class Generator>
class engine {
  static_assert(detail::constant_family<typename Generator::family_type>,
                "an engine needs a family whose parameters are known at compile time");

public:
  using result_type = std::uint64_t;

  explicit engine(const Generator& generator, std::uint64_t first = 0)
      : cursor_(generator, first) {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return typename Generator::family_type{}.max_value(); }

  /// Throws input_error once the family's positions are used up.
  result_type operator()() {
    if (wrapped_) detail::refuse("the engine has used every position of its family");
    detail::check_position(cursor_.generator().family(), cursor_.position());
    const result_type value = cursor_.next();
    wrapped_ = cursor_.position() == 0;
    return value;
  }

private:
  cursor<Generator> cursor_;
  bool wrapped_ = false;
};
#endif

}  // namespace kwise
