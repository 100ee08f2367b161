// Long rows without multiplication. From its lowest bit, a unit's index is a lane, a step and a
// tile. A warp fixes its tile in the row's form, each lane fixes itself, and XOR does the rest.
//
// For example, at degree 2 and with three variables, unit (z y x) is
//   c + cx x + cy y + cz z + cxy xy + cxz xz + cyz yz.
// The thread with z = 1 folds that into d + dx x + dy y + cxy xy, where d = c + cz, dx = cx + cxz
// and dy = cy + cyz. Its units are then d, d + dx, d + dy and d + dx + dy + cxy.
#include "kernels/cuda/tile_form.cuh"
#include "kernels/cuda/tile_writer.cuh"

namespace kwise::detail::gpu {
namespace {

/// What a thread keeps in registers: the form over its steps. The top grade is the same in every
/// lane and slot, so it stays in shared memory, and needs no moving.
template <unsigned Degree>
class step_form {
public:
  __device__ __forceinline__ step_form(const tile_form<Degree>& tile, unsigned steps,
                                       tile_writer& writer)
      : tile_(tile) {
    std::uint64_t masks[lane_variables];
#pragma unroll
    for (unsigned bit = 0; bit < lane_variables; ++bit)
      masks[bit] = kept(static_cast<std::int64_t>(std::uint64_t{threadIdx.x} << (63 - bit)) >> 63);
    for_each_set(steps, [&]<unsigned Set>() {
      lower<Set>() = tile.template at_lane<Set << lane_variables, size_of<Set>>(masks);
    });
    writer.start([&](const auto& move) {
      for_each_set(steps, [&]<unsigned Set>() { lower<Set>() = move(lower<Set>()); });
    });
  }

  template <leaf_mode Mode>
  __device__ __forceinline__ void write(tile_writer& writer, int index, unit* to) {
    writer.write<Mode>(index, to,
                       {at<0>(), at<1>(), at<2>(), at<3>(), at<4>(), at<5>(), at<6>(), at<7>()});
  }

  /// Goes on from the leaf at this index to the next. Each variable that changes is toggled, as in
  /// `anf`.
  template <unsigned Variable = leaf_variables>
  __device__ __forceinline__ void advance(int index) {
    for_each_set<0, 0, Variable>(
        max_steps, [&]<unsigned Set>() { lower<Set>() ^= at<Set | 1U << Variable>(); });
    if constexpr (Variable + 1 < max_steps) {
      if ((index >> (lane_variables + Variable) & 1) != 0) advance<Variable + 1>(index);
    }
  }

private:
  template <unsigned Set>
  __device__ __forceinline__ unit& lower() {
    constexpr unsigned index = index_of_set(max_steps, Set);
    return lower_[index];
  }

  template <unsigned Set>
  __device__ __forceinline__ unit at() {
    if constexpr (size_of<Set> < Degree) {
      return lower<Set>();
    } else if constexpr (size_of<Set> == Degree) {
      return tile_.template at_lane<Set << lane_variables, Degree>({});
    } else {
      return {};
    }
  }

  /// Visits the sets below the top grade that add variables from `Variable` on to `Set`.
  template <unsigned Set = 0, unsigned Variable = 0, unsigned End = max_steps, class Visit>
  __device__ __forceinline__ static void for_each_set(unsigned variables, const Visit& visit) {
    if constexpr (Variable == 0) visit.template operator()<Set>();
    if constexpr (size_of<Set> + 1 < Degree && Variable < End) {
      if (Variable >= leaf_variables && Variable >= variables) return;
      for_each_set<Set | 1U << Variable, 0, Variable>(max_steps, visit);
      for_each_set<Set, Variable + 1, End>(variables, visit);
    }
  }

  const tile_form<Degree>& tile_;
  unit lower_[sets_below(max_steps, Degree)];
};

/// How a job's rows lie in tiles.
struct tiling {
  tiling(const table_job& job, unsigned step_variables)
      : layout(job, lane_variables + step_variables), steps(step_variables) {
    const unsigned tile_bits = layout.slots + lane_variables + steps;
    first = static_cast<unsigned>(layout.plan.first_point >> tile_bits);
    in_row =
        static_cast<unsigned>((layout.plan.first_point + job.positions.count - 1) >> tile_bits) -
        first + 1;
  }

