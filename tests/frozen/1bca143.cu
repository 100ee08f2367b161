// A CUDA program written against release 1bca143, which uses what kernels and `kwise::cuda` can
// call. It must compile and pass with every later release, so it is never edited. Its argument is
// tests/data.
#undef NDEBUG
#include <cuda_bf16.h>
#include <cuda_fp16.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/transform.h>

#include <cassert>
#include <cub/device/device_reduce.cuh>
#include <kwise/families.hpp>
#include <kwise/kwise.hpp>
#include <kwise/try_seeds.cuh>

namespace {

using word = std::uint64_t;
using words = std::vector<word>;
using halfwords = std::vector<std::uint16_t>;
using floats = std::vector<float>;
using reals = std::vector<double>;
using mixed = kwise::mixed_polynomial<4>;
using four_wise = kwise::polynomial<kwise::gf2<64>, 4>;
using byte_cubics = kwise::polynomial_family<kwise::gf2<8>, 4>;
template <class T>
using on_device = thrust::device_vector<T>;

const words first_values{0x873399A5ADB1BC9A, 0xCF2AA79D84B80A0B, 0x625B0F3E337EAD73,
                         0xF189959FEF61A192};

void check(cudaError_t status) { assert(status == cudaSuccess); }

/// The elements of a device array, or their bits as another type of that size, once all work ends.
template <class T, class Array>
std::vector<T> fetched(const Array& array) {
  static_assert(sizeof(T) == sizeof(typename Array::value_type));
  check(cudaGetLastError());
  check(cudaDeviceSynchronize());
  std::vector<T> copy(array.size());
  check(cudaMemcpy(copy.data(), array.data().get(), sizeof(T) * copy.size(), cudaMemcpyDefault));
  return copy;
}

template <class Generator>
words values_of(const Generator& h, word first, word count) {
  words values(count);
  for (word i = 0; i < count; ++i) values[i] = h(first + i);
  return values;
}

template <class Generator>
__global__ void call(Generator h, word first, word* out) {
  assert(h.family().independence() >= 2 && h.family().seed_size() >= 1 &&
         h.seed()[0] <= h.family().max_word(0) && first < h.family().last_position());
  out[threadIdx.x] = h(first + threadIdx.x);
  assert(out[threadIdx.x] <= h.family().max_value());
}

template <class Generator>
words called(const Generator& h, word first = 1) {
  on_device<word> out(4);
  call<<<1, 4>>>(h, first, out.data().get());
  return fetched<word>(out);
}

void use_families() {
  using bytes = kwise::gf2<8>;
  assert(called(mixed::from_number(1), 0) == first_values);
  assert(called(four_wise::from_number(1))[0] == 12012089989899496691U);
  assert(called(kwise::polynomial<kwise::zq<101>, 3>::from_number(1)) == (words{69, 95, 42, 11}));
  assert(called(kwise::inner_product<8>::from_number(1)) == (words{0, 1, 0, 1}));
  assert(called(kwise::affine_bit<8>::from_number(1)) == (words{0, 1, 0, 1}));
  assert(called(kwise::subset_sum<4>::from_number(1, kwise::subset_sum_family<4>(5))) ==
         (words{3, 4, 1, 2}));
  assert(called(kwise::matrix<4, 8>::from_number(1)) == (words{9, 15, 14, 6}));
  assert(called(kwise::toeplitz<4, 8>::from_number(1)) == (words{7, 13, 4, 8}));
  assert(called(kwise::affine<kwise::zq<7>, 2>::from_number(1)) == (words{0, 6, 5, 4}));
  assert(called(kwise::bch<bytes, 4>::from_number(1)) == (words{0, 0, 1, 0}));
  assert(called(kwise::multiply_shift<4, 8>::from_number(1)) == (words{2, 11, 5, 14}));
  const auto symbols = kwise::polynomial_symbols<bytes, 2>::from_number(1, {bytes(), 2});
  assert(called(symbols) == values_of(symbols, 1, 4));
  const auto short_symbols = kwise::bch_symbols<bytes, 3>::from_number(1);
  assert(called(short_symbols) == values_of(short_symbols, 1, 4));

  // A family with run-time parameters takes its seed from device memory.
  const kwise::polynomial_family<> of(kwise::field::of_order(9), 3);
  const auto erased = kwise::generator::from_number(1, of);
  const on_device<word> seed(words(erased.seed().begin(), erased.seed().end()));
  const kwise::seeded_view view(of, seed.data().get());
  assert(called(view) == values_of(erased, 1, 4));

  const auto same = kwise::generator::from_words(words{0, 1}, kwise::polynomial_family<bytes, 2>());
  assert(kwise::uniform_float(same, 128) == 0.5F && kwise::uniform_double(same, 64) == 0.25 &&
         kwise::part<8>(same, 5, 0) == 5 && kwise::uniform_float(same, 128.0) == 0.5F);
}

/// Its arguments hold the function i -> i on bytes, GF(2^8), GF(7) and GF(9).
__global__ void compute(kwise::polynomial<kwise::gf2<8>, 2> same, kwise::binary_field bytes,
                        kwise::prime_field seven, kwise::extension_field nine) {
  assert(same.at(5) == 5 && kwise::uniform_float(same, 128) == 0.5F &&
         kwise::uniform_double(same, 64) == 0.25);
  assert(kwise::to_float<8>(same(128)) == 0.5F && kwise::to_double<8>(same(64)) == 0.25 &&
         kwise::to_sign(same(1)) == -1 && kwise::to_bernoulli<8>(same(0), 0.5) &&
         kwise::to_range<8>(same(128), 10) == 5);
  kwise::cursor walker(same, 7);
  assert(walker.next() == 7 && walker.position() == 8 && walker.generator()(3) == 3);
  kwise::iterator place(same, 2);
  assert(*place == 2 && place[3] == 5 && *++place == 3 && (place + 4) - place == 4);

  const mixed h = mixed::from_number(same(1));
  assert(h(1) == 0xCF2AA79D84B80A0B && h.family()(h.seed(), 1) == h(1));
  assert(kwise::part<1>(h(0), 1) == 1 && kwise::part<8>(h(0), 7) == 0x87 &&
         kwise::part<16>(h, 0, 1) == 0xADB1 && kwise::part<32>(h, 0, 1) == 0x873399A5);

  assert(bytes.multiply(0x53, 0xCA) == 1 && bytes.inverse(0x53) == 0xCA && bytes.square(3) == 5 &&
         bytes.times_x(0x80) == 0x1B && bytes.times_power_of_x(0x40, 2) == 0x1B &&
         bytes.degree() == 8 && bytes.modulus() == 0x11B);
  assert(seven.add(5, 4) == 2 && seven.subtract(1, 3) == 5 && seven.negate(2) == 5 &&
         seven.power(3, 6) == 1 && seven.max_element() == 6 && seven.order() == 7);
  const kwise::field any(nine);
  assert(any.multiply(5, nine.inverse(5)) == 1 && any.characteristic() == 3);
  assert(kwise::gf2<64>::multiply(same(3), word{1} << 63) == 0x800000000000001B &&
         kwise::gf2<8>::times_power_of_x(same(3), 1) == 6 &&
         kwise::zq<101>::multiply(same(50), 3) == 49);
}

constexpr unsigned threads = 64;
constexpr unsigned items = 4;
constexpr unsigned tile = threads * items;

template <class Generator>
__global__ void walk_blocks(Generator h, word first, word* out) {
  const word start = first + blockIdx.x * tile;
  word next = start + threadIdx.x;
  kwise::block_for_each<threads, items>(h, start, [&](word position, word value) {
    assert(position == next);
    next += threads;
    out[position - first] = value;
  });
}

template <class Generator>
__global__ void walk_threads(kwise::prepared<Generator> p, word first, word* out) {
  const auto store = [&](word position, word value) { out[position - first] = value; };
  p.for_each(first + threadIdx.x * items, items, store);
  p.for_each(first + tile + threadIdx.x, items, blockDim.x, store);
  kwise::cursor walker(p, first);
  assert(walker.next() == p(first) && walker.next() == p.generator()(first + 1));
}

__constant__ kwise::prepared<mixed> constant_generator;

__global__ void walk_constant(word* out) {
  kwise::block_for_each<32, 3>(constant_generator, 0,
                               [&](word position, word value) { out[position] = value; });
}

__global__ void walk_own_seed(word number, word* out) {
  kwise::block_for_each<48, 2>(mixed::from_number(number), 0,
                               [&](word position, word value) { out[position] = value; });
}

template <class Generator>
void use_walks(const Generator& h) {
  const kwise::prepared p(h);
  on_device<word> out(2 * tile);
  for (const word first : words{1024, 5}) {
    walk_blocks<<<2, threads>>>(p, first, out.data().get());
    assert(fetched<word>(out) == values_of(h, first, 2 * tile));
    walk_threads<<<1, threads>>>(p, first + 1, out.data().get());
    assert(fetched<word>(out) == values_of(h, first + 1, 2 * tile));
  }
}

void use_kernels() {
  compute<<<1, 1>>>(kwise::polynomial<kwise::gf2<8>, 2>::from_words({0, 1}), kwise::binary_field(8),
                    kwise::prime_field(7), kwise::extension_field(3, 2));
  const mixed h = mixed::from_number(1);
  use_walks(h);
  use_walks(kwise::polynomial<kwise::zq<2147483647>, 3>::from_entropy());

  const four_wise plain = four_wise::from_number(2);
  on_device<word> out(tile);
  walk_blocks<<<1, threads>>>(plain, tile, out.data().get());
  assert(fetched<word>(out) == values_of(plain, tile, tile));

  const kwise::prepared p(h);
  on_device<word> few(96);
  check(cudaMemcpyToSymbol(constant_generator, &p, sizeof p));
  walk_constant<<<1, 32>>>(few.data().get());
  assert(fetched<word>(few) == values_of(h, 0, 96));
  walk_own_seed<<<1, 48>>>(2, few.data().get());
  assert(fetched<word>(few) == values_of(mixed::from_number(2), 0, 96));

  on_device<word> seed(words{1, 0, 0, 0});
  const kwise::prepared follows(kwise::seeded_view(plain.family(), seed.data().get()));
  assert(called(follows) == (words{1, 1, 1, 1}));
  seed[1] = 1;
  assert(called(follows) == (words{0, 3, 2, 5}));
}

void use_thrust_and_cub() {
  const mixed h = mixed::from_number(1);
  on_device<word> values(words{0, 1, 2, 3});
  thrust::transform(values.begin(), values.end(), values.begin(), h);
  assert(fetched<word>(values) == first_values);

  const kwise::iterator start(kwise::polynomial<kwise::gf2<8>, 2>::from_words({0, 1}));
  thrust::transform(thrust::device, start, start + 4, values.begin(), h);
  assert(fetched<word>(values) == first_values);
  std::size_t bytes = 0;
  check(cub::DeviceReduce::Sum(nullptr, bytes, start, values.data().get(), 100));
  on_device<std::uint8_t> workspace(bytes);
  check(cub::DeviceReduce::Sum(workspace.data().get(), bytes, start, values.data().get(), 100));
  assert(fetched<word>(values)[0] == 4950);
}

void use_bulk_calls(const kwise::cuda& gpu) {
  const mixed h = mixed::from_number(1);
  const auto same = kwise::polynomial<kwise::gf2<8>, 2>::from_words({0, 1});
  on_device<word> values(4);
  kwise::fill(gpu, h, 0, values);
  assert(fetched<word>(values) == first_values);
  kwise::fill(gpu, same, 0, values);
  kwise::hash(gpu, kwise::prepared(h), values, values);
  assert(fetched<word>(values) == first_values);
  kwise::hash(kwise::automatic{}, h, on_device<int>(std::vector{3, 2, -1, 0}), values);
  assert(fetched<word>(values) == (words{h(3), h(2), h(~word{0}), h(0)}));
  const on_device<word> untrusted(words{1, 256, 3, 999});
  on_device<word> rejected(1);
  kwise::hash(gpu, same, untrusted, values, rejected.data().get());
  assert(fetched<word>(values) == (words{1, 0, 3, 0}) && rejected[0] == 2);
  kwise::hash(gpu, h, std::vector<std::string>{"ann", "bob", "cy", "dee"}, values, 7);
  assert(fetched<word>(values)[1] == h(kwise::string_key(7, "bob")));

  on_device<float> narrow(2);
  on_device<double> wide(2);
  kwise::fill(gpu, h, 1, narrow);
  kwise::fill(gpu, same, 64, wide);
  assert(fetched<float>(narrow)[0] == kwise::to_float<64>(first_values[1]) &&
         fetched<double>(wide) == (reals{0.25, 65.0 / 256}));

  const on_device<word> seeds(words{1, 0, 0, 1});
  kwise::table(gpu, same.family(), seeds, {4, 2}, values);
  assert(fetched<word>(values) == (words{1, 1, 4, 5}));
  kwise::table(gpu, same.family(), words{0, 1, 2, 0}, {4, 2}, values);
  assert(fetched<word>(values) == (words{4, 5, 2, 2}));
  kwise::table(gpu, byte_cubics(), kwise::sampled{1, 2}, {4, 2}, values);
  assert(fetched<word>(values) == (words{39, 137, 115, 235}));
  const kwise::buffer<std::uint8_t> pinned(gpu, 2);
  kwise::table(gpu, kwise::inner_product_family<3>(), kwise::range{0, 2}, {0, 7},
               kwise::packed(pinned));
  kwise::synchronize(gpu);
  assert(pinned[0] == 0 && pinned[1] == 0x55);
  try {
    kwise::fill(kwise::cpu{}, h, 0, values);
    assert(false);
  } catch (const kwise::input_error&) {
  }
}

void use_noise(const kwise::cuda& gpu) {
  const mixed h = mixed::from_number(1);
  on_device<double> wide(reals(3, 1));
  on_device<float> narrow(floats(3, 1));
  on_device<__half> halves(std::vector<__half>(3, __float2half(1)));
  on_device<__nv_bfloat16> upper(std::vector<__nv_bfloat16>(3, __float2bfloat16(1)));
  kwise::add_signs(gpu, h, 62, 0.5, wide);
  kwise::add_signs(gpu, h, 62, 0.5, narrow);
  kwise::add_signs(gpu, h, 62, 0.5, halves);
  kwise::add_signs(gpu, h, 62, 0.5, upper);
  assert(fetched<double>(wide) == (reals{1.5, 0.5, 0.5}) &&
         fetched<float>(narrow) == (floats{1.5, 0.5, 0.5}) &&
         fetched<std::uint16_t>(halves) == (halfwords{0x3E00, 0x3800, 0x3800}) &&
         fetched<std::uint16_t>(upper) == (halfwords{0x3FC0, 0x3F00, 0x3F00}));
  const on_device<float> midway(floats(3, 1 + 0x1p-8F));
  kwise::round_stochastic(gpu, h, 2, midway, upper);
  assert(fetched<std::uint16_t>(upper) == (halfwords{0x3F81, 0x3F81, 0x3F80}));
}

void use_capture(const kwise::cuda& gpu) {
  const mixed h = mixed::from_number(1);
  on_device<word> values(4), rows(4);
  on_device<float> sums(3);
  on_device<std::uint16_t> bits(3);
  cudaGraph_t graph;
  cudaGraphExec_t runnable;
  check(cudaStreamBeginCapture(gpu.stream, cudaStreamCaptureModeGlobal));
  kwise::fill(gpu, four_wise::from_words({0, 1, 0, 0}), 0, values);
  kwise::hash(gpu, h, values, values);
  kwise::table(gpu, byte_cubics(), kwise::sampled{1, 2}, {4, 2}, rows);
  kwise::add_signs(gpu, h, 62, 0.5, sums);
  kwise::round_stochastic(gpu, h, 0, sums, bits);
  check(cudaStreamEndCapture(gpu.stream, &graph));
  check(cudaGraphInstantiate(&runnable, graph, 0));
  check(cudaGraphLaunch(runnable, gpu.stream));
  check(cudaGraphLaunch(runnable, gpu.stream));
  assert(fetched<word>(values) == first_values && fetched<word>(rows)[3] == 235 &&
         fetched<std::uint16_t>(bits) == (halfwords{0x3F80, 0xBF80, 0xBF80}));
  check(cudaGraphExecDestroy(runnable));
  check(cudaGraphDestroy(graph));
}

struct ends_of_row {
  __host__ __device__ int operator()(const kwise::table_row& row) const {
    return static_cast<int>(row[0] + row[row.size() - 1]);
  }
};

struct ends_of_generator {
  template <class Generator>
  __host__ __device__ int operator()(const Generator& h) const {
    return static_cast<int>(h(0) + h(3));
  }
};

__global__ void score_table(const char* rows, word pitch, word count, std::int64_t* scores) {
  const word i = blockIdx.x * blockDim.x + threadIdx.x;
  if (i < count) scores[i] = ends_of_row()(kwise::table_row(rows + i * pitch, 4, 8));
}

template <class Score>
void is_whole_sweep(const kwise::try_result<Score>& found) {
  assert(found.best[0].score == 503 && found.best[0].seed == 2778 && found.best[1].seed == 451 &&
         found.tried == 3000 && found.mean == 765371.0 / 3000 &&
         found.histogram == (words{659, 1097, 733}));
}

void use_scores(const kwise::cuda& gpu, const std::string& data) {
  const byte_cubics of{};
  const kwise::sampled seeds{0, 3000};
  kwise::try_options options;
  options.top = 2;
  options.bins = {100, 400, 3};
  options.name = "ends";
  is_whole_sweep(kwise::try_seeds(gpu, of, seeds, ends_of_generator(), options));
  const auto score = [&](const kwise::seed_table& table) {
    auto* const scores = static_cast<std::int64_t*>(table.scores);
    score_table<<<static_cast<unsigned>(table.seeds.count / 64 + 1), 64, 0, gpu.stream>>>(
        static_cast<const char*>(table.values.get()), table.pitch, table.seeds.count, scores);
    return kwise::number_view(scores, table.seeds.count);
  };
  is_whole_sweep(kwise::try_tables(gpu, of, seeds, {0, 4}, score, options));
  options.shard = {1, 2};
  is_whole_sweep(kwise::merge(
      std::vector{kwise::load_scored_shard<int>(data + "/version-2/sampled-0-of-2.json"),
                  kwise::try_seeds(gpu, of, seeds, {0, 4}, ends_of_row(), options)}));
  assert(kwise::try_seeds(gpu, of, kwise::sampled{0, 200}, {0, 4}, ends_of_row()).best[0].seed ==
         178);

  const kwise::best_seed<int> best = kwise::try_seeds(gpu, of, seeds, ends_of_generator());
  const kwise::best_seed<int> numbered = kwise::try_seeds(gpu, of, {0, 200}, ends_of_generator());
  assert(best.score == 503 && best.seed == 2778 && numbered.score == 398 && numbered.seed == 199);
}

void use_sketches(const kwise::cuda& gpu, const std::string& data) {
  const on_device<word> keys(words{0, 1, 2, 3, 4});
  std::vector sketches{kwise::sketch(), kwise::sketch::from_number(1)};
  kwise::add_to_all(gpu, sketches, keys);
  sketches[0].add(gpu, words{4, 5});
  assert(sketches[0].count().value == 6 && sketches[1].count().value == 5);
  const on_device<char> bytes(std::vector{'a', 'b', 'a'});
  const on_device<int> offsets(std::vector{0, 1, 2, 3});
  kwise::sketch texts;
  texts.add(gpu, kwise::string_array(bytes, offsets));
  texts.add("b");
  assert(texts.count().value == 2);
  const std::vector paths{data + "/version-1/graph.txt"};
  assert(kwise::add_files(gpu, {&texts, 1}, paths).items == 31);

  kwise::count_sketch ten = kwise::count_sketch::from_number(1, {5, 2});
  ten.add(gpu, keys, on_device<int>(std::vector{1, 2, 3, 4, 5}));
  ten.add_dense(gpu, on_device<int>(std::vector{6, 7, 8, 9, 10}), 5);
  assert(ten.counters() == (reals{10, 0, 1, -4, 0, -5, 5, -2, -7, -4}));
  kwise::count_sketch spiky = kwise::count_sketch::from_number(1, {512, 3});
  spiky.add(gpu, on_device<word>(words{70, 3}), on_device<double>(reals{5, -9}));
  on_device<double> found(5);
  spiky.entries(gpu, keys, found);
  assert(fetched<double>(found) == (reals{0, 0, 0, -9, 0}));
  spiky.dense_entries(gpu, found, 69);
  assert(fetched<double>(found) == (reals{0, 5, 0, 0, 0}) &&
         spiky.heaviest(gpu, {0, 100}, 1)[0].key == 3);

  const four_wise h = four_wise::from_number(5);
  const on_device<double> tall(reals{1, 2, 3, 4, 5, 6, 7, 8});
  on_device<double> sketched(4), from_sparse(4), back(4);
  kwise::project(gpu, h, {tall, 4, 2}, {sketched, 2, 2}, 10);
  const on_device<int> rows(std::vector{0, 2, 4, 6, 8}),
      columns(std::vector{0, 1, 0, 1, 0, 1, 0, 1});
  kwise::project_sparse(gpu, h, {4, 2, rows, columns, tall}, {from_sparse, 2, 2}, 10);
  const on_device<double> two(reals{1, 2});
  kwise::project_transpose(gpu, h, two, back, 10);
  assert(fetched<double>(sketched) == (reals{-1, 0, 7, 8}) &&
         fetched<double>(from_sparse) == (reals{-1, 0, 7, 8}) &&
         fetched<double>(back) == (reals{1, 1, -1, 2}));
}

void use_searches(const kwise::cuda& gpu, const std::string& data) {
  namespace maxcut = kwise::maxcut;
  kwise::parity_sum objective(4);
  objective.add(3, {0, 1});
  objective.add(-2, {1, 2, 3});
  const kwise::sweep_result best = kwise::sweep(gpu, objective, {.k = 4});
  assert(best.value == 3 && best.seed == 2 && best.backend == "cuda" &&
         kwise::descend(gpu, objective, 4).value >= 1);
  const kwise::formula clauses = kwise::formula::parse("p cnf 2 2\n1 0\n-2 0\n");
  assert(kwise::maxsat::sweep(gpu, clauses).satisfied == 2 &&
         kwise::maxsat::descend(gpu, clauses).satisfied >= 1);

  const on_device<int> from(std::vector{0, 1}), to(std::vector{1, 2}), weights(std::vector{2, 3});
  const kwise::graph chain = kwise::graph::from_edges(3, from, to, weights);
  const on_device<int> offsets(std::vector{0, 1, 2, 2});
  assert(kwise::graph::from_csr(offsets, to, weights).total_weight() == 5 &&
         maxcut::sweep(gpu, chain).cut == 5 && maxcut::descend(gpu, chain).cut >= 3);
  const kwise::graph input = kwise::graph::read(data + "/version-1/graph.txt");
  maxcut::solve_options options;
  options.polish.effort = 1;
  assert(maxcut::solve(gpu, input, options).sides ==
         maxcut::solve(kwise::cpu{}, input, options).sides);
  assert(maxcut::polish(gpu, chain, options.polish).cut == 5);
  const auto problem = kwise::qubo::problem::from_terms(3, from, to, weights);
  assert(kwise::qubo::solve(gpu, problem, options.polish).value <= 1.25 &&
         kwise::qubo::solve(gpu, kwise::qubo::cut_form(problem), options).value <= 1.25);
}

void use_devices(const kwise::cuda& gpu) {
  const kwise::system_info system = kwise::describe_system();
  assert(system.built_with_cuda && system.no_device_reason.empty() &&
         !system.devices[0].name.empty() && system.devices[0].compute_capability > 0 &&
         system.devices[0].memory_bytes > 0 && kwise::name(kwise::resolve(gpu)) == "cuda");
  const std::shared_ptr<void> lasting = kwise::allocate_on_device(gpu, 32);
  const std::shared_ptr<void> pooled = kwise::allocate_in_stream(gpu, 32);
  words copy(4);
  kwise::fill(gpu, mixed::from_number(1), 0, kwise::value_view(pooled.get(), 4, 64));
  kwise::copy_bytes(gpu, pooled.get(), 32, lasting.get());
  kwise::untie_from_stream(pooled);
  kwise::copy_bytes(gpu, lasting.get(), 32, copy.data());
  assert(copy == first_values && kwise::device_holding(lasting.get()) == 0 &&
         kwise::device_holding(copy.data()) == -1);
  int current = -1;
  kwise::visit_device(gpu, [&] { check(cudaGetDevice(&current)); });
  const kwise::machine_share share = kwise::share_machine(kwise::cuda{}, 0, 2);
  assert(current == 0 && std::holds_alternative<kwise::cuda>(share.where) && share.note.empty());
}

}  // namespace

int main(int count, char** arguments) {
  assert(count == 2);
  use_families();
  use_kernels();
  use_thrust_and_cub();

  // Thrust works on the default stream, which this one waits for.
  cudaStream_t stream;
  check(cudaStreamCreate(&stream));
  const kwise::cuda gpu{.stream = stream, .device = 0};
  use_bulk_calls(kwise::cuda{});
  use_bulk_calls(gpu);
  use_noise(gpu);
  use_capture(gpu);
  use_scores(gpu, arguments[1]);
  use_sketches(gpu, arguments[1]);
  use_searches(gpu, arguments[1]);
  use_devices(gpu);
  check(cudaStreamDestroy(stream));
}
