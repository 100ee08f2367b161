// Rows of a table as sums of entries, a strip of columns at a time so that those stay in cache.
#include <cstring>

#include "kernels/cpu/aligned.hpp"
#include "kernels/cpu/primitives.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/combine.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/unit-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

HWY_INLINE unit add_units(xor_sum, unit a, unit b) { return a ^ b; }

// Word by word, since a function without a vector target cannot take a vector.
HWY_INLINE unit add_units(const modular_sum& sum, unit a, unit b) {
  std::uint64_t left[unit_words];
  std::uint64_t right[unit_words];
  store_unit(a, reinterpret_cast<char*>(left));
  store_unit(b, reinterpret_cast<char*>(right));
#pragma omp simd
  for (std::size_t j = 0; j < unit_words; ++j) left[j] = sum(left[j], right[j]);
  return load_unit(reinterpret_cast<const char*>(left));
}

template <class Sum>
void make_entries(const Sum& sum, const digit_plan& plan, const char* basis, std::size_t pitch,
                  char* entries) {
  for (unsigned d = 0; d < plan.count; ++d) {
    char* const own = entries + (d << plan.width) * pitch;
    d == 0 ? std::memcpy(own, basis, pitch) : std::memset(own, 0, pitch);
    for (unsigned n = 1; n < 1U << plan.digits[d].width; ++n) {
      const char* const earlier = own + (n & (n - 1)) * pitch;
      const char* const bit = basis + (plan.digits[d].first_basis + lowest_bit(n)) * pitch;
      for (std::size_t at = 0; at < pitch; at += unit_bytes)
        store_unit(add_units(sum, load_unit(earlier + at), load_unit(bit + at)),
                   own + n * pitch + at);
    }
  }
}

template <std::size_t Units, class Sum>
HWY_INLINE void add_terms(const Sum& sum, std::span<const char* const> terms, std::size_t at,
                          char* to) {
  unit sums[Units];
#pragma GCC unroll 4
  for (std::size_t j = 0; j < Units; ++j) sums[j] = load_unit(terms[0] + at + j * unit_bytes);
  for (const char* const term : terms.subspan(1)) {
#pragma GCC unroll 4
    for (std::size_t j = 0; j < Units; ++j)
      sums[j] = add_units(sum, sums[j], load_unit(term + at + j * unit_bytes));
  }
#pragma GCC unroll 4
  for (std::size_t j = 0; j < Units; ++j) store_unit(sums[j], to + j * unit_bytes);
}

/// Short rows of consecutive seed numbers share all digits but the lowest. Each is stored as a
/// whole unit, whose excess the next rows overwrite. Returns how many rows it made.
template <class Sum>
std::uint64_t add_short_rows(const Sum sum, const digit_plan& plan, const char* entries,
                             std::size_t pitch, const table_job job) {
  const std::size_t bytes = job.row_bytes();
  if (job.seeds != nullptr || bytes > unit_bytes || job.pitch != bytes) return 0;
  const std::uint64_t rows = job.rows.count - std::min(job.rows.count, unit_bytes / bytes);
  for (std::uint64_t row = 0; row < rows;) {
    const std::uint64_t number = job.rows.first + row;
    unit shared{};
    for (unsigned d = 1; d < plan.count; ++d)
      shared =
          add_units(sum, shared,
                    load_unit(entries + ((d << plan.width) + plan.digits[d].in(number)) * pitch));
    for (unsigned n = plan.digits[0].in(number); n >> plan.digits[0].width == 0 && row < rows;
         ++n, ++row)
      store_unit(add_units(sum, shared, load_unit(entries + n * pitch)), job.values + row * bytes);
  }
  return rows;
}

template <class Sum>
void add_rows(const Sum sum, const digit_plan& plan, const char* entries, std::size_t pitch,
              const table_job job) {
  const std::size_t bytes = job.row_bytes();
  const std::size_t seed_size = job.of.seed_size();
  const char* chosen[digit_plan::max_digits];
  const std::span terms(chosen, plan.count);
  for (std::uint64_t row = add_short_rows(sum, plan, entries, pitch, job); row < job.rows.count;
       ++row) {
    const std::uint64_t number = job.rows.first + row;
    const std::uint64_t* const seed = job.seeds != nullptr ? job.seeds + row * seed_size : &number;
    for (unsigned d = 0; d < terms.size(); ++d)
      chosen[d] =
          entries + ((d << plan.width) + plan.digits[d].in(seed[plan.digits[d].word])) * pitch;
    char* const out = job.values + row * job.pitch;
    std::size_t at = 0;
    for (; at + 4 * unit_bytes <= bytes; at += 4 * unit_bytes)
      add_terms<4>(sum, terms, at, out + at);
    for (; at + unit_bytes <= bytes; at += unit_bytes) add_terms<1>(sum, terms, at, out + at);
    if (at == bytes) continue;
    if (at != 0) {
      add_terms<1>(sum, terms, bytes - unit_bytes, out + bytes - unit_bytes);
    } else if (job.pitch == bytes && (job.rows.count - row) * bytes >= unit_bytes) {
      add_terms<1>(sum, terms, 0, out);  // later rows overwrite the excess
    } else {
      char whole[unit_bytes];
      add_terms<1>(sum, terms, 0, whole);
      std::memcpy(out, whole, bytes);
    }
  }
}

void combine_strip(const linear_seeds& seeds, const digit_plan& plan, const char* basis,
                   std::size_t pitch, char* entries, const table_job& job) {
  if (seeds.adds_by_xor()) {
    make_entries(xor_sum(), plan, basis, pitch, entries);
    add_rows(xor_sum(), plan, entries, pitch, job);
  } else {
    const modular_sum sum(job.of.max_value(), job.bits);
    make_entries(sum, plan, basis, pitch, entries);
    add_rows(sum, plan, entries, pitch, job);
  }
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(combine_strip);

bool try_combine(const table_job& job) {
  constexpr std::size_t line = 64;
  constexpr std::size_t cache_bytes = 256 << 10;
  constexpr double entry_cost = 8;  // includes the cache that an entry takes from the others
  const auto seeds = linear_seeds::of(job);
  const auto plan = seeds ? seeds->cut(entry_cost, cache_bytes / line) : std::nullopt;
  if (!plan) return false;
  const auto rows = static_cast<double>(job.rows.count);
  const auto lines = static_cast<double>(divide_up(job.row_bytes(), line));
  const double lookups = (lines * (seeds->adds_by_xor() ? 1 : 6) + 2) *
                         (entry_cost * plan->entries() + rows * plan->count);
  if (lookups > (rows - static_cast<double>(seeds->basis_rows())) * row_cost(job)) return false;

  const std::size_t pitch = line * std::min(divide_up(job.row_bytes(), line),
                                            std::max(4UL, cache_bytes / line / plan->entries()));
  const auto memory = allocate_aligned<char>((seeds->basis_rows() + plan->entries()) * pitch);
  char* const basis = memory.get();
  std::memset(basis, 0, seeds->basis_rows() * pitch);
  const std::uint64_t columns = 8 * pitch / job.bits;
  for (std::uint64_t done = 0; done < job.positions.count; done += columns) {
    const table_job strip = job.some_columns(done, std::min(columns, job.positions.count - done));
    fill_rows(seeds->basis_job(strip, basis, pitch));
    HWY_DYNAMIC_DISPATCH(combine_strip)
    (*seeds, *plan, basis, pitch, basis + seeds->basis_rows() * pitch, strip);
  }
  return true;
}

}  // namespace kwise::detail::simd
#endif
