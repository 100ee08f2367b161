#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

word_matrix matrix_of(const array& entries, std::size_t rows, std::size_t columns) {
  const auto all = entries.as<std::uint64_t>();
  return {rows, columns, {all.begin(), all.end()}};
}

/// Returns the parameters that are set, as the keyword arguments of the package's `Generator`.
nb::dict parameters_of(const family_plan& found) {
  nb::dict given;
  const auto put = [&](const char* key, std::optional<uint128> value) {
    if (value) given[key] = wide_from(*value);
  };
  put("bits", found.parameters.bits);
  put("order", found.parameters.order);
  put("dim", found.parameters.dim);
  put("degree", found.parameters.degree);
  put("k", found.parameters.k);
  return given;
}

void bind_verify(nb::module_& core) {
  nb::class_<verdict>(core, "Verdict")
      .def_ro("independence", &verdict::independence)
      .def_ro("witness", &verdict::witness)
      .def_ro("complete", &verdict::complete)
      .def_ro("method", &verdict::method)
      .def_ro("distance", &verdict::distance);
  core.def(
      "verify",
      [](const family& of, std::uint64_t budget) {
        return verify(of, {0, budget});
      },
      nb::call_guard<released>());
  core.def(
      "verify_matrix",
      [](const array& entries, std::size_t rows, std::size_t columns, nb::handle order,
         std::uint64_t budget) {
        return unlocked([&, over = field::of_order(wide_in(order), {})] {
          return verify_matrix(matrix_of(entries, rows, columns), over, {0, budget});
        });
      },
      "entries"_a, "rows"_a, "columns"_a, "order"_a, "budget"_a);
  core.def(
      "verify_table",
      [](const array& entries, std::size_t rows, std::size_t columns, nb::handle order,
         std::uint64_t claim, std::uint64_t budget) {
        return unlocked([&, values = wide_in(order)] {
          return verify_table(matrix_of(entries, rows, columns), values, {claim, budget});
        });
      },
      "entries"_a, "rows"_a, "columns"_a, "order"_a, "claim"_a, "budget"_a);
}

void bind_plan(nb::module_& core) {
  nb::class_<family_plan>(core, "Plan")
      .def_prop_ro("parameters", parameters_of)
      .def_ro("family", &family_plan::family)
      .def_ro("seed_bits", &family_plan::seed_bits)
      .def_ro("lower_bound_bits", &family_plan::lower_bound_bits)
      .def_ro("independent_bits", &family_plan::independent_bits);
  core.def("plan", [](nb::handle positions, unsigned k, nb::handle order) {
    return plan(wide_in(positions), k, wide_in(order));
  });
  core.def("chebyshev_bound", chebyshev_bound);
  core.def("moment_bound", moment_bound);
  core.def("least_k", least_k);
}

void bind_freivalds(nb::module_& core) {
  nb::class_<freivalds_result>(core, "ProductCheck")
      .def_ro("equal", &freivalds_result::equal)
      .def_ro("error_bound", &freivalds_result::error_bound)
      .def_ro("random_bits", &freivalds_result::random_bits)
      .def_ro("rounds", &freivalds_result::rounds);
  nb::class_<integer_matrix>(core, "IntegerMatrix")
      .def_static("dense",
                  [](std::size_t rows, std::size_t columns, const array& values) {
                    const auto all = values.as<std::int64_t>();
                    return integer_matrix::dense(rows, columns, {all.begin(), all.end()});
                  })
      .def_static("sparse",
                  [](std::size_t rows, std::size_t columns, const array& row, const array& column,
                     const array& values) {
                    std::vector<integer_matrix::entry> entries(values.size);
                    for (std::size_t i = 0; i < entries.size(); ++i)
                      entries[i] = {row.as<std::uint32_t>()[i], column.as<std::uint32_t>()[i],
                                    values.as<std::int64_t>()[i]};
                    return integer_matrix::sparse(rows, columns, std::move(entries));
                  })
      .def_static("read",
                  [](const nb::bytes& path) {
                    return unlocked(
                        [name = std::string(path.c_str())] { return integer_matrix::read(name); });
                  })
      .def("notes", [](const integer_matrix& self) { return texts_from(self.notes()); });
  core.def(
      "freivalds",
      [](const integer_matrix& a, const integer_matrix& b, const integer_matrix& c,
         unsigned rounds) { return freivalds(a, b, c, {.rounds = rounds}); },
      nb::call_guard<released>());
}

}  // namespace

void bind_checks(nb::module_& core) {
  bind_verify(core);
  bind_plan(core);
  bind_freivalds(core);
}

}  // namespace kwise::python
