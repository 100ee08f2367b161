#include "host/sketch/access.hpp"
#include "kernels/sketch/smallest.hpp"

namespace kwise {
namespace {

using access = detail::sketch_access;
using detail::refuse;

/// The inverse of `mix64`.
std::uint64_t undo_mix64(std::uint64_t word) {
  word = (word ^ word >> 31 ^ word >> 62) * 0x319642B2D24D8EC3;
  word = (word ^ word >> 27 ^ word >> 54) * 0x96DE1B173F119089;
  return word ^ word >> 30 ^ word >> 60;
}

}  // namespace

std::vector<std::uint64_t> detail::sketch_seed(std::optional<std::uint64_t> number,
                                               std::size_t words) {
  std::vector<std::uint64_t> seed(words, string_point(number.value_or(0)));
  if (number) std::generate(seed.begin() + 1, seed.end(), number_stream(*number));
  if (!number) std::ranges::generate(seed, entropy_stream());
  return seed;
}

// The first coefficient gives the only number that it can be, and the next one and the point agree
// with that by a chance of 2^-128.
bool detail::is_from_number(std::span<const std::uint64_t> seed) {
  return std::ranges::equal(seed.first(3), sketch_seed(undo_mix64(seed[1]) - golden_gamma, 3));
}

void detail::check_key_type(key_type held, key_type given) {
  if (held == given || held == key_type::none || given == key_type::none) return;
  refuse("the key types differ: this sketch has ", given == key_type::string
                                                       ? "integers, and was given strings"
                                                       : "strings, and was given integers");
}

std::size_t access::seed_size(const sketch_options& options) {
  if (options.k != 2 && options.k != 4 && options.k != 8)
    refuse("a sketch's k must be 2, 4 or 8, not ", options.k);
  if (options.kind == sketch_kind::minimum)
    return 1 +
           options.k * detail::checked_range("the size of a minimum sketch", options.size, 1, 4096);
  detail::checked_range("the size of a bottom sketch", options.size, 2, 1U << 24);
  return 1 + options.k;
}

void access::check_can_take(std::span<const sketch> sketches, key_type type) {
  for (const sketch& one : sketches) {
    const sketch_options& first = sketches[0].options_;
    if (one.options_.kind != first.kind || one.options_.size != first.size ||
        one.options_.k != first.k)
      refuse("sketches that take keys together must have the same kind, size and k");
    if (!one.origins_.empty()) refuse("keys cannot be added to an intersection or a difference");
    check_key_type(one.keys_, type);
  }
}

void access::admit(std::span<sketch> sketches, key_type type) {
  check_can_take(sketches, type);
  for (sketch& one : sketches) one.keys_ = type;
}

void access::add_hashed(const sketch_backend& backend, std::span<sketch> sketches, key_view keys) {
  const sketch_options& options = sketches[0].options_;
  if (sketches.size() == 1)
    return backend.keep_smallest({options.k, std::span(sketches[0].seed_).subspan(1),
                                  capacity_of(options), sketches[0].kept_},
                                 keys);
  std::vector<std::uint64_t> seeds;
  std::vector<std::vector<std::uint64_t>> kept;
  for (const sketch& one : sketches) {
    seeds.insert(seeds.end(), one.seed_.begin() + 1, one.seed_.end());
    kept.insert(kept.end(), one.kept_.begin(), one.kept_.end());
  }
  backend.keep_smallest({options.k, seeds, capacity_of(options), kept}, keys);
  auto next = kept.begin();
  for (sketch& one : sketches) {
    for (auto& hashes : one.kept_) hashes = std::move(*next++);
  }
}

void access::add_on_host(const executor& resolved, std::span<sketch> sketches,
                         const bulk_keys& keys) {
  const auto backend = host_backend_for<sketch_backend>(resolved);
  admit(sketches, keys.type);
  const auto add_in_parts = [&](std::span<sketch> into, key_view listed) {
    // A part takes a fraction of a second, unless merging it into the sketches would outweigh that.
    constexpr std::uint64_t hashes = 1U << 26;
    const std::uint64_t length = std::max<std::uint64_t>(
        hashes / (into.size() * into[0].kept_.size()), 64 * capacity_of(into[0].options_));
    in_stoppable_parts(listed.size, length, [&](std::uint64_t first, std::uint64_t count) {
      add_hashed(*backend, into, slice(listed, first, count));
    });
  };
  if (keys.type == key_type::integer) return add_in_parts(sketches, keys.integers.listed);
  for (sketch& one : sketches) {
    one.longest_ = std::max(one.longest_, divide_up(keys.longest, 8));
    keys.for_each_batch(resolved, one.seed_[0], [&](const key_source& batch, std::uint64_t) {
      add_in_parts({&one, 1}, batch.listed);
    });
  }
}

void access::add(const executor& resolved, std::span<sketch> sketches, key_view keys) {
  if (!queues_work(resolved)) return add_on_host(resolved, sketches, bulk_keys(keys));
  add_on_device(resolved, sketches, key_type::integer, keys.size,
                [&](device_tables& tables) { tables.add(keys); });
}

void access::add(const executor& resolved, std::span<sketch> sketches, const strings_job& strings,
                 std::uint64_t bytes) {
  if (!queues_work(resolved))
    return add_on_host(resolved, sketches, bulk_keys(strings, longest_string(strings, bytes)));
  add_on_device(resolved, sketches, key_type::string, strings.count(),
                [&](device_tables& tables) { tables.add(strings, bytes); });
}

sketch::sketch(const sketch_options& options, std::vector<std::uint64_t> seed)
    : options_(options), seed_(std::move(seed)), kept_(seed_.size() / options.k) {}

sketch::sketch(const sketch_options& options) : sketch(from_number(0, options)) {}

sketch sketch::from_number(std::uint64_t number, const sketch_options& options) {
  return {options, detail::sketch_seed(number, access::seed_size(options))};
}

sketch sketch::from_entropy(const sketch_options& options) {
  return {options, detail::sketch_seed(std::nullopt, access::seed_size(options))};
}

sketch sketch::empty_copy() const { return {options_, seed_}; }

bool sketch::has_random_seed() const { return !detail::is_from_number(seed_); }

// An insertion moves the hashes above it. In a large sketch they wait, and are merged in batches.
void access::insert(sketch& into, std::uint64_t key) {
  constexpr std::size_t most_to_move = 4096;
  const std::size_t capacity = capacity_of(into.options_);
  const std::uint64_t* coefficients = &into.seed_[1];
  for (auto& hashes : into.kept_) {
    const std::uint64_t hash = horner(gf2<64>(), coefficients, into.options_.k, key);
    coefficients += into.options_.k;
    if (hash > admission_limit(hashes, capacity)) continue;
    if (hashes.size() > most_to_move) {
      into.waiting_.push_back(hash);
      if (2 * into.waiting_.size() >= hashes.size()) absorb(hashes, into.waiting_, capacity);
    } else if (const auto place = std::ranges::lower_bound(hashes, hash);
               place == hashes.end() || *place != hash) {
      hashes.insert(place, hash);
      if (hashes.size() > capacity) hashes.pop_back();
    }
  }
}

sketch access::settled(sketch of) {
  absorb(of.kept_[0], of.waiting_, capacity_of(of.options_));
  return of;
}

void sketch::add(std::uint64_t key) {
  access::admit({this, 1}, key_type::integer);
  access::insert(*this, key);
}

void sketch::add(std::string_view key) {
  access::admit({this, 1}, key_type::string);
  longest_ = std::max(longest_, detail::divide_up(key.size(), 8));
  access::insert(*this, string_key(seed_[0], key));
}

void sketch::add(const executor& where, key_view keys) { add_to_all(where, {this, 1}, keys); }
void sketch::add(const executor& where, const string_array& keys) {
  add_to_all(where, {this, 1}, keys);
}

std::vector<std::uint64_t> sketch::hashes() const {
  if (!waiting_.empty()) return access::settled(*this).hashes();
  std::vector<std::uint64_t> all;
  for (const auto& hashes : kept_) all.insert(all.end(), hashes.begin(), hashes.end());
  return all;
}

void add_to_all(const executor& where, std::span<sketch> sketches, key_view keys) {
  detail::check_keys("keys", keys);
  if (keys.size == 0 || sketches.empty()) return;
  access::add(detail::executor_for(where, {{"keys", keys.data, true}}), sketches, keys);
}

void add_to_all(const executor& where, std::span<sketch> sketches, const string_array& keys) {
  detail::check_string_arrays(keys);
  if (keys.offsets.size <= 1 || sketches.empty()) return;
  const executor resolved = detail::executor_for(
      where, {{"bytes", keys.bytes.data, true}, {"offsets", keys.offsets.data, true}});
  access::add(resolved, sketches, detail::job_of(keys), keys.bytes.size);
}

}  // namespace kwise
