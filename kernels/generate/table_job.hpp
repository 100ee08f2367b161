#pragma once

#include <algorithm>
#include <functional>
#include <kwise/bulk.hpp>

#include "kernels/generate/family_traits.hpp"

namespace kwise::detail {

/// Which seed a row's number stands for. Only the CUDA back end takes the last kind.
enum class seed_numbering {
  numbered,  ///< The seed is that of `family::seed_numbered`.
  sampled,   ///< The seed is what `from_number` makes of the number.
  basis      ///< The first row is numbered, and the rows after it have one seed bit each, in order.
};

/// A request for a table, which has a row for each seed and a column for each position. `fill` is a
/// table of one row.
struct table_job {
  const family& of;
  /// The rows' seeds, one after another, or null if the rows' numbers stand for their seeds.
  const std::uint64_t* seeds;
  range rows;
  range positions;
  char* values;
  unsigned bits;                      ///< The width of a value in memory. 1 means packed bits.
  std::uint64_t pitch = row_bytes();  ///< The bytes from the start of a row to that of the next.
  bool as_reals = false;              ///< Whether to store `uniform_float` or `uniform_double`.
  bool seeds_on_device = false;       ///< If so, the kernels must check the seeds' range.
  /// One of `generate_backend::methods`, which tests force, or empty for the cheapest.
  std::string_view method{};
  /// Whether each value of `of` is to get the bijection of `poly-mixed` as it is stored.
  bool is_mixed = false;
  seed_numbering numbering = seed_numbering::numbered;
  /// Whether zeros may be written between a row and the next. `try_seeds` allows that in the rows
  /// that it pads, since a GPU stores short rows faster as one string of bytes.
  bool may_clear_gaps = false;

  bool has_sampled_seeds() const {
    return seeds == nullptr && numbering == seed_numbering::sampled;
  }
  std::uint64_t row_bytes() const { return bytes_for(positions.count, bits); }
  const std::uint64_t* seed(std::uint64_t row) const { return seeds + row * of.seed_size(); }
  value_view row(std::uint64_t index) const {
    return {values + index * pitch, positions.count, bits};
  }

  table_job with_family(const family& other) const {
    return {other,    seeds,           rows,   positions, values,    bits,          pitch,
            as_reals, seeds_on_device, method, is_mixed,  numbering, may_clear_gaps};
  }

  /// The part of this job that has `count` rows, from its row `first` on.
  table_job some_rows(std::uint64_t first, std::uint64_t count) const {
    table_job part = *this;
    part.seeds = seeds != nullptr ? seed(first) : nullptr;
    part.rows = {rows.first + first, count};
    part.values += first * pitch;
    return part;
  }

  /// The part of this job that has `count` columns, from its column `first` on. Packed rows must be
  /// cut at a whole byte.
  table_job some_columns(std::uint64_t first, std::uint64_t count) const {
    table_job part = *this;
    part.positions = {positions.first + first, count};
    part.values += bytes_for(first, bits);
    // The other columns lie between the rows of this part.
    part.may_clear_gaps = may_clear_gaps && count == positions.count;
    return part;
  }
};

/// Returns work(job). A job of `poly-mixed` first becomes one of `poly` with `is_mixed` set, so
/// that every method for `poly` serves both.
template <class Work>
auto with_mixing_apart(const table_job& job, const Work& work) {
  const std::optional<family> linear = unmixed(job.of);
  if (!linear) return work(job);
  table_job same = job.with_family(*linear);
  same.is_mixed = true;
  return work(same);
}

/// A family with a smaller k that gives the job the same values, if there is one. Low seed numbers
/// leave the higher coefficients of `poly` and `bch` at 0, and a smaller k costs less.
std::optional<family> smaller_family(const table_job& job);

/// Calls `work` with the job, or with the same job in its `smaller_family`.
template <class Work>
void with_smallest_family(const table_job& job, const Work& work) {
  const std::optional<family> smaller = smaller_family(job);
  smaller ? work(job.with_family(*smaller)) : work(job);
}

/// Calls `work` with parts of the job whose seeds are listed, and have at most about `words` words
/// in all. Numbered and sampled seeds are written out on the way.
void in_seed_batches(const table_job& job, std::uint64_t words,
                     const std::function<void(const table_job&)>& work);

}  // namespace kwise::detail
