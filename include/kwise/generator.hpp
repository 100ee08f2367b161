#pragma once

#include <kwise/array.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/families.hpp>
#include <variant>
#include <vector>

namespace kwise {
namespace detail {

/// This variant lists every family. A family that is added here can be chosen by name, and works in
/// the bulk calls of every back end and in the command.
using any_family =
    std::variant<polynomial_family<>, inner_product_family<>, affine_bit_family<>,
                 subset_sum_family<>, matrix_family<>, toeplitz_family<>, affine_family<>,
                 polynomial_symbols_family<>, bch_family<>, bch_symbols_family<>,
                 multiply_shift_family<>, mixed_polynomial_family<>, grid_family>;

// This condition uses enable_if because nvcc 12.0 aborts on it as a concept.
template <class Family>
using if_typed_family = std::enable_if_t<
    std::is_constructible_v<any_family, decltype(std::declval<const Family&>().at_run_time())>>;

}  // namespace detail

/// A `family` is any of kwise's families, chosen at run time. A family is a set of functions from
/// positions to values, one function for each seed.
class family {
public:
  /// Makes a family by name, as in `family("poly", {.bits = 64, .k = 4})`. Throws input_error for
  /// an unknown name, and for a parameter that is missing, out of range or not taken by that
  /// family.
  family(std::string_view name, const parameters& given);

  /// Converts a family of a specific type, such as `polynomial_family<gf2<64>, 4>`.
  template <class Family, class = detail::if_typed_family<Family>>
  family(const Family& typed) : family_(typed.at_run_time()) {}

  /// Returns the names of all families, as the constructor takes them.
  static std::vector<std::string_view> names();

  std::string_view name() const;
  /// Returns the k for which the values are guaranteed to be k-wise uniform under a uniform seed. A
  /// small instance may be more independent than that.
  unsigned independence() const;
  /// Returns the number of words in a seed.
  std::size_t seed_size() const;
  /// Returns the largest value that seed word j may have. The smallest is 0.
  std::uint64_t max_word(std::size_t j) const;
  /// Returns the length of a seed in bits, which is log2 of the number of seeds.
  double seed_bits() const;
  /// Returns the number of seeds if that is at most 2^64, and otherwise some number above 2^64.
  uint128 seed_count() const;
  /// Returns the largest value. The smallest is 0.
  std::uint64_t max_value() const;
  /// Returns the last position. The first is 0.
  std::uint64_t last_position() const;

  /// Returns the seed with this number. Its words are the digits of the number, lowest first, where
  /// digit j has the base `max_word(j) + 1`. Throws input_error if there is no such seed.
  std::vector<std::uint64_t> seed_numbered(std::uint64_t number) const;

  /// Returns the value at a position under a seed. It checks neither the seed nor the position.
  std::uint64_t operator()(const std::uint64_t* seed, std::uint64_t position) const;

  /// Calls `work` with this family as its specific type, such as `polynomial_family<>`, which can
  /// be passed to a kernel.
  template <class Work>
  decltype(auto) visit(Work&& work) const {
    return std::visit(std::forward<Work>(work), family_);
  }

  /// Returns this family as the type `Family`, or null if it has another type.
  template <class Family>
  const Family* get_if() const {
    return std::get_if<Family>(&family_);
  }

private:
  detail::any_family family_;
};

/// A `generator` is a family that is chosen at run time, together with a seed that it owns. It is
/// made in the same three ways as a `seeded` generator.
class generator {
public:
  /// Makes a generator with these seed words. Throws input_error for a wrong number of words or a
  /// word out of range.
  static generator from_words(std::vector<std::uint64_t> words, const kwise::family& family);
  /// Makes a generator with a uniform seed from the operating system, for which the family's
  /// guarantee is exact. Throws environment_error if the system gives no entropy.
  static generator from_entropy(const kwise::family& family);
  /// Makes a generator whose seed is derived from a number. A number gives the same seed in every
  /// release, but no guarantee is proven for such a seed.
  static generator from_number(std::uint64_t number, const kwise::family& family);

  /// Returns the value at a position. Throws input_error for a position past the family's last one.
  std::uint64_t operator()(std::uint64_t position) const;
  /// Returns the value at a position that is given as a real. Throws input_error for a fraction.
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

/// Returns the value at a position as a float in [0, 1). Throws input_error unless the family's
/// order, its number of possible values, is a power of two.
inline float uniform_float(const generator& h, std::uint64_t position) {
  return to_float<64>(h(position) << (64 - detail::uniform_bits(h.family().max_value())));
}
/// Returns the value at a position as a double in [0, 1). Throws input_error unless the family's
/// order, its number of possible values, is a power of two.
inline double uniform_double(const generator& h, std::uint64_t position) {
  return to_double<64>(h(position) << (64 - detail::uniform_bits(h.family().max_value())));
}
/// Returns part `index`, of 1, 8, 16 or 32 bits and counted from the lowest, of the value at a
/// position. Throws input_error unless the family's order is a power of two and its values have
/// that part.
template <unsigned Bits>
std::uint32_t part(const generator& h, std::uint64_t position, unsigned index) {
  detail::check_part(h.family().max_value(), Bits, index);
  return part<Bits>(h(position), index);
}

/// Calls `uniform_float` at a position that is given as a real. Throws input_error for a fraction.
template <std::floating_point Real>
float uniform_float(const generator& h, Real position) {
  return uniform_float(h, detail::whole_key(position));
}
/// Calls `uniform_double` at a position that is given as a real. Throws input_error for a fraction.
template <std::floating_point Real>
double uniform_double(const generator& h, Real position) {
  return uniform_double(h, detail::whole_key(position));
}
/// Calls `part` at a position that is given as a real. Throws input_error for a fraction.
template <unsigned Bits, std::floating_point Real>
std::uint32_t part(const generator& h, Real position, unsigned index) {
  return part<Bits>(h, detail::whole_key(position), index);
}

namespace detail {

/// Every kind of generator converts to this type, so that the bulk calls need not be templates. It
/// copies the family and points to the seed.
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
  /// This is true for a `seeded_view`, whose seed is unchecked and may be in device memory.
  bool is_view = false;
};

}  // namespace detail
}  // namespace kwise
