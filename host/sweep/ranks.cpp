#include "host/sweep/ranks.hpp"

#include <array>
#include <bit>

namespace kwise::detail {
namespace {

enum outcome : std::uint64_t { succeeded, bad_input, failed };

/// A process sends these words, and then its text. `report` explains the members that it shares.
struct message_header {
  /// This tells apart processes that were given different sweeps.
  std::uint64_t identity = 0;
  outcome result = succeeded;
  std::uint64_t stop = 0;
  std::uint64_t bits = 0;
  std::uint64_t batch = 0;
  std::uint64_t is_cut_short = 0;
  std::uint64_t text_bytes = 0;
};

struct rank_message {
  message_header header;
  /// The text is the record of the findings, or else what went wrong.
  std::string text;
};

rank_message message_about(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const input_error& cause) {
    return {{.result = bad_input}, cause.what()};
  } catch (const std::exception& cause) {
    return {{.result = failed}, cause.what()};
  } catch (...) {
    return {{.result = failed}, "its scorer or callback threw"};
  }
}

/// Sends a message to all processes, and returns all their messages in the order of their ranks.
std::vector<rank_message> exchange_messages(process_group& group, rank_message mine) {
  using header_words = std::array<std::uint64_t, sizeof(message_header) / sizeof(std::uint64_t)>;
  mine.header.text_bytes = mine.text.size();
  const std::vector<std::uint64_t> headers =
      group.all_gather(std::bit_cast<header_words>(mine.header));
  std::vector<rank_message> all(group.size());
  std::uint64_t longest = 0;
  for (std::size_t rank = 0; rank < all.size(); ++rank) {
    header_words theirs{};
    std::copy_n(&headers[rank * theirs.size()], theirs.size(), theirs.begin());
    all[rank].header = std::bit_cast<message_header>(theirs);
    longest = std::max(longest, all[rank].header.text_bytes);
  }

  // Every process must send the same number of words, so the texts are padded to the longest.
  std::vector<std::uint64_t> words(longest / sizeof(std::uint64_t) + 1);
  mine.text.copy(reinterpret_cast<char*>(words.data()), mine.text.size());
  const std::vector<std::uint64_t> texts = group.all_gather(words);
  for (std::size_t rank = 0; rank < all.size(); ++rank) {
    all[rank].text.assign(reinterpret_cast<const char*>(&texts[rank * words.size()]),
                          all[rank].header.text_bytes);
  }
  return all;
}

/// This stand-in for a group remembers whether the processes have met through it.
class watched_group final : public process_group {
public:
  explicit watched_group(process_group& real) : real_(real) {}

  unsigned rank() const override { return real_.rank(); }
  unsigned size() const override { return real_.size(); }
  std::vector<std::uint64_t> all_gather(std::span<const std::uint64_t> words) override {
    has_met_ = true;
    return real_.all_gather(words);
  }

  bool has_met() const { return has_met_; }

private:
  process_group& real_;
  bool has_met_ = false;
};

}  // namespace

report meet(process_group* group, const sweep_state& state, const std::function<report()>& work) {
  if (group == nullptr) return work();
  const std::uint64_t identity =
      fingerprinted(fingerprinted(state.fingerprint, state.part.index), state.part.count);
  rank_message mine;
  try {
    report own = work();
    mine.header = {.identity = identity,
                   .stop = own.stop,
                   .bits = own.bits,
                   .batch = own.batch,
                   .is_cut_short = own.is_cut_short};
    mine.text = record_of({.seeds = state.seeds,
                           .top = state.top,
                           .found = std::move(own.found),
                           .kind = state.kind,
                           .bins = state.bins});
  } catch (...) {
    abandon_sweep(*group, std::current_exception());
    throw;
  }

  report all{state.found.blank(), false, mine.header.bits, mine.header.batch};
  unsigned rank = 0;
  for (const auto& [theirs, text] : exchange_messages(*group, std::move(mine))) {
    const std::string process = "process " + std::to_string(rank++);
    if (theirs.result == bad_input) refuse(process, " failed: ", text);
    if (theirs.result == failed) throw environment_error((process + " failed: ").append(text));
    if (theirs.identity != identity)
      refuse("the processes of this sweep were given different inputs or options");
    if (!all.is_cut_short) all.found.append(state_in(text, process).found, state.top);
    all.is_cut_short = all.is_cut_short || theirs.is_cut_short != 0;
    all.stop = all.stop || theirs.stop != 0;
    // The processes may ask for different pieces, but must all cut the seeds in the same places.
    all.bits = std::min(all.bits, theirs.bits);
    all.batch = std::min(all.batch, theirs.batch);
  }
  return all;
}

void with_group(process_group& group, const std::function<void(process_group&)>& work) {
  watched_group watched(group);
  try {
    work(watched);
  } catch (...) {
    if (!watched.has_met()) abandon_sweep(group, std::current_exception());
    throw;
  }
}

}  // namespace kwise::detail

void kwise::abandon_sweep(process_group& group, const std::exception_ptr& cause) {
  if (!cause) detail::refuse("abandon_sweep needs the exception that is the cause");
  detail::exchange_messages(group, detail::message_about(cause));
}
