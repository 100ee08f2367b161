// Meet in the middle. A dependent set splits into two halves with equal combinations of their rows.
// All combinations of the smaller half go into a table, under a fingerprint that is linear over the
// prime field, and every match is then checked exactly.
#include <algorithm>

#include "host/verify/search.hpp"

namespace kwise::detail {
namespace {

/// As many residues as fit a word, each with a spare bit for the carry.
class packed_residues {
public:
  explicit packed_residues(std::uint64_t prime) : prime_(prime), width_(bit_width(prime) + 1) {
    for (unsigned place = 0; place + width_ <= 64; place += width_)
      ones_ |= std::uint64_t{1} << place;
  }

  std::uint64_t add(std::uint64_t a, std::uint64_t b) const {
    if (prime_ == 2) return a ^ b;
    const std::uint64_t wrapped =
        (a + b + ones_ * ((std::uint64_t{1} << (width_ - 1)) - prime_)) >> (width_ - 1) & ones_;
    return a + b - wrapped * prime_;
  }

  std::uint64_t random(number_stream& stream) const {
    std::uint64_t word = 0;
    for (std::uint64_t rest = ones_; rest != 0; rest &= rest - 1)
      word |= stream() % prime_ << lowest_bit(rest);
    return prime_ == 2 ? stream() : word;
  }

private:
  std::uint64_t prime_;
  unsigned width_;
  std::uint64_t ones_ = 0;
};

class meeting {
public:
  meeting(const linear_generator& generator, work_budget& budget)
      : generator_(generator),
        budget_(budget),
        residues_(generator.over.characteristic()),
        per_position_(last_of(saturating_power(generator.over.order(), generator.block))) {
    number_stream stream(0);
    std::vector<std::uint64_t> digit_prints(generator.rows.columns * generator.over.degree());
    for (std::uint64_t& print : digit_prints) print = residues_.random(stream);
    budget.spend(uint128{generator.positions()} *
                 (per_position_ + generator.block * digit_prints.size() * generator.over.degree()));
    for (std::size_t position = 0; position < generator.positions(); ++position)
      add_combinations(position, digit_prints);
  }

  position_set find(std::size_t size, long double table_entries) {
    slots_.assign(std::size_t{2} << bit_width(static_cast<std::uint64_t>(table_entries)), {});
    half_ = size / 2;
    position_set found;
    // With halves of one size, each combination meets those before it.
    const bool is_even = size % 2 == 0;
    if (!visit(half_, 0, 0,
               [&](std::uint64_t print) {
                 return (is_even && matches(print, found)) || insert(print);
               }) &&
        !is_even) {
      visit(half_ + 1, 0, 0, [&](std::uint64_t print) { return matches(print, found); });
    }
    return found;
  }

private:
  struct slot {
    std::uint32_t check = 0;
    std::uint32_t entry = 0;  // from 1
  };

  std::uint64_t print_of(std::size_t row, std::uint64_t factor,
                         std::span<const std::uint64_t> digit_prints) const {
    const field& over = generator_.over;
    std::uint64_t print = 0;
    for (std::size_t column = 0; column < generator_.rows.columns; ++column) {
      std::uint64_t element = factor == 1 ? generator_.rows(row, column)
                                          : over.multiply(generator_.rows(row, column), factor);
      for (std::size_t digit = column * over.degree(); element != 0;
           ++digit, element /= over.characteristic()) {
        for (std::uint64_t times = element % over.characteristic(); times != 0; --times)
          print = residues_.add(print, digit_prints[digit]);
      }
    }
    return print;
  }

  void add_combinations(std::size_t position, std::span<const std::uint64_t> digit_prints) {
    const std::uint64_t prime = generator_.over.characteristic();
    std::vector<std::uint64_t> all{0};
    for (std::size_t row = position * generator_.block; row < (position + 1) * generator_.block;
         ++row) {
      for (std::uint64_t factor = 1; factor < generator_.over.order(); factor *= prime) {
        const std::uint64_t step = print_of(row, factor, digit_prints);
        for (std::size_t i = 0, count = all.size() * (prime - 1); i < count; ++i)
          all.push_back(residues_.add(all[i], step));
      }
    }
    prints_.insert(prints_.end(), all.begin() + 1, all.end());
  }

  /// Calls `use` with each combination of `size` more positions, until it returns true.
  template <class Use>
  bool visit(std::size_t size, std::uint32_t first, std::uint64_t sum, const Use& use) {
    if (size == 0) return use(sum);
    for (std::uint32_t position = first; position + size <= generator_.positions(); ++position) {
      current_.push_back(position);
      for (std::size_t i = 0; i < per_position_; ++i) {
        if (visit(size - 1, position + 1, residues_.add(sum, prints_[position * per_position_ + i]),
                  use))
          return true;
      }
      current_.pop_back();
    }
    return false;
  }

  std::size_t slot_after(std::size_t index) const { return (index + 1) & (slots_.size() - 1); }

  bool insert(std::uint64_t print) {
    budget_.spend(12);
    const std::uint64_t hash = mix64(print);
    std::size_t index = slot_after(hash >> 32);
    while (slots_[index].entry != 0) index = slot_after(index);
    slots_[index] = {static_cast<std::uint32_t>(hash), ++entries_};
    halves_.insert(halves_.end(), current_.begin(), current_.end());
    return false;
  }

  bool matches(std::uint64_t print, position_set& found) {
    budget_.spend(8);
    const std::uint64_t hash = mix64(print);
    for (std::size_t index = slot_after(hash >> 32); slots_[index].entry != 0;
         index = slot_after(index)) {
      if (slots_[index].check != static_cast<std::uint32_t>(hash)) continue;
      const auto other = std::span(halves_).subspan((slots_[index].entry - 1) * half_, half_);
      position_set set;
      std::set_union(other.begin(), other.end(), current_.begin(), current_.end(),
                     std::back_inserter(set));
      row_space space(generator_, budget_);
      if (std::all_of(set.begin(), set.end(),
                      [&](std::uint64_t position) { return space.add_position(position); }))
        continue;
      found = set;
      return true;
    }
    return false;
  }

  const linear_generator& generator_;
  work_budget& budget_;
  packed_residues residues_;
  std::size_t per_position_;
  std::vector<std::uint64_t> prints_;  // of every non-zero combination of each position's rows
  std::vector<slot> slots_;
  std::vector<std::uint32_t> halves_;
  std::vector<std::uint32_t> current_;
  std::size_t half_ = 0;
  std::uint32_t entries_ = 0;
};

}  // namespace

position_set dependent_by_meeting(const linear_generator& generator, std::size_t size,
                                  work_budget& budget) {
  return meeting(generator, budget).find(size, combinations(generator, size / 2));
}

}  // namespace kwise::detail
