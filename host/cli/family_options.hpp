#pragma once

#include "host/cli/command.hpp"

namespace kwise::cli {

struct family_options {
  std::string name;
  parameters given;

  void declare(CLI::App& app) {
    add_choice(app, "--family", name, family_names(),
               "The family (default: poly, with 64 bits and k = 4)");
    add_number(app, "--bits", given.bits, "The width p, or the order 2^p");
    add_number(app, "--order", given.order, "The size of the alphabet");
    add_number(app, "--dim", given.dim, "The number of digits in a position");
    add_number(app, "--degree", given.degree, "The degree of the field over the alphabet");
    add_number(app, "-k,--k", given.k, "The independence");
    add_number(app, "--modulus", given.modulus,
               "Another irreducible modulus, with its leading term");
  }

  family make() const {
    const std::string chosen = name.empty() ? "poly" : name;
    parameters completed = given;
    if (chosen == "poly" && !given.order) completed.bits = given.bits.value_or(64);
    if (chosen == "poly" || chosen == "poly-mixed") completed.k = given.k.value_or(4);
    return {chosen, completed};
  }

private:
  static std::vector<std::string> family_names() {
    const auto names = family::names();
    return {names.begin(), names.end()};
  }
};

struct seed_options {
  std::optional<std::vector<std::uint64_t>> words;
  std::optional<std::uint64_t> number;
  bool is_random = false;

  void declare(CLI::App& app) {
    const auto store_words = [this](const std::string& given) {
      const std::string text = given.starts_with('@') ? text_of(given.substr(1)) : given;
      // A file may also hold a JSON array, or a word on each line.
      const char* const separators = given.starts_with('@') ? ", \t\n[]" : ",";
      words.emplace();
      for (std::size_t start = 0; start <= text.size();) {
        const std::size_t end = std::min(text.find_first_of(separators, start), text.size());
        if (end != start || !given.starts_with('@'))
          words->push_back(static_cast<std::uint64_t>(
              number_in("--seed-words", std::string_view(text).substr(start, end - start), 0,
                        ~std::uint64_t{0})));
        start = end + 1;
      }
    };
    CLI::Option* by_words =
        app.add_option_function<std::string>("--seed-words", store_words,
                                             "The seed itself, or @FILE for a file of its words "
                                             "(default: system entropy, printed)")
            ->type_name("A,B,...");
    const auto store_number = [this](const std::string& text) {
      is_random = text == "random";
      if (!is_random) number = seed_in(text);
    };
    app.add_option_function<std::string>(
           "--seed", store_number, "A seed made from one number: repeatable, but without proof")
        ->type_name("N|random")
        ->excludes(by_words);
  }

  static std::string text_of(const std::string& path) {
    io::input_file lines(path);
    std::string text;
    while (const auto line = lines.next_line()) text.append(*line).push_back('\n');
    return text;
  }

  generator make(const family& of) const {
    if (words) return generator::from_words(*words, of);
    return number ? generator::from_number(*number, of) : generator::from_entropy(of);
  }

  /// Tells how to repeat a run whose seed came from the system.
  void note_replay(const common_options& common, std::span<const std::uint64_t> used) const {
    if (!words && !number && !common.json)
      common.note(fmt::format(
          "to repeat this run, give {} {}",
          used.size() > 1000 ? "--seed-words @FILE, with this in the file:" : "--seed-words",
          fmt::join(used, ",")));
  }
};

}  // namespace kwise::cli
