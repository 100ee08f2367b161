// Which methods can make a table, and what each would cost.
#include "kernels/generate/cpu/methods.hpp"

#include <kwise/detail/anf.hpp>
#include <numeric>

namespace kwise::detail::simd {
namespace {

constexpr float no_method = 1e38F;

/// What the costs depend on. They are in cycles, as measured on random shapes.
struct job_traits {
  explicit job_traits(const table_job& given)
      : job(given),
        lanes(static_cast<float>(lane_count())),
        rows(static_cast<float>(given.rows.count)),
        columns(static_cast<float>(given.positions.count)),
        units(columns * static_cast<float>(given.bits) / 64 / lanes),
        variables(bit_width(given.positions.count - 1)) {
    const range at = given.positions;
    if (variables < 64 && (at.first ^ (at.first + at.count - 1)) >> variables != 0) ++variables;
    given.of.visit([&](const auto& typed) { describe(typed); });
  }

  template <class Family>
  void describe(const Family& typed) {
    degree = std::max(typed.form().degree, 1U);
    size = typed.seed_size();
    words = static_cast<float>(size);
    value = 4 + 20 * words;
    const auto places = static_cast<float>(bit_width(job.positions.first + job.positions.count));
    if constexpr (std::is_same_v<Family, subset_sum_family<>>) value = 3 + places;
    if constexpr (std::is_same_v<Family, affine_family<>>)
      value = 24 + 20 * places / static_cast<float>(bit_width(typed.max_value()));
    if constexpr (std::is_same_v<Family, polynomial_family<>>) {
      const std::uint64_t order = typed.max_value() + 1;
      binary = typed.field().binary();
      has_lanes = binary != nullptr;
      has_differences = typed.field().prime() != nullptr && order >> 63 == 0 && size <= 64;
      product = (has_lanes ? 8 : order == mersenne31 ? 2 : order == mersenne61 ? 5 : 80) / lanes;
      value = (words - 0.8F) * product;
    } else if constexpr (std::is_same_v<Family, bch_family<>>) {
      has_lanes = true;
      value = 10 * words / lanes;
    } else if constexpr (std::is_same_v<Family, multiply_shift_family<>>) {
      has_differences = true;
      value = size == 2 ? 2 / lanes : 3;
    } else if constexpr (std::is_same_v<Family, inner_product_family<>> ||
                         std::is_same_v<Family, affine_bit_family<>> ||
                         std::is_same_v<Family, matrix_family<>> ||
                         std::is_same_v<Family, toeplitz_family<>>) {
      has_lanes = true;
      value = 5;
    }
  }

  float sets() const { return static_cast<float>(sets_below(variables, degree + 1)); }
  /// Of adding two units of a row.
  float sum() const { return seed_radix(job.of) == 2 ? 1 : 3; }

