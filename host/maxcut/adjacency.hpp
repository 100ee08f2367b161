#pragma once

#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "kernels/runtime/huge_pages.hpp"

namespace kwise::detail {

/// A list of entries for each vertex, all in one array (compressed sparse rows).
template <class Entry>
struct adjacency_lists {
  std::span<Entry> of(std::size_t vertex) {
    return {entries.data() + offsets[vertex], entries.data() + offsets[vertex + 1]};
  }
  std::span<const Entry> of(std::size_t vertex) const {
    return {entries.data() + offsets[vertex], entries.data() + offsets[vertex + 1]};
  }

  std::vector<std::uint64_t> offsets;  ///< where each list starts, and where the last one ends
  std::vector<Entry> entries;
};

/// Builds adjacency lists by a counting sort: `count` every entry, `allocate`, `add` exactly the
/// entries that were counted, and `finish`. A list holds its entries in the order of their adding.
///
/// The builder needs no memory beyond its result. offsets[v + 2] first counts the entries of v.
/// After a prefix sum, offsets[v + 1] is where the list of v starts. Each `add` advances it, so it
/// ends up where the list of v + 1 starts.
template <class Entry>
class adjacency_builder {
public:
  explicit adjacency_builder(std::size_t vertices) { lists_.offsets.resize(vertices + 2); }

  void count(std::size_t vertex, std::uint64_t entries = 1) {
    lists_.offsets[vertex + 2] += entries;
  }
  void allocate() {
    std::partial_sum(lists_.offsets.begin(), lists_.offsets.end(), lists_.offsets.begin());
    reserve_large(lists_.entries, lists_.offsets.back()).resize(lists_.offsets.back());
  }
  void add(std::size_t vertex, Entry entry) {
    lists_.entries[lists_.offsets[vertex + 1]++] = entry;
  }
  adjacency_lists<Entry> finish() {
    lists_.offsets.pop_back();
    return std::move(lists_);
  }

private:
  adjacency_lists<Entry> lists_;
};

}  // namespace kwise::detail
