#include <kwise/reading.hpp>

#include "host/io/bytes/text.hpp"

namespace kwise {

std::string spell_options(
    std::string_view message,
    const std::function<std::string(std::string_view name, std::string_view value)>& spell) {
  constexpr std::string_view names =
      " column delimiter ends force format header ising method quotes shard skip-empty weight ";
  constexpr std::string_view values =
      " yes no none tab space descent biqmac coo csv edges gset matrix metis mtx npy tsv u32 ";
  const auto listed_word = [&](std::size_t start, std::string_view list) {
    const std::size_t end = message.find_first_of(" ,;:.)", start);
    const std::string_view word = message.substr(start, end - start);
    return list.find(io::sentence(" ", word, " ")) != std::string_view::npos ? word : "";
  };
  // Columns are advised by their numbers, as in "4" or "2,3".
  const auto column_numbers = [&](std::size_t start) {
    const std::string_view rest = message.substr(start);
    const std::string_view list = rest.substr(0, rest.find_first_not_of("0123456789,"));
    return list.substr(0, list.find_last_not_of(',') + 1);
  };
  // A message may start with the name of a file, which stays as it is.
  std::string_view place = message.substr(0, std::min(message.find(": "), message.find(", line ")));
  if (place == message || place.starts_with("--") || place.find(';') != std::string_view::npos)
    place = {};
  std::string result(place);
  message.remove_prefix(place.size());
  while (!message.empty()) {
    const bool starts_word = result.empty() || result.back() == ' ' || result.back() == '(';
    const std::string_view name =
        starts_word && message.starts_with("--") ? listed_word(2, names) : "";
    if (name.empty()) {
      // What is in quotes came from the input, and stays as it is.
      const std::size_t close = starts_word && message[0] == '\'' ? message.find('\'', 1) : 0;
      const std::size_t length = close == std::string_view::npos ? 1 : close + 1;
      result += message.substr(0, length);
      message.remove_prefix(length);
      continue;
    }
    message.remove_prefix(2 + name.size());
    const bool has_character = name == "delimiter" && message.starts_with(" '");
    std::string_view value;
    if (has_character) {
      value = message.substr(2, 1);
    } else if (message.starts_with(' ')) {
      value = listed_word(1, values);
      if (value.empty() && (name == "ends" || name == "weight")) value = column_numbers(1);
    }
    const std::size_t length = has_character ? 4 : value.empty() ? 0 : 1 + value.size();
    message.remove_prefix(std::min(length, message.size()));
    result += spell(name, value);
  }
  return result;
}

}  // namespace kwise
