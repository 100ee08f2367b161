#pragma once

#include <atomic>
#include <kwise/count_sketch.hpp>

#include "host/sketch/shared.hpp"

/// The sum of the squares of each row, which every interval needs. Copies of a sketch share this
/// until they change. It has no lock, which a forked child could find taken for ever.
struct kwise::count_sketch::row_squares {
  ~row_squares() { delete sums_.load(); }

  /// Returns the sums, or an empty list if `keep` has not stored them yet.
  std::vector<long double> known() const {
    const std::vector<long double>* const sums = sums_;
    return sums != nullptr ? *sums : std::vector<long double>();
  }

  /// Threads that race here have found the same sums.
  void keep(const std::vector<long double>& sums) {
    if (sums.empty()) return;
    const std::vector<long double>* none = nullptr;
    const auto* const own = new std::vector<long double>(sums);
    if (!sums_.compare_exchange_strong(none, own)) delete own;
  }

private:
  std::atomic<const std::vector<long double>*> sums_ = nullptr;
};

namespace kwise::detail {

inline constexpr std::uint64_t most_sketch_width = 1U << 30;

/// Gives a job the most precise format in which its sums cannot overflow. Returns nothing if a
/// weight is not finite. The caller must still set `sums`.
std::optional<count_job> with_fixed_point(const count_sketch_backend& primitives, count_job job);

inline int128 joined(const std::int64_t* limbs, const fixed_point& format) {
  return format.limbs == 1 ? limbs[0] : limbs[0] * (int128{1} << format.limb_bits) + limbs[1];
}

/// Runs the job, and calls take(index, units) for each counter whose sum is not 0.
template <class Take>
void for_each_sum(const count_sketch_backend& primitives, count_job job, const Take& take) {
  std::vector<std::int64_t> sums(job.rows() * job.width * job.format.limbs);
  job.sums = sums.data();
  primitives.count(job);
  for (std::size_t index = 0; index < job.rows() * job.width; ++index) {
    const int128 units = joined(&sums[index * job.format.limbs], job.format);
    if (units != 0) take(index, units);
  }
}

}  // namespace kwise::detail
