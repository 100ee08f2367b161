#include <kwise/project.hpp>

#include "host/count_sketch/sums.hpp"

namespace kwise {
namespace {

template <class Void>
detail::strided_matrix strides_of(const basic_matrix_view<Void>& matrix) {
  void* const data = const_cast<void*>(matrix.data);
  if (matrix.order == storage_order::row_major) return {data, matrix.columns, 1};
  return {data, 1, matrix.rows};
}

using detail::refuse;

std::uint64_t bytes_of(const auto& matrix) {
  return detail::bytes_for(matrix.rows * matrix.columns, matrix.bits);
}

/// `tall` need only have a shape and a type.
void check_shapes(const executor& where, const detail::generator_ref& h, const auto& tall,
                  const auto& sketched, std::uint64_t first) {
  if (!detail::is_polynomial_over<gf2<64>>(h.family) ||
      h.family.seed_size() != detail::row_seed_size)
    refuse("a projection needs a poly generator over GF(2^64) with k = 4");
  if (!detail::await_on_host(where, h.seed)) refuse("the generator's seed is in device memory");
  if (tall.bits != sketched.bits) refuse("one matrix has floats and the other has doubles");
  if (tall.columns != sketched.columns)
    refuse("the tall matrix has ", tall.columns, " columns, and the sketched one has ",
           sketched.columns);
  detail::checked_range("the rows of the sketched matrix", sketched.rows, 1,
                        detail::most_sketch_width);
  static_cast<void>(detail::bulk_keys(range{first, tall.rows}));  // refuses keys past 2^64
  detail::check_array("sketched", sketched.data, sketched.rows * sketched.columns, tall.bits);
}

template <class Tall, class Sketched>
detail::projection_job job_for(const executor& where, const detail::generator_ref& h,
                               const Tall& tall, const Sketched& sketched, std::uint64_t first) {
  check_shapes(where, h, tall, sketched, first);
  detail::check_array("tall", tall.data, tall.rows * tall.columns, tall.bits);
  detail::check_apart("sketched", sketched.data, bytes_of(sketched), "tall", tall.data,
                      bytes_of(tall));
  return {h.seed,
          static_cast<std::uint32_t>(sketched.rows),
          {first, tall.rows},
          tall.columns,
          tall.bits,
          strides_of(tall),
          strides_of(sketched),
          std::is_same_v<Tall, matrix_view>};
}

/// A vector has too few sums for a GPU to make each in order, so it is summed in fixed point.
/// Returns false, having written nothing, if that cannot be done.
template <class Real>
bool project_vector(const executor& resolved, const detail::projection_job& job) {
  const auto primitives = detail::backend_for<detail::count_sketch_backend>(resolved);
  const number_view all(static_cast<const Real*>(job.tall.data), job.keys.count);
  std::vector<double> totals(job.width);
  for (std::uint64_t done = 0; done < all.size; done += detail::weights_a_batch) {
    detail::throw_if_stopped();
    const std::uint64_t size = std::min(detail::weights_a_batch, all.size - done);
    const auto part = plan_count(*primitives, {job.seed, detail::row_seed_size}, job.width,
                                 {{}, job.keys.first + done, size}, detail::slice(all, done, size));
    if (!part) return false;
    const double weight_scale = part->format.weight_scale();
    for_each_sum(*primitives, *part, [&](std::size_t index, detail::int128 units) {
      totals[index] += static_cast<double>(units) * weight_scale;
    });
  }
  const std::vector<Real> rounded(totals.begin(), totals.end());
  detail::copy_and_wait(resolved, rounded.data(), job.width * sizeof(Real), job.sketched.data);
  return true;
}

void run_projection(const executor& where, const detail::projection_job& job) {
  if (job.columns == 0 || (job.keys.count == 0 && job.is_transposed)) return;
  const executor resolved = detail::executor_for(
      where,
      {{"tall", job.keys.count != 0 ? job.tall.data : nullptr}, {"sketched", job.sketched.data}});
  if (job.keys.count == 0) {
    detail::set_bytes(resolved, job.sketched.data, 0, job.width * job.columns * (job.bits / 8));
    return synchronize(resolved);
  }
  const auto as_vector = job.bits == 32 ? project_vector<float> : project_vector<double>;
  if (job.is_transposed || job.columns != 1 || !as_vector(resolved, job))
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

[[noreturn]] void refuse_structure(const executor& where, detail::sparse_job job) {
  std::vector<std::uint64_t> copy;
  job.indices.data = detail::readable_on_host(
      where, job.indices.data, detail::bytes_for(job.indices.size, job.indices.bits), copy);
  for (std::uint64_t at = 0; at < job.indices.size; ++at) {
    if (const std::uint64_t index = detail::key_at(job.indices, at); index >= job.index_limit()) {
      refuse("entry ", at, " has the index ", std::to_string(static_cast<std::int64_t>(index)),
             ", but there are ", job.index_limit(), job.by_rows ? " columns" : " rows");
    }
  }
  refuse("'offsets' must rise from 0 to the number of entries, ", job.indices.size);
}

}  // namespace

void project_sparse(const executor& where, const detail::generator_ref& h,
                    const sparse_matrix_view& tall, matrix_view sketched, std::uint64_t first) {
  if (tall.values.kind != number_view::type::real) refuse("the values must be floats or doubles");
  const struct {
    std::uint64_t rows, columns;
    unsigned bits;
  } shape{tall.rows, tall.columns, tall.values.bits};
  check_shapes(where, h, shape, sketched, first);
  check_arrays(tall, sketched);
  if (tall.columns == 0) return;
  const bool has_entries = tall.values.size != 0;
  const executor resolved =
      detail::executor_for(where, {{"offsets", tall.offsets.data},
                                   {"indices", has_entries ? tall.indices.data : nullptr},
                                   {"values", has_entries ? tall.values.data : nullptr},
                                   {"sketched", sketched.data}});
  const detail::sparse_job job{h.seed,
                               static_cast<std::uint32_t>(sketched.rows),
                               {first, tall.rows},
                               tall.columns,
                               tall.values.bits,
                               tall.order == storage_order::row_major,
                               tall.offsets,
                               tall.indices,
                               tall.values.data,
                               strides_of(sketched)};
  if (!detail::backend_for<detail::count_sketch_backend>(resolved)->project_sparse(job))
    refuse_structure(resolved, job);
}

void project(const executor& where, const detail::generator_ref& h, const_matrix_view tall,
             matrix_view sketched, std::uint64_t first) {
  run_projection(where, job_for(where, h, tall, sketched, first));
}

void project_transpose(const executor& where, const detail::generator_ref& h,
                       const_matrix_view sketched, matrix_view tall, std::uint64_t first) {
  run_projection(where, job_for(where, h, tall, sketched, first));
}

}  // namespace kwise
