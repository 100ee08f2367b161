// Chebyshev's inequality bounds the error of one row, and a binomial tail that of their median.
// docs/proofs.md has the proofs.
#include <cmath>

#include "host/count_sketch/sums.hpp"
#include "host/sketch/outwards.hpp"

namespace kwise {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();

/// The largest chance with which each row may fail, if half of them or more may fail with this one.
double chance_for_a_row(std::uint64_t rows, double chance) {
  const auto half_fail = [rows](long double p) {
    long double sum = 0;
    long double term = std::pow(p, static_cast<long double>(rows));
    for (std::uint64_t failed = rows; 2 * failed >= rows; --failed) {
      sum += term;
      term *= (1 - p) / p * failed / (rows - failed + 1);
    }
    return sum;
  };
  double low = chance / 2 / static_cast<double>(rows);
  double high = 1;
  for (int step = 0; step < 48; ++step) {
    const double middle = std::sqrt(low * high);
    (half_fail(middle) <= chance ? low : high) = middle;
  }
  // The margin covers this search's rounding, and the w / 2^128 in the chance of sharing a counter.
  return low * (1 - 0x1p-40);
}

/// Except with this chance, a median of rows is off by at most this many times its scale, where a
/// row's variance is at most `variance` / width times the square of that scale.
double median_error(const count_sketch_shape& shape, double variance, double chance) {
  return std::sqrt(variance / static_cast<double>(shape.width) /
                   chance_for_a_row(shape.rows, chance));
}

// Bounds are worked out in long doubles, where no product of doubles underflows or overflows.
static_assert(std::numeric_limits<long double>::max_exponent >= 16384);

estimate between(long double value, long double lower, long double upper) {
  return {static_cast<double>(value), detail::rounded_down(lower), detail::rounded_up(upper)};
}

estimate around(long double value, long double error) {
  return between(value, value - error, value + error);
}

/// Multiplies two bounds on magnitudes. A bound of 0 gives 0 even if the other is infinite.
long double product(long double a, long double b) { return a == 0 || b == 0 ? 0 : a * b; }

}  // namespace

struct count_sketch_reader {
  struct rounded_value {
    long double value;
    long double rounding;  ///< how far it can be from what exact counters and sums give
  };

  static std::vector<long double> row_products(const count_sketch& a, const count_sketch& b) {
    std::vector<long double> sums(a.shape_.rows);
    for (std::size_t row = 0, index = 0; row < sums.size(); ++row) {
      for (std::size_t left = a.shape_.width; left != 0; --left, ++index)
        sums[row] += a.counter(index) * b.counter(index);
    }
    return sums;
  }

  static std::vector<long double> row_squares(const count_sketch& of) {
    std::vector<long double> sums = of.squares_->known();
    if (sums.empty()) of.squares_->keep(sums = row_products(of, of));
    return sums;
  }

  static rounded_value median_product(const count_sketch& a, const count_sketch& b) {
    std::vector<long double> sums = &a == &b ? row_squares(a) : row_products(a, b);
    std::ranges::sort(sums);
    const long double a_norm = std::sqrt(std::ranges::max(row_squares(a)));
    const long double b_norm = std::sqrt(std::ranges::max(row_squares(b)));
    return {(sums[(sums.size() - 1) / 2] + sums[sums.size() / 2]) / 2,
            product(a.rounding_, b_norm + b.rounding_) + product(b.rounding_, a_norm) +
                (0x1p-51L + 0x1p-63L * a.shape_.width) * a_norm * b_norm};
  }

  struct wide_estimate {
    long double value;
    long double lower;
    long double upper;
  };

  static wide_estimate squared_norm(const count_sketch& of, double chance) {
    const auto [value, rounding] = median_product(of, of);
    const long double error = median_error(of.shape_, 2, chance);
    return {value, std::max((value - rounding) / (1 + error), 0.0L),
            error < 1 ? (value + rounding) / (1 - error) : unbounded};
  }

  static void read(const count_sketch& of, const executor& where, const detail::bulk_keys& keys,
                   real_view estimates) {
    detail::check_key_type(of.keys_, keys.type);
    detail::check_capacity("estimates", estimates.size, keys.count());
    detail::check_array("estimates", estimates.data, estimates.size, estimates.bits);
    if (keys.count() == 0) return;
    const value_view written(estimates.data, keys.count(), estimates.bits);
    if (keys.integers.listed.data != nullptr)
      detail::check_results_apart("estimates", written, keys.integers.listed);
    const executor resolved = keys.place(where, {"estimates", estimates.data});
    const auto backend = detail::backend_for<detail::count_sketch_backend>(resolved);
    // A median costs the square of the rows. A device gets the counters anew with each part.
    const std::uint64_t length =
        detail::queues_work(resolved)
            ? keys.batch_size()
            : std::max<std::uint64_t>((1U << 26) / (of.shape_.rows * of.shape_.rows), 1U << 13);
    keys.for_each_batch(resolved, of.seed_[0], [&](const auto& batch, std::uint64_t done) {
      detail::in_stoppable_parts(
          batch.count, length, [&](std::uint64_t first, std::uint64_t count) {
            backend->estimate(
                {std::span(of.seed_).subspan(1), static_cast<std::uint32_t>(of.shape_.width),
                 detail::slice(batch, first, count),
                 of.has_integer_counters() ? number_view(of.integers_) : number_view(of.reals_),
                 detail::slice(estimates, done + first, count)});
          });
    });
  }
};

