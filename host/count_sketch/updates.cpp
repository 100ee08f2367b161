#include <cmath>
#include <map>

#include "host/count_sketch/sums.hpp"

namespace kwise {

using detail::int128;
using detail::refuse;

/// Changes to the counters, which take effect all together or not at all.
class count_sketch_update {
public:
  /// With `real`, the counters become doubles.
  count_sketch_update(count_sketch& sketch, bool real)
      : sketch_(sketch), is_real_(real || !sketch.has_integer_counters()) {}

  /// Each row has moved by up to this distance.
  void add_rounding(double distance) { rounding_ += distance; }

  void set_integer(std::size_t index, int128 value) {
    if (value != static_cast<std::int64_t>(value)) refuse("a counter would overflow its 64 bits");
    words_.emplace_back(index, static_cast<std::uint64_t>(value));
  }

  /// The value was rounded up to three times, from terms of up to this size. Allowing for a fourth
  /// covers the rounding of the allowances themselves.
  void set_real(std::size_t index, double value, double size) {
    // The mean of two counters must be finite too.
    if (!(std::abs(value) < 0x1p1023)) refuse("a counter would overflow, at 2^1023");
    words_.emplace_back(index, std::bit_cast<std::uint64_t>(value + 0.0));
    rounding_ += 0x1p-51 * size + (size != 0 ? 0x1p-1074 : 0);
  }

  void add(std::size_t index, int128 units, double weight_scale) {
    if (!is_real_) return set_integer(index, sketch_.integers_[index] + units);
    const auto before = static_cast<double>(sketch_.counter(index));
    const double term = static_cast<double>(units) * weight_scale;
    set_real(index, before + term, std::max(std::abs(before), std::abs(term)));
  }

  void commit() {
    auto squares = std::make_shared<count_sketch::row_squares>();
    if (!is_real_) squares->keep(changed_squares());
    if (is_real_ && sketch_.has_integer_counters()) {
      sketch_.reals_ = sketch_.counters();
      for (const double value : sketch_.reals_)
        rounding_ += std::abs(value) >= 0x1p53 ? 0x1p-53 * std::abs(value) : 0;
      sketch_.integers_ = std::vector<std::int64_t>();
    }
    for (const auto& [index, word] : words_) {
      if (is_real_) sketch_.reals_[index] = std::bit_cast<double>(word);
      if (!is_real_) sketch_.integers_[index] = static_cast<std::int64_t>(word);
    }
    sketch_.rounding_ += rounding_;
    sketch_.squares_ = std::move(squares);
  }

  static void add_keys(count_sketch& sketch, const executor& where, const detail::bulk_keys& keys,
                       number_view weights);

private:
  /// Below 2^64 these sums are exact, and so can follow the changes. A rounded sum would depend on
  /// the sketch's history, so it is dropped.
  std::vector<long double> changed_squares() const {
    std::vector<long double> sums = sketch_.squares_->known();
    if (sums.empty()) return {};
    for (const auto& [index, word] : words_) {
      long double& sum = sums[index / sketch_.shape_.width];
      const long double before = sketch_.counter(index);
      const long double after = static_cast<std::int64_t>(word);
      const long double changed = sum - before * before + after * after;
      if (std::max(sum, changed) >= 0x1p64L) return {};
      sum = changed;
    }
    return sums;
  }

  static void add_batch(count_sketch& sketch, const executor& resolved,
                        const detail::key_source& keys, number_view weights);
  void add_few(const executor& resolved, detail::count_job job, double weight_scale);

