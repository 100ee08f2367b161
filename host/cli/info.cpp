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
    const system_info system = describe_system();
    report result;
    result.data = {{"version", KWISE_VERSION},
                   {"backend", name(common.where())},
                   {"vector_target", system.vector_target},
                   {"threads", common.threads != 0 ? common.threads : system.threads},
                   {"built_with_cuda", system.built_with_cuda},
                   {"devices", json::array()}};
    for (const char* key : {"version", "backend", "vector_target", "threads"}) result.show(key);
    for (const device_info& device : system.devices) {
      result.row(fmt::format("device {}", result.data["devices"].size()),
                 fmt::format("{}, sm_{}, {} MiB", device.name, device.compute_capability,
                             device.memory_bytes >> 20));
      result.data["devices"].push_back({{"name", device.name},
                                        {"compute_capability", device.compute_capability},
                                        {"memory_bytes", device.memory_bytes}});
    }
    if (system.devices.empty()) {
      result.data["no_device_reason"] = system.no_device_reason;
      result.row("devices", "none: " + system.no_device_reason);
    }
    result.print(common);
    return done;
  }
};

}  // namespace

std::unique_ptr<command> info_command() { return std::make_unique<info>(); }

}  // namespace kwise::cli
