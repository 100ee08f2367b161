#include <unistd.h>

#include <charconv>
#include <filesystem>

#include "host/cli/command.hpp"

namespace kwise::cli {
namespace {

std::optional<uint128> parse_power(std::string_view text) {
  const std::size_t mark = text.find_first_of("^e");
  const std::size_t minus = std::min(text.find('-'), text.size());
  if (mark == std::string_view::npos || minus < mark) return std::nullopt;
  const auto base = io::parse_wide(text.substr(0, mark));
  const auto exponent = io::parse_wide(text.substr(mark + 1, minus - mark - 1));
  const auto less = minus == text.size() ? 0 : io::parse_wide(text.substr(minus + 1));
  constexpr uint128 limit = uint128{1} << 64;
  if (!base || !exponent || !less || *base == 0 || *base >= limit) return std::nullopt;
  const uint128 factor = text[mark] == '^' ? *base : 10;
  uint128 power = 1;
  for (uint128 left = *exponent; left != 0 && factor != 1 && power <= limit; --left)
    power *= factor;
  if (power > limit || power < *less) return std::nullopt;
  return power * (text[mark] == '^' ? 1 : *base) - *less;
}

}  // namespace

executor common_options::where() const {
  if (backend == "reference") return reference{};
  if (backend == "cpu") return cpu{threads};
  return backend == "cuda" ? resolve(cuda{}) : automatic{threads};
}

executor common_options::where_to_stream() const {
  return backend == "auto" ? cpu{threads} : where();
}

void common_options::note(std::string_view text) const {
  if (!quiet) fmt::print(stderr, "kwise: {}\n", text);
}

uint128 number_in(std::string_view flag, std::string_view text, uint128 low, uint128 high) {
  auto value = io::parse_wide(text);
  if (!value) value = parse_power(text);
  if (!value)
    refuse(flag, ": ", io::in_quotes(text),
           " is not a whole number of 0 or more, such as 1000, 0x3E8 or 2^10");
  if (*value < low) refuse(flag, ": ", *value, " is out of range; the least is ", low);
  if (*value > high) refuse(flag, ": ", *value, " is out of range; the largest is ", high);
  return *value;
}

CLI::Option* add_choice(CLI::App& app, const std::string& flag, std::string& target,
                        const std::vector<std::string>& choices, const std::string& help) {
  const std::string listed = fmt::format("{}", fmt::join(choices, ", "));
  const auto store = [=, &target](const std::string& text) {
    if (std::ranges::find(choices, text) == choices.end())
      refuse(flag, ": ", io::in_quotes(text), " is not one of ", listed);
    target = text;
  };
  return app.add_option_function<std::string>(flag, store, fmt::format("{}: {}", help, listed))
      ->type_name("NAME");
}

void add_delimiter(CLI::App& app, std::optional<char>& delimiter) {
  const auto store = [&delimiter](const std::string& text) {
    const std::pair<std::string_view, char> words[] = {{"tab", '\t'},      {"\\t", '\t'},
                                                       {"space", ' '},     {"comma", ','},
                                                       {"semicolon", ';'}, {"pipe", '|'}};
    const auto* const named =
        std::ranges::find(words, text, &std::pair<std::string_view, char>::first);
    if (named == std::end(words) && text.size() != 1)
      refuse("--delimiter: ", io::in_quotes(text), " is not one character, tab or space");
    delimiter = named != std::end(words) ? named->second : text[0];
  };
  app.add_option_function<std::string>("--delimiter", store,
                                       "Between a table's cells: a character, tab or space")
      ->type_name("C");
}

void add_table_options(CLI::App& app, std::optional<bool>& header, std::optional<char>& delimiter,
                       std::optional<bool>& quotes) {
  const auto add_switch = [&](const std::string& flag, std::optional<bool>& target,
                              const std::string& help) {
    const auto store = [flag, &target](const std::string& text) {
      if (text != "yes" && text != "no")
        refuse(flag, ": ", io::in_quotes(text), " is not yes or no");
      target = text == "yes";
    };
    app.add_option_function<std::string>(flag, store, help)->type_name("yes|no");
  };
  add_switch("--header", header, "Whether a table's first row names its columns");
  add_delimiter(app, delimiter);
  add_switch("--quotes", quotes, "Whether double quotes enclose a table's cells");
}

double share_in(std::string_view flag, std::string_view text) {
  const bool is_percent = text.ends_with('%');
  std::string digits(text.begin() + (text.starts_with('+') ? 1 : 0),
                     text.end() - (is_percent ? 1 : 0));
  std::ranges::replace(digits, ',', '.');
  double value = 0;
  const auto [end, failure] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (failure != std::errc() || *end != '\0' || !std::isfinite(value))
    refuse(flag, ": ", io::in_quotes(text), " is not a number, such as 0.05 or 5%");
  return value / (is_percent ? 100 : 1);
}

std::uint64_t seed_in(std::string_view text) {
  return text == "random"
             ? polynomial<gf2<64>, 2>::from_entropy()(0)
             : static_cast<std::uint64_t>(number_in("--seed", text, 0, ~std::uint64_t{0}));
}

std::string input_path(const std::string& given, std::string_view advice) {
  if (given.empty() && isatty(STDIN_FILENO) != 0) refuse("no input: ", advice);
  return given.empty() ? "-" : given;
}

void check_output(const common_options& common, const std::string& output,
                  std::span<const std::string> inputs) {
  if (common.json && output == "-")
    refuse("--json needs standard output to itself, so write to a file");
  for (const std::string& input : inputs) {
    std::error_code missing;
    if (std::filesystem::is_regular_file(output, missing) &&
        std::filesystem::equivalent(input, output, missing)) {
      refuse(io::escaped(output), ": writing here would replace an input; choose another name");
    }
  }
}

}  // namespace kwise::cli
