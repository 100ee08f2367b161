#include <filesystem>

#include "host/io/sealed.hpp"
#include "host/sweep/engine.hpp"

namespace kwise::detail {
namespace {

constexpr io::sealed_format checkpoint_format{"KWISECKP", "checkpoint", 1};

}  // namespace

void restore_checkpoint(std::string_view bytes, const std::string& name, range seeds,
                        std::size_t top, sweep_state& state) {
  io::sealed_reader file(checkpoint_format, bytes, name);
  if (file.word() != state.fingerprint)
    refuse(name, ": the checkpoint belongs to another input or to other options");
  const shard part{file.word(), file.word()};
  if (part.index != state.part.index || part.count != state.part.count) {
    refuse(name, ": the checkpoint belongs to shard ", part.index, "/", part.count, ", not to ",
           state.part.index, "/", state.part.count);
  }
  state.next = file.word(seeds.first, seeds.first + seeds.count);
  const std::uint64_t entries = std::min<std::uint64_t>(top, state.next - seeds.first);
  state.summary.best.resize(file.word(entries, entries));
  for (spectrum_entry& entry : state.summary.best)
    entry = {static_cast<std::int64_t>(file.word()), file.word(seeds.first, state.next - 1)};
  file.require(std::is_sorted(state.summary.best.begin(), state.summary.best.end(), outranks));
  state.summary.bins = file.words(file.word(state.summary.bins.size(), state.summary.bins.size()));
  file.finish();
}

void load_checkpoint(const std::string& path, range seeds, std::size_t top, sweep_state& state) {
  if (path == "-") refuse("a checkpoint must be a file, not standard output");
  std::error_code failure;
  if (!std::filesystem::exists(path, failure)) return;
  const auto [bytes, name] = io::load_sealed(checkpoint_format, path, 1U << 24);
  restore_checkpoint(bytes, name, seeds, top, state);
}

void save_checkpoint(const std::string& path, const sweep_state& state) {
  std::vector<std::uint64_t> words{state.fingerprint, state.part.index, state.part.count,
                                   state.next, state.summary.best.size()};
  for (const spectrum_entry& entry : state.summary.best)
    words.insert(words.end(), {static_cast<std::uint64_t>(entry.value), entry.seed});
  words.push_back(state.summary.bins.size());
  words.insert(words.end(), state.summary.bins.begin(), state.summary.bins.end());
  io::save_sealed(path, io::seal(checkpoint_format, words));
}

}  // namespace kwise::detail
