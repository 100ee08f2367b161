#pragma once

#include <kwise/array.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/executor.hpp>
#include <kwise/field/field.hpp>
#include <kwise/strings.hpp>
#include <limits>
#include <tuple>

// Sketches estimate the number of distinct keys in fixed memory. Their bulk calls take host or
// device memory, and synchronize. Every call throws input_error for bad arguments or files, and
// environment_error if the device or the disk fails.
namespace kwise {
namespace detail {
struct sketch_access;
}

enum class sketch_kind {
  /// A bottom sketch keeps the `size` smallest hashes under one seed.
  bottom,
  /// A minimum sketch keeps the smallest hash under each of `size` seeds.
  minimum,
};

/// A sketch takes either integers or strings, and its first key decides which. An integer of any
/// width counts as the 64-bit key of the same value.
enum class key_type { none, integer, string };

struct sketch_options {
  sketch_kind kind = sketch_kind::bottom;
  /// The size is from 2 to 2^24 for a bottom sketch, and from 1 to 4096 for a minimum sketch.
  std::uint64_t size = 4096;
  /// The hash is k-wise independent, for a k of 2, 4 or 8. A larger k proves a narrower interval.
  unsigned k = 4;
};

/// An `estimate` is a value with a confidence interval. The true value is from `lower` to `upper`
/// with at least the requested probability, if the seed is uniform and the keys were chosen without
/// knowledge of it. Both ends are rounded outwards.
struct estimate {
  double value = 0;
  double lower = 0;
  double upper = 0;
  /// This is true if the value is exact apart from hash collisions, which the confidence covers.
  bool is_exact = false;
  /// This is the relative standard error of a distinct count under an ideal hash. It is not proven.
  double typical_error = 0;

  /// Returns this estimate with its value and both ends capped at a known limit, such as the number
  /// of items.
  estimate at_most(double limit) const;
};

/// A `sketch` estimates how many distinct keys have been added to it. Its state depends only on the
/// set of keys, and not on their order, the batches, the threads or the back end.
class sketch {
public:
  /// Makes an empty sketch with the fixed seed of `from_number(0, options)`, so that sketches made
  /// anywhere can be merged.
  explicit sketch(const sketch_options& options = {});
  /// Makes an empty sketch whose seed is derived from a number. A number gives the same seed in
  /// every release, but the intervals are not proven for such a seed.
  static sketch from_number(std::uint64_t number, const sketch_options& options = {});
  /// Makes an empty sketch with a uniform seed, for which the intervals are proven.
  static sketch from_entropy(const sketch_options& options = {});
  /// Returns an empty sketch with the same options and seed.
  sketch empty_copy() const;
  /// Returns false if the seed was made from a number, as the default seed is. The intervals are
  /// then not proven.
  bool has_random_seed() const;

  /// Adds one key in amortized constant time. A negative key counts as its 64-bit two's complement.
  void add(std::uint64_t key);
  /// Adds an integer key that is given as a real. Throws input_error for a fraction. To count real
  /// numbers, add their bit patterns.
  template <std::floating_point Real>
  void add(Real key) {
    add(detail::whole_key(key));
  }
  /// Adds one string as a key.
  void add(std::string_view key);
  /// Adds an array of integer keys. If a `stop_scope` stops the call, some of the keys may have
  /// been added. To add keys on a GPU without waiting, use a `device_sketch`.
  void add(const executor& where, key_view keys);
  /// Adds an array of strings. If a `stop_scope` stops the call, some may have been added.
  void add(const executor& where, const string_array& keys);
  /// Adds any range of std::string, std::string_view or C strings.
  template <detail::string_range Range>
  void add(const executor& where, const Range& keys) {
    add(where, detail::packed_strings(keys).view());
  }

  /// Estimates the number of distinct keys. The confidence must be above 0 and below 1.
  estimate count(double confidence = 0.95) const;

  const sketch_options& options() const { return options_; }
  key_type keys() const { return keys_; }
  /// Returns the seed: the point of the string hash, and then the k coefficients of each
  /// polynomial.
  const std::vector<std::uint64_t>& seed() const { return seed_; }
  /// Returns the hashes that the sketch keeps. A bottom sketch gives them in ascending order, and a
  /// minimum sketch gives one for each seed.
  std::vector<std::uint64_t> hashes() const;

  /// Returns the sketch in the file format that docs/formats.md describes.
  std::string to_bytes() const;
  /// Restores a sketch from the bytes that `to_bytes` returned.
  static sketch from_bytes(std::string_view bytes);
  /// Saves the sketch. It writes the whole file, or leaves any earlier file unchanged.
  void save(const std::string& path) const;
  /// Loads a sketch from a file that `save` wrote.
  static sketch load(const std::string& path);

private:
  friend struct detail::sketch_access;

