// Compiled with Thrust and CUB in a namespace of the user's, as PyTorch has them.
#define THRUST_CUB_WRAPPED_NAMESPACE theirs
#include <thrust/execution_policy.h>
#include <thrust/reduce.h>

#include <kwise/kwise.hpp>
#include <kwise/try_seeds.cuh>

struct first_value {
  template <class Generator>
  __host__ __device__ int operator()(const Generator& h) const {
    return static_cast<int>(h(0));
  }
};

std::uint64_t use() {
  const auto h = kwise::polynomial<kwise::gf2<64>, 2>::from_number(1);
  return theirs::thrust::reduce(theirs::thrust::device, kwise::iterator(h), kwise::iterator(h, 9)) +
         kwise::try_seeds(kwise::cuda{}, kwise::inner_product_family<8>(), {0, 9}, first_value())
             .seed;
}
