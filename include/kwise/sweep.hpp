#pragma once

#include <exception>
#include <functional>
#include <initializer_list>
#include <kwise/detail/cxx20.hpp>
#include <kwise/executor.hpp>
#include <kwise/generator.hpp>

// A sweep tries every seed of a k-wise uniform assignment of Boolean variables, and returns the
// best. Variable v takes the bit at position v of the family `bch`, over the smallest field with
// enough positions. Among equally good seeds, the one with the lowest number wins.
//
// These calls synchronize. They throw input_error for bad arguments or files, and environment_error
// if the device or the disk fails.
namespace kwise {

/// No problem may have more variables or vertices than this.
inline constexpr std::uint64_t max_variables = (std::uint64_t{1} << 31) - 1;

namespace detail {
struct parity_terms;
}

/// A `parity_sum` is an objective to maximize. It is a constant plus a weighted sum of parities
/// (XORs) of Boolean variables.
class parity_sum {
public:
  /// Makes the objective 0 on this many variables. Throws input_error for more than
  /// `max_variables`.
  explicit parity_sum(std::uint64_t variables);

  /// Adds a term that is worth `weight` whenever an odd number of these variables are 1. Throws
  /// input_error for an unknown variable, or if the absolute weights and constants would sum to
  /// 2^62 or more.
  void add(std::int64_t weight, std::span<const std::uint32_t> variables);
  void add(std::int64_t weight, std::initializer_list<std::uint32_t> variables) {
    add(weight, std::span(variables.begin(), variables.size()));
  }
  void add_constant(std::int64_t constant);

  /// Adds a term whose integer weight is given as a real. Throws input_error for a fraction.
  template <std::floating_point Real>
  void add(Real weight, std::span<const std::uint32_t> variables) {
    add(detail::whole_weight(weight), variables);
  }
  /// Adds a term whose integer weight is given as a real. Throws input_error for a fraction.
  template <std::floating_point Real>
  void add(Real weight, std::initializer_list<std::uint32_t> variables) {
    add(detail::whole_weight(weight), variables);
  }
  /// Adds an integer constant that is given as a real. Throws input_error for a fraction.
  template <std::floating_point Real>
  void add_constant(Real constant) {
    add_constant(detail::whole_weight(constant));
  }

  std::uint64_t variables() const { return variable_count_; }
  /// Returns the objective's value for an assignment, which has a 0 or a 1 for each variable.
  std::int64_t operator()(std::span<const std::uint8_t> assignment) const;

private:
  friend struct detail::parity_terms;

  /// Adds |weight| to `magnitude_`, or throws input_error if that sum would reach 2^62.
  void reserve_magnitude(std::int64_t weight);

