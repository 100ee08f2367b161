// Consecutive positions without multiplication. A 16-byte unit of output, as a function of its
// index, has the family's Boolean degree. Three small launches find that function's algebraic
// normal form. Each block and then each thread fixes its own index bits in it, and XOR does the
// rest.
#include "kernels/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned max_degree = 3;
constexpr unsigned lane_variables = 5;
constexpr unsigned leaf_variables = 3;
constexpr unsigned step_variables = 7;  // a thread makes 2^7 units, a warp's width apart
constexpr unsigned warp_variables = lane_variables + step_variables;
constexpr unsigned block_variables = step_variables + 8;
static_assert(block_threads == 1U << (block_variables - step_variables));

struct alignas(unit_bytes) unit {
  std::uint64_t low;
  std::uint64_t high;

  __device__ unit& operator^=(const unit other) {
    return *this = {low ^ other.low, high ^ other.high};
  }
  __device__ unit operator&(std::uint64_t mask) const { return {low & mask, high & mask}; }
};

/// The form's lowest variables are a thread's steps, but a unit's lowest index bits are the lane.
__device__ std::uint64_t index_bits_of(std::uint64_t set) {
  return (set & ~low_mask(warp_variables)) | (set & low_mask(step_variables)) << lane_variables |
         (set >> step_variables & low_mask(lane_variables));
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
                      unsigned variables, unit* form) {
  const auto index = static_cast<unsigned>(thread_index());
  if (index >= sets_below(variables, plan.degree + 1)) return;
  const unsigned slot_variables = lowest_bit(8 * unit_bytes / bits);
  const std::uint64_t outer = index_bits_of(set_at_index(variables, index)) << slot_variables;
  unit sum{};
  for (std::uint64_t inner = 0; (inner >> slot_variables) == 0 && (outer >> plan.variables) == 0;
       ++inner) {
    const std::uint64_t set = outer | inner;
    if (static_cast<unsigned>(__popcll(set)) > plan.degree) continue;
    std::uint64_t coefficient = samples[0];
    for (std::uint64_t subset = set; subset != 0; subset = (subset - 1) & set)
      coefficient ^= samples[index_of_set(plan.variables, subset)];
    sum.low ^= repeated(coefficient, bits) & values_containing(inner, bits, 0);
    sum.high ^= repeated(coefficient, bits) & values_containing(inner, bits, 1);
  }
  form[index] = sum;
}

