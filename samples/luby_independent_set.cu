// One round of Luby's independent set without randomness, with a block of threads for each seed.
//
// Each vertex of degree d marks itself with a probability between 1/(4d) and 1/(2d). A marked
// vertex joins the set unless a marked neighbour outranks it by degree. The set and its neighbours
// then leave the graph. If the marks are pairwise independent, that removes at least 1/54 of the
// edges on average (see docs/proofs.md). The values of ax + b over all seeds are pairwise
// independent, and the best seed removes at least as many edges as the mean. So this sweep is
// certain to find a round that is as good.
#include <cstdio>
#include <kwise/try_seeds.hpp>
#include <random>
#include <set>

/// The field needs an element for each vertex, and at least twice as many as the largest degree.
constexpr unsigned field_bits = 7;
constexpr unsigned field_size = 1U << field_bits;
constexpr unsigned vertices = 120;
constexpr unsigned edges = 300;
constexpr unsigned block_threads = 64;
constexpr double proven_share = 1.0 / 54;

/// The neighbours of vertex v are at the indices from `offsets[v]` up to `offsets[v + 1]`.
struct graph_view {
  const unsigned* offsets;
  const unsigned* neighbours;

  __host__ __device__ unsigned degree(unsigned v) const { return offsets[v + 1] - offsets[v]; }
  /// A vertex without edges is always marked, since nothing can keep it out of the set.
  __host__ __device__ bool is_marked(unsigned v, std::uint64_t value) const {
    return degree(v) == 0 || value < field_size / (2 * degree(v));
  }
  __host__ __device__ bool outranks(unsigned u, unsigned v) const {
    return degree(u) != degree(v) ? degree(u) > degree(v) : u > v;
  }
};

/// Block i plays the round of row i, which has a value for each vertex.
__global__ void count_edges_left(graph_view graph, const std::uint8_t* rows, std::uint64_t pitch,
                                 unsigned* scores) {
  __shared__ bool joins[vertices], stays[vertices];
  __shared__ unsigned edges_left;
  const std::uint8_t* const row = rows + blockIdx.x * pitch;
  if (threadIdx.x == 0) edges_left = 0;

  // A marked vertex joins the set unless a marked neighbour outranks it.
  for (unsigned v = threadIdx.x; v < vertices; v += blockDim.x) {
    bool wins = graph.is_marked(v, row[v]);
    for (unsigned i = graph.offsets[v]; wins && i < graph.offsets[v + 1]; ++i) {
      const unsigned u = graph.neighbours[i];
      wins = !graph.is_marked(u, row[u]) || graph.outranks(v, u);
    }
    joins[v] = wins;
  }
  __syncthreads();

  // The set and its neighbours leave the graph.
  for (unsigned v = threadIdx.x; v < vertices; v += blockDim.x) {
    bool leaves = joins[v];
    for (unsigned i = graph.offsets[v]; i < graph.offsets[v + 1]; ++i)
      leaves |= joins[graph.neighbours[i]];
    stays[v] = !leaves;
  }
  __syncthreads();

  // Each edge that is left is counted at its higher end.
  unsigned own_edges = 0;
  for (unsigned v = threadIdx.x; v < vertices; v += blockDim.x) {
    for (unsigned i = graph.offsets[v]; stays[v] && i < graph.offsets[v + 1]; ++i)
      own_edges += graph.neighbours[i] < v && stays[graph.neighbours[i]] ? 1 : 0;
  }
  atomicAdd(&edges_left, own_edges);
  __syncthreads();
  if (threadIdx.x == 0) scores[blockIdx.x] = edges_left;
}

/// An arc is one direction of an edge.
using arc_set = std::set<std::pair<unsigned, unsigned>>;

arc_set random_arcs() {
  arc_set arcs;
  for (std::mt19937 random(1); arcs.size() < 2 * edges;) {
    const auto u = static_cast<unsigned>(random() % vertices);
    const auto v = static_cast<unsigned>(random() % vertices);
    if (u != v) arcs.insert({{u, v}, {v, u}});
  }
  return arcs;
}

/// Plays a round on the host, arc by arc. Returns whether its set is independent and leaves the
/// number of edges that the sweep reported.
bool is_confirmed(const arc_set& arcs, graph_view graph, const kwise::generator& h,
                  unsigned edges_left) {
  std::vector<bool> marked(vertices);
  for (unsigned v = 0; v < vertices; ++v) marked[v] = graph.is_marked(v, h(v));
  std::vector<bool> joins = marked;
  for (const auto& [u, v] : arcs) joins[v] = joins[v] && !(marked[u] && graph.outranks(u, v));
  std::vector<bool> leaves = joins;
  for (const auto& [u, v] : arcs) {
    if (joins[u] && joins[v]) return false;
    if (joins[u]) leaves[v] = true;
  }
  unsigned arcs_left = 0;
  for (const auto& [u, v] : arcs) arcs_left += leaves[u] || leaves[v] ? 0 : 1;
  return arcs_left == 2 * edges_left;
}

int main() {
  const kwise::cuda gpu{};
  const arc_set arcs = random_arcs();
  // Both the host and the kernel read the graph. Managed memory moves to whichever needs it.
  unsigned* offsets = nullptr;
  if (cudaMallocManaged(&offsets, (vertices + 1 + arcs.size()) * sizeof *offsets) != cudaSuccess)
    return 1;
  unsigned* const neighbours = offsets + vertices + 1;
  offsets[0] = 0;
  auto arc = arcs.begin();
  for (unsigned v = 0, count = 0; v < vertices; ++v) {
    for (; arc != arcs.end() && arc->first == v; ++arc) neighbours[count++] = arc->second;
    offsets[v + 1] = count;
    if (2 * (count - offsets[v]) > field_size) return 1;
  }
  const graph_view graph{offsets, neighbours};

  const auto score_table = [&](const kwise::seed_table& table) {
    const auto* const rows = static_cast<const std::uint8_t*>(table.values.get());
    auto* const scores = static_cast<unsigned*>(table.scores);
    const auto blocks = static_cast<unsigned>(table.seeds.count);
    count_edges_left<<<blocks, block_threads, 0, gpu.stream>>>(graph, rows, table.pitch, scores);
    if (cudaGetLastError() != cudaSuccess) throw std::runtime_error("the launch failed");
    return kwise::number_view(scores, table.seeds.count);
  };
  const kwise::polynomial_family<kwise::gf2<field_bits>, 2> family{};
  const kwise::range all_seeds{0, field_size * field_size};
  kwise::try_options options;
  options.minimize = true;
  const auto found = kwise::try_tables(gpu, family, all_seeds, {0, vertices}, score_table, options);

  const auto fewest = static_cast<unsigned>(found.best[0].score);
  const double bound = edges * (1 - proven_share);
  std::printf("of %u edges, a round is proven to leave at most %.1f on average\n", edges, bound);
  std::printf("all %lu seeds leave %.1f on average, and seed %lu leaves %u\n", found.tried,
              found.mean, found.best[0].seed, fewest);
  const bool meets_bound = fewest <= found.mean && found.mean <= bound;
  const bool is_right = meets_bound && is_confirmed(arcs, graph, found.generator(), fewest);
  return cudaFree(offsets) == cudaSuccess && is_right ? 0 : 1;
}
