#include "kernels/sweep/cuda/primitives.hpp"

namespace kwise::detail::gpu {
namespace {

class cuda_sweeps final : public sweep_backend {
public:
  explicit cuda_sweeps(const cuda& where) : where_(where) {}

  std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query) const override {
    const device_scope scope(where_);
    return gpu::open_spectrum(query, where_);
  }

  void tally(const tally_job& job, findings& found) const override {
    const device_scope scope(where_);
    gpu::tally(job, found, where_);
  }

  std::uint64_t device_bytes() const override {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, device_of(where_)), "describing a device");
    return properties.totalGlobalMem;
  }

private:
  cuda where_;
};

}  // namespace
}  // namespace kwise::detail::gpu

namespace kwise::detail {

std::unique_ptr<sweep_backend> sweep_backend::on_cuda(const cuda& where) {
  gpu::refuse_capture(where);
  return std::make_unique<gpu::cuda_sweeps>(where);
}

// This is declared in <kwise/try_seeds.cuh>, which only nvcc can read.
void reduce_on_device(const cuda& where, void* result, std::size_t result_bytes,
                      const std::function<int(void*, std::size_t&, void*)>& reduce) {
  gpu::refuse_capture(where);
  const gpu::device_scope scope(where);
  const gpu::scratch<char> reduced(result_bytes, where.stream);
  gpu::with_workspace("scoring seeds", where.stream, [&](void* workspace, std::size_t& bytes) {
    return static_cast<cudaError_t>(reduce(workspace, bytes, reduced.get()));
  });
  gpu::copy_and_wait(where, reduced.get(), result_bytes, result);
}

}  // namespace kwise::detail
