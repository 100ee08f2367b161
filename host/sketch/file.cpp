#include "host/io/bytes/sealed.hpp"
#include "host/sketch/access.hpp"

namespace kwise {
namespace {

constexpr io::sealed_format sketch_format{"KWISESKT", "sketch", 1};

}  // namespace

std::string sketch::to_bytes() const {
  std::vector<std::uint64_t> words{static_cast<std::uint64_t>(options_.kind), options_.size,
                                   options_.k, static_cast<std::uint64_t>(keys_), longest_};
  words.insert(words.end(), seed_.begin(), seed_.end());
  words.push_back(origins_.size());
  for (const origin& source : origins_)
    words.insert(words.end(),
                 {source.size, source.kept, source.largest, source.contains_all ? 1U : 0U});
  const std::vector<std::uint64_t> all = hashes();
  words.push_back(all.size());
  words.insert(words.end(), all.begin(), all.end());
  return io::seal(sketch_format, words);
}

sketch detail::sketch_access::decode(std::string_view bytes, const std::string& name) {
  constexpr std::uint64_t largest = 1U << 24;
  io::sealed_reader file(sketch_format, bytes, name);
  const bool bottom = file.word(0, 1) == 0;
  const sketch_options options{bottom ? sketch_kind::bottom : sketch_kind::minimum,
                               bottom ? file.word(2, largest) : file.word(1, 4096),
                               static_cast<unsigned>(file.word(2, 8))};
  file.require((options.k & (options.k - 1)) == 0);
  const auto keys = static_cast<key_type>(file.word(0, 2));
  const std::uint64_t longest = file.word(0, keys == key_type::string ? low_mask(61) : 0);
  sketch result(options, file.words(seed_size(options)));
  result.keys_ = keys;
  result.longest_ = longest;
  for (std::uint64_t left = file.word(0, bottom ? low_mask(64) : 0); left != 0; --left) {
    const std::uint64_t size = file.word(options.size, largest);
    result.origins_.push_back({size, file.word(0, size), file.word(), file.word(0, 1) != 0});
  }
  file.require(std::is_sorted(result.origins_.begin(), result.origins_.end()));
  std::vector<std::uint64_t> hashes =
      file.words(file.word(0, keys == key_type::none    ? 0
                              : result.origins_.empty() ? options.size
                                                        : low_mask(64)));
  file.finish();
  if (bottom) {
    file.require(std::adjacent_find(hashes.begin(), hashes.end(), std::greater_equal<>()) ==
                 hashes.end());
    const auto limit = horizon(result.origins_);
    file.require(hashes.empty() || !limit || hashes.back() < *limit);
    result.kept_[0] = std::move(hashes);
  } else {
    file.require(hashes.empty() || hashes.size() == options.size);
    for (std::size_t row = 0; row < hashes.size(); ++row) result.kept_[row] = {hashes[row]};
  }
  return result;
}

sketch sketch::from_bytes(std::string_view bytes) {
  return detail::sketch_access::decode(bytes, "sketch");
}

void sketch::save(const std::string& path) const { io::save_sealed(path, to_bytes()); }

sketch sketch::load(const std::string& path) {
  const auto [bytes, name] = io::load_sealed(sketch_format, path, std::size_t{1} << 32);
  return detail::sketch_access::decode(bytes, name);
}

}  // namespace kwise
