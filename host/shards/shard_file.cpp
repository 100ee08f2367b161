#include "host/shards/shard_file.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <kwise/shards.hpp>

#include <kwise/io.hpp>
#include "host/io/bytes/text.hpp"
#include "host/sweep/state.hpp"

namespace kwise {
namespace {

using json = nlohmann::ordered_json;

constexpr unsigned shard_format = 2;  // in version 1 the checksum left out "value"
/// Only a sweep that minimizes has this version, which makes an earlier release refuse its shards.
constexpr unsigned minimizing_shard_format = 3;

std::string hexadecimal(std::uint64_t word) {
  std::string text = "0x";
  for (unsigned digit = 16; digit-- > 0;) text += "0123456789abcdef"[word >> 4 * digit & 15];
  return text;
}

void absorb(std::uint64_t& state, std::uint64_t word) {
  state = detail::mix64((state ^ word) + detail::golden_gamma);
}

void absorb(std::uint64_t& state, const json& value) {
  if (value.is_array()) {
    absorb(state, value.size());
    for (const json& element : value) absorb(state, element);
  } else if (value.is_string()) {
    for (const char byte : value.get<std::string>())
      absorb(state, std::uint64_t{static_cast<unsigned char>(byte)});
  } else if (value.is_number_float()) {
    const double number = value;
    const bool is_whole = std::abs(number) < 0x1p63 && number == std::floor(number);
    absorb(state, is_whole ? static_cast<std::uint64_t>(static_cast<std::int64_t>(number))
                           : std::bit_cast<std::uint64_t>(number));
  } else if (value.is_number()) {
    absorb(state, value.get<std::uint64_t>());
  } else {
    absorb(state, std::uint64_t{value == true ? 1U : 0U});
  }
}

/// The library's own conversion would wrap or truncate a number that does not fit.
template <class T>
T whole(const json& value, T low = std::numeric_limits<T>::min(),
        T high = std::numeric_limits<T>::max()) {
  const std::string text = value.is_number() ? value.dump() : "";
  const std::size_t digits = text.size() - (text.ends_with(".0") ? 2 : 0);
  T number = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + digits, number);
  if (failure != std::errc() || end != text.data() + digits || number < low || number > high)
    throw std::range_error("a value is no whole number in its range");
  return number;
}

std::pair<sweep_result, std::string> unpacked(json data) {
  const json part = data.at("shard");
  data.erase("shard");
  sweep_result search;
  search.k = whole<unsigned>(data.at("k"), 1);
  search.seed_bits = whole<unsigned>(data.at("seed_bits"), 1, 63);
  for (const json& word : data.at("seed_words"))
    search.seed_words.push_back(whole<std::uint64_t>(word));
  search.shard = {whole<std::uint64_t>(part.at("index")), whole<std::uint64_t>(part.at("count"))};
  search.top = whole<unsigned>(part.at("top"), 1);
  search.fingerprint = std::stoull(part.at("fingerprint").get<std::string>(), nullptr, 16);
  for (const json& one : part.at("best"))
    search.best.push_back({whole<std::int64_t>(one.at(0)), whole<std::uint64_t>(one.at(1))});
  for (const json& bin : part.at("histogram"))
    search.histogram.push_back({whole<std::int64_t>(bin.at(0)), whole<std::int64_t>(bin.at(1)),
                                whole<std::uint64_t>(bin.at(2))});
  search.seed = search.best.empty() ? 0 : search.best[0].seed;
  search.value = search.best.empty() ? 0 : search.best[0].value;
  search.unit_exponent = whole<int>(part.at("unit_exponent"), -2048, 2048);
  search.whole_weights = part.at("whole_weights");
  if (part.at("format") == 1 && data.value("problem", json()) == "objective")
    data["doubt"] =
        "these shards were saved without a unit, so a formula's values are too large "
        "by a power of two, as are those of decimal weights";
  return {std::move(search), data.dump()};
}

try_result<long double> unpacked_record(std::string_view digits) {
  std::string record(digits.size() / 2, '\0');
  for (std::size_t i = 0; i < record.size(); ++i) {
    unsigned char byte = 0;
    std::from_chars(&digits[2 * i], &digits[2 * i] + 2, byte, 16);
    record[i] = static_cast<char>(byte);
  }
  return detail::result_of(detail::state_in(record, "its record"));
}

/// JSON has no infinity, and no NaN.
json json_of(long double score, bool is_whole) {
  if (std::isinf(score)) return score > 0 ? "inf" : "-inf";
  if (!is_whole || score < -0x1p63L || score >= 0x1p64L) return static_cast<double>(score);
  return score < 0 ? json(static_cast<std::int64_t>(score))
                   : json(static_cast<std::uint64_t>(score));
}

void write_whole(const std::string& path, std::string_view text) {
  io::output_file file(path);
  file.write(text);
  file.commit();
}

constexpr const char* was_stopped =
    "the sweep was stopped before its end; a checkpoint keeps such work";

}  // namespace

std::string shards::shard_checksum(const json& data) {
  std::uint64_t state = 0;
  for (const char* key : {"problem", "total_weight", "guarantee", "cut", "satisfied", "k", "seed",
                          "seed_bits", "seed_words"})
    absorb(state, data.value(key, json()));
  for (const char* key : {"index", "count", "fingerprint", "top", "unit_exponent", "whole_weights",
                          "best", "histogram"})
    absorb(state, data.at("shard").value(key, json()));
  if (data.at("shard").value("format", json()) != 1) absorb(state, data.value("value", json()));
  if (data.at("shard").contains("record")) absorb(state, data["shard"]["record"]);
  return hexadecimal(state);
}

