#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/sketch.hpp>
#include <optional>

// The bulk calls of a CountSketch take arrays that the executor can reach, and synchronize. Calls
// throw input_error for bad arguments or files, and environment_error if the device or the disk
// fails. A call that throws leaves the sketch as it was.
namespace kwise {

struct count_sketch_shape {
  /// Each row has this many counters, up to 2^30.
  std::uint64_t width = 4096;
  /// There may be up to 255 rows. An estimate is their median, so an odd number uses them best.
  std::uint64_t rows = 1;
  bool operator==(const count_sketch_shape&) const = default;
};

/// A `heavy_entry` is a key that `count_sketch::heaviest` found, with the estimate of its entry.
struct heavy_entry {
  std::uint64_t key;
  estimate weight;
};

/// A CountSketch is a linear summary of a vector that is too long to store. Each key is the index
/// of an entry of that vector, and adding a weight adds to that entry. In each row, a hash sends a
/// key to one counter with a sign. Both are computed when they are needed, and never stored.
class count_sketch {
public:
  /// Makes an empty sketch whose seed is derived from a number. A number gives the same seed in
  /// every release, but the intervals are not proven for such a seed.
  static count_sketch from_number(std::uint64_t number, const count_sketch_shape& shape = {});
  /// Makes an empty sketch with a uniform seed, for which the intervals are proven.
  static count_sketch from_entropy(const count_sketch_shape& shape = {});
  /// Returns an empty sketch with the same shape and seed.
  count_sketch empty_copy() const;
  /// Returns a sketch with the same shape and seed but with these counters, such as the result of
  /// an all-reduce. The counters are in host memory, row after row.
  ///
  /// `rounding` becomes the result's `rounding_error`. If it is not given, integer counters are
  /// taken as exact, and real counters have no error bound, so their intervals are infinite. The
  /// result has this sketch's type of key. If this sketch has had no keys, `keys` must give that
  /// type.
  count_sketch with_counters(number_view counters, std::optional<double> rounding = {},
                             key_type keys = key_type::none) const;
  /// Returns false if the seed was made from a number. The intervals are then not proven.
  bool has_random_seed() const;

  // Counters are exact integers until the first real weight or factor, and doubles from then on.
  // The calls that change them throw input_error for a weight that is not finite, and if a counter
  // would overflow.

  /// Adds a weight to the entry of an integer key.
  template <detail::number_element Weight = int>
  void add(std::uint64_t key, Weight weight = 1) {
    add(cpu{1}, key_view(&key, 1), number_view(&weight, 1));
  }
  /// Adds a weight to the entry of an integer key that is given as a real. Throws input_error if
  /// the key is a fraction.
  template <std::floating_point Real, class... Weight>
  void add(Real key, Weight... weight) {
    add(detail::whole_key(key), weight...);
  }
  /// Adds a weight to the entry of a string.
  template <detail::number_element Weight = int>
  void add(std::string_view key, Weight weight = 1) {
    add(cpu{1}, std::span(&key, 1), number_view(&weight, 1));
  }
  /// Adds `weights[i]` to the entry of `keys[i]`, for integer keys. Without weights, it adds 1.
  void add(const executor& where, key_view keys, number_view weights = {});
  /// Adds `weights[i]` to the entry of `keys[i]`, for strings. Without weights, it adds 1.
  void add(const executor& where, const string_array& keys, number_view weights = {});
  /// Adds weights to the entries of any range of std::string, std::string_view or C strings.
  template <detail::string_range Range>
  void add(const executor& where, const Range& keys, number_view weights = {}) {
    add(where, detail::packed_strings(keys).view(), weights);
  }
  /// Adds `values[i]` to the entry of the key `first + i`.
  void add_dense(const executor& where, number_view values, std::uint64_t first = 0);

  /// Adds another sketch, which must have the same shape, seed and type of key.
  count_sketch& operator+=(const count_sketch& other) { return combine(other, 1); }
  /// Subtracts another sketch, which must have the same shape, seed and type of key.
  count_sketch& operator-=(const count_sketch& other) { return combine(other, -1); }
  /// Multiplies every counter by a factor. A real factor turns the counters into doubles.
  template <detail::number_element Factor>
  count_sketch& operator*=(Factor factor) {
    return scale(static_cast<long double>(factor), std::floating_point<Factor>);
  }
  /// Divides every counter by a number, which turns the counters into doubles.
  count_sketch& operator/=(double divisor);

  // An interval holds with at least the given confidence, which must be above 0 and below 1. Its
  // ends are rounded outwards, and are infinite if the sketch is too narrow to prove a bound. The
  // proof needs weights that do not depend on the seed, so it no longer applies once estimates are
  // fed back into a sketch with the same seed.

