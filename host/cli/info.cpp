#include "host/cli/terminal.hpp"

namespace kwise::cli {
namespace {

class info final : public command {
public:
  CLI::App* declare(CLI::App& parent) override {
    return parent.add_subcommand("info", "Show the version, the devices and the vector target")
        ->footer("Example:\n  kwise info --json");
  }

  int run(const common_options& common) override {
    report result;
    add_system(result, common, name(resolve(common.where())));
    result.print(common);
    return done;
  }
};

}  // namespace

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

std::unique_ptr<command> info_command() { return std::make_unique<info>(); }

}  // namespace kwise::cli