estimate count_sketch::squared_norm(double confidence) const {
  const auto [value, lower, upper] =
      count_sketch_reader::squared_norm(*this, detail::failure_of(confidence));
  return between(value, lower, upper);
}

// The norms are not known, so half of the chance goes to bounding them.
estimate count_sketch::dot(const count_sketch& other, double confidence) const {
  check_match(other);
  const double chance = detail::failure_of(confidence);
  const auto [value, rounding] = count_sketch_reader::median_product(*this, other);
  const auto norm = [&](const count_sketch& of) {
    return std::sqrt(count_sketch_reader::squared_norm(of, chance / 4).upper);
  };
  return around(value,
                median_error(shape_, 2, chance / 2) * product(norm(*this), norm(other)) + rounding);
}

double count_sketch::entry_error(double confidence, std::uint64_t entries) const {
  const double chance = detail::failure_of(confidence) / 2;
  const long double norm = std::sqrt(count_sketch_reader::squared_norm(*this, chance).upper);
  const double error =
      median_error(shape_, 1, chance / static_cast<double>(std::max<std::uint64_t>(entries, 1)));
  // The mean of the two middle rows can underflow.
  const long double underflow = rounding_ != 0 ? 0x1p-1075L : 0;
  return detail::rounded_up((error + 0x1p-51 * (1 + error)) * norm + rounding_ + underflow);
}

void count_sketch::entries(const executor& where, key_view keys, real_view estimates) const {
  count_sketch_reader::read(*this, where, detail::bulk_keys(keys), estimates);
}

void count_sketch::dense_entries(const executor& where, real_view estimates,
                                 std::uint64_t first) const {
  const detail::bulk_keys keys(range{first, estimates.size});
  count_sketch_reader::read(*this, where, keys, estimates);
}

void count_sketch::entries(const executor& where, const string_array& keys,
                           real_view estimates) const {
  const detail::bulk_keys all(where, keys);
  detail::check_results_apart(
      "estimates",
      {estimates.data, std::min<std::uint64_t>(all.count(), estimates.size), estimates.bits}, keys);
  count_sketch_reader::read(*this, where, all, estimates);
}

estimate count_sketch::entry(std::uint64_t key, double confidence) const {
  double value = 0;
  dense_entries(cpu{1}, {&value, 1}, key);
  return around(value, entry_error(confidence));
}

estimate count_sketch::entry(std::string_view key, double confidence) const {
  double value = 0;
  entries(cpu{1}, std::span(&key, 1), {&value, 1});
  return around(value, entry_error(confidence));
}

std::vector<heavy_entry> count_sketch::heaviest(const executor& where, range keys,
                                                std::size_t count, double confidence) const {
  const double error = entry_error(confidence, detail::bulk_keys(keys).count());
  const executor resolved = detail::resolve_for(
      where, 2e-9 * static_cast<double>(keys.count) * static_cast<double>(shape_.rows));
  const buffer<double> batch(
      resolved,
      std::min(keys.count, std::max<std::uint64_t>(shape_.rows * shape_.width, 1U << 20)));
  std::vector<heavy_entry> kept;
  const auto is_heavier = [](const heavy_entry& a, const heavy_entry& b) {
    return std::pair(std::abs(a.weight.value), b.key) > std::pair(std::abs(b.weight.value), a.key);
  };
  double least = -1;
  for (std::uint64_t done = 0; done < keys.count && count != 0; done += batch.size()) {
    const std::span<double> values = batch.first(std::min(batch.size(), keys.count - done));
    dense_entries(resolved, values, keys.first + done);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::abs(values[i]) <= least) continue;
      kept.push_back({keys.first + done + i, around(values[i], error)});
      if (kept.size() / 2 < count) continue;
      std::ranges::nth_element(kept, kept.begin() + static_cast<std::ptrdiff_t>(count - 1),
                               is_heavier);
      kept.resize(count);
      least = std::abs(kept.back().weight.value);
    }
  }
  std::ranges::sort(kept, is_heavier);
  kept.resize(std::min(kept.size(), count));
  return kept;
}

count_sketch_shape count_sketch_shape_for(double error, double confidence) {
  if (!(error > 0 && error < unbounded)) detail::refuse("the error must be above 0");
  const double chance = detail::failure_of(confidence);
  double fewest = unbounded;
  count_sketch_shape best;
  for (std::uint64_t rows = 1; rows <= detail::most_sketch_rows; rows += 2) {
    const double width =
        std::max(std::ceil(2 / (error * error * chance_for_a_row(rows, chance))), 1.0);
    if (const double counters = width * static_cast<double>(rows);
        counters < fewest && counters <= detail::most_sketch_width) {
      fewest = counters;
      best = {static_cast<std::uint64_t>(width), rows};
    }
  }
  if (fewest == unbounded)
    detail::refuse("that error and confidence need more than the limit of 2^30 counters");
  return best;
}

}  // namespace kwise
