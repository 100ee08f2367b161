// A set of 64-bit keys on the GPU, with linear probing. An operation takes a constant number of
// probes on average, for any keys, if the hash is 5-wise independent. Pairwise hashes have no such
// bound, and some seeds of `multiply-shift` fail on keys as plain as 0, 1, 2 and so on. This needs
// only kwise::headers.
#include <cstdio>
#include <kwise/families.hpp>

using key = unsigned long long;  // `atomicCAS` takes this type.

// On a GPU, products modulo the largest 64-bit prime cost far less than those in GF(2^64). The keys
// must be below that prime, which leaves 59 numbers to mark empty slots.
constexpr std::uint64_t prime = 0 - std::uint64_t{59};
constexpr key empty = ~key{0};
using five_wise = kwise::polynomial<kwise::zq<prime>, 5>;

/// A table is a small value, which is passed to kernels. It must always have an empty slot.
struct table {
  /// Returns the slot that holds the key, or else the empty one at which the search ended.
  template <class Read>
  __device__ unsigned probe(key wanted, const Read& read) const {
    // `at` traps on a key that is not below the prime, where a plain call would not check.
    for (unsigned slot = h.at(wanted) & (size - 1);; slot = (slot + 1) & (size - 1)) {
      const key held = read(slots + slot);
      if (held == wanted || held == empty) return slot;
    }
  }

  __device__ void insert(key added) const {
    probe(added, [&](key* slot) { return atomicCAS(slot, empty, added); });
  }

  /// No thread may be inserting at the same time.
  __device__ bool contains(key wanted) const {
    return slots[probe(wanted, [](const key* slot) { return *slot; })] == wanted;
  }

  five_wise h;
  key* slots;
  unsigned size;  ///< This is a power of two.
};

__global__ void insert_even_numbers(table set) {
  set.insert(2 * (blockIdx.x * blockDim.x + threadIdx.x));
}

__global__ void count_wrong_answers(table set, unsigned* wrong) {
  const key number = blockIdx.x * blockDim.x + threadIdx.x;
  if (set.contains(number) != (number % 2 == 0)) atomicAdd(wrong, 1);
}

int main() {
  constexpr unsigned keys = 4096, threads = 256;
  // The bound holds for keys that do not depend on the seed.
  table set{five_wise::from_entropy(), nullptr, 2 * keys};
  unsigned* wrong = nullptr;
  if (cudaMallocManaged(&set.slots, set.size * sizeof(key)) != cudaSuccess) return 1;
  if (cudaMallocManaged(&wrong, sizeof *wrong) != cudaSuccess) return 1;
  for (unsigned slot = 0; slot < set.size; ++slot) set.slots[slot] = empty;
  *wrong = 0;

  insert_even_numbers<<<keys / threads, threads>>>(set);
  count_wrong_answers<<<2 * keys / threads, threads>>>(set, wrong);
  if (cudaDeviceSynchronize() != cudaSuccess) return 1;

  double probes = 0;
  for (unsigned slot = 0; slot < set.size; ++slot) {
    if (set.slots[slot] != empty) probes += 1 + ((slot - set.h(set.slots[slot])) & (set.size - 1));
  }
  std::printf("a key is found in %.2f probes on average; an ideal hash takes 1.5\n", probes / keys);
  std::printf("%u answers are wrong\n", *wrong);
  const bool is_right = *wrong == 0;
  return cudaFree(set.slots) == cudaSuccess && cudaFree(wrong) == cudaSuccess && is_right ? 0 : 1;
}