  /// An `origin` records what the intervals need to know about a sketch that this one was derived
  /// from: its size, how many hashes it kept, and the largest of them.
  struct origin {
    std::uint64_t size;
    std::uint64_t kept;
    std::uint64_t largest;
    // This is true if every key of the derived set is also a key of that sketch.
    bool contains_all;
    bool operator<(const origin& other) const {
      return std::tie(size, kept, largest, contains_all) <
             std::tie(other.size, other.kept, other.largest, other.contains_all);
    }
  };

  sketch(const sketch_options& options, std::vector<std::uint64_t> seed);

  sketch_options options_;
  std::vector<std::uint64_t> seed_;
  key_type keys_ = key_type::none;
  // This is the length of the longest string that was added, in blocks of 8 bytes.
  std::uint64_t longest_ = 0;
  // The smallest hashes are kept in one list for each polynomial.
  std::vector<std::vector<std::uint64_t>> kept_;
  // The hashes of keys that were added one at a time wait here until they are merged into `kept_`.
  std::vector<std::uint64_t> waiting_;
  // This list is empty unless an intersection or a difference went into the sketch.
  std::vector<origin> origins_;
};

/// Adds integer keys, in one pass, to several sketches that differ only in their seeds.
void add_to_all(const executor& where, std::span<sketch> sketches, key_view keys);
/// Adds strings, in one pass, to several sketches that differ only in their seeds.
void add_to_all(const executor& where, std::span<sketch> sketches, const string_array& keys);
/// Adds any range of std::string, std::string_view or C strings, in one pass, to several sketches
/// that differ only in their seeds.
template <detail::string_range Range>
void add_to_all(const executor& where, std::span<sketch> sketches, const Range& keys) {
  add_to_all(where, sketches, detail::packed_strings(keys).view());
}

/// Returns the median of the sketches' estimates, after each is capped at the number of `items` and
/// rounded. The median has a smaller typical error than one estimate. Its interval is that of the
/// first sketch, widened to contain the median.
estimate median_count(std::span<const sketch> sketches, double confidence = 0.95,
                      double items = std::numeric_limits<double>::infinity());

// The two sketches of a set operation must have the same kind, k, seed and type of key. All
// operations but `unite` need bottom sketches, and a sketch that they return takes no more keys.

/// Returns the sketch of the keys that are in a or b. It is byte for byte the sketch that all those
/// keys would give, at the smaller of the two sizes.
sketch unite(const sketch& a, const sketch& b);
/// Returns a sketch of the keys that are in both a and b.
sketch intersect(const sketch& a, const sketch& b);
/// Returns a sketch of the keys of a that are not in b.
sketch subtract(const sketch& a, const sketch& b);
/// Estimates the Jaccard similarity, which is the size of the intersection divided by the size of
/// the union. It is 1 for two empty sets.
estimate jaccard(const sketch& a, const sketch& b, double confidence = 0.95);
/// Estimates the size of the intersection, with an interval from the similarity times the size of
/// the union. That is usually narrower than the interval of `intersect(a, b)`, which no longer
/// knows the union.
estimate count_common(const sketch& a, const sketch& b, double confidence = 0.95);

/// Returns a size of bottom sketch whose proven interval stays within this relative error of its
/// estimate, apart from hash collisions. The size is the same in every release, so that sketches
/// match. It is not the smallest that would do: at k = 4, about a fifth less may be enough.
std::uint64_t sketch_size_for(double relative_error, double confidence = 0.95, unsigned k = 4);

/// This is row m of the result of `minimum_distribution`. It describes the seeds (a, b) of the hash
/// ax + b, over a field of q elements, under which the smallest hash of the keys is m.
struct minimum_share {
  /// This many seeds give the smallest hash m.
  std::uint64_t seeds;
  /// Those seeds estimate the number of keys as q / m - 1, or as q if m is 0.
  double estimate;
  /// This fraction of all seeds gives a smallest hash of at most m.
  double cumulative;
  /// Markov's inequality gives this upper bound on `cumulative`.
  double markov;
  /// Chebyshev's inequality gives this lower bound on `cumulative`.
  double chebyshev;
};

/// Returns the distribution of the keys' smallest hash over all seeds of ax + b, with a row for
/// each element of the field. The field may have up to 4096 elements. There must be at least one
/// key, and every key must be an element of the field.
std::vector<minimum_share> minimum_distribution(const field& over,
                                                std::span<const std::uint64_t> keys);

}  // namespace kwise
