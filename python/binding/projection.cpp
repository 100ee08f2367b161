#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

/// A view of a matrix. The entries of a sparse matrix are only those that it stores.
struct matrix {
  array entries;
  std::uint64_t rows;
  std::uint64_t columns;
  bool by_columns;

  storage_order order() const {
    return by_columns ? storage_order::column_major : storage_order::row_major;
  }

  template <class View>
  View as() const {
    return entries.bits == 32 ? View(entries.as<float>(), rows, columns, order())
                              : View(entries.as<double>(), rows, columns, order());
  }
};

}  // namespace

void bind_projection(nb::module_& core) {
  nb::class_<matrix>(core, "Matrix")
      .def(nb::init<array, std::uint64_t, std::uint64_t, bool>(), "entries"_a, "rows"_a,
           "columns"_a, "by_columns"_a, nb::keep_alive<1, 2>());
  core.def(
      "project",
      [](const place& where, const generator& h, const matrix& from, const matrix& to,
         std::uint64_t first, bool transposed) {
        (transposed ? project_transpose : project)(
            executor_at(where), h, from.as<const_matrix_view>(), to.as<matrix_view>(), first);
      },
      nb::call_guard<released>());
  core.def(
      "project_sparse",
      [](const place& where, const generator& h, const matrix& from, const array& offsets,
         const array& indices, const matrix& to, std::uint64_t first) {
        project_sparse(executor_at(where), h,
                       sparse_matrix_view{from.rows, from.columns, offsets.keys(), indices.keys(),
                                          from.entries.numbers(), from.order()},
                       to.as<matrix_view>(), first);
      },
      nb::call_guard<released>());
}

}  // namespace kwise::python
