#include "kernels/cuda/primitives.hpp"

namespace kwise::detail::gpu {
namespace {

class cuda_backend final : public backend {
public:
  explicit cuda_backend(const cuda& where) : where_{where.stream, device_of(where)} {}

  void hash(const generator_ref& h, key_view keys, value_view values,
            std::uint64_t* rejected) const override {
    const device_scope scope(where_);
    gpu::hash(h, keys, values, rejected, where_.stream);
  }

  void table(const table_job& job) const override {
    const device_scope scope(where_);
    gpu::table(job, where_.stream);
  }

  void sampled_table(const table_job& job) const override {
    table_job sampling = job;
    sampling.numbering = seed_numbering::sampled;
    table(sampling);
  }

  void tally(const tally_job& job, findings& found) const override {
    const device_scope scope(where_);
    gpu::tally(job, found, where_);
  }

  void on_own_device(const std::function<void()>& work) const override {
    const device_scope scope(where_);
    work();
  }

  std::vector<std::string_view> methods(const table_job& job) const override {
    const device_scope scope(where_);
    return with_mixing_apart(job, gpu::methods);
  }

  void add_signs(const signs_job& job) const override {
    const device_scope scope(where_);
    gpu::add_signs(job, where_.stream);
  }

  void round_stochastic(const rounding_job& job) const override {
    const device_scope scope(where_);
    gpu::round_stochastic(job, where_.stream);
  }

  std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query) const override {
    const device_scope scope(where_);
    return gpu::open_spectrum(query, where_);
  }

  void keep_smallest(const smallest_job& job, key_view keys) const override {
    const device_scope scope(where_);
    gpu::keep_smallest(job, keys, where_.stream);
  }

  void string_keys(const strings_job& job, std::uint64_t* keys) const override {
    const device_scope scope(where_);
    gpu::string_keys(job, keys, where_.stream);
  }

  std::unique_ptr<count_primitives> open_counting() const override {
    return gpu::open_counting(where_);
  }

  std::unique_ptr<annealer> open_annealer(const anneal_graph& graph) const override {
    const device_scope scope(where_);
    return gpu::open_annealer(graph, where_);
  }

  bool queues_work() const override { return true; }

  std::shared_ptr<void> allocate_scratch(std::size_t bytes) const override {
    const device_scope scope(where_);
    const auto owner = std::make_shared<scratch<char>>(bytes, where_.stream);
    return {owner, owner->get()};
  }

  void copy_and_wait(const void* from, std::size_t bytes, void* to) const override {
    gpu::copy_and_wait(where_, from, bytes, to);
  }

  void set_bytes(void* memory, int value, std::size_t bytes) const override {
    const device_scope scope(where_);
    check(cudaMemsetAsync(memory, value, bytes, where_.stream), "setting memory");
  }

  bool multiply_pairs(std::span<wide> pairs) const override {
    return gpu::multiply_pairs(where_, pairs);
  }

private:
  cuda where_;
};

}  // namespace

std::unique_ptr<backend> make_backend(const cuda& where) {
  return std::make_unique<cuda_backend>(where);
}

}  // namespace kwise::detail::gpu
