#pragma once

#include <chrono>

#include "kernels/sweep/tally.hpp"

// The engine of every sweep, of parities or of scores: rounds, processes and checkpoints.
namespace kwise::detail {

inline constexpr unsigned max_top = 1024;
inline constexpr unsigned max_bins = 1U << 16;
inline constexpr unsigned max_name_bytes = 1024;
/// A piece, which is what one process searches in one round, stops growing at 2^this seeds.
inline constexpr unsigned max_piece_bits = 62;

/// Mixes a word into a fingerprint, which tells inputs apart but is no defence against forgery.
inline std::uint64_t fingerprinted(std::uint64_t fingerprint, std::uint64_t word) {
  return mix64(fingerprint + golden_gamma) ^ word;
}

/// Returns a fingerprint of a family's name, sizes and values.
std::uint64_t family_fingerprint(const family& of);

enum class sweep_kind : std::uint64_t { parities, numbered_scores, sampled_scores };

/// All that a checkpoint holds. `found` covers a prefix of the shard's seeds.
struct sweep_state {
  std::uint64_t fingerprint = 0;
  shard part{};
  range seeds{};
  std::uint64_t top = 1;
  findings found{};
  sweep_kind kind = sweep_kind::parities;
  score_bins bins{};
  std::string name{};

  bool is_finished() const { return found.done == seeds.count || found.end != ending::none; }
};

/// These convert a state to the bytes of a checkpoint, and back. `source` names the bytes in a
/// message.
std::string record_of(const sweep_state& state);
sweep_state state_in(std::string_view record, const std::string& source);

/// Continues `state`, which has no seeds yet. Throws input_error for a damaged or foreign file.
void restore_checkpoint(std::string_view bytes, const std::string& source, sweep_state& state);
/// Leaves the state as it is if there is no such file.
void load_checkpoint(const std::string& path, sweep_state& state);
void save_checkpoint(const std::string& path, const sweep_state& state);

/// Throws input_error unless there is such a shard.
void check_shard(shard part);

struct shard_facts {
  shard part;
  std::uint64_t fingerprint;
  bool is_complete;
};

/// Throws input_error unless these are all the shards of one sweep, each once, and finished.
void check_cover(std::span<const shard_facts> shards);

/// Returns the time in seconds. Tests put a clock of their own here.
inline double (*sweep_clock)() = [] {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
};
inline constexpr double no_deadline = std::numeric_limits<double>::infinity();

struct round_plan {
  /// Prepares the search, and returns log2 of the number of batches in each first piece.
  std::function<unsigned()> start;
  /// Adds a piece of the seeds to blank findings. Once `sweep_clock` has passed the deadline, it
  /// may return with only the first batches of the piece, but at least one.
  std::function<void(range piece, double deadline, findings& found)> search;
  bool is_aligned;  ///< a piece is a power of two long, and starts at a multiple of that
  const std::string& checkpoint;
  double checkpoint_seconds;
  const progress_callback& on_progress;
  process_group* group;
  std::uint64_t batch = 1;  ///< every piece but the last is a multiple of this many seeds
  /// Throws input_error if the state that was just loaded from the checkpoint must not be used.
  std::function<void()> check_resumed{};
  /// Does the last work that may fail, while a failure can still reach the other processes.
  std::function<void()> finish{};
};

/// Searches until the state is finished or the callback stops it. If one process throws, all do.
void search_in_rounds(const round_plan& plan, sweep_state& state);

/// Throws input_error for a sum of parities.
try_result<long double> result_of(const sweep_state& state);

}  // namespace kwise::detail
