// kwise info, and kwise selftest, whose report starts with the same rows.
#include "host/cli/terminal.hpp"

namespace kwise::cli {
namespace {

void add_system(report& result, const common_options& common, std::string_view backend) {
  const system_info system = describe_system();
  result.data = {{"version", KWISE_VERSION},
                 {"backend", backend},
                 {"vector_target", system.vector_target},
                 {"threads", common.threads != 0 ? common.threads : system.threads},
                 {"compiler", __VERSION__},
                 {"built_with_cuda", system.built_with_cuda},
                 {"devices", json::array()}};
  for (const auto& [key, version] :
       {std::pair("cuda_version", system.cuda_version), {"cuda_driver", system.driver_version}}) {
    if (version != 0) result.data[key] = fmt::format("{}.{}", version / 1000, version % 1000 / 10);
  }
  for (const char* key : {"version", "backend", "vector_target", "threads", "compiler",
                          "cuda_version", "cuda_driver"})
    result.show(key);
  for (const device_info& device : system.devices) {
    result.row(fmt::format("device {}", result.data["devices"].size()),
               fmt::format("{}, sm_{}, {} MiB", device.name, device.compute_capability,
                           device.memory_bytes >> 20));
    result.data["devices"].push_back({{"name", device.name},
                                      {"compute_capability", device.compute_capability},
                                      {"memory_bytes", device.memory_bytes}});
  }
  if (system.no_device_reason.empty()) return;
  result.data["no_device_reason"] = system.no_device_reason;
  result.row("devices",
             (system.devices.empty() ? "none: " : "not usable: ") + system.no_device_reason);
}

class info final : public command {
public:
  void declare(CLI::App* app) override { app->footer("Example:\n  kwise info --json"); }

  int run(const common_options& common) override {
    report result;
    add_system(result, common, name(resolve(common.where())));
    result.print(common);
    return done;
  }
};

class test_machine final : public command {
public:
  void declare(CLI::App* app) override {
    app->add_flag("--quick", options_.quick, "Smaller sizes, for a simulator or a slow machine");
    app->footer("Example:\n  kwise selftest --backend cuda");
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

std::unique_ptr<command> info_command() { return std::make_unique<info>(); }
std::unique_ptr<command> selftest_command() { return std::make_unique<test_machine>(); }

}  // namespace kwise::cli