any_shard shards::read_shard(io::byte_source source) {
  io::line_reader lines(std::move(source));
  const auto fail = [&](std::string_view cause) {
    lines.fail_file("this is not the whole --json output of a run with --shard: ", cause);
  };
  std::string text;
  while (const auto line = lines.next()) {
    text.append(*line).push_back('\n');
    if (text.size() > io::line_reader::max_line) fail("it is too large");
  }
  const auto shallow = [&](int depth, json::parse_event_t, const json&) {
    if (depth > 8) fail("it is nested too deeply");
    return true;
  };
  json data;
  try {
    data = json::parse(text, shallow);
  } catch (const json::parse_error& failure) {
    if (failure.byte > text.size()) fail("it ends too early");
    const std::string_view before(text.data(), failure.byte - 1);
    fail("its JSON breaks at line " + std::to_string(std::ranges::count(before, '\n') + 1));
  } catch (const json::out_of_range&) {
    fail("it has a number that is too large");
  }
  if (!data.is_object()) fail("it is no JSON object");
  if (!data.contains("shard") || !data["shard"].is_object()) fail("it has no key 'shard'");
  if (const json& format = data["shard"]["format"];
      format != 1 && format != shard_format && format != minimizing_shard_format)
    lines.fail_file("the shard has format version ", io::in_quotes(format.dump()),
                    ", and this kwise reads up to version ", minimizing_shard_format);
  if (const std::string checksum = shard_checksum(data); data["shard"]["checksum"] != checksum)
    lines.fail_file(
        "the shard's values have changed since it was written, as by an edit or a tool that rounds "
        "large numbers; use the original file, or run the shard again");
  try {
    if (data["shard"].contains("record"))
      return unpacked_record(data["shard"]["record"].get<std::string>());
    return unpacked(std::move(data));
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& failure) {
    lines.fail_file("the shard is damaged: ", io::escaped(failure.what()));
  }
}

std::string shard_text(const sweep_result& part, std::string_view report) {
  if (!part.complete) detail::refuse(was_stopped);
  if (part.best.empty() != part.seed_words.empty()) detail::refuse("a descent has no shards");
  json data = json::parse(report, nullptr, false);
  if (!data.is_object()) detail::refuse("a shard's report must be a JSON object");
  data["k"] = part.k;
  data["seed"] = part.best.empty() ? json() : json(part.seed);
  data["seed_bits"] = part.seed_bits;
  data["seed_words"] = part.seed_words;
  json& own = data["shard"] = {{"format", shard_format},
                               {"index", part.shard.index},
                               {"count", part.shard.count},
                               {"fingerprint", hexadecimal(part.fingerprint)},
                               {"top", part.top},
                               {"unit_exponent", part.unit_exponent},
                               {"whole_weights", part.whole_weights},
                               {"best", json::array()},
                               {"histogram", json::array()}};
  for (const scored_seed& one : part.best)
    own["best"].push_back(json::array({one.value, one.seed}));
  for (const histogram_bin& bin : part.histogram)
    own["histogram"].push_back(json::array({bin.low, bin.high, bin.seeds}));
  own["checksum"] = shards::shard_checksum(data);
  return data.dump() + "\n";
}

void save_shard(const std::string& path, const sweep_result& part) {
  const long double weight = std::ldexp(static_cast<long double>(part.value), part.unit_exponent);
  const json value =
      part.whole_weights ? json(std::llround(weight)) : json(static_cast<double>(weight));
  const json report = {
      {"problem", "objective"},
      {"method", "sweep"},
      {"value", part.best.empty() ? json() : value},
      {"guarantee", static_cast<double>(std::ldexp(part.mean, part.unit_exponent))},
      {"backend", part.backend},
      {"seconds", json::object()}};
  write_whole(path, shard_text(part, report.dump()));
}

std::string shard_text(const try_totals& part) {
  const detail::sweep_state state = detail::state_in(part.record, "the result's record");
  const try_result<long double> found = detail::result_of(state);
  if (!found.complete) detail::refuse(was_stopped);
  json data = {{"problem", "scores"},
               {"name", state.name},
               {"sampled", found.sampled},
               {"minimize", found.minimize},
               {"tried", found.tried},
               {"reached", found.reached},
               {"mean", json_of(found.mean, false)},
               {"best", json::array()}};
  for (const auto& [score, seed] : found.best)
    data["best"].push_back({{"score", json_of(score, found.whole_scores)}, {"seed", seed}});
  if (state.bins.count != 0) {
    data["histogram"] = {{"low", state.bins.low},
                         {"high", state.bins.high},
                         {"below", found.below},
                         {"seeds", found.histogram},
                         {"above", found.above}};
  }
  std::string digits;
  for (const char byte : part.record)
    digits += hexadecimal(static_cast<unsigned char>(byte)).substr(16);
  data["shard"] = {{"format", found.minimize ? minimizing_shard_format : shard_format},
                   {"index", state.part.index},
                   {"count", state.part.count},
                   {"record", digits}};
  data["shard"]["checksum"] = shards::shard_checksum(data);
  return data.dump(-1, ' ', false, json::error_handler_t::replace) + "\n";
}

void save_shard(const std::string& path, const try_totals& part) {
  write_whole(path, shard_text(part));
}

any_shard load_any_shard(const std::string& path) {
  return shards::read_shard(io::byte_source(path));
}

std::pair<sweep_result, std::string> load_shard_and_report(const std::string& path) {
  any_shard part = load_any_shard(path);
  if (part.index() != 0)
    detail::refuse(io::escaped(path),
                   ": this is a shard of try_seeds, which load_scored_shard<Score> reads");
  return std::get<0>(std::move(part));
}

sweep_result load_shard(const std::string& path) { return load_shard_and_report(path).first; }

}  // namespace kwise
