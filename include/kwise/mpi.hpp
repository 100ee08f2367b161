#pragma once

#include <mpi.h>

#include <kwise/sweep.hpp>

// Only programs that include this header need MPI. The library does not link it.
namespace kwise {

/// An `mpi_group` shares a sweep among the ranks of an MPI communicator. Give it as the sweep's
/// `group` option, and make the call on every rank. A sweep uses only collective operations, on the
/// thread that calls it, so it needs MPI_THREAD_FUNNELED.
class mpi_group final : public process_group {
public:
  /// The communicator must outlive the group. Throws input_error if MPI has not started, and for a
  /// null communicator or an intercommunicator.
  explicit mpi_group(MPI_Comm communicator) : communicator_(communicator) {
    int is_started = 0;
    check(MPI_Initialized(&is_started));
    if (is_started == 0) detail::refuse("MPI has not started: call MPI_Init_thread first");
    if (communicator == MPI_COMM_NULL) detail::refuse("the communicator is MPI_COMM_NULL");
    if (ask(MPI_Comm_test_inter) != 0) detail::refuse("an intercommunicator cannot share a sweep");
  }

  unsigned rank() const override { return ask(MPI_Comm_rank); }
  unsigned size() const override { return ask(MPI_Comm_size); }

  std::vector<std::uint64_t> all_gather(std::span<const std::uint64_t> words) override {
    std::vector<std::uint64_t> all(words.size() * size());
    const auto count = static_cast<int>(words.size());
    check(MPI_Allgather(words.data(), count, MPI_UINT64_T, all.data(), count, MPI_UINT64_T,
                        communicator_));
    return all;
  }

private:
  /// Throws environment_error for a failure. MPI returns one only if the communicator's error
  /// handler lets it.
  static void check(int status) {
    if (status == MPI_SUCCESS) return;
    char text[MPI_MAX_ERROR_STRING] = {};
    int length = 0;
    MPI_Error_string(status, text, &length);
    throw environment_error(std::string("MPI failed: ") + text);
  }

  unsigned ask(int (*question)(MPI_Comm, int*)) const {
    int answer = 0;
    check(question(communicator_, &answer));
    return static_cast<unsigned>(answer);
  }

  MPI_Comm communicator_;
};

}  // namespace kwise
