#pragma once

#include <cstdlib>
#include <kwise/sweep.hpp>

// Part of the command, so that the library does not link MPI. A build without MPI links absent.cpp.
namespace kwise::mpi {

struct job {
  process_group* ranks = nullptr;  ///< null unless a launcher started several processes
  unsigned node_rank = 0;
  unsigned node_size = 1;
};

/// Starts MPI, if and only if a launcher started this process as one of several.
job join_job();
// Neither does anything unless MPI was started.
void leave_job();
void abort_job(int status);

/// Launchers announce themselves in the environment.
inline bool was_launched() {
  for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    const char* size = std::getenv(variable);
    const bool speaks_mpi = variable[0] != 'S' || std::getenv("PMIX_RANK") != nullptr;
    if (size != nullptr && speaks_mpi) return std::string_view(size) != "1";
  }
  return false;
}

}  // namespace kwise::mpi
