#include "kernels/cuda/primitives.hpp"

namespace kwise::detail::gpu {
namespace {

class cuda_backend final : public backend {
public:
  explicit cuda_backend(const cuda& where) : where_{where.stream, device_of(where)} {}

  void fill(const generator_ref& h, std::uint64_t first, value_view values) const override {
    const device_scope scope(where_);
    fill_row(h.family, upload_words({h.seed, h.family.seed_size()}, where_.stream).get(), first,
             values);
  }

  void hash(const generator_ref& h, key_view keys, value_view values,
            std::uint64_t* rejected) const override {
    const device_scope scope(where_);
    if (try_hash_pairs(h, keys, values, where_.stream)) return;
    const auto seed = upload_words({h.seed, h.family.seed_size()}, where_.stream);
    evaluate(h.family, seed.get(), 1, {{0, keys.size}, keys, h.family.last_position(), rejected},
             values, where_.stream);
  }

  void table(const table_job& job) const override {
    const device_scope scope(where_);
    const auto seeds = upload_table_seeds(job.seeds);
    // A walk has several launches, so only a long row repays it.
    if (job.row_bytes() < (1U << 22))
      return evaluate(job.of, seeds.get(), job.rows(), {job.positions}, job.values, where_.stream);
    for (std::uint64_t row = 0; row < job.rows(); ++row) {
      char* start = static_cast<char*>(job.values.data) + row * job.row_bytes();
      fill_row(job.of, seeds.get() + row * job.of.seed_size(), job.positions.first,
               {start, job.positions.count, job.values.bits});
    }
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

  std::unique_ptr<annealer> open_annealer(const anneal_graph& graph) const override {
    const device_scope scope(where_);
    return gpu::open_annealer(graph, where_);
  }

private:
  scratch<std::uint64_t> upload_table_seeds(std::span<const std::uint64_t> seeds) const {
    if (seeds.size() <= (1U << 16)) return upload_words(seeds, where_.stream);
    scratch<std::uint64_t> words(seeds.size(), where_.stream);
    copy(seeds.data(), seeds.size(), words.get(), where_.stream);
    // Pinned seeds are read only when the copy runs, and the caller may free them on return.
    if (locate(seeds.data()).kind != memory::pageable) wait(where_.stream);
    return words;
  }

  /// Walks the aligned units in the middle, and evaluates the few values at either end.
  void fill_row(const family& of, const std::uint64_t* seed, std::uint64_t first,
                value_view values) const {
    const auto evaluate_part = [&](std::uint64_t start, std::uint64_t count) {
      if (count != 0)
        evaluate(of, seed, 1, {{first + start, count}}, slice(values, start, count), where_.stream);
    };
    const boolean_form form = of.visit([](const auto& typed) { return typed.form(); });
    if (!walk_pays(form, values)) return evaluate_part(0, values.size);
    const std::uint64_t per_unit = 8 * unit_bytes / values.bits;
    const std::uint64_t head =
        (0 - reinterpret_cast<std::uintptr_t>(values.data)) % unit_bytes * 8 / values.bits;
    const std::uint64_t middle = (values.size - head) / per_unit * per_unit;
    evaluate_part(0, head);
    walk(of, seed, walk_plan(form, first + head, middle), slice(values, head, middle),
         where_.stream);
    evaluate_part(head + middle, values.size - head - middle);
  }

  cuda where_;
};

}  // namespace

std::unique_ptr<backend> make_backend(const cuda& where) {
  return std::make_unique<cuda_backend>(where);
}

}  // namespace kwise::detail::gpu
