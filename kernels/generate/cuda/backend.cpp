#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/capture.hpp"

namespace kwise::detail::gpu {
namespace {

class cuda_backend final : public generate_backend {
public:
  explicit cuda_backend(const cuda& where) : where_(where) {}

  void hash(const generator_ref& h, key_view keys, value_view values,
            std::uint64_t* rejected) const override {
    const device_scope scope(where_);
    gpu::hash(h, keys, values, rejected, where_.stream);
  }

  void table(const table_job& job) const override {
    const device_scope scope(where_);
    gpu::table(job, where_.stream);
  }

  std::vector<std::string_view> methods(const table_job& job) const override {
    const device_scope scope(where_);
    return with_mixing_apart(job, gpu::methods);
  }

  void add_signs(const signs_job& job) const override {
    const device_scope scope(where_);
    gpu::add_signs(job, where_.stream);
  }

  void add_sign_sum(const sign_sum_job& job) const override {
    const device_scope scope(where_);
    gpu::add_sign_sum(job, where_.stream);
  }

  void round_stochastic(const rounding_job& job) const override {
    const device_scope scope(where_);
    gpu::round_stochastic(job, where_.stream);
  }

  void string_keys(const strings_job& job, std::uint64_t* keys) const override {
    const device_scope scope(where_);
    gpu::string_keys(job, keys, where_.stream);
  }

private:
  cuda where_;
};

}  // namespace
}  // namespace kwise::detail::gpu

namespace kwise::detail {

std::unique_ptr<generate_backend> generate_backend::on_cuda(const cuda& where) {
  gpu::refuse_blocked_stream(where);
  return std::make_unique<gpu::cuda_backend>(where);
}

}  // namespace kwise::detail
