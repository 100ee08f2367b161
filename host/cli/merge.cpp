// A shard's JSON is its stored result. The "shard" key holds the sweep's own integers, under a
// version.
#include "host/cli/search.hpp"
#include "host/io/text.hpp"

namespace kwise::cli {
namespace {

constexpr unsigned shard_format = 1;

json read_shard(const std::string& path) {
  io::line_reader lines((io::byte_source(path)));
  const auto fail = [&](std::string_view cause) {
    lines.fail_file("this is not the whole --json output of a run with --shard: ", cause);
  };
  std::string text;
  while (const auto line = lines.next()) {
    text.append(*line).push_back('\n');
    if (text.size() > io::line_reader::max_line) fail("it is too large");
  }
  const auto shallow = [&](int depth, json::parse_event_t, const json&) {
    if (depth > 8) fail("it is nested too deeply");
    return true;
  };
  json data = json::parse(text, shallow, false);
  if (!data.is_object()) fail("it is no JSON object");
  if (!data.contains("shard") || !data["shard"].is_object()) fail("it has no key 'shard'");
  if (data["shard"]["format"] != shard_format)
    lines.fail_file("the shard has format version ", shown(data["shard"]["format"]),
                    ", and this kwise reads version ", shard_format);
  return data;
}

sweep_result search_in(const json& data) {
  const json& part = data.at("shard");
  sweep_result search;
  search.k = data.at("k");
  search.seed_bits = data.at("seed_bits");
  search.seed_words = data.at("seed_words").get<std::vector<std::uint64_t>>();
  search.shard = {part.at("index"), part.at("count")};
  search.top = part.at("top");
  search.fingerprint = detail::low_word(number_in(
      "the shard's fingerprint", part.at("fingerprint").get<std::string>(), 0, ~std::uint64_t{0}));
  for (const json& one : part.at("best")) search.best.push_back({one.at(0), one.at(1)});
  for (const json& bin : part.at("histogram"))
    search.histogram.push_back({bin.at(0), bin.at(1), bin.at(2)});
  search.seed = search.best.empty() ? 0 : search.best[0].seed;
  detail::checked_range("the shard's seed bits", search.seed_bits, 1, 63);
  return search;
}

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
    std::vector<json> files;
    std::vector<sweep_result> shards;
    std::string current;
    try {
      for (const std::string& path : paths_) {
        current = path;
        shards.push_back(search_in(files.emplace_back(read_shard(path))));
      }
      joined(files, shards).print(common);
    } catch (const json::exception& failure) {
      refuse(io::escaped(current), ": the shard is damaged: ", io::escaped(failure.what()));
    }
    return done;
  }

private:
  static report joined(std::span<const json> files, std::span<const sweep_result> shards) {
    const sweep_result whole = merge(shards);
    const auto winner = std::ranges::find_if(shards, [&](const sweep_result& part) {
      return !part.best.empty() && part.seed == whole.seed;
    });
    if (winner == shards.end()) refuse("the shards are damaged: none has a seed");
    report result;
    result.data = files[static_cast<std::size_t>(winner - shards.begin())];
    const json part = result.data["shard"];
    result.data.erase("shard");
    add_search(result.data, whole, std::ldexp(1.0L, part.at("unit_exponent")),
               part.at("whole_weights"));
    result.data["best_shard"] = winner->shard.index;
    for (const char* phase : {"read", "sweep"}) {
      double total = 0;
      for (const json& file : files) total += file.at("seconds").at(phase).get<double>();
      result.data["seconds"][phase] = total;
    }
    show_search(result);
    return result;
  }

  std::vector<std::string> paths_;
};

}  // namespace

void add_shard(json& data, const sweep_result& search, long double unit, bool whole_weights) {
  json& part = data["shard"] = {{"format", shard_format},
                                {"index", search.shard.index},
                                {"count", search.shard.count},
                                {"fingerprint", fmt::format("0x{:016x}", search.fingerprint)},
                                {"top", search.top},
                                {"unit_exponent", std::ilogb(unit)},
                                {"whole_weights", whole_weights},
                                {"best", json::array()},
                                {"histogram", json::array()}};
  for (const scored_seed& one : search.best)
    part["best"].push_back(json::array({one.value, one.seed}));
  for (const histogram_bin& bin : search.histogram)
    part["histogram"].push_back(json::array({bin.low, bin.high, bin.seeds}));
}

std::unique_ptr<command> merge_command() { return std::make_unique<merge_shards>(); }

}  // namespace kwise::cli
