// Each row on its own, by the method that costs least.
#include <numeric>

#include "kernels/cpu/primitives.hpp"

namespace kwise::detail::simd {
namespace {

template <class Word>
void narrow(const std::uint64_t* tile, value_view values) {
  std::transform(tile, tile + values.size, static_cast<Word*>(values.data),
                 [](std::uint64_t value) { return static_cast<Word>(value); });
}

void evaluate_rows(const table_job& job) {
  generator_ref h(job.of, nullptr);
  const std::size_t seed_size = job.of.seed_size();
  std::uint64_t positions[tile_size];
  std::uint64_t tile[tile_size];
  for (std::uint64_t done = 0; done < job.positions.count; done += tile_size) {
    const std::size_t count = std::min(tile_size, job.positions.count - done);
    std::iota(positions, positions + count, job.positions.first + done);
    if (try_evaluate({job.of, job.seeds}, {positions, count, 64}, slice(job.row(0), done, count),
                     {job.rows.count, job.pitch}))
      continue;
    for (std::uint64_t row = 0; row < job.rows.count; ++row) {
      h.seed = job.seeds + row * seed_size;
      const value_view part = slice(job.row(row), done, count);
      evaluate(h, positions, count, job.bits == 64 ? static_cast<std::uint64_t*>(part.data) : tile);
      if (job.bits != 64) store_values(tile, part);
    }
  }
}

template <class Field, class Word>
void walk_cubics(const Field& field, const table_job& job) {
  const polynomial_family<Field, 4> cubic(field);
  const std::size_t k = job.of.seed_size();
  const range positions = job.positions;
  for (std::uint64_t row = 0; row < job.rows.count; ++row) {
    std::uint64_t seed[4] = {};
    for (std::size_t j = 0; j < 4; ++j) seed[j] = j < k ? job.seeds[row * k + j] : 0;
    const seeded_view h(cubic, seed);
    Word* out = static_cast<Word*>(job.row(row).data);
    walk_range(cubic_walk<Field, 4, 8>(h), h, positions.first, positions.count,
               [&](std::uint64_t, std::uint64_t value) { *out++ = static_cast<Word>(value); });
  }
}

double cubics_cost(const table_job& job) {
  const auto* poly = job.of.get_if<polynomial_family<>>();
  if (poly == nullptr || poly->field().binary() == nullptr || poly->seed_size() > 4 ||
      poly->field().degree() < 2 || job.bits < 32)
    return no_method;
  return 150 + 1.5 * static_cast<double>(job.positions.count);
}

void cubics(const table_job& job) {
  const binary_field& field = *job.of.get_if<polynomial_family<>>()->field().binary();
  if (is_polynomial_over<gf2<64>>(job.of)) return walk_cubics<gf2<64>, std::uint64_t>({}, job);
  job.bits == 64 ? walk_cubics<binary_field, std::uint64_t>(field, job)
                 : walk_cubics<binary_field, std::uint32_t>(field, job);
}

template <void Fill(const generator_ref&, std::uint64_t, value_view)>
void row_by_row(const table_job& job) {
  for (std::uint64_t row = 0; row < job.rows.count; ++row)
    Fill({job.of, job.seed(row)}, job.positions.first, job.row(row));
}

struct method {
  double cost;
  void (*run)(const table_job&);
};

method cheapest_method(const table_job& job) {
  const std::uint64_t count = job.positions.count;
  const method all[] = {{20 + evaluation_cost(job.of) * static_cast<double>(count), evaluate_rows},
                        {cubics_cost(job), cubics},
                        {walk_cost(job.of, job.row(0)), row_by_row<walk>},
                        {fft_cost(job.of, count), row_by_row<fft>},
                        {differences_cost(job.of, count), row_by_row<differences>}};
  return std::ranges::min(all, {}, &method::cost);
}

}  // namespace

double row_cost(const table_job& job) { return cheapest_method(job).cost; }

void fill_rows(const table_job& job) { cheapest_method(job).run(job); }

const std::uint64_t* as_words(key_view keys, std::uint64_t* room) {
  if (keys.bits == 64) return static_cast<const std::uint64_t*>(keys.data);
  if (keys.bits == 32 && keys.is_signed) {
    std::copy_n(static_cast<const std::int32_t*>(keys.data), keys.size, room);
  } else if (keys.bits == 32) {
    std::copy_n(static_cast<const std::uint32_t*>(keys.data), keys.size, room);
  } else {
    for (std::size_t i = 0; i < keys.size; ++i) room[i] = key_at(keys, i);
  }
  return room;
}

void store_values(const std::uint64_t* tile, value_view values) {
  if (values.bits == 64) return narrow<std::uint64_t>(tile, values);
  if (values.bits == 32) return narrow<std::uint32_t>(tile, values);
  if (values.bits == 16) return narrow<std::uint16_t>(tile, values);
  if (values.bits == 8) return narrow<std::uint8_t>(tile, values);
  for (std::size_t i = 0; i < values.size; i += 8) {
    std::uint64_t byte = 0;
    for (std::size_t j = 0; j < 8 && i + j < values.size; ++j) byte |= tile[i + j] << j;
    static_cast<std::uint8_t*>(values.data)[i / 8] = static_cast<std::uint8_t>(byte);
  }
}

}  // namespace kwise::detail::simd
