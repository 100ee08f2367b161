// Run under mpirun: shared_scores cpu|cuda [CHECKPOINT [SEEDS BEFORE A KILL]]
// Every rank compares shared sweeps with a plain loop. With CUDA, nvcc compiles this file.
#include "tests/support/scores.hpp"

#include <csignal>
#include <cstdio>
#include <kwise/devices.hpp>
#include <kwise/mpi.hpp>
#ifdef __CUDACC__
#include <kwise/try_seeds.cuh>
#endif

namespace kwise {
namespace {

const family of = polynomial_family<gf2<8>, 5>();
const seed_range seeds{(std::uint64_t{1} << 32) - 20'000, 70'001};
constexpr test::bumps score{3, 9};

try_result<double> shared_sweep(const executor& where, const try_options& options) {
#ifdef __CUDACC__
  if (const auto* device = std::get_if<kwise::cuda>(&where))
    return try_seeds(*device, of, seeds, score.positions(), score, options);
#endif
  return try_seeds(where, of, seeds, score.positions(), score, options);
}

template <class Call>
bool fails_with(std::string_view cause, const Call& call) {
  try {
    call();
  } catch (const std::exception& failure) {
    return std::string_view(failure.what()).find(cause) != std::string_view::npos;
  }
  return false;
}

std::string first_fault(std::span<char*> arguments) {
  mpi_group world(MPI_COMM_WORLD);
  const executor kind =
      arguments[0] == std::string_view("cuda") ? executor(kwise::cuda{}) : cpu{1 + world.rank()};
  const executor where = share_machine(kind, world.rank(), world.size()).where;
  const auto scores = test::plain_scores(of, seeds, score);

  try_options options = test::with_bins(5);
  options.group = &world;
  try_options other = options;
  options.checkpoint = arguments.size() > 1 ? arguments[1] : "";
  options.checkpoint_seconds = 0;
  std::optional<std::uint64_t> resumed;
  options.on_progress = [&](const progress& now) {
    resumed = resumed.value_or(now.done);
    return arguments.size() < 3 || now.done < std::stoull(arguments[2]) || std::raise(SIGKILL) != 0;
  };
  std::string fault = test::difference(shared_sweep(where, options), scores, seeds.first, options);
  if (world.rank() == 0) std::printf("%s\n", resumed == 0U ? "from the start" : "resumed");

  other.stop_at = *std::max_element(scores.begin(), scores.end());
  fault += test::difference(shared_sweep(where, other), scores, seeds.first, other);

  other.stop_at.reset();
  try_options lowest = test::minimizing(other);
  lowest.batch = 700 - 123 * world.rank();
  fault += test::difference(shared_sweep(where, lowest), scores, seeds.first, lowest);
  lowest.minimize = world.rank() == 0;
  if (!fails_with("different inputs or options", [&] { shared_sweep(where, lowest); }))
    fault += "directions";

  const auto tiring = [&](const table_row&) {
    return world.rank() == 1 ? throw std::logic_error("tired") : 0;
  };
  if (!fails_with("tired", [&] { try_seeds(cpu{1}, of, seeds, {0, 1}, tiring, other); }))
    fault += "a failure";
  other.checkpoint = "/dev/null/state";
  if (!fails_with("/dev/null/state", [&] { shared_sweep(where, other); }))
    fault += "a bad checkpoint";
  other.checkpoint.clear();
  other.top += world.rank();
  if (!fails_with("different inputs or options", [&] { shared_sweep(where, other); }))
    fault += "options";
  return fault;
}

}  // namespace
}  // namespace kwise

int main(int count, char** arguments) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  const std::string fault = kwise::first_fault({arguments + 1, arguments + count});
  if (!fault.empty()) std::printf("wrong: %s\n", fault.c_str());
  MPI_Finalize();
  return fault.empty() ? 0 : 1;
}
