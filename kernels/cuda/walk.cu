// Long rows without multiplication. A 16-byte unit of a row, as a function of its index, has the
// family's Boolean degree. A few samples give that function's algebraic normal form. Each block and
// then each thread fixes its own index bits in it, and XOR does the rest.
//
// For example, at degree 2 and with three index bits, unit (z y x) is
//   c + cx x + cy y + cz z + cxy xy + cxz xz + cyz yz.
// The thread with z = 1 folds that into d + dx x + dy y + cxy xy, where d = c + cz, dx = cx + cxz
// and dy = cy + cyz. Its units are then d, d + dx, d + dy and d + dx + dy + cxy.
#include "kernels/cuda/output.cuh"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned max_degree = 3;
constexpr unsigned lane_variables = 5;
constexpr unsigned thread_variables = 8;
static_assert(block_threads == 1U << thread_variables);

// A thread makes 2^steps units, a warp's width apart. Long walks repay their start better, and
// short ones make more blocks.
constexpr unsigned long_steps = 7;
constexpr unsigned short_steps = 4;

/// The form's lowest variables are a thread's steps, but a unit's lowest index bits are the lane.
__device__ std::uint64_t index_bits_of(std::uint64_t set, unsigned steps) {
  return (set & ~low_mask(lane_variables + steps)) | (set & low_mask(steps)) << lane_variables |
         (set >> steps & low_mask(lane_variables));
}

/// The forms of all rows, one after another, and the samples that they come from.
struct unit_forms {
  walk_plan plan;
  const std::uint64_t* samples;
  unit* coefficients;
  unsigned size;
  unsigned variables;
};

/// A coefficient is the XOR of the values at the subsets of its set.
__device__ __forceinline__ unit interpolated(const unit_forms& forms, const output& out,
                                             unsigned steps, unsigned row, unsigned index) {
  const walk_plan& plan = forms.plan;
  const std::uint64_t* const samples = forms.samples + row * plan.samples();
  const unsigned slot_variables = lowest_bit(8 * unit_bytes / out.bits);
  const std::uint64_t outer = index_bits_of(set_at_index(forms.variables, index), steps)
                              << slot_variables;
  unit sum{};
  if ((outer >> plan.variables) != 0) return sum;
  const unsigned inner_sets =
      sets_below(slot_variables, plan.degree + 1 - static_cast<unsigned>(__popcll(outer)));
  const std::uint64_t lowest_bits = repeated(1, out.bits);
  std::uint64_t inner = 0;
#pragma unroll 1
  for (unsigned n = 0; n < inner_sets; ++n, inner = next_set(slot_variables, inner)) {
    const std::uint64_t set = outer | inner;
    std::uint64_t coefficient = samples[0];
    for (std::uint64_t subset = set; subset != 0; subset = (subset - 1) & set)
      coefficient ^= samples[index_of_set(plan.variables, subset)];
    if (out.as_reals) coefficient = coefficient << out.to_top >> (64 - out.bits);
    const std::uint64_t slots = coefficient * lowest_bits & values_containing(inner, out.bits, 1);
    sum ^= {inner * out.bits < 64 ? slots : 0, slots};
  }
  return sum;
}

