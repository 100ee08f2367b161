// The tables of all seeds share one allocation, which is laid out as
//
//     hashers | points | longest string | states | slots
//
// One copy and one memset set it up, and one copy of everything after the points reads it back.
#include <cstring>
#include <kwise/stop.hpp>

#include "kernels/runtime/cuda/capture.hpp"
#include "kernels/sketch/cuda/add_keys.hpp"
#include "kernels/sketch/device_tables.hpp"

namespace kwise::detail::gpu {
namespace {

using state = smallest_table::state;
constexpr std::size_t word_bytes = sizeof(std::uint64_t);
constexpr std::size_t state_words = sizeof(state) / word_bytes;

/// A hash evaluates a polynomial of k terms. A launch of this many terms in all takes a
/// small GPU less than a second, which is within a display's watchdog.
constexpr std::uint64_t most_launch_terms = std::uint64_t{1} << 32;
/// Work that has been queued cannot be stopped, so a call waits and looks for a stop each time that
/// it has queued this many terms.
constexpr std::uint64_t terms_between_stops = std::uint64_t{1} << 36;
/// Pageable keys and strings are copied this many at a time, which bounds the scratch memory. The
/// GPU hashes one part while the host copies the next.
constexpr std::uint64_t most_staged_keys = 1U << 20;

/// Returns the words that come before the slots in empty tables, given those of the hashers.
std::vector<std::uint64_t> with_points_and_states(std::vector<std::uint64_t> words,
                                                  const tables_job& job) {
  words.insert(words.end(), job.points.begin(), job.points.end());
  words.push_back(0);
  for (const std::uint64_t threshold : job.thresholds) {
    const state empty{threshold, 0, {}};
    words.resize(words.size() + state_words);
    std::memcpy(&words[words.size() - state_words], &empty, sizeof empty);
  }
  return words;
}

/// Returns the hashes that a table holds up to its threshold. Its memory must be on the host.
std::vector<std::uint64_t> hashes_in(const state& of, std::span<const std::uint64_t> slots) {
  const std::uint64_t limit = std::min(of.threshold, smallest_table::empty - 1);
  const auto is_wanted = [&](std::uint64_t hash) { return hash <= limit; };
  // One spare element takes the loop's stores of unwanted slots, and then any largest hash.
  std::vector<std::uint64_t> hashes(
      static_cast<std::size_t>(std::ranges::count_if(slots, is_wanted)) + 1);
  std::size_t count = 0;
  // No predictor can guess which slots are in use, so this loop has no branch.
  for (const std::uint64_t hash : slots) {
    hashes[count] = hash;
    count += is_wanted(hash) ? 1U : 0U;
  }
  if (of.has_largest_hash != 0) hashes[count++] = smallest_table::empty;
  hashes.resize(count);
  return hashes;
}

class cuda_tables final : public device_tables {
public:
  cuda_tables(const cuda& where, const tables_job& job, lifetime use)
      : where_(where), stream_(where.stream), sketches_(static_cast<unsigned>(job.points.size())) {
    refuse_capture(where);
    const device_scope scope(where);
    std::vector<std::uint64_t> hashers = hasher_words(job.k, job.coefficients);
    const std::size_t points_at = hashers.size();
    const std::vector<std::uint64_t> head = with_points_and_states(std::move(hashers), job);
    const auto seeds = static_cast<unsigned>(job.thresholds.size());
    const unsigned slot_count = slots_for(job.size, job.most_keys);
    const std::size_t slot_bytes = word_bytes * seeds * slot_count;
    const std::size_t bytes = word_bytes * head.size() + slot_bytes;
    memory_ =
        use == lifetime::lasting ? allocate_device(where, bytes) : allocate_scratch(where, bytes);

    auto* const words = static_cast<std::uint64_t*>(memory_.get());
    points_ = words + points_at;
    longest_ = points_ + sketches_;
    const smallest_table first{reinterpret_cast<state*>(longest_ + 1), words + head.size(),
                               slot_count, static_cast<unsigned>(job.size)};
    tables_ = {first, words, job.k, seeds};
    copy_staged(head.data(), word_bytes * head.size(), words, stream_);
    set_bytes(where, first.slots, 0xFF, slot_bytes);
    if (use == lifetime::lasting) wait(stream_);
  }

