#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/try_seeds.hpp>

// A shard is one part of a sweep's seeds, and a shard file carries its result between machines. The
// file holds the JSON that the command prints with --shard, so `kwise merge` and `kwise::merge` can
// both join such results. These calls throw environment_error if kwise was built without nlohmann's
// JSON library.
namespace kwise {

/// Saves the result of one shard of a sweep. It writes the whole file, or leaves any earlier file
/// unchanged. Throws input_error for a sweep that was stopped.
void save_shard(const std::string& path, const sweep_result& part);

/// Loads the result of one shard of a sweep. The result has neither an assignment nor a mean. To
/// get the assignment, call `fill` with its `seed_words` and `sweep_family`. Throws input_error
/// unless the file is an intact shard.
sweep_result load_shard(const std::string& path);

/// Returns the text of a shard file that also holds your own `report`, which must be a JSON object.
std::string shard_text(const sweep_result& part, std::string_view report);

/// Returns the result that `load_shard` gives, together with the report in the file.
std::pair<sweep_result, std::string> load_shard_and_report(const std::string& path);

/// Saves the result of one shard of `try_seeds`. It writes the whole file, or leaves any earlier
/// file unchanged. Throws input_error for a sweep that was stopped.
void save_shard(const std::string& path, const try_totals& part);
/// Returns the text of the file that `save_shard` writes for a shard of `try_seeds`.
std::string shard_text(const try_totals& part);

/// An `any_shard` is a shard of a sweep with its report, or a shard of `try_seeds`.
using any_shard = std::variant<std::pair<sweep_result, std::string>, try_result<long double>>;
/// Loads a shard file of either kind.
any_shard load_any_shard(const std::string& path);

/// Loads the result of one shard of `try_seeds`. Throws input_error unless the file is an intact
/// shard of that kind whose scores fit the type `Score`.
template <class Score>
try_result<Score> load_scored_shard(const std::string& path) {
  const any_shard part = load_any_shard(path);
  if (part.index() == 0) detail::refuse("this is a shard of a sum of parities, not of try_seeds");
  return detail::with_scores_as<Score>(std::get<1>(part));
}

}  // namespace kwise
