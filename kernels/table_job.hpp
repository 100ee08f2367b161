#pragma once

#include <kwise/bulk.hpp>
#include <optional>

namespace kwise::detail {

/// Which seed a row's number stands for. Only the CUDA back end takes the last two kinds.
enum class seed_numbering {
  numbered,  ///< The seed is that of `family::seed_numbered`.
  sampled,   ///< The seed is what `from_number` makes of the number.
  basis      ///< The first row is numbered, and the rows after it have one seed bit each, in order.
};

/// Rows of a seeds by positions table.
struct table_job {
  const family& of;
  const std::uint64_t* seeds;  ///< one after another, or null if the rows are seed numbers
  range rows;
  range positions;
  char* values;
  unsigned bits;                      ///< of a value in memory
  std::uint64_t pitch = row_bytes();  ///< bytes from a row to the next
  bool as_reals = false;              ///< stores `uniform_float` or `uniform_double`
  bool seeds_on_device = false;       ///< then nobody has checked their range
  std::string_view method{};          ///< one of `backend::methods`, or empty for the cheapest
  bool is_mixed = false;              ///< the values of `of` get the bijection of `poly-mixed`
  seed_numbering numbering = seed_numbering::numbered;
  /// Whether zeros may be written between a row and the next. `try_seeds` allows that in the rows
  /// that it pads, since a GPU stores short rows faster as one string of bytes.
  bool may_clear_gaps = false;

  std::uint64_t row_bytes() const { return bytes_for(positions.count, bits); }
  const std::uint64_t* seed(std::uint64_t row) const { return seeds + row * of.seed_size(); }
  value_view row(std::uint64_t index) const {
    return {values + index * pitch, positions.count, bits};
  }

  table_job with_family(const family& other) const {
    return {other,    seeds,           rows,   positions, values,    bits,          pitch,
            as_reals, seeds_on_device, method, is_mixed,  numbering, may_clear_gaps};
  }

  table_job some_rows(std::uint64_t first, std::uint64_t count) const {
    table_job part = *this;
    part.seeds = seeds != nullptr ? seed(first) : nullptr;
    part.rows = {rows.first + first, count};
    part.values += first * pitch;
    return part;
  }

  /// Packed rows must be cut at a whole byte.
  table_job some_columns(std::uint64_t first, std::uint64_t count) const {
    table_job part = *this;
    part.positions = {positions.first + first, count};
    part.values += bytes_for(first, bits);
    return part;
  }
};

inline boolean_form form_of(const family& of) {
  return of.visit([](const auto& typed) { return typed.form(); });
}

/// Rows add as their seeds do, digit by digit in this base: by XOR if it is 2, else modulo the
/// family's order. It is 0 if they do not, or if those digits are not whole bits or words.
inline uint128 seed_radix(const family& of) {
  return of.visit([]<class Family>(const Family& typed) -> uint128 {
    if constexpr (requires { typed.field(); }) {
      const std::uint64_t prime = typed.field().characteristic();
      return prime == 2 || typed.field().degree() == 1 ? prime : 0;
    } else if constexpr (std::is_same_v<Family, subset_sum_family<>>) {
      return uint128{typed.max_value()} + 1;
    } else {
      return typed.form().degree == 1 ? 2 : 0;
    }
  });
}

template <class Field>
bool is_polynomial_over(const family& of) {
  const auto* poly = of.get_if<polynomial_family<>>();
  return poly != nullptr && poly->max_value() == Field::max_element() &&
         poly->field().modulus() == field(Field::at_run_time()).modulus();
}

/// The `poly` under a `poly-mixed`.
inline std::optional<family> unmixed(const family& of) {
  const auto* mixed = of.get_if<mixed_polynomial_family<>>();
  return mixed != nullptr ? std::optional<family>(mixed->linear()) : std::nullopt;
}

/// Returns work(job), with the mixing of `poly-mixed` as a step of its own.
template <class Work>
auto with_mixing_apart(const table_job& job, const Work& work) {
  const std::optional<family> linear = unmixed(job.of);
  if (!linear) return work(job);
  table_job same = job.with_family(*linear);
  same.is_mixed = true;
  return work(same);
}

/// Calls `work` with a job that has the same values. The first seed numbers leave the higher words
/// zero, and so give the rows of a smaller k.
template <class Work>
void with_smallest_family(const table_job& job, const Work& work) {
  if (job.seeds != nullptr || job.numbering != seed_numbering::numbered || !job.method.empty())
    return work(job);
  const auto as = [&](const family& smaller) { work(job.with_family(smaller)); };
  const auto words_below = [&](std::uint64_t max) {
    std::size_t used = 1;
    for (std::uint64_t rest = job.rows.first + job.rows.count - 1; rest > max; rest /= max + 1)
      ++used;
    return used;
  };
  if (const auto* poly = job.of.get_if<polynomial_family<>>())
    return as(polynomial_family<>(poly->field(), words_below(poly->max_value())));
  const auto* bch = job.of.get_if<bch_family<>>();
  if (bch == nullptr) return work(job);
  const std::size_t k = 2 * words_below(bch->field().max_element()) + bch->independence() % 2;
  k < bch->independence() ? as(bch_family<>(bch->field(), k)) : work(job);
}

/// Calls `work` with parts of at most about `words` seed words. Seed numbers become seeds on the
/// way.
template <class Work>
void in_seed_batches(const table_job& job, std::uint64_t words, const Work& work) {
  const std::size_t size = job.of.seed_size();
  const std::uint64_t batch = divide_up(words, size);
  std::vector<std::uint64_t> seeds;
  std::vector<std::uint64_t> maxima;
  for (std::size_t j = 0; j < size && job.seeds == nullptr; ++j)
    maxima.push_back(job.of.max_word(j));
  for (std::uint64_t row = 0; row < job.rows.count; row += batch) {
    table_job part = job.some_rows(row, std::min(batch, job.rows.count - row));
    if (job.seeds == nullptr) {
      seeds = job.of.seed_numbered(part.rows.first);
      seeds.resize(part.rows.count * size);
      for (std::size_t start = size; start < seeds.size(); start += size) {
        for (std::size_t j = 0; j < size; ++j) seeds[start + j] = seeds[start + j - size];
        for (std::size_t j = 0; seeds[start + j]++ == maxima[j]; ++j) seeds[start + j] = 0;
      }
      part.seeds = seeds.data();
    }
    work(part);
  }
}

/// Calls `work` with parts that are given the seeds which `from_number` makes of their numbers.
template <class Work>
void in_sampled_batches(const table_job& job, const Work& work) {
  const std::size_t size = job.of.seed_size();
  const std::uint64_t batch = std::min(job.rows.count, divide_up(1U << 16, size));
  std::vector<std::uint64_t> seeds(batch * size);
  for (std::uint64_t row = 0; row < job.rows.count; row += batch) {
    table_job part = job.some_rows(row, std::min(batch, job.rows.count - row));
    job.of.visit([&](const auto& typed) {
      for (std::uint64_t i = 0; i < part.rows.count; ++i)
        draw_seed(typed, number_stream(part.rows.first + i), &seeds[i * size]);
    });
    part.seeds = seeds.data();
    work(part);
  }
}

}  // namespace kwise::detail
