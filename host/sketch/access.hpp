#pragma once

#include "host/sketch/shared.hpp"
#include "kernels/sketch/backend.hpp"

namespace kwise::detail {

/// The library's own operations on sketches.
struct sketch_access {
  using origin = sketch::origin;
  enum class operation { either, both, first_only, one_only };

  static std::size_t seed_size(const sketch_options& options);
  static void add_hashed(const sketch_backend& backend, std::span<sketch> sketches, key_view keys);
  static void add(const executor& resolved, std::span<sketch> sketches, const bulk_keys& keys);
  static void admit(std::span<sketch> sketches, key_type type);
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
