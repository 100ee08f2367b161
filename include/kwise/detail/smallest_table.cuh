#pragma once

#include <kwise/detail/bits.hpp>
#include <kwise/family/seed.hpp>

// A `smallest_table` collects the t smallest distinct hashes that any number of GPU threads offer
// it, with no lock. It is an ordered hash table with linear probing, and a threshold above which
// hashes are dropped. docs/proofs.md shows that it is exact under every schedule. The proof rests
// on one fact: a slot and the threshold only ever fall, so a stale read of either is harmless.
namespace kwise::detail {

struct smallest_table {
  /// An empty slot holds the largest word, so that every other hash displaces it.
  static constexpr std::uint64_t empty = ~std::uint64_t{0};
  static constexpr unsigned hash_bits = 64;

  struct state {
    /// No hash above the threshold can change the sketch, whose earlier hashes are on the host.
    std::uint64_t threshold;
    /// This is 1 if the hash that equals `empty` was offered, which no slot can record.
    std::uint64_t has_largest_hash;
    /// Entry b counts the slots that hold a hash below 2^b. No hash ends in two slots, so that many
    /// distinct hashes are below 2^b. The count stops once the threshold has fallen below 2^b.
    unsigned slots_below[hash_bits];
  };

  state* header;
  std::uint64_t* slots;
  unsigned slot_count;
  /// This is t, the number of hashes to keep.
  unsigned size;

#ifdef __CUDACC__
  __device__ __forceinline__ std::uint64_t threshold() const { return load(&header->threshold); }

  /// Offers a hash. It walks from its home slot past smaller hashes, takes the place of the first
  /// larger one, and carries that one onward in the same way.
  __device__ __forceinline__ void insert(std::uint64_t hash) const {
    if (hash == empty) {
      atomicOr(as_atomic(&header->has_largest_hash), 1);
      return;
    }
    unsigned slot = home_of(hash);
    for (unsigned passed = 0; passed < size; ++passed) {
      const std::uint64_t limit = threshold();
      if (hash > limit) return;
      // Reading first spares repeated keys an atomic, which would queue them up at one address.
      std::uint64_t held = load(slots + slot);
      if (held > hash) held = atomicMin(as_atomic(slots + slot), hash);
      if (held == hash) return;
      if (held > hash) {
        // The slot has fallen from `held` to `hash`. Powers of two above the threshold can no
        // longer lower it, so the fall counts only from `limit` down.
        count_fall(hash, held < limit ? held : limit);
        if (held == empty) return;
        hash = held;
      }
      slot = slot + 1 == slot_count ? 0 : slot + 1;
    }
    // Each of the t slots that were passed holds a smaller hash than the one that is left over.
    lower_threshold(hash - 1);
  }

private:
  __device__ __forceinline__ static unsigned long long* as_atomic(std::uint64_t* word) {
    return reinterpret_cast<unsigned long long*>(word);
  }

  /// A volatile load is CUDA's relaxed atomic load, and needs no header.
  __device__ __forceinline__ static std::uint64_t load(const volatile std::uint64_t* word) {
    return *word;
  }

  /// The hashes that matter are all small, so a multiplication spreads them over the slots.
  __device__ __forceinline__ unsigned home_of(std::uint64_t hash) const {
    return __umulhi(static_cast<unsigned>(hash * golden_gamma >> 32), slot_count);
  }

  __device__ __forceinline__ void lower_threshold(std::uint64_t to) const {
    atomicMin(as_atomic(&header->threshold), to);
  }

  /// Counts a slot under each power of two that it passed in falling from `high` to `low`. Once t
  /// slots are below a power of two, no hash from there on is needed.
  __device__ __forceinline__ void count_fall(std::uint64_t low, std::uint64_t high) const {
    KWISE_NO_UNROLL
    for (unsigned bits = bit_width(low); bits < bit_width(high); ++bits) {
      if (atomicAdd(header->slots_below + bits, 1U) + 1 == size)
        lower_threshold((std::uint64_t{1} << bits) - 1);
    }
  }
#endif
};

/// These are the tables of one or more seeds of `poly` over GF(2^64), all in device memory.
struct seeded_tables {
  /// The states and the slots of the other seeds follow those of this table.
  smallest_table first;
  /// Each seed has a `cubic_hasher` here if k is 4, and otherwise its k coefficients.
  const void* hashers;
  unsigned k;
  unsigned seeds;

  KWISE_HOST_DEVICE smallest_table operator[](unsigned seed) const {
    return {first.header + seed, first.slots + std::size_t{seed} * first.slot_count,
            first.slot_count, first.size};
  }
};

}  // namespace kwise::detail
