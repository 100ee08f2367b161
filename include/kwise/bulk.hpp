#pragma once

#include <kwise/array.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/executor.hpp>
#include <kwise/generator.hpp>

// The bulk calls compute many values at once, on the executor `where`. `h` is any kind of generator
// whose seed is in host memory. With `cuda` these calls only queue work on the stream, and the
// arrays must be in device, managed or pinned memory. `fill` and `hash` then never synchronize.
//
// Before they write anything, the calls throw input_error for a position past the family's end, for
// an output array that is too narrow or too short, and for memory that the executor cannot reach. A
// CUDA failure throws environment_error.
namespace kwise {

/// Fills an array with the values at consecutive positions: `values[i] = h(first + i)`.
void fill(const executor& where, const detail::generator_ref& h, std::uint64_t first,
          value_view values);

/// Fills an array with floats or doubles in [0, 1): `values[i] = uniform_float(h, first + i)`, or
/// `uniform_double` for doubles. Throws input_error unless the family's order is a power of two.
void fill(const executor& where, const detail::generator_ref& h, std::uint64_t first,
          real_view values);

/// Hashes an array of keys: `values[i] = h(keys[i])`. The keys and the values may be the same
/// array.
///
/// A key past the family's last position throws input_error. With `cuda` the host cannot see the
/// keys without waiting, so such a key instead fails a device-side assertion, which the next
/// synchronization reports.
void hash(const executor& where, const detail::generator_ref& h, key_view keys, value_view values);

/// Hashes an array of keys, and counts those that are past the family's last position. Such a key
/// gets the value 0 and adds 1 to `*rejected`, which the executor must be able to write. Use this
/// overload for untrusted keys with `cuda`.
void hash(const executor& where, const detail::generator_ref& h, key_view keys, value_view values,
          std::uint64_t* rejected);

/// A `range` is `count` consecutive positions or seed numbers, starting at `first`.
/// `family::seed_numbered` says which seed a number stands for.
struct range {
  std::uint64_t first = 0;
  std::uint64_t count = 0;
};

/// `sampled` names the seeds that `from_number` makes of `count` consecutive numbers, starting at
/// `first`. They are spread over all seeds of a family, however many it has.
struct sampled {
  std::uint64_t first = 0;
  std::uint64_t count = 0;
};

/// Returns whether these seed numbers are so low that they set only the constant term of a
/// polynomial, so that each seed gives one value at all positions. Over GF(2^64) that holds for
/// every seed number, so use `sampled` seeds there. It also returns true for `grid`, to which every
/// seed number gives equal rows.
bool are_constant(const family& of, range seed_numbers);

namespace detail {
void sampled_table(const executor& where, const family& of, sampled seeds, range positions,
                   value_view values);
}

/// Writes a table of values, with a row for each seed and a column for each position. `seeds` holds
/// the seed words, one seed after another. Rows of packed bits are padded with zeros to whole
/// bytes.
///
/// With `cuda` the seeds may be in device memory. The call then does not wait, and a word out of
/// range fails a device-side assertion. Seeds in any other memory have been read when the call
/// returns. It therefore waits for the stream if they are in managed or pinned memory, and may wait
/// if they take more than 64 MB of ordinary memory.
void table(const executor& where, const family& of, std::span<const std::uint64_t> seeds,
           range positions, value_view values);

/// Writes a table with a row for each seed and a column for each position, from seed words in one
/// of Thrust's vectors.
template <detail::array_of<std::uint64_t> Range>
requires(!std::is_convertible_v<const Range&, std::span<const std::uint64_t>>) void table(
    const executor& where, const family& of, const Range& seeds, range positions,
    value_view values) {
  table(where, of, std::span<const std::uint64_t>(detail::raw_data(seeds), seeds.size()), positions,
        values);
}

/// Writes a table with a row for each seed number in a range, and a column for each position.
void table(const executor& where, const family& of, range seed_numbers, range positions,
           value_view values);

/// Writes a table with a row for each sampled seed and a column for each position. The executor
/// makes the seeds itself. This overload is a template so that a plain `{first, count}` means seed
/// numbers.
template <std::same_as<sampled> Seeds>
void table(const executor& where, const family& of, Seeds seeds, range positions,
           value_view values) {
  detail::sampled_table(where, of, seeds, positions, values);
}

/// This cursor reads consecutive values of a run-time `generator` on the host. It computes them a
/// batch at a time.
template <>
class cursor<generator> {
public:
  explicit cursor(kwise::generator generator, std::uint64_t first = 0)
      : generator_(std::move(generator)), position_(first) {}

  /// Returns the value at `position()`, and advances by one. Throws input_error past the family's
  /// last position.
  std::uint64_t next() {
    if (next_index_ == batch_.size()) refill();
    ++position_;
    return batch_[next_index_++];
  }

  std::uint64_t position() const { return position_; }
  const kwise::generator& generator() const { return generator_; }

private:
  void refill();

  kwise::generator generator_;
  std::uint64_t position_;
  std::vector<std::uint64_t> batch_;
  std::size_t next_index_ = 0;
};

}  // namespace kwise
