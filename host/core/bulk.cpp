#include <kwise/bulk.hpp>

#include "host/core/dispatch.hpp"
#include "kernels/generate/cpu/primitives.hpp"

namespace kwise {
namespace {

using detail::check_apart;
using detail::check_array;
using detail::check_generator;
using detail::check_positions;
using detail::refuse;
using detail::run_on_arrays;

void check_values(const family& of, value_view values, uint128 needed) {
  if (values.bits != 1 && values.bits != 8 && values.bits != 16 && values.bits != 32 &&
      values.bits != 64) {
    refuse("values have 1, 8, 16, 32 or 64 bits, not ", values.bits);
  }
  if (of.max_value() > detail::low_mask(values.bits)) {
    refuse("the buffer is too narrow: values of this ", of.name(), " family need ",
           detail::bit_width(of.max_value()), " bits, and it has ", values.bits);
  }
  detail::check_capacity("values", values.size, needed);
  check_array("values", values.data, values.size, values.bits);
}

void check_overlap(const detail::generator_ref& h, key_view keys, value_view values,
                   const std::uint64_t* rejected) {
  const std::uint64_t key_bytes = detail::bytes_for(keys.size, keys.bits);
  const std::uint64_t value_bytes = detail::bytes_for(keys.size, values.bits);
  if (keys.data != values.data || keys.bits != values.bits)
    check_apart("values", values.data, value_bytes, "keys", keys.data, key_bytes);
  check_apart("values", values.data, value_bytes, "seed", h.seed, 8 * h.family.seed_size());
  if (rejected == nullptr) return;
  check_apart("rejected", rejected, 8, "keys", keys.data, key_bytes);
  check_apart("rejected", rejected, 8, "values", values.data, value_bytes);
}

/// Throws an input_error that names the first key past the family's end, if there is one.
void check_keys_on_host(const family& of, key_view keys) {
  const std::uint64_t last = of.last_position();
  if (last >= detail::low_mask(keys.is_signed ? 64 : keys.bits)) return;
  if (detail::simd::largest_key(keys) <= last) return;
  for (std::uint64_t i = 0; i < keys.size; ++i) {
    if (const std::uint64_t key = detail::key_at(keys, i); key > last) {
      refuse("key ", key, " at index ", i, " is past the end: the last position of this ",
             of.name(), " family is ", last);
    }
  }
}

void check_table(const family& of, std::uint64_t rows, range positions, value_view values) {
  check_positions(of, positions);
  const uint128 padded =
      values.bits == 1 ? uint128{detail::bytes_for(positions.count, 1)} * 8 : positions.count;
  check_values(of, values, rows == 0 ? 0 : (rows - 1) * padded + positions.count);
}

/// Throws input_error for a word out of range in seeds that are stored one after another.
void check_seeds(const family& of, std::span<const std::uint64_t> seeds) {
  const std::size_t size = of.seed_size();
  std::uint64_t known_max = detail::low_mask(64);
  for (std::size_t j = 0; j < size; ++j) {
    const std::uint64_t max = of.max_word(j);
    // One vectorized pass compares all words with the limit of word 0. If none exceeds it, only
    // words with a lower limit need a look of their own, and most families have none.
    if (j == 0 && max < known_max && detail::simd::largest_key(seeds) <= max) known_max = max;
    for (std::size_t at = j; at < seeds.size() && max < known_max; at += size) {
      if (seeds[at] > max) detail::check_seed(of, seeds.subspan(at - j, size));
    }
  }
}

void make_table(const executor& where, const detail::table_job& job) {
  if (job.rows.count == 0 || job.positions.count == 0) return;
  if (job.seeds != nullptr) {
    check_apart("values", job.values, job.rows.count * job.pitch, "seeds", job.seeds,
                8 * job.rows.count * job.of.seed_size());
  }
  run_on_arrays(where,
                {{"values", job.values}, {"seeds", job.seeds_on_device ? job.seeds : nullptr}},
                [&](const detail::generate_backend& backend) { backend.table(job); });
}

/// Returns the job for a table with one row, which is what `fill` computes.
detail::table_job row_job(const detail::generator_ref& h, range positions, void* values,
                          unsigned bits) {
  check_positions(h.family, positions);
  return {h.family, h.seed, {0, 1}, positions, static_cast<char*>(values), bits};
}

}  // namespace

void detail::check_generator(const executor& where, const generator_ref& h) {
  if (!h.is_view) return;
  if (!await_on_host(where, h.seed))
    refuse("this view's seed is in device memory: give it to kwise::table, which takes such seeds");
  check_seeds(h.family, {h.seed, h.family.seed_size()});
}

void fill(const executor& where, const detail::generator_ref& h, std::uint64_t first,
          value_view values) {
  check_generator(where, h);
  const detail::table_job job = row_job(h, {first, values.size}, values.data, values.bits);
  check_values(h.family, values, values.size);
  make_table(where, job);
}

void fill(const executor& where, const detail::generator_ref& h, std::uint64_t first,
          real_view values) {
  check_generator(where, h);
  detail::table_job job = row_job(h, {first, values.size}, values.data, values.bits);
  // This call throws unless the family's order is a power of two.
  detail::uniform_bits(h.family.max_value());
  check_array("values", values.data, values.size, values.bits);
  job.as_reals = true;
  make_table(where, job);
}

void hash(const executor& where, const detail::generator_ref& h, key_view keys, value_view values) {
  hash(where, h, keys, values, nullptr);
}

void hash(const executor& where, const detail::generator_ref& h, key_view keys, value_view values,
          std::uint64_t* rejected) {
  check_generator(where, h);
  detail::check_keys("keys", keys);
  check_values(h.family, values, keys.size);
  if (keys.size == 0) return;
  check_overlap(h, keys, values, rejected);
  const executor resolved = detail::executor_for(
      where, {{"keys", keys.data}, {"values", values.data}, {"rejected", rejected}});
  if (rejected == nullptr && !detail::queues_work(resolved)) check_keys_on_host(h.family, keys);
  detail::backend_for<detail::generate_backend>(resolved)->hash(
      h, keys, detail::slice(values, 0, keys.size), rejected);
  if (std::holds_alternative<automatic>(where)) synchronize(resolved);
}

void table(const executor& where, const family& of, std::span<const std::uint64_t> seeds,
           range positions, value_view values) {
  const std::size_t words = of.seed_size();
  if (seeds.size() % words != 0)
    refuse(seeds.size(), " seed words are no whole number of seeds: this ", of.name(),
           " family takes ", words);
  const range rows{0, seeds.size() / words};
  detail::table_job job{of,         seeds.data(), rows, positions, static_cast<char*>(values.data),
                        values.bits};
  job.seeds_on_device = !detail::await_on_host(where, seeds.data());
  if (!job.seeds_on_device) check_seeds(of, seeds);
  check_table(of, rows.count, positions, values);
  make_table(where, job);
}

void table(const executor& where, const family& of, range seed_numbers, range positions,
           value_view values) {
  detail::check_seed_numbers(of, seed_numbers);
  check_table(of, seed_numbers.count, positions, values);
  make_table(where,
             {of, nullptr, seed_numbers, positions, static_cast<char*>(values.data), values.bits});
}

void detail::sampled_table(const executor& where, const family& of, sampled seeds, range positions,
                           value_view values) {
  check_seed_numbers(of, seeds);
  check_table(of, seeds.count, positions, values);
  table_job job{
      of,         nullptr, {seeds.first, seeds.count}, positions, static_cast<char*>(values.data),
      values.bits};
  job.numbering = seed_numbering::sampled;
  make_table(where, job);
}

bool are_constant(const family& of, range seed_numbers) {
  // A number sets only the first word of a seed, and the rows' keys come from the last three.
  if (of.get_if<grid_family>() != nullptr) return seed_numbers.count != 0;
  const bool starts_with_constant = of.visit(
      []<class Family>(const Family&) { return detail::starts_with_constant_term<Family>; });
  return starts_with_constant && of.seed_size() > 1 && seed_numbers.count != 0 &&
         uint128{seed_numbers.first} + seed_numbers.count - 1 <= of.max_word(0);
}

void cursor<generator>::refill() {
  // Batches start small and grow, so that a cursor that reads few values computes few.
  constexpr std::size_t first_batch = 16;
  constexpr std::size_t growth = 4;
  constexpr std::size_t max_batch = 1U << 14;
  // The position is 0 after a batch only if it has wrapped around from 2^64 - 1.
  if (position_ == 0 && !batch_.empty()) refuse("the cursor has used every position of its family");
  detail::check_position(generator_.family(), position_);
  const std::uint64_t after = generator_.family().last_position() - position_;
  const std::size_t wanted = std::min(max_batch, growth * batch_.size() + first_batch);
  batch_.resize(1 + std::min<std::uint64_t>(after, wanted - 1));
  fill(cpu{1}, generator_, position_, batch_);
  next_index_ = 0;
}

}  // namespace kwise
