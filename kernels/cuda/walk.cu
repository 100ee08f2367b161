// Consecutive positions without multiplication. A 16-byte unit of output, as a function of its
// index, has the family's Boolean degree. Three small launches find that function's algebraic
// normal form. Each block and then each thread fixes its own index bits in it, and XOR does the
// rest.
#include "kernels/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned max_degree = 3;
constexpr unsigned lane_variables = 5;
constexpr unsigned step_variables = 5;  // a thread makes 2^5 units, a warp's width apart
constexpr unsigned block_variables = step_variables + 8;
static_assert(block_threads == 1U << (block_variables - step_variables));

struct alignas(unit_bytes) unit {
  std::uint32_t words[4];

  __device__ unit& operator^=(const unit other) {
    for (unsigned j = 0; j < 4; ++j) words[j] ^= other.words[j];
    return *this;
  }
};

/// The form's lowest variables are a thread's steps, but a unit's lowest index bits are the lane.
__device__ std::uint64_t swap_steps_and_lanes(std::uint64_t index) {
  static_assert(lane_variables == step_variables);
  const std::uint64_t differing = (index ^ (index >> lane_variables)) & low_mask(lane_variables);
  return index ^ differing ^ (differing << lane_variables);
}

__global__ void __launch_bounds__(block_threads)
    list_sample_positions(walk_plan plan, std::uint64_t* positions) {
  const auto index = static_cast<unsigned>(thread_index());
  if (index < plan.samples())
    positions[index] = plan.position_of(set_at_index(plan.variables, index));
}

/// A coefficient is the XOR of the values at the subsets of its set.
__global__ void __launch_bounds__(block_threads)
    interpolate_units(walk_plan plan, const std::uint64_t* samples, unsigned bits,
                      unsigned variables, ulonglong2* form) {
  const auto index = static_cast<unsigned>(thread_index());
  if (index >= sets_below(variables, plan.degree + 1)) return;
  const unsigned slot_variables = lowest_bit(8 * unit_bytes / bits);
  const std::uint64_t outer = swap_steps_and_lanes(set_at_index(variables, index))
                              << slot_variables;
  ulonglong2 sum{};
  for (std::uint64_t inner = 0; (inner >> slot_variables) == 0 && (outer >> plan.variables) == 0;
       ++inner) {
    const std::uint64_t set = outer | inner;
    if (static_cast<unsigned>(__popcll(set)) > plan.degree) continue;
    std::uint64_t coefficient = samples[0];
    for (std::uint64_t subset = set; subset != 0; subset = (subset - 1) & set)
      coefficient ^= samples[index_of_set(plan.variables, subset)];
    sum.x ^= repeated(coefficient, bits) & values_containing(inner, bits, 0);
    sum.y ^= repeated(coefficient, bits) & values_containing(inner, bits, 1);
  }
  form[index] = sum;
}

/// The coefficient of a set of `Size` variables, stored at `index`, once the higher variables
/// `ones` are 1 and the others 0: the XOR over every way to extend the set with some of them.
template <unsigned Degree, unsigned Size, class Mask>
__device__ __forceinline__ unit restricted(const unit* form, unsigned variables, unsigned index,
                                           Mask ones) {
  unit sum = form[index];
  if constexpr (Size < Degree) {
    index += choose(variables, Size);
#pragma unroll 1
    while (ones != 0) {
      const unsigned variable = sizeof ones == 4
                                    ? static_cast<unsigned>(__ffs(static_cast<int>(ones)) - 1)
                                    : lowest_bit(ones);
      ones &= ones - 1;
      sum ^=
          restricted<Degree, Size + 1>(form, variables, index + choose(variable, Size + 1), ones);
    }
  }
  return sum;
}

template <unsigned Degree, unsigned Size = 0>
__device__ __forceinline__ void restrict_to_block(const unit* form, unsigned variables,
                                                  std::uint64_t ones, unit* local) {
  for (unsigned rank = threadIdx.x; rank < choose(block_variables, Size); rank += block_threads) {
    local[sets_below(block_variables, Size) + rank] =
        restricted<Degree, Size>(form, variables, sets_below(variables, Size) + rank, ones);
  }
  if constexpr (Size < Degree) restrict_to_block<Degree, Size + 1>(form, variables, ones, local);
}

template <unsigned Degree, unsigned Set>
__device__ __forceinline__ unit step_coefficient(const unit* local) {
  constexpr unsigned size =
      (Set & 1) + (Set >> 1 & 1) + (Set >> 2 & 1) + (Set >> 3 & 1) + (Set >> 4);
  if constexpr (size > Degree) {
    return {};
  } else {
    constexpr unsigned index = index_of_set(block_variables, Set);
    return restricted<Degree, size>(local, block_variables, index, threadIdx.x << step_variables);
  }
}

/// Hands the function's values to `write` in order. Coefficients that are zero by degree fold away.
template <unsigned Variables, class Writer>
__device__ __forceinline__ void expand(const unit (&coefficients)[1U << Variables], Writer& write) {
  if constexpr (Variables == 0) {
    write(coefficients[0]);
  } else {
    constexpr unsigned half = 1U << (Variables - 1);
    unit part[half];
#pragma unroll
    for (unsigned set = 0; set < half; ++set) part[set] = coefficients[set];
    expand<Variables - 1>(part, write);
#pragma unroll
    for (unsigned set = 0; set < half; ++set) part[set] ^= coefficients[set + half];
    expand<Variables - 1>(part, write);
  }
}

