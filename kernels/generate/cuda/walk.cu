// Long rows with almost no multiplication. In most families over GF(2), a value is a polynomial of
// degree at most 3 in the bits of its position. Its algebraic normal form (ANF) has a coefficient
// for each set of that many bits or fewer, and XOR gives every value from those.
// <kwise/detail/anf.hpp> explains that with an example.
//
// A block takes a tile, which is a range of columns in one or more rows. For each row it
//   1. evaluates the family at the few positions that determine the ANF,
//   2. turns those samples into the ANF of the row's 64-bit words, and
//   3. has its warps walk that ANF, each over a segment of consecutive words.
#include <kwise/detail/stepper.hpp>

#include "kernels/generate/cuda/at_position.cuh"
#include "kernels/generate/cuda/narrow_writer.cuh"
#include "kernels/generate/cuda/seeds.cuh"
#include "kernels/generate/cuda/shared_anf.cuh"
#include "kernels/generate/cuda/table_methods.hpp"
#include "kernels/generate/walk_plan.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned max_degree = 3;

/// Every block samples for itself, so a small table gets only one block on each multiprocessor, and
/// that must keep it busy.
constexpr unsigned tile_threads = saturating_threads;

/// In one step of its walk, a warp makes 32 consecutive words, and 64 steps are a segment. So from
/// its lowest bit, the index of a word is a lane, a step and a segment.
constexpr unsigned step_bits = 6;
constexpr unsigned segment_bits = lane_bits + step_bits;

/// The words of shared memory for a tile's seeds, samples and coefficients. Together they stay
/// within the 48 KiB that every GPU has.
constexpr unsigned seed_capacity = 640;
constexpr unsigned sample_capacity = 3328;
constexpr unsigned coefficient_capacity = 1800;

/// How a table is cut into tiles.
struct tiling {
  unsigned log2_slots;      ///< A word holds 2^log2_slots values, each in its slot.
  std::uint64_t slot_ones;  ///< The word with a 1 in every slot.
  unsigned rows;
  unsigned columns;
  unsigned across;  ///< How many tiles lie side by side.
};

/// The tile of this block.
struct tile {
  __device__ __forceinline__ tile(const tiling& tiles, boolean_form form, const output& out)
      : first_row(std::uint64_t{blockIdx.x / tiles.across} * tiles.rows),
        first_column(std::uint64_t{blockIdx.x % tiles.across} * tiles.columns),
        rows(static_cast<unsigned>(min(out.rows - first_row, std::uint64_t{tiles.rows}))),
        columns(static_cast<unsigned>(
            min(out.positions.count - first_column, std::uint64_t{tiles.columns}))),
        plan(form, out.positions.first + first_column, columns),
        log2_slots(tiles.log2_slots),
        slot_ones(tiles.slot_ones),
        word_variables(max(plan.variables, log2_slots) - log2_slots) {}

  std::uint64_t first_row;
  std::uint64_t first_column;
  unsigned rows;
  unsigned columns;
  walk_plan plan;
  unsigned log2_slots;
  std::uint64_t slot_ones;
  unsigned word_variables;
};

/// The ANFs of a tile's rows, one after another in shared memory.
template <unsigned Degree>
struct row_anfs {
  __device__ __forceinline__ unsigned row_size() const { return sets_below(variables, Degree + 1); }
  __device__ __forceinline__ word_anf<Degree> operator[](unsigned row) const {
    return word_anf<Degree>::over(memory + row * row_size(), variables);
  }

  std::uint64_t* memory;
  unsigned variables;
};

/// A thread takes one set of position bits in many rows, so that it does only once what depends on
/// the set alone.
struct sample_task {
  unsigned index;  ///< Where the set's sample is stored.
  unsigned set;
  unsigned first_row;
  unsigned row_stride;
};

/// Evaluates the family at the position that has just the bits of one set.
template <unsigned Degree, class Family>
__device__ __forceinline__ void sample(const Family& of, const std::uint64_t* seeds,
                                       const tile& own, const sample_task& task,
                                       const row_anfs<Degree>& samples) {
  const at_position<Family> at(of, own.plan.position_of(task.set));
#pragma unroll 1
  for (unsigned row = task.first_row; row < own.rows; row += task.row_stride)
    samples.memory[row * samples.row_size() + task.index] = at(seeds + row * of.seed_size());
}