  const executor& where() const override { return where_; }
  seeded_tables for_kernels() const override { return tables_; }

  void launch_add(key_view keys) override {
    refuse_blocked_stream(std::get<cuda>(where_));
    const device_scope scope(std::get<cuda>(where_));
    add_keys(tables_, keys, stream_);
  }

  void add(key_view keys) override {
    const device_scope scope(std::get<cuda>(where_));
    const bool is_staged = is_pageable(keys.data);
    in_launches(keys.size, is_staged ? most_staged_keys : keys.size,
                [&](std::uint64_t first, std::uint64_t count) {
                  key_view part = slice(keys, first, count);
                  std::optional<scratch<char>> staged;
                  if (is_staged) {
                    const std::uint64_t bytes = bytes_for(count, keys.bits);
                    copy_staged(part.data, bytes, staged.emplace(bytes, stream_).get(), stream_);
                    part.data = staged->get();
                  }
                  add_keys(tables_, part, stream_);
                });
  }

  void add(const strings_job& strings, std::uint64_t bytes) override {
    const device_scope scope(std::get<cuda>(where_));
    string_bytes_ = bytes;
    const bool is_staged = is_pageable(strings.bytes) || is_pageable(strings.offsets.data);
    in_launches(
        strings.count(), is_staged ? most_staged_keys : strings.count(),
        [&](std::uint64_t first, std::uint64_t count) {
          strings_job part = strings;
          part.offsets = slice(strings.offsets, first, count + 1);
          const staged_strings staged(part, bytes, stream_);
          add_keys(tables_, {staged.get(), points_, tables_.seeds / sketches_, longest_}, stream_);
        });
  }

  void download(new_hashes& found) const override {
    refuse_capture(std::get<cuda>(where_));
    const device_scope scope(std::get<cuda>(where_));
    const std::uint64_t* const end = tables_[tables_.seeds - 1].slots + tables_.first.slot_count;
    const std::shared_ptr<const void> copied =
        gpu::download(longest_, word_bytes * static_cast<std::size_t>(end - longest_), stream_);
    const auto* const words = static_cast<const std::uint64_t*>(copied.get());
    if (words[0] == bad_string_length) refuse_offsets(string_bytes_);

    found.longest_string = words[0];
    const auto* const states = reinterpret_cast<const state*>(words + 1);
    for (unsigned seed = 0; seed < tables_.seeds; ++seed) {
      const smallest_table table = tables_[seed];
      found.of_seed.push_back(
          hashes_in(states[seed], {words + (table.slots - longest_), table.slot_count}));
    }
  }

private:
  /// Calls `queue(first, count)` for parts of at most `most_keys` keys, each for one launch.
  template <class Queue>
  void in_launches(std::uint64_t keys, std::uint64_t most_keys, const Queue& queue) const {
    const std::uint64_t terms_per_key = std::uint64_t{tables_.k} * tables_.seeds;
    const std::uint64_t length = std::min(most_keys, divide_up(most_launch_terms, terms_per_key));
    std::uint64_t queued = 0;
    for (std::uint64_t first = 0; first < keys; first += length) {
      if (queued >= terms_between_stops) {
        wait(stream_);
        throw_if_stopped();
        queued = 0;
      }
      queue(first, std::min(length, keys - first));
      queued += length * terms_per_key;
    }
  }

  executor where_;
  cudaStream_t stream_;
  unsigned sketches_;
  std::shared_ptr<void> memory_;
  std::uint64_t* points_ = nullptr;
  std::uint64_t* longest_ = nullptr;
  seeded_tables tables_{};
  /// This is the size of the strings' array, for the message about bad offsets.
  std::uint64_t string_bytes_ = 0;
};

}  // namespace
}  // namespace kwise::detail::gpu

namespace kwise::detail {

std::unique_ptr<device_tables> device_tables::on_cuda(const executor& resolved,
                                                      const tables_job& job, lifetime use) {
  return std::make_unique<gpu::cuda_tables>(std::get<cuda>(resolved), job, use);
}

}  // namespace kwise::detail
