#pragma once

#include <CLI/App.hpp>
#include <CLI/Formatter.hpp>
#include <string>

namespace kwise::cli {

/// Lays out --help in two columns that fit a terminal of 80 characters.
class brief_help final : public CLI::Formatter {
public:
  brief_help() { column_width(name_width); }

  /// CLI11 would list what each option needs and excludes, which pushes the help out of its column.
  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_type_size() == 0 || option->get_positional() ? ""
                                                                    : " " + option->get_type_name();
  }

  std::string make_option_desc(const CLI::Option* option) const override {
    std::string text = option->get_description();
    for (std::size_t line = 0; text.size() - line > text_width;) {
      const std::size_t space = text.rfind(' ', line + text_width);
      if (space == std::string::npos || space < line) break;
      text[space] = '\n';
      line = space + 1;
    }
    return text;
  }

private:
  static constexpr std::size_t name_width = 28;
  static constexpr std::size_t text_width = 80 - name_width;
};

}  // namespace kwise::cli