/// Adds the term of one set to the ANFs of the words. The set's coefficient is the XOR of the
/// samples at its subsets. Its higher bits choose a coefficient of the words, and its lower bits
/// choose the slots in that word whose numbers have all those bits.
template <unsigned Degree>
__device__ __forceinline__ void interpolate(const row_anfs<Degree>& samples, const tile& own,
                                            const sample_task& task,
                                            const row_anfs<Degree>& word_anfs) {
  const set_interpolator<Degree> interpolator(samples.variables, task.set);
  const unsigned target = index_of_set<Degree>(word_anfs.variables, task.set >> own.log2_slots);
  const std::uint64_t slots =
      own.slot_ones & values_containing(task.set % (1U << own.log2_slots), 64 >> own.log2_slots, 0);
#pragma unroll 1
  for (unsigned row = task.first_row; row < own.rows; row += task.row_stride) {
    // The product copies the coefficient into each slot that holds a 1.
    const std::uint64_t term =
        slots * interpolator.coefficient(samples.memory + row * samples.row_size());
    // Shared memory has no atomic XOR of 64 bits.
    auto* const halves =
        reinterpret_cast<unsigned*>(word_anfs.memory + row * word_anfs.row_size() + target);
    atomicXor(halves, static_cast<unsigned>(term));
    atomicXor(halves + 1, static_cast<unsigned>(term >> 32));
  }
}

/// Has a warp make and store the words from `begin` to `last`, which lie in one segment of a row.
template <unsigned Degree>
__device__ __forceinline__ void walk_segment(const word_anf<Degree>& row_anf, const tile& own,
                                             unsigned begin, unsigned last, const output& out,
                                             char* row) {
  // A thread makes a leaf of eight steps at a time (see stepper.hpp), so the walk starts at a whole
  // leaf.
  constexpr unsigned leaf_words = warp_threads * leaf_size;
  constexpr unsigned segment_steps = 1U << step_bits;
  const unsigned segment_start = begin >> segment_bits << segment_bits;
  const unsigned first = begin / leaf_words * leaf_words;
  lane_anf<Degree, step_bits> own_anf(row_anf, segment_start);
  const auto steps = own_anf.steps();
  steps.seek(first / warp_threads % segment_steps);
  const auto walk = [&](auto take) {
#pragma unroll 1
    for (unsigned word = first;; word += leaf_words) {
      steps.template expand_leaf<leaf_variables>(take);
      if (word + leaf_words > last) break;
      steps.template advance<leaf_variables>(word / warp_threads);
    }
  };

  const auto start = static_cast<unsigned>(own.plan.first_point);
  if (own.log2_slots != 0) {
    narrow_writer writer(row, own.columns * out.bits, start * out.bits, first);
    walk([&](std::uint64_t word) { writer.write(word); });
    // The last stored word needs the next segment's first. If the row ended before that, this word
    // only reaches bits that are not stored, and the modulo keeps its index within the ANF's
    // points.
    writer.write(
        value_at(row_anf, (segment_start + (1U << segment_bits)) % (1U << own.word_variables)));
    return;
  }
  out.with_conversion([&](auto convert) {
    // Both start before the tile's first column, unless that is at a whole leaf.
    auto column = static_cast<int>(first + lane() - start);
    auto* to = reinterpret_cast<decltype(convert(0))*>(row) + column;
    walk([&](std::uint64_t value) {
      if (static_cast<unsigned>(column) < own.columns) *to = convert(value);
      column += warp_threads;
      to += warp_threads;
    });
  });
}

template <class Family, unsigned Degree>
__global__ void __launch_bounds__(tile_threads)
    walk_tiles(Family of, const __grid_constant__ seed_source seeds, tiling tiles, output out) {
  // In a tile that is shorter than a segment, a thread reads past its ANF, but only for words that
  // it never stores.
  constexpr unsigned overread = sets_below(segment_bits, Degree + 1);
  __shared__ std::uint64_t seed_words[seed_capacity];
  __shared__ std::uint64_t sample_words[sample_capacity];
  __shared__ std::uint64_t coefficient_words[coefficient_capacity + overread];
  const tile own(tiles, of.form(), out);
  const row_anfs<Degree> samples{sample_words, own.plan.variables};
  const row_anfs<Degree> word_anfs{coefficient_words, own.word_variables};

  // A thread fetches the seed of each row, and all clear the coefficients.
  if (threadIdx.x < own.rows) {
    seed_reader seed(seeds, own.first_row + threadIdx.x);
#pragma unroll 1
    for (unsigned j = 0; j < of.seed_size(); ++j)
      seed_words[threadIdx.x * of.seed_size() + j] = seed.next();
  }
#pragma unroll 1
  for (unsigned i = threadIdx.x; i < own.rows * word_anfs.row_size(); i += tile_threads)
    coefficient_words[i] = 0;
  __syncthreads();

  // The block samples and interpolates the sets in order, so the subsets of each come before it.
  const unsigned sets = samples.row_size();
  const unsigned row_stride = min(max(tile_threads / sets, 1U), own.rows);
#pragma unroll 1
  for (unsigned done = 0; done < sets * row_stride; done += tile_threads) {
    const unsigned number = done + threadIdx.x;
    const bool has_task = number < sets * row_stride;
    sample_task task{number % sets, 0, number / sets, row_stride};
    if (has_task) {
      task.set = set_at<Degree>(samples.variables, task.index);
      sample(of, seed_words, own, task, samples);
    }
    __syncthreads();
    if (has_task) interpolate(samples, own, task, word_anfs);
  }
  __syncthreads();

  // The warps take the segments of all rows in turn.
  const auto start = static_cast<unsigned>(own.plan.first_point);
  const unsigned first_word = start >> own.log2_slots;
  const unsigned last_word = (start + own.columns - 1) >> own.log2_slots;
  const unsigned segments = (last_word >> segment_bits) - (first_word >> segment_bits) + 1;
  char* const corner =
      out.values + own.first_row * out.pitch + bytes_for(own.first_column, out.bits);
#pragma unroll 1
  for (unsigned task = threadIdx.x / warp_threads; task < own.rows * segments;
       task += tile_threads / warp_threads) {
    const unsigned row = task / segments;
    const unsigned segment_start = ((first_word >> segment_bits) + task % segments) << segment_bits;
    walk_segment(word_anfs[row], own, max(first_word, segment_start),
                 min(last_word, segment_start + (1U << segment_bits) - 1), out,
                 corner + row * out.pitch);
  }
}

