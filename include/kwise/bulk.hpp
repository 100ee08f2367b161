#pragma once

#include <kwise/array.hpp>
#include <kwise/executor.hpp>
#include <kwise/generator.hpp>

// `h` is a `seeded` value or a `generator`. With `cuda` these calls only queue work on the stream,
// and the arrays must be device, managed or pinned memory. `fill` and `hash` never synchronize.
//
// Before writing anything they throw input_error for a position past the end, for values too narrow
// or too few, and for memory that the executor cannot reach. A CUDA failure is an
// environment_error.
namespace kwise {

/// values[i] = h(first + i).
void fill(const executor& where, const detail::generator_ref& h, std::uint64_t first,
          value_view values);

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

/// The seeds by positions table, a row for each seed. `seeds` holds their words one seed after
/// another, in host memory. Packed rows are padded with zeros to whole bytes. With `cuda`,
/// copying more than 2^16 seed words may wait for the stream.
void table(const executor& where, const family& of, std::span<const std::uint64_t> seeds,
           range positions, value_view values);

/// The same for a range of seed numbers.
void table(const executor& where, const family& of, range seed_numbers, range positions,
           value_view values);

}  // namespace kwise
