#pragma once

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <chrono>
#include <kwise/kwise.hpp>
#include <nlohmann/json.hpp>

namespace kwise::cli {

using json = nlohmann::ordered_json;

[[noreturn]] void refuse(const auto&... pieces) {
  throw input_error((fmt::format("{}", pieces) + ...));
}

inline unsigned within(std::string_view name, uint128 value, unsigned low, unsigned high) {
  if (value < low || value > high)
    refuse(name, " must be from ", low, " to ", high, ", not ", value);
  return static_cast<unsigned>(value);
}

enum exit_status : int { done = 0, answer_is_no = 1, bad_input = 2, environment_failed = 3 };

/// The options that every command takes.
struct common_options {
  std::string backend = "auto";
  unsigned threads = 0;
  bool json = false;
  bool quiet = false;

  /// Throws environment_error for cuda without a usable device.
  executor where() const;
  /// For small work, and values on their way to a file: `auto` then means the CPU.
  executor where_to_stream() const;
  /// A remark on standard error, unless quiet.
  void note(std::string_view text) const;
};

class command {
public:
  virtual ~command() = default;
  /// Adds the command's options, which are bound to this object.
  virtual void declare(CLI::App* app) = 0;
  virtual int run(const common_options& common) = 0;
};

std::unique_ptr<command> generate_command();
std::unique_ptr<command> hash_command();
std::unique_ptr<command> maxcut_command();
std::unique_ptr<command> qubo_command();
std::unique_ptr<command> maxsat_command();
std::unique_ptr<command> merge_command();
std::unique_ptr<command> distinct_command();
std::unique_ptr<command> sketch_command();
std::unique_ptr<command> verify_command();
std::unique_ptr<command> plan_command();
std::unique_ptr<command> freivalds_command();
std::unique_ptr<command> info_command();
std::unique_ptr<command> selftest_command();

int run_demo(const common_options& common);
graph demo_graph();
/// Keys with repeats, and the number of distinct ones.
std::pair<std::vector<std::uint64_t>, std::uint64_t> demo_keys();

/// A whole number in decimal, in hexadecimal after 0x, or as 2^N, 2^N-M or 1eN.
uint128 number_in(std::string_view flag, std::string_view text, uint128 low, uint128 high);

template <class T>
struct number_type {
  using type = T;
};
template <class T>
struct number_type<std::optional<T>> {
  using type = T;
};

/// CLI11's own conversions would wrap negative numbers, and read a leading 0 as octal.
template <class Target>
CLI::Option* add_number(CLI::App& app, const std::string& flag, Target& target,
                        const std::string& help, uint128 low = 0) {
  using value = typename number_type<Target>::type;
  const auto store = [&target, flag, low](const std::string& text) {
    target = static_cast<value>(number_in(flag, text, low, static_cast<value>(~value{0})));
  };
  return app.add_option_function<std::string>(flag, store, help)->type_name("N");
}

CLI::Option* add_choice(CLI::App& app, const std::string& flag, std::string& target,
                        const std::vector<std::string>& choices, const std::string& help);
void add_delimiter(CLI::App& app, std::optional<char>& delimiter);
/// Adds --header, --delimiter and --quotes.
void add_table_options(CLI::App& app, std::optional<bool>& header, std::optional<char>& delimiter,
                       std::optional<bool>& quotes);
/// A real number, which may be written as a percentage.
double share_in(std::string_view flag, std::string_view text);
/// A seed's number, or for "random" one from the system.
std::uint64_t seed_in(std::string_view text);

/// The input's path: the one given, or else standard input unless that is a terminal.
std::string input_path(const std::string& given, std::string_view advice);
/// Refuses an output that would replace an input, or share standard output with the JSON.
void check_output(const common_options& common, const std::string& output,
                  std::span<const std::string> inputs);

class stopwatch {
public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  }

private:
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
};

}  // namespace kwise::cli