  /// Estimates the entry of a key, which must have been chosen without knowledge of the seed. A key
  /// from `heaviest` does depend on the seed, so keep the interval that came with it.
  ///
  /// The first interval that you ask for reads every counter. A later one does so again only if the
  /// counters have changed, and are doubles or have a row whose squares sum to 2^64 or more.
  estimate entry(std::uint64_t key, double confidence = 0.95) const;
  /// Estimates the entry of an integer key that is given as a real. Throws input_error for a
  /// fraction.
  template <std::floating_point Real>
  estimate entry(Real key, double confidence = 0.95) const {
    return entry(detail::whole_key(key), confidence);
  }
  /// Estimates the entry of a string, which must have been chosen without knowledge of the seed.
  estimate entry(std::string_view key, double confidence = 0.95) const;
  /// Estimates the entries of many integer keys. Each estimate is within `entry_error` of the true
  /// entry, before any rounding to a float. The estimates may replace keys of the same width in
  /// place, but must not overlap the keys in any other way.
  void entries(const executor& where, key_view keys, real_view estimates) const;
  /// Estimates the entries of many strings. `entry_error` bounds the errors.
  void entries(const executor& where, const string_array& keys, real_view estimates) const;
  /// Estimates the entries of any range of std::string, std::string_view or C strings.
  template <detail::string_range Range>
  void entries(const executor& where, const Range& keys, real_view estimates) const {
    entries(where, detail::packed_strings(keys).view(), estimates);
  }
  /// Sets `estimates[i]` to the estimate of the entry of the key `first + i`.
  void dense_entries(const executor& where, real_view estimates, std::uint64_t first = 0) const;
  /// Returns an error bound that holds for this many entries all at once, with the given
  /// confidence. Their keys must have been chosen without knowledge of the seed.
  double entry_error(double confidence = 0.95, std::uint64_t entries = 1) const;

  /// Returns the `count` keys of a range that have the largest absolute estimates, largest first.
  /// On a tie the lower key comes first. The intervals hold for all keys of the range at once.
  std::vector<heavy_entry> heaviest(const executor& where, range keys, std::size_t count,
                                    double confidence = 0.95) const;
  /// Estimates the sum of the squares of the vector's entries.
  estimate squared_norm(double confidence = 0.95) const;
  /// Estimates the dot product of this sketch's vector and another's. The other sketch must have
  /// the same shape, seed and type of key.
  estimate dot(const count_sketch& other, double confidence = 0.95) const;

  const count_sketch_shape& shape() const { return shape_; }
  key_type keys() const { return keys_; }
  /// Returns the seed: the point of the string hash, and then the four coefficients of each row.
  const std::vector<std::uint64_t>& seed() const { return seed_; }
  bool has_integer_counters() const { return reals_.empty(); }
  /// Returns the counters, row after row. Throws input_error unless they are integers.
  std::span<const std::int64_t> integer_counters() const;
  /// Returns the counters as doubles, row after row, whether they are stored as integers or as
  /// doubles.
  std::vector<double> counters() const;
  /// Returns a bound on how far rounding has moved any row of counters, as a Euclidean distance.
  /// The bound includes underflow, and the intervals allow for it.
  double rounding_error() const { return rounding_; }

  /// Returns the sketch in the file format that docs/formats.md describes.
  std::string to_bytes() const;
  /// Restores a sketch from the bytes that `to_bytes` returned.
  static count_sketch from_bytes(std::string_view bytes);
  /// Saves the sketch. It writes the whole file, or leaves any earlier file unchanged.
  void save(const std::string& path) const;
  /// Loads a sketch from a file that `save` wrote.
  static count_sketch load(const std::string& path);

private:
  friend class count_sketch_update;
  friend struct count_sketch_reader;
  struct row_squares;

  count_sketch(const count_sketch_shape& shape, std::vector<std::uint64_t> seed);
  static count_sketch decode(std::string_view bytes, const std::string& name);
  void check_match(const count_sketch& other) const;
  count_sketch& combine(const count_sketch& other, int sign);
  count_sketch& scale(long double factor, bool is_real);
  template <class Map>
  count_sketch& map_reals(const Map& map, bool keeps_nonzero);
  long double counter(std::size_t index) const {
    return reals_.empty() ? static_cast<long double>(integers_[index]) : reals_[index];
  }

  count_sketch_shape shape_;
  std::vector<std::uint64_t> seed_;
  key_type keys_ = key_type::none;
  // The counters are in either `integers_` or `reals_`, and the other is empty.
  std::vector<std::int64_t> integers_;
  std::vector<double> reals_;
  double rounding_ = 0;
  // This caches the sum of the squared counters of each row, which every interval needs.
  std::shared_ptr<row_squares> squares_;
};

inline count_sketch operator+(count_sketch a, const count_sketch& b) { return std::move(a += b); }
inline count_sketch operator-(count_sketch a, const count_sketch& b) { return std::move(a -= b); }
inline count_sketch operator-(count_sketch a) { return std::move(a *= -1); }
inline count_sketch operator/(count_sketch a, double divisor) { return std::move(a /= divisor); }
template <detail::number_element Factor>
count_sketch operator*(count_sketch a, Factor factor) {
  return std::move(a *= factor);
}
template <detail::number_element Factor>
count_sketch operator*(Factor factor, count_sketch a) {
  return std::move(a *= factor);
}

/// Returns the shape with the fewest counters that meets an error bound with this confidence. An
/// estimate of a squared norm or of a dot product is then off by at most `error` times the product
/// of the two norms. An estimate of an entry is off by less than `error` times the norm.
count_sketch_shape count_sketch_shape_for(double error, double confidence = 0.95);

}  // namespace kwise
