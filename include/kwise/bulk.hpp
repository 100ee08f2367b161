#pragma once

#include <kwise/array.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/executor.hpp>
#include <kwise/generator.hpp>

// `h` is any kind of generator, with its seed in host memory. With `cuda` these calls only queue
// work on the stream, and the arrays must be device, managed or pinned memory. `fill` and `hash`
// never synchronize.
//
// Before writing anything they throw input_error for a position past the end, for values too narrow
// or too few, and for memory that the executor cannot reach. A CUDA failure is an
// environment_error.
namespace kwise {

/// values[i] = h(first + i).
void fill(const executor& where, const detail::generator_ref& h, std::uint64_t first,
          value_view values);

/// values[i] = uniform_float(h, first + i), or uniform_double. Throws input_error unless the
/// family's order is a power of two.
void fill(const executor& where, const detail::generator_ref& h, std::uint64_t first,
          real_view values);

/// values[i] = h(keys[i]), in place if both are the same array.
///
/// A key past the family's end is an error. With `cuda` the host cannot see keys without waiting,
/// so such a key fails a device-side assertion and the next synchronization reports it.
void hash(const executor& where, const detail::generator_ref& h, key_view keys, value_view values);

/// As above, but a key past the end gives the value 0 and adds 1 to `*rejected`, which the executor
/// must be able to write. This is the way to hash untrusted keys with `cuda`.
void hash(const executor& where, const detail::generator_ref& h, key_view keys, value_view values,
          std::uint64_t* rejected);

/// Consecutive positions, or consecutive seed numbers (see `family::seed_numbered`).
struct range {
  std::uint64_t first = 0;
  std::uint64_t count = 0;
};

/// The seeds that `from_number` makes of these numbers. They are spread over all seeds, however
/// many those are.
struct sampled {
  std::uint64_t first = 0;
  std::uint64_t count = 0;
};

/// Whether these seed numbers are too low to reach past the constant term of a polynomial, so that
/// each gives a constant. Over GF(2^64) all are: use `sampled` there.
bool are_constant(const family& of, range seed_numbers);

namespace detail {
void sampled_table(const executor& where, const family& of, sampled seeds, range positions,
                   value_view values);
}

/// The seeds by positions table, a row for each seed. `seeds` holds their words one seed after
/// another. Packed rows are padded with zeros to whole bytes.
///
/// With `cuda` the seeds may be in device memory. Then nothing waits, and a word out of range fails
/// a device-side assertion. Seeds in any other memory have been read when the call returns, so
/// managed and pinned ones wait for the stream, and so may more than 64 MB of ordinary ones.
void table(const executor& where, const family& of, std::span<const std::uint64_t> seeds,
           range positions, value_view values);

/// The same for seeds in one of Thrust's vectors.
template <detail::array_of<std::uint64_t> Range>
requires(!std::is_convertible_v<const Range&, std::span<const std::uint64_t>>) void table(
    const executor& where, const family& of, const Range& seeds, range positions,
    value_view values) {
  table(where, of, std::span<const std::uint64_t>(detail::raw_data(seeds), seeds.size()), positions,
        values);
}

/// The same for a range of seed numbers.
void table(const executor& where, const family& of, range seed_numbers, range positions,
           value_view values);

/// The same for sampled seeds, which the executor makes itself. As a template, it leaves plain
/// braces to mean seed numbers.
template <std::same_as<sampled> Seeds>
void table(const executor& where, const family& of, Seeds seeds, range positions,
           value_view values) {
  detail::sampled_table(where, of, seeds, positions, values);
}

/// Walks a run-time generator on the host, a batch of values at a time.
template <>
class cursor<generator> {
public:
  explicit cursor(kwise::generator generator, std::uint64_t first = 0)
      : generator_(std::move(generator)), position_(first) {}

  /// The value at `position()`, which then advances. Throws input_error past the family's end.
  std::uint64_t next() {
    if (taken_ == batch_.size()) refill();
    ++position_;
    return batch_[taken_++];
  }

  std::uint64_t position() const { return position_; }
  const kwise::generator& generator() const { return generator_; }

private:
  void refill();

  kwise::generator generator_;
  std::uint64_t position_;
  std::vector<std::uint64_t> batch_;
  std::size_t taken_ = 0;
};

}  // namespace kwise
