#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

auto verdict_fields(const verdict& found) {
  return std::tuple(found.independence, found.witness, found.complete, found.method,
                    found.distance);
}

word_matrix matrix_of(const array& entries, std::size_t rows, std::size_t columns) {
  const auto all = entries.as<std::uint64_t>();
  return {rows, columns, {all.begin(), all.end()}};
}

nb::tuple planned(nb::handle positions, unsigned k, nb::handle order) {
  const family_plan found = plan(wide_in(positions), k, wide_in(order));
  nb::dict given;
  const auto put = [&](const char* key, std::optional<uint128> value) {
    if (value) given[key] = wide_from(*value);
  };
  put("bits", found.parameters.bits);
  put("order", found.parameters.order);
  put("dim", found.parameters.dim);
  put("degree", found.parameters.degree);
  put("k", found.parameters.k);
  return nb::make_tuple(found.family, given, found.seed_bits, found.lower_bound_bits,
                        found.independent_bits);
}

}  // namespace

void bind_checks(nb::module_& core) {
  core.def(
      "verify",
      [](const family& of, std::uint64_t budget) {
        return verdict_fields(verify(of, {0, budget}));
      },
      nb::call_guard<released>());
  core.def("verify_matrix", [](const array& entries, std::size_t rows, std::size_t columns,
                               nb::handle order, std::uint64_t budget) {
    return unlocked([&, over = field::of_order(wide_in(order), {})] {
      return verdict_fields(verify_matrix(matrix_of(entries, rows, columns), over, {0, budget}));
    });
  });
  core.def("verify_table", [](const array& entries, std::size_t rows, std::size_t columns,
                              nb::handle order, std::uint64_t claim, std::uint64_t budget) {
    return unlocked([&, values = wide_in(order)] {
      return verdict_fields(
          verify_table(matrix_of(entries, rows, columns), values, {claim, budget}));
    });
  });
  core.def("plan", planned);
  core.def("chebyshev_bound", chebyshev_bound);
  core.def("moment_bound", moment_bound);
  core.def("least_k", least_k);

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
         unsigned rounds) {
        const freivalds_result found = freivalds(a, b, c, {.rounds = rounds});
        return std::tuple(found.equal, found.error_bound, found.random_bits, found.rounds);
      },
      nb::call_guard<released>());
}

}  // namespace kwise::python
