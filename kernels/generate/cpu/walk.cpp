// The method `walk`, which makes long rows without multiplication.
//
// A vector of a row, as a function of its index, is a Boolean polynomial of the family's degree. A
// few sampled values give its algebraic normal form (ANF), and XOR gives every vector from that.
//
// Stores are always aligned. If aligned memory starts s bits into a vector of the walk, every
// coefficient is rotated by s bits. A stored vector is then the low part of one rotated vector and
// the high part of the next.
#include <array>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/walk.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/anf-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// A row this long cannot stay in cache, so it is written with stores that bypass the cache.
constexpr std::int64_t least_streamed_bytes = 16 << 20;
/// A leaf of 32 vectors is long enough to hide the step to the next one.
constexpr unsigned leaf_variables = 5;
constexpr unsigned leaf_vectors = 1U << leaf_variables;
constexpr unsigned log_vector_bits = lowest_bit(vector_bits);

/// Takes the place of `vector_appender` in a rotated row, and joins each vector to the previous
/// one.
struct vector_joiner {
  void operator()(const vector& value) {
    const vector joined = previous ^ ((previous ^ value) & from_later);
    previous = value;
    *next++ = joined;
  }

  vector* next;
  vector previous;
  vector from_later;  ///< Selects the bits that come from the later of the two vectors.
};

HWY_INLINE void stream_leaf(const vector* from, char* to) {
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::ScalableTag<std::uint64_t> d;
  for (unsigned i = 0; i < leaf_vectors; ++i)
    hn::Stream(hn::Load(d, reinterpret_cast<const std::uint64_t*>(from + i)), d,
               reinterpret_cast<std::uint64_t*>(to + i * vector_bytes));
}

/// Where the vectors of a walk land in a row.
struct placement {
  placement(const walk_plan& plan, value_view values)
      : out(static_cast<char*>(values.data)),
        bytes(static_cast<std::int64_t>(bytes_for(values.size, values.bits))),
        first_leaf(plan.first_point * values.bits / vector_bits / leaf_vectors),
        last_leaf((plan.first_point + values.size - 1) * values.bits / vector_bits / leaf_vectors) {
    const std::uint64_t lead = reinterpret_cast<std::uintptr_t>(out) % vector_bytes;
    const std::uint64_t skipped = plan.first_point * values.bits % (vector_bits * leaf_vectors);
    rotation = static_cast<unsigned>((skipped - 8 * lead - 1) % vector_bits) + 1;
    start = -static_cast<std::int64_t>((skipped + vector_bits - rotation) / 8);
  }

  char* out;
  std::int64_t bytes;
  std::uint64_t first_leaf;
  std::uint64_t last_leaf;
  unsigned rotation;   ///< It is from 1 to `vector_bits`, which means no rotation.
  std::int64_t start;  ///< The first leaf starts this many bytes from `out`, at or before it.
};

template <unsigned Degree, class Take>
HWY_NOINLINE void write_row(const anf<vector, Degree> packed, const placement row, Take take) {
  constexpr std::int64_t leaf_bytes = leaf_vectors * vector_bytes;
  const bool streams = row.bytes >= least_streamed_bytes;
  vector_walk<Degree, leaf_variables> walk(packed, row.first_leaf, row.last_leaf);
  // A leaf passes through this buffer if it is streamed, or lies partly outside the row.
  vector buffer[leaf_vectors];
  for (std::int64_t at = row.start; at < row.bytes; at += leaf_bytes) {
    const bool is_whole = at >= 0 && at + leaf_bytes <= row.bytes;
    take.next = is_whole && !streams ? reinterpret_cast<vector*>(row.out + at) : buffer;
    walk.take_leaf(take);
    const std::int64_t begin = std::max<std::int64_t>(at, 0);
    const std::int64_t end = std::min(at + leaf_bytes, row.bytes);
    if (is_whole && streams) stream_leaf(buffer, row.out + at);
    if (!is_whole && begin < end)
      std::memcpy(row.out + begin, reinterpret_cast<const char*>(buffer) + (begin - at),
                  static_cast<std::size_t>(end - begin));
  }
  if (streams) hwy::FlushStream();
}

