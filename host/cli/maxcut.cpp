#include "host/cli/search.hpp"

namespace kwise::cli {
namespace {

void write_sides(io::output_file& file, const graph& input, std::span<const std::uint8_t> sides) {
  for (std::uint32_t vertex = 0; vertex < sides.size(); ++vertex)
    file.write(io::escaped(input.label(vertex)) + (sides[vertex] != 0 ? "\t1\n" : "\t0\n"));
  file.commit();
}

void note_reading(const common_options& common, const graph_report& reading) {
  for (const std::string& note : reading.notes) common.note(note);
  if (reading.self_loops != 0)
    common.note(fmt::format("self-loops dropped: {}", reading.self_loops));
  if (reading.merged_entries != 0) {
    common.note(
        fmt::format("repeated pairs merged: {}, {}", reading.merged_entries,
                    reading.weights_added ? "with their weights added" : "each counted once"));
  }
}

class cut_graph final : public command {
public:
  CLI::App* declare(CLI::App& parent) override {
    CLI::App* app =
        parent.add_subcommand("maxcut", "Split a graph's vertices so as to cut much weight");
    CLI::Option* file =
        app->add_option("file", path_, "The graph (default: standard input)")->type_name("FILE");
    app->add_flag("--demo", demo_, "Use a built-in graph")->excludes(file);
    add_choice(*app, "--method", method_, {"polish", "sweep", "descent", "greedy"},
               "The first is the default");
    CLI::Option* time =
        app->add_option("--time", seconds_, "Polish for this many seconds")->type_name("S");
    add_number(*app, "--effort", polish_.effort, "Polish for 4 N passes (default: up to a second)",
               1)
        ->excludes(time);
    const auto store_seed = [this](const std::string& text) { polish_.seed = seed_in(text); };
    app->add_option_function<std::string>("--seed", store_seed,
                                          "The seed of the polish (default: 0)")
        ->type_name("N|random");
    add_choice(*app, "--format", reading_.format,
               {"gset", "edges", "csv", "tsv", "matrix", "mtx", "dimacs", "metis"},
               "The file's format");
    add_table_options(*app, reading_.header, reading_.delimiter, reading_.quotes);
    app->add_option("--ends", reading_.ends,
                    "The columns of an edge's ends: names, or numbers from 1")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->type_name("A,B");
    app->add_option("--weight", reading_.weight, "The column or attribute of its weight")
        ->type_name("NAME|N|none");
    app->add_option("-o,--output", output_, "Write each vertex's label, a tab and its side")
        ->type_name("FILE");
    search_.declare(*app, "2");
    app->footer("Example:\n  kwise maxcut graph.txt --time 1 --output sides.tsv");
    return app;
  }

  int run(const common_options& common) override {
    check_method();
    if (method_ != "polish" && polish_.seed != 0)
      common.note("--seed has no effect without --method polish");
    const std::string path =
        demo_ ? "" : input_path(path_, "give a graph file, pipe one in, or try --demo");
    const executor where = search_.start(common, path);
    check_output(common, output_, std::span(&path, 1));
    std::optional<io::output_file> file;
    if (!output_.empty() && search_.leads()) file.emplace(output_);

    const stopwatch reading;
    const graph input = demo_ ? demo_graph() : graph::read(path, reading_);
    json seconds{{"read", reading.seconds()}};
    if (search_.leads()) note_reading(common, input.report());
    const stopwatch solving;
    maxcut::result found = solve(common, where, input);
    seconds["sweep"] = solving.seconds();
    if (!found.search.complete) return search_.stopped(common);
    if (!search_.leads()) return done;

    report result;
    describe(input, found, result.data);
    result.data["backend"] = method_ == "greedy" ? "cpu" : found.search.backend;
    if (method_ == "polish") {
      const stopwatch polishing;
      found.sides = polish(common, where, input, found, solving.seconds(), result.data);
      seconds["polish"] = polishing.seconds();
    }
    result.data["seconds"] = seconds;
    if (file) write_sides(*file, input, found.sides);
    show_search(result);
    result.print(common, output_ == "-");
    return done;
  }

private:
  void check_method() {
    if (method_.empty()) method_ = search_.is_sharded() ? "sweep" : "polish";
    if (method_ == "polish" && search_.is_sharded())
      refuse("--shard needs --method sweep, because a polish starts from the best of all seeds");
    if (method_ == "descent" || method_ == "greedy") search_.refuse_for(method_);
    if (method_ != "polish" && (seconds_ || polish_.effort != 0))
      refuse("--time and --effort need --method polish");
    if (seconds_ && !(*seconds_ > 0)) refuse("--time must be above 0 seconds");
  }

  maxcut::result solve(const common_options& common, const executor& where,
                       const graph& input) const {
    if (method_ == "greedy") return maxcut::greedy(input);
    if (method_ == "descent") return maxcut::descend(where, input, search_.k(2));
    progress_line line(common, "seeds");
    return maxcut::sweep(where, input, search_.with_progress(line));
  }

  void describe(const graph& input, const maxcut::result& found, json& data) const {
    const graph_report& reading = input.report();
    data = {{"problem", "maxcut"},
            {"method", method_},
            {"format", reading.format},
            {"vertices", input.vertices()},
            {"edges", input.edges()},
            {"self_loops", reading.self_loops},
            {"merged_entries", reading.merged_entries},
            {"notes", reading.notes},
            {"total_weight", json_number(input.total_weight())},
            {"guarantee", json_number(found.guarantee)},
            {"cut", found.sides.size() == input.vertices() ? json_number(found.cut) : json()}};
    add_search(data, found.search, input.unit(), input.has_integer_weights());
    if (search_.is_sharded())
      add_shard(data, found.search, input.unit(), input.has_integer_weights());
  }

  std::vector<std::uint8_t> polish(const common_options& common, const executor& where,
                                   const graph& input, const maxcut::result& start, double spent,
                                   json& data) const {
    progress_line line(common, "passes");
    maxcut::polish_options options = polish_;
    if (seconds_) options.seconds = std::max(*seconds_ - spent, 1e-6);
    options.on_progress = [&](const progress& now) {
      line.show(now);
      return interruption() == 0;
    };
    catch_interrupts();
    maxcut::polished best = maxcut::polish(where, input, start.sides, options);
    if (best.backend == "cuda") data["backend"] = best.backend;
    data["sweep_cut"] = json_number(start.cut);
    data["cut"] = json_number(best.cut);
    data["effort"] = best.complete ? json(best.effort) : json();
    data["polish_seed"] = options.seed;
    data["interrupted"] = !best.complete && interruption() != 0;
    return std::move(best.sides);
  }

  std::string path_;
  std::string method_;
  std::string output_;
  bool demo_ = false;
  std::optional<double> seconds_;
  graph_read_options reading_;
  maxcut::polish_options polish_;
  search_options search_;
};

}  // namespace

std::unique_ptr<command> maxcut_command() { return std::make_unique<cut_graph>(); }

}  // namespace kwise::cli
