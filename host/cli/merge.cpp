#include "host/cli/search.hpp"

namespace kwise::cli {
namespace {

class merge_shards final : public command {
public:
  CLI::App* declare(CLI::App& parent) override {
    CLI::App* app = parent.add_subcommand("merge", "Join the results of a sweep's shards");
    app->add_option("files", paths_, "The --json output of every shard")
        ->required()
        ->type_name("FILE");
    app->footer(
        "Example:\n  kwise maxcut graph.txt --k 6 --shard 0/2 --json > 0.json\n  kwise maxcut "
        "graph.txt --k 6 --shard 1/2 --json > 1.json\n  kwise merge 0.json 1.json");
    return app;
  }

  int run(const common_options& common) override {
    std::vector<stored_shard> files;
    for (const std::string& path : paths_) files.push_back(read_shard(io::byte_source(path)));
    try {
      joined(files).print(common);
    } catch (const json::exception& failure) {
      refuse("a shard is damaged: ", io::escaped(failure.what()));
    }
    return done;
  }

private:
  static report joined(std::span<const stored_shard> files) {
    std::vector<sweep_result> parts;
    for (const stored_shard& file : files) parts.push_back(file.search);
    const sweep_result whole = merge(parts);
    const auto winner = std::ranges::find_if(files, [&](const stored_shard& file) {
      return !file.search.best.empty() && file.search.seed == whole.seed;
    });
    if (winner == files.end()) refuse("the shards are damaged: none has a seed");
    report result;
    result.data = winner->data;
    add_search(result.data, whole, winner->unit, winner->whole_weights);
    result.data["best_shard"] = winner->search.shard.index;
    for (const char* phase : {"read", "sweep"}) {
      double total = 0;
      for (const stored_shard& file : files) total += file.data.at("seconds").value(phase, 0.0);
      result.data["seconds"][phase] = total;
    }
    show_search(result);
    return result;
  }

  std::vector<std::string> paths_;
};

}  // namespace

std::unique_ptr<command> merge_command() { return std::make_unique<merge_shards>(); }

}  // namespace kwise::cli
