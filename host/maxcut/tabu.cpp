// A walk is a series of episodes. Each flips a few vertices at random, searches on from there, and
// ends when it has stopped finding better. The next starts from its best if that is no worse than
// where the walk stood some episodes ago (late acceptance), which needs no temperature.
#include "host/maxcut/tabu.hpp"

#include <numeric>

#include "kernels/anneal/cpu/gains.hpp"
#include "kernels/runtime/aligned.hpp"

namespace kwise::detail {
namespace {

/// The flips without a find that end an episode. Short episodes suit many small constraints, as in
/// a tour, and long ones a few large ones.
constexpr std::uint64_t patiences[] = {16, 256};
/// The flips for which a vertex stays barred. Each episode draws its own.
constexpr std::uint64_t least_tenure = 2;
constexpr std::uint64_t most_tenure = 32;

bool is_dense(std::uint64_t vertices, std::uint64_t arcs) { return 8 * arcs > vertices * vertices; }

/// How weights become gains. One vertex may keep its side for ever, and the heaviest does: in a
/// QUBO it has all the linear terms.
struct gain_scale {
  explicit gain_scale(edge_view edges) : divisor(common_divisor(edges)) {
    std::vector<std::uint64_t> loads(edges.vertices);
    for (std::size_t i = 0; i < 2 * edges.size(); ++i)
      loads[edges.ends[i]] += magnitude_of(edges.weights[i / 2] / divisor);
    const auto heaviest = std::ranges::max_element(loads);
    pinned = static_cast<std::uint32_t>(heaviest - loads.begin());
    *heaviest = 0;
    load = std::ranges::max(loads);
  }

  std::int64_t divisor;
  std::uint32_t pinned;
  std::uint64_t load;  ///< the greatest of the others
};

/// A number from `low` to about `high`, of which each doubling is as likely as the next.
std::uint64_t of_any_size(number_stream& random, std::uint64_t low, std::uint64_t high) {
  const std::uint64_t size =
      low << random() % bit_width(std::max(high / low, std::uint64_t{2}) - 1);
  return size + random() % (size + 1);
}

template <class Gain>
class typed_search final : public tabu_search {
public:
  /// What a gain is lowered by while its vertex may not flip. Gains are smaller than half of it.
  static constexpr Gain bar = Gain{1} << (8 * sizeof(Gain) - 2);

  typed_search(edge_view edges, const gain_scale& scale)
      : edges_(edges),
        count_(static_cast<std::uint32_t>(edges.vertices)),
        padded_(static_cast<std::uint32_t>(divide_up(count_, simd::gain_block)) * simd::gain_block),
        pinned_(scale.pinned),
        divisor_(scale.divisor << bit_width(scale.load / (bar / 2))),
        offsets_(count_ + 2) {
    const bool has_rows = is_dense(count_, 2 * edges.size());
    if (has_rows) rows_ = zeros(std::size_t{count_} * padded_);
    for (std::size_t i = 0; i < 2 * edges.size(); ++i)
      offsets_[edges.ends[i] + 2] += edges.ends[i ^ 1] != pinned_ && !has_rows ? 1U : 0U;
    std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
    links_.resize(offsets_.back());
    for (std::size_t i = 0; i < 2 * edges.size(); ++i) {
      const std::uint32_t from = edges.ends[i];
      const std::uint32_t to = edges.ends[i ^ 1];
      if (to == pinned_) continue;
      if (has_rows)
        rows_[std::size_t{from} * padded_ + to] = 2 * weight(i / 2);
      else
        links_[offsets_[from + 1]++] = {to, 2 * weight(i / 2)};
    }
  }

  side_list walk(std::span<const std::uint8_t> start, std::uint64_t flips, std::uint64_t number,
                 std::uint64_t seed, const std::function<bool()>& must_stop) const override {
    walker own(*this, start, seed);
    const std::uint64_t patience = patiences[number % 2];
    std::vector<std::int64_t> history(
        std::clamp<std::uint64_t>(flips / patience / count_ / 4, 1, 1U << 20),
        std::numeric_limits<std::int64_t>::min());
    const std::uint64_t flips_a_look = divide_up(1U << 21, flip_cost(count_, 2 * edges_.size()));
    for (std::uint64_t episode = 0, look = 0; own.flips < flips; ++episode) {
      if (own.flips >= look && must_stop()) break;
      if (own.flips >= look) look = own.flips + flips_a_look;
      std::int64_t& earlier = history[episode % history.size()];
      earlier = own.episode(patience, earlier, episode == 0);
    }
    return own.best_sides();
  }

private:
  using gain_array = hwy::AlignedFreeUniquePtr<Gain[]>;

  struct link {
    std::uint32_t to;
    Gain twice_weight;
  };

  static gain_array zeros(std::size_t count) {
    gain_array all = simd::allocate_aligned<Gain>(count);
    std::fill_n(all.get(), count, 0);
    return all;
  }

  Gain weight(std::size_t edge) const { return static_cast<Gain>(edges_.weights[edge] / divisor_); }

  /// The gains, and after them the sides as 0 or -1. The cut is counted from that of the start.
  struct position {
    explicit position(std::uint32_t padded) : words(zeros(2 * std::size_t{padded})), size(padded) {}

    Gain* gains() const { return words.get(); }
    Gain* sides() const { return words.get() + size; }
    void take(const position& other) {
      std::copy_n(other.words.get(), 2 * size, words.get());
      cut = other.cut;
    }

