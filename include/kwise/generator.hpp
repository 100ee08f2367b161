#pragma once

#include <kwise/array.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/families.hpp>
#include <variant>
#include <vector>

namespace kwise {
namespace detail {

/// The registry. A family listed here gets its name, the bulk calls on every back end, and the
/// command.
using any_family =
    std::variant<polynomial_family<>, inner_product_family<>, affine_bit_family<>,
                 subset_sum_family<>, matrix_family<>, toeplitz_family<>, affine_family<>,
                 polynomial_symbols_family<>, bch_family<>, bch_symbols_family<>,
                 multiply_shift_family<>, mixed_polynomial_family<>>;

// Not a concept, on which nvcc 12.0 aborts.
template <class Family>
using if_typed_family = std::enable_if_t<
    std::is_constructible_v<any_family, decltype(std::declval<const Family&>().at_run_time())>>;

}  // namespace detail

/// Any family, chosen at run time: a set of functions from positions to values, one for each seed.
class family {
public:
  /// For example `family("poly", {.bits = 64, .k = 4})`. Throws input_error for an unknown name,
  /// and for a parameter that is missing, out of range or not taken by that family.
  family(std::string_view name, const parameters& given);

  template <class Family, class = detail::if_typed_family<Family>>
  family(const Family& typed) : family_(typed.at_run_time()) {}

  /// The names that the first constructor takes.
  static std::vector<std::string_view> names();

  std::string_view name() const;
  /// The k that is guaranteed under a uniform seed. A small instance may have more.
  unsigned independence() const;
  /// The number of words in a seed.
  std::size_t seed_size() const;
  /// Seed word j is from 0 to this.
  std::uint64_t max_word(std::size_t j) const;
  /// log2 of the number of seeds.
  double seed_bits() const;
  /// The number of seeds, or any number above 2^64 if there are more than that.
  uint128 seed_count() const;
  /// Values are from 0 to this.
  std::uint64_t max_value() const;
  /// Positions are from 0 to this.
  std::uint64_t last_position() const;

  /// The words of the seed with this number: its digits, first word lowest. Throws input_error if
  /// there is no such seed.
  std::vector<std::uint64_t> seed_numbered(std::uint64_t number) const;

  /// Checks neither the seed nor the position.
  std::uint64_t operator()(const std::uint64_t* seed, std::uint64_t position) const;

  /// Calls `work` with the family's own type, such as `polynomial_family<>`, which can enter a
  /// kernel.
  template <class Work>
  decltype(auto) visit(Work&& work) const {
    return std::visit(std::forward<Work>(work), family_);
  }

  /// This family as its own type, or null if it has another.
  template <class Family>
  const Family* get_if() const {
    return std::get_if<Family>(&family_);
  }

private:
  detail::any_family family_;
};

/// A run-time family that owns its seed. The factories are those of `seeded`.
class generator {
public:
  /// Throws input_error for a wrong number of words or a word out of range.
  static generator from_words(std::vector<std::uint64_t> words, const kwise::family& family);
  /// A uniform seed, for which the guarantee is exact. Throws environment_error without entropy.
  static generator from_entropy(const kwise::family& family);
  /// Repeatable in every release, and without proof.
  static generator from_number(std::uint64_t number, const kwise::family& family);

  /// The value at a position. Throws input_error past the end.
  std::uint64_t operator()(std::uint64_t position) const;
  /// Throws input_error for a fraction.
  template <std::floating_point Real>
  std::uint64_t operator()(Real position) const {
    return (*this)(detail::whole_key(position));
  }

  const kwise::family& family() const { return family_; }
  const std::vector<std::uint64_t>& seed() const { return seed_; }

private:
  generator(const kwise::family& family, std::vector<std::uint64_t> seed)
      : family_(family), seed_(std::move(seed)) {}

  kwise::family family_;
  std::vector<std::uint64_t> seed_;
};

/// As for a `seeded` generator. Throws input_error unless the order is a power of two.
inline float uniform_float(const generator& h, std::uint64_t position) {
  return to_float<64>(h(position) << (64 - detail::uniform_bits(h.family().max_value())));
}
inline double uniform_double(const generator& h, std::uint64_t position) {
  return to_double<64>(h(position) << (64 - detail::uniform_bits(h.family().max_value())));
}
template <unsigned Bits>
std::uint32_t part(const generator& h, std::uint64_t position, unsigned index) {
  detail::check_part(h.family().max_value(), Bits, index);
  return part<Bits>(h(position), index);
}

/// These throw input_error for a fraction.
template <std::floating_point Real>
float uniform_float(const generator& h, Real position) {
  return uniform_float(h, detail::whole_key(position));
}
template <std::floating_point Real>
double uniform_double(const generator& h, Real position) {
  return uniform_double(h, detail::whole_key(position));
}
template <unsigned Bits, std::floating_point Real>
std::uint32_t part(const generator& h, Real position, unsigned index) {
  return part<Bits>(h, detail::whole_key(position), index);
}

namespace detail {

/// What the bulk calls see of any kind of generator.
struct generator_ref {
  generator_ref(const generator& owner) : family(owner.family()), seed(owner.seed().data()) {}
  template <class Family>
  generator_ref(const seeded<Family>& value) : family(value.family()), seed(value.seed()) {}
  template <class Family>
  generator_ref(const seeded_view<Family>& view)
      : family(view.family()), seed(view.seed()), is_view(true) {}
  template <class Generator>
  generator_ref(const prepared<Generator>& value) : generator_ref(value.generator()) {}
  generator_ref(const kwise::family& of, const std::uint64_t* words) : family(of), seed(words) {}

  kwise::family family;
  const std::uint64_t* seed;
  bool is_view = false;
};

}  // namespace detail
}  // namespace kwise
