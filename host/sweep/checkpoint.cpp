#include <bit>
#include <filesystem>

#include "host/core/escape.hpp"
#include "host/io/bytes/sealed.hpp"
#include "host/sweep/state.hpp"

namespace kwise::detail {
namespace {

constexpr io::sealed_format checkpoint_format{"KWISECKP", "checkpoint", 3};
/// Version 3 adds the direction. A sweep that maximizes is still written as version 2, so earlier
/// releases can read it, and they refuse one that minimizes by its version.
constexpr io::sealed_format maximizing_format{checkpoint_format.magic, checkpoint_format.name, 2};

std::uint64_t word_of(double real) { return std::bit_cast<std::uint64_t>(real); }

void check_order(const io::sealed_reader& file, const findings& found) {
  const auto is_misplaced = [&](const ranked_seed& a, const ranked_seed& b) {
    return !found.ranks_before(a, b);
  };
  file.require(std::ranges::adjacent_find(found.best, is_misplaced) == found.best.end());
}

void check_owner(const sweep_state& stored, const sweep_state& state, const std::string& source) {
  if (stored.name != state.name) {
    refuse(source, ": the checkpoint belongs to the objective named ", io::in_quotes(stored.name),
           ", not to ", io::in_quotes(state.name));
  }
  if (stored.found.minimize != state.found.minimize) {
    refuse(source, ": the checkpoint belongs to a sweep that ",
           stored.found.minimize ? "minimizes its scores, and this one maximizes"
                                 : "maximizes its scores, and this one minimizes");
  }
  if (stored.fingerprint != state.fingerprint) {
    refuse(source, ": the checkpoint belongs to ",
           state.kind == sweep_kind::parities ? "another input" : "another family or range",
           " or to other options");
  }
  if (stored.part.index != state.part.index || stored.part.count != state.part.count) {
    refuse(source, ": the checkpoint belongs to shard ", stored.part.index, "/", stored.part.count,
           ", not to ", state.part.index, "/", state.part.count);
  }
}

/// Version 1 was for sums of parities, and did not hold what their fingerprint implies.
sweep_state read_version_1(io::sealed_reader& file, const sweep_state& state,
                           const std::string& source) {
  sweep_state stored{file.word(), {file.word(), file.word()}, state.seeds, state.top};
  check_owner(stored, state, source);
  const std::uint64_t first = state.seeds.first;
  findings& found = stored.found;
  found.done = file.word(first, first + state.seeds.count) - first;
  found.best.resize(file.word(0, std::min(state.top, found.done)));
  for (ranked_seed& one : found.best) {
    one = {static_cast<long double>(static_cast<std::int64_t>(file.word())),
           file.word(first, first + found.done - 1)};
  }
  check_order(file, found);
  found.counts = file.words(file.word());
  file.finish();
  return stored;
}

sweep_state read_version_2_or_3(io::sealed_reader& file) {
  const auto real = [&] { return std::bit_cast<double>(file.word()); };
  sweep_state state{
      file.word(), {file.word(), file.word()}, {file.word(), file.word()}, file.word(1, max_top)};
  const range seeds = state.seeds;
  file.require(seeds.count == 0 || seeds.count - 1 <= ~seeds.first);
  state.kind = sweep_kind{file.word(0, 2)};
  state.bins = {real(), real(), file.word(0, max_bins)};
  for (std::uint64_t left = file.word(0, max_name_bytes); left != 0; --left)
    state.name += static_cast<char>(file.word(0, 255));

  const bool has_scores = state.kind != sweep_kind::parities;
  findings& found = state.found;
  if (file.version() > maximizing_format.version)
    found.minimize = file.word(0, has_scores ? 1 : 0) != 0;
  found.done = file.word(0, seeds.count);
  found.end = ending{file.word(0, has_scores && found.done != 0 ? 2 : 0)};
  found.best.resize(file.word(0, std::min(state.top, found.done)));
  for (ranked_seed& one : found.best) {
    one.score = real();
    if (const double rest = real(); rest != 0) one.score += rest;
    one.seed = file.word(seeds.first, seeds.first + seeds.count - 1);
    file.require(has_scores ? !std::isnan(one.score) : std::abs(one.score) < 0x1p62L);
  }
  check_order(file, found);
  found.counts = file.words(file.word());
  file.require(!has_scores || found.counts.size() == first_bin + state.bins.count + 1);
  for (unsigned digit = 0; has_scores && digit < sum_digits; ++digit) {
    const auto amount = static_cast<std::int64_t>(file.word());
    const bool is_sign = digit + 1 == sum_digits;
    file.require(is_sign ? amount == 0 || amount == -1 : amount >> sum_digit_bits == 0);
    found.sum.add_at(digit, amount);
  }
  file.finish();
  return state;
}

}  // namespace

std::string record_of(const sweep_state& state) {
  const findings& found = state.found;
  std::vector<std::uint64_t> words{state.fingerprint,
                                   state.part.index,
                                   state.part.count,
                                   state.seeds.first,
                                   state.seeds.count,
                                   state.top,
                                   static_cast<std::uint64_t>(state.kind),
                                   word_of(state.bins.low),
                                   word_of(state.bins.high),
                                   state.bins.count,
                                   state.name.size()};
  for (const char byte : state.name) words.push_back(static_cast<unsigned char>(byte));
  if (found.minimize) words.push_back(1);
  words.insert(words.end(), {found.done, static_cast<std::uint64_t>(found.end), found.best.size()});
  for (const auto& [score, seed] : found.best) {
    const auto nearest = static_cast<double>(score);
    const double rest = nearest == score ? 0 : static_cast<double>(score - nearest);
    words.insert(words.end(), {word_of(nearest), word_of(rest), seed});
  }
  words.push_back(found.counts.size());
  words.insert(words.end(), found.counts.begin(), found.counts.end());
  if (state.kind != sweep_kind::parities) {
    const auto digits = found.sum.stored_digits();
    words.insert(words.end(), digits.begin(), digits.end());
  }
  return io::seal(found.minimize ? checkpoint_format : maximizing_format, words);
}

sweep_state state_in(std::string_view record, const std::string& source) {
  io::sealed_reader file(checkpoint_format, record, source);
  file.require(file.version() != 1);
  return read_version_2_or_3(file);
}

void restore_checkpoint(std::string_view bytes, const std::string& source, sweep_state& state) {
  io::sealed_reader file(checkpoint_format, bytes, source);
  sweep_state stored =
      file.version() == 1 ? read_version_1(file, state, source) : read_version_2_or_3(file);
  check_owner(stored, state, source);
  const findings& found = stored.found;
  file.require(stored.kind == state.kind && stored.seeds.first == state.seeds.first &&
               stored.seeds.count == state.seeds.count && found.end != ending::not_a_number &&
               found.best.size() == std::min(state.top, found.done) &&
               found.counts.size() == state.found.counts.size());
  state.found = std::move(stored.found);
}

void load_checkpoint(const std::string& path, sweep_state& state) {
  if (path == "-") refuse("a checkpoint must be a file, not standard output");
  std::error_code failure;
  if (!std::filesystem::exists(path, failure)) return;
  const auto [bytes, source] = io::load_sealed(checkpoint_format, path, 1U << 24);
  restore_checkpoint(bytes, source, state);
}

void save_checkpoint(const std::string& path, const sweep_state& state) {
  io::save_sealed(path, record_of(state));
}

}  // namespace kwise::detail
