#include <map>
#include <set>

#include "host/sweep/engine.hpp"

namespace kwise {

void detail::check_shard(shard part) {
  if (part.count == 0 || part.count > (1U << 30))
    refuse("the number of shards must be from 1 to 2^30, not ", part.count);
  if (part.index >= part.count)
    refuse("there is no shard ", part.index, " of ", part.count, ": they are numbered from 0");
}

void detail::check_cover(std::span<const shard_facts> shards) {
  if (shards.empty()) refuse("there are no shards to merge");
  const std::uint64_t count = shards[0].part.count;
  std::set<std::uint64_t> seen;
  for (const auto& [part, fingerprint, is_complete] : shards) {
    if (fingerprint != shards[0].fingerprint) {
      refuse(
          "the shards come from different inputs or options; every option that changes the result, "
          "such as k or top, must agree");
    }
    if (part.count != count)
      refuse("the shards come from different divisions: into ", count, " and into ", part.count);
    if (!is_complete) refuse("shard ", part.index, "/", count, " was stopped before its end");
    if (part.index >= count) refuse("there is no shard ", part.index, " of ", count);
    if (!seen.insert(part.index).second) refuse("shard ", part.index, "/", count, " is repeated");
  }
  for (std::uint64_t index = 0; index < count; ++index) {
    if (!seen.contains(index))
      refuse("shard ", index, "/", count, " is missing; ", seen.size(), " of ", count,
             " were given");
  }
}

sweep_result merge(std::span<const sweep_result> shards) {
  std::vector<detail::shard_facts> facts;
  for (const sweep_result& part : shards)
    facts.push_back({part.shard, part.fingerprint, part.complete});
  detail::check_cover(facts);
  const auto outranks = [](const scored_seed& a, const scored_seed& b) {
    return detail::outranks({a.value, a.seed}, {b.value, b.seed});
  };
  const sweep_result* winner = shards.data();
  std::vector<scored_seed> best;
  std::map<std::int64_t, histogram_bin> bins;
  for (const sweep_result& part : shards) {
    if (!part.best.empty() && (winner->best.empty() || outranks(part.best[0], winner->best[0])))
      winner = &part;
    best.insert(best.end(), part.best.begin(), part.best.end());
    for (const histogram_bin& bin : part.histogram)
      bins.try_emplace(bin.low, histogram_bin{bin.low, bin.high, 0}).first->second.seeds +=
          bin.seeds;
  }
  sweep_result whole = *winner;
  whole.shard = {};
  // Shards that an earlier release saved do not know their units.
  for (const sweep_result& part : shards) {
    if (part.unit_exponent != 0) whole.unit_exponent = part.unit_exponent;
    whole.whole_weights = whole.whole_weights && part.whole_weights;
  }
  std::sort(best.begin(), best.end(), outranks);
  best.resize(std::min<std::size_t>(best.size(), whole.top));
  whole.best = std::move(best);
  whole.histogram.clear();
  for (const auto& [low, bin] : bins) whole.histogram.push_back(bin);
  return whole;
}

}  // namespace kwise