/// The coefficient of a set of `Size` variables, stored at `index`, once the higher variables
/// `ones` are 1 and the others 0: the XOR over every way to extend the set with some of them.
template <unsigned Degree, unsigned Size>
__device__ __forceinline__ unit restricted(const unit* form, unsigned variables, unsigned index,
                                           std::uint64_t ones) {
  unit sum = form[index];
  if constexpr (Size < Degree) {
    index += choose(variables, Size);
#pragma unroll 1
    while (ones != 0) {
      const unsigned variable = lowest_bit(ones);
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

/// The same for the thread's own variables. Unrolled, so that all lanes read one address at a time.
template <unsigned Degree, unsigned Size>
__device__ __forceinline__ unit restricted_to_thread(const unit* local, unsigned index,
                                                     unsigned lowest = step_variables) {
  unit sum = local[index];
  if constexpr (Size < Degree) {
#pragma unroll
    for (unsigned variable = step_variables; variable < block_variables; ++variable) {
      if (variable < lowest) continue;
      const unsigned extended = index + choose(block_variables, Size) + choose(variable, Size + 1);
      sum ^= restricted_to_thread<Degree, Size + 1>(local, extended, variable + 1) &
             (0 - std::uint64_t{threadIdx.x >> (variable - step_variables) & 1});
    }
  }
  return sum;
}

/// A thread's form over its steps. The top grade is the same for all, and stays in shared memory.
template <unsigned Degree>
class thread_form {
public:
  __device__ __forceinline__ explicit thread_form(const unit* local)
      : top_(local + sets_below(block_variables, Degree)) {
    load<0>(local);
  }

  /// As `anf::toggle`, with every index known at compile time.
  template <unsigned Variable, unsigned Size = 0>
  __device__ __forceinline__ void toggle() {
#pragma unroll
    for (unsigned rank = 0; rank < choose(Variable, Size); ++rank)
      own_[sets_below(step_variables, Size) + rank] ^=
          at(Size + 1, choose(Variable, Size + 1) + rank);
    if constexpr (Size + 1 < Degree) toggle<Variable, Size + 1>();
  }

  template <unsigned Variable = leaf_variables>
  __device__ __forceinline__ void advance(unsigned leaf) {
    toggle<Variable>();
    if constexpr (Variable + 1 < step_variables) {
      if (leaf % 2 != 0) advance<Variable + 1>(leaf / 2);
    }
  }

  __device__ __forceinline__ unit at(unsigned size, unsigned rank) const {
    if (size >= Degree) return size == Degree ? top_[rank] : unit{};
    return own_[sets_below(step_variables, size) + rank];
  }

private:
  template <unsigned Size>
  __device__ __forceinline__ void load(const unit* local) {
#pragma unroll
    for (unsigned rank = 0; rank < choose(step_variables, Size); ++rank) {
      own_[sets_below(step_variables, Size) + rank] =
          restricted_to_thread<Degree, Size>(local, sets_below(block_variables, Size) + rank);
    }
    if constexpr (Size + 1 < Degree) load<Size + 1>(local);
  }

  const unit* top_;
  unit own_[sets_below(step_variables, Degree)];
};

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

template <bool Shifted, bool AtEdge>
struct unit_writer {
  destination out;
  std::uint64_t index;
  unit previous;  // in the last lane, the unit before those of this step

  __device__ __forceinline__ void operator()(unit value) {
    if constexpr (Shifted) value = join_with_lane_below(value);
    if (!AtEdge || index < out.count) out.units[index] = value;
    index += 1U << lane_variables;
  }

  __device__ __forceinline__ unit join_with_lane_below(const unit value) {
    const unit offered = threadIdx.x % 32 == 31 ? previous : value;
    const auto from_below = [](std::uint64_t word) -> std::uint64_t {
      return __shfl_sync(~0U, word, static_cast<int>((threadIdx.x + 31) % 32));
    };
    previous = value;
    const std::uint64_t high = from_below(offered.high);
    if (out.shift == 64) return {high, value.low};
    if (out.shift > 64)
      return {shift_right({high, value.low}, out.shift - 64),
              shift_right({value.low, value.high}, out.shift - 64)};
    return {shift_right({from_below(offered.low), high}, out.shift),
            shift_right({high, value.low}, out.shift)};
  }
};

template <unsigned Degree, class Writer>
__device__ __forceinline__ void walk_steps(thread_form<Degree>& own, Writer write) {
#pragma unroll 1
  for (unsigned leaf = 0; leaf < 1U << (step_variables - leaf_variables); ++leaf) {
    expand<leaf_variables>({own.at(0, 0), own.at(1, 0), own.at(1, 1), own.at(2, 0), own.at(1, 2),
                            own.at(2, 1), own.at(2, 2), own.at(3, 0)},
                           write);
    // Keeps the compiler from holding the whole top grade in registers.
    __syncwarp();
    own.advance(leaf);
  }
}

template <unsigned Degree, bool Shifted>
__global__ void __launch_bounds__(block_threads, 1)
    walk_units(const unit* form, unsigned variables, destination out) {
  __shared__ unit local[sets_below(block_variables, Degree + 1)];
  const std::uint64_t block = ((out.first >> block_variables) + blockIdx.x) << block_variables;
  restrict_to_block<Degree>(form, variables, block, local);
  __syncthreads();

  const std::uint64_t warp = block + (threadIdx.x / 32 << warp_variables);
  if (warp > out.first + out.count || warp + (1U << warp_variables) <= out.first) return;
  const std::uint64_t index = warp + threadIdx.x % 32 - out.first - (Shifted ? 1 : 0);
  unit previous{};
  if (Shifted && threadIdx.x % 32 == 31 && warp > out.first)
    previous = restricted<Degree, 0>(form, variables, 0, warp - 1);

  thread_form<Degree> own(local);
  if (warp > out.first && warp + (1U << warp_variables) <= out.first + out.count) {
    walk_steps(own, unit_writer<Shifted, false>{out, index, previous});
  } else {
    walk_steps(own, unit_writer<Shifted, true>{out, index, previous});
  }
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
         values.bits, variables, form.get());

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
