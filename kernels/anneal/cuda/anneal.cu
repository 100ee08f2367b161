// Annealing on a GPU. A warp updates one vertex: lane i sums the losses of replicas i and i + 32,
// and two ballots gather the flips into the vertex's word.
//
// A class must be finished before the next begins, and there are two ways to wait for that. Usually
// one block takes a population through many stages in one launch, with a barrier after each class.
// On a graph with more than `most_block_arcs`, the whole grid shares one population, and each class
// is a launch of its own.
#include <optional>

#include "kernels/anneal/gpu_annealing.hpp"
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {
namespace {

/// The latency of a vertex's loads is the limit, so a block has as many warps as it can.
constexpr unsigned population_threads = 1024;
/// The sides of this many vertices and the ranks of a selection fill the 48 KiB of shared memory
/// that every GPU has.
constexpr unsigned most_shared_vertices = 6000;
/// The most arcs that one warp of a launch visits in turn: some hundredths of a second at the
/// latency of a cache.
constexpr std::uint64_t most_serial_arcs = 1U << 19;
/// No search has more populations, and they give every multiprocessor a block.
constexpr std::uint64_t most_populations = 256;
static_assert(replicas == 2 * warp_threads);

/// An `anneal_graph` in the memory of the GPU.
struct device_graph {
  const std::uint64_t* offsets;
  const arc* arcs;
  const std::uint8_t* heats;
  const std::uint16_t* noise;
  const std::uint32_t* class_ends;
  std::uint32_t classes;
  std::uint32_t vertices;
};

/// The threads that share a population, and this one's place among them.
struct team {
  std::uint32_t index;
  std::uint32_t size;
};

__device__ void update_class(const device_graph& graph, anneal_temperature temperature,
                             class_noise offsets, std::uint32_t begin, std::uint32_t end,
                             std::uint64_t* sides, team threads) {
  const unsigned lane = threadIdx.x % warp_threads;
  for (std::uint32_t vertex = begin + threads.index / warp_threads; vertex < end;
       vertex += threads.size / warp_threads) {
    const std::uint64_t own = sides[vertex];
    int losses[2] = {};
    for (std::uint64_t i = graph.offsets[vertex]; i != graph.offsets[vertex + 1]; ++i) {
      const arc edge = graph.arcs[i];
      const std::uint64_t is_cut = (own ^ sides[edge.to]) >> lane;
      losses[0] += (is_cut & 1) != 0 ? edge.weight : -edge.weight;
      losses[1] += (is_cut >> warp_threads & 1) != 0 ? edge.weight : -edge.weight;
    }
    const std::uint16_t* noise = graph.noise + offsets.offset(vertex) + lane;
    const threshold allowed(temperature.at_heat(graph.heats[vertex]));
    const std::uint64_t low = __ballot_sync(~0U, losses[0] <= allowed(noise[0]));
    const std::uint64_t high = __ballot_sync(~0U, losses[1] <= allowed(noise[warp_threads]));
    __syncwarp();  // Every lane has read the word before lane 0 replaces it.
    if (lane == 0) sides[vertex] = own ^ (low | high << warp_threads);
  }
}

/// Calls add(replica, weight) with this thread's part of the cuts of two replicas.
template <class Add>
__device__ void add_cuts(const device_graph& graph, const std::uint64_t* sides, team threads,
                         const Add& add) {
  const unsigned lane = threadIdx.x % warp_threads;
  std::int64_t sums[2] = {};
  for (std::uint32_t vertex = threads.index / warp_threads; vertex < graph.vertices;
       vertex += threads.size / warp_threads) {
    for (std::uint64_t i = graph.offsets[vertex]; i != graph.offsets[vertex + 1]; ++i) {
      const arc edge = graph.arcs[i];
      if (edge.to > vertex) break;  // Each edge is counted at its higher end.
      const std::uint64_t is_cut = (sides[vertex] ^ sides[edge.to]) >> lane;
      sums[0] += (is_cut & 1) != 0 ? edge.weight : 0;
      sums[1] += (is_cut >> warp_threads & 1) != 0 ? edge.weight : 0;
    }
  }
  add(lane, static_cast<std::uint64_t>(sums[0]));
  add(lane + warp_threads, static_cast<std::uint64_t>(sums[1]));
}

/// Makes a selection, as `replaced_replicas` defines it. Every thread of a block must call this.
/// The rank of a replica is the number of others that beat it.
__device__ void replace_worst(std::uint32_t vertices, const std::uint64_t* cuts,
                              std::uint64_t* sides, team threads) {
  __shared__ unsigned order[replicas];
  if (const unsigned replica = threadIdx.x; replica < replicas) {
    const auto own = static_cast<std::int64_t>(cuts[replica]);
    unsigned rank = 0;
    for (unsigned other = 0; other < replicas; ++other)
      rank += static_cast<std::int64_t>(cuts[other]) + (other < replica ? 1 : 0) > own ? 1 : 0;
    order[rank] = replica;
  }
  __syncthreads();
  for (std::uint32_t vertex = threads.index; vertex < vertices; vertex += threads.size) {
    std::uint64_t word = sides[vertex];
    for (unsigned rank = 0; rank < replaced_replicas; ++rank) {
      const unsigned to = order[replicas - 1 - rank];
      word ^= ((word >> order[rank] ^ word >> to) & 1) << to;
    }
    sides[vertex] = word;
  }
}

/// Each block takes one population through all the stages. With `InShared` it holds the sides in
/// shared memory meanwhile.
template <bool InShared>
__global__ void __launch_bounds__(population_threads)
    anneal_populations(device_graph graph, const std::uint64_t* seeds, const anneal_stage* stages,
                       std::uint32_t stage_count, std::uint64_t* all_sides) {
  __shared__ std::uint64_t shared_sides[InShared ? most_shared_vertices : 1];
  __shared__ std::uint64_t cuts[replicas];
  const team threads{threadIdx.x, blockDim.x};
  const std::uint64_t seed = seeds[blockIdx.x];
  std::uint64_t* const global_sides = all_sides + std::uint64_t{blockIdx.x} * graph.vertices;
  std::uint64_t* const sides = InShared ? shared_sides : global_sides;
  for (std::uint32_t i = threads.index; InShared && i < graph.vertices; i += threads.size)
    sides[i] = global_sides[i];
  __syncthreads();
  for (std::uint32_t i = 0; i < stage_count; ++i) {
    const anneal_stage stage = stages[i];
    if (stage.selects) {
      if (threads.index < replicas) cuts[threads.index] = 0;
      __syncthreads();
      add_cuts(graph, sides, threads,
               [&](unsigned replica, std::uint64_t part) { add_in_shared(cuts + replica, part); });
      __syncthreads();
      replace_worst(graph.vertices, cuts, sides, threads);
      __syncthreads();
    }
    for (std::uint64_t pass = stage.first_pass; pass < stage.first_pass + stage.passes; ++pass) {
      for (std::uint32_t colour = 0, begin = 0; colour < graph.classes; ++colour) {
        const std::uint32_t end = graph.class_ends[colour];
        update_class(graph, stage.temperature, {seed, pass, end}, begin, end, sides, threads);
        begin = end;
        __syncthreads();
      }
    }
  }
  for (std::uint32_t i = threads.index; InShared && i < graph.vertices; i += threads.size)
    global_sides[i] = sides[i];
}

__device__ team whole_grid() {
  return {static_cast<std::uint32_t>(thread_index()), static_cast<std::uint32_t>(grid_threads())};
}

__global__ void __launch_bounds__(block_threads)
    anneal_class(device_graph graph, anneal_temperature temperature, class_noise offsets,
                 std::uint32_t begin, std::uint32_t end, std::uint64_t* sides) {
  update_class(graph, temperature, offsets, begin, end, sides, whole_grid());
}

__global__ void __launch_bounds__(block_threads)
    count_cuts(device_graph graph, const std::uint64_t* sides, std::uint64_t* cuts) {
  add_cuts(graph, sides, whole_grid(),
           [&](unsigned replica, std::uint64_t part) { atomic_add(cuts + replica, part); });
}

__global__ void __launch_bounds__(block_threads)
    select_replicas(std::uint32_t vertices, const std::uint64_t* cuts, std::uint64_t* sides) {
  replace_worst(vertices, cuts, sides, whole_grid());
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
        class_ends_(uploaded(graph.class_ends, where.stream)),
        on_device_{offsets_.get(),
                   arcs_.get(),
                   heats_.get(),
                   noise_.get(),
                   class_ends_.get(),
                   static_cast<std::uint32_t>(graph.class_ends.size()),
                   static_cast<std::uint32_t>(graph.vertices())} {}

  std::size_t capacity() const override {
    if (graph_.arcs.size() > most_block_arcs) return 1;
    return std::min(most_populations, scratch_limit / (sizeof(std::uint64_t) * graph_.vertices()));
  }

  void start(std::span<const std::uint64_t> seeds, std::span<const std::uint64_t> sides) override {
    const device_scope scope(where_);
    seeds_.assign(seeds.begin(), seeds.end());
    device_seeds_.emplace(uploaded(seeds, where_.stream));
    sides_.emplace(uploaded(sides, where_.stream));
  }

  void run(std::span<const anneal_stage> stages) override {
    const device_scope scope(where_);
    if (graph_.arcs.size() > most_block_arcs) {
      for (const anneal_stage& stage : stages) run_on_grid(stage);
    } else {
      run_in_blocks(stages);
    }
    wait(where_.stream);
  }

  void store(std::span<std::uint64_t> sides) override {
    copy_and_wait(where_, sides_->get(), sides.size_bytes(), sides.data());
  }

private:
  /// A block has a warp for each vertex of an average class, and at least a thread per replica.
  unsigned block_size() const {
    return static_cast<unsigned>(
        std::clamp<std::uint64_t>(warp_threads * (graph_.vertices() / graph_.class_ends.size()),
                                  replicas, population_threads));
  }

  /// Returns the arcs that the busiest warp visits in a pass. That warp has the last vertex of each
  /// class, since a class is sorted by degree.
  std::uint64_t serial_arcs() const {
    // Starting a vertex and waiting at the barrier take as long as this many arcs.
    constexpr std::uint64_t vertex_arcs = 8;
    std::uint64_t arcs = 0;
    std::int64_t begin = 0;
    for (const std::uint32_t end : graph_.class_ends) {
      for (std::int64_t vertex = end - 1; vertex >= begin; vertex -= block_size() / warp_threads)
        arcs += vertex_arcs + graph_.arcs_of(static_cast<std::size_t>(vertex)).size();
      begin = end;
    }
    return arcs;
  }

  /// Cuts the stages into launches of bounded length, so that none holds the GPU for long.
  void run_in_blocks(std::span<const anneal_stage> stages) {
    const std::uint64_t most_passes = divide_up(most_serial_arcs, serial_arcs());
    std::vector<anneal_stage> batch;
    std::uint64_t passes_left = most_passes;
    const auto launch_batch = [&] {
      launch("annealing",
             graph_.vertices() <= most_shared_vertices ? anneal_populations<true>
                                                       : anneal_populations<false>,
             {static_cast<unsigned>(seeds_.size()), block_size()}, where_.stream, on_device_,
             device_seeds_->get(), uploaded(batch, where_.stream).get(),
             static_cast<std::uint32_t>(batch.size()), sides_->get());
      batch.clear();
      passes_left = most_passes;
    };
    for (anneal_stage rest : stages) {
      do {
        const auto passes =
            static_cast<std::uint32_t>(std::min<std::uint64_t>(rest.passes, passes_left));
        batch.push_back({rest.temperature, rest.first_pass, passes, rest.selects});
        rest = {rest.temperature, rest.first_pass + passes, rest.passes - passes, false};
        if ((passes_left -= passes) == 0) launch_batch();
      } while (rest.passes != 0);
    }
    if (!batch.empty()) launch_batch();
  }

  void run_on_grid(const anneal_stage& stage) {
    if (stage.selects) {
      const scratch<std::uint64_t> cuts(replicas, where_.stream);
      const unsigned blocks = blocks_for(graph_.vertices());
      clear(cuts.get(), replicas, where_.stream);
      launch("selecting", count_cuts, blocks, where_.stream, on_device_, sides_->get(), cuts.get());
      launch("selecting", select_replicas, blocks, where_.stream, on_device_.vertices, cuts.get(),
             sides_->get());
    }
    for (std::uint64_t pass = stage.first_pass; pass < stage.first_pass + stage.passes; ++pass) {
      std::uint32_t begin = 0;
      for (const std::uint32_t end : graph_.class_ends) {
        launch("annealing", anneal_class, blocks_for(std::uint64_t{warp_threads} * (end - begin)),
               where_.stream, on_device_, stage.temperature, {seeds_[0], pass, end}, begin, end,
               sides_->get());
        begin = end;
      }
    }
  }

  const anneal_graph& graph_;
  cuda where_;
  scratch<std::uint64_t> offsets_;
  scratch<arc> arcs_;
  scratch<std::uint8_t> heats_;
  scratch<std::uint16_t> noise_;
  scratch<std::uint32_t> class_ends_;
  device_graph on_device_;
  std::vector<std::uint64_t> seeds_;
  std::optional<scratch<std::uint64_t>> device_seeds_;
  std::optional<scratch<std::uint64_t>> sides_;
};

class cuda_annealing final : public anneal_backend {
public:
  explicit cuda_annealing(const cuda& where) : where_(where) {}

  std::unique_ptr<annealer> open_annealer(const anneal_graph& graph) const override {
    const device_scope scope(where_);
    return std::make_unique<cuda_annealer>(graph, where_);
  }

private:
  cuda where_;
};

}  // namespace
}  // namespace kwise::detail::gpu

namespace kwise::detail {

std::unique_ptr<anneal_backend> anneal_backend::on_cuda(const cuda& where) {
  gpu::refuse_capture(where);
  return std::make_unique<gpu::cuda_annealing>(where);
}

}  // namespace kwise::detail
