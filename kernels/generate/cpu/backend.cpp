#include <atomic>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail::simd {
namespace {

void make_piece(const table_job& job) {
  with_smallest_family(job, job.as_reals || job.is_mixed ? make_finished_rows : make_rows);
}

/// Returns the number of keys past the end, of which there are none if they were `checked`.
std::uint64_t hash_piece(const generator_ref& h, key_view keys, value_view values, bool checked) {
  if (const std::optional<family> linear = unmixed(h.family)) {
    constexpr std::uint64_t piece = 4 * tile_size;
    for (std::uint64_t done = 0; done < keys.size; done += piece) {
      const value_view part = slice(values, done, std::min(piece, keys.size - done));
      hash_piece({*linear, h.seed}, slice(keys, done, part.size), part, true);
      mix_values(static_cast<std::uint64_t*>(part.data), part.size);
    }
    return 0;
  }
  const std::uint64_t last = h.family.last_position();
  const bool in_range = checked || last == low_mask(64) || largest_key(keys) <= last;
  // Signed keys are their own bits unless they are negative.
  if (keys.is_signed && in_range && (last >> 63 == 0 || largest_key(keys) >> 63 == 0))
    keys.is_signed = false;
  if (in_range) return evaluate(h, keys, values), 0;
  std::uint64_t rejected = 0;
  std::uint64_t tile[tile_size];
  for (std::uint64_t done = 0; done < keys.size; done += tile_size) {
    const key_view part = slice(keys, done, std::min<std::uint64_t>(tile_size, keys.size - done));
    const std::uint64_t* words = as_words(part, tile);
    std::uint64_t past_end = 0;
    for (std::size_t i = 0; i < part.size; ++i) {
      past_end += words[i] > last ? 1 : 0;
      tile[i] = std::min(words[i], last);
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

class cpu_backend final : public generate_backend {
public:
  explicit cpu_backend(unsigned threads) : threads_(threads) {}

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
    if (job.has_sampled_seeds()) return sampled_table(job);
    with_mixing_apart(job, [&](const table_job& same) { share_out(same); });
  }

  std::vector<std::string_view> methods(const table_job& job) const override {
    return with_mixing_apart(job, methods_for);
  }

  void add_signs(const signs_job& job) const override { simd::add_signs(job, threads_); }

  void round_stochastic(const rounding_job& job) const override {
    simd::round_stochastic(job, threads_);
  }

  void string_keys(const strings_job& job, std::uint64_t* keys) const override {
    split(job.count(), 1U << 15, 1U << 24, [&](std::uint64_t start, std::uint64_t count) {
      simd::string_keys({job.point, job.bytes, slice(job.offsets, start, count + 1), job.gap},
                        keys + start);
    });
  }

private:
  /// Where there are rows enough, each thread draws its own seeds.
  void sampled_table(const table_job& job) const {
    constexpr std::uint64_t least_rows = 1U << 12;
    constexpr std::uint64_t batch_words = 1U << 16;
    if (threads_ == 1 || job.rows.count < threads_ * least_rows)
      return in_seed_batches(job, batch_words, [&](const table_job& part) { table(part); });
    split(job.rows.count, least_rows, 1U << 24, [&](std::uint64_t first, std::uint64_t count) {
      cpu_backend(1).sampled_table(job.some_rows(first, count));
    });
  }

  /// Rows are shared out before columns, but never into groups too small to combine.
  void share_out(const table_job& job) const {
    constexpr std::uint64_t least_rows = 1024;
    constexpr double least_piece_cost = 3e4;
    const std::uint64_t rows = job.rows.count;
    const std::uint64_t columns = job.positions.count;
    if (columns <= 1U << 22 && (threads_ == 1 || least_cost(job) < 2 * least_piece_cost))
      return make_piece(job);
    const unsigned degree = form_of(job.of).degree;
    const bool is_cheap = degree <= max_anf_degree || rows >= least_rows;
    const bool is_binary = degree != dynamic && job.of.get_if<polynomial_family<>>() != nullptr;
    const std::uint64_t least_values =
        is_cheap    ? (1U << 22) / job.bits
        : is_binary ? std::max<std::uint64_t>(1U << 14, 4 * job.of.seed_size())  // for the FFT
                    : least_keys(job.of);
    const bool by_columns = rows < threads_ * least_rows && columns >= threads_ * least_values;
    const std::uint64_t height =
        by_columns ? rows : std::max(divide_up(rows, threads_), divide_up(least_values, columns));
    const std::uint64_t groups = divide_up(rows, height);
    // A walk's table grows with the length of its piece to the power of the degree.
    const std::uint64_t longest = std::uint64_t{1} << (degree <= 3 ? 28 : 22);
    const std::uint64_t length =
        piece_length(columns, divide_up(threads_, groups), least_values, longest);
    for_each_piece(threads_, groups * divide_up(columns, length),
                   [&](std::uint64_t piece, unsigned) {
                     const std::uint64_t row = piece % groups * height;
                     const std::uint64_t column = piece / groups * length;
                     make_piece(job.some_rows(row, std::min(height, rows - row))
                                    .some_columns(column, std::min(length, columns - column)));
                   });
  }

  /// The fewest evaluations that are worth waking a thread for.
  static std::uint64_t least_keys(const family& of) { return divide_up(1U << 17, of.seed_size()); }

  /// Cuts `total` items into equal parts, within the given lengths and at whole tiles.
  static std::uint64_t piece_length(std::uint64_t total, std::uint64_t parts,
                                    std::uint64_t shortest, std::uint64_t longest) {
    return divide_up(std::clamp(divide_up(total, parts), shortest, longest), tile_size) * tile_size;
  }

  template <class Work>
  void split(std::uint64_t total, std::uint64_t shortest, std::uint64_t longest,
             const Work& work) const {
    const std::uint64_t length = piece_length(total, threads_, shortest, longest);
    for_each_piece(threads_, divide_up(total, length), [&](std::uint64_t piece, unsigned) {
      work(piece * length, std::min(length, total - piece * length));
    });
  }

  unsigned threads_;
};

}  // namespace
}  // namespace kwise::detail::simd

namespace kwise::detail {

std::unique_ptr<generate_backend> generate_backend::on_cpu(unsigned threads) {
  return std::make_unique<simd::cpu_backend>(thread_count(threads));
}

}  // namespace kwise::detail
