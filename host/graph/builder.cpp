#include "host/graph/builder.hpp"

#include <cmath>
#include <numeric>

#include "host/core/escape.hpp"
#include "host/graph/exact.hpp"
#include "host/sweep/engine.hpp"
#include "kernels/runtime/huge_pages.hpp"

namespace kwise::detail {
namespace {

struct no_weight {};

/// The key holds the lower vertex, the higher one, and last a bit for the direction.
template <class Weight>
struct entry {
  std::uint64_t key;
  [[no_unique_address]] Weight weight;
};

std::uint64_t key_of(std::uint32_t from, std::uint32_t to) {
  return std::uint64_t{std::min(from, to)} << 32 | std::uint64_t{std::max(from, to)} << 1 |
         (from > to ? 1U : 0U);
}

/// A stable counting sort of `count` items into buckets. Returns where each bucket ends.
template <class Entry, class Item, class Bucket>
std::vector<std::size_t> distribute(std::size_t count, const Item& item, std::size_t buckets,
                                    const Bucket& bucket_of, Entry* to) {
  std::vector<std::size_t> next(buckets);
  for (std::size_t i = 0; i < count; ++i) ++next[bucket_of(item(i))];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), std::size_t{0});
  for (std::size_t i = 0; i < count; ++i) to[next[bucket_of(item(i))]++] = item(i);
  return next;
}

/// Two rounds of buckets by the lower vertex keep every access in cache. Their number follows the
/// entries, never the vertex count that a header claims.
template <class Entry, class Item>
std::vector<Entry> sorted_entries(std::size_t count, const Item& item, std::uint64_t vertices) {
  const unsigned bits = std::min(bit_width(vertices), bit_width(count));
  const unsigned fine_bits = bits - std::min(bits, 8U);
  const unsigned fine_shift = 32 + bit_width(vertices) - bits;
  std::vector<Entry> sorted;
  reserve_large(sorted, count).resize(count);
  const auto coarse = distribute(
      count, item, 256, [=](const Entry& e) { return e.key >> fine_shift >> fine_bits; },
      sorted.data());
  std::vector<Entry> copy;
  for (std::size_t bucket = 0, start = 0; bucket < coarse.size(); start = coarse[bucket++]) {
    Entry* const part = sorted.data() + start;
    copy.assign(part, sorted.data() + coarse[bucket]);
    const auto fine = distribute(
        copy.size(), [&](std::size_t i) { return copy[i]; }, std::size_t{1} << fine_bits,
        [=](const Entry& e) { return e.key >> fine_shift & low_mask(fine_bits); }, part);
    for (std::size_t run = 0, first = 0; run < fine.size(); first = fine[run++]) {
      std::sort(part + first, part + fine[run],
                [](const Entry& a, const Entry& b) { return a.key < b.key; });
    }
  }
  return sorted;
}

/// The sums of a pair's entries in each direction.
template <class Weight>
struct listed_pair {
  std::uint32_t low;
  std::uint32_t high;
  std::conditional_t<std::is_same_v<Weight, double>, long double, int128> sums[2];
  std::uint64_t counts[2];
  const entry<Weight>* entries;  ///< those of direction 0 first

  bool is_mirrored() const { return counts[0] != 0 && counts[1] != 0 && sums[0] == sums[1]; }
  bool is_nearly_mirrored() const {
    if constexpr (std::is_same_v<Weight, double>) {
      if (counts[0] != 0 && counts[1] != 0)
        return std::abs(sums[0] - sums[1]) <= 1e-6L * std::abs(sums[0]);
    }
    return is_mirrored();
  }
};

/// Returns use(sum), where `sum` is the exact sum of the entries' weights. A long double usually
/// holds it, and is much faster than an `exact_sum`. The sum s of a and b is exact if s - a = b and
/// s - b = a, because subtracting the larger term never rounds (Dekker). Few pairs need this, so it
/// stays out of the loop over all pairs.
template <class Use>
[[gnu::noinline]] auto with_sum(const entry<double>* entries, std::uint64_t count, const Use& use) {
  long double sum = 0;
  std::uint64_t added = 0;
  for (; added < count; ++added) {
    const long double next = sum + entries[added].weight;
    if (next - sum != entries[added].weight || next - entries[added].weight != sum) break;
    sum = next;
  }
  if (added == count) return use(sum);
  exact_sum wide_sum;
  for (const entry<double>& one : std::span(entries, count)) wide_sum += one.weight;
  return use(wide_sum);
}

