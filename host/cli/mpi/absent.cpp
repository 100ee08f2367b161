#include "host/cli/mpi/job.hpp"

namespace kwise::mpi {

job join_job() {
  if (was_launched())
    throw environment_error(
        "kwise was built without MPI; rebuild it with MPI installed, or divide the work with "
        "--shard");
  return {};
}

void leave_job() {}
void abort_job(int) {}

}  // namespace kwise::mpi
