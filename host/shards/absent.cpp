#include <kwise/shards.hpp>

namespace kwise {
namespace {

constexpr const char* no_json = "kwise was built without nlohmann_json, which shard files need";

}  // namespace

void save_shard(const std::string&, const sweep_result&) { throw environment_error(no_json); }
sweep_result load_shard(const std::string&) { throw environment_error(no_json); }

}  // namespace kwise
