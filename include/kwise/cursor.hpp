#pragma once

#include <kwise/detail/anf.hpp>
#include <kwise/family/polynomial.hpp>
#include <type_traits>

namespace kwise {
namespace detail {

template <class Generator>
struct direct_walk {
  KWISE_HOST_DEVICE std::uint64_t step(const Generator& generator, std::uint64_t position) {
    return generator(position);
  }
};

/// Interpolates each aligned run of 2^Variables positions from a few of its values.
template <class Generator, unsigned Degree, unsigned Offset, unsigned Variables>
class xor_walk {
public:
  KWISE_HOST_DEVICE std::uint64_t step(const Generator& generator, std::uint64_t position) {
    const std::uint64_t point = (position + Offset) & low_mask(Variables);
    if (started_ && point != 0) {
      advance(static_cast<unsigned>(point));
    } else {
      const auto form = anf<std::uint64_t, Degree>::over(coefficients_, Variables);
      std::uint64_t set = 0;
      for (std::uint64_t& value : coefficients_) {
        value = generator.family()(generator.seed(), position - point + set);
        set = next_set(Variables, set);
      }
      form.interpolate(Variables);
      form.seek(point, 0);
      started_ = true;
    }
    return coefficients_[0];
  }

private:
  /// As `anf::advance` to this point, with every index known at compile time.
  template <unsigned Variable = 0>
  KWISE_HOST_DEVICE void advance(unsigned point) {
    toggle<Variable>();
    if constexpr (Variable + 1 < Variables) {
      if ((point >> Variable & 1) == 0) advance<Variable + 1>(point);
    }
  }

  template <unsigned Variable, unsigned Size = 0>
  KWISE_HOST_DEVICE void toggle() {
    constexpr unsigned without = sets_below(Variables, Size);
    constexpr unsigned with = sets_below(Variables, Size + 1) + choose(Variable, Size + 1);
    constexpr unsigned count = choose(Variable, Size);
    for (unsigned rank = 0; rank != count; ++rank)
      coefficients_[without + rank] ^= coefficients_[with + rank];
    if constexpr (Size + 1 < Degree) toggle<Variable, Size + 1>();
  }

  std::uint64_t coefficients_[sets_below(Variables, Degree + 1)] = {};
  bool started_ = false;
};

/// Forward differences of a polynomial over Z_q: K - 1 additions a value.
template <class Generator, unsigned K>
class difference_walk {
public:
  KWISE_HOST_DEVICE std::uint64_t step(const Generator& generator, std::uint64_t position) {
    const auto& field = generator.family().field();
    if (started_) {
      for (unsigned j = 0; j + 1 < K; ++j)
        differences_[j] = field.add(differences_[j], differences_[j + 1]);
    } else {
      for (unsigned j = 0; j < K; ++j, position = field.add(position, 1))
        differences_[j] = generator(position);
      for (unsigned order = 1; order < K; ++order) {
        for (unsigned j = K - 1; j >= order; --j)
          differences_[j] = field.subtract(differences_[j], differences_[j - 1]);
      }
      started_ = true;
    }
    return differences_[0];
  }

private:
  std::uint64_t differences_[K] = {};
  bool started_ = false;
};

template <class Family>
inline constexpr bool is_prime_polynomial = false;
template <std::uint64_t Order, unsigned K>
inline constexpr bool is_prime_polynomial<polynomial_family<zq<Order>, K>> = K != dynamic;
template <unsigned K>
inline constexpr bool is_prime_polynomial<polynomial_family<prime_field, K>> = K != dynamic;

template <class Family>
concept constant_family = requires {
  typename std::integral_constant<std::uint64_t, Family{}.last_position()>;
};

template <class Generator, class Family = typename Generator::family_type>
auto cheapest_walk() {
  if constexpr (is_prime_polynomial<Family>) {
    return difference_walk<Generator, Family::seed_capacity>{};
  } else if constexpr (constant_family<Family>) {
    constexpr Family family{};
    constexpr boolean_form form = family.form();
    constexpr unsigned variables = form.degree == 3 ? 9 : 8;
    // A linear bit is one AND and one parity, which no walk beats.
    constexpr bool costly = form.degree > 1 || (form.degree == 1 && family.max_value() > 1);
    if constexpr (costly && form.degree <= 3 && bit_width(family.last_position()) > variables) {
      return xor_walk<Generator, form.degree, form.offset, variables>{};
    } else {
      return direct_walk<Generator>{};
    }
  } else {
    return direct_walk<Generator>{};
  }
}

}  // namespace detail

/// Walks consecutive positions of a `seeded` generator on host or device, giving the same values as
/// calling it. Families of Boolean degree up to 3 with compile-time parameters, and polynomials
/// over Z_q, take differences in place of most products; that pays from a few hundred values on.
template <class Generator>
class cursor {
public:
  KWISE_HOST_DEVICE explicit cursor(const Generator& generator, std::uint64_t first = 0)
      : generator_(generator), position_(first) {}

  /// The value at `position()`, which then advances. It must not be past the family's end.
  KWISE_HOST_DEVICE std::uint64_t next() {
    assert(position_ <= generator_.family().last_position());
    return walk_.step(generator_, position_++);
  }

  KWISE_HOST_DEVICE std::uint64_t position() const { return position_; }
  KWISE_HOST_DEVICE const Generator& generator() const { return generator_; }

private:
  Generator generator_;
  std::uint64_t position_;
  decltype(detail::cheapest_walk<Generator>()) walk_;
};

/// A std::uniform_random_bit_generator over a generator with compile-time parameters. Only k of its
/// outputs at a time are independent, and a distribution may use several for one draw.
template <class Generator>
requires detail::constant_family<typename Generator::family_type>
class engine {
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

}  // namespace kwise
