#pragma once

#include <optional>

#include "kernels/table_job.hpp"

// Nearly every family is linear in its seed. So a table needs one evaluated row for each seed bit
// that varies, and one for the bits that do not. Those bits are cut into digits. The rows for all
// values of a digit are its entries, and a row of the table is the sum of an entry of each digit.
namespace kwise::detail {

struct xor_sum {
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const {
    return a ^ b;
  }
};

/// Addition modulo max + 1 of the values that are packed side by side in a word.
class modular_sum {
public:
  modular_sum(std::uint64_t max, unsigned bits)
      : top_(bits - 1),
        tops_(~std::uint64_t{0} / low_mask(bits) << top_),
        gap_(~std::uint64_t{0} / low_mask(bits) * (low_mask(bits) - max)) {}

  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const {
    std::uint64_t carries = 0;
    const std::uint64_t sum = add(a, b, carries);
    const std::uint64_t reduced = add(sum, gap_, carries);
    return sum ^ ((sum ^ reduced) & (carries | (carries - (carries >> top_))));
  }

private:
  KWISE_HOST_DEVICE std::uint64_t add(std::uint64_t a, std::uint64_t b,
                                      std::uint64_t& carries) const {
    const std::uint64_t sum = ((a & ~tops_) + (b & ~tops_)) ^ ((a ^ b) & tops_);
    carries |= ((a & b) | ((a | b) & ~sum)) & tops_;
    return sum;
  }

  unsigned top_;
  std::uint64_t tops_;
  std::uint64_t gap_;  // from the order to the next power of two
};

/// Neighbouring bits of a seed word, or of a seed's number.
struct seed_digit {
  std::uint32_t word;
  std::uint16_t first_basis;  ///< the row of its lowest bit
  std::uint8_t shift;
  std::uint8_t width;

  KWISE_HOST_DEVICE unsigned in(std::uint64_t seed_word) const {
    return static_cast<unsigned>(seed_word >> shift) & ((1U << width) - 1);
  }
};

/// Entry n of digit d has the index d * 2^width + n. Basis row 0, of the constant bits, is part of
/// every entry of digit 0.
struct digit_plan {
  static constexpr unsigned max_digits = 64;

  unsigned count;
  unsigned width;
  seed_digit digits[max_digits];

  KWISE_HOST_DEVICE unsigned entries() const { return count << width; }
};

/// The seeds of a table, as sums of basis seeds.
class linear_seeds {
public:
  /// Nothing if the family is not linear in the bits of these seeds, or if there are too few rows.
  static std::optional<linear_seeds> of(const table_job& job);

  /// The cheapest digits, if making an entry costs as much as `entry_cost` lookups.
  std::optional<digit_plan> cut(double entry_cost, std::uint64_t most_entries) const;

  /// The same columns of the basis rows.
  table_job basis_job(const table_job& job, char* values, std::uint64_t pitch) const {
    return {basis_family_, basis_.data(), {0, basis_rows()}, job.positions, values,
            job.bits,      pitch};
  }
  std::uint64_t basis_rows() const { return basis_.size() / basis_family_.seed_size(); }

  bool adds_by_xor() const { return adds_by_xor_; }

  /// Calls `work` with xor_sum or modular_sum.
  template <class Work>
  void with_sum(const table_job& job, const Work& work) const {
    return adds_by_xor_ ? work(xor_sum()) : work(modular_sum(job.of.max_value(), job.bits));
  }

private:
  linear_seeds(const table_job& job, bool adds_by_xor)
      : basis_family_(job.of), rows_(job.rows.count), adds_by_xor_(adds_by_xor) {}

  bool find_in_numbers(const table_job& job);
  bool find_in_words(const table_job& job);
  void drop_zero_coefficients();

  family basis_family_;
  std::vector<std::uint64_t> basis_;
  std::vector<seed_digit> spans_;  // from the lowest to the highest varying bit of each word
  std::uint64_t rows_;
  bool adds_by_xor_;
};

}  // namespace kwise::detail
