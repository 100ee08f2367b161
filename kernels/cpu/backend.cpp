#include <atomic>
#include <cstring>
#include <numeric>

#include "kernels/cpu/anneal.hpp"
#include "kernels/cpu/primitives.hpp"
#include "kernels/cpu/threads.hpp"

namespace kwise::detail::simd {
namespace {

constexpr std::size_t tile_size = 512;

template <class Word>
void narrow(const std::uint64_t* tile, value_view values) {
  std::transform(tile, tile + values.size, static_cast<Word*>(values.data),
                 [](std::uint64_t value) { return static_cast<Word>(value); });
}

boolean_form form_of(const family& of) {
  return of.visit([](const auto& typed) { return typed.form(); });
}

void fill_piece(const generator_ref& h, std::uint64_t first, value_view values) {
  const boolean_form form = form_of(h.family);
  const double directly = evaluation_cost(h.family) * static_cast<double>(values.size);
  const double by_walk = walk_cost(h.family, form, values);
  const double by_fft = fft_cost(h.family, values.size);
  if (by_walk < std::min(directly, by_fft))
    return walk(h, walk_plan(form, first, values.size), values);
  if (by_fft < directly) return fft(h, first, values);
  std::uint64_t tile[tile_size];
  for (std::uint64_t done = 0; done < values.size; done += tile_size) {
    const std::size_t count = std::min<std::uint64_t>(tile_size, values.size - done);
    std::iota(tile, tile + count, first + done);
    evaluate(h, tile, count, tile);
    store_values(tile, slice(values, done, count));
  }
}

/// Returns the number of keys past the end, of which there are none if they were `checked`.
std::uint64_t hash_piece(const generator_ref& h, key_view keys, value_view values, bool checked) {
  const std::uint64_t last = h.family.last_position();
  if (keys.bits == 64 && values.bits == 64 && (checked || last == low_mask(64))) {
    evaluate(h, static_cast<const std::uint64_t*>(keys.data), keys.size,
             static_cast<std::uint64_t*>(values.data));
    return 0;
  }
  std::uint64_t rejected = 0;
  std::uint64_t tile[tile_size];
  for (std::uint64_t done = 0; done < keys.size; done += tile_size) {
    const key_view part = slice(keys, done, std::min<std::uint64_t>(tile_size, keys.size - done));
    std::uint64_t past_end = 0;
    for (std::size_t i = 0; i < part.size; ++i) {
      const std::uint64_t key = key_at(part, i);
      past_end += key > last ? 1 : 0;
      tile[i] = std::min(key, last);
    }
    evaluate(h, tile, part.size, tile);
    for (std::size_t i = 0; past_end != 0 && i < part.size; ++i) {
      if (key_at(part, i) > last) tile[i] = 0;
    }
    store_values(tile, slice(values, done, part.size));
    rejected += past_end;
  }
  return rejected;
}

class cpu_backend final : public backend {
public:
  explicit cpu_backend(unsigned threads) : threads_(threads) {}

  void fill(const generator_ref& h, std::uint64_t first, value_view values) const override {
    const boolean_form form = form_of(h.family);
    // A walk's table grows with the length of its piece to the power of the degree.
    const std::uint64_t longest = std::uint64_t{1} << (form.degree <= 3 ? 28 : 22);
    const std::uint64_t shortest = form.degree <= max_anf_degree ? (1U << 22) / values.bits
                                   : fft_cost(h.family, 1) != no_method
                                       ? std::max<std::uint64_t>(1U << 14, 4 * h.family.seed_size())
                                       : least_keys(h.family);
    split(values.size, shortest, longest, [&](std::uint64_t start, std::uint64_t count) {
      fill_piece(h, first + start, slice(values, start, count));
    });
  }

  void hash(const generator_ref& h, key_view keys, value_view values,
            std::uint64_t* rejected) const override {
    std::atomic<std::uint64_t> past_end = 0;
    split(keys.size, least_keys(h.family), 1U << 24, [&](std::uint64_t start, std::uint64_t count) {
      past_end += hash_piece(h, slice(keys, start, count), slice(values, start, count),
                             rejected == nullptr);
    });
    if (rejected != nullptr) *rejected += past_end;
  }

  void table(const table_job& job) const override {
    const std::uint64_t rows = job.rows();
    const cpu_backend within_row(rows < threads_ ? threads_ : 1);
    const std::uint64_t batch =
        rows < threads_ ? rows : divide_up(least_keys(job.of), job.positions.count);
    for_each_piece(threads_, divide_up(rows, batch), [&](std::uint64_t piece, unsigned) {
      generator_ref h(job.of, nullptr);
      for (std::uint64_t row = piece * batch; row < std::min(rows, (piece + 1) * batch); ++row) {
        h.seed = &job.seeds[row * job.of.seed_size()];
        char* start = static_cast<char*>(job.values.data) + row * job.row_bytes();
        within_row.fill(h, job.positions.first, {start, job.positions.count, job.values.bits});
      }
    });
  }

  std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query) const override {
    return simd::open_spectrum(query, threads_);
  }

  void keep_smallest(const smallest_job& job, key_view keys) const override {
    simd::keep_smallest(job, keys, threads_);
  }

  void string_keys(const strings_job& job, std::uint64_t* keys) const override {
    split(job.count(), 1U << 15, 1U << 24, [&](std::uint64_t start, std::uint64_t count) {
      simd::string_keys({job.point, job.bytes, slice(job.offsets, start, count + 1), job.gap},
                        keys + start);
    });
  }

  std::unique_ptr<annealer> open_annealer(const anneal_graph& graph) const override {
    return graph.has_unit_weights() ? open_unit_annealer(graph, threads_)
                                    : open_weighted_annealer(graph, threads_);
  }

private:
  /// The fewest evaluations that are worth waking a thread for.
  static std::uint64_t least_keys(const family& of) { return divide_up(1U << 17, of.seed_size()); }

  /// Cuts `total` items into one piece a thread, within the given lengths and at whole tiles.
  template <class Work>
  void split(std::uint64_t total, std::uint64_t shortest, std::uint64_t longest,
             const Work& work) const {
    const std::uint64_t length =
        divide_up(std::clamp(divide_up(total, threads_), shortest, longest), tile_size) * tile_size;
    for_each_piece(threads_, divide_up(total, length), [&](std::uint64_t piece, unsigned) {
      work(piece * length, std::min(length, total - piece * length));
    });
  }

  unsigned threads_;
};

}  // namespace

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

std::unique_ptr<backend> make_backend(unsigned threads) {
  return std::make_unique<cpu_backend>(thread_count(threads));
}

}  // namespace kwise::detail::simd
