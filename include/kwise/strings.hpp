#pragma once

#include <kwise/bulk.hpp>
#include <kwise/detail/cxx20.hpp>

// These functions take strings as keys. A seeded hash first turns each string into a 64-bit key.
// The seed of that hash is called its point, because it is where a polynomial is evaluated.
namespace kwise {

/// A `string_array` refers to byte strings in Apache Arrow's layout. String i starts at
/// `bytes[offsets[i]]`, and ends just before `bytes[offsets[i + 1]]`.
struct string_array {
  template <class Bytes, class Offsets>
  requires(sizeof(detail::element_of<const Bytes>) == 1 &&
           std::integral<detail::element_of<const Offsets>>)
      string_array(const Bytes& all_bytes, const Offsets& all_offsets)
      : bytes(reinterpret_cast<const char*>(detail::raw_data(all_bytes)), all_bytes.size()),
        offsets(detail::raw_data(all_offsets), all_offsets.size(),
                8 * sizeof(detail::element_of<const Offsets>)) {}

  array_view<char> bytes;
  key_view offsets;
};

/// Returns the 64-bit key of a string. The key is the string's length plus the sum of block_j *
/// point^(j + 1) in GF(2^64), where the blocks are the string's groups of 8 bytes. For a uniform
/// point, two strings of up to B blocks collide with a probability of at most B / 2^64.
std::uint64_t string_key(std::uint64_t point, std::string_view text);

/// Returns the point that a sketch made from this number uses for `string_key`. It is repeatable,
/// but no bound on collisions is proven for it.
std::uint64_t string_point(std::uint64_t number);

/// Returns a uniform point for `string_key` from the system's entropy. Store it with the
/// generator's seed.
std::uint64_t random_string_point();

namespace detail {

template <class Range>
concept string_range = requires(const Range& range) {
  { *std::begin(range) } -> std::convertible_to<std::string_view>;
};

/// Copies a range of strings into the layout of a `string_array`.
class packed_strings {
public:
  template <string_range Range>
  explicit packed_strings(const Range& strings) {
    for (const auto& one : strings) offsets_.push_back((bytes_ += std::string_view(one)).size());
  }

  string_array view() const { return {bytes_, offsets_}; }

private:
  std::string bytes_;
  std::vector<std::uint64_t> offsets_{0};
};

}  // namespace detail

/// Hashes strings: `values[i] = h(string_key(point, keys[i]) mod n)`, where n is the family's
/// number of positions. The values keep the family's independence unless two strings get the same
/// position, so choose a family with many positions. The CPU computes the positions, and the call
/// synchronizes. It throws the same errors as the `hash` of integer keys.
///
/// The default point is fixed and public, so anyone can make two strings that collide under every
/// seed of `h`. For a proven guarantee, draw one `random_string_point()` and pass it to all calls.
void hash(const executor& where, const detail::generator_ref& h, const string_array& keys,
          value_view values, std::uint64_t point = string_point(0));

/// Hashes any range of std::string, std::string_view or C strings. It copies them into a
/// `string_array`, and calls the overload for that type.
template <detail::string_range Range>
void hash(const executor& where, const detail::generator_ref& h, const Range& keys,
          value_view values, std::uint64_t point = string_point(0)) {
  hash(where, h, detail::packed_strings(keys).view(), values, point);
}

}  // namespace kwise
