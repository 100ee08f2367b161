#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

/// A view of a matrix. The entries of a sparse matrix are only those that it stores.
struct matrix {
  array entries;
  std::uint64_t rows;
  std::uint64_t columns;
  bool by_columns;
  int format;

  storage_order order() const {
    return by_columns ? storage_order::column_major : storage_order::row_major;
  }

  template <class View>
  View as() const {
    return {mutable_reals(entries.data, entries.size, real_format{format}), rows, columns, order()};
  }
};

}  // namespace

void bind_projection(nb::module_& core) {
  nb::class_<matrix>(core, "Matrix")
      .def(nb::init<array, std::uint64_t, std::uint64_t, bool, int>(), "entries"_a, "rows"_a,
           "columns"_a, "by_columns"_a, "format"_a, nb::keep_alive<1, 2>());
  nb::class_<projection_options>(core, "ProjectionOptions")
      .def(nb::init<std::uint64_t, unsigned, unsigned, bool>(), "first"_a, "nonzeros"_a, "axis"_a,
           "accumulate"_a);
  core.def(
      "project",
      [](const place& at, const generator& h, const matrix& from, const matrix& to,
         const projection_options& options, bool transposed) {
        const auto input = from.as<const_matrix_view>();
        transposed ? project_transpose(executor_at(at), h, input, to.as<matrix_view>(), options)
                   : project(executor_at(at), h, input, to.as<matrix_view>(), options);
      },
      nb::call_guard<released>());
  core.def(
      "project_sparse",
      [](const place& where, const generator& h, const matrix& from, const array& offsets,
         const array& indices, const matrix& to, const projection_options& options) {
        project_sparse(executor_at(where), h,
                       sparse_matrix_view{from.rows, from.columns, offsets.keys(), indices.keys(),
                                          from.entries.numbers(), from.order()},
                       to.as<matrix_view>(), options);
      },
      nb::call_guard<released>());
}

}  // namespace kwise::python
