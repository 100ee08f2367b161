// The CPU back end cuts each call into pieces, and gives each piece to one thread.
#include <atomic>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail::simd {
namespace {

/// No piece has more items than this, so that a fast thread can take over work from a slow one.
constexpr std::uint64_t longest_piece = 1U << 24;

void make_piece(const table_job& job) {
  with_smallest_family(job, job.as_reals || job.is_mixed ? make_finished_rows : make_rows);
}

/// Hashes keys of which some may be past the family's end. Each of those gets the value 0, and
/// their number is returned.
std::uint64_t hash_rejecting(const generator_ref& h, key_view keys, value_view values) {
  const std::uint64_t last = h.family.last_position();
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

/// Returns the number of keys past the end, of which there are none if they were `checked`.
std::uint64_t hash_piece(const generator_ref& h, key_view keys, value_view values, bool checked) {
  if (const std::optional<family> linear = unmixed(h.family)) {
    // The values are mixed while they are still in the first cache.
    constexpr std::uint64_t cached_keys = 4 * tile_size;
    for (std::uint64_t done = 0; done < keys.size; done += cached_keys) {
      const value_view part = slice(values, done, std::min(cached_keys, keys.size - done));
      hash_piece({*linear, h.seed}, slice(keys, done, part.size), part, true);
      mix_values(static_cast<std::uint64_t*>(part.data), part.size);
    }
    return 0;
  }
  const std::uint64_t last = h.family.last_position();
  const bool in_range = checked || last == low_mask(64) || largest_key(keys) <= last;
  if (!in_range) return hash_rejecting(h, keys, values);
  // If no key is negative, the keys can be read as unsigned ones, which the vector code takes.
  if (keys.is_signed && (last >> 63 == 0 || largest_key(keys) >> 63 == 0)) keys.is_signed = false;
  evaluate(h, keys, values);
  return 0;
}

/// The fewest evaluations that are worth waking a thread for.
std::uint64_t least_keys(const family& of) {
  constexpr std::uint64_t least_products = 1U << 17;  // A key takes about one for each seed word.
  return divide_up(least_products, of.seed_size());
}

/// The methods that sum basis rows need this many rows in a piece to repay their basis.
constexpr std::uint64_t least_summed_rows = 1024;

/// The fewest values of a table that are worth waking a thread for.
std::uint64_t least_piece_values(const table_job& job) {
  // A walk and a sum of rows are bound by their stores, so their pieces are measured in bits.
  constexpr std::uint64_t least_stored_bits = 1U << 22;
  // Each piece of an FFT tabulates its levels and converts its k coefficients anew.
  constexpr std::uint64_t least_fft_values = 1U << 14;
  constexpr std::uint64_t fft_values_per_seed_word = 4;
  if (form_of(job.of).degree <= max_anf_degree || job.rows.count >= least_summed_rows)
    return least_stored_bits / job.bits;
  if (binary_polynomial_field(job.of) != nullptr)
    return std::max(least_fft_values, fft_values_per_seed_word * job.of.seed_size());
  return least_keys(job.of);
}

// A walk's ANF grows with the logarithm of its length, to the power of its degree. These limits on
// a piece's columns keep it in cache.
constexpr unsigned most_low_degree = 3;
constexpr std::uint64_t most_columns_at_low_degree = 1U << 28;
constexpr std::uint64_t most_columns_at_any_degree = 1U << 22;

/// Cuts `total` items into equal parts, within the given lengths and at whole tiles.
std::uint64_t piece_length(std::uint64_t total, std::uint64_t parts, std::uint64_t shortest,
                           std::uint64_t longest) {
  return divide_up(std::clamp(divide_up(total, parts), shortest, longest), tile_size) * tile_size;
}

class cpu_backend final : public generate_backend {
public:
  explicit cpu_backend(unsigned threads) : threads_(threads) {}

  void hash(const generator_ref& h, key_view keys, value_view values,
            std::uint64_t* rejected) const override {
    std::atomic<std::uint64_t> past_end = 0;
    split(keys.size, least_keys(h.family), [&](std::uint64_t start, std::uint64_t count) {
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
    std::vector<std::string_view> names;
    for (const table_choice& choice : with_mixing_apart(job, applicable_methods))
      names.push_back(choice.method->name);
    return names;
  }

  void add_signs(const signs_job& job) const override { simd::add_signs(job, threads_); }

  void add_sign_sum(const sign_sum_job& job) const override { simd::add_sign_sum(job, threads_); }

  void round_stochastic(const rounding_job& job) const override {
    simd::round_stochastic(job, threads_);
  }

  void string_keys(const strings_job& job, std::uint64_t* keys) const override {
    constexpr std::uint64_t least_strings = 1U << 15;  // Fewer are not worth waking a thread for.
    split(job.count(), least_strings, [&](std::uint64_t start, std::uint64_t count) {
      simd::string_keys({job.point, job.bytes, slice(job.offsets, start, count + 1), job.gap},
                        keys + start);
    });
  }

private:
  /// Each thread draws its own seeds if there are enough rows. Otherwise the calling thread draws
  /// them for all.
  void sampled_table(const table_job& job) const {
    constexpr std::uint64_t least_rows = 1U << 12;  // Fewer are not worth waking a thread for.
    if (threads_ == 1 || job.rows.count < threads_ * least_rows)
      return in_seed_batches(job, seed_batch_words, [&](const table_job& part) { table(part); });
    split(job.rows.count, least_rows, [&](std::uint64_t first, std::uint64_t count) {
      cpu_backend(1).sampled_table(job.some_rows(first, count));
    });
  }

  /// Cuts a table into pieces. It cuts between rows if it can, but cuts between columns if that
  /// would leave a thread too few rows to repay a basis.
  void share_out(const table_job& job) const {
    constexpr cycles least_piece_cost = 3e4F;  // Less is not worth waking a thread for.
    const std::uint64_t rows = job.rows.count;
    const std::uint64_t columns = job.positions.count;
    if (columns <= most_columns_at_any_degree &&
        (threads_ == 1 || cheapest_method(job).cost < 2 * least_piece_cost))
      return make_piece(job);
    const std::uint64_t least_values = least_piece_values(job);
    const bool by_columns =
        rows < threads_ * least_summed_rows && columns >= threads_ * least_values;
    const std::uint64_t height =
        by_columns ? rows : std::max(divide_up(rows, threads_), divide_up(least_values, columns));
    const std::uint64_t groups = divide_up(rows, height);
    const std::uint64_t longest = form_of(job.of).degree <= most_low_degree
                                      ? most_columns_at_low_degree
                                      : most_columns_at_any_degree;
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

  /// Calls work(first, count) on the threads, for pieces of at least `shortest` items.
  template <class Work>
  void split(std::uint64_t total, std::uint64_t shortest, const Work& work) const {
    const std::uint64_t length = piece_length(total, threads_, shortest, longest_piece);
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