unsigned degree_of(const family& of) { return std::max(form_of(of).degree, 1U); }

/// The most coefficients of an ANF over a range of this length. A range that is not aligned takes
/// one variable more than its length does.
constexpr unsigned sets_for(std::uint64_t length, unsigned degree) {
  return sets_below(bit_width(length - 1) + 1, degree + 1);
}

/// The longest tile whose ANFs fit in shared memory at every degree.
constexpr std::uint64_t most_tile_columns = 1U << 26;
constexpr std::uint64_t most_tile_words = 1U << 21;
static_assert(sets_for(most_tile_columns, max_degree) <= sample_capacity);
static_assert(sets_for(most_tile_words, max_degree) <= coefficient_capacity);

/// Cuts each row into about `across` tiles, and gives a tile as many rows as spreads them evenly
/// over the fewest waves. A wave is the `wave` blocks that the device runs at one time.
tiling cut(const table_job& job, unsigned log2_slots, std::uint64_t across, std::uint64_t wave) {
  // A tile has at least a segment, and consists of whole steps, which keeps an aligned row aligned.
  const std::uint64_t length = job.positions.count;
  const std::uint64_t step = warp_threads << log2_slots;
  const std::uint64_t columns =
      std::min(length, std::max(divide_up(length, across * step) * step, step << step_bits));
  across = divide_up(length, columns);

  const unsigned degree = degree_of(job.of);
  const std::uint64_t fitting_rows = std::min<std::uint64_t>(
      {tile_threads, seed_capacity / job.of.seed_size(),
       sample_capacity / sets_for(columns, degree),
       coefficient_capacity / sets_for(divide_up(columns, 1U << log2_slots), degree)});
  const std::uint64_t waves = divide_up(divide_up(job.rows.count, fitting_rows) * across, wave);
  const std::uint64_t tiles_down = waves * wave / across;
  const std::uint64_t rows = divide_up(job.rows.count, tiles_down);
  return {log2_slots, repeated(1, 64 >> log2_slots), static_cast<unsigned>(rows),
          static_cast<unsigned>(columns), static_cast<unsigned>(across)};
}

std::uint64_t blocks_of(const table_job& job, const tiling& tiles) {
  return divide_up(job.rows.count, tiles.rows) * tiles.across;
}

cost cost_with(const table_job& job, const tiling& tiles) {
  // These are a thread's instructions, as the simulator counts them, by degree where it matters.
  constexpr double start_instructions = 130;
  constexpr double set_instructions[max_degree] = {110, 200, 350};
  constexpr double sample_instructions[max_degree] = {35, 50, 70};
  constexpr double segment_instructions[max_degree] = {140, 300, 1000};
  constexpr double row_ends_instructions = 130;  // Only rows of narrow values pay this.
  constexpr double word_instructions = 7;
  constexpr double narrow_word_instructions = 16;
  const unsigned degree = degree_of(job.of);
  const evaluation_instructions evaluation = instructions_at_position(job.of);
  const double sets = sets_for(tiles.columns, degree);
  const bool is_narrow = tiles.log2_slots != 0;
  const double row_words = tiles.columns >> tiles.log2_slots;

  const double sampling =
      std::max(sets, std::min<double>(tile_threads, sets * tiles.rows)) *
          (set_instructions[degree - 1] + evaluation.for_position) +
      sets * tiles.rows * (sample_instructions[degree - 1] + evaluation.for_seed);
  const double walking =
      (row_words / (1U << segment_bits) + 1) * warp_threads * segment_instructions[degree - 1] +
      (row_words + warp_threads * leaf_size / 2) *
          (is_narrow ? narrow_word_instructions : word_instructions) +
      (is_narrow ? warp_threads * row_ends_instructions : 0);
  // A launch lasts as long as if every multiprocessor had the blocks of the busiest.
  const unsigned processors = multiprocessors();
  const auto blocks =
      static_cast<double>(divide_up(blocks_of(job, tiles), processors) * processors);
  return cost_of({blocks * tile_threads,
                  blocks * (tile_threads * start_instructions + sampling + tiles.rows * walking),
                  bytes_moved(job)});
}

