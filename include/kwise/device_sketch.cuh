#pragma once

#include <kwise/detail/smallest_table.cuh>
#include <type_traits>

#ifdef __CUDACC__
#include <kwise/detail/cubic_hasher.cuh>
#include <kwise/family/polynomial.hpp>
#endif

// This header has all that a kernel needs to add keys to a `device_sketch`, and needs only C++17. A
// host compiler sees the type without `add`, so that plain C++ can pass a ref to a launcher.
namespace kwise {

/// A `device_sketch_ref` lets a kernel add keys to the `device_sketch` that gave it. It is
/// trivially copyable, so pass it by value. It is valid on that sketch's device, in any stream, for
/// as long as the sketch lives.
class device_sketch_ref {
public:
  /// Leaves the ref unset, as a `__constant__` variable needs. Give it a value before its use:
  /// `add` traps in a variable that is still zero.
  device_sketch_ref() = default;

#ifdef __CUDACC__
  /// Adds an integer key under every seed. A negative key counts as its 64-bit two's complement.
  /// Any thread may call this at any time, since it needs no shared memory and no other thread.
  __device__ void add(std::uint64_t key) const {
    if (tables_.seeds == 0) __trap();
    KWISE_NO_UNROLL
    for (unsigned seed = 0; seed < tables_.seeds; ++seed) {
      const detail::smallest_table table = tables_[seed];
      // The threshold is read first, so that the hash is computed while the load is in flight.
      const std::uint64_t threshold = table.threshold();
      const std::uint64_t hash = hash_under(seed, key);
      if (hash <= threshold) table.insert(hash);
    }
  }

  /// Adds an enumerator, which counts as its integer.
  template <class Key, std::enable_if_t<std::is_enum_v<Key> && sizeof(Key) <= sizeof(std::uint64_t),
                                        bool> = true>
  __device__ void add(Key key) const {
    add(static_cast<std::uint64_t>(key));
  }

  /// A real or a wider integer would silently lose bits. Add a real's bit pattern, and convert any
  /// other key yourself.
  template <class Key, std::enable_if_t<!(std::is_integral_v<Key> || std::is_enum_v<Key>) ||
                                            (sizeof(Key) > sizeof(std::uint64_t)),
                                        int> = 0>
  __device__ void add(Key key) const = delete;
#endif

private:
  friend class device_sketch;

  explicit device_sketch_ref(const detail::seeded_tables& tables) : tables_(tables) {}

#ifdef __CUDACC__
  __device__ __forceinline__ std::uint64_t hash_under(unsigned seed, std::uint64_t key) const {
    const unsigned k = tables_.k;
    if (k == 4) return static_cast<const detail::cubic_hasher<64>*>(tables_.hashers)[seed](key);
    const auto* const coefficients = static_cast<const std::uint64_t*>(tables_.hashers);
    return detail::horner(gf2<64>(), coefficients + std::size_t{seed} * k, k, key);
  }
#endif

  detail::seeded_tables tables_;
};

}  // namespace kwise
