#include <fmt/ranges.h>

#include "host/cli/search.hpp"

namespace kwise::cli {
namespace {

/// The report is that of a shard file, for the whole sweep.
void show_scores(const common_options& common, const try_totals& whole) {
  report result;
  const json& data = result.data = json::parse(shard_text(whole));
  result.data.erase("shard");
  if (data["name"] != "") result.row("objective", io::escaped(data["name"].get<std::string>()));
  result.row("tried", fmt::format("{} {} seeds{}", whole.tried,
                                  data["sampled"] == true ? "sampled" : "numbered",
                                  whole.reached ? ", up to the first that was good enough" : ""));
  if (data["minimize"] == true) result.row("goal", "the lowest score");
  result.row("mean", data["mean"].is_null() ? "undefined" : shown(data["mean"]));
  for (const json& one : data["best"])
    result.row("best", shown(one["score"]) + " at seed " + one["seed"].dump());
  if (!whole.histogram.empty()) {
    const json& bins = data["histogram"];
    result.row("histogram",
               fmt::format("{} below {}, then {}, and {} from {}", whole.below, shown(bins["low"]),
                           fmt::join(whole.histogram, " "), whole.above, shown(bins["high"])));
  }
  result.print(common);
}

class merge_shards final : public command {
public:
  void declare(CLI::App* app) override {
    app->add_option("files", paths_, "The --json output of every shard")
        ->required()
        ->type_name("FILE");
    app->footer(
        "Example:\n  kwise maxcut graph.txt --k 6 --shard 0/2 --json > 0.json\n  kwise maxcut "
        "graph.txt --k 6 --shard 1/2 --json > 1.json\n  kwise merge 0.json 1.json");
  }

  int run(const common_options& common) override try {
    std::vector<sweep_result> parts;
    std::vector<json> reports;
    std::vector<try_result<long double>> scored;
    for (const std::string& path : paths_) {
      any_shard part = load_any_shard(path);
      if (auto* swept = std::get_if<0>(&part)) {
        parts.push_back(std::move(swept->first));
        reports.push_back(json::parse(swept->second));
      } else {
        scored.push_back(std::get<1>(std::move(part)));
      }
    }
    if (!scored.empty() && !parts.empty()) refuse("the shards come from different kinds of sweep");
    if (!scored.empty()) {
      const try_result<long double> whole = merge(scored);
      for (const std::string& note : whole.notes) common.note(note);
      show_scores(common, whole);
      return done;
    }
    const sweep_result whole = merge(parts);
    const auto winner = std::ranges::find_if(parts, [&](const sweep_result& part) {
      return !part.best.empty() && part.seed == whole.seed;
    });
    if (winner == parts.end()) refuse("the shards are damaged: none has a seed");
    report result;
    result.data = reports[static_cast<std::size_t>(winner - parts.begin())];
    if (std::ranges::all_of(reports, [](const json& one) { return one.contains("doubt"); }))
      common.note(io::escaped(result.data["doubt"].get<std::string>()));
    for (const char* of_one : {"doubt", "proven"}) result.data.erase(of_one);
    add_search(result.data, whole);
    if (result.data.contains("value")) {
      // Version 1 of `save_shard` left its value unchecked, and took the unit to be 1.
      result.data["value"] =
          json_number(std::ldexp(static_cast<long double>(whole.value), whole.unit_exponent));
      result.data["guarantee"] = std::ldexp(result.data.at("guarantee").get<double>(),
                                            whole.unit_exponent - winner->unit_exponent);
    }
    result.data["best_shard"] = winner->shard.index;
    for (const char* phase : {"read", "sweep"}) {
      double total = 0;
      for (const json& one : reports) total += one.at("seconds").value(phase, 0.0);
      result.data["seconds"][phase] = total;
    }
    show_search(result);
    result.print(common);
    return done;
  } catch (const json::exception& failure) {
    refuse("a shard is damaged: ", io::escaped(failure.what()));
  }

private:
  std::vector<std::string> paths_;
};

}  // namespace

std::unique_ptr<command> merge_command() { return std::make_unique<merge_shards>(); }

}  // namespace kwise::cli