__global__ void __launch_bounds__(block_threads)
    interpolate_units(unit_forms forms, output out, unsigned steps) {
  const auto index = static_cast<unsigned>(thread_index());
  if (index < out.rows * forms.size)
    forms.coefficients[index] =
        interpolated(forms, out, steps, index / forms.size, index % forms.size);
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

/// The unit with this index. The lanes of a warp share the sets by their lowest variable.
template <unsigned Degree>
__device__ __forceinline__ unit unit_at(const unit* form, unsigned variables, std::uint64_t index) {
  unit sum = threadIdx.x % 32 == 0 ? form[0] : unit{};
  for (unsigned variable = threadIdx.x % 32; variable < variables; variable += 32) {
    if ((index >> variable & 1) != 0)
      sum ^= restricted<Degree, 1>(form, variables, 1 + variable, index & ~low_mask(variable + 1));
  }
#pragma unroll
  for (int distance = 16; distance != 0; distance /= 2)
    sum ^= {__shfl_xor_sync(~0U, sum.low, distance), __shfl_xor_sync(~0U, sum.high, distance)};
  return sum;
}

template <unsigned Degree, unsigned Variables, unsigned Size = 0>
__device__ __forceinline__ void restrict_to_block(const unit* form, unsigned variables,
                                                  std::uint64_t ones, unit* local) {
  for (unsigned rank = threadIdx.x; rank < choose(Variables, Size); rank += block_threads) {
    local[sets_below(Variables, Size) + rank] =
        restricted<Degree, Size>(form, variables, sets_below(variables, Size) + rank, ones);
  }
  if constexpr (Size < Degree)
    restrict_to_block<Degree, Variables, Size + 1>(form, variables, ones, local);
}

/// The same for the thread's own variables. Unrolled, so that all lanes read one address at a time.
template <unsigned Degree, unsigned Steps, unsigned Size>
__device__ __forceinline__ unit restricted_to_thread(const unit* local, unsigned index,
                                                     unsigned lowest = Steps) {
  constexpr unsigned variables = Steps + thread_variables;
  unit sum = local[index];
  if constexpr (Size < Degree) {
#pragma unroll
    for (unsigned variable = Steps; variable < variables; ++variable) {
      if (variable < lowest) continue;
      const unsigned extended = index + choose(variables, Size) + choose(variable, Size + 1);
      sum ^= restricted_to_thread<Degree, Steps, Size + 1>(local, extended, variable + 1) &
             (0 - std::uint64_t{threadIdx.x >> (variable - Steps) & 1});
    }
  }
  return sum;
}

template <unsigned Degree, unsigned Steps, unsigned Size = 0>
__device__ __forceinline__ void load_lower_grades(const unit* local,
                                                  const fixed_anf<unit, Degree, Steps>& own) {
  constexpr unsigned start = sets_below(Steps + thread_variables, Size);
  constexpr unsigned sets = choose(Steps, Size);
#pragma unroll
  for (unsigned rank = 0; rank < sets; ++rank)
    own.lower(Size, rank) = restricted_to_thread<Degree, Steps, Size>(local, start + rank);
  if constexpr (Size + 1 < Degree) load_lower_grades<Degree, Steps, Size + 1>(local, own);
}

/// Unit w of a row starts `shift` bits into unit `first + w` of its form. The thread that makes the
/// next unit of the form writes it, so the shift is from 1 to 128.
struct destination {
  __device__ __forceinline__ destination(const output& out, std::uint64_t row,
                                         std::uint64_t first_point) {
    char* const start = out.values + row * out.pitch;
    lead = static_cast<unsigned>(reinterpret_cast<std::uintptr_t>(start) % unit_bytes);
    units = reinterpret_cast<unit*>(start - lead);
    const std::uint64_t end_bit = 8 * lead + out.positions.count * out.bits;
    last = (end_bit - 1) / 128;
    last_bits = static_cast<unsigned>((end_bit - 1) % 128 + 1);
    const auto bit_before = static_cast<std::int64_t>(first_point * out.bits - 8 * lead - 1);
    first = bit_before >> 7;
    shift = static_cast<unsigned>(bit_before & 127) + 1;
    real_bits = out.as_reals ? out.bits : 0;
  }

  unit* units;
  std::uint64_t last;
  std::int64_t first;
  unsigned shift;
  unsigned lead;
  unsigned last_bits;
  unsigned real_bits;
};

__device__ __forceinline__ std::uint64_t to_reals(std::uint64_t word, unsigned bits) {
  if (bits == 64) return static_cast<std::uint64_t>(__double_as_longlong(to_double<64>(word)));
  return std::uint64_t{__float_as_uint(to_float<64>(word))} << 32 |
         __float_as_uint(to_float<32>(word));
}

/// `Shift` is the destination's, or 0 for any. Only with 0 may a unit hold reals or end a row.
template <unsigned Shift>
struct unit_writer {
  const destination& out;
  std::uint64_t index;
  unit previous;  // in the last lane, the unit before those of this step

  __device__ __forceinline__ void operator()(unit value) {
    if constexpr (Shift != 128) value = join_with_lane_below(value);
    if (Shift == 0 && out.real_bits != 0)
      value = {to_reals(value.low, out.real_bits), to_reals(value.high, out.real_bits)};
    if (Shift != 0 || (index != 0 && index < out.last)) {
      out.units[index] = value;
    } else if (index <= out.last) {
      const unsigned bits = index == out.last ? out.last_bits : 128;
      value = {value.low & low_mask(bits), value.high & low_mask(bits - min(bits, 64U))};
      store_part(out.units + index, value, index == 0 ? out.lead : 0, (bits + 7) / 8);
    }
    index += 1U << lane_variables;
  }

  __device__ __forceinline__ unit join_with_lane_below(const unit value) {
    const unit offered = threadIdx.x % 32 == 31 ? previous : value;
    const auto from_below = [](std::uint64_t word) -> std::uint64_t {
      return __shfl_sync(~0U, word, static_cast<int>((threadIdx.x + 31) % 32));
    };
    previous = value;
    if (Shift == 0 && out.shift == 128) return value;
    const std::uint64_t high = from_below(offered.high);
    if (Shift == 64 || out.shift == 64) return {high, value.low};
    if (out.shift > 64)
      return {shift_right({high, value.low}, out.shift - 64),
              shift_right({value.low, value.high}, out.shift - 64)};
    return {shift_right({from_below(offered.low), high}, out.shift),
            shift_right({high, value.low}, out.shift)};
  }
};

template <unsigned Degree, unsigned Steps, class Writer>
__device__ __forceinline__ void walk_steps(const fixed_anf<unit, Degree, Steps>& own,
                                           Writer write) {
#pragma unroll 1
  for (unsigned step = 0; step < 1U << Steps; step += leaf_size) {
    own.expand_leaf(write);
    // Keeps the compiler from holding the whole top grade in registers.
    __syncwarp();
    own.template advance<leaf_variables>(step);
  }
}

/// Where a row has so few blocks, each finds the form itself, which saves a launch.
constexpr unsigned few_blocks = 2;

template <unsigned Degree, unsigned Steps>
__global__ void __launch_bounds__(block_threads, 1)
    walk_units(unit_forms forms, output rows, std::uint64_t first_point, std::uint64_t first_block,
               unsigned row_blocks) {
  constexpr unsigned variables = Steps + thread_variables;
  constexpr std::int64_t warp_units = 1 << (Steps + lane_variables);
  __shared__ unit local[sets_below(variables, Degree + 1)];
  const unsigned row = blockIdx.x / row_blocks;
  unit* form = forms.coefficients + row * forms.size;
  if (Steps == short_steps && row_blocks <= few_blocks) {
    form = forms.coefficients + blockIdx.x * forms.size;
    for (unsigned i = threadIdx.x; i < forms.size; i += block_threads)
      form[i] = interpolated(forms, rows, Steps, row, i);
    __syncthreads();
  }
  const std::uint64_t block = (first_block + blockIdx.x % row_blocks) << variables;
  restrict_to_block<Degree, variables>(form, forms.variables, block, local);
  __syncthreads();

  const destination out(rows, row, first_point);
  const std::uint64_t warp = block + threadIdx.x / 32 * warp_units;
  const std::int64_t start = static_cast<std::int64_t>(warp) - out.first - 1;
  const auto last = static_cast<std::int64_t>(out.last);
  if (start > last || start + warp_units <= 0) return;
  const auto index = static_cast<std::uint64_t>(start + threadIdx.x % 32);
  unit previous{};
  if (out.shift != 128 && warp != 0 && start >= 0)
    previous = unit_at<Degree>(form, forms.variables, warp - 1);

  constexpr unsigned top_start = sets_below(variables, Degree);
  unit lower[sets_below(Steps, Degree)];
  const fixed_anf<unit, Degree, Steps> own{lower, local + top_start};
  load_lower_grades(local, own);
  const bool is_plain = start > 0 && start + warp_units <= last && out.real_bits == 0;
  if (is_plain && out.shift == 128) {
    walk_steps(own, unit_writer<128>{out, index, previous});
  } else if (is_plain && out.shift == 64) {
    walk_steps(own, unit_writer<64>{out, index, previous});
  } else {
    walk_steps(own, unit_writer<0>{out, index, previous});
  }
}

/// How a job's rows lie in blocks.
struct walk_shape {
  explicit walk_shape(const table_job& job)
      : plan(form_of(job.of), job.positions.first, job.positions.count) {
    constexpr std::uint64_t long_block_bytes = unit_bytes << (long_steps + thread_variables);
    constexpr std::uint64_t enough_blocks = 256;
    const bool is_long = job.row_bytes() >= 4 * long_block_bytes &&
                         job.rows.count * job.row_bytes() >= enough_blocks * long_block_bytes;
    steps = is_long ? long_steps : short_steps;
    // The writer of a row's last unit may be one further on, unless all rows are aligned.
    const bool is_aligned =
        (reinterpret_cast<std::uintptr_t>(job.values) | job.pitch) % unit_bytes == 0 &&
        plan.first_point * job.bits % 128 == 0;
    const std::uint64_t last =
        ((plan.first_point + job.positions.count) * job.bits - 1) / 128 + (is_aligned ? 0 : 1);
    first_block = plan.first_point * job.bits / 128 >> (steps + thread_variables);
    row_blocks = (last >> (steps + thread_variables)) - first_block + 1;
    variables = std::max(bit_width(last), steps + thread_variables);
    coefficients = sets_below(variables, plan.degree + 1);
  }

  walk_plan plan;
  unsigned steps;
  unsigned variables;
  unsigned coefficients;
  std::uint64_t first_block;
  std::uint64_t row_blocks;
};

void walk_rows(const walk_shape& shape, const table_job& job, cudaStream_t stream) {
  const walk_plan& plan = shape.plan;
  const std::uint64_t rows = job.rows.count;
  const scratch<std::uint64_t> samples(rows * plan.samples(), stream);
  table_job sampling{
      job.of, job.seeds, job.rows, {0, plan.samples()}, reinterpret_cast<char*>(samples.get()), 64};
  sampling.seeds_on_device = job.seeds_on_device;
  evaluate(sampling, {.samples = plan}, stream);

  const scratch<unit> coefficients(few_blocks * rows * shape.coefficients, stream);
  const unit_forms forms{plan, samples.get(), coefficients.get(), shape.coefficients,
                         shape.variables};
  if (shape.row_blocks > few_blocks)
    launch("interpolating", interpolate_units, blocks_for(rows * shape.coefficients), stream, forms,
           output(job), shape.steps);

  constexpr decltype(&walk_units<1, long_steps>) kernels[max_degree][2] = {
      {walk_units<1, short_steps>, walk_units<1, long_steps>},
      {walk_units<2, short_steps>, walk_units<2, long_steps>},
      {walk_units<3, short_steps>, walk_units<3, long_steps>}};
  launch("walking", kernels[plan.degree - 1][shape.steps == long_steps ? 1 : 0],
         static_cast<unsigned>(rows * shape.row_blocks), stream, forms, output(job),
         plan.first_point, shape.first_block, static_cast<unsigned>(shape.row_blocks));
}

}  // namespace

