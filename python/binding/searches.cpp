#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

using nb::cast;

class python_group final : public process_group {
public:
  explicit python_group(nb::handle given)
      : rank_(cast<unsigned>(given.attr("rank"))),
        size_(cast<unsigned>(given.attr("size"))),
        group_(given) {}

  unsigned rank() const override { return rank_; }
  unsigned size() const override { return size_; }

  std::vector<std::uint64_t> all_gather(std::span<const std::uint64_t> own) override {
    const locked lock;
    const auto joined =
        cast<nb::bytes>(group_.attr("all_gather")(nb::bytes(own.data(), own.size_bytes())));
    if (joined.size() != own.size_bytes() * size_)
      throw input_error("the ranks of the group are not all in this sweep");
    std::vector<std::uint64_t> all(own.size() * size_);
    std::memcpy(all.data(), joined.data(), joined.size());
    return all;
  }

private:
  unsigned rank_;
  unsigned size_;
  nb::handle group_;
};

/// Calls visit(name, field) for the fields that are the same in both languages.
void plain_fields(auto& found, const auto& visit) {
  visit("value", found.value);
  visit("seed", found.seed);
  visit("seed_words", found.seed_words);
  visit("k", found.k);
  visit("seed_bits", found.seed_bits);
  visit("top", found.top);
  visit("complete", found.complete);
  visit("fingerprint", found.fingerprint);
  visit("unit_exponent", found.unit_exponent);
  visit("whole_weights", found.whole_weights);
}

/// Returns the fields of the package's `SweepResult` by name.
nb::dict dict_of(const sweep_result& found) {
  nb::list best;
  for (const scored_seed& one : found.best) best.append(nb::make_tuple(one.value, one.seed));
  nb::list histogram;
  for (const histogram_bin& bin : found.histogram)
    histogram.append(nb::make_tuple(bin.low, bin.high, bin.seeds));
  nb::dict fields;
  plain_fields(found, [&](const char* name, const auto& field) { fields[name] = field; });
  fields["assignment"] = bytes_from(found.assignment);
  fields["mean"] = number_from(found.mean);
  fields["best"] = best;
  fields["histogram"] = histogram;
  fields["shard"] = nb::make_tuple(found.shard.index, found.shard.count);
  fields["backend"] = std::string(found.backend);
  return fields;
}

/// Converts the package's `SweepResult` back to the library's.
sweep_result result_in(nb::handle given) {
  sweep_result found;
  plain_fields(found,
               [&]<class T>(const char* name, T& field) { field = cast<T>(given.attr(name)); });
  const auto assignment = cast<array>(given.attr("assignment")).as<std::uint8_t>();
  found.assignment.assign(assignment.begin(), assignment.end());
  found.mean = cast<double>(given.attr("mean"));
  found.shard = shard_in(given.attr("shard"));
  for (const nb::handle one : given.attr("best"))
    found.best.push_back({cast<std::int64_t>(one[0]), cast<std::uint64_t>(one[1])});
  for (const nb::handle bin : given.attr("histogram"))
    found.histogram.push_back(
        {cast<std::int64_t>(bin[0]), cast<std::int64_t>(bin[1]), cast<std::uint64_t>(bin[2])});
  // The field is a view, so it must point at one of the library's own names.
  for (const executor& where : {executor(cpu{}), executor(cuda{}), executor(reference{})}) {
    if (name(where) == cast<std::string>(given.attr("backend"))) found.backend = name(where);
  }
  return found;
}

sweep_options options_in(const nb::dict& given) {
  return {.k = cast<unsigned>(given["k"]),
          .top = cast<unsigned>(given["top"]),
          .histogram = cast<bool>(given["histogram"]),
          .shard = shard_in(given["shard"]),
          .checkpoint = path_in(given["checkpoint"]),
          .checkpoint_seconds = cast<double>(given["checkpoint_seconds"]),
          .force = cast<bool>(given["force"])};
}

/// Sweeps an objective or a formula with the options of a dict.
auto swept(const auto& problem, const place& where, const nb::dict& given) {
  using kwise::sweep, maxsat::sweep;
  sweep_options options = options_in(given);
  const std::unique_ptr<process_group> group = group_in(given["group"]);
  options.group = group.get();
  return watched(nb::object(given["progress"]), group.get(),
                 [&](const progress_callback& on_progress) {
                   options.on_progress = on_progress;
                   return sweep(executor_at(where), problem, options);
                 });
}