  const table_job& job;
  float lanes;
  float rows;
  float columns;
  float units;  // of a row
  unsigned variables;
  unsigned degree = 0;
  std::size_t size = 0;
  float words = 0;
  float value = 0;    // of evaluating one
  float product = 0;  // in the field of a polynomial
  const binary_field* binary = nullptr;
  bool has_lanes = false;
  bool has_differences = false;
};

void evaluate_rows(const table_job& job) {
  const bool is_short = (job.positions.first + job.positions.count - 1) >> 32 == 0;
  const auto run = [&]<class Key>(Key) {
    Key keys[tile_size];
    for (std::uint64_t done = 0; done < job.positions.count; done += tile_size) {
      const std::size_t count = std::min(tile_size, job.positions.count - done);
      std::iota(keys, keys + count, static_cast<Key>(job.positions.first + done));
      evaluate({job.of, job.seeds}, {keys, count}, slice(job.row(0), done, count),
               {job.rows.count, job.pitch});
    }
  };
  is_short ? run(std::uint32_t{}) : run(std::uint64_t{});
}

float evaluate_cost(const job_traits& of) {
  const float storing = of.job.bits == 1 ? 1 : of.job.bits < 32 ? 0.5F : 0;
  return 60 + of.rows * (8 + (of.columns + of.lanes / 2) * (of.value + storing));
}

float walk_cost(const job_traits& of) {
  if (of.degree > max_anf_degree) return no_method;
  const auto degree = static_cast<float>(of.degree);
  return 60 + of.rows * (120 + of.sets() * (of.value + 1 + degree * degree) +
                         of.units * (0.5F + degree * degree / 4));
}

float lanes_cost(const job_traits& of) {
  if (!of.has_lanes || of.degree > most_lane_degree) return no_method;
  const auto degree = static_cast<float>(of.degree);
  const float coefficient = of.binary != nullptr ? 6 + of.words : 4;
  const auto groups = static_cast<float>(divide_up(of.job.rows.count, lane_count()));
  return 100 + of.sets() * (of.value + 2 * degree) +
         groups * (40 + 2 * of.words + of.sets() * coefficient +
                   of.units * of.lanes * (2.5F + degree / 2));
}

float differences_cost(const job_traits& of) {
  if (!of.has_differences) return no_method;
  if (of.product == 0) return 40 + of.rows * (25 + of.columns * 4 / of.lanes);
  const auto k = static_cast<float>(padded_differences(of.size));
  const float lanes = of.job.bits == 32 ? 2 * of.lanes : of.lanes;
  const float samples = k * lanes * (k <= 4 ? 2 : 1);
  return 100 + samples + of.rows * (20 + samples * of.value + k * k + of.columns * k / lanes);
}

float fft_cost(const job_traits& of) {
  constexpr unsigned most_lane_bits = 3;
  const unsigned levels = bit_width(of.size - 1);
  if (of.binary == nullptr || levels < 2 || levels + most_lane_bits > of.binary->degree())
    return no_method;
  const auto size = static_cast<float>(std::size_t{1} << levels);
  const auto depth = static_cast<float>(levels);
  return of.rows * of.product *
         (5000 + size * depth * (depth + 8) / 2 + (of.columns + 8 * size) * (depth + 1) / 2);
}

float cost_of_rows(const job_traits& of, float rows);

float steps_cost(const job_traits& of) {
  const uint128 radix = of.job.seeds == nullptr ? seed_radix(of.job.of) : 0;
  if (radix == 0) return no_method;
  const unsigned levels = 1 + bit_width(of.job.rows.count) / bit_width(last_of(radix));
  return 100 + cost_of_rows(of, static_cast<float>(1 + levels)) +
         of.rows * (2 + of.units * 1.5F) * (of.sum() + 1) / 2;
}

float digits_cost(const job_traits& of) {
  constexpr std::size_t most_words = 65;
  if (of.size > most_words || seed_radix(of.job.of) == 0) return no_method;
  // Few rows cannot repay even a look at their seeds.
  if (of.job.rows.count < 64) return no_method / 2;
  unsigned bits = 0;
  unsigned words = 0;
  for (std::size_t word = 0; word < of.size; ++word) {
    const unsigned own = varying_bits(of.job, word, of.job.rows.count / 6 | 1);
    bits += own;
    words += own != 0 ? 1 : 0;
  }
  const unsigned width = digit_width(of.job.rows.count, bits);
  const auto count = static_cast<float>(1 + std::max(words, bits / width + words / 2));
  const auto basis = static_cast<float>(bits + 1);
  return 300 + basis * (20 + of.words) + cost_of_rows(of, basis) + of.rows * of.words +
         (of.rows + static_cast<float>(2U << width)) * count *
             (2 + (0.6F * of.units + 0.5F) * of.sum());
}

struct method {
  std::string_view name;
  float (*cost)(const job_traits&);
  void (*run)(const table_job&);
};

/// Those that make each row on its own come first.
constexpr method all_methods[] = {{"evaluate", evaluate_cost, evaluate_rows},
                                  {"walk", walk_cost, walk},
                                  {"lanes", lanes_cost, seeds_in_lanes},
                                  {"differences", differences_cost, differences},
                                  {"fft", fft_cost, fft},
                                  {"digits", digits_cost, digits},
                                  {"steps", steps_cost, steps}};
constexpr std::size_t row_methods = 5;

struct choice {
  const method* chosen;
  float cost;
};

template <std::size_t Count>
[[gnu::flatten]] choice cheapest_of(const job_traits& of) {
  const float listing =
      of.job.seeds == nullptr && Count > row_methods ? 200 + of.rows * (8 + 2 * of.words) : 0;
  choice best{all_methods, no_method};
#pragma GCC unroll 8
  for (std::size_t i = 0; i < Count; ++i) {
    const float cost = all_methods[i].cost(of) + (all_methods[i].run == steps ? 0 : listing);
    if (cost < best.cost) best = {all_methods + i, cost};
  }
  return best;
}

float cost_of_rows(const job_traits& of, float rows) {
  const table_job fewer = of.job.some_rows(0, static_cast<std::uint64_t>(rows));
  return cheapest_of<row_methods>(job_traits(fewer)).cost;
}

choice cheapest(const table_job& job) {
  constexpr std::uint64_t least_shared_rows = 4;
  // Weighing the methods would take a tenth of the commonest call.
  if (job.rows.count == 1 && job.positions.count >= 128 && form_of(job.of).degree <= 2)
    return {&all_methods[1], static_cast<float>(job.row_bytes()) / 32};
  const job_traits of(job);
  return job.rows.count < least_shared_rows ? cheapest_of<row_methods>(of)
                                            : cheapest_of<std::size(all_methods)>(of);
}

}  // namespace

double least_cost(const table_job& job) { return cheapest(job).cost; }

std::vector<std::string_view> methods_for(const table_job& job) {
  std::vector<std::string_view> names;
  for (const method& one : all_methods) {
    if (one.cost(job_traits(job)) != no_method) names.push_back(one.name);
  }
  return names;
}

void make_basis_rows(const table_job& job) {
  cheapest_of<row_methods>(job_traits(job)).chosen->run(job);
}

void make_rows(const table_job& job) {
  const method& chosen = job.method.empty()
                             ? *cheapest(job).chosen
                             : *std::ranges::find(all_methods, job.method, &method::name);
  if (job.seeds != nullptr || chosen.run == steps) return chosen.run(job);
  in_seed_batches(job, 1U << 16, chosen.run);
}

}  // namespace kwise::detail::simd
