// Any family at any positions. A thread makes one aligned 16-byte unit of the output.
#include "kernels/cuda/launch.cuh"

// The C library declares this only where assertions are on.
extern "C" __host__ __device__ void __assert_fail(const char*, const char*, unsigned,
                                                  const char*) noexcept __attribute__((noreturn));

namespace kwise::detail::gpu {
namespace {

struct word_batch {
  static constexpr unsigned capacity = block_threads;
  std::uint64_t words[capacity];
};

__global__ void __launch_bounds__(block_threads)
    store_words(const __grid_constant__ word_batch batch, unsigned count, std::uint64_t* out) {
  if (threadIdx.x < count) out[threadIdx.x] = batch.words[threadIdx.x];
}

/// The output as one string of slots. Packed rows have slots for their padding.
struct layout {
  char* aligned;       // the start of the first unit
  std::uint64_t lead;  // slots of that unit before the output
  std::uint64_t slots;
  std::uint64_t row_slots;
  unsigned bits;
  unsigned unit_slots;
};

/// Stores slots `begin` to `end` of a unit.
__device__ void store_unit(const layout& out, std::uint64_t index, uint128 unit, unsigned begin,
                           unsigned end) {
  char* to = out.aligned + index * unit_bytes;
  if (end - begin == out.unit_slots) {
    *reinterpret_cast<ulonglong2*>(to) = {low_word(unit), high_word(unit)};
    return;
  }
#pragma unroll 1
  for (unsigned bit = begin * out.bits; bit < end * out.bits; bit += 8)
    to[bit / 8] = static_cast<char>(unit >> bit);
}

__device__ void reject(std::uint64_t* rejected) {
  if (rejected == nullptr) __assert_fail("a key is past the end of its family", "kwise", 0, "hash");
  atomic_add(rejected, 1);
}

template <class Family>
__global__ void __launch_bounds__(block_threads, 1)
    evaluate_units(Family of, const std::uint64_t* seeds, position_source source, layout out,
                   std::uint64_t units) {
  for (std::uint64_t index = thread_index(); index < units; index += grid_threads()) {
    const unsigned begin = index == 0 ? static_cast<unsigned>(out.lead) : 0;
    const std::uint64_t slot = index * out.unit_slots + begin - out.lead;
    const auto end =
        static_cast<unsigned>(min(std::uint64_t{out.unit_slots}, out.slots - slot + begin));
    const std::uint64_t row = slot < out.row_slots ? 0 : slot / out.row_slots;
    const std::uint64_t* seed = seeds + row * of.seed_size();
    std::uint64_t column = slot - row * out.row_slots;
    uint128 unit = 0;
#pragma unroll 1
    for (unsigned j = begin; j < end; ++j) {
      if (column < source.positions.count) {
        const std::uint64_t position = source.keys.data != nullptr
                                           ? key_at(source.keys, column)
                                           : source.positions.first + column;
        if (position <= source.last_key) {
          unit |= uint128{of(seed, position)} << (j * out.bits);
        } else {
          reject(source.rejected);
        }
      }
      if (++column == out.row_slots) {
        column = 0;
        seed += of.seed_size();
      }
    }
    store_unit(out, index, unit, begin, end);
  }
}

template <unsigned K>
__global__ void __launch_bounds__(block_threads)
    hash_pairs(polynomial<gf2<64>, K> h, const std::uint64_t* keys, std::uint64_t count,
               std::uint64_t* values) {
  for (std::uint64_t pair = thread_index(); pair < count / 2; pair += grid_threads()) {
    const ulonglong2 two = reinterpret_cast<const ulonglong2*>(keys)[pair];
    reinterpret_cast<ulonglong2*>(values)[pair] = {h(two.x), h(two.y)};
  }
  if (count % 2 != 0 && thread_index() == 0) values[count - 1] = h(keys[count - 1]);
}

template <unsigned K>
void launch_pairs(const std::uint64_t* seed, key_view keys, value_view values,
                  cudaStream_t stream) {
  launch("hashing", hash_pairs<K>, blocks_for(keys.size / 2), stream,
         polynomial<gf2<64>, K>::from_words(std::span(seed, K)),
         static_cast<const std::uint64_t*>(keys.data), keys.size,
         static_cast<std::uint64_t*>(values.data));
}

template <class Field>
bool is(const field& given) {
  return given.order() == Field().order() &&
         given.modulus() == field(Field::at_run_time()).modulus();
}

}  // namespace

scratch<std::uint64_t> upload_words(std::span<const std::uint64_t> words, cudaStream_t stream) {
  scratch<std::uint64_t> memory(words.size(), stream);
  for (std::size_t done = 0; done < words.size(); done += word_batch::capacity) {
    word_batch batch{};
    const auto count =
        static_cast<unsigned>(std::min<std::size_t>(word_batch::capacity, words.size() - done));
    std::copy_n(words.data() + done, count, batch.words);
    launch("storing the seed", store_words, 1, stream, batch, count, memory.get() + done);
  }
  return memory;
}

void evaluate(const family& of, const std::uint64_t* seeds, std::uint64_t rows,
              const position_source& source, value_view values, cudaStream_t stream) {
  const std::size_t lead_bytes = reinterpret_cast<std::uintptr_t>(values.data) % unit_bytes;
  const std::uint64_t row_slots =
      values.bits == 1 ? 8 * bytes_for(source.positions.count, 1) : source.positions.count;
  const layout out{static_cast<char*>(values.data) - lead_bytes,
                   8 * lead_bytes / values.bits,
                   rows * row_slots,
                   row_slots,
                   values.bits,
                   8 * unit_bytes / values.bits};
  const std::uint64_t units = divide_up(out.lead + out.slots, out.unit_slots);
  const auto run = [&]<class Family>(const Family& typed) {
    launch("evaluating", evaluate_units<Family>, blocks_for(units), stream, typed, seeds, source,
           out, units);
  };
  // The most used fields get kernels with their constants folded in.
  if (const auto* poly = of.get_if<polynomial_family<>>()) {
    const unsigned k = poly->independence();
    if (is<gf2<64>>(poly->field())) return run(polynomial_family<gf2<64>>({}, k));
    if (is<gf2<32>>(poly->field())) return run(polynomial_family<gf2<32>>({}, k));
    if (is<zq<mersenne61>>(poly->field())) return run(polynomial_family<zq<mersenne61>>({}, k));
  }
  of.visit(run);
}

bool try_hash_pairs(const generator_ref& h, key_view keys, value_view values, cudaStream_t stream) {
  const auto* poly = h.family.get_if<polynomial_family<>>();
  const auto addresses =
      reinterpret_cast<std::uintptr_t>(keys.data) | reinterpret_cast<std::uintptr_t>(values.data);
  if (poly == nullptr || !is<gf2<64>>(poly->field()) || keys.bits != 64 ||
      addresses % unit_bytes != 0)
    return false;
  if (poly->independence() == 2) launch_pairs<2>(h.seed, keys, values, stream);
  if (poly->independence() == 4) launch_pairs<4>(h.seed, keys, values, stream);
  return poly->independence() == 2 || poly->independence() == 4;
}

}  // namespace kwise::detail::gpu