void bind_sweeps(nb::module_& core) {
  nb::class_<parity_sum>(core, "ParitySum")
      .def(nb::init<std::uint64_t>())
      .def("add", [](parity_sum& self, std::int64_t weight,
                     const std::vector<std::uint32_t>& variables) { self.add(weight, variables); })
      .def("add_constant",
           [](parity_sum& self, std::int64_t constant) { self.add_constant(constant); })
      .def("copy", [](const parity_sum& self) { return self; })
      .def("value",
           [](const parity_sum& self, const array& bits) { return self(bits.as<std::uint8_t>()); })
      .def("sweep", [](const parity_sum& self, const place& where,
                       const nb::dict& given) { return dict_of(swept(self, where, given)); })
      .def("descend", [](const parity_sum& self, const place& where, unsigned k) {
        return dict_of(unlocked([&] { return descend(executor_at(where), self, k); }));
      });
  core.def("abandon_sweep", [](nb::handle group, const nb::bytes& message, bool is_bad_input) {
    const std::string cause(message.c_str(), message.size());
    abandon_sweep(*group_in(group), is_bad_input
                                        ? std::make_exception_ptr(input_error(cause))
                                        : std::make_exception_ptr(environment_error(cause)));
  });
  core.def("merge", [](const nb::list& parts) {
    std::vector<sweep_result> shards;
    for (const nb::handle part : parts) shards.push_back(result_in(part));
    return dict_of(merge(shards));
  });
  core.def("save_shard",
           [](nb::handle path, nb::handle part) { save_shard(path_in(path), result_in(part)); });
  core.def("load_shard", [](nb::handle path) {
    const any_shard part = load_any_shard(path_in(path));
    return part.index() == 0 ? dict_of(std::get<0>(part).first)
                             : python::dict_of(std::get<1>(part));
  });
}

maxcut::proven_bound bound_for(const graph& input) { return maxcut::upper_bound(input); }
maxcut::proven_bound bound_for(const qubo::cut_form& as_cut) { return as_cut.bound(); }

/// Solves a graph or a QUBO's cut form. The sweep and the polish each have a callback.
auto solved(const auto& problem, const place& where, const nb::dict& given,
            std::span<const std::uint8_t> start = {}) {
  using maxcut::solve, qubo::solve;
  maxcut::solve_options options{static_cast<maxcut::method>(cast<int>(given["method"])),
                                options_in(given)};
  options.polish = {cast<std::uint64_t>(given["effort"]), cast<double>(given["time"]),
                    cast<std::uint64_t>(given["seed"])};
  options.start = start;
  options.bound = cast<bool>(given["bound"]);
  const std::unique_ptr<process_group> group = group_in(given["group"]);
  options.sweep.group = group.get();
  nb::handle callback = given["progress"];
  options.before_polish = [&, next = nb::handle(given["polish_progress"])] { callback = next; };
  auto found = watched(callback, group.get(), [&](const progress_callback& on_progress) {
    options.sweep.on_progress = options.polish.on_progress = on_progress;
    return solve(executor_at(where), problem, options);
  });
  // The library skips the bound after a stopped sweep, but a Python caller always gets it.
  if (options.bound && !found.bound) found.bound = unlocked([&] { return bound_for(problem); });
  return found;
}

/// What the solutions of Max-Cut and of a QUBO have in common.
struct cut_solution {
  nb::object value;
  nb::object guarantee;
  nb::object bound;                     ///< None unless it was asked for
  std::string bound_note;               ///< empty unless the bound is a weak one
  std::optional<std::uint64_t> effort;  ///< set only if that effort gives this solution again
  bool complete;
  std::string_view backend;
  nb::bytes assignment;
  bool reached;
  nb::object search = nb::none();  ///< the fields of a `SweepResult`, which only a graph has
};

cut_solution solution_of(const auto& found, long double value, const auto& assignment,
                         bool reached) {
  const bool replays = found.complete && found.effort != 0;
  return {.value = number_from(value),
          .guarantee = number_from(found.guarantee),
          .bound = found.bound ? number_from(found.bound->value) : nb::none(),
          .bound_note = found.bound ? found.bound->note : "",
          .effort = replays ? std::optional(found.effort) : std::nullopt,
          .complete = found.complete,
          .backend = found.backend,
          .assignment = bytes_from(assignment),
          .reached = reached};
}

nb::list labels_of(std::uint64_t count, const auto& problem) {
  nb::list labels;
  for (std::uint32_t i = 0; i < count; ++i) labels.append(text_from(problem.label(i)));
  return labels;
}

