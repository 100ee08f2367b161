// A round gives each process one piece of the next seeds, and ends with all of them knowing all
// results. So the state is always a prefix of the seeds, whatever the number of processes.
#include <bit>

#include "host/io/bytes/file_lock.hpp"
#include "host/io/bytes/text.hpp"
#include "host/sweep/ranks.hpp"

namespace kwise::detail {
namespace {

/// Pieces double while a round takes less than this. Longer rounds would delay a stop, and a
/// display's watchdog ends a long launch.
constexpr double short_round_seconds = 0.1;
/// A round that takes this long shows that the seeds have become slower. It is cut short, and the
/// pieces start again from their first size.
constexpr double long_round_seconds = 1;

class rounds {
public:
  rounds(const round_plan& plan, sweep_state& state)
      : plan_(plan),
        state_(state),
        rank_(plan.group != nullptr ? plan.group->rank() : 0),
        ranks_(plan.group != nullptr ? plan.group->size() : 1),
        saves_(rank_ == 0 && !plan.checkpoint.empty()) {}

  void run() {
    report round = meet(plan_.group, state_, [&] { return start(); });
    state_.found = std::move(round.found);
    saved_ = state_.found.done;
    first_bits_ = round.bits;
    batch_ = round.batch;
    try {
      while (!state_.is_finished() && !round.stop) {
        round = meet(plan_.group, state_, [&] { return search(round.bits); });
        if (round.found.end == ending::not_a_number)
          refuse("the score of seed ",
                 state_.seeds.first + state_.found.done + round.found.done - 1, " is NaN");
        state_.found.append(round.found, state_.top);
      }
    } catch (...) {
      save_after_failure();
      throw;
    }
    meet(plan_.group, state_, [&] { return finish(); });
  }

private:
  report start() {
    const unsigned bits = plan_.start();
    if (saves_) {
      // Each of two sweeps would overwrite the other's progress with its own.
      if (!lock_.try_lock(plan_.checkpoint)) {
        refuse(io::escaped(plan_.checkpoint),
               ": the checkpoint is in use by another sweep; wait for it to end, or give each "
               "sweep and each shard a file of its own");
      }
      load_checkpoint(plan_.checkpoint, state_);
      if (plan_.check_resumed) plan_.check_resumed();
      // An unwritable path should fail now, not after the first interval.
      if (state_.found.done == 0) save_checkpoint(plan_.checkpoint, state_);
    }
    return {state_.found, wants_stop(state_.found.done), bits, plan_.batch};
  }

  report search(std::uint64_t bits) {
    if (sweep_clock() - saved_at_ >= plan_.checkpoint_seconds) save();
    const double started = sweep_clock();
    // A piece of the first size is never cut, or one slow process would void all the others' work.
    const double deadline = bits > first_bits_ ? started + long_round_seconds : no_deadline;
    const std::uint64_t full = batch_ << bits;
    std::uint64_t done = state_.found.done;
    // Near the end, pieces shrink so that every process still gets one.
    const std::uint64_t share = divide_up(state_.seeds.count - done, ranks_);
    const std::uint64_t most =
        plan_.is_aligned ? std::min(full, std::max(share, std::uint64_t{1} << first_bits_))
                         : divide_up(std::min(full, share), batch_) * batch_;
    report mine{state_.found.blank()};
    bool were_full = true;
    // Every process cuts the pieces of all ranks in the same way, and searches only its own.
    for (unsigned turn = 0; turn < ranks_ && done != state_.seeds.count && !mine.is_cut_short;
         ++turn) {
      range piece{state_.seeds.first + done, std::min(most, state_.seeds.count - done)};
      // An aligned piece is the largest power of two that fits and divides its first seed.
      if (plan_.is_aligned)
        piece.count = std::uint64_t{1} << lowest_bit(piece.first | std::bit_floor(piece.count));
      if (turn == rank_) {
        plan_.search(piece, deadline, mine.found);
        mine.is_cut_short = mine.found.done != piece.count && mine.found.end == ending::none;
      }
      were_full = were_full && piece.count == full;
      done += mine.is_cut_short ? mine.found.done : piece.count;
    }
    const bool may_grow = were_full && full >> max_piece_bits == 0;
    const double seconds = sweep_clock() - started;
    mine.bits = may_grow && seconds < short_round_seconds ? bits + 1 : bits;
    if (seconds >= long_round_seconds) mine.bits = first_bits_;
    mine.stop = wants_stop(done);
    return mine;
  }

  report finish() {
    save();
    if (plan_.finish) plan_.finish();
    return {state_.found.blank()};
  }

  bool wants_stop(std::uint64_t done) const {
    return plan_.on_progress && !plan_.on_progress({done, state_.seeds.count});
  }

  void save() {
    if (!saves_ || saved_ == state_.found.done) return;
    save_checkpoint(plan_.checkpoint, state_);
    saved_ = state_.found.done;
    saved_at_ = sweep_clock();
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
  std::uint64_t batch_ = 1;
  std::uint64_t saved_ = 0;
  double saved_at_ = sweep_clock();
  io::file_lock lock_;
};

}  // namespace

void search_in_rounds(const round_plan& plan, sweep_state& state) { rounds(plan, state).run(); }

}  // namespace kwise::detail
