// A build without CUDA links this definition. Resolving a `cuda` executor fails there first.
#include "kernels/sketch/device_tables.hpp"

namespace kwise::detail {

std::unique_ptr<device_tables> device_tables::on_cuda(const executor&, const tables_job&,
                                                      lifetime) {
  throw environment_error("kwise was built without CUDA");
}

}  // namespace kwise::detail
