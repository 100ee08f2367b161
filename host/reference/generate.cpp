#include <bit>
#include <cmath>
#include <cstring>

#include "host/reference/reference.hpp"

namespace kwise::detail::plain {
namespace {

static_assert(std::endian::native == std::endian::little,
              "kwise supports little-endian machines only");

/// Values must be stored in order.
void store(value_view values, std::uint64_t index, std::uint64_t value) {
  auto* bytes = static_cast<std::uint8_t*>(values.data);
  if (values.bits == 1) {
    bytes[index / 8] = static_cast<std::uint8_t>((index % 8 == 0 ? 0U : bytes[index / 8]) |
                                                 (value << (index % 8)));
  } else {
    std::memcpy(bytes + index * (values.bits / 8), &value, values.bits / 8);
  }
}

/// The value over the family's order, cut to the digits of a float or a double.
std::uint64_t real_bits(std::uint64_t value, const table_job& job) {
  const int digits = job.bits == 32 ? 24 : 53;
  const uint128 kept = (uint128{value} << digits) / (uint128{job.of.max_value()} + 1);
  const double real = std::ldexp(static_cast<double>(kept), -digits);
  return job.bits == 32 ? std::bit_cast<std::uint32_t>(static_cast<float>(real))
                        : std::bit_cast<std::uint64_t>(real);
}

std::vector<std::uint64_t> seed_of(const table_job& job, std::uint64_t row) {
  if (job.seeds != nullptr) return {job.seed(row), job.seed(row + 1)};
  if (!job.has_sampled_seeds()) return job.of.seed_numbered(job.rows.first + row);
  const generator sampled = generator::from_number(job.rows.first + row, job.of);
  return {sampled.seed().begin(), sampled.seed().end()};
}

class reference_backend final : public generate_backend {
public:
  void hash(const generator_ref& h, key_view keys, value_view values,
            std::uint64_t* rejected) const override {
    for (std::uint64_t i = 0; i < keys.size; ++i) {
      const std::uint64_t key = key_at(keys, i);
      const bool valid = key <= h.family.last_position();
      if (!valid) ++*rejected;
      store(values, i, valid ? value_at(h.family, h.seed, key) : 0);
    }
  }

  void table(const table_job& job) const override {
    for (std::uint64_t row = 0; row < job.rows.count; ++row) {
      const std::vector<std::uint64_t> seed = seed_of(job, row);
      for (std::uint64_t i = 0; i < job.positions.count; ++i) {
        const std::uint64_t value = value_at(job.of, seed.data(), job.positions.first + i);
        store(job.row(row), i, job.as_reals ? real_bits(value, job) : value);
      }
    }
  }

  std::vector<std::string_view> methods(const table_job&) const override { return {}; }

  void add_signs(const signs_job& job) const override { plain::add_signs(job); }

  void add_sign_sum(const sign_sum_job& job) const override { plain::add_sign_sum(job); }

  void round_stochastic(const rounding_job& job) const override { plain::round_stochastic(job); }

  void string_keys(const strings_job& job, std::uint64_t* keys) const override {
    const schoolbook_field f(binary_field(64));
    for (std::uint64_t i = 0; i < job.count(); ++i) {
      keys[i] = job.length(i);
      std::uint64_t power = 1;
      for (std::uint64_t j = 0; j < job.length(i); ++j) {
        if (j % 8 == 0) power = f.multiply(power, job.point);
        keys[i] ^= f.multiply(
            power,
            std::uint64_t{static_cast<unsigned char>(job.bytes[offset_at(job.offsets, i) + j])}
                << (j % 8 * 8));
      }
    }
  }
};

}  // namespace
}  // namespace kwise::detail::plain

namespace kwise::detail {

std::unique_ptr<generate_backend> generate_backend::as_reference() {
  return std::make_unique<plain::reference_backend>();
}

}  // namespace kwise::detail
