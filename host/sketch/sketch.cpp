#include "host/dispatch.hpp"
#include "host/sketch/access.hpp"
#include "kernels/cpu/primitives.hpp"
#include "kernels/cuda/device.hpp"
#include "kernels/smallest.hpp"

namespace kwise {
namespace {

using access = detail::sketch_access;
using detail::refuse;

template <class Stream>
std::vector<std::uint64_t> drawn_seed(const sketch_options& options, std::uint64_t point,
                                      Stream stream) {
  std::vector<std::uint64_t> seed(access::seed_size(options), point);
  std::generate(seed.begin() + 1, seed.end(), stream);
  return seed;
}

std::size_t capacity_of(const sketch_options& options) {
  return options.kind == sketch_kind::bottom ? options.size : 1;
}

void check_width(std::string_view name, key_view words) {
  if (words.bits != 32 && words.bits != 64) refuse(name, " have 32 or 64 bits, not ", words.bits);
  if (words.data == nullptr && words.size != 0) refuse("'", name, "' is a null pointer");
}

}  // namespace

std::size_t access::seed_size(const sketch_options& options) {
  if (options.k != 2 && options.k != 4) refuse("a sketch's k must be 2 or 4, not ", options.k);
  if (options.kind == sketch_kind::minimum)
    return 1 +
           options.k * detail::checked_range("the size of a minimum sketch", options.size, 1, 4096);
  detail::checked_range("the size of a bottom sketch", options.size, 2, 1U << 24);
  return 1 + options.k;
}

void access::admit(std::span<sketch> sketches, key_type type) {
  for (const sketch& one : sketches) {
    const sketch_options& first = sketches[0].options_;
    if (one.options_.kind != first.kind || one.options_.size != first.size ||
        one.options_.k != first.k)
      refuse("the sketches of a seed sweep must have the same kind, size and k");
    if (!one.origins_.empty()) refuse("keys cannot be added to an intersection or a difference");
    if (one.keys_ != key_type::none && one.keys_ != type) {
      refuse("the key types differ: this sketch has ", type == key_type::string
                                                           ? "integers, and was given strings"
                                                           : "strings, and was given integers");
    }
  }
  for (sketch& one : sketches) one.keys_ = type;
}

void access::add_hashed(const backend& primitives, std::span<sketch> sketches, key_view keys) {
  const sketch_options& options = sketches[0].options_;
  if (sketches.size() == 1)
    return primitives.keep_smallest({options.k, std::span(sketches[0].seed_).subspan(1),
                                     capacity_of(options), sketches[0].kept_},
                                    keys);
  std::vector<std::uint64_t> seeds;
  std::vector<std::vector<std::uint64_t>> kept;
  for (const sketch& one : sketches) {
    seeds.insert(seeds.end(), one.seed_.begin() + 1, one.seed_.end());
    kept.insert(kept.end(), one.kept_.begin(), one.kept_.end());
  }
  primitives.keep_smallest({options.k, seeds, capacity_of(options), kept}, keys);
  auto next = kept.begin();
  for (sketch& one : sketches) {
    for (auto& hashes : one.kept_) hashes = std::move(*next++);
  }
}

void access::add_strings(const backend& primitives, std::span<sketch> sketches, strings_job job,
                         std::uint64_t longest, std::uint64_t* keys) {
  admit(sketches, key_type::string);
  for (sketch& one : sketches) {
    one.longest_ = std::max(one.longest_, detail::divide_up(longest, 8));
    job.point = one.seed_[0];
    primitives.string_keys(job, keys);
    add_hashed(primitives, {&one, 1}, {keys, job.count(), 64});
  }
}

std::uint64_t detail::longest_string(const strings_job& on_host, std::uint64_t bytes) {
  const auto longest_in = [&]<class Offset>(const Offset* offsets) {
    Offset longest = 0;
    Offset falls = 0;
    for (std::uint64_t i = 0; i < on_host.count(); ++i) {
      longest = std::max<Offset>(longest, offsets[i + 1] - offsets[i]);
      falls |= offsets[i + 1] < offsets[i] ? 1U : 0U;
    }
    if (falls != 0 || offsets[on_host.count()] > bytes)
      refuse("the offsets of the strings must rise, and end within the ", bytes, " bytes");
    return std::uint64_t{longest} - on_host.gap;
  };
  const void* const offsets = on_host.offsets.data;
  return on_host.offsets.bits == 32 ? longest_in(static_cast<const std::uint32_t*>(offsets))
                                    : longest_in(static_cast<const std::uint64_t*>(offsets));
}

sketch::sketch(const sketch_options& options, std::vector<std::uint64_t> seed)
    : options_(options), seed_(std::move(seed)), kept_(seed_.size() / options.k) {}

sketch::sketch(const sketch_options& options) : sketch(from_number(0, options)) {}

sketch sketch::from_number(std::uint64_t number, const sketch_options& options) {
  return {options,
          drawn_seed(options, detail::number_stream(~number)(), detail::number_stream(number))};
}

sketch sketch::from_entropy(const sketch_options& options) {
  return {options, drawn_seed(options, detail::entropy_stream()(), detail::entropy_stream())};
}

sketch sketch::empty_copy() const { return {options_, seed_}; }

namespace {

void insert_key(const sketch_options& options, const std::uint64_t* coefficients, std::uint64_t key,
                std::vector<std::vector<std::uint64_t>>& kept) {
  for (auto& hashes : kept) {
    const std::uint64_t hash = detail::horner(gf2<64>(), coefficients, options.k, key);
    coefficients += options.k;
    if (hash > detail::admission_limit(hashes, capacity_of(options))) continue;
    if (const auto place = std::lower_bound(hashes.begin(), hashes.end(), hash);
        place == hashes.end() || *place != hash)
      hashes.insert(place, hash);
    if (hashes.size() > capacity_of(options)) hashes.pop_back();
  }
}

}  // namespace

void sketch::add(std::uint64_t key) {
  access::admit({this, 1}, key_type::integer);
  insert_key(options_, &seed_[1], key, kept_);
}

void sketch::add(std::string_view key) {
  access::admit({this, 1}, key_type::string);
  longest_ = std::max(longest_, detail::divide_up(key.size(), 8));
  insert_key(options_, &seed_[1], string_key(seed_[0], key), kept_);
}

std::uint64_t string_key(std::uint64_t point, std::string_view text) {
  const std::uint64_t offsets[] = {0, text.size()};
  std::uint64_t key = 0;
  detail::simd::string_keys({point, text.data(), {offsets, 2, 64}, 0}, &key);
  return key;
}

void sketch::add(const executor& where, key_view keys) { add_to_all(where, {this, 1}, keys); }
void sketch::add(const executor& where, const string_array& keys) {
  add_to_all(where, {this, 1}, keys);
}

std::vector<std::uint64_t> sketch::hashes() const {
  std::vector<std::uint64_t> all;
  for (const auto& hashes : kept_) all.insert(all.end(), hashes.begin(), hashes.end());
  return all;
}

void add_to_all(const executor& where, std::span<sketch> sketches, key_view keys) {
  check_width("keys", keys);
  if (keys.size == 0 || sketches.empty()) return;
  const executor resolved = detail::follow_memory(where, {{"keys", keys.data}});
  detail::check_reach(resolved, {{"keys", keys.data}}, true);
  access::admit(sketches, key_type::integer);
  access::add_hashed(*detail::backend_for(resolved), sketches, keys);
}

void add_to_all(const executor& where, std::span<sketch> sketches, const string_array& keys) {
  constexpr std::uint64_t batch = 1U << 20;
  check_width("offsets", keys.offsets);
  if (keys.offsets.size <= 1 || sketches.empty()) return;
  const std::initializer_list<detail::argument> arrays = {{"bytes", keys.bytes.data},
                                                          {"offsets", keys.offsets.data}};
  const executor resolved = detail::follow_memory(where, arrays);
  detail::check_reach(resolved, arrays, true);
  const auto primitives = detail::backend_for(resolved);
  const std::uint64_t count = keys.offsets.size - 1;
  std::vector<std::uint64_t> storage;
  const auto on_host = [&](std::uint64_t first) {
    key_view offsets = detail::slice(keys.offsets, first, std::min(batch, count - first) + 1);
    offsets.data = detail::readable_on_host(resolved, offsets.data,
                                            detail::bytes_for(offsets.size, offsets.bits), storage);
    return detail::strings_job{0, keys.bytes.data, offsets, 0};
  };
  std::uint64_t longest = 0;
  for (std::uint64_t first = 0; first < count; first += batch)
    longest = std::max(longest, detail::longest_string(on_host(first), keys.bytes.size));

  const auto* on_device = std::get_if<cuda>(&resolved);
  const auto room = on_device != nullptr
                        ? detail::gpu::allocate_scratch(*on_device, 8 * std::min(batch, count))
                        : detail::allocate_shared_with(resolved, std::min(batch, count), 8);
  for (std::uint64_t first = 0; first < count; first += batch) {
    access::add_strings(*primitives, sketches,
                        {0, keys.bytes.data,
                         detail::slice(keys.offsets, first, std::min(batch, count - first) + 1), 0},
                        longest, static_cast<std::uint64_t*>(room.get()));
  }
}

}  // namespace kwise
