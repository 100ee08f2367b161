#include <kwise/bulk.hpp>
#include <kwise/try_seeds.hpp>

#include <numeric>

#include "host/dispatch.hpp"

namespace kwise {
namespace {

using detail::check_positions;
using detail::refuse;

void check_array(std::string_view name, const void* data, std::uint64_t size, unsigned bits) {
  if (data == nullptr && size != 0) refuse("'", name, "' is a null pointer");
  if (bits > 8 && reinterpret_cast<std::uintptr_t>(data) % (bits / 8) != 0)
    refuse("'", name, "' is not aligned to its ", bits, "-bit words");
}

void check_values(const family& of, value_view values, uint128 needed) {
  if (values.bits != 1 && values.bits != 8 && values.bits != 16 && values.bits != 32 &&
      values.bits != 64) {
    refuse("values have 1, 8, 16, 32 or 64 bits, not ", values.bits);
  }
  if (of.max_value() > detail::low_mask(values.bits)) {
    refuse("the buffer is too narrow: values of this ", of.name(), " family need ",
           detail::bit_width(of.max_value()), " bits, and it has ", values.bits);
  }
  if (needed > values.size)
    refuse("the buffer is too short: it has room for ", values.size, " values, and ", needed,
           " are needed");
  check_array("values", values.data, values.size, values.bits);
}

void check_overlap(key_view keys, value_view values) {
  const auto key_start = reinterpret_cast<std::uintptr_t>(keys.data);
  const auto value_start = reinterpret_cast<std::uintptr_t>(values.data);
  if (key_start == value_start && keys.bits == values.bits) return;
  if (key_start < value_start + detail::bytes_for(keys.size, values.bits) &&
      value_start < key_start + detail::bytes_for(keys.size, keys.bits)) {
    refuse("'keys' and 'values' overlap without being the same array");
  }
}

void check_keys_on_host(const family& of, key_view keys) {
  const std::uint64_t last = of.last_position();
  if (last >= detail::low_mask(keys.bits)) return;
  // The bits of all keys together usually settle it, and that loop is vectorized.
  const auto all_bits = [&]<class Key>(const Key* data) {
    return std::reduce(data, data + keys.size, Key{0}, std::bit_or());
  };
  if ((keys.bits == 64 ? all_bits(static_cast<const std::uint64_t*>(keys.data))
                       : all_bits(static_cast<const std::uint32_t*>(keys.data))) <= last)
    return;
  for (std::uint64_t i = 0; i < keys.size; ++i) {
    if (const std::uint64_t key = detail::key_at(keys, i); key > last) {
      refuse("key ", key, " at index ", i, " is past the end: the last position of this ",
             of.name(), " family is ", last);
    }
  }
}

/// Runs work(back end, resolved executor) where the arrays can be reached.
template <class Work>
void run(const executor& where, std::initializer_list<detail::argument> arrays, const Work& work) {
  const executor resolved = detail::follow_memory(where, arrays);
  detail::check_reach(resolved, arrays);
  work(*detail::backend_for(resolved), resolved);
  if (std::holds_alternative<automatic>(where)) synchronize(resolved);
}

/// Returns the bytes in a row.
std::uint64_t check_table(const family& of, std::uint64_t rows, range positions,
                          value_view values) {
  check_positions(of, positions);
  const uint128 padded =
      values.bits == 1 ? uint128{detail::bytes_for(positions.count, 1)} * 8 : positions.count;
  check_values(of, values, rows == 0 ? 0 : (rows - 1) * padded + positions.count);
  return detail::bytes_for(positions.count, values.bits);
}

}  // namespace

void fill(const executor& where, const detail::generator_ref& h, std::uint64_t first,
          value_view values) {
  check_positions(h.family, {first, values.size});
  check_values(h.family, values, values.size);
  if (values.size == 0) return;
  run(where, {{"values", values.data}},
      [&](const detail::backend& backend, const executor&) { backend.fill(h, first, values); });
}

void hash(const executor& where, const detail::generator_ref& h, key_view keys, value_view values) {
  hash(where, h, keys, values, nullptr);
}

void hash(const executor& where, const detail::generator_ref& h, key_view keys, value_view values,
          std::uint64_t* rejected) {
  if (keys.bits != 32 && keys.bits != 64) refuse("keys have 32 or 64 bits, not ", keys.bits);
  check_array("keys", keys.data, keys.size, keys.bits);
  check_values(h.family, values, keys.size);
  if (keys.size == 0) return;
  check_overlap(keys, values);
  run(where, {{"keys", keys.data}, {"values", values.data}, {"rejected", rejected}},
      [&](const detail::backend& backend, const executor& resolved) {
        if (rejected == nullptr && !std::holds_alternative<cuda>(resolved))
          check_keys_on_host(h.family, keys);
        backend.hash(h, keys, detail::slice(values, 0, keys.size), rejected);
      });
}

void table(const executor& where, const family& of, std::span<const std::uint64_t> seeds,
           range positions, value_view values) {
  const std::size_t words = of.seed_size();
  if (seeds.size() % words != 0)
    refuse(seeds.size(), " seed words are no whole number of seeds: this ", of.name(),
           " family takes ", words);
  detail::check_reach(cpu{}, {{"seeds", seeds.data()}});
  for (std::size_t start = 0; start < seeds.size(); start += words)
    detail::check_seed(of, seeds.subspan(start, words));
  if (check_table(of, seeds.size() / words, positions, values) == 0 || seeds.empty()) return;
  run(where, {{"values", values.data}}, [&](const detail::backend& backend, const executor&) {
    backend.table({of, seeds, positions, values});
  });
}

void table(const executor& where, const family& of, range seed_numbers, range positions,
           value_view values) {
  if (seed_numbers.count != 0) detail::check_seed_numbers(of, seed_numbers);
  const std::uint64_t row_bytes = check_table(of, seed_numbers.count, positions, values);
  if (row_bytes == 0 || seed_numbers.count == 0) return;
  run(where, {{"values", values.data}}, [&](const detail::backend& backend, const executor&) {
    const std::uint64_t batch = detail::divide_up(1U << 16, of.seed_size());
    std::vector<std::uint64_t> seed = of.seed_numbered(seed_numbers.first);
    std::vector<std::uint64_t> seeds;
    for (std::uint64_t row = 0; row < seed_numbers.count; row += batch) {
      seeds.clear();
      for (std::uint64_t left = std::min(batch, seed_numbers.count - row); left != 0; --left) {
        seeds.insert(seeds.end(), seed.begin(), seed.end());
        for (std::size_t j = 0; j < seed.size() && seed[j]++ == of.max_word(j); ++j) seed[j] = 0;
      }
      backend.table({of,
                     seeds,
                     positions,
                     {static_cast<char*>(values.data) + row * row_bytes, 0, values.bits}});
    }
  });
}

}  // namespace kwise
