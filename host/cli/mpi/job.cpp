// MPI's default handler ends the job at any failed call, so no status needs checking.
#include "host/cli/mpi/job.hpp"

#include <mpi.h>

namespace kwise::mpi {
namespace {

unsigned ask(int (*question)(MPI_Comm, int*), MPI_Comm communicator) {
  int answer = 0;
  question(communicator, &answer);
  return static_cast<unsigned>(answer);
}

bool is_started() {
  int started = 0;
  MPI_Initialized(&started);
  return started != 0;
}

class world final : public process_group {
public:
  unsigned rank() const override { return ask(MPI_Comm_rank, MPI_COMM_WORLD); }
  unsigned size() const override { return ask(MPI_Comm_size, MPI_COMM_WORLD); }

  std::vector<std::uint64_t> all_gather(std::span<const std::uint64_t> words) override {
    std::vector<std::uint64_t> all(words.size() * size());
    const auto count = static_cast<int>(words.size());
    MPI_Allgather(words.data(), count, MPI_UINT64_T, all.data(), count, MPI_UINT64_T,
                  MPI_COMM_WORLD);
    return all;
  }
};

}  // namespace

job join_job() {
  if (!was_launched()) return {};
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  static world everyone;
  const job joined{&everyone, ask(MPI_Comm_rank, node), ask(MPI_Comm_size, node)};
  MPI_Comm_free(&node);
  return joined;
}

void leave_job() {
  if (is_started()) MPI_Finalize();
}

void abort_job(int status) {
  if (is_started()) MPI_Abort(MPI_COMM_WORLD, status);
}

}  // namespace kwise::mpi