/// Both overloads return the greatest long double that is at most the sum.
long double floor_of(long double sum) { return sum; }
long double floor_of(const exact_sum& sum) { return sum.below(); }

template <class Weight, class Visit>
void for_each_pair(const std::vector<entry<Weight>>& entries, const Visit& visit) {
  for (std::size_t i = 0; i < entries.size();) {
    const std::uint64_t key = entries[i].key;
    listed_pair<Weight> pair{static_cast<std::uint32_t>(key >> 32),
                             static_cast<std::uint32_t>(key) >> 1,
                             {},
                             {},
                             &entries[i]};
    for (; i < entries.size() && (entries[i].key ^ key) <= 1; ++i) {
      ++pair.counts[entries[i].key & 1];
      if constexpr (!std::is_empty_v<Weight>) pair.sums[entries[i].key & 1] += entries[i].weight;
    }
    if constexpr (std::is_same_v<Weight, double>) {
      // Large entries that cancel would take the small ones with them.
      const auto floor = [](const auto& sum) { return floor_of(sum); };
      if (pair.counts[0] > 2) pair.sums[0] = with_sum(pair.entries, pair.counts[0], floor);
      if (pair.counts[1] > 2)
        pair.sums[1] = with_sum(pair.entries + pair.counts[0], pair.counts[1], floor);
    }
    if (!visit(pair)) return;
  }
}

[[noreturn]] void refuse_overflow() {
  refuse("the absolute weights sum to 2^62 or more, so a cut could overflow");
}

}  // namespace

void graph_builder::add(std::uint32_t from, std::uint32_t to, double weight) {
  if (!integers_.empty()) {
    decimals_.assign(integers_.begin(), integers_.end());
    integers_ = std::vector<std::int64_t>();
  }
  add(from, to);
  decimals_.push_back(weight);
}

std::pair<double, double> graph_builder::weight_range() const {
  if (!decimals_.empty()) return {std::ranges::min(decimals_), std::ranges::max(decimals_)};
  const auto [least, greatest] = std::ranges::minmax(integers_);
  return {static_cast<double>(least), static_cast<double>(greatest)};
}

/// Returns the weight of the last edge, and keeps what a double does not hold of it.
template <class Sum>
double graph_builder::add_exactly(Sum sum, graph& result) const {
  const auto weight = static_cast<double>(floor_of(sum));
  if (!std::isfinite(weight)) refuse_overflow();
  for (double part = weight; (part = static_cast<double>(floor_of(sum += -part))) != 0;)
    result.leftovers_.emplace_back(entries() - 1, part);
  return weight;
}

