#include <cmath>
#include <kwise/stop.hpp>

#include "host/reference/reference.hpp"
#include "kernels/count_sketch/backend.hpp"

namespace kwise::detail::plain {
namespace {

struct signed_counter {
  /// The key goes to one of `block_width` counters, in the block of this number.
  signed_counter(const std::uint64_t* seed, std::uint64_t key, std::uint64_t block_width,
                 std::uint64_t block = 0) {
    // Every long loop of this back end comes here, and a hash costs far more than a poll.
    throw_if_stopped();
    const std::uint64_t hash = value_at(row_family(), seed, key);
    index =
        block * block_width + static_cast<std::uint64_t>(uint128{hash >> 1} * block_width >> 63);
    sign = hash % 2 == 1 ? -1 : 1;
  }
  signed_counter(const random_matrix& s, std::uint64_t row, unsigned block)
      : signed_counter(s.seed, (s.rows.first + row) * s.nonzeros + block, s.block_width, block) {}

  std::uint64_t index;
  int sign;
};

std::uint64_t key_number(const key_source& keys, std::uint64_t i) {
  return keys.listed.data != nullptr ? key_at(keys.listed, i) : keys.first + i;
}

std::array<std::int64_t, 2> limbs_of(const count_job& job, std::uint64_t i) {
  if (job.weights.data == nullptr) return {1, 0};
  long double scaled = 0;
  if (job.weights.kind == number_view::type::real) {
    scaled = job.format.scale * real_at(job.weights.data, i, job.weight_format());
  } else {
    const std::uint64_t word = bits_at(job.weights, i);
    scaled = job.weights.kind == number_view::type::unsigned_integer
                 ? static_cast<long double>(word)
                 : static_cast<long double>(static_cast<std::int64_t>(word));
    if (job.format.limbs == 2) scaled /= 0x1p32L;
  }
  const long double whole = std::rint(scaled);
  return {std::llrint(whole),
          std::llrint(std::ldexp(scaled - whole, static_cast<int>(job.format.limb_bits)))};
}

template <class Real>
void project_reals(const projection_job& job) {
  if (!job.is_transposed)
    std::fill_n(static_cast<Real*>(job.sketched.data), job.s.width() * job.columns, 0);
  for (std::uint64_t row = 0; row < job.s.rows.count; ++row) {
    for (unsigned block = 0; block < job.s.nonzeros; ++block) {
      const signed_counter to(job.s, row, block);
      for (std::uint64_t column = 0; column < job.columns; ++column) {
        Real& sketched = job.sketched.at<Real>(to.index, column);
        if (job.is_transposed) {
          Real& tall = job.tall.at<Real>(row, column);
          const Real term = to.sign < 0 ? -sketched : sketched;
          tall = block == 0 ? term : tall + term;
        } else {
          const auto tall =
              static_cast<Real>(real_at(job.tall.data, job.tall.index(row, column), job.format));
          sketched += to.sign < 0 ? -tall : tall;
        }
      }
    }
  }
}

template <class Real>
void project_entries(const sparse_job& job) {
  std::fill_n(static_cast<Real*>(job.sketched.data), job.s.width() * job.columns, 0);
  for (std::uint64_t line = 0; line + 1 < job.offsets.size; ++line) {
    for (std::uint64_t at = key_at(job.offsets, line); at < key_at(job.offsets, line + 1); ++at) {
      const std::uint64_t index = key_at(job.indices, at);
      const Real value = static_cast<const Real*>(job.values)[at];
      for (unsigned block = 0; block < job.s.nonzeros; ++block) {
        const signed_counter to(job.s, job.by_rows ? line : index, block);
        job.sketched.at<Real>(to.index, job.by_rows ? index : line) += to.sign < 0 ? -value : value;
      }
    }
  }
}

template <class Real>
void divide_sums(const division_job& job) {
  auto* const results = static_cast<Real*>(job.results.data);
  for (std::uint64_t i = 0; i < job.results.size; ++i) {
    const Real quotient = static_cast<const Real*>(job.sums)[i] / static_cast<Real>(job.divisor);
    results[i] = job.accumulates ? results[i] + quotient : quotient;
  }
}

class direct_counting final : public count_sketch_backend {
public:
  std::uint64_t largest_size(number_view numbers) const override {
    std::uint64_t largest = 0;
    for (std::uint64_t i = 0; i < numbers.size; ++i) {
      // The copy is aligned, which the caller's reals need not be.
      alignas(8) char bytes[8] = {};
      std::memcpy(bytes, slice(numbers, i, 1).data, numbers.bits / 8);
      number_view one = numbers;
      one.data = bytes;
      largest = std::max(largest, size_at(one, 0));
    }
    return largest;
  }

  void count(const count_job& job) const override {
    for (std::uint64_t i = 0; i < job.keys.count; ++i) {
      const std::array<std::int64_t, 2> parts = limbs_of(job, i / job.nonzeros);
      for (std::size_t row = 0; row < job.rows(); ++row) {
        const signed_counter to(&job.seeds[row * row_seed_size], key_number(job.keys, i),
                                job.width / job.nonzeros, i % job.nonzeros);
        for (unsigned limb = 0; limb < job.format.limbs; ++limb)
          job.sums[(row * job.width + to.index) * job.format.limbs + limb] += to.sign * parts[limb];
      }
    }
  }

  void estimate(const estimate_job& job) const override {
    for (std::uint64_t i = 0; i < job.keys.count; ++i) {
      std::vector<double> values;
      for (std::size_t row = 0; row < job.rows(); ++row) {
        const signed_counter from(&job.seeds[row * row_seed_size], key_number(job.keys, i),
                                  job.width);
        values.push_back(from.sign * counter_at(job.counters, row * job.width + from.index));
      }
      std::ranges::sort(values);
      store_median(values[(values.size() - 1) / 2], values[values.size() / 2], job.estimates, i);
    }
  }

  void project(const projection_job& job) const override {
    job.has_doubles() ? project_reals<double>(job) : project_reals<float>(job);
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

  void divide(const division_job& job) const override {
    job.results.bits == 32 ? divide_sums<float>(job) : divide_sums<double>(job);
  }
};

}  // namespace
}  // namespace kwise::detail::plain

namespace kwise::detail {

std::unique_ptr<count_sketch_backend> count_sketch_backend::as_reference() {
  return std::make_unique<plain::direct_counting>();
}

}  // namespace kwise::detail
