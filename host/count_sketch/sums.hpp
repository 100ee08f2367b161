#pragma once

#include <kwise/count_sketch.hpp>
#include <mutex>

#include "host/sketch/shared.hpp"
#include "host/strings.hpp"

/// The sum of the squares of each row, which every interval needs. Copies of a sketch share this
/// until they change.
struct kwise::count_sketch::row_squares {
  std::mutex guard;
  std::vector<long double> sums;  ///< empty until they are asked for
};

namespace kwise::detail {

inline constexpr std::uint64_t most_sketch_width = 1U << 30;
/// Weights are scaled and summed this many at a time, which bounds a launch and leaves each weight
/// at least 34 bits.
inline constexpr std::uint64_t weights_a_batch = 1U << 28;

void check_numbers(std::string_view name, number_view numbers);
void check_dense_keys(range keys);

/// Whether a `largest_size` is that of a finite number.
bool is_finite_size(number_view numbers, std::uint64_t size);
/// The most precise format in which `count` such weights cannot overflow.
fixed_point format_for(number_view weights, std::uint64_t largest_size, std::uint64_t count);
/// What the last limb of a real weight counts.
double unit_of(const fixed_point& format);

inline int128 joined(const std::int64_t* limbs, const fixed_point& format) {
  return format.limbs == 1 ? limbs[0] : limbs[0] * (int128{1} << format.limb_bits) + limbs[1];
}

}  // namespace kwise::detail
