#include "host/cli/cut_search.hpp"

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
    search_.declare(*app);
    app->footer("Example:\n  kwise maxcut graph.txt --time 1 --output sides.tsv");
    return app;
  }

  int run(const common_options& common) override {
    search_.check(common);
    search_options& sweep = search_.sweep;
    const std::string path =
        demo_ ? "" : input_path(path_, "give a graph file, pipe one in, or try --demo");
    const executor where = sweep.start(common, path);
    check_output(common, output_, std::span(&path, 1));
    std::optional<io::output_file> file;
    if (!output_.empty() && sweep.leads()) file.emplace(output_);

    const stopwatch reading;
    const graph input = demo_ ? demo_graph() : graph::read(path, reading_);
    report result;
    json& data = result.data = describe(input);
    data["seconds"]["read"] = reading.seconds();
    if (sweep.leads()) note_reading(common, input.report());
    maxcut::result found = search_.find(common, where, input, data);
    if (!found.search.complete) return sweep.stopped(common);
    if (!sweep.leads()) return done;

    data["guarantee"] = json_number(found.guarantee);
    data["cut"] = found.sides.size() == input.vertices() ? json_number(found.cut) : json();
    add_search(data, found.search, input.unit(), input.has_integer_weights());
    if (sweep.is_sharded())
      add_shard(data, found.search, input.unit(), input.has_integer_weights());
    search_.add_bound(
        common, [&] { return maxcut::upper_bound(input); }, "upper_bound", data);
    if (search_.polishes()) data["sweep_cut"] = json_number(found.cut);
    search_.polish(common, where, input, found, data);
    if (search_.polishes()) data["cut"] = json_number(found.cut);
    if (file) write_sides(*file, input, found.sides);
    show_search(result);
    result.print(common, output_ == "-");
    return done;
  }

private:
  static json describe(const graph& input) {
    const graph_report& reading = input.report();
    return {{"problem", "maxcut"},
            {"format", reading.format},
            {"vertices", input.vertices()},
            {"edges", input.edges()},
            {"self_loops", reading.self_loops},
            {"merged_entries", reading.merged_entries},
            {"notes", reading.notes},
            {"total_weight", json_number(input.total_weight())}};
  }

  std::string path_;
  std::string output_;
  bool demo_ = false;
  graph_read_options reading_;
  cut_options search_;
};

}  // namespace

std::unique_ptr<command> maxcut_command() { return std::make_unique<cut_graph>(); }

}  // namespace kwise::cli
