#pragma once

#include "host/cli/terminal.hpp"

// What distinct and sketch share.
namespace kwise::cli {

inline void add_confidence_option(CLI::App& app, double& confidence) {
  const auto store = [&confidence](const std::string& text) {
    confidence = share_in("--confidence", text);
  };
  app.add_option_function<std::string>("--confidence", store, "Of the interval (default: 0.95)")
      ->type_name("C");
}

/// Counts are rounded to whole numbers, and shares are not.
inline void add_estimate(report& result, const estimate& found, double confidence,
                         bool is_count = true) {
  const auto number = [&](double value) {
    return is_count ? json_number(std::round(value)) : json(value);
  };
  result.data.update({{"estimate", number(found.value)},
                      {"lower", number(found.lower)},
                      {"upper", number(found.upper)},
                      {"is_exact", found.is_exact},
                      {"confidence", confidence},
                      {"typical_error", found.typical_error}});
  const auto text = [&](double value) {
    return is_count ? fmt::format("{:.0f}", value) : fmt::format("{:.4f}", value);
  };
  const std::string remark =
      found.is_exact ? "exact, up to hash collisions"
                     : fmt::format("typical error {:.2g}%, not proven", 100 * found.typical_error);
  result.row(is_count ? "distinct" : "similarity",
             fmt::format("{:<12}  {}", text(found.value), remark));
  if (!found.is_exact)
    result.row("interval", fmt::format("{} to {}, proven at {:.10g}% confidence for a random seed",
                                       text(found.lower), text(found.upper), 100 * confidence));
}

inline void add_sketch_options(report& result, const sketch& of) {
  const char* const kind = of.options().kind == sketch_kind::bottom ? "bottom" : "min";
  const char* const keys = of.keys() == key_type::none      ? "none"
                           : of.keys() == key_type::integer ? "integer"
                                                            : "string";
  result.data.update({{"sketch", kind},
                      {"size", of.options().size},
                      {"k", of.options().k},
                      {"key_type", keys},
                      {"seed_words", of.seed()}});
  result.row("sketch", fmt::format("{:<12}  size {}, k = {}, key type {}", kind, of.options().size,
                                   of.options().k, keys));
}

}  // namespace kwise::cli