double walk_cost(const table_job& job) {
  if (form_of(job.of).degree > max_degree || job.positions.count < 256) return no_method;
  const walk_shape shape(job);
  constexpr double thread_starts[max_degree] = {150, 500, 2200};
  const double interpolation = (job.bits == 1 ? 300 : 150) << shape.plan.degree;
  const double threads =
      32.0 * static_cast<double>(
                 divide_up(job.row_bytes(), unit_bytes << (shape.steps + lane_variables)) + 1);
  const double row = shape.plan.samples() * (evaluation_cost(job.of) + 100) +
                     shape.coefficients * interpolation +
                     static_cast<double>(shape.row_blocks) * block_threads * 80 +
                     threads * (thread_starts[shape.plan.degree - 1] + (20 << shape.steps));
  return 3 * launch_cost + static_cast<double>(job.rows.count) * row;
}

void walk(const table_job& job, cudaStream_t stream) {
  const walk_shape shape(job);
  const std::uint64_t height =
      scratch_limit / (8 * shape.plan.samples() + few_blocks * sizeof(unit) * shape.coefficients);
  for (std::uint64_t done = 0; done < job.rows.count; done += height)
    walk_rows(shape, job.some_rows(done, std::min(height, job.rows.count - done)), stream);
}

}  // namespace kwise::detail::gpu
