// What the caller gets of a sweep of scores, and of its shards.
#include "host/core/escape.hpp"
#include "host/sweep/state.hpp"

namespace kwise::detail {
namespace {

double mean_of(const findings& found) {
  const bool has_highest = found.counts[plus_infinities] != 0;
  const bool has_lowest = found.counts[minus_infinities] != 0;
  if (found.done == 0 || (has_highest && has_lowest)) return std::nan("");
  return has_highest ? HUGE_VAL : has_lowest ? -HUGE_VAL : found.sum.divided_by(found.done);
}

}  // namespace

try_result<long double> result_of(const sweep_state& state) {
  const findings& found = state.found;
  if (state.kind == sweep_kind::parities) refuse("this is no result of try_seeds");
  if (found.end == ending::not_a_number || found.best.size() != std::min(state.top, found.done))
    refuse("this result is damaged: its fields contradict each other");
  try_result<long double> result;
  result.tried = found.done;
  result.mean = mean_of(found);
  result.histogram.assign(found.counts.begin() + first_bin, found.counts.end() - 1);
  result.below = found.counts[below_bins];
  result.above = found.counts.back();
  result.reached = found.end == ending::reached;
  result.complete = state.is_finished();
  result.whole_scores = found.counts[real_scores] == 0;
  result.shard = state.part;
  result.record = record_of(state);
  result.best = found.best;
  result.sampled = state.kind == sweep_kind::sampled_scores;
  result.minimize = found.minimize;
  // No earlier seed reached `stop_at`, so the last one is the best.
  if (result.reached) result.best.resize(1);
  return result;
}

try_result<long double> result_in_record(std::string_view record) {
  return result_of(state_in(record, "the result's record"));
}

try_result<long double> merge_records(std::span<const std::string_view> records) {
  std::vector<sweep_state> parts;
  std::vector<shard_facts> facts;
  for (const std::string_view record : records) {
    const sweep_state& part = parts.emplace_back(state_in(record, "a result's record"));
    if (part.name != parts[0].name) {
      refuse("the shards come from different objectives: ", io::in_quotes(parts[0].name), " and ",
             io::in_quotes(part.name));
    }
    if (part.found.minimize != parts[0].found.minimize)
      refuse("the shards come from different sweeps: one minimizes its scores, and one maximizes");
    facts.push_back({part.part, part.fingerprint, result_of(part).complete});
  }
  check_cover(facts);
  std::ranges::sort(parts, {}, [](const sweep_state& part) { return part.part.index; });
  sweep_state whole = parts[0];
  whole.part = {};
  for (const sweep_state& part : std::span(parts).subspan(1)) {
    if (part.seeds.first != whole.seeds.first + whole.seeds.count || part.top != whole.top ||
        part.bins.count != whole.bins.count)
      refuse("the shards are damaged: they contradict each other");
    whole.seeds.count += part.seeds.count;
    whole.found.append(part.found, whole.top);
  }
  try_result<long double> result = result_of(whole);
  if (parts.size() > 1 && whole.name.empty()) {
    result.notes.emplace_back(
        "these shards have no name, so nothing shows that one scorer made them all: give each "
        "objective a name when you sweep it");
  }
  return result;
}

std::size_t checked_best_index(std::size_t index, std::size_t listed) {
  if (listed == 0) refuse("this result has no best seed, since no seed was tried");
  if (index >= listed)
    refuse("there is no best[", index, "]: this result lists its best seeds up to best[",
           listed - 1, "]");
  return index;
}

generator generator_of_seed(std::uint64_t seed, bool is_sampled, const std::optional<family>& known,
                            const family* given) {
  if (!known && given == nullptr) {
    refuse(
        "this result was stored without its family, so give the family that was swept as the "
        "second argument of generator");
  }
  if (known && given != nullptr && family_fingerprint(*known) != family_fingerprint(*given))
    refuse("this is not the family that was swept: leave it out, since the result has its own");
  const family& of = known ? *known : *given;
  return is_sampled ? generator::from_number(seed, of)
                    : generator::from_words(of.seed_numbered(seed), of);
}

}  // namespace kwise::detail
