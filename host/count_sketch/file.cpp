#include <bit>
#include <cmath>

#include "host/count_sketch/sums.hpp"
#include "host/io/bytes/sealed.hpp"

namespace kwise {
namespace {

constexpr io::sealed_format count_sketch_format{"KWISECNT", "CountSketch", 1};

}  // namespace

std::string count_sketch::to_bytes() const {
  std::vector<std::uint64_t> words{shape_.width, shape_.rows, static_cast<std::uint64_t>(keys_),
                                   has_integer_counters() ? 0U : 1U,
                                   std::bit_cast<std::uint64_t>(rounding_)};
  words.insert(words.end(), seed_.begin(), seed_.end());
  words.insert(words.end(), integers_.begin(), integers_.end());
  for (const double value : reals_) words.push_back(std::bit_cast<std::uint64_t>(value));
  return io::seal(count_sketch_format, words);
}

count_sketch count_sketch::decode(std::string_view bytes, const std::string& name) {
  io::sealed_reader file(count_sketch_format, bytes, name);
  const count_sketch_shape shape{file.word(1, detail::most_sketch_width),
                                 file.word(1, detail::most_sketch_rows)};
  const auto keys = static_cast<key_type>(file.word(0, 2));
  const bool is_real = file.word(0, 1) != 0;
  const auto rounding =
      std::bit_cast<double>(file.word(0, is_real ? std::bit_cast<std::uint64_t>(HUGE_VAL) : 0));
  std::vector<std::uint64_t> seed = file.words(1 + detail::row_seed_size * shape.rows);
  const std::vector<std::uint64_t> counters = file.words(shape.width * shape.rows);
  file.finish();
  count_sketch result({0, 0}, std::move(seed));
  result.shape_ = shape;
  result.keys_ = keys;
  result.rounding_ = rounding;
  if (!is_real) result.integers_.assign(counters.begin(), counters.end());
  for (std::size_t i = 0; is_real && i < counters.size(); ++i)
    file.require(std::abs(result.reals_.emplace_back(std::bit_cast<double>(counters[i]))) <
                 0x1p1023);
  return result;
}

count_sketch count_sketch::from_bytes(std::string_view bytes) {
  return decode(bytes, "CountSketch");
}

void count_sketch::save(const std::string& path) const { io::save_sealed(path, to_bytes()); }

count_sketch count_sketch::load(const std::string& path) {
  const auto [bytes, name] =
      io::load_sealed(count_sketch_format, path, 9 * detail::most_sketch_width);
  return decode(bytes, name);
}

}  // namespace kwise