void bind_graphs(nb::module_& core) {
  nb::class_<cut_solution>(core, "CutSolution")
      .def_ro("value", &cut_solution::value)
      .def_ro("guarantee", &cut_solution::guarantee)
      .def_ro("bound", &cut_solution::bound)
      .def_ro("bound_note", &cut_solution::bound_note)
      .def_ro("effort", &cut_solution::effort)
      .def_ro("complete", &cut_solution::complete)
      .def_ro("backend", &cut_solution::backend)
      .def_ro("assignment", &cut_solution::assignment)
      .def_ro("reached", &cut_solution::reached)
      .def_ro("search", &cut_solution::search);
  nb::class_<edge_columns>(core, "EdgeColumns")
      .def_ro("first", &edge_columns::from)
      .def_ro("second", &edge_columns::to)
      .def_ro("weight", &edge_columns::weight)
      .def_prop_ro("notes", [](const edge_columns& self) { return texts_from(self.notes); });
  core.def("choose_edge_columns",
           [](const std::vector<std::string>& names, const std::vector<std::string>& ends,
              const std::string& weight) {
             return choose_edge_columns(names, {.ends = ends, .weight = weight});
           });
  nb::class_<graph>(core, "Graph")
      .def_static(
          "from_edges",
          [](std::uint64_t vertices, const array& from, const array& to, const array& weights,
             int listing) {
            return graph::from_edges(vertices, from.keys(), to.keys(), weights.numbers(),
                                     static_cast<pair_listing>(listing));
          },
          nb::call_guard<released>())
      .def_static(
          "read",
          [](nb::handle path, const nb::dict& given) {
            const graph_read_options options{cast<std::string>(given["format"]),
                                             cast<std::optional<bool>>(given["header"]),
                                             cast<std::optional<char>>(given["delimiter"]),
                                             cast<std::optional<bool>>(given["quotes"]),
                                             cast<std::vector<std::string>>(given["ends"]),
                                             cast<std::string>(given["weight"])};
            return unlocked([&, name = path_in(path)] { return graph::read(name, options); });
          })
      .def("labels", [](const graph& self) { return labels_of(self.vertices(), self); })
      .def("notes", [](const graph& self) { return texts_from(self.report().notes); })
      .def("solve", [](const graph& self, const place& where, const nb::dict& given) {
        const maxcut::solution found = solved(self, where, given);
        cut_solution solution = solution_of(found, found.cut, found.sides, found.reached);
        solution.search = dict_of(found.start.search);
        return solution;
      });
}

void bind_qubo(nb::module_& core) {
  nb::class_<qubo::problem>(core, "Problem")
      .def_static(
          "from_terms",
          [](std::uint64_t variables, const array& first, const array& second,
             const array& coefficients, bool is_ising) {
            return qubo::problem::from_terms(variables, first.keys(), second.keys(),
                                             coefficients.numbers(),
                                             is_ising ? qubo::domain::spin : qubo::domain::binary);
          },
          nb::call_guard<released>())
      .def_static("read",
                  [](nb::handle path, const std::string& format, bool is_ising) {
                    return unlocked([&, name = path_in(path)] {
                      return qubo::problem::read(
                          name,
                          {format, is_ising ? std::optional(qubo::domain::spin) : std::nullopt});
                    });
                  })
      .def("labels", [](const qubo::problem& self) { return labels_of(self.variables(), self); })
      .def("notes", [](const qubo::problem& self) { return texts_from(self.notes()); })
      .def("solve", [](const qubo::problem& self, bool maximize, const place& where,
                       const nb::dict& given) {
        const qubo::cut_form as_cut = unlocked([&] {
          return qubo::cut_form(self, maximize ? qubo::goal::maximize : qubo::goal::minimize);
        });
        const auto start = cast<std::optional<array>>(given["start"]);
        const qubo::solution found = solved(
            as_cut, where, given,
            start ? as_cut.sides_of(start->as<const std::int8_t>()) : std::vector<std::uint8_t>());
        return solution_of(found, found.value, found.assignment, found.as_cut.reached);
      });
}

void bind_formulas(nb::module_& core) {
  using maxsat::result;
  nb::class_<result>(core, "SatSolution")
      .def_ro("satisfied", &result::satisfied)
      .def_prop_ro("guarantee", [](const result& self) { return number_from(self.guarantee); })
      .def_prop_ro("assignment", [](const result& self) { return bytes_from(self.assignment); })
      .def_prop_ro("search", [](const result& self) { return dict_of(self.search); });
  nb::class_<formula>(core, "Formula")
      .def(nb::init<std::uint64_t>())
      .def_static("read",
                  [](nb::handle path) {
                    return unlocked([name = path_in(path)] { return formula::read(name); });
                  })
      .def("add", [](formula& self, const std::vector<std::int32_t>& literals,
                     std::int64_t weight) { self.add(literals, weight); })
      .def("notes", [](const formula& self) { return texts_from(self.notes()); })
      .def("sweep", [](const formula& self, const place& where,
                       const nb::dict& given) { return swept(self, where, given); })
      .def("descend", [](const formula& self, const place& where, unsigned k) {
        return unlocked([&] { return maxsat::descend(executor_at(where), self, k); });
      });
}

}  // namespace

std::string path_in(nb::handle path) { return path.is_none() ? "" : cast<nb::bytes>(path).c_str(); }

shard shard_in(nb::handle given) {
  const auto [index, count] = cast<std::pair<std::uint64_t, std::uint64_t>>(given);
  return {index, count};
}

std::unique_ptr<process_group> group_in(nb::handle given) {
  return given.is_none() ? nullptr : std::make_unique<python_group>(given);
}

void bind_searches(nb::module_& core) {
  bind_sweeps(core);
  bind_graphs(core);
  bind_qubo(core);
  bind_formulas(core);
}

}  // namespace kwise::python