  form_layout layout;
  unsigned steps;
  unsigned first;
  unsigned in_row;
};

template <unsigned Degree>
__global__ void __launch_bounds__(block_threads, 1)
    walk_tiles(const __grid_constant__ word_argument forms, tiling tiles, output out) {
  __shared__ tile_form<Degree> of_warps[block_threads / 32];
  const form_layout& layout = tiles.layout;
  const unsigned warp = blockIdx.x * (block_threads / 32) + threadIdx.x / 32;
  const unsigned row = warp / tiles.in_row;
  if (row >= out.rows) return;
  const unsigned tile = kept(tiles.first + (warp - row * tiles.in_row));
  const std::uint64_t* const words = kept(forms.words() + row * layout.words);
  tile_form<Degree>& shared = of_warps[threadIdx.x / 32];
  shared.load({reinterpret_cast<const unit*>(words), kept(words + layout.top_start),
               layout.variables, lane_variables + tiles.steps},
              tile);

  const int units = kept(32 << tiles.steps);
  const std::uint64_t start_bit =
      layout.plan.first_point * out.bits - std::uint64_t{tile} * (128U * units);
  tile_writer writer(out, row, static_cast<std::int64_t>(start_bit), shared.row_ends);
  step_form<Degree> own(shared, tiles.steps, writer);
  constexpr int leaf_units = 32 * leaf_size;
  int index = 0;
  // Each run of leaves in one mode has a loop of its own.
  const auto write_leaves = [&]<leaf_mode Mode>(int end) {
    unit* to = writer.address(index);
#pragma unroll 1
    for (;; to += leaf_units) {
      if constexpr (Mode != leaf_mode::outside) own.template write<Mode>(writer, index, to);
      if (index + leaf_units >= end) break;
      // Keeps the compiler from holding the whole top grade in registers.
      if constexpr (Degree > 2) __syncwarp();
      own.advance(index);
      index += leaf_units;
    }
  };
  const int inner_end = min(units, writer.inner_end());
  for (;; index += leaf_units) {
    const leaf_mode mode = writer.mode(index);
    if (mode == leaf_mode::aligned) {
      write_leaves.template operator()<leaf_mode::aligned>(inner_end);
    } else if (mode == leaf_mode::carried) {
      write_leaves.template operator()<leaf_mode::carried>(inner_end);
    } else if (mode == leaf_mode::converted) {
      write_leaves.template operator()<leaf_mode::converted>(inner_end);
    } else if (mode == leaf_mode::edge) {
      write_leaves.template operator()<leaf_mode::edge>(0);
    } else {
      if (writer.has_ended(index)) break;
      write_leaves.template operator()<leaf_mode::outside>(0);
    }
    if (index + leaf_units == units) break;
    own.advance(index);
  }
  writer.finish(units, shared.next_tile);
}

double tiles_cost(const table_job& job, const tiling& tiles) {
  constexpr double starts[max_walk_degree] = {230, 380, 800};
  constexpr double step_starts[max_walk_degree] = {0, 30, 150};
  constexpr double units[max_walk_degree] = {9, 12, 18};
  const unsigned at = tiles.layout.plan.degree - 1;
  return static_cast<double>(job.rows.count) *
         (32.0 * tiles.in_row * (starts[at] + step_starts[at] * tiles.steps) +
          units[at] * static_cast<double>(job.row_bytes() / unit_bytes + 700));
}

/// Long tiles repay their start better, but must leave enough warps, and not outgrow the row.
tiling tiling_of(const table_job& job) {
  const std::uint64_t units = job.row_bytes() / unit_bytes;
  const unsigned most =
      bit_width(std::min(units / 16, job.rows.count * units / enough_threads) / 2);
  return {job, std::clamp(most, leaf_variables, max_steps)};
}

bool can_walk(const table_job& job) {
  return form_of(job.of).degree <= max_walk_degree && (!job.is_mixed || job.bits == 64);
}

void launch_tiles(const word_argument& forms, const tiling& tiles, const table_job& job,
                  cudaStream_t stream) {
  constexpr decltype(&walk_tiles<1>) kernels[] = {walk_tiles<1>, walk_tiles<2>, walk_tiles<3>};
  launch("walking", kernels[tiles.layout.plan.degree - 1],
         static_cast<unsigned>(divide_up(job.rows.count * tiles.in_row, block_threads / 32)),
         stream, forms, tiles, output(job));
}

}  // namespace

double host_walk_cost(const table_job& job) {
  if (!can_walk(job) || job.seeds_on_device) return no_method;
  const tiling tiles = tiling_of(job);
  if (job.rows.count > word_argument::capacity / tiles.layout.words) return no_method;
  return launch_cost + tiles_cost(job, tiles);
}

void host_walk(const table_job& job, cudaStream_t stream) {
  const tiling tiles = tiling_of(job);
  launch_tiles(forms_from_host(tiles.layout, job), tiles, job, stream);
}

double walk_cost(const table_job& job) {
  if (!can_walk(job)) return no_method;
  const tiling tiles = tiling_of(job);
  const unsigned count = tiles.layout.plan.samples();
  const double samples = static_cast<double>(job.rows.count) * count;
  constexpr double sample_start = 350;
  return 3 * launch_cost + tiles_cost(job, tiles) + evaluation_cost(job, count) + 60 * samples +
         sample_start * count * static_cast<double>(band_of(job.rows.count, count, cheap_rows));
}

void walk(const table_job& job, cudaStream_t stream) {
  const tiling tiles = tiling_of(job);
  const std::uint64_t height =
      scratch_limit / 8 / (tiles.layout.plan.samples() + tiles.layout.words);
  for (std::uint64_t done = 0; done < job.rows.count; done += height) {
    const table_job part = job.some_rows(done, std::min(height, job.rows.count - done));
    const scratch<std::uint64_t> forms = forms_from_device(tiles.layout, part, stream);
    launch_tiles({forms.get(), {}}, tiles, part, stream);
  }
}

}  // namespace kwise::detail::gpu