template <unsigned Degree>
void walk_degree(const table_job& job, const walk_plan& plan, unsigned offset) {
  const anf_packer packer(plan.variables, job.bits, vector_bits, leaf_variables);
  const unsigned sets = sets_below(plan.variables, Degree + 1);
  // One vector rounds the list up, and another takes what is written past its end.
  const std::size_t list_vectors = sets / vector_words + 2;
  const std::size_t packed_size = sets_below(packer.outer_variables(), Degree + 1);
  workspace memory(vector_bytes * (packed_size + 2 * list_vectors));
  vector* const packed_vectors = memory.get<vector>();
  vector* const point_vectors = packed_vectors + packed_size;
  vector* const sample_vectors = point_vectors + list_vectors;
  auto* const points = reinterpret_cast<std::uint64_t*>(point_vectors);
  auto* const samples = reinterpret_cast<std::uint64_t*>(sample_vectors);

  // At degree 1 only the constant coefficient depends on where the row starts. The others are
  // sampled around 0, where some families evaluate faster, and one more sample gives the constant.
  const std::uint64_t base = plan.position_of(0) + offset;
  list_points(plan, offset, Degree == 1 ? 0 : base, points);
  const unsigned count = Degree == 1 ? sets + 1 : sets;
  std::fill_n(points + sets, vector_words, base);
  for (std::size_t i = 0; offset != 0 && i * vector_words < count; ++i) point_vectors[i] -= offset;

  const std::uint64_t copies = repeated(1, job.bits);
  const auto scalars = anf<std::uint64_t, Degree>::over(samples, plan.variables);
  const auto packed = anf<vector, Degree>::over(packed_vectors, packer.outer_variables());
  for (std::uint64_t index = 0; index < job.rows.count; ++index) {
    // Sample the row, fill each word with copies of its sample, and interpolate.
    evaluate({job.of, job.seed(index)}, points, divide_up(count, vector_words) * vector_words,
             samples);
    for (std::size_t i = 0; copies != 1 && i * vector_words < count; ++i)
      sample_vectors[i] *= copies;
    scalars.interpolate(plan.variables);
    if (Degree == 1) samples[0] = samples[sets];

    // Pack the ANF with the rotation that this row's address needs, and walk it.
    const placement row(plan, job.row(index));
    vector masks[log_vector_bits];
    packer.make_masks(row.rotation, masks);
    packer.clear_padding(packed_vectors, packed_size);
    packer.pack(scalars, masks, packed);
    if (row.rotation == vector_bits) {
      write_row(packed, row, vector_appender{});
    } else {
      write_row(packed, row,
                vector_joiner{nullptr, {}, index_bit_mask(log_vector_bits, row.rotation)});
    }

    // The unused bits of a packed row's last byte must be 0.
    if (const auto used = static_cast<unsigned>(job.positions.count * job.bits % 8); used != 0)
      row.out[row.bytes - 1] &= static_cast<char>(low_mask(used));
  }
}

void walk_rows(const table_job& job) {
  constexpr std::array by_degree = {walk_degree<1>, walk_degree<2>, walk_degree<3>,
                                    walk_degree<4>, walk_degree<5>, walk_degree<6>};
  static_assert(by_degree.size() == max_anf_degree);
  const boolean_form boolean = form_of(job.of);
  const walk_plan plan(boolean, job.positions.first, job.positions.count);
  by_degree[plan.degree - 1](job, plan, boolean.offset);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {
namespace {

HWY_EXPORT(walk_rows);

bool walk_applies(const job_summary& summary) { return summary.degree <= max_anf_degree; }

cycles walk_cost(const job_summary& summary) {
  constexpr cycles setup = 60;     // The list of sampled positions serves all rows.
  constexpr cycles per_row = 120;  // A row has masks to make, and partial leaves at both ends.
  constexpr cycles per_sample = 1;
  constexpr cycles per_store = 0.5F;
  // The XORs that interpolate and pack a coefficient, and those that give a vector, both grow about
  // as the square of the degree.
  constexpr cycles coefficient_xors = 1;
  constexpr cycles vector_xors = 0.25F;
  const auto degree_squared = static_cast<float>(summary.degree * summary.degree);
  const cycles coefficient = summary.value + per_sample + coefficient_xors * degree_squared;
  const cycles stored_vector = per_store + vector_xors * degree_squared;
  return setup + summary.rows * (per_row + summary.anf_size * coefficient +
                                 summary.row_vectors * stored_vector);
}

void make_by_walk(const table_job& job) { HWY_DYNAMIC_DISPATCH(walk_rows)(job); }

}  // namespace

constinit const table_method walk_method{"walk", walk_applies, walk_cost, make_by_walk};

}  // namespace kwise::detail::simd
#endif
