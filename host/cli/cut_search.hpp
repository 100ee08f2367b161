#pragma once

#include "host/cli/search.hpp"

namespace kwise::cli {

/// The options and steps of a search for a cut, which maxcut and qubo share.
class cut_options {
public:
  void declare(CLI::App& app);
  /// Refuses options that do not go together.
  void check(const common_options& common);

  /// Sweeps, descends or is greedy. Records the method, the back end and the time.
  maxcut::result find(const common_options& common, const executor& where, const graph& input,
                      json& data) const;
  /// Improves on that if the method is polish.
  void polish(const common_options& common, const executor& where, const graph& input,
              maxcut::result& found, json& data) const;
  bool polishes() const { return method_ == "polish"; }

  /// Runs the call if --bound was given, and records its value under the key.
  void add_bound(const common_options& common, const std::function<maxcut::proven_bound()>& bound,
                 const char* key, json& data) const;

  search_options sweep;

private:
  std::string method_;
  std::optional<double> seconds_;
  maxcut::polish_options polish_;
  bool wants_bound_ = false;
};

}  // namespace kwise::cli
