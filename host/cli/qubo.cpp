#include "host/cli/cut_search.hpp"

namespace kwise::cli {
namespace {

class solve_qubo final : public command {
public:
  CLI::App* declare(CLI::App& parent) override {
    CLI::App* app = parent.add_subcommand("qubo", "Minimize a QUBO or an Ising problem");
    app->add_option("file", path_, "The problem (default: standard input)")->type_name("FILE");
    add_choice(*app, "--format", reading_.format, {"biqmac", "qbsolv", "coo", "matrix"},
               "The file's format");
    add_delimiter(*app, reading_.delimiter);
    app->add_flag("--ising", is_ising_, "The variables are -1 or 1, not 0 or 1");
    app->add_flag("--maximize", maximizes_, "Seek the greatest value");
    app->add_option("-o,--output", output_, "Write each variable's label, a tab and its value")
        ->type_name("FILE");
    search_.declare(*app);
    for (const char* refused : {"--shard", "--top", "--histogram"})
      app->get_option(refused)->group("");
    app->footer("Example:\n  kwise qubo problem.qubo --time 1 --bound --output values.tsv");
    return app;
  }

  int run(const common_options& common) override {
    search_options& sweep = search_.sweep;
    sweep.refuse_listings("a QUBO's seeds are compared as cuts; kwise maxcut has it");
    search_.check(common);
    const std::string path = input_path(path_, "give a QUBO file, or pipe one in");
    const executor where = sweep.start(common, path);
    check_output(common, output_, std::span(&path, 1));
    std::optional<io::output_file> file;
    if (!output_.empty() && sweep.leads()) file.emplace(output_);

    const stopwatch reading;
    if (is_ising_) reading_.values = qubo::domain::spin;
    const qubo::problem input = qubo::problem::read(path, reading_);
    const qubo::cut_form form(input, maximizes_ ? qubo::goal::maximize : qubo::goal::minimize);
    report result;
    json& data =
        result.data = {{"problem", input.values() == qubo::domain::spin ? "ising" : "qubo"},
                       {"format", input.format()},
                       {"variables", input.variables()},
                       {"terms", input.terms()},
                       {"maximize", maximizes_},
                       {"notes", input.notes()},
                       {"seconds", {{"read", reading.seconds()}}}};
    for (const std::string& note : input.notes()) {
      if (sweep.leads()) common.note(note);
    }
    maxcut::result found = search_.find(common, where, form.graph(), data);
    if (!found.search.complete) return sweep.stopped(common);
    if (!sweep.leads()) return done;

    add_search(data, found.search, 1, true);
    search_.add_bound(
        common, [&] { return form.bound(); }, "bound", data);
    if (search_.polishes()) data["sweep_value"] = json_number(form.answer(found.sides).value);
    search_.polish(common, where, form.graph(), found, data);
    const qubo::result best = form.answer(found.sides);
    data["guarantee"] = json_number(best.guarantee);
    data["value"] = json_number(best.value);
    for (std::uint32_t variable = 0; file && variable < input.variables(); ++variable)
      file->write(fmt::format("{}\t{}\n", io::escaped(input.label(variable)),
                              int{best.assignment[variable]}));
    if (file) file->commit();
    show_search(result);
    result.print(common, output_ == "-");
    return done;
  }

private:
  std::string path_;
  std::string output_;
  bool is_ising_ = false;
  bool maximizes_ = false;
  qubo::read_options reading_;
  cut_options search_;
};

}  // namespace

std::unique_ptr<command> qubo_command() { return std::make_unique<solve_qubo>(); }

}  // namespace kwise::cli
