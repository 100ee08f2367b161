#include <bit>
#include <cmath>
#include <kwise/stop.hpp>

#include "host/reference/reference.hpp"
#include "kernels/count_sketch/backend.hpp"

namespace kwise::detail::plain {
namespace {

struct signed_counter {
  signed_counter(const std::uint64_t* seed, const key_source& keys, std::uint64_t i,
                 std::uint64_t width) {
    // Every long loop of this back end comes here, and a hash costs far more than a poll.
    throw_if_stopped();
    const std::uint64_t hash = value_at(
        row_family(), seed, keys.listed.data != nullptr ? key_at(keys.listed, i) : keys.first + i);
    index = static_cast<std::uint64_t>(uint128{hash >> 1} * width >> 63);
    sign = hash % 2 == 1 ? -1 : 1;
  }

  std::uint64_t index;
  int sign;
};

std::array<std::int64_t, 2> limbs_of(const count_job& job, std::uint64_t i) {
  if (job.weights.data == nullptr) return {1, 0};
  const std::uint64_t word = bits_at(job.weights, i);
  long double scaled = job.weights.kind == number_view::type::unsigned_integer
                           ? static_cast<long double>(word)
                           : static_cast<long double>(static_cast<std::int64_t>(word));
  if (job.weights.kind == number_view::type::real) {
    scaled = job.format.scale * (job.weights.bits == 64
                                     ? std::bit_cast<double>(word)
                                     : std::bit_cast<float>(static_cast<std::uint32_t>(word)));
  } else if (job.format.limbs == 2) {
    scaled /= 0x1p32L;
  }
  const long double whole = std::rint(scaled);
  return {std::llrint(whole),
          std::llrint(std::ldexp(scaled - whole, static_cast<int>(job.format.limb_bits)))};
}

template <class Real>
void project_reals(const projection_job& job) {
  for (std::uint64_t column = 0; column < job.columns && !job.is_transposed; ++column) {
    for (std::uint64_t row = 0; row < job.width; ++row) job.sketched.at<Real>(row, column) = 0;
  }
  for (std::uint64_t row = 0; row < job.keys.count; ++row) {
    const signed_counter to(job.seed, {{}, job.keys.first, job.keys.count}, row, job.width);
    for (std::uint64_t column = 0; column < job.columns; ++column) {
      Real& tall = job.tall.at<Real>(row, column);
      Real& sketched = job.sketched.at<Real>(to.index, column);
      if (job.is_transposed) {
        tall = to.sign < 0 ? -sketched : sketched;
      } else {
        sketched += to.sign < 0 ? -tall : tall;
      }
    }
  }
}

template <class Real>
void project_entries(const sparse_job& job) {
  std::fill_n(static_cast<Real*>(job.sketched.data), job.width * job.columns, 0);
  for (std::uint64_t line = 0; line + 1 < job.offsets.size; ++line) {
    for (std::uint64_t at = key_at(job.offsets, line); at < key_at(job.offsets, line + 1); ++at) {
      const std::uint64_t index = key_at(job.indices, at);
      const signed_counter to(job.seed, {{}, job.keys.first, job.keys.count},
                              job.by_rows ? line : index, job.width);
      const Real value = static_cast<const Real*>(job.values)[at];
      job.sketched.at<Real>(to.index, job.by_rows ? index : line) += to.sign < 0 ? -value : value;
    }
  }
}

class direct_counting final : public count_sketch_backend {
public:
  std::uint64_t largest_size(number_view numbers) const override {
    std::uint64_t largest = 0;
    for (std::uint64_t i = 0; i < numbers.size; ++i)
      largest = std::max(largest, size_at(numbers, i));
    return largest;
  }

  void count(const count_job& job) const override {
    for (std::uint64_t i = 0; i < job.keys.count; ++i) {
      const std::array<std::int64_t, 2> parts = limbs_of(job, i);
      for (std::size_t row = 0; row < job.rows(); ++row) {
        const signed_counter to(&job.seeds[row * row_seed_size], job.keys, i, job.width);
        for (unsigned limb = 0; limb < job.format.limbs; ++limb)
          job.sums[(row * job.width + to.index) * job.format.limbs + limb] += to.sign * parts[limb];
      }
    }
  }

  void estimate(const estimate_job& job) const override {
    for (std::uint64_t i = 0; i < job.keys.count; ++i) {
      std::vector<double> values;
      for (std::size_t row = 0; row < job.rows(); ++row) {
        const signed_counter from(&job.seeds[row * row_seed_size], job.keys, i, job.width);
        values.push_back(from.sign * counter_at(job.counters, row * job.width + from.index));
      }
      std::ranges::sort(values);
      store_median(values[(values.size() - 1) / 2], values[values.size() / 2], job.estimates, i);
    }
  }

  void project(const projection_job& job) const override {
    job.bits == 32 ? project_reals<float>(job) : project_reals<double>(job);
  }

  bool project_sparse(const sparse_job& job) const override {
    for (std::uint64_t line = 0; line + 1 < job.offsets.size; ++line) {
      if (!job.has_good_offset(line)) return false;
    }
    for (std::uint64_t at = 0; at < job.indices.size; ++at) {
      if (key_at(job.indices, at) >= job.index_limit()) return false;
    }
    job.bits == 32 ? project_entries<float>(job) : project_entries<double>(job);
    return true;
  }
};

}  // namespace
}  // namespace kwise::detail::plain

namespace kwise::detail {

std::unique_ptr<count_sketch_backend> count_sketch_backend::as_reference() {
  return std::make_unique<plain::direct_counting>();
}

}  // namespace kwise::detail
