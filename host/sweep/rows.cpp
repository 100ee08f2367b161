#include <kwise/stop.hpp>

#include "host/sweep/engine.hpp"

namespace kwise {

family sweep_family(std::uint64_t variables, unsigned k) {
  detail::checked_range("k", k, 1, 1024);
  const std::uint64_t largest = k % 2 == 0 || variables == 0 ? variables : variables - 1;
  return bch_family<>(binary_field(std::max(1U, detail::bit_width(largest))), k);
}

namespace detail {

generator_rows::generator_rows(std::uint64_t variables, unsigned k)
    : variables_(variables),
      k_(k),
      family_(sweep_family(variables, k)),
      field_(family_.get_if<bch_family<>>()->field()),
      seed_bits_(k / 2 * field_.degree() + k % 2) {}

void generator_rows::write_row(std::uint64_t variable, std::uint64_t* row) const {
  std::uint64_t power = variable + 1 - k_ % 2;
  const std::uint64_t step = field_.square(power);
  for (unsigned place = 0; place < k_ / 2 * field_.degree(); place += field_.degree()) {
    if (place != 0) power = field_.multiply(power, step);
    row[place / 64] |= power << (place % 64);
    if (place % 64 + field_.degree() > 64) row[place / 64 + 1] |= power >> (64 - place % 64);
  }
  if (k_ % 2 != 0) row[(seed_bits_ - 1) / 64] |= std::uint64_t{1} << ((seed_bits_ - 1) % 64);
}

std::vector<std::uint64_t> generator_rows::all_rows() const {
  std::vector<std::uint64_t> rows(variables_ * row_words());
  for (std::uint64_t variable = 0; variable < variables_; ++variable) {
    if (variable % 4096 == 0) throw_if_stopped();
    write_row(variable, &rows[variable * row_words()]);
  }
  return rows;
}

void generator_rows::describe_seed(const executor& where, std::span<const std::uint64_t> joined,
                                   sweep_result& result) const {
  result.seed = joined[0];
  result.seed_words.assign(family_.seed_size(), 0);
  for (unsigned bit = 0; bit < seed_bits_; ++bit) {
    result.seed_words[bit / field_.degree()] |= ((joined[bit / 64] >> (bit % 64)) & 1)
                                                << (bit % field_.degree());
  }
  result.assignment.resize(variables_);
  // The assignment is wanted on the host, so the GPU would only add a copy.
  fill(host_threads(where) == 0 ? cpu{1} : where, {family_, result.seed_words.data()}, 0,
       result.assignment);
}

}  // namespace detail
}  // namespace kwise