/// Every tile is sampled afresh, so tiles should be large, but they must also share the work evenly
/// among the multiprocessors. This starts from the fewest tiles that fill a wave and fit in shared
/// memory, and tries a few narrower ones.
tiling tiling_of(const table_job& job, unsigned resident) {
  constexpr double repaying_bytes = 128 << 10;  // The size at which a tile's start is negligible.
  constexpr unsigned candidates = 8;
  const std::uint64_t wave = balanced_blocks(bytes_moved(job), repaying_bytes, resident);
  // Values that are converted keep a word each, since the conversion needs all their bits.
  const unsigned log2_slots = job.as_reals || job.is_mixed ? 0 : lowest_bit(64 / job.bits);
  const std::uint64_t longest = std::min(most_tile_columns, most_tile_words << log2_slots);
  const std::uint64_t to_fill_wave = std::max<std::uint64_t>(wave / job.rows.count, 1);
  const std::uint64_t fewest =
      divide_up(job.positions.count, longest * to_fill_wave) * to_fill_wave;
  tiling best = cut(job, log2_slots, fewest, wave);
  cost least = cost_with(job, best);
  for (unsigned more = 1; more < candidates; ++more) {
    const tiling tiles = cut(job, log2_slots, fewest + more, wave);
    if (const cost own = cost_with(job, tiles); own < least) {
      best = tiles;
      least = own;
    }
  }
  return best;
}

template <unsigned Degree = 1, class Family>
void launch_tiles(const Family& of, const table_job& job, cudaStream_t stream) {
  const device_seeds seeds(job, stream);
  const tiling tiles = tiling_of(job, resident_blocks(walk_tiles<Family, Degree>, tile_threads));
  launch("walking", walk_tiles<Family, Degree>,
         {static_cast<unsigned>(blocks_of(job, tiles)), tile_threads}, stream, of, seeds.source,
         tiles, output(job));
}

template <class Family>
void launch_at_degree(const Family& of, const table_job& job, cudaStream_t stream) {
  const unsigned degree = degree_of(job.of);
  if (degree == 1) return launch_tiles<1>(of, job, stream);
  if (degree == 2) return launch_tiles<2>(of, job, stream);
  launch_tiles<3>(of, job, stream);
}

bool applies(const table_job& job) {
  return degree_of(job.of) <= max_degree && job.of.seed_size() <= seed_capacity;
}

cost estimate(const table_job& job) {
  return cost_with(job, tiling_of(job, typical_resident_blocks));
}

void make(const table_job& job, cudaStream_t stream) {
  // A family of finite degree is over GF(2), so its kernel needs no other kind of field.
  job.of.visit([&]<class Family>(const Family& of) {
    if constexpr (std::is_same_v<Family, polynomial_family<>>) {
      if (is_polynomial_over<gf2<64>>(job.of))
        return launch_at_degree(polynomial_family<gf2<64>>({}, of.seed_size()), job, stream);
      launch_at_degree(polynomial_family<binary_field>(*of.field().binary(), of.seed_size()), job,
                       stream);
    } else if constexpr (std::is_same_v<Family, bch_family<>>) {
      launch_at_degree(of, job, stream);
    } else if constexpr (std::is_same_v<Family, bch_symbols_family<>>) {
      // Over GF(2), `bch-symbols` is `bch` with the odd k that has as many seed words.
      launch_at_degree(bch_family<>(*of.field().binary(), 2 * of.seed_size() - 1), job, stream);
    } else if constexpr (std::is_same_v<Family, affine_family<>>) {
      launch_tiles(affine_family<binary_field>(*of.field().binary(), of.seed_size() - 1), job,
                   stream);
    } else if constexpr (std::is_same_v<Family, subset_sum_family<>>) {
      launch_tiles(of, job, stream);
    } else if constexpr (Family::form().degree <= max_degree) {
      launch_tiles<std::max(Family::form().degree, 1U)>(of, job, stream);
    }
  });
}

}  // namespace

const table_method walk_method{"walk", applies, estimate, make};

}  // namespace kwise::detail::gpu
