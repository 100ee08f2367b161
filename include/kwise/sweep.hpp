#pragma once

#include <functional>
#include <initializer_list>
#include <kwise/detail/cxx20.hpp>
#include <kwise/executor.hpp>
#include <kwise/generator.hpp>

// Tries every seed of a k-wise uniform assignment. Variable v takes the bit at position v of `bch`,
// over the smallest field with enough positions. Of equally good seeds the lowest wins.
//
// These calls synchronize. They throw input_error for bad arguments or files, and environment_error
// if the device or the disk fails.
namespace kwise {

/// The most variables or vertices of any problem.
inline constexpr std::uint64_t max_variables = (std::uint64_t{1} << 31) - 1;

namespace detail {
struct parity_terms;
}

/// An objective to maximize: a constant plus weighted parities (XORs) of Boolean variables.
class parity_sum {
public:
  /// Throws input_error above max_variables.
  explicit parity_sum(std::uint64_t variables);

  /// Adds `weight` whenever an odd number of these variables is 1. Throws input_error for an
  /// unknown variable, or if the absolute weights and constants would sum to 2^62 or more.
  void add(std::int64_t weight, std::span<const std::uint32_t> variables);
  void add(std::int64_t weight, std::initializer_list<std::uint32_t> variables) {
    add(weight, std::span(variables.begin(), variables.size()));
  }
  void add_constant(std::int64_t constant);

  /// Weights are integers, so these throw input_error for a fraction.
  template <std::floating_point Real>
  void add(Real weight, std::span<const std::uint32_t> variables) {
    add(detail::whole_weight(weight), variables);
  }
  template <std::floating_point Real>
  void add(Real weight, std::initializer_list<std::uint32_t> variables) {
    add(detail::whole_weight(weight), variables);
  }
  template <std::floating_point Real>
  void add_constant(Real constant) {
    add_constant(detail::whole_weight(constant));
  }

  std::uint64_t variables() const { return variable_count_; }
  /// The value of an assignment, which has a 0 or a 1 for each variable.
  std::int64_t operator()(std::span<const std::uint8_t> assignment) const;

private:
  friend struct detail::parity_terms;

  void reserve_magnitude(std::int64_t weight);

  std::uint64_t variable_count_;
  std::int64_t constant_ = 0;
  std::uint64_t magnitude_ = 0;
  std::vector<std::int64_t> weights_;
  std::vector<std::uint32_t> variables_;
  std::vector<std::uint64_t> offsets_{0};
};

/// Part `index`, from 0, of `count` nearly equal ranges of seeds.
struct shard {
  std::uint64_t index = 0;
  std::uint64_t count = 1;
};

/// Units of work: seeds in a sweep.
struct progress {
  std::uint64_t done = 0;
  std::uint64_t total = 0;
};

/// Called on the caller's thread a few times a second. Returning false stops the work.
using progress_callback = std::function<bool(const progress&)>;

/// Processes that share a sweep, such as MPI ranks. All call it with the same problem and options,
/// and all get the result.
class process_group {
public:
  virtual ~process_group() = default;
  virtual unsigned rank() const = 0;
  virtual unsigned size() const = 0;
  /// The words of every process, equally many from each, in the order of their ranks.
  virtual std::vector<std::uint64_t> all_gather(std::span<const std::uint64_t> words) = 0;
};

struct sweep_options {
  unsigned k = 0;          ///< 0 for the problem's default: 3 for Max-SAT, else 2
  unsigned top = 1;        ///< how many of the best seeds to list, up to 1024
  bool histogram = false;  ///< count the seeds at each value
  kwise::shard shard{};
  /// Resumed if it exists; replaced at intervals, on a stop and at the end.
  std::string checkpoint{};
  double checkpoint_seconds = 30;
  bool force = false;  ///< start even with more than 2^40 seeds for each process
  progress_callback on_progress{};
  process_group* group = nullptr;
};

struct scored_seed {
  std::int64_t value = 0;
  std::uint64_t seed = 0;
  bool operator==(const scored_seed&) const = default;
};

/// The number of seeds with values from `low` to `high`. These are equal unless the absolute
/// weights sum to 2^16 or more.
struct histogram_bin {
  std::int64_t low = 0;
  std::int64_t high = 0;
  std::uint64_t seeds = 0;
  bool operator==(const histogram_bin&) const = default;
};

struct sweep_result {
  std::int64_t value = 0;  ///< of the best seed; at least `mean` if all seeds were covered
  std::uint64_t seed = 0;  ///< its number, or the low 64 bits of that after a descent
  std::vector<std::uint64_t> seed_words;  ///< empty if no seed was tried
  std::vector<std::uint8_t> assignment;   ///< a 0 or a 1 for each variable
  unsigned k = 0;
  unsigned seed_bits = 0;
  unsigned top = 1;
  long double mean = 0;  ///< exact, over all seeds
  std::vector<scored_seed> best;
  std::vector<histogram_bin> histogram;  ///< rising, without empty bins
  bool complete = true;                  ///< false if the callback stopped the sweep
  kwise::shard shard;
  /// Of the problem and the options; 0 unless shared or checkpointed.
  std::uint64_t fingerprint = 0;
  std::string_view backend;  ///< where it ran, as `kwise::name` gives it
  /// The values and the mean above, times 2^unit_exponent, are weights of the graph or formula.
  int unit_exponent = 0;
  bool whole_weights = true;  ///< whether that problem's weights are integers
};

/// The family whose seeds are swept. Throws input_error unless k is from 1 to 1024.
family sweep_family(std::uint64_t variables, unsigned k);

/// The best seed, by a Walsh-Hadamard transform of each block of seeds. Seeds have at most 63 bits.
sweep_result sweep(const executor& where, const parity_sum& objective,
                   const sweep_options& options = {});

/// A seed of any length whose value is at least the mean, by conditional expectations.
sweep_result descend(const executor& where, const parity_sum& objective, unsigned k = 2);

/// The result of the whole sweep. Throws input_error if a shard is missing, repeated, unfinished or
/// of another sweep.
sweep_result merge(std::span<const sweep_result> shards);

}  // namespace kwise
