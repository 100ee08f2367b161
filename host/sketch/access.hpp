#pragma once

#include "host/sketch/shared.hpp"
#include "kernels/sketch/backend.hpp"
#include "kernels/sketch/device_tables.hpp"

namespace kwise::detail {

/// The library's own operations on sketches.
struct sketch_access {
  using origin = sketch::origin;
  enum class operation { either, both, first_only, one_only };

  static std::size_t seed_size(const sketch_options& options);
  /// Returns how many hashes the sketch keeps for each of its polynomials.
  static std::size_t capacity_of(const sketch_options& options) {
    return options.kind == sketch_kind::bottom ? options.size : 1;
  }

  /// Throws input_error unless the sketches differ only in their seeds, and can take such keys.
  static void check_can_take(std::span<const sketch> sketches, key_type type);
  /// Calls `check_can_take`, and then fixes the sketches' type of key.
  static void admit(std::span<sketch> sketches, key_type type);

  /// Adds at least one integer key to at least one sketch.
  static void add(const executor& resolved, std::span<sketch> sketches, key_view keys);
  /// Adds at least one string to at least one sketch, and checks the offsets against `bytes`.
  static void add(const executor& resolved, std::span<sketch> sketches, const strings_job& strings,
                  std::uint64_t bytes);
  static void add_on_host(const executor& resolved, std::span<sketch> sketches,
                          const bulk_keys& keys);
  static void add_hashed(const sketch_backend& backend, std::span<sketch> sketches, key_view keys);

  /// Calls `add_keys`, which must add `count` keys of this type, on GPU tables for the sketches.
  static void add_on_device(const executor& resolved, std::span<sketch> sketches, key_type type,
                            std::uint64_t count,
                            const std::function<void(device_tables&)>& add_keys);
  static tables_job tables_for(std::span<const sketch> sketches, std::uint64_t most_keys);
  /// Merges the hashes from GPU tables into the sketches that the tables were made for.
  static void merge(new_hashes found, std::span<sketch> sketches, key_type type);

  static void insert(sketch& into, std::uint64_t key);
  /// A copy in which no hash is waiting.
  static sketch settled(sketch of);

  static sketch unite(const sketch& a, const sketch& b);
  static sketch derive(const sketch& a, const sketch& b, operation keep);
  static estimate count(const sketch& of, double failure);
  static estimate jaccard(const sketch& a, const sketch& b, double failure);
  static estimate count_common(const sketch& a, const sketch& b, double failure);
  static sketch decode(std::string_view bytes, const std::string& name);

  /// A derived sketch has all its set's hashes below this; nothing if it has them all.
  static std::optional<std::uint64_t> horizon(std::span<const origin> origins);
};

}  // namespace kwise::detail
