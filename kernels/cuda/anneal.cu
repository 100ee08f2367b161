// A warp updates one vertex, and each of its lanes two replicas. A launch covers one class.
#include "kernels/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

struct device_graph {
  const std::uint64_t* offsets;
  const arc* arcs;
  const std::uint8_t* heats;
  const std::uint16_t* noise;
};

__global__ void __launch_bounds__(block_threads)
    anneal_class(device_graph graph, anneal_temperature temperature, class_noise offsets,
                 std::uint32_t begin, std::uint32_t end, std::uint64_t* sides) {
  const unsigned lane = threadIdx.x % 32;
  for (std::uint64_t vertex = begin + thread_index() / 32; vertex < end;
       vertex += grid_threads() / 32) {
    const std::uint64_t own = sides[vertex];
    int losses[2] = {};
    for (std::uint64_t i = graph.offsets[vertex]; i != graph.offsets[vertex + 1]; ++i) {
      const arc edge = graph.arcs[i];
      const std::uint64_t is_cut = (own ^ sides[edge.to]) >> lane;
      losses[0] += (is_cut & 1) != 0 ? edge.weight : -edge.weight;
      losses[1] += (is_cut >> 32 & 1) != 0 ? edge.weight : -edge.weight;
    }
    const std::uint16_t* noise =
        graph.noise + offsets.offset(static_cast<std::uint32_t>(vertex)) + lane;
    const std::uint64_t scale = temperature.scale(graph.heats[vertex]);
    const std::uint64_t low = __ballot_sync(~0U, losses[0] <= threshold(scale, noise[0]));
    const std::uint64_t high = __ballot_sync(~0U, losses[1] <= threshold(scale, noise[32]));
    if (lane == 0) sides[vertex] = own ^ (low | high << 32);
  }
}

template <class T>
scratch<T> uploaded(const std::vector<T>& values, cudaStream_t stream) {
  scratch<T> memory(values.size(), stream);
  copy_staged(values.data(), values.size() * sizeof(T), memory.get(), stream);
  return memory;
}

class cuda_annealer final : public annealer {
public:
  cuda_annealer(const anneal_graph& graph, const cuda& where)
      : graph_(graph),
        where_(where),
        offsets_(uploaded(graph.offsets, where.stream)),
        arcs_(uploaded(graph.arcs, where.stream)),
        heats_(uploaded(graph.heats, where.stream)),
        noise_(uploaded(graph.noise, where.stream)),
        sides_(graph.vertices(), where.stream) {}

  void load(std::span<const std::uint64_t> sides) override {
    const device_scope scope(where_);
    copy_staged(sides.data(), sides.size_bytes(), sides_.get(), where_.stream);
  }

  void set(const anneal_temperature& temperature) override { temperature_ = temperature; }

  void run(std::span<const std::uint64_t> keys) override {
    const device_scope scope(where_);
    for (const std::uint64_t key : keys) {
      std::uint32_t begin = 0;
      for (const std::uint32_t end : graph_.class_ends) {
        launch("annealing", anneal_class, blocks_for(std::uint64_t{32} * (end - begin)),
               where_.stream, {offsets_.get(), arcs_.get(), heats_.get(), noise_.get()},
               temperature_, {key, end}, begin, end, sides_.get());
        begin = end;
      }
    }
    wait(where_.stream);
  }

  void store(std::span<std::uint64_t> sides) override {
    copy_and_wait(where_, sides_.get(), sides.size_bytes(), sides.data());
  }

private:
  const anneal_graph& graph_;
  cuda where_;
  anneal_temperature temperature_{};
  scratch<std::uint64_t> offsets_;
  scratch<arc> arcs_;
  scratch<std::uint8_t> heats_;
  scratch<std::uint16_t> noise_;
  scratch<std::uint64_t> sides_;
};

}  // namespace

std::unique_ptr<annealer> open_annealer(const anneal_graph& graph, const cuda& where) {
  return std::make_unique<cuda_annealer>(graph, where);
}

}  // namespace kwise::detail::gpu
