#include "host/cli/search.hpp"

namespace kwise::cli {
namespace {

void write_assignment(io::output_file& file, std::span<const std::uint8_t> assignment) {
  constexpr std::size_t per_line = 10;
  file.write("v");
  for (std::size_t i = 0; i < assignment.size(); ++i) {
    file.write(fmt::format("{} {}{}", i != 0 && i % per_line == 0 ? "\nv" : "",
                           assignment[i] != 0 ? "" : "-", i + 1));
  }
  file.write(" 0\n");
  file.commit();
}

class satisfy final : public command {
public:
  CLI::App* declare(CLI::App& parent) override {
    CLI::App* app =
        parent.add_subcommand("maxsat", "Satisfy a proven share of a formula's clauses");
    app->add_option("file", path_, "DIMACS CNF or WCNF (default: standard input)")
        ->type_name("FILE");
    add_choice(*app, "--method", method_, {"sweep", "descent"}, "The first is the default");
    app->add_option("-o,--output", output_, "Write the assignment as 'v' lines")->type_name("FILE");
    search_.declare(*app, "3");
    app->footer("Example:\n  kwise maxsat formula.cnf --k 4 --output model.txt");
    return app;
  }

  int run(const common_options& common) override {
    if (method_ == "descent") search_.refuse_for(method_);
    const std::string path = input_path(path_, "give a CNF or WCNF file, or pipe one in");
    const executor where = search_.start(common, path);
    check_output(common, output_, std::span(&path, 1));
    std::optional<io::output_file> file;
    if (!output_.empty() && search_.leads()) file.emplace(output_);

    const stopwatch reading;
    const formula clauses = formula::read(path);
    for (const std::string& note : clauses.notes()) {
      if (search_.leads()) common.note(note);
    }
    const double read_seconds = reading.seconds();
    const maxsat::result found = solve(common, where, clauses);
    if (!found.search.complete) return search_.stopped(common);
    if (!search_.leads()) return done;

    report result;
    result.data = {{"problem", "maxsat"},
                   {"method", method_},
                   {"variables", clauses.variables()},
                   {"clauses", clauses.clauses()},
                   {"notes", clauses.notes()},
                   {"total_weight", clauses.total_weight()},
                   {"guarantee", json_number(found.guarantee)},
                   {"satisfied", found.search.seed_words.empty() ? json() : json(found.satisfied)}};
    const long double unit = 1 / static_cast<long double>(found.scale);
    add_search(result.data, found.search, unit, true);
    if (search_.is_sharded()) add_shard(result.data, found.search, unit, true);
    result.data["backend"] = found.search.backend;
    result.data["seconds"] = {{"read", read_seconds}, {"sweep", reading.seconds() - read_seconds}};
    if (file) write_assignment(*file, found.assignment);
    show_search(result);
    result.print(common, output_ == "-");
    return done;
  }

private:
  maxsat::result solve(const common_options& common, const executor& where,
                       const formula& clauses) const {
    if (method_ == "descent") return maxsat::descend(where, clauses, search_.k(3));
    progress_line line(common, "seeds");
    return maxsat::sweep(where, clauses, search_.with_progress(line));
  }

  std::string path_;
  std::string method_ = "sweep";
  std::string output_;
  search_options search_;
};

}  // namespace

std::unique_ptr<command> maxsat_command() { return std::make_unique<satisfy>(); }

}  // namespace kwise::cli
