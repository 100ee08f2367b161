#include "host/cli/terminal.hpp"

namespace kwise::cli {
namespace {

class test_machine final : public command {
public:
  CLI::App* declare(CLI::App& parent) override {
    CLI::App* app = parent.add_subcommand("selftest", "Check this machine, and time it");
    app->add_flag("--quick", options_.quick, "Smaller sizes, for a simulator or a slow machine");
    app->footer("Example:\n  kwise selftest --backend cuda");
    return app;
  }

  int run(const common_options& common) override {
    const selftest_report found = selftest(common.where(), options_);
    report result;
    add_system(result, common, found.backend);
    const json devices = result.data["devices"];
    const bool is_simulated =
        found.backend == "cuda" && devices.at(0).at("name") == "kwise simulator";
    result.data.update({{"simulator", is_simulated},
                        {"carryless_instruction", found.has_carryless_instruction},
                        {"passed", found.passed},
                        {"checks", json::array()},
                        {"rates", json::array()}});
    result.row("products", found.has_carryless_instruction ? "by the carry-less instruction\n"
                                                           : "in software\n");
    for (const selftest_check& check : found.checks) {
      result.data["checks"].push_back(
          {{"name", check.name}, {"passed", check.passed}, {"failure", check.failure}});
      result.row(check.name, check.passed ? "ok" : "FAILED: " + check.failure);
    }
    if (!found.rates.empty())
      result.row("\nRates", is_simulated ? " of a simulator, which say nothing about a GPU"
                                         : " the best of a few runs");
    for (const selftest_rate& rate : found.rates) {
      result.data["rates"].push_back(
          {{"name", rate.name}, {"per_second", rate.per_second}, {"unit", rate.unit}});
      result.row(rate.name,
                 fmt::format("{:<10.3g}  billion {} a second", rate.per_second / 1e9, rate.unit));
    }
    result.row("\nResult",
               found.passed ? " passed" : " FAILED; a bug report needs all of this output");
    result.print(common);
    return found.passed ? done : answer_is_no;
  }

private:
  selftest_options options_;
};

}  // namespace

std::unique_ptr<command> selftest_command() { return std::make_unique<test_machine>(); }

}  // namespace kwise::cli