template <class Weight>
void graph_builder::merge(std::vector<Weight>& weights, pair_listing listing, graph& result) {
  const auto listed = [&](std::size_t i) {
    entry<Weight> item{key_of(ends[2 * i], ends[2 * i + 1]), {}};
    if constexpr (!std::is_empty_v<Weight>) item.weight = weights[i];
    return item;
  };
  const auto sorted = sorted_entries<entry<Weight>>(entries(), listed, result.vertices_);
  bool mirrored = listing != pair_listing::separate;
  bool nearly = mirrored;
  for_each_pair(sorted, [&](const listed_pair<Weight>& pair) {
    mirrored = mirrored && (pair.low == pair.high || pair.is_mirrored());
    nearly = nearly && (pair.low == pair.high || pair.is_nearly_mirrored());
    if (!nearly && listing == pair_listing::mirrored) {
      refuse("the two directions of the edge between vertices ",
             io::escaped(result.label(pair.low)), " and ", io::escaped(result.label(pair.high)),
             " disagree: ",
             pair.counts[0] != 0 && pair.counts[1] != 0 ? "their weights differ"
                                                        : "only one is listed");
    }
    return nearly;
  });
  if (nearly && forgives_rounding) listing = pair_listing::mirrored;
  if (!nearly && forgives_rounding)
    result.report_.notes.emplace_back(
        "the matrix is not symmetric, so the two entries of a pair make one edge, and any weights "
        "add");
  if (nearly && !mirrored && listing == pair_listing::detect) {
    result.report_.notes.emplace_back(
        "every pair is listed in both directions, with weights that differ by rounding; they are "
        "added, so each edge counts twice");
  }
  mirrored = mirrored || listing == pair_listing::mirrored;

  ends.clear();
  weights.clear();
  graph_report& report = result.report_;
  bool has_diagonal = false;
  for_each_pair(sorted, [&](const listed_pair<Weight>& pair) {
    const std::uint64_t count = pair.counts[0] + pair.counts[1];
    (pair.low == pair.high ? report.self_loops : report.merged_entries) +=
        pair.low == pair.high ? count : count - 1;
    has_diagonal = has_diagonal || (pair.low == pair.high && pair.sums[0] != 0);
    if (pair.low == pair.high) return true;
    add(pair.low, pair.high);
    if constexpr (!std::is_empty_v<Weight>) {
      const auto sum = (pair.sums[0] + pair.sums[1]) / (mirrored ? 2 : 1);
      if (sum > std::numeric_limits<Weight>::max() || sum < std::numeric_limits<Weight>::lowest())
        refuse_overflow();
      weights.push_back(static_cast<Weight>(sum));
      if constexpr (std::is_same_v<Weight, double>) {
        // Directions that differ by rounding stand for their mean, whose own rounding is no loss.
        const std::uint64_t added = !mirrored ? count : pair.is_mirrored() ? pair.counts[0] : 1;
        const auto keep = [&](const auto& total) { return add_exactly(total, result); };
        if (added > 1) weights.back() = with_sum(pair.entries, added, keep);
      }
      report.weights_added = report.weights_added || (mirrored ? pair.counts[0] : count) > 1;
    }
    return true;
  });
  if (has_diagonal)
    report.notes.emplace_back(
        "weights on the diagonal are dropped; if they are the linear terms of a QUBO, kwise qubo "
        "solves it");
}

/// Rounds decimal weights to whole multiples of `graph::unit()`, the weight scale. That scale makes
/// the absolute weights sum to just under 2^60 times it.
void graph_builder::quantize(graph& result) {
  long double magnitude = 0;
  for (const double weight : decimals_) magnitude += std::abs(weight);
  if (magnitude > std::numeric_limits<double>::max())
    refuse("the absolute weights sum to more than a double holds");
  result.unit_ = magnitude == 0 ? 1 : std::ldexp(1.0L, std::ilogb(magnitude) - 59);
  integers_.reserve(decimals_.size());
  const long double inverse = 1 / result.unit_;  // This is exact, as the scale is a power of two.
  for (const double weight : decimals_) integers_.push_back(std::llrint(weight * inverse));
}

graph graph_builder::build(std::uint64_t vertices, vertex_labels labels, graph_report report,
                           pair_listing listing) {
  if (vertices > max_variables)
    refuse(vertices, " vertices are more than the limit of ", max_variables);
  graph result;
  result.vertices_ = vertices;
  result.labels_ = std::move(labels);
  result.report_ = std::move(report);
  if (listing == pair_listing::separate) make_weighted();
  const auto add_magnitude = [](uint128 sum, std::int64_t weight) {
    return sum + magnitude_of(weight);
  };
  if (has_large_reals && std::accumulate(integers_.begin(), integers_.end(), uint128{0},
                                         add_magnitude) >= magnitude_limit) {
    decimals_.assign(integers_.begin(), integers_.end());
    integers_.clear();
  }
  if (!decimals_.empty()) {
    merge(decimals_, listing, result);
    quantize(result);
  } else if (!integers_.empty()) {
    merge(integers_, listing, result);
  } else {
    std::vector<no_weight> none;
    merge(none, listing, result);
    reserve_large(integers_, entries()).assign(entries(), 1);
  }
  result.ends_ = std::move(ends);
  result.units_ = std::move(integers_);
  result.decimals_ = std::move(decimals_);
  uint128 magnitude = 0;
  for (const std::int64_t units : result.units_) magnitude += magnitude_of(units);
  if (magnitude >= magnitude_limit) refuse_overflow();
  result.total_weight_ = exact_weights::sum(result, [](std::size_t) { return true; }).below();
  return result;
}

}  // namespace kwise::detail