    gain_array words;
    std::size_t size;
    std::int64_t cut = 0;
  };

  class walker {
  public:
    walker(const typed_search& search, std::span<const std::uint8_t> start, std::uint64_t seed)
        : of_(search),
          random_(seed),
          now_(of_.padded_),
          peak_(of_.padded_),
          base_(of_.padded_),
          best_(of_.padded_) {
      for (std::uint32_t v = 0; v < of_.count_; ++v)
        now_.sides()[v] = -static_cast<Gain>(start.empty() ? random_() & 1 : start[v]);
      for (std::size_t i = 0; i < 2 * of_.edges_.size(); ++i) {
        const std::uint32_t v = of_.edges_.ends[i];
        if (v != of_.pinned_)
          now_.gains()[v] += now_.sides()[v] == now_.sides()[of_.edges_.ends[i ^ 1]]
                                 ? of_.weight(i / 2)
                                 : -of_.weight(i / 2);
      }
      now_.gains()[of_.pinned_] = -2 * (bar - 1);
      std::fill(now_.gains() + of_.count_, now_.sides(), -2 * (bar - 1));
      base_.take(now_);
      best_.take(now_);
    }

    /// Returns the cut from which the next one starts.
    std::int64_t episode(std::uint64_t patience, std::int64_t enough, bool is_first) {
      now_.take(base_);
      barred_.clear();
      lifted_ = 0;
      tenure_ = std::min<std::uint64_t>(of_any_size(random_, least_tenure, most_tenure),
                                        (of_.count_ - 1) / 2);
      for (std::uint64_t kicks = is_first ? 0 : of_any_size(random_, 1, patience / 8); kicks != 0;
           --kicks) {
        if (const std::uint32_t v = any_vertex(); now_.gains()[v] > -bar / 2) next_ = flip(v);
      }
      next_ = simd::add_and_find_best(now_.gains(), of_.padded_, nullptr, nullptr, 0, any_vertex());
      peak_.cut = std::numeric_limits<std::int64_t>::min();
      for (std::uint64_t idle = 0; idle < patience; ++idle) {
        if (now_.cut > peak_.cut && now_.gains()[next_] <= 0) {
          keep_peak();
          idle = 0;
        }
        if (now_.gains()[next_] > 0 && now_.cut > peak_.cut) idle = 0;
        next_ = flip(next_);
      }
      if (peak_.cut > best_.cut) best_.take(peak_);
      if (peak_.cut != std::numeric_limits<std::int64_t>::min() &&
          peak_.cut >= std::min(enough, base_.cut))
        std::swap(base_, peak_);
      return base_.cut;
    }

    side_list best_sides() const {
      side_list sides(of_.count_);
      for (std::uint32_t v = 0; v < of_.count_; ++v) sides[v] = best_.sides()[v] & 1;
      return sides;
    }

    std::uint64_t flips = 0;

  private:
    std::uint32_t any_vertex() {
      return static_cast<std::uint32_t>((random_() >> 32) * of_.count_ >> 32);
    }

    void keep_peak() {
      peak_.take(now_);
      for (const std::uint32_t v : std::span(barred_).subspan(lifted_)) peak_.gains()[v] += bar;
    }

    /// Returns the best vertex to flip next.
    std::uint32_t flip(std::uint32_t v) {
      ++flips;
      Gain* const gains = now_.gains();
      Gain* const sides = now_.sides();
      now_.cut += gains[v];
      gains[v] = -gains[v] - bar;
      const Gain side = sides[v] = ~sides[v];
      barred_.push_back(v);
      if (barred_.size() - lifted_ > tenure_) gains[barred_[lifted_++]] += bar;
      for (const link& edge : std::span(of_.links_.data() + of_.offsets_[v],
                                        of_.links_.data() + of_.offsets_[v + 1])) {
        const Gain differs = sides[edge.to] ^ side;
        gains[edge.to] += (edge.twice_weight ^ differs) - differs;
      }
      const Gain* const row = of_.rows_ ? &of_.rows_[std::size_t{v} * of_.padded_] : nullptr;
      return simd::add_and_find_best(gains, of_.padded_, row, sides, side, any_vertex());
    }

    const typed_search& of_;
    number_stream random_;
    position now_;
    position peak_;  // of this episode
    position base_;  // where episodes start
    position best_;
    std::vector<std::uint32_t>
        barred_;  // the flips of this episode; those from `lifted_` on are barred
    std::size_t lifted_ = 0;
    std::uint64_t tenure_ = 0;
    std::uint32_t next_ = 0;
  };

  edge_view edges_;
  std::uint32_t count_;
  std::uint32_t padded_;
  std::uint32_t pinned_;
  std::int64_t divisor_;
  gain_array rows_;  // twice the weights, if the graph is dense; else there are links
  std::vector<std::size_t> offsets_;
  std::vector<link> links_;
};

}  // namespace

std::unique_ptr<tabu_search> tabu_search::of(edge_view edges) {
  const gain_scale scale(edges);
  if (scale.load < typed_search<std::int32_t>::bar / 2)
    return std::make_unique<typed_search<std::int32_t>>(edges, scale);
  return std::make_unique<typed_search<std::int64_t>>(edges, scale);
}

std::uint64_t tabu_search::flip_cost(std::uint64_t vertices, std::uint64_t arcs) {
  return 150 + (is_dense(vertices, arcs) ? vertices / 2 : vertices / 6 + 2 * arcs / vertices);
}

}  // namespace kwise::detail
