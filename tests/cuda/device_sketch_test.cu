#include "tests/cuda/device_test.cuh"

namespace kwise::test {
namespace {

static_assert(std::is_trivially_copyable_v<device_sketch_ref>);

template <class Key, class = void>
constexpr bool is_key_of_a_ref = false;
template <class Key>
constexpr bool is_key_of_a_ref<Key, decltype(device_sketch_ref().add(Key()))> = true;
enum class direction : std::int8_t { back = -1 };
static_assert(is_key_of_a_ref<std::int8_t> && is_key_of_a_ref<long long> &&
              is_key_of_a_ref<direction> && !is_key_of_a_ref<float> && !is_key_of_a_ref<uint128>);

/// Only the odd threads add keys, since the ref must not count on whole warps.
__global__ void add_in_odd_threads(device_sketch_ref counter, const std::uint64_t* keys,
                                   std::size_t count) {
  const std::size_t thread = blockIdx.x * blockDim.x + threadIdx.x;
  if (thread % 2 == 1 && thread / 2 < count) counter.add(keys[thread / 2]);
}

__constant__ device_sketch_ref constant_counter;

__global__ void add_to_constant_counter() { constant_counter.add(direction::back); }

void add_by_ref(const device_sketch& counter, std::span<const std::uint64_t> keys,
                cudaStream_t stream) {
  constexpr unsigned threads = 96;
  const auto blocks = static_cast<unsigned>(2 * keys.size() / threads + 1);
  add_in_odd_threads<<<blocks, threads, 0, stream>>>(counter.ref(), keys.data(), keys.size());
}

template <class Range>
auto pinned(const Range& values) {
  buffer<typename Range::value_type> copy(cuda{}, values.size());
  std::copy(values.begin(), values.end(), copy.begin());
  return copy;
}

std::vector<sketch> numbered(std::uint64_t seeds, std::uint64_t size, unsigned k = 4,
                             sketch_kind kind = sketch_kind::bottom) {
  std::vector<sketch> sketches;
  while (sketches.size() < seeds)
    sketches.push_back(sketch::from_number(sketches.size() + size, {kind, size, k}));
  return sketches;
}

std::vector<std::string> bytes_of(const std::vector<sketch>& sketches) {
  std::vector<std::string> bytes;
  for (const sketch& one : sketches) bytes.push_back(one.to_bytes());
  return bytes;
}

template <class Keys>
std::vector<std::string> reference_bytes(std::vector<sketch> sketches, const Keys& keys) {
  add_to_all(reference{}, sketches, keys);
  return bytes_of(sketches);
}

/// While this object lives, the simulator runs blocks and warps in a random order.
class random_schedule {
public:
  explicit random_schedule(std::uint64_t seed) {
    if (simulator::find_control() != nullptr)
      before_ = std::exchange(machine().schedule_seed, seed);
  }
  random_schedule(const random_schedule&) = delete;
  random_schedule& operator=(const random_schedule&) = delete;
  ~random_schedule() {
    if (simulator::find_control() != nullptr) machine().schedule_seed = before_;
  }

private:
  std::uint64_t before_ = 0;
};

/// Adds the keys in batches of random lengths, each by `add` or by the ref, and expects the
/// reference's bytes halfway and at the end. `sketch::add` must give them too.
void expect_exact(std::vector<sketch> start, const words& keys, dice& random) {
  const random_schedule schedule(random() | 1);
  const own_stream stream;
  const auto readable = pinned(keys);
  device_sketch counter(cuda{stream.handle}, start);
  std::size_t done = 0;
  for (const std::size_t end : {keys.size() / 2, keys.size()}) {
    while (done < end) {
      const auto batch = readable.first(std::min(end, done + 1 + random() % end)).subspan(done);
      random() % 2 == 0 ? counter.add(batch) : add_by_ref(counter, batch, stream.handle);
      done += batch.size();
    }
    ASSERT_EQ(bytes_of(counter.download()), reference_bytes(start, std::span(keys.data(), end)));
  }
  add_to_all(cuda{stream.handle}, start, readable);
  ASSERT_EQ(bytes_of(start), bytes_of(counter.download()));
}

TEST(device_sketches, hold_the_reference_s_bytes_under_random_schedules) {
  dice random(1);
  for (unsigned trial = 0; trial < 36; ++trial) {
    SCOPED_TRACE(trial);
    auto start =
        numbered(1 + random() % 3, 2 + random() % (trial % 2 == 0 ? 6 : 300), 2U << trial % 3);
    const words pool = random_words(trial, 1 + random() % 1500);
    words keys(1 + random() % 2500);
    for (std::uint64_t& key : keys) key = pool[random() % pool.size()];
    // The sketches start empty, partly filled or full, and share some keys with those that come.
    for (sketch& one : start)
      one.add(cpu{}, std::span(pool.data(), random() % 2 * (random() % pool.size())));
    expect_exact(start, keys, random);
  }
}

TEST(device_sketches, are_exact_for_keys_that_were_chosen_against_the_seed) {
  using field = gf2<64>;
  constexpr std::uint64_t largest = ~std::uint64_t{0};
  std::uint64_t gamma_inverse = 1;
  for (int bits = 1; bits < 64; bits *= 2)
    gamma_inverse *= 2 - detail::golden_gamma * gamma_inverse;
  const std::pair<const char*, std::function<std::uint64_t(std::uint64_t)>> attacks[] = {
      {"the largest hashes, falling", [](std::uint64_t i) { return largest - i; }},
      {"the smallest hashes, falling", [](std::uint64_t i) { return 599 - i; }},
      {"the smallest hashes, rising", [](std::uint64_t i) { return i; }},
      {"next to powers of two", [](std::uint64_t i) { return (largest >> i % 64) + i / 64 - 4; }},
      {"all in the first slot", [=](std::uint64_t i) { return i * gamma_inverse; }},
      {"all in the last slot", [=](std::uint64_t i) { return ~i * gamma_inverse; }},
      {"the largest hash alone", [](std::uint64_t) { return largest; }}};
  dice random(2);
  for (const auto& [name, hash_of] : attacks) {
    for (const std::uint64_t size : {2, 37, 600}) {
      SCOPED_TRACE(std::string(name) + ", size " + std::to_string(size));
      // At k = 2 a hash is a + b * key, so any hash can be asked for.
      const std::vector<sketch> start = numbered(1, size, 2);
      const words& seed = start[0].seed();
      words keys(size == 600 ? 150 : 600);
      const std::uint64_t inverse = field().inverse(seed[2]);
      for (std::size_t i = 0; i < keys.size(); ++i)
        keys[i] = field::multiply(hash_of(i) ^ seed[1], inverse);
      sketch first = start[0];
      first.add(keys[0]);
      ASSERT_EQ(first.hashes(), words{hash_of(0)});
      expect_exact(start, keys, random);
    }
  }
}

TEST(device_sketches, take_keys_of_any_width_and_start_from_any_state) {
  const std::vector<std::int8_t> narrow{-128, -1, 0, 5, 127};
  const thrust::device_vector<std::int8_t> on_device(narrow.begin(), narrow.end());
  // A large sketch holds back the keys that it gets one at a time.
  std::vector<sketch> start = numbered(1, 4500);
  for (std::uint64_t key = 0; key < 5000; ++key) start[0].add(key + 100);
  for (const sketch& one : {start[0], start[0].empty_copy()}) {
    device_sketch counter(cuda{}, one);
    counter.add(words());
    EXPECT_EQ(counter.download()[0].to_bytes(), one.to_bytes());
    counter.add(on_device);
    EXPECT_EQ(bytes_of(counter.download()), reference_bytes({one}, narrow));
  }
}

TEST(device_sketches, trap_in_a_constant_ref_until_it_is_set) {
  SKIP_ON_HARDWARE();  // A real trap would end the context.
  add_to_constant_counter<<<1, 1>>>();
  EXPECT_TRUE(has_trapped());

  const device_sketch counter(cuda{}, sketch());
  const device_sketch_ref ref = counter.ref();
  ASSERT_EQ(cudaMemcpyToSymbol(constant_counter, &ref, sizeof ref), cudaSuccess);
  add_to_constant_counter<<<1, 1>>>();
  EXPECT_EQ(bytes_of(counter.download()), reference_bytes({sketch()}, std::vector{-1}));
}

TEST(device_sketches, add_in_one_launch_without_waiting) {
  SKIP_ON_HARDWARE();
  const own_stream stream;
  const auto keys = pinned(random_words(1, 700));
  for (const unsigned seeds : {1, 64}) {
    device_sketch counter(cuda{stream.handle}, numbered(seeds, 4096));
    const auto steps = steps_of([&] {
      const auto before = std::pair(machine().host_waits, machine().live_allocations);
      counter.add(keys);
      EXPECT_EQ(std::pair(machine().host_waits, machine().live_allocations), before);
    });
    ASSERT_EQ(steps.size(), 1U);
    EXPECT_EQ(steps[0].kind, simulator::step::type::launch);
  }
}

TEST(device_sketches, replay_in_a_graph_on_the_keys_of_the_moment) {
  const own_stream stream;
  const cuda gpu{stream.handle};
  std::vector<sketch> start = numbered(2, 50);
  const words all = random_words(3, 3 * 400);
  const buffer<std::uint64_t> batch(gpu, 400);
  device_sketch counter(gpu, start);

  const captured_graph graph(stream.handle, [&] {
    counter.add(batch.first(300));
    EXPECT_REFUSED("cannot be captured", counter.download());
    EXPECT_REFUSED("cannot be captured", device_sketch(gpu, start));
    EXPECT_REFUSED("cannot be captured", add_to_all(gpu, start, batch));
    add_by_ref(counter, batch.first(400).subspan(300), stream.handle);
  });
  EXPECT_EQ(bytes_of(counter.download()), bytes_of(start));
  for (std::size_t done = 0; done < all.size();) {
    std::copy_n(&all[done], batch.size(), batch.begin());
    graph.replay();
    done += batch.size();
    EXPECT_EQ(bytes_of(counter.download()), reference_bytes(start, std::span(all.data(), done)));
  }
}

TEST(device_sketches, take_keys_that_a_graph_allocates) {
  const own_stream stream;
  const cuda gpu{stream.handle};
  device_sketch counter(gpu, sketch());
  captured_graph(stream.handle, [&] {
    std::uint64_t* keys = nullptr;
    ASSERT_EQ(cudaMallocAsync(&keys, 100 * sizeof *keys, stream.handle), cudaSuccess);
    fill(gpu, five_wise, 0, std::span(keys, 100));
    counter.add(std::span(keys, 100));
    cudaFreeAsync(keys, stream.handle);
  }).replay();
  EXPECT_EQ(bytes_of(counter.download()),
            reference_bytes({sketch()}, reference_values(five_wise, 0, 100)));
}

TEST(device_sketches, refuse_bad_arguments_before_anything_changes) {
  sketch of_strings;
  of_strings.add("ann");
  sketch of_integers;
  of_integers.add(7);
  EXPECT_REFUSED("at least one sketch", device_sketch(cuda{}, std::vector<sketch>()));
  EXPECT_REFUSED("bottom sketches", device_sketch(cuda{}, numbered(1, 8, 4, sketch_kind::minimum)));
  EXPECT_REFUSED("same kind, size and k",
                 device_sketch(cuda{}, std::vector{numbered(1, 8)[0], numbered(1, 9)[0]}));
  EXPECT_REFUSED("has strings", device_sketch(cuda{}, of_strings));
  EXPECT_REFUSED("intersection", device_sketch(cuda{}, intersect(of_integers, of_integers)));

  device_sketch counter(cuda{}, of_integers);
  const auto keys = pinned(words{1, 2});
  EXPECT_REFUSED("pageable host memory", counter.add(words{1, 2}));
  EXPECT_REFUSED("null pointer", counter.add({nullptr, 2, 64}));
  EXPECT_REFUSED("not aligned", counter.add({reinterpret_cast<char*>(keys.data()) + 1, 1, 64}));
  EXPECT_REFUSED("8, 16, 32 or 64 bits", counter.add({keys.data(), 2, 12}));
  const device_sketch moved = std::move(counter);
  EXPECT_REFUSED("moved from", counter.add(keys));
  EXPECT_EQ(moved.download()[0].to_bytes(), of_integers.to_bytes());
}

TEST(device_sketches, stay_on_their_own_device) {
  SKIP_ON_HARDWARE();
  const words keys = random_words(1, 100);
  device_sketch counter(cuda{nullptr, 1}, sketch());
  EXPECT_REFUSED("is on device 0", counter.add(thrust::device_vector<std::int8_t>(4)));
  const auto readable = pinned(keys);
  counter.add(readable);
  EXPECT_EQ(bytes_of(counter.download()), reference_bytes({sketch()}, keys));
  EXPECT_EQ(machine().last_launch_device, 1);
}

TEST(sketches_on_cuda, wait_once_and_take_no_more_steps_for_more_seeds) {
  SKIP_ON_HARDWARE();
  const words integers = random_words(1, 40);
  const std::string text = "annbobcarolinebartholomew";
  const std::vector<std::uint32_t> offsets{0, 3, 3, 6, 14, 25};
  const auto pinned_integers = pinned(integers);
  const auto pinned_text = pinned(text);
  const auto pinned_offsets = pinned(offsets);
  const auto expect_one_wait = [](const auto& keys, std::size_t expected_steps) {
    for (const sketch_kind kind : {sketch_kind::bottom, sketch_kind::minimum}) {
      for (const unsigned seeds : {1, 64}) {
        std::vector<sketch> sketches = numbered(seeds, 2, 2, kind);
        const auto expected = reference_bytes(sketches, keys);
        const auto steps = steps_of([&] {
          const std::uint64_t waits = machine().host_waits;
          add_to_all(cuda{}, sketches, keys);
          EXPECT_EQ(machine().host_waits, waits + 1);
        });
        EXPECT_EQ(steps.size(), expected_steps);
        EXPECT_EQ(bytes_of(sketches), expected);
      }
    }
  };
  // Each pageable array takes one more copy.
  expect_one_wait(pinned_integers, 4);
  expect_one_wait(integers, 5);
  expect_one_wait(string_array(pinned_text, pinned_offsets), 4);
  expect_one_wait(string_array(text, offsets), 6);
}

TEST(sketches_on_cuda, pin_no_new_memory_for_a_second_call) {
  SKIP_ON_HARDWARE();
  const auto keys = pinned(words{1, 2, 3});
  sketch().add(cuda{}, keys);
  // The tables are the one allocation that is allowed.
  machine().fail_allocation = 2;
  EXPECT_NO_THROW(sketch().add(cuda{}, keys));
  EXPECT_EQ(std::exchange(machine().fail_allocation, 0), 1U);
}

TEST(sketches_on_cuda, copy_long_pageable_arrays_in_parts) {
  // Only the keys on either side of the first part's end differ from the rest.
  constexpr std::size_t part = 1U << 20;
  std::vector<std::uint8_t> integers(part + 2);
  std::vector<std::uint32_t> offsets(integers.size() + 1);
  for (std::uint8_t i = 1; i <= 3; ++i) offsets[part - 1 + i] = integers[part - 2 + i] = i;
  std::vector<sketch> found = numbered(2, 8, 2);
  std::vector<sketch> expected = found;
  found[0].add(cuda{}, integers);
  expected[0].add(reference{}, words{0, 1, 2, 3});
  found[1].add(cuda{}, string_array(std::string("abc"), offsets));
  expected[1].add(reference{}, std::vector<std::string>{"", "a", "b", "c"});
  EXPECT_EQ(bytes_of(found), bytes_of(expected));
}

TEST(sketches_on_cuda, go_in_groups_if_their_tables_are_large) {
  SKIP_ON_HARDWARE();
  const auto keys = pinned(words{7});
  std::vector<sketch> sketches = numbered(27, 4096, 2, sketch_kind::minimum);
  std::vector<sketch> expected = sketches;
  add_to_all(cpu{}, expected, keys);
  // A failure in the second group must not leave the first one changed.
  machine().fail_launch = 2;
  EXPECT_THROW(add_to_all(cuda{}, sketches, keys), environment_error);
  EXPECT_EQ(sketches[0].keys(), key_type::none);
  add_to_all(cuda{}, sketches, keys);
  EXPECT_TRUE(bytes_of(sketches) == bytes_of(expected));
}

TEST(sketches_on_cuda, are_unchanged_by_bad_offsets_or_a_failure) {
  const std::string text = "annbob";
  const auto pinned_text = pinned(text);
  sketch names;
  const words bad_offsets[] = {{0, 4, 3, 6}, {0, 3, 7}, {0, 1U << 30, 6}, {3, 0, 6}, {6, 0}};
  for (const words& offsets : bad_offsets) {
    const auto pinned_offsets = pinned(offsets);
    for (const string_array& strings :
         {string_array(text, offsets), string_array(text, pinned_offsets),
          string_array(pinned_text, offsets), string_array(pinned_text, pinned_offsets)})
      EXPECT_REFUSED("must rise, and end within the 6 bytes", names.add(cuda{}, strings));
  }
  if (simulator::find_control() != nullptr) {
    machine().fail_launch = 1;
    EXPECT_THROW(names.add(cuda{}, words{1, 2}), environment_error);
  }
  EXPECT_EQ(names.to_bytes(), sketch().to_bytes());
}

}  // namespace
}  // namespace kwise::test
