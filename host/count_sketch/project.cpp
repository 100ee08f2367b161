#include <kwise/project.hpp>

#include "host/count_sketch/sums.hpp"

namespace kwise {
namespace {

using detail::refuse;

/// Returns a matrix with the projected axis first, which for axis 1 is its transpose.
template <class Matrix>
Matrix oriented(Matrix matrix, const projection_options& options) {
  if (detail::checked_range("axis", options.axis, 0, 1) == 0) return matrix;
  std::swap(matrix.rows, matrix.columns);
  const bool was_by_rows = matrix.order == storage_order::row_major;
  matrix.order = was_by_rows ? storage_order::column_major : storage_order::row_major;
  return matrix;
}

template <class Void>
detail::strided_matrix strides_of(const basic_matrix_view<Void>& matrix) {
  void* const data = const_cast<void*>(matrix.data);
  if (matrix.order == storage_order::row_major) return {data, matrix.columns, 1};
  return {data, 1, matrix.rows};
}

std::uint64_t bytes_of(const auto& matrix) {
  return detail::bytes_for(matrix.rows * matrix.columns, matrix.bits);
}

/// Checks the generator and the shapes, and returns the random matrix that they define.
detail::random_matrix checked_matrix(const executor& where, const detail::generator_ref& h,
                                     const auto& tall, const auto& sketched,
                                     const projection_options& options) {
  if (!detail::is_polynomial_over<gf2<64>>(h.family) ||
      h.family.seed_size() != detail::row_seed_size)
    refuse("a projection needs a poly generator over GF(2^64) with k = 4");
  if (!detail::await_on_host(where, h.seed)) refuse("the generator's seed is in device memory");
  const char* const projected = options.axis == 0 ? "rows" : "columns";
  const char* const kept = options.axis == 0 ? "columns" : "rows";
  if (tall.columns != sketched.columns)
    refuse("the tall matrix has ", tall.columns, " ", kept, ", and the sketched one has ",
           sketched.columns);
  const unsigned width =
      detail::checked_range(std::string("the ") + projected + " of the sketched matrix",
                            sketched.rows, 1, detail::most_sketch_width);
  const unsigned nonzeros = detail::checked_range("nonzeros", options.nonzeros, 1, max_nonzeros);
  if (width % nonzeros != 0)
    refuse("the width, ", width, ", must be a multiple of nonzeros, ", nonzeros);
  if (nonzeros > 1 && (uint128{options.first} + tall.rows) * nonzeros > uint128{1} << 64)
    refuse(tall.rows, " ", projected, " from number ", options.first, " with ", nonzeros,
           " keys each run past the last key, 2^64 - 1");
  static_cast<void>(detail::bulk_keys(range{options.first, tall.rows}));  // refuses keys past 2^64
  if (sketched.bits == 16) refuse("the sketched matrix must have floats or doubles");
  detail::check_array("sketched", sketched.data, sketched.rows * sketched.columns, sketched.bits);
  return {h.seed, width / nonzeros, nonzeros, {options.first, tall.rows}};
}

void check_types(unsigned tall_bits, unsigned sketched_bits) {
  if (tall_bits == 16 && sketched_bits != 32)
    refuse("half and bfloat16 are summed in float, so the sketched matrix must have floats");
  if (tall_bits != 16 && tall_bits != sketched_bits)
    refuse("one matrix has floats and the other has doubles");
}

/// Calls sum(array), which writes the plain sums of a projection in the layout of `result`. It then
/// divides them by the root of the nonzeros, and stores them in `result` or adds them to it.
template <class Sum>
void make_result(const executor& resolved, const matrix_view& result,
                 const projection_options& options, const Sum& sum) {
  const std::shared_ptr<void> scratch =
      options.accumulate ? detail::allocate_scratch(resolved, bytes_of(result)) : nullptr;
  matrix_view sums = result;
  if (options.accumulate) sums.data = scratch.get();
  sum(strides_of(sums));
  if (!options.accumulate && options.nonzeros == 1) return;
  const std::uint64_t count = result.rows * result.columns;
  const real_view results = result.bits == 32 ? real_view(static_cast<float*>(result.data), count)
                                              : real_view(static_cast<double*>(result.data), count);
  detail::backend_for<detail::count_sketch_backend>(resolved)->divide(
      {sums.data, results, std::sqrt(options.nonzeros), options.accumulate});
}

/// A vector has too few sums for a GPU to make each in order, so it is summed in fixed point.
/// Returns false, having written nothing, if that cannot be done.
template <class Real>
bool project_vector(const executor& resolved, const detail::projection_job& job) {
  const auto primitives = detail::backend_for<detail::count_sketch_backend>(resolved);
  number_view all(static_cast<const Real*>(job.tall.data), job.s.rows.count);
  all.bits = detail::bits_of(job.format);
  std::vector<double> totals(job.s.width());
  const std::uint64_t batch = detail::weights_a_batch / job.s.nonzeros;
  for (std::uint64_t done = 0; done < all.size; done += batch) {
    detail::throw_if_stopped();
    const std::uint64_t size = std::min(batch, all.size - done);
    const auto part =
        with_fixed_point(*primitives, {.seeds = {job.s.seed, detail::row_seed_size},
                                       .width = job.s.width(),
                                       .keys = job.s.keys(done, size),
                                       .weights = detail::slice(all, done, size),
                                       .nonzeros = job.s.nonzeros,
                                       .is_bfloat16 = job.format == real_format::bfloat16});
    if (!part) return false;
    const double weight_scale = part->format.weight_scale();
    for_each_sum(*primitives, *part, [&](std::size_t index, detail::int128 units) {
      totals[index] += static_cast<double>(units) * weight_scale;
    });
  }
  const std::vector<Real> rounded(totals.begin(), totals.end());
  detail::copy_and_wait(resolved, rounded.data(), rounded.size() * sizeof(Real), job.sketched.data);
  return true;
}

void sum_rows(const executor& resolved, const detail::projection_job& job) {
  if (job.s.rows.count == 0) {
    const std::uint64_t bytes = job.s.width() * job.columns * (job.has_doubles() ? 8 : 4);
    detail::set_bytes(resolved, job.sketched.data, 0, bytes);
    return synchronize(resolved);
  }
  const auto as_vector = job.has_doubles() ? project_vector<double> : project_vector<float>;
  if (job.columns != 1 || !as_vector(resolved, job))
    detail::backend_for<detail::count_sketch_backend>(resolved)->project(job);
}

void check_arrays(const sparse_matrix_view& tall, const matrix_view& sketched) {
  const bool by_rows = tall.order == storage_order::row_major;
  if (const uint128 lines = by_rows ? tall.rows : tall.columns; tall.offsets.size != lines + 1)
    refuse(lines, by_rows ? " rows" : " columns", " need ", lines + 1, " offsets, not ",
           tall.offsets.size);
  if (tall.indices.size != tall.values.size)
    refuse("there are ", tall.values.size, " values for ", tall.indices.size, " indices");
  if (tall.offsets.size == 1 && tall.indices.size != 0) refuse("an empty matrix has no entries");
  const auto check = [&](std::string_view name, const auto& array) {
    if (array.bits != 32 && array.bits != 64)
      refuse("'", name, "' must have 32 or 64 bits, not ", array.bits);
    detail::check_array(name, array.data, array.size, array.bits);
    detail::check_apart("sketched", sketched.data, bytes_of(sketched), name, array.data,
                        detail::bytes_for(array.size, array.bits));
  };
  check("offsets", tall.offsets);
  check("indices", tall.indices);
  check("values", tall.values);
}

[[noreturn]] void refuse_structure(const executor& where, const sparse_matrix_view& tall) {
  const bool by_rows = tall.order == storage_order::row_major;
  const std::uint64_t limit = by_rows ? tall.columns : tall.rows;
  std::vector<std::uint64_t> copy;
  key_view indices = tall.indices;
  indices.data = detail::readable_on_host(where, indices.data,
                                          detail::bytes_for(indices.size, indices.bits), copy);
  for (std::uint64_t at = 0; at < indices.size; ++at) {
    if (const std::uint64_t index = detail::key_at(indices, at); index >= limit) {
      refuse("entry ", at, " has the index ", std::to_string(static_cast<std::int64_t>(index)),
             ", but there are ", limit, by_rows ? " columns" : " rows");
    }
  }
  refuse("'offsets' must rise from 0 to the number of entries, ", indices.size);
}

}  // namespace

void project(const executor& where, const detail::generator_ref& h, const_matrix_view tall,
             matrix_view sketched, const projection_options& options) {
  tall = oriented(tall, options);
  sketched = oriented(sketched, options);
  const detail::random_matrix s = checked_matrix(where, h, tall, sketched, options);
  check_types(tall.bits, sketched.bits);
  const detail::argument input =
      detail::reals_argument("tall", {tall.data, tall.rows * tall.columns, tall.format()});
  detail::check_apart("sketched", sketched.data, bytes_of(sketched), "tall", tall.data,
                      bytes_of(tall));
  if (tall.columns == 0) return;
  const executor resolved = detail::executor_for(where, {input, {"sketched", sketched.data}});
  make_result(resolved, sketched, options, [&](const detail::strided_matrix& sums) {
    sum_rows(resolved, {s, tall.columns, tall.format(), strides_of(tall), sums, false});
  });
}

void project_sparse(const executor& where, const detail::generator_ref& h,
                    const sparse_matrix_view& given, matrix_view sketched,
                    const projection_options& options) {
  const sparse_matrix_view tall = oriented(given, options);
  sketched = oriented(sketched, options);
  if (tall.values.kind != number_view::type::real) refuse("the values must be floats or doubles");
  const detail::random_matrix s = checked_matrix(where, h, tall, sketched, options);
  check_types(tall.values.bits, sketched.bits);
  check_arrays(given, sketched);
  if (tall.columns == 0) return;
  const bool has_entries = tall.values.size != 0;
  const executor resolved =
      detail::executor_for(where, {{"offsets", tall.offsets.data},
                                   {"indices", has_entries ? tall.indices.data : nullptr},
                                   {"values", has_entries ? tall.values.data : nullptr},
                                   {"sketched", sketched.data}});
  make_result(resolved, sketched, options, [&](const detail::strided_matrix& sums) {
    const detail::sparse_job job{s,
                                 tall.columns,
                                 tall.values.bits,
                                 tall.order == storage_order::row_major,
                                 tall.offsets,
                                 tall.indices,
                                 tall.values.data,
                                 sums};
    if (!detail::backend_for<detail::count_sketch_backend>(resolved)->project_sparse(job))
      refuse_structure(resolved, given);
  });
}

void project_transpose(const executor& where, const detail::generator_ref& h,
                       const_matrix_view sketched, matrix_view tall,
                       const projection_options& options) {
  tall = oriented(tall, options);
  sketched = oriented(sketched, options);
  const detail::random_matrix s = checked_matrix(where, h, tall, sketched, options);
  if (tall.bits == 16) refuse("the result must have floats or doubles");
  check_types(tall.bits, sketched.bits);
  detail::check_array("tall", tall.data, tall.rows * tall.columns, tall.bits);
  detail::check_apart("sketched", sketched.data, bytes_of(sketched), "tall", tall.data,
                      bytes_of(tall));
  if (tall.rows == 0 || tall.columns == 0) return;
  const executor resolved =
      detail::executor_for(where, {{"tall", tall.data}, {"sketched", sketched.data}});
  make_result(resolved, tall, options, [&](const detail::strided_matrix& sums) {
    detail::backend_for<detail::count_sketch_backend>(resolved)->project(
        {s, tall.columns, tall.format(), sums, strides_of(sketched), true});
  });
}

void project(const executor& where, const detail::generator_ref& h, const_matrix_view tall,
             matrix_view sketched, std::uint64_t first) {
  project(where, h, tall, sketched, projection_options{first});
}

void project_sparse(const executor& where, const detail::generator_ref& h,
                    const sparse_matrix_view& tall, matrix_view sketched, std::uint64_t first) {
  project_sparse(where, h, tall, sketched, projection_options{first});
}

void project_transpose(const executor& where, const detail::generator_ref& h,
                       const_matrix_view sketched, matrix_view tall, std::uint64_t first) {
  project_transpose(where, h, sketched, tall, projection_options{first});
}

}  // namespace kwise
