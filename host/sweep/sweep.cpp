// A parity of variables is a parity of seed bits, under the XOR of their rows. As parity = (1 -
// sign)/2, the objective is constant + (sum of weights + spectrum of the negated weights)/2.
#include "host/core/dispatch.hpp"
#include "host/sweep/engine.hpp"
#include "host/sweep/ranks.hpp"
#include "kernels/runtime/huge_pages.hpp"

namespace kwise {
namespace detail {
namespace {

constexpr unsigned max_seed_bits = 63;
constexpr unsigned reasonable_bits = 40;
constexpr unsigned histogram_bits = 16;

struct linear_objective {
  std::vector<spectrum_term> terms;
  std::int64_t magnitude = 0;
  std::int64_t twice_mean = 0;

  std::int64_t value_at(std::int64_t spectrum_value) const {
    return static_cast<std::int64_t>((int128{twice_mean} + spectrum_value) / 2);
  }
};

void join_equal_masks(std::vector<spectrum_term>& terms) {
  std::sort(terms.begin(), terms.end(),
            [](const auto& a, const auto& b) { return a.mask < b.mask; });
  std::size_t kept = 0;
  for (const spectrum_term& term : terms) {
    if (kept != 0 && terms[kept - 1].mask == term.mask) {
      terms[kept - 1].coefficient += term.coefficient;
    } else {
      terms[kept++] = term;
    }
  }
  terms.resize(kept);
}

/// Calls `use` with each term of the spectrum. A parity that no seed can make odd has the
/// coefficient 0.
template <class Use>
void for_each_term(const parity_terms source, const generator_rows& rows, Use use) {
  const auto with_masks = [&](const auto& mask_of) {
    for (std::size_t term = 0; term < source.weights.size(); ++term) {
      const std::uint64_t mask = mask_of(term);
      use(spectrum_term{mask, mask != 0 ? -source.weights[term] : 0});
    }
  };
  if (const auto first = rows.first_row(); first && source.offsets == nullptr)
    return with_masks([=](std::size_t edge) {
      return (*first + source.variables[2 * edge]) ^ (*first + source.variables[2 * edge + 1]);
    });
  with_masks([&, table = rows.all_rows()](std::size_t term) {
    std::uint64_t mask = 0;
    for (const std::uint32_t variable : source.of(term)) mask ^= table[variable];
    return mask;
  });
}

/// Where terms outnumber seeds, they are added up by mask without being stored. Entry is unsigned,
/// and its sums are right if the magnitude fits it.
template <class Entry>
linear_objective linearize_densely(const parity_terms& source, const generator_rows& rows) {
  const std::size_t masks = std::size_t{1} << rows.seed_bits();
  std::vector<Entry> sums;
  reserve_large(sums, masks).resize(masks);
  std::uint64_t magnitude = 0;
  for_each_term(source, rows, [&magnitude, table = sums.data()](const spectrum_term& term) {
    table[term.mask] += static_cast<Entry>(term.coefficient);
    magnitude += magnitude_of(term.coefficient);
  });
  linear_objective linear{{}, static_cast<std::int64_t>(magnitude), 2 * source.constant};
  if (magnitude > std::numeric_limits<Entry>::max() / 2)
    return linearize_densely<std::uint64_t>(source, rows);
  reserve_large(linear.terms, masks);
  for (std::uint64_t mask = 0; mask < sums.size(); ++mask) {
    if (sums[mask] != 0)
      linear.twice_mean -=
          linear.terms
              .emplace_back(spectrum_term{mask, static_cast<std::make_signed_t<Entry>>(sums[mask])})
              .coefficient;
  }
  return linear;
}

linear_objective linearize(const parity_terms& source, const generator_rows& rows) {
  linear_objective linear{{}, 0, 2 * source.constant};
  reserve_large(linear.terms, source.weights.size());
  for_each_term(source, rows, [&](const spectrum_term& term) {
    linear.terms.push_back(term);
    linear.magnitude += std::abs(term.coefficient);
    linear.twice_mean -= term.coefficient;
  });
  return linear;
}

/// Shards are cut at about 64 times as many places as there are shards, which keeps them aligned.
range seeds_of(shard part, unsigned seed_bits) {
  check_shard(part);
  const unsigned cut_bits = std::min(seed_bits, bit_width(part.count) + 6);
  const auto start = [&](std::uint64_t index) {
    return low_word((uint128{index} << cut_bits) / part.count) << (seed_bits - cut_bits);
  };
  return {start(part.index), start(part.index + 1) - start(part.index)};
}

void check_effort(const executor& where, range seeds, unsigned seed_bits, std::size_t terms,
                  const sweep_options& options) {
  const unsigned processes = options.group != nullptr ? options.group->size() : 1;
  // The reference pays for every term at every seed.
  const uint128 work =
      uint128{seeds.count} * (std::holds_alternative<reference>(where) ? terms + 1 : 1) / processes;
  if (options.force || work <= uint128{1} << reasonable_bits) return;
  refuse("this sweep has 2^", seed_bits, " = ", uint128{1} << seed_bits,
         " seeds, too many to finish in reasonable time. ",
         "Use descent (--method descent), which keeps the guarantee; divide the seeds with "
         "--shard; or insist with --force");
}

std::uint64_t fingerprint_of(const parity_terms& source, const generator_rows& rows,
                             const linear_objective& linear, const sweep_options& options,
                             std::uint64_t salt) {
  std::uint64_t fingerprint = salt;
  for (const std::uint64_t word :
       {source.variable_count, static_cast<std::uint64_t>(linear.twice_mean),
        std::uint64_t{options.k}, std::uint64_t{options.top}, std::uint64_t{options.histogram}}) {
    fingerprint = fingerprinted(fingerprint, word);
  }
  for_each_term(source, rows, [&](const spectrum_term& term) {
    fingerprint = fingerprinted(fingerprinted(fingerprint, term.mask),
                                static_cast<std::uint64_t>(term.coefficient));
  });
  return mix64(fingerprint);
}

std::vector<histogram_bin> histogram_of(const linear_objective& linear,
                                        std::span<const std::uint64_t> bins, unsigned shift) {
  std::vector<histogram_bin> histogram;
  const std::int64_t lowest = linear.value_at(-linear.magnitude);
  const std::int64_t width = std::int64_t{1} << (shift - 1);
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    const std::int64_t low = lowest + static_cast<std::int64_t>(bin) * width;
    if (bins[bin] != 0) histogram.push_back({low, low + width - 1, bins[bin]});
  }
  return histogram;
}

}  // namespace

sweep_result sweep_terms(const executor& where, const parity_terms& terms,
                         const sweep_options& given, std::uint64_t salt) {
  sweep_options options = given;
  if (options.k == 0) options.k = 2;
  checked_range("top", options.top, 1, max_top);
  const generator_rows rows(terms.variable_count, options.k);
  const unsigned seed_bits = rows.seed_bits();
  if (seed_bits > max_seed_bits) {
    refuse("this sweep has 2^", seed_bits,
           " seeds, and even with --shard a sweep covers at most 2^", max_seed_bits,
           ". Use descent (--method descent), which keeps the guarantee");
  }
  const range seeds = seeds_of(options.shard, seed_bits);
  constexpr double seconds_for_a_seed = 1e-9;
  const executor resolved =
      resolve_for(where, seconds_for_a_seed * static_cast<double>(seeds.count));
  check_effort(resolved, seeds, seed_bits, terms.weights.size(), options);

  const bool is_dense =
      terms.weights.size() >> seed_bits != 0 && !std::holds_alternative<reference>(resolved);
  linear_objective linear =
      is_dense ? linearize_densely<std::uint32_t>(terms, rows) : linearize(terms, rows);
  const bool shared =
      options.shard.count > 1 || !options.checkpoint.empty() || options.group != nullptr;
  sweep_state state{shared ? fingerprint_of(terms, rows, linear, options, salt) : 0, options.shard,
                    seeds, options.top};
  const unsigned term_bits = bit_width(linear.terms.size());
  if (seed_bits > term_bits + 10) join_equal_masks(linear.terms);
  const auto magnitude = static_cast<std::uint64_t>(linear.magnitude);
  const unsigned bin_shift = 1 + bit_width(magnitude >> histogram_bits);
  if (options.histogram) state.found.counts.resize((2 * magnitude >> bin_shift) + 1);

  const auto table = backend_for<sweep_backend>(resolved)->open_spectrum(
      {linear.terms, linear.magnitude, options.top, bin_shift});
  sweep_result result;
  const unsigned first_bits =
      std::holds_alternative<reference>(resolved) ? 24 - std::min(24U, term_bits) : 24;
  const auto search = [&](range piece, double, findings& found) {
    spectrum_summary summary{{}, std::move(found.counts)};
    table->search(piece.first, lowest_bit(piece.count), summary);
    found = {piece.count, ending::none, {}, std::move(summary.bins)};
    for (const auto& [value, seed] : summary.best)
      found.best.push_back({static_cast<long double>(value), seed});
  };
  const auto describe_winner = [&] {
    if (!state.found.best.empty())
      rows.describe_seed(resolved, std::span(&state.found.best[0].seed, 1), result);
  };
  search_in_rounds({.start = [=] { return first_bits; },
                    .search = search,
                    .is_aligned = true,
                    .checkpoint = options.checkpoint,
                    .checkpoint_seconds = options.checkpoint_seconds,
                    .on_progress = options.on_progress,
                    .group = options.group,
                    .finish = describe_winner},
                   state);
  result.complete = state.is_finished();
  result.backend = name(resolved);
  result.k = options.k;
  result.top = options.top;
  result.seed_bits = seed_bits;
  result.mean = static_cast<long double>(linear.twice_mean) / 2;
  result.shard = options.shard;
  result.fingerprint = state.fingerprint;
  result.histogram = histogram_of(linear, state.found.counts, bin_shift);
  for (const auto& [value, seed] : state.found.best)
    result.best.push_back({linear.value_at(static_cast<std::int64_t>(value)), seed});
  if (!result.best.empty()) result.value = result.best[0].value;
  return result;
}

}  // namespace detail

sweep_result sweep(const executor& where, const parity_sum& objective,
                   const sweep_options& options) {
  return detail::failing_together(options, [&](const sweep_options& watched) {
    return detail::sweep_terms(where, objective, watched);
  });
}

}  // namespace kwise
