#include <cmath>
#include <numeric>

#include "tests/kernels/backend.hpp"

namespace kwise::test {
namespace {

/// Signed numbers of very different sizes.
template <class T>
buffer<T> mixed_numbers(const executor& where, std::size_t count, int bits) {
  dice random(count);
  buffer<T> numbers(where, count);
  for (T& number : numbers)
    number = static_cast<T>(std::ldexp(to_double<64>(random()) - (std::is_signed_v<T> ? 0.5 : 0),
                                       bits - static_cast<int>(random() % 12)));
  return numbers;
}

TEST_P(backend, counts_like_the_reference) {
  const auto check = [&](const auto& weights, count_sketch_shape shape, std::uint64_t first) {
    SCOPED_TRACE(testing::Message() << weights.size() << " of " << sizeof weights[0] << " bytes");
    const auto keys = mixed_numbers<std::int32_t>(where(), weights.size(), 20);
    const auto made = [&](const executor& on) {
      auto counted = count_sketch::from_number(first, shape);
      counted.add_dense(on, weights, first);
      counted.add(on, keys, weights);
      counted.add(on, keys);
      return counted;
    };
    const count_sketch expected = made(reference{});
    EXPECT_TRUE(made(where()).to_bytes() == expected.to_bytes());
    const auto read = [&](const executor& on) {
      const buffer<double> listed(where(), keys.size());
      const buffer<float> dense(where(), 333);
      expected.entries(on, keys, listed);
      expected.dense_entries(on, dense, first);
      return std::pair(std::vector(listed.begin(), listed.end()),
                       std::vector(dense.begin(), dense.end()));
    };
    EXPECT_TRUE(read(where()) == read(reference{}));
  };
  check(mixed_numbers<float>(where(), 5003, 3), {100, 3}, (1ULL << 32) - 2500);
  check(mixed_numbers<double>(where(), 2049, -700), {7, 4}, ~0ULL - 2048);
  check(mixed_numbers<double>(where(), 500, 5), {9001, 2}, 7);
  check(mixed_numbers<float>(where(), 20, -135), {9001, 1}, 0);
  check(mixed_numbers<float>(where(), 200, 120), {9001, 1}, 2047);
  check(mixed_numbers<std::uint16_t>(where(), 200, 16), {9001, 1}, 3);
  check(mixed_numbers<std::int64_t>(where(), 200, 60), {9001, 1}, 3);
  check(mixed_numbers<std::int8_t>(where(), 777, 7), {1, 1}, 1);
  check(mixed_numbers<std::int64_t>(where(), 1500, 58), {512, 2}, 1ULL << 63);
  check(mixed_numbers<std::uint64_t>(where(), 3, 61), {4096, 1}, 9);
}

// Long tiles, and several threads.
TEST_P(backend, counts_a_long_vector_like_its_keys) {
  if (std::holds_alternative<reference>(where())) GTEST_SKIP() << "it has one way for both";
  const std::size_t count = is_slow() ? 1'100'001 : 300'001;
  const auto values = mixed_numbers<float>(where(), count, 0);
  words keys(count);
  std::iota(keys.begin(), keys.end(), 0xFFFFF123U + 0ULL);
  auto dense = count_sketch::from_number(1, {1000, 2});
  count_sketch listed = dense;
  dense.add_dense(where(), values, keys[0]);
  listed.add(cpu{1}, keys, values);
  EXPECT_TRUE(dense.to_bytes() == listed.to_bytes());
}

TEST_P(backend, counts_strings_and_finds_heavy_keys) {
  const std::vector<std::string> names{"", "a", "a longer name", "a"};
  auto named = count_sketch::from_number(3, {50, 3});
  count_sketch one_by_one = named;
  named.add(where(), names);
  for (const std::string& name : names) one_by_one.add(name);
  EXPECT_EQ(named.to_bytes(), one_by_one.to_bytes());
  const buffer<double> found(where(), 4);
  named.entries(where(), names, found);
  EXPECT_EQ(std::vector(found.begin(), found.end()), (std::vector<double>{1, 2, 1, 2}));

  auto spiky = count_sketch::from_number(4, {256, 5});
  spiky.add(cpu{}, words{900, 17, 400, 2000, 5}, std::vector{-70, 50, -50, 99, 1});
  words keys;
  for (const heavy_entry& entry : spiky.heaviest(where(), {10, 1000}, 3)) keys.push_back(entry.key);
  EXPECT_EQ(keys, (words{900, 17, 400}));
}

template <class Real>
void check_projection(const executor& where, std::uint64_t rows, std::uint64_t columns,
                      std::uint64_t width) {
  SCOPED_TRACE(testing::Message() << rows << " by " << columns << " to " << width);
  const auto h = polynomial<gf2<64>, 4>::from_number(rows);
  const auto tall = mixed_numbers<Real>(where, rows * columns, 4);
  for (const storage_order order : {storage_order::row_major, storage_order::column_major}) {
    const auto there_and_back = [&](const executor& on) {
      const auto sketched = mixed_numbers<Real>(where, width * columns, 1);
      const buffer<Real> back(where, rows * columns);
      project(on, h, {tall, rows, columns, order}, {sketched, width, columns, order}, 0xFFFFFFF0);
      project_transpose(on, h, {sketched, width, columns, order},
                        {back, rows, columns, columns == 3 ? storage_order::row_major : order},
                        0xFFFFFFF0);
      return std::pair(std::vector(sketched.begin(), sketched.end()),
                       std::vector(back.begin(), back.end()));
    };
    EXPECT_TRUE(there_and_back(where) == there_and_back(reference{}));
  }
}

TEST_P(backend, projects_like_the_reference) {
  check_projection<float>(where(), 2500, 1, 33);
  check_projection<double>(where(), 301, 1, 500);
  check_projection<float>(where(), 2100, 3, 10);
  check_projection<double>(where(), 0, 2, 3);
  check_projection<double>(where(), is_slow() ? 200 : 4001, 67, 19);
}

/// Projects numbers of any format there and back, and adds a second projection to the first.
template <class Word, class Real>
void check_options(const executor& where, real_format format, std::uint64_t rows,
                   std::uint64_t columns, std::uint64_t width, unsigned nonzeros) {
  SCOPED_TRACE(testing::Message() << rows << " by " << columns << " to " << width << " with "
                                  << nonzeros);
  const auto h = polynomial<gf2<64>, 4>::from_number(rows);
  const buffer<Word> entries(where, rows * columns);
  std::ranges::fill(entries, 0);
  const mutable_reals tall(entries.data(), entries.size(), format);
  for (const double scale : {1.0, 0.37, 1e-3})
    add_signs(cpu{}, h, static_cast<std::uint64_t>(1e6 * scale), scale, tall);
  for (const unsigned axis : {0U, 1U}) {
    const auto there_and_back = [&](const executor& on) {
      const auto sketched = mixed_numbers<Real>(where, width * columns, 1);
      const auto back = mixed_numbers<Real>(where, rows * columns, 2);
      const auto view = [&](mutable_reals reals, std::uint64_t length) {
        return axis == 0 ? matrix_view(reals, length, columns)
                         : matrix_view(reals, columns, length);
      };
      const auto input = [&](const_reals reals, std::uint64_t length) {
        return axis == 0 ? const_matrix_view(reals, length, columns)
                         : const_matrix_view(reals, columns, length);
      };
      const std::uint64_t last_start = ~std::uint64_t{0} / nonzeros - rows;
      project(on, h, input(tall, rows), view(sketched, width),
              {0xFFFFFFF0 / nonzeros, nonzeros, axis});
      project(on, h, input(tall, rows), view(sketched, width), {last_start, nonzeros, axis, true});
      project_transpose(on, h, input(sketched, width), view(back, rows),
                        {7, nonzeros, axis, axis == 1});
      return std::pair(std::vector(sketched.begin(), sketched.end()),
                       std::vector(back.begin(), back.end()));
    };
    EXPECT_TRUE(there_and_back(where) == there_and_back(reference{})) << "axis " << axis;
  }
}

TEST_P(backend, projects_any_format_with_several_nonzeros_like_the_reference) {
  check_options<float, float>(where(), real_format::float32, is_slow() ? 900 : 9001, 1, 64, 4);
  check_options<float, float>(where(), real_format::float32, 150, 1, 9000, 3);
  check_options<float, float>(where(), real_format::float32, 2, 1, 600, 600);
  check_options<double, double>(where(), real_format::float64, 333, 1, 35, 5);
  check_options<double, double>(where(), real_format::float64, 100, 1, 8192, 2);
  check_options<double, double>(where(), real_format::float64, is_slow() ? 50 : 6001, 9, 12, 3);
  check_options<float, float>(where(), real_format::float32, 0, 2, 4, 2);
  for (const real_format format : {real_format::half, real_format::bfloat16}) {
    check_options<std::uint16_t, float>(where(), format, 700, 1, 10, 1);
    check_options<std::uint16_t, float>(where(), format, 300, 1, 10, 2);
    check_options<std::uint16_t, float>(where(), format, 70, 19, 6, 2);
  }
}

TEST_P(backend, refuses_a_bad_projection) {
  const auto h = polynomial<gf2<64>, 4>::from_number(1);
  const buffer<float> tall(where(), 10);
  const buffer<float> sketched(where(), 6);
  const buffer<double> doubles(where(), 6);
  const const_matrix_view halves({tall.data(), 10, real_format::half}, 10, 1);
  EXPECT_REFUSED("6, must be a multiple of nonzeros, 4",
                 project(where(), h, tall, sketched, {.nonzeros = 4}));
  EXPECT_REFUSED("nonzeros must be from 1", project(where(), h, tall, sketched, {.nonzeros = 0}));
  EXPECT_REFUSED("axis must be from 0 to 1", project(where(), h, tall, sketched, {.axis = 2}));
  EXPECT_REFUSED("run past the last key",
                 project(where(), h, tall, sketched, {(1UL << 63) - 9, 2}));
  EXPECT_REFUSED("summed in float", project(where(), h, halves, doubles));
  EXPECT_REFUSED("must have floats or doubles", project_transpose(where(), h, halves, tall));
}

template <class Real, class Index>
void check_sparse(const executor& where, std::uint64_t rows, std::uint64_t columns,
                  std::uint64_t width, storage_order order) {
  SCOPED_TRACE(testing::Message() << rows << " by " << columns << " to " << width);
  const auto h = polynomial<gf2<64>, 4>::from_number(rows);
  const bool by_rows = order == storage_order::row_major;
  const auto [lines, length] = by_rows ? std::pair(rows, columns) : std::pair(columns, rows);
  dice random(rows);
  std::vector<Real> dense(rows * columns);
  const buffer<Index> offsets(where, lines + 1);
  const buffer<Index> indices(where, dense.size());
  const buffer<Real> values(where, dense.size());
  std::size_t count = 0;
  offsets[0] = 0;
  for (std::uint64_t line = 0; line < lines; offsets[++line] = static_cast<Index>(count)) {
    for (std::uint64_t i = 0; i < length && line % 5 != 1; ++i) {
      if (random() % (columns == 2 ? 20 : 2) != 0) continue;
      indices[count] = static_cast<Index>(i);
      values[count++] = dense[line * length + i] = static_cast<Real>(to_double<64>(random()) - 0.5);
    }
  }
  const sparse_matrix_view tall{rows, columns, offsets, indices.first(count), values.first(count),
                                order};
  std::vector<Real> expected(width * columns);
  const buffer<Real> sketched(where, expected.size());
  for (const storage_order to : {storage_order::row_major, storage_order::column_major}) {
    project(cpu{}, h, {dense, rows, columns, order}, {expected, width, columns, to}, 0xFFFFFFF0);
    project_sparse(where, h, tall, {sketched, width, columns, to}, 0xFFFFFFF0);
    EXPECT_TRUE(std::ranges::equal(sketched, expected));
    const projection_options more{
        .first = 5, .nonzeros = width % 3 == 0 ? 3U : 1U, .accumulate = true};
    project(cpu{}, h, {dense, rows, columns, order}, {expected, width, columns, to}, more);
    project_sparse(where, h, tall, {sketched, width, columns, to}, more);
    EXPECT_TRUE(std::ranges::equal(sketched, expected));
  }
  if (count == 0) return;
  ++offsets[lines];
  EXPECT_REFUSED("must rise from 0", project_sparse(where, h, tall, {sketched, width, columns}));
  --offsets[lines];
  for (const Index wrong : {static_cast<Index>(length), static_cast<Index>(-1)}) {
    indices[count - 1] = wrong;
    EXPECT_REFUSED("has the index", project_sparse(where, h, tall, {sketched, width, columns}));
  }
  EXPECT_TRUE(std::ranges::equal(sketched, expected));
}

TEST_P(backend, projects_a_sparse_matrix_like_its_dense_form) {
  for (const storage_order order : {storage_order::row_major, storage_order::column_major}) {
    check_sparse<float, std::int32_t>(where(), 300, 7, 33, order);
    check_sparse<double, std::int64_t>(where(), 2, 50, 500, order);
    check_sparse<float, std::int64_t>(where(), 5000, 2, 9, order);
    check_sparse<double, std::int32_t>(where(), is_slow() ? 9 : 90'001, 6, 40, order);
    check_sparse<float, std::uint64_t>(where(), 0, 2, 3, order);
    check_sparse<double, std::uint32_t>(where(), is_slow() ? 40 : 9001, 41, 19, order);
  }
}

TEST_P(backend, loses_no_nan) {
  const auto h = polynomial<gf2<64>, 4>::from_number(1);
  for (const float odd : {std::nanf(""), -HUGE_VALF}) {
    const auto values = mixed_numbers<float>(where(), 700, 0);
    values[699] = odd;
    const buffer<float> sketched(where(), 8);
    project(where(), h, values, sketched);
    EXPECT_EQ(std::ranges::count_if(sketched, [](float x) { return std::isfinite(x); }), 7);
    const buffer<std::uint16_t> halves(where(), 700);
    std::ranges::fill(halves, 0x3C00);
    halves[5] = std::isnan(odd) ? 0x7E00 : 0xFC00;
    project(where(), h, {{halves, real_format::half}, 700, 1}, sketched, {.nonzeros = 2});
    EXPECT_EQ(std::ranges::count_if(sketched, [](float x) { return std::isfinite(x); }), 6);
    EXPECT_REFUSED("NaN or infinite", count_sketch::from_number(1).add_dense(where(), values));
  }
}

}  // namespace
}  // namespace kwise::test