  std::uint64_t variable_count_;
  std::int64_t constant_ = 0;
  std::uint64_t magnitude_ = 0;
  std::vector<std::int64_t> weights_;
  std::vector<std::uint32_t> variables_;
  std::vector<std::uint64_t> offsets_{0};
};

/// A `shard` selects part `index`, counted from 0, of `count` nearly equal ranges of seeds.
struct shard {
  std::uint64_t index = 0;
  std::uint64_t count = 1;
};

/// `progress` says how much of a call's work is done. A sweep counts its work in seeds.
struct progress {
  std::uint64_t done = 0;
  std::uint64_t total = 0;
};

/// A progress callback is called on the caller's thread a few times a second. Returning false stops
/// the work.
using progress_callback = std::function<bool(const progress&)>;

/// A `process_group` is a set of processes that share a sweep, such as MPI ranks. All of them must
/// start the sweep with the same problem and options, and all get the result. If the sweep fails
/// on one process, it throws on all.
class process_group {
public:
  virtual ~process_group() = default;
  virtual unsigned rank() const = 0;
  virtual unsigned size() const = 0;
  /// Returns the words of all processes, in the order of their ranks. Every process passes the same
  /// number of words.
  virtual std::vector<std::uint64_t> all_gather(std::span<const std::uint64_t> words) = 0;
};

/// Takes the place of a sweep on a process that cannot start it, as when its input cannot be read.
/// The sweeps of the other processes then throw an error with this cause, where they would have
/// waited for ever. Do not call it after a sweep has thrown, since a sweep tells the others itself.
void abandon_sweep(process_group& group, const std::exception_ptr& cause);

struct sweep_options {
  /// The assignment is k-wise uniform. 0 means the default, which is 3 for Max-SAT and otherwise 2.
  unsigned k = 0;
  /// The result lists this many of the best seeds, up to 1024.
  unsigned top = 1;
  /// If this is set, the result counts the seeds that reach each value.
  bool histogram = false;
  kwise::shard shard{};
  /// If a file exists at this path, the sweep resumes from it. The sweep saves its state there
  /// every `checkpoint_seconds`, when it is stopped, and at the end. A checkpoint that another
  /// sweep is using is refused.
  std::string checkpoint{};
  double checkpoint_seconds = 30;
  /// If this is set, the sweep starts even with more than 2^40 seeds for each process.
  bool force = false;
  progress_callback on_progress{};
  process_group* group = nullptr;
};

struct scored_seed {
  std::int64_t value = 0;
  std::uint64_t seed = 0;
  bool operator==(const scored_seed&) const = default;
};

/// A bin counts the seeds whose values are from `low` to `high`. The two are equal unless the
/// absolute weights sum to 2^16 or more.
struct histogram_bin {
  std::int64_t low = 0;
  std::int64_t high = 0;
  std::uint64_t seeds = 0;
  bool operator==(const histogram_bin&) const = default;
};

struct sweep_result {
  /// This is the value of the best seed. It is at least `mean` if all seeds were covered.
  std::int64_t value = 0;
  /// This is the number of the best seed. After a descent it is only the low 64 bits of that
  /// number.
  std::uint64_t seed = 0;
  /// These are the words of the best seed. They are empty if no seed was tried.
  std::vector<std::uint64_t> seed_words;
  /// The best seed's assignment has a 0 or a 1 for each variable.
  std::vector<std::uint8_t> assignment;
  unsigned k = 0;
  unsigned seed_bits = 0;
  unsigned top = 1;
  /// This is the exact mean of the objective over all seeds.
  long double mean = 0;
  /// This lists up to `top` of the best seeds, best first.
  std::vector<scored_seed> best;
  /// The bins are in ascending order of value, and empty bins are left out.
  std::vector<histogram_bin> histogram;
  /// This is false if the progress callback stopped the sweep.
  bool complete = true;
  kwise::shard shard;
  /// The fingerprint is a hash of the problem and the options, which tells sweeps apart. It is 0
  /// unless the sweep has several shards, a process group or a checkpoint.
  std::uint64_t fingerprint = 0;
  /// The sweep ran on this back end, named as by `kwise::name`.
  std::string_view backend;
  /// Multiply the values and the mean by 2^unit_exponent to get weights of the graph or formula.
  int unit_exponent = 0;
  /// This is true if the weights of the graph or formula are integers.
  bool whole_weights = true;
};

/// Returns the family whose seeds a sweep of this many variables tries. Throws input_error unless k
/// is from 1 to 1024.
family sweep_family(std::uint64_t variables, unsigned k);

/// Finds the seed whose assignment maximizes the objective. It evaluates a block of seeds at a time
/// by a Walsh-Hadamard transform. A seed may have at most 63 bits.
sweep_result sweep(const executor& where, const parity_sum& objective,
                   const sweep_options& options = {});

/// Finds a seed whose value is at least the mean over all seeds, by the method of conditional
/// expectations. Such a search is called a descent, and works for seeds of any length.
sweep_result descend(const executor& where, const parity_sum& objective, unsigned k = 2);

/// Joins the results of all shards into the result of the whole sweep. Throws input_error if a
/// shard is missing, repeated, unfinished or from another sweep.
sweep_result merge(std::span<const sweep_result> shards);

}  // namespace kwise
