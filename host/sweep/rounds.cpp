// A round gives each process one aligned piece of the next seeds, and ends with all of them knowing
// all results. So the state is always a prefix of the seeds, whatever the number of processes.
#include <chrono>

#include "host/sweep/engine.hpp"

namespace kwise::detail {
namespace {

using clock = std::chrono::steady_clock;

double seconds_since(clock::time_point start) {
  return std::chrono::duration<double>(clock::now() - start).count();
}

/// What one process tells the others.
struct report {
  std::uint64_t next;
  bool stop;
  bool quick;
  spectrum_summary found;
};

/// Merges every report: the furthest position, a stop if any wants one, and quick if all were.
report exchange(report mine, std::uint64_t fingerprint, const sweep_options& options) {
  if (options.group == nullptr) return mine;
  constexpr std::size_t header = 5;
  const auto fingerprints = options.group->all_gather(std::span(&fingerprint, 1));
  if (static_cast<std::size_t>(std::count(fingerprints.begin(), fingerprints.end(), fingerprint)) !=
      fingerprints.size()) {
    refuse("the processes of this sweep were given different inputs or options");
  }
  std::vector<std::uint64_t> words{mine.next, mine.stop, mine.quick, mine.found.best.size(),
                                   mine.found.bins.size()};
  for (const spectrum_entry& entry : mine.found.best)
    words.insert(words.end(), {static_cast<std::uint64_t>(entry.value), entry.seed});
  words.resize(header + 2 * std::size_t{options.top});
  words.insert(words.end(), mine.found.bins.begin(), mine.found.bins.end());

  const std::vector<std::uint64_t> all = options.group->all_gather(words);
  report merged{0, false, true, {{}, std::vector<std::uint64_t>(mine.found.bins.size())}};
  for (const std::uint64_t* theirs = all.data(); theirs != all.data() + all.size();
       theirs += words.size()) {
    merged.next = std::max(merged.next, theirs[0]);
    merged.stop = merged.stop || theirs[1] != 0;
    merged.quick = merged.quick && theirs[2] != 0;
    spectrum_summary found{{}, {theirs + words.size() - theirs[4], theirs + words.size()}};
    for (std::size_t i = 0; i < theirs[3]; ++i)
      found.best.push_back(
          {static_cast<std::int64_t>(theirs[header + 2 * i]), theirs[header + 2 * i + 1]});
    merged.found.merge(found, options.top);
  }
  return merged;
}

unsigned piece_bits(std::uint64_t first, std::uint64_t end, unsigned most) {
  return std::min({most, bit_width(end - first) - 1, first == 0 ? most : lowest_bit(first)});
}

}  // namespace

bool search_in_rounds(spectrum& table, range seeds, unsigned first_bits,
                      const sweep_options& options, sweep_state& state) {
  const unsigned rank = options.group != nullptr ? options.group->rank() : 0;
  const unsigned ranks = options.group != nullptr ? options.group->size() : 1;
  const bool saves = rank == 0 && !options.checkpoint.empty();
  const std::uint64_t end = seeds.first + seeds.count;
  const std::uint64_t identity =
      fingerprinted(fingerprinted(state.fingerprint, state.part.index), state.part.count);
  const auto wants_stop = [&](std::uint64_t next) {
    return options.on_progress && !options.on_progress({next - seeds.first, seeds.count});
  };

  if (saves) {
    load_checkpoint(options.checkpoint, seeds, options.top, state);
    // An unwritable path should fail now, not after the first interval.
    if (state.next == seeds.first) save_checkpoint(options.checkpoint, state);
  }
  report round = exchange({state.next, wants_stop(state.next), false, std::move(state.summary)},
                          identity, options);
  state.next = round.next;
  state.summary = std::move(round.found);

  // Every process must cut the same pieces, whatever its back end.
  if (const std::uint64_t own = first_bits; options.group != nullptr)
    first_bits =
        static_cast<unsigned>(std::ranges::min(options.group->all_gather(std::span(&own, 1))));

  auto saved = clock::now();
  for (unsigned bits = first_bits; state.next != end && !round.stop;) {
    const auto started = clock::now();
    // Near the end, pieces shrink so that every process still gets one.
    const unsigned most =
        std::min(bits, std::max(first_bits, bit_width((end - state.next) / ranks + 1) - 1));
    report mine{
        state.next, false, false, {{}, std::vector<std::uint64_t>(state.summary.bins.size())}};
    bool full_size = true;
    for (unsigned turn = 0; turn < ranks && mine.next != end; ++turn) {
      const unsigned size = piece_bits(mine.next, end, most);
      if (turn == rank) table.search(mine.next, size, mine.found);
      full_size = full_size && size == bits;
      mine.next += std::uint64_t{1} << size;
    }
    mine.quick = full_size && seconds_since(started) < 0.1;
    mine.stop = wants_stop(mine.next);
    round = exchange(std::move(mine), identity, options);
    state.next = round.next;
    state.summary.merge(round.found, options.top);
    if (round.quick) ++bits;
    if (saves &&
        (round.stop || state.next == end || seconds_since(saved) >= options.checkpoint_seconds)) {
      save_checkpoint(options.checkpoint, state);
      saved = clock::now();
    }
  }
  return state.next == end;
}

}  // namespace kwise::detail
