// An MPI program written against release 1bca143. It must compile and pass with every later
// release, so it is never edited. It runs on two ranks.
#undef NDEBUG
#include <cassert>
#include <kwise/devices.hpp>
#include <kwise/mpi.hpp>
#include <kwise/try_seeds.hpp>

namespace {

void share_sweeps() {
  kwise::mpi_group world(MPI_COMM_WORLD);
  const std::uint64_t own[] = {world.rank()};
  assert(world.size() == 2 && world.all_gather(own) == (std::vector<std::uint64_t>{0, 1}));
  const kwise::executor where =
      kwise::share_machine(kwise::cpu{}, world.rank(), world.size()).where;

  const auto ends = [](const kwise::table_row& row) { return row[0] + row[3]; };
  const auto found = kwise::try_seeds(where, kwise::family("poly", {.bits = 8, .k = 4}),
                                      kwise::sampled{0, 3000}, {0, 4}, ends, {.group = &world});
  assert(found.tried == 3000 && found.best[0].score == 503 && found.best[0].seed == 2778);

  kwise::parity_sum objective(4);
  objective.add(3, {0, 1});
  objective.add(-2, {1, 2, 3});
  const kwise::sweep_result best = kwise::sweep(where, objective, {.k = 4, .group = &world});
  assert(best.value == 3 && best.seed == 2);
}

}  // namespace

int main() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  share_sweeps();
  MPI_Finalize();
}
