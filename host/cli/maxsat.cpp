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
}

class satisfy final : public search_command {
public:
  void declare(CLI::App* app) override {
    app->add_option("file", path_, "DIMACS CNF or WCNF (default: standard input)")
        ->type_name("FILE");
    add_choice(*app, "--method", method_, {"sweep", "descent"}, "The first is the default");
    app->add_option("-o,--output", output_, "Write the assignment as 'v' lines")->type_name("FILE");
    declare_sweep(*app, "3");
    app->footer("Example:\n  kwise maxsat formula.cnf --k 4 --output model.txt");
  }

  int run(const common_options& common) override {
    if (method_ == "descent") refuse_for(method_);
    path_ = input_path(path_, "give a CNF or WCNF file, or pipe one in");
    const executor where = start(common);

    const stopwatch reading;
    const formula clauses = formula::read(path_);
    note(common, clauses.notes());
    const double read_seconds = reading.seconds();
    const maxsat::result found = method_ == "descent"
                                     ? maxsat::descend(where, clauses, sweep_.k != 0 ? sweep_.k : 3)
                                     : maxsat::sweep(where, clauses, with_progress(common));
    if (!found.search.complete) return stopped(common);
    if (!leads()) return done;

    report result;
    result.data = {{"problem", "maxsat"},
                   {"method", method_},
                   {"variables", clauses.variables()},
                   {"clauses", clauses.clauses()},
                   {"notes", clauses.notes()},
                   {"total_weight", clauses.total_weight()},
                   {"guarantee", json_number(found.guarantee)},
                   {"satisfied", found.search.seed_words.empty() ? json() : json(found.satisfied)}};
    add_search(result.data, found.search, sharded_);
    result.data["backend"] = found.search.backend;
    result.data["seconds"] = {{"read", read_seconds}, {"sweep", reading.seconds() - read_seconds}};
    if (file_) write_assignment(*file_, found.assignment);
    return finish(common, result);
  }

private:
  std::string method_ = "sweep";
};

}  // namespace

std::unique_ptr<command> maxsat_command() { return std::make_unique<satisfy>(); }

}  // namespace kwise::cli
