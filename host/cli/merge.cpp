#include "host/cli/search.hpp"

namespace kwise::cli {
namespace {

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
    for (const std::string& path : paths_) {
      auto [part, text] = load_shard_and_report(path);
      parts.push_back(std::move(part));
      reports.push_back(json::parse(text));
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
    result.data.erase("doubt");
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
