// This file binds the sweeps whose scorer is a Python function.
#include <nanobind/ndarray.h>

#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

using nb::cast;

/// Wraps a table for the scorer. The array shares ownership of the memory, so a scorer may keep it.
nb::object lent(const seed_table& table, bool is_on_device) {
  const nb::object owner = nb::cast(memory_block{table.values});
  if (is_on_device) return owner;
  const nb::dlpack::dtype type{std::uint8_t(nb::dlpack::dtype_code::UInt), std::uint8_t(table.bits),
                               1};
  return nb::ndarray<nb::numpy>(table.values.get(),
                                {table.seeds.count, table.pitch / (table.bits / 8)}, owner, {},
                                type)
      .cast();
}

nb::dict try_from_python(const family& of, const place& where, nb::handle score,
                         const nb::dict& given) {
  const seed_range seeds(cast<std::uint64_t>(given["first_seed"]),
                         cast<std::uint64_t>(given["seed_count"]), cast<bool>(given["is_sampled"]));
  const range positions{cast<std::uint64_t>(given["first_position"]),
                        cast<std::uint64_t>(given["position_count"])};
  const nb::object bins = given["bins"];
  const auto name = cast<nb::bytes>(given["name"]);
  const std::unique_ptr<process_group> group = group_in(given["group"]);
  try_options options{.top = cast<unsigned>(given["top"]),
                      .bins = {cast<double>(bins.attr("low")), cast<double>(bins.attr("high")),
                               cast<std::uint64_t>(bins.attr("bin_count"))},
                      .shard = shard_in(given["shard"]),
                      .checkpoint = path_in(given["checkpoint"]),
                      .checkpoint_seconds = cast<double>(given["checkpoint_seconds"]),
                      .name = {name.c_str(), name.size()},
                      .group = group.get(),
                      .minimize = cast<bool>(given["minimize"]),
                      .batch = cast<std::uint64_t>(given["batch"])};
  // The package splits the score into two doubles, whose sum is exact even for a 64-bit integer.
  if (const auto stop = cast<std::optional<std::pair<double, double>>>(given["stop_at"]))
    options.stop_at = static_cast<long double>(stop->first) + stop->second;
  const executor at = executor_at(where);
  // The package keeps the scores alive until the scorer is called again.
  const table_scorer scorer = [&](const seed_table& table) {
    const locked lock;
    try {
      return cast<array>(score(lent(table, std::holds_alternative<cuda>(at)), table.seeds.count))
          .numbers();
    } catch (nb::python_error& error) {
      throw described_error(std::move(error));
    }
  };
  return dict_of(watched(nb::object(given["progress"]), group.get(),
                         [&](const progress_callback& on_progress) {
                           options.on_progress = on_progress;
                           return try_tables(at, of, seeds, positions, scorer, options);
                         }));
}

try_result<long double> with_record(const nb::bytes& record) {
  try_result<long double> result;
  result.record = {record.c_str(), record.size()};
  return result;
}

try_result<long double> stored_in(const nb::bytes& record) {
  return detail::result_in_record({record.c_str(), record.size()});
}

/// Returns the seed of `best[i]`. The package keeps the family that was swept, which is `known`.
std::vector<std::uint64_t> best_seed_words(const nb::bytes& record, std::size_t i,
                                           const std::optional<family>& known,
                                           const std::optional<family>& given) {
  try_result<long double> found = stored_in(record);
  found.family = known;
  return (given ? found.generator(i, *given) : found.generator(i)).seed();
}

}  // namespace

nb::dict dict_of(const try_result<long double>& found) {
  nb::list best;
  for (const auto& [score, seed] : found.best) {
    const nb::object number =
        !found.whole_scores ? nb::cast(static_cast<double>(score))
        : score < 0x1p63L   ? number_from(score)
                            : nb::cast(static_cast<std::uint64_t>(std::min(score, 0x1p64L - 1)));
    best.append(nb::make_tuple(number, seed));
  }
  nb::dict fields;
  fields["best"] = best;
  fields["tried"] = found.tried;
  fields["mean"] = found.mean;
  fields["histogram"] = found.histogram;
  fields["below"] = found.below;
  fields["above"] = found.above;
  fields["reached"] = found.reached;
  fields["complete"] = found.complete;
  fields["shard"] = nb::make_tuple(found.shard.index, found.shard.count);
  fields["record"] = nb::bytes(found.record.data(), found.record.size());
  return fields;
}

void bind_scores(nb::module_& core) {
  core.def("try_seeds", try_from_python);
  core.def("merge_records", [](const std::vector<nb::bytes>& records) {
    std::vector<try_result<long double>> shards;
    for (const nb::bytes& record : records) shards.push_back(with_record(record));
    const try_result<long double> whole = merge(shards);
    return nb::make_tuple(dict_of(whole), texts_from(whole.notes));
  });
  core.def("is_sampled", [](const nb::bytes& record) { return stored_in(record).sampled; });
  core.def("minimizes", [](const nb::bytes& record) { return stored_in(record).minimize; });
  core.def("best_seed_words", best_seed_words, nb::arg(), nb::arg(), nb::arg().none(),
           nb::arg().none());
  core.def("save_record", [](nb::handle path, const nb::bytes& record) {
    save_shard(path_in(path), with_record(record));
  });
}

}  // namespace kwise::python
