#include "host/cli/cut_search.hpp"

namespace kwise::cli {

void cut_options::declare(CLI::App& app) {
  add_choice(app, "--method", method_, {"polish", "sweep", "descent", "greedy"},
             "The first is the default");
  CLI::Option* time =
      app.add_option("--time", seconds_, "Polish for this many seconds")->type_name("S");
  add_number(app, "--effort", polish_.effort, "Polish for 4 N passes (default: up to a second)", 1)
      ->excludes(time);
  const auto store_seed = [this](const std::string& text) { polish_.seed = seed_in(text); };
  app.add_option_function<std::string>("--seed", store_seed, "The seed of the polish (default: 0)")
      ->type_name("N|random");
  app.add_flag("--bound", wants_bound_, "Prove a value that no answer can beat");
  sweep.declare(app, "2");
}

void cut_options::check(const common_options& common) {
  if (method_.empty()) method_ = sweep.is_sharded() ? "sweep" : "polish";
  if (polishes() && sweep.is_sharded())
    refuse("--shard needs --method sweep, because a polish starts from the best of all seeds");
  if (method_ == "descent" || method_ == "greedy") sweep.refuse_for(method_);
  if (!polishes() && (seconds_ || polish_.effort != 0))
    refuse("--time and --effort need --method polish");
  if (seconds_ && !(*seconds_ > 0)) refuse("--time must be above 0 seconds");
  if (!polishes() && polish_.seed != 0) common.note("--seed has no effect without --method polish");
}

maxcut::result cut_options::find(const common_options& common, const executor& where,
                                 const graph& input, json& data) const {
  const stopwatch clock;
  progress_line line(common, "seeds");
  maxcut::result found = method_ == "greedy" ? maxcut::greedy(input)
                         : method_ == "descent"
                             ? maxcut::descend(where, input, sweep.k(2))
                             : maxcut::sweep(where, input, sweep.with_progress(line));
  data["method"] = method_;
  data["backend"] = method_ == "greedy" ? "cpu" : found.search.backend;
  data["seconds"]["sweep"] = clock.seconds();
  return found;
}

void cut_options::polish(const common_options& common, const executor& where, const graph& input,
                         maxcut::result& found, json& data) const {
  if (!polishes()) return;
  const stopwatch clock;
  progress_line line(common, "passes");
  maxcut::polish_options options = polish_;
  if (seconds_)
    options.seconds = std::max(*seconds_ - data["seconds"]["sweep"].get<double>(), 1e-6);
  options.on_progress = [&](const progress& now) {
    line.show(now);
    return interruption() == 0;
  };
  catch_interrupts();
  maxcut::polished best = maxcut::polish(where, input, found.sides, options);
  found.cut = best.cut;
  found.sides = std::move(best.sides);
  if (best.backend == "cuda") data["backend"] = best.backend;
  data["effort"] = best.complete ? json(best.effort) : json();
  data["polish_seed"] = options.seed;
  data["interrupted"] = !best.complete && interruption() != 0;
  data["seconds"]["polish"] = clock.seconds();
}

void cut_options::add_bound(const common_options& common,
                            const std::function<maxcut::proven_bound()>& bound, const char* key,
                            json& data) const {
  if (!wants_bound_) return;
  const stopwatch clock;
  const maxcut::proven_bound found = bound();
  data[key] = json_number(found.value);
  data["seconds"]["bound"] = clock.seconds();
  if (found.note.empty()) return;
  common.note(found.note);
  data["notes"].push_back(found.note);
}

}  // namespace kwise::cli
