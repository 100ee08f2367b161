#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

/// Binds the methods that a `sketch` and a `count_sketch` share.
template <class Sketch>
nb::class_<Sketch> bind_stored(nb::module_& core, const char* name) {
  return nb::class_<Sketch>(core, name)
      .def_static("from_bytes",
                  [](const nb::bytes& bytes) {
                    return Sketch::from_bytes({bytes.c_str(), bytes.size()});
                  })
      .def_static("load", [](const nb::bytes& path) { return Sketch::load(path.c_str()); })
      .def("to_bytes",
           [](const Sketch& self) {
             const std::string bytes = self.to_bytes();
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def("save", [](const Sketch& self, const nb::bytes& path) { self.save(path.c_str()); })
      .def("copy", [](const Sketch& self) { return self; })
      .def("has_random_seed", &Sketch::has_random_seed)
      .def("empty_copy", &Sketch::empty_copy);
}

key_file_counts add_file(sketch& self, const place& where, const nb::bytes& path,
                         const nb::dict& given) {
  const std::string name = path.c_str();
  key_file_options options{.format = nb::cast<std::string>(given["format"]),
                           .column = nb::cast<std::string>(given["column"]),
                           .header = nb::cast<std::optional<bool>>(given["header"]),
                           .delimiter = nb::cast<std::optional<char>>(given["delimiter"]),
                           .quotes = nb::cast<std::optional<bool>>(given["quotes"]),
                           .skip_empty = nb::cast<bool>(given["skip_empty"])};
  const nb::object callback = given["progress"];
  // An exception must pass through add_files, which then leaves the sketch as it was. `watched`
  // would turn it into a stop, which keeps the keys so far.
  options.on_progress = [&](const progress& now) {
    const locked lock;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    return lets_go_on(callback, now);
  };
  return unlocked([&] { return add_files(executor_at(where), {&self, 1}, {&name, 1}, options); });
}

void bind_sketch_results(nb::module_& core) {
  nb::class_<estimate>(core, "Estimate")
      .def_ro("value", &estimate::value)
      .def_ro("lower", &estimate::lower)
      .def_ro("upper", &estimate::upper)
      .def_ro("is_exact", &estimate::is_exact)
      .def_ro("typical_error", &estimate::typical_error);
  nb::class_<count_sketch_shape>(core, "CountSketchShape")
      .def_ro("width", &count_sketch_shape::width)
      .def_ro("rows", &count_sketch_shape::rows);
  nb::class_<key_file_counts>(core, "KeyFileCounts")
      .def_ro("items", &key_file_counts::items)
      .def_prop_ro("notes", [](const key_file_counts& self) { return texts_from(self.notes); });
}

void bind_distinct(nb::module_& core) {
  bind_stored<sketch>(core, "Sketch")
      .def_static(
          "make",
          [](std::optional<std::uint64_t> seed, bool is_minimum, std::uint64_t size, unsigned k) {
            const sketch_options options{is_minimum ? sketch_kind::minimum : sketch_kind::bottom,
                                         size, k};
            return seed ? sketch::from_number(*seed, options) : sketch::from_entropy(options);
          },
          nb::arg().none(), nb::arg(), nb::arg(), nb::arg())
      .def_prop_ro("is_minimum",
                   [](const sketch& self) { return self.options().kind == sketch_kind::minimum; })
      .def_prop_ro("size", [](const sketch& self) { return self.options().size; })
      .def_prop_ro("k", [](const sketch& self) { return self.options().k; })
      .def("add_one", [](sketch& self, std::uint64_t key) { self.add(key); })
      .def("add_one",
           [](sketch& self, const nb::bytes& key) {
             self.add(std::string_view(key.c_str(), key.size()));
           })
      .def(
          "add",
          [](sketch& self, const place& where, const array& keys) {
            self.add(executor_at(where), keys.keys());
          },
          nb::call_guard<released>())
      .def(
          "add_strings",
          [](sketch& self, const place& where, const array& bytes, const array& offsets) {
            self.add(executor_at(where), strings_in(bytes, offsets));
          },
          nb::call_guard<released>())
      .def("add_file", add_file)
      .def("count", &sketch::count)
      .def("jaccard", jaccard)
      .def("count_common", count_common)
      .def("unite", unite)
      .def("intersect", intersect)
      .def("subtract", subtract);
  core.def("sketch_size_for", sketch_size_for);
}

void bind_count_sketch(nb::module_& core) {
  auto type = bind_stored<count_sketch>(core, "CountSketch");
  type.def_static(
          "make",
          [](std::optional<std::uint64_t> seed, std::uint64_t width, std::uint64_t rows) {
            return seed ? count_sketch::from_number(*seed, {width, rows})
                        : count_sketch::from_entropy({width, rows});
          },
          nb::arg().none(), nb::arg(), nb::arg())
      .def_prop_ro("shape", [](const count_sketch& self) { return self.shape(); })
      .def("counters",
           [](const count_sketch& self) {
             if (!self.has_integer_counters()) return std::pair(bytes_from(self.counters()), "f8");
             return std::pair(
                 nb::bytes(self.integer_counters().data(), self.integer_counters().size_bytes()),
                 "i8");
           })
      .def(
          "with_counters",
          [](const count_sketch& self, const array& counters, std::optional<double> rounding,
             unsigned keys) {
            return self.with_counters(counters.numbers(), rounding, static_cast<key_type>(keys));
          },
          nb::arg(), nb::arg().none(), nb::arg())
      .def("divide", [](count_sketch& self, double divisor) { self /= divisor; })
      .def("rounding_error", &count_sketch::rounding_error)
      .def("entry", [](const count_sketch& self, std::uint64_t key,
                       double confidence) { return self.entry(key, confidence); })
      .def("entry",
           [](const count_sketch& self, const nb::bytes& key, double confidence) {
             return self.entry(std::string_view(key.c_str(), key.size()), confidence);
           })
      .def("entry_error", &count_sketch::entry_error)
      .def("squared_norm", &count_sketch::squared_norm)
      .def("dot", &count_sketch::dot)
      .def("combine", [](count_sketch& a, const count_sketch& b,
                         bool subtracts) { subtracts ? a -= b : a += b; })
      .def(
          "scale", [](count_sketch& self, std::int64_t factor) { self *= factor; },
          nb::arg().noconvert())
      .def("scale", [](count_sketch& self, double factor) { self *= factor; });
  const auto bulk = [&](const char* name, auto call) {
    type.def(name, call, nb::call_guard<released>());
  };
  bulk("add", [](count_sketch& self, const place& where, const array& keys, const array& weights) {
    self.add(executor_at(where), keys.keys(), weights.numbers());
  });
  bulk("add_strings", [](count_sketch& self, const place& where, const array& bytes,
                         const array& offsets, const array& weights) {
    self.add(executor_at(where), strings_in(bytes, offsets), weights.numbers());
  });
  bulk("add_dense",
       [](count_sketch& self, const place& where, const array& values, std::uint64_t first) {
         self.add_dense(executor_at(where), values.numbers(), first);
       });
  bulk("entries",
       [](const count_sketch& self, const place& where, const array& keys, const array& out) {
         self.entries(executor_at(where), keys.keys(), out.reals());
       });
  bulk("string_entries", [](const count_sketch& self, const place& where, const array& bytes,
                            const array& offsets, const array& out) {
    self.entries(executor_at(where), strings_in(bytes, offsets), out.reals());
  });
  bulk("dense_entries",
       [](const count_sketch& self, const place& where, const array& out, std::uint64_t first) {
         self.dense_entries(executor_at(where), out.reals(), first);
       });
  bulk("heaviest", [](const count_sketch& self, const place& where, std::uint64_t first,
                      std::uint64_t keys, std::size_t count, double confidence) {
    std::vector<std::pair<std::uint64_t, estimate>> found;
    for (const heavy_entry& entry :
         self.heaviest(executor_at(where), {first, keys}, count, confidence))
      found.emplace_back(entry.key, entry.weight);
    return found;
  });
  core.def("count_sketch_shape_for", count_sketch_shape_for);
}

}  // namespace

void bind_sketches(nb::module_& core) {
  bind_sketch_results(core);
  bind_distinct(core);
  bind_count_sketch(core);
}

}  // namespace kwise::python