/// Output unit w starts `shift` bits into unit `first + w` of the form. With a shift it is written
/// by the thread that makes the later of its two sources.
struct destination {
  unit* units;
  std::uint64_t count;
  std::uint64_t first;
  unsigned shift;
};

template <bool Shifted>
struct unit_writer {
  destination out;
  std::uint64_t index;
  unit previous;  // in the last lane, the unit before those of this step

  __device__ __forceinline__ void operator()(unit value) {
    if constexpr (Shifted) value = join_with_lane_below(value);
    if (index < out.count) out.units[index] = value;
    index += 1U << lane_variables;
  }

  __device__ __forceinline__ unit join_with_lane_below(const unit value) {
    const unsigned lane = threadIdx.x % 32;
    std::uint32_t both[8];
#pragma unroll
    for (unsigned j = 0; j < 4; ++j) {
      both[j] = __shfl_sync(~0U, lane == 31 ? previous.words[j] : value.words[j],
                            static_cast<int>((lane + 31) % 32));
      both[j + 4] = value.words[j];
    }
    previous = value;
#pragma unroll
    for (unsigned j = 0; j < 6; ++j) both[j] = (out.shift & 64) != 0 ? both[j + 2] : both[j];
#pragma unroll
    for (unsigned j = 0; j < 5; ++j) both[j] = (out.shift & 32) != 0 ? both[j + 1] : both[j];
    unit joined;
#pragma unroll
    for (unsigned j = 0; j < 4; ++j)
      joined.words[j] = __funnelshift_r(both[j], both[j + 1], out.shift);
    return joined;
  }
};

template <unsigned Degree, class Writer, unsigned... Sets>
__device__ __forceinline__ void walk_steps(const unit* local, Writer& write,
                                           std::integer_sequence<unsigned, Sets...>) {
  const unit coefficients[] = {step_coefficient<Degree, Sets>(local)...};
  expand<step_variables>(coefficients, write);
}

template <unsigned Degree, bool Shifted>
__global__ void __launch_bounds__(block_threads, 1)
    walk_units(const unit* form, unsigned variables, destination out) {
  __shared__ unit local[sets_below(block_variables, Degree + 1)];
  const std::uint64_t block = ((out.first >> block_variables) + blockIdx.x) << block_variables;
  restrict_to_block<Degree>(form, variables, block, local);
  __syncthreads();

  const std::uint64_t warp = block + (threadIdx.x / 32 << (lane_variables + step_variables));
  if (warp > out.first + out.count || warp + (1U << (lane_variables + step_variables)) <= out.first)
    return;
  unit_writer<Shifted> write{out, warp + threadIdx.x % 32 - out.first - (Shifted ? 1 : 0), {}};
  if (Shifted && threadIdx.x % 32 == 31 && warp > out.first) {
    write.previous = restricted<Degree, 0>(form, variables, 0, swap_steps_and_lanes(warp - 1));
  }
  walk_steps<Degree>(local, write, std::make_integer_sequence<unsigned, 1U << step_variables>());
}

}  // namespace

bool walk_pays(boolean_form form, value_view values) {
  return form.degree <= max_degree && values.size >= 4096 &&
         values.size / 16 >= sets_below(bit_width(values.size), form.degree + 1);
}

void walk(const family& of, const std::uint64_t* seed, const walk_plan& plan, value_view values,
          cudaStream_t stream) {
  const scratch<std::uint64_t> samples(plan.samples(), stream);
  launch("planning a walk", list_sample_positions, blocks_for(plan.samples()), stream, plan,
         samples.get());
  evaluate(of, seed, 1, {{0, plan.samples()}, {samples.get(), plan.samples(), 64}},
           {samples.get(), plan.samples(), 64}, stream);

  const unsigned slot_variables = lowest_bit(8 * unit_bytes / values.bits);
  const unsigned variables = std::max(plan.variables - slot_variables, block_variables);
  const unsigned coefficients = sets_below(variables, plan.degree + 1);
  const scratch<unit> form(coefficients, stream);
  launch("interpolating", interpolate_units, blocks_for(coefficients), stream, plan, samples.get(),
         values.bits, variables, reinterpret_cast<ulonglong2*>(form.get()));

  const destination out{
      static_cast<unit*>(values.data), values.size >> slot_variables,
      plan.first_point >> slot_variables,
      static_cast<unsigned>(plan.first_point & low_mask(slot_variables)) * values.bits};
  const std::uint64_t last = (plan.first_point + values.size - 1) >> slot_variables;
  const auto blocks =
      static_cast<unsigned>((last >> block_variables) - (out.first >> block_variables) + 1);
  constexpr void (*kernels[max_degree][2])(const unit*, unsigned, destination) = {
      {walk_units<1, false>, walk_units<1, true>},
      {walk_units<2, false>, walk_units<2, true>},
      {walk_units<3, false>, walk_units<3, true>}};
  launch("walking", kernels[plan.degree - 1][out.shift != 0 ? 1 : 0], blocks, stream, form.get(),
         variables, out);
}

}  // namespace kwise::detail::gpu