  count_sketch& sketch_;
  bool is_real_;
  std::vector<std::pair<std::size_t, std::uint64_t>> words_;
  double rounding_ = 0;
};

/// Adds a few keys, in a time that does not depend on the width.
void count_sketch_update::add_few(const executor& resolved, detail::count_job job,
                                  double weight_scale) {
  std::vector<std::uint64_t> storage[2];
  key_view& listed = job.keys.listed;
  listed.data =
      detail::readable_on_host(resolved, listed.data, listed.size * (listed.bits / 8), storage[0]);
  job.weights.data = detail::readable_on_host(
      resolved, job.weights.data, job.weights.size * (job.weights.bits / 8), storage[1]);
  std::map<std::size_t, int128> sums;
  detail::with_limbs(job, [&]<class Limbs>(const Limbs& limbs_of) {
    for (std::uint64_t i = 0; i < job.keys.count; ++i) {
      std::int64_t own[Limbs::limbs];
      limbs_of(i, own);
      const std::int64_t parts[] = {own[0], own[Limbs::limbs - 1]};
      const std::uint64_t key =
          listed.data != nullptr ? detail::key_at(listed, i) : job.keys.first + i;
      for (std::size_t row = 0; row < job.rows(); ++row) {
        const std::uint64_t hash = detail::horner(
            gf2<64>(), &job.seeds[row * detail::row_seed_size], detail::row_seed_size, key);
        sums[row * job.width + detail::counter_of(hash, job.width)] +=
            to_sign(hash) * detail::joined(parts, job.format);
      }
    }
  });
  for (const auto& [index, units] : sums) {
    if (units != 0) add(index, units, weight_scale);
  }
}

void count_sketch_update::add_batch(count_sketch& sketch, const executor& resolved,
                                    const detail::key_source& keys, number_view weights) {
  const auto primitives = detail::backend_for<detail::count_sketch_backend>(resolved);
  const auto job = with_fixed_point(
      *primitives, {std::span(sketch.seed_).subspan(1),
                    static_cast<std::uint32_t>(sketch.shape_.width), keys, weights});
  if (!job) refuse("a weight is NaN or infinite");
  const bool is_real = weights.kind == number_view::type::real;
  const double weight_scale = is_real ? job->format.weight_scale() : 1;
  count_sketch_update update(sketch, is_real);
  if (is_real) update.add_rounding(static_cast<double>(keys.count) * weight_scale);
  if (keys.count <= job->width / 64 && !std::holds_alternative<reference>(resolved)) {
    update.add_few(resolved, *job, weight_scale);
  } else {
    for_each_sum(*primitives, *job,
                 [&](std::size_t index, int128 units) { update.add(index, units, weight_scale); });
  }
  update.commit();
}

void count_sketch_update::add_keys(count_sketch& sketch, const executor& where,
                                   const detail::bulk_keys& keys, number_view weights) {
  if (weights.kind == number_view::type::real && weights.bits != 32 && weights.bits != 64)
    refuse("real weights have 32 or 64 bits, not ", weights.bits);
  detail::check_keys("weights", {weights.data, weights.size, weights.bits});
  if (weights.size == 0) weights = {};
  if (weights.size != 0 && weights.size != keys.count())
    refuse("there are ", weights.size, " weights for ", keys.count(), " keys");
  if (keys.count() == 0) return;
  const executor resolved = keys.place(where, {"weights", weights.data});
  detail::check_key_type(sketch.keys_, keys.type);
  // Several batches go into a copy, since any of them may fail.
  std::optional<count_sketch> copy;
  count_sketch& into = keys.count() > keys.batch_size() ? copy.emplace(sketch) : sketch;
  const auto add_part = [&](const detail::key_source& batch, std::uint64_t done) {
    detail::throw_if_stopped();
    add_batch(into, resolved, batch, detail::slice(weights, done, batch.count));
  };
  keys.for_each_batch(resolved, sketch.seed_[0], add_part);
  if (copy) sketch = std::move(*copy);
  sketch.keys_ = keys.type;
}

namespace {

std::size_t seed_size(const count_sketch_shape& shape) {
  detail::checked_range("the width of a CountSketch", shape.width, 1, detail::most_sketch_width);
  detail::checked_range("the rows of a CountSketch", shape.rows, 1, detail::most_sketch_rows);
  if (shape.width * shape.rows > detail::most_sketch_width)
    refuse("a CountSketch has at most 2^30 counters, not ", shape.width * shape.rows);
  return 1 + detail::row_seed_size * shape.rows;
}

}  // namespace

count_sketch::count_sketch(const count_sketch_shape& shape, std::vector<std::uint64_t> seed)
    : shape_(shape),
      seed_(std::move(seed)),
      integers_(shape.width * shape.rows),
      squares_(std::make_shared<row_squares>()) {}

count_sketch count_sketch::from_number(std::uint64_t number, const count_sketch_shape& shape) {
  return {shape, detail::sketch_seed(number, seed_size(shape))};
}

count_sketch count_sketch::from_entropy(const count_sketch_shape& shape) {
  return {shape, detail::sketch_seed(std::nullopt, seed_size(shape))};
}

count_sketch count_sketch::empty_copy() const { return {shape_, seed_}; }

bool count_sketch::has_random_seed() const { return !detail::is_from_number(seed_); }

void count_sketch::check_match(const count_sketch& other) const {
  if (shape_ != other.shape_)
    refuse("the shapes differ: ", shape_.rows, " by ", shape_.width, " and ", other.shape_.rows,
           " by ", other.shape_.width);
  if (seed_ != other.seed_)
    refuse("the seeds differ, so the counters of the sketches do not correspond");
  detail::check_key_type(keys_, other.keys_);
}

void count_sketch::add(const executor& where, key_view keys, number_view weights) {
  count_sketch_update::add_keys(*this, where, detail::bulk_keys(keys), weights);
}

void count_sketch::add_dense(const executor& where, number_view values, std::uint64_t first) {
  count_sketch_update::add_keys(*this, where, detail::bulk_keys(range{first, values.size}), values);
}

void count_sketch::add(const executor& where, const string_array& keys, number_view weights) {
  count_sketch_update::add_keys(*this, where, {where, keys}, weights);
}

count_sketch& count_sketch::combine(const count_sketch& other, int sign) {
  check_match(other);
  count_sketch_update update(*this, !other.has_integer_counters());
  update.add_rounding(other.rounding_);
  for (std::size_t index = 0; index < other.integers_.size(); ++index)
    update.add(index, sign * int128{other.integers_[index]}, 1);
  for (std::size_t index = 0; index < other.reals_.size(); ++index)
    update.add(index, sign, other.reals_[index]);
  update.commit();
  if (other.keys_ != key_type::none) keys_ = other.keys_;
  return *this;
}

/// `map` multiplies or divides by a constant, and gives 0 only by underflow if `keeps_nonzero`.
template <class Map>
count_sketch& count_sketch::map_reals(const Map& map, bool keeps_nonzero) {
  count_sketch_update update(*this, true);
  // A result can underflow, even to 0, and is then off by up to half of the least double.
  constexpr double least = std::numeric_limits<double>::denorm_min();
  if (keeps_nonzero && rounding_ != 0) {
    const double scaled = std::abs(map(rounding_));
    update.add_rounding(std::isnormal(scaled) ? scaled : scaled + least);
  }
  for (std::size_t index = 0; index < shape_.rows * shape_.width; ++index) {
    const double value = map(static_cast<double>(counter(index)));
    update.set_real(index, value, std::abs(value));
    if (value == 0 && keeps_nonzero && counter(index) != 0) update.add_rounding(least);
  }
  rounding_ = 0;
  update.commit();
  return *this;
}

count_sketch& count_sketch::scale(long double factor, bool is_real) {
  if (!std::isfinite(factor)) refuse("the factor is NaN or infinite");
  if (is_real || !has_integer_counters())
    return map_reals([by = static_cast<double>(factor)](double x) { return x * by; }, factor != 0);
  count_sketch_update update(*this, false);
  for (std::size_t index = 0; index < integers_.size(); ++index)
    update.set_integer(index, integers_[index] * static_cast<int128>(factor));
  update.commit();
  return *this;
}

count_sketch& count_sketch::operator/=(double divisor) {
  if (!std::isfinite(divisor) || divisor == 0) refuse("the divisor is 0, NaN or infinite");
  return map_reals([divisor](double x) { return x / divisor; }, true);
}

count_sketch count_sketch::with_counters(number_view counters, std::optional<double> rounding,
                                         key_type keys) const {
  const bool is_real = counters.kind == number_view::type::real;
  if (is_real && counters.bits != 32 && counters.bits != 64)
    refuse("real counters have 32 or 64 bits, not ", counters.bits);
  const key_view words(counters.data, counters.size, counters.bits,
                       counters.kind == number_view::type::signed_integer);
  detail::check_keys("counters", words);
  if (counters.size != shape_.rows * shape_.width)
    refuse("there are ", counters.size, " counters for ", shape_.rows, " rows of ", shape_.width);
  if (rounding && !(*rounding >= 0)) refuse("the rounding error is negative or NaN");
  detail::check_key_type(keys_, keys);
  count_sketch made = empty_copy();
  made.keys_ = keys == key_type::none ? keys_ : keys;
  if (is_real) {
    if (counters.bits == 32) {
      const auto* floats = static_cast<const float*>(counters.data);
      made.reals_.assign(floats, floats + counters.size);
    } else {
      const auto* doubles = static_cast<const double*>(counters.data);
      made.reals_.assign(doubles, doubles + counters.size);
    }
    made.integers_ = std::vector<std::int64_t>();
    made.rounding_ = rounding.value_or(HUGE_VAL) + 0.0;
    for (double& value : made.reals_) {
      if (!(std::abs(value) < 0x1p1023)) refuse("a counter is NaN, or has reached 2^1023");
      value += 0.0;  // one zero, so that equal sketches have equal bytes
    }
  } else {
    for (std::size_t index = 0; index < counters.size; ++index) {
      made.integers_[index] = static_cast<std::int64_t>(detail::key_at(words, index));
      if (made.integers_[index] < 0 && counters.kind != number_view::type::signed_integer)
        refuse("a counter would overflow its 64 bits");
    }
    if (rounding.value_or(0) != 0) {
      count_sketch_update update(made, true);
      update.add_rounding(*rounding);
      update.commit();
    }
  }
  for (std::size_t index = 0; made.keys_ == key_type::none && index < counters.size; ++index) {
    if (made.counter(index) != 0)
      refuse(
          "this sketch has had no keys, so say whether the counters' keys are integers or strings");
  }
  return made;
}

std::span<const std::int64_t> count_sketch::integer_counters() const {
  if (!has_integer_counters())
    refuse("the counters are doubles, since the sketch has had real weights");
  return integers_;
}

std::vector<double> count_sketch::counters() const {
  return has_integer_counters() ? std::vector<double>(integers_.begin(), integers_.end()) : reals_;
}

}  // namespace kwise
