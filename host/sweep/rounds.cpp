// A round gives each process one piece of the next seeds, and ends with all of them knowing all
// results. So the state is always a prefix of the seeds, whatever the number of processes.
#include <bit>
#include <chrono>

#include "host/sweep/state.hpp"

namespace kwise::detail {
namespace {

using clock = std::chrono::steady_clock;

/// Pieces double while a round takes less than this. Longer rounds would delay a stop, and a
/// display's watchdog ends a long launch.
constexpr double short_round_seconds = 0.1;

double seconds_since(clock::time_point start) {
  return std::chrono::duration<double>(clock::now() - start).count();
}

/// What one process tells the others.
struct report {
  findings found;
  bool stop = false;
  std::uint64_t bits = 0;  ///< log2 of the piece that it would take next
};

enum outcome : std::uint64_t { succeeded, bad_input, failed };
enum header_word : std::size_t {
  identity_word,
  outcome_word,
  stop_word,
  bits_word,
  length_word,
  header
};

/// Runs `work` on every process, and joins their reports in the order of their ranks.
template <class Work>
report all_gather(process_group* group, const sweep_state& state, const Work& work) {
  if (group == nullptr) return work();
  const std::uint64_t identity =
      fingerprinted(fingerprinted(state.fingerprint, state.part.index), state.part.count);
  std::uint64_t mine[header] = {identity};
  std::string text;  // the findings, or what went wrong
  std::exception_ptr failure;
  try {
    report own = work();
    mine[stop_word] = own.stop;
    mine[bits_word] = own.bits;
    text = record_of({0, {}, state.seeds, state.top, std::move(own.found), state.kind, state.bins});
  } catch (const std::exception& cause) {
    failure = std::current_exception();
    mine[outcome_word] = dynamic_cast<const input_error*>(&cause) != nullptr ? bad_input : failed;
    text = cause.what();
  } catch (...) {
    failure = std::current_exception();
    mine[outcome_word] = failed;
    text = "its scorer or callback threw";
  }
  mine[length_word] = text.size();

  const std::vector<std::uint64_t> headers = group->all_gather(mine);
  std::uint64_t longest = 0;
  for (std::size_t at = 0; at < headers.size(); at += header)
    longest = std::max(longest, headers[at + length_word]);
  std::vector<std::uint64_t> words(longest / 8 + 1);
  text.copy(reinterpret_cast<char*>(words.data()), text.size());
  const std::vector<std::uint64_t> texts = group->all_gather(words);
  if (failure) std::rethrow_exception(failure);

  report all{state.found.blank(), false, mine[bits_word]};
  for (std::size_t rank = 0; rank < group->size(); ++rank) {
    const std::uint64_t* theirs = &headers[rank * header];
    const std::string_view said(reinterpret_cast<const char*>(&texts[rank * words.size()]),
                                theirs[length_word]);
    const std::string process = "process " + std::to_string(rank);
    if (theirs[outcome_word] == bad_input) refuse(process, " failed: ", said);
    if (theirs[outcome_word] == failed)
      throw environment_error(process + " failed: " + std::string(said));
    if (theirs[identity_word] != identity)
      refuse("the processes of this sweep were given different inputs or options");
    all.found.append(state_in(said, process).found, state.top);
    all.stop = all.stop || theirs[stop_word] != 0;
    all.bits = std::min(all.bits, theirs[bits_word]);
  }
  return all;
}

class rounds {
public:
  rounds(const round_plan& plan, sweep_state& state)
      : plan_(plan),
        state_(state),
        rank_(plan.group != nullptr ? plan.group->rank() : 0),
        ranks_(plan.group != nullptr ? plan.group->size() : 1),
        saves_(rank_ == 0 && !plan.checkpoint.empty()) {}

  void run() {
    report round = all_gather(plan_.group, state_, [&] { return start(); });
    state_.found = std::move(round.found);
    saved_ = state_.found.done;
    first_bits_ = round.bits;
    try {
      while (!state_.is_finished() && !round.stop) {
        round = all_gather(plan_.group, state_, [&] { return search(round.bits); });
        if (round.found.end == ending::not_a_number)
          refuse("the score of seed ",
                 state_.seeds.first + state_.found.done + round.found.done - 1, " is NaN");
        state_.found.append(round.found, state_.top);
      }
    } catch (...) {
      save_after_failure();
      throw;
    }
    all_gather(plan_.group, state_, [&] { return save(), report{state_.found.blank()}; });
  }

private:
  report start() {
    const unsigned bits = plan_.start();
    if (saves_) {
      load_checkpoint(plan_.checkpoint, state_);
      // An unwritable path should fail now, not after the first interval.
      if (state_.found.done == 0) save_checkpoint(plan_.checkpoint, state_);
    }
    return {state_.found, wants_stop(state_.found.done), bits};
  }

  report search(std::uint64_t bits) {
    if (seconds_since(saved_at_) >= plan_.checkpoint_seconds) save();
    const auto started = clock::now();
    const std::uint64_t full = std::uint64_t{1} << bits;
    std::uint64_t done = state_.found.done;
    // Near the end, pieces shrink so that every process still gets one.
    const std::uint64_t share = divide_up(state_.seeds.count - done, ranks_);
    const std::uint64_t most =
        std::min(full, plan_.is_aligned ? std::max(share, std::uint64_t{1} << first_bits_) : share);
    report mine{state_.found.blank()};
    bool were_full = true;
    for (unsigned turn = 0; turn < ranks_ && done != state_.seeds.count; ++turn) {
      range piece{state_.seeds.first + done, std::min(most, state_.seeds.count - done)};
      if (plan_.is_aligned)
        piece.count = std::uint64_t{1} << lowest_bit(piece.first | std::bit_floor(piece.count));
      if (turn == rank_) plan_.search(piece, mine.found);
      were_full = were_full && piece.count == full;
      done += piece.count;
    }
    mine.bits = were_full && seconds_since(started) < short_round_seconds && bits < max_piece_bits
                    ? bits + 1
                    : bits;
    mine.stop = wants_stop(done);
    return mine;
  }

  bool wants_stop(std::uint64_t done) const {
    return plan_.on_progress && !plan_.on_progress({done, state_.seeds.count});
  }

  void save() {
    if (!saves_ || saved_ == state_.found.done) return;
    save_checkpoint(plan_.checkpoint, state_);
    saved_ = state_.found.done;
    saved_at_ = clock::now();
  }

  /// Ignores an error in saving, because the first failure is the one to report.
  void save_after_failure() try { save(); } catch (const error&) {
    return;
  }

  const round_plan& plan_;
  sweep_state& state_;
  unsigned rank_;
  unsigned ranks_;
  bool saves_;
  std::uint64_t first_bits_ = 0;
  std::uint64_t saved_ = 0;
  clock::time_point saved_at_ = clock::now();
};

}  // namespace

void search_in_rounds(const round_plan& plan, sweep_state& state) { rounds(plan, state).run(); }

}  // namespace kwise::detail
