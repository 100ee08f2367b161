#include <kwise/try_seeds.hpp>

#include "host/dispatch.hpp"
#include "kernels/threads.hpp"

namespace kwise::detail {

void for_each_part(const executor& where, range whole, const std::function<void(range)>& work) {
  const unsigned threads = host_threads(where);
  if (threads == 0)
    refuse("try_seeds runs on a device only from <kwise/try_seeds.cuh>, given a kwise::cuda");
  const std::uint64_t length = divide_up(whole.count, std::uint64_t{16} * threads);
  for_each_piece(threads, divide_up(whole.count, length), [&](std::uint64_t piece, unsigned) {
    work({whole.first + piece * length, std::min(length, whole.count - piece * length)});
  });
}

void check_seed_numbers(const family& of, range seeds) {
  if (seeds.count == 0) refuse("the range of seeds is empty");
  const uint128 numbered = std::min(of.seed_count(), uint128{1} << 64);
  if (uint128{seeds.first} + seeds.count > numbered) {
    refuse(seeds.count, " seeds from number ", seeds.first, " run past the end: this ", of.name(),
           " family numbers ", numbered, " seeds");
  }
}

}  // namespace kwise::detail
