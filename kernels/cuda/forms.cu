// Turns sampled values into the forms that a walk expands.
#include "kernels/cuda/forms.hpp"
#include "kernels/cuda/output.cuh"

namespace kwise::detail::gpu {
namespace {

/// What the coefficient of a set of position bits adds to a form. Its higher bits name a
/// coefficient there, and its lower bits the slots that it reaches.
class form_term {
public:
  KWISE_HOST_DEVICE form_term(const form_layout& layout, std::uint64_t set) {
    std::uint64_t slots = layout.ones;
    const bool is_upper = (set >> (layout.slots - 1) & 1) != 0;
    unsigned index = 0;
    unsigned size = 0;
    KWISE_UNROLL
    for (unsigned n = 0; n < max_walk_degree; ++n, set &= set - 1) {
      if (set == 0) break;
      if (const unsigned bit = lowest_bit(set); bit < layout.slots) {
        slots &= layout.stripes[bit];
      } else {
        index += choose(layout.variables, size) + choose(bit - layout.slots, size + 1);
        ++size;
      }
    }
    const bool is_top = size == layout.plan.degree;
    word_ = is_top ? index + layout.top_start / 2 : 2 * index;
    low_ = is_upper ? 0 : slots;
    high_ = is_top ? 0 : slots;
  }

  KWISE_HOST_DEVICE void add(const form_layout& layout, std::uint64_t coefficient,
                             std::uint64_t* form) const {
    coefficient = coefficient << layout.raise >> layout.lower;
    if (low_ != 0) flip(form + word_, coefficient * low_);
    if (high_ != 0) flip(form + word_ + 1, coefficient * high_);
  }

private:
  KWISE_HOST_DEVICE static void flip(std::uint64_t* word, std::uint64_t bits) {
#ifdef __CUDA_ARCH__
    atomicXor(reinterpret_cast<unsigned long long*>(word), bits);
#else
    *word ^= bits;
#endif
  }

  unsigned word_;
  std::uint64_t low_;  // a one in each slot
  std::uint64_t high_;
};

/// A coefficient is the XOR of the values at the subsets of its set. A thread keeps one set, and
/// takes every `band`-th row.
__global__ void __launch_bounds__(block_threads)
    interpolate_forms(const __grid_constant__ form_layout layout, const std::uint64_t* samples,
                      unsigned rows, unsigned band, std::uint64_t* forms) {
  const unsigned count = layout.plan.samples();
  const auto index = static_cast<unsigned>(thread_index());
  if (index >= band * count) return;
  const unsigned own = index % count;
  const std::uint64_t set = sampled_set(layout.plan.variables, own);
  const form_term term(layout, set);
  const int size = __popcll(set);
  const unsigned a = lowest_bit(set);
  const unsigned b = lowest_bit(set & (set - 1));
  const unsigned c = 63 - __clzll(static_cast<long long>(set));
  const auto pair = [&](unsigned low, unsigned high) {
    return 1 + layout.plan.variables + choose(high, 2) + low;
  };
#pragma unroll 1
  for (unsigned row = index / count; row < rows; row += band) {
    const std::uint64_t* const values = samples + row * count;
    std::uint64_t coefficient = values[own];
    if (size > 0) coefficient ^= values[0];
    if (size > 1) coefficient ^= values[1 + a] ^ values[1 + b];
    if (size > 2)
      coefficient ^= values[1 + c] ^ values[pair(a, b)] ^ values[pair(a, c)] ^ values[pair(b, c)];
    term.add(layout, coefficient, forms + row * layout.words);
  }
}

}  // namespace

form_layout::form_layout(const table_job& job, unsigned least_variables)
    : plan(form_of(job.of), job.positions.first, job.positions.count),
      slots(lowest_bit(8 * unit_bytes / job.bits)),
      variables(std::max(plan.variables, slots + least_variables) - slots),
      top_start(2 * sets_below(variables, plan.degree)),
      words((top_start + choose(variables, plan.degree) + 1) / 2 * 2),
      raise(job.as_reals ? output(job).to_top : 0),
      lower(job.as_reals ? 64 - job.bits : 0),
      ones(repeated(1, job.bits)),
      stripes() {
  for (unsigned bit = 0; bit < slots; ++bit)
    stripes[bit] = values_containing(1U << bit, job.bits, 1);
}

word_argument forms_from_host(const form_layout& layout, const table_job& job) {
  const walk_plan& plan = layout.plan;
  word_argument forms{};
  std::vector<std::uint64_t> values(plan.samples());
  for (std::uint64_t row = 0; row < job.rows.count; ++row) {
    job.of.visit([&](const auto& typed) {
      for (std::uint64_t i = 0, set = 0; i < values.size(); set = next_set(plan.variables, set))
        values[i++] = typed(job.seed(row), plan.position_of(set));
    });
    const auto interpolate = [&]<unsigned Degree>() {
      if (plan.degree == Degree)
        anf<std::uint64_t, Degree>::over(values.data(), plan.variables).interpolate(plan.variables);
    };
    interpolate.operator()<1>();
    interpolate.operator()<2>();
    interpolate.operator()<3>();
    for (std::uint64_t i = 0, set = 0; i < values.size(); set = next_set(plan.variables, set))
      form_term(layout, set).add(layout, values[i++], forms.own + row * layout.words);
  }
  return forms;
}

scratch<std::uint64_t> forms_from_device(const form_layout& layout, const table_job& job,
                                         cudaStream_t stream) {
  const std::uint64_t rows = job.rows.count;
  const unsigned count = layout.plan.samples();
  const scratch<std::uint64_t> samples(rows * count, stream);
  table_job sampling{
      job.of, job.seeds, job.rows, {0, count}, reinterpret_cast<char*>(samples.get()), 64};
  sampling.seeds_on_device = job.seeds_on_device;
  evaluate(sampling, {{nullptr, 0, 64}, nullptr, layout.plan}, stream);

  scratch<std::uint64_t> forms(rows * layout.words, stream);
  clear(forms.get(), rows * layout.words, stream);
  const std::uint64_t band = band_of(rows, count, cheap_rows);
  launch("interpolating", interpolate_forms, blocks_for(band * count), stream, layout,
         samples.get(), static_cast<unsigned>(rows), static_cast<unsigned>(band), forms.get());
  return forms;
}

}  // namespace kwise::detail::gpu
