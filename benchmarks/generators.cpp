// Fills count bytes; hashes and sketches count keys.
#include <cstring>
#include <thread>

#include "benchmarks/key_families.hpp"
#include "benchmarks/measure.hpp"
#include "benchmarks/peers.hpp"

namespace kwise::bench {
namespace {

constexpr std::size_t cached_words = 1U << 15;
constexpr std::size_t gigabyte_words = 1U << 27;
constexpr std::size_t key_count = 1U << 11;

std::span<std::uint64_t> room(std::size_t words) {
  static const buffer<std::uint64_t> memory = [] {
    buffer<std::uint64_t> touched(cpu{}, gigabyte_words);
    std::fill(touched.begin(), touched.end(), 0);
    return touched;
  }();
  return memory.first(words);
}

std::vector<std::uint64_t> random_keys(std::size_t count, unsigned bits) {
  std::vector<std::uint64_t> keys(count);
  std::generate(keys.begin(), keys.end(),
                [bits, random = std::mt19937_64(1)]() mutable { return random() >> (64 - bits); });
  return keys;
}

void add_fill(const std::string& name, const family& of, std::size_t words = cached_words,
              unsigned threads = 1) {
  const unsigned bits = std::bit_ceil(detail::bit_width(of.max_value()));
  const std::uint64_t count = std::min(64 * words / bits - 1, of.last_position()) + 1;
  measure("fill/" + name, count * bits / 8, [=]() -> work {
    const std::uint64_t blocks = (of.last_position() - (count - 1)) / count + 1;
    return [=, values = room(words), h = generator::from_number(1, of),
            call = std::uint64_t{0}]() mutable {
      fill(cpu{threads}, h, ++call % blocks * count, {values.data(), count, bits});
    };
  });
}

void add_memset(const std::string& name, std::size_t threads) {
  measure("fill/" + name, 8 * gigabyte_words, [=]() -> work {
    return [=, values = room(gigabyte_words)] {
      const std::size_t part = values.size() / threads;
      std::vector<std::jthread> team;
      for (std::size_t i = 0; i < threads; ++i)
        team.emplace_back([=] { std::memset(&values[i * part], 1, 8 * part); });
    };
  });
}

template <class Hash>
void add_hash(const std::string& name, unsigned key_bits, const Hash& hash_keys) {
  measure("hash/" + name, key_count, [=]() -> work {
    return [=, keys = random_keys(key_count, key_bits), values = room(key_count)] {
      hash_keys(keys, values);
    };
  });
}

auto hashing(const family& of) {
  return [h = generator::from_number(1, of)](const auto& keys, const auto& values) {
    hash(cpu{1}, h, keys, values);
  };
}

template <class Hash>
void add_short_hash(const std::string& name, const Hash& hash_keys) {
  measure("short/" + name, key_count, [=]() -> work {
    const auto words = random_keys(key_count, 30);
    return [=, keys = std::vector<std::uint32_t>(words.begin(), words.end())] {
      hash_keys(keys, room(key_count));
    };
  });
}

void add_short_keys() {
  add_short_hash("xxh3", &peer::xxh3_short);
  for (const auto& [name, of] : short_key_families()) {
    add_short_hash(name, [h = generator::from_number(1, of)](const auto& keys, auto values) {
      hash(cpu{1}, h, keys,
           {values.data(), values.size(), h.family().max_value() >> 32 != 0 ? 64U : 32U});
    });
  }
}

void add_host_loops() {
  const auto h = polynomial<gf2<64>, 4>::from_number(1);
  add_hash("call", 64,
           [h](const auto& keys, auto values) { std::ranges::transform(keys, values.begin(), h); });
  add_hash("native call", 64, &peer::native_calls);
  measure("fill/for_each", 8 * cached_words, [p = prepared(h)]() -> work {
    return [p, out = room(cached_words).data()] {
      p.for_each(0, cached_words, [out](std::uint64_t i, std::uint64_t value) { out[i] = value; });
    };
  });
  measure("fill/floats", 8 * cached_words, [h]() -> work {
    return [h, floats = std::vector<float>(2 * cached_words)]() mutable {
      fill(cpu{1}, h, 0, floats);
    };
  });
}

void add_strings_and_single_keys() {
  std::vector<std::string> names;
  for (const std::uint64_t key : random_keys(key_count, 40))
    names.push_back("user" + std::to_string(key));
  measure("strings/xxh3", key_count,
          [=]() -> work { return [=] { peer::xxh3_strings(names, room(key_count)); }; });
  measure("strings/hash", key_count, [=]() -> work {
    return [packed = detail::packed_strings(names), h = polynomial<gf2<64>, 4>::from_number(1)] {
      hash(cpu{1}, h, packed.view(), room(key_count));
    };
  });
  constexpr std::size_t many = 1U << 21;
  const sketch_options large{.size = 1U << 18};
  measure("sketch/large in bulk", many, [=]() -> work {
    return [=, keys = random_keys(many, 64)] { sketch(large).add(cpu{1}, keys); };
  });
  measure("sketch/large by single keys", many, [=]() -> work {
    return [=, keys = random_keys(many, 64)] {
      sketch counted(large);
      for (const std::uint64_t key : keys) counted.add(key);
    };
  });
}

void add_sketches() {
  constexpr std::size_t stream = 10'000'000;
  measure("sketch/update", cached_words, []() -> work {
    sketch full;
    full.add(cpu{1}, random_keys(stream, 64));
    return [full, keys = random_keys(cached_words, 63)]() mutable { full.add(cpu{1}, keys); };
  });
  measure("sketch/256 seeds", 256 * stream, []() -> work {
    return [keys = random_keys(stream, 64)] {
      std::vector<sketch> sketches;
      for (std::uint64_t seed = 0; seed < 256; ++seed)
        sketches.push_back(sketch::from_number(seed));
      add_to_all(cpu{1}, sketches, keys);
    };
  });
  measure("hash/256 seeds", 256 * stream, []() -> work {
    return [keys = random_keys(stream, 64), values = room(stream)] {
      for (std::uint64_t seed = 0; seed < 256; ++seed)
        hash(cpu{1}, polynomial<gf2<64>, 4>::from_number(seed), keys, values);
    };
  });
}

}  // namespace

void add_generators() {
  const family four_wise("poly", {.bits = 64, .k = 4});
  measure("fill/philox", 8 * cached_words, []() -> work {
    return [values = room(cached_words), call = std::uint64_t{0}]() mutable {
      peer::philox(++call, values);
    };
  });
  measure("fill/aes", 8 * cached_words,
          []() -> work { return [values = room(cached_words)] { peer::aes_counter(1, values); }; });
  measure("table/tiny rows", 1U << 18, []() -> work {
    return [of = family("inner-product", {.bits = 20}), values = packed(room(1U << 15))] {
      table(cpu{1}, of, range{0, 1U << 18}, {0, 7}, values);
    };
  });
  for (const std::uint64_t bits : {8U, 16U, 32U, 64U}) {
    for (std::uint64_t k = 1; k <= (bits == 8 ? 256 : 1024); k *= 2)
      add_fill("poly/" + std::to_string(bits) + "/" + std::to_string(k),
               {"poly", {.bits = bits, .k = k}}, 1U << 18);
  }
  add_fill("in cache", four_wise);
  add_fill("mixed", {"poly-mixed", {.k = 4}});
  add_fill("grid", kwise::grid_family());
  add_fill("64 values", four_wise, 64, 0);
  add_fill("4 KB", four_wise, 512);
  add_fill("1 GB", four_wise, gigabyte_words);
  add_fill("1 GB, all threads", four_wise, gigabyte_words, 0);
  add_memset("memset", 1);
  measure("fill/memset in cache", 8 * cached_words, []() -> work {
    return [values = room(cached_words)] { std::memset(values.data(), 1, values.size_bytes()); };
  });
  add_memset("memset, all threads", describe_system().threads);

  add_hash("poly", 64, hashing(four_wise));
  add_hash("mersenne", 59, hashing({"poly", {.order = detail::mersenne61, .k = 4}}));
  add_hash("xxh3", 64, &peer::xxh3);
  add_hash("ntl", 64, &peer::ntl_binary);
  add_hash("ntl prime", 59, &peer::ntl_prime);
  add_short_keys();
  add_host_loops();
  add_strings_and_single_keys();
  add_sketches();
}

}  // namespace kwise::bench
