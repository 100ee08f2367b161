// An upper bound on all cuts, from the semidefinite relaxation of Max-Cut.
//
// Let W be the symmetric matrix of weights, and write a cut as a vector x of 1 and -1. Its weight
// is total / 2 - x'Wx / 4. If Diag(z) + W is positive semidefinite, then -x'Wx is at most sum(z),
// so no cut exceeds total / 2 + sum(z) / 4. A heuristic looks for a z with a small sum. A Cholesky
// factorization then proves it valid, because that succeeds only on a positive definite matrix.
// docs/proofs.md bounds the rounding errors.
#include "host/maxcut/bound.hpp"

#include <cmath>
#include <kwise/stop.hpp>
#include <numeric>

#ifdef KWISE_HAS_EIGEN
#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#endif

namespace kwise::detail {
namespace {

/// An upper bound on sum(z), or else why there is none.
struct certificate {
  std::optional<long double> sum;
  std::string_view obstacle;
};

#ifdef KWISE_HAS_EIGEN

using sparse_matrix = Eigen::SparseMatrix<double>;

/// The search for z takes time for each edge, and three times as much for each vertex. These limits
/// keep a bound within about ten seconds and a gigabyte.
constexpr std::size_t edges_per_vertex = 3;
constexpr std::size_t most_size = 1U << 20;
constexpr double most_factor_entries = 1U << 25;
constexpr double most_factor_operations = 1.2e10;
/// The heuristic's z is on the edge of validity, so each entry is raised by a share of its vertex's
/// load. The share starts small, which keeps the bound tight, and grows fourfold with each failure.
constexpr double least_margin = 5e-5;
constexpr int margin_attempts = 8;
/// A failure comes late in a factorization, so a matrix with more rows skips the smallest margin.
constexpr int most_rows_for_least_margin = 2000;
/// A row of a factor can be too quick to be worth a check for a stop.
constexpr int rows_per_poll = 16;
constexpr std::string_view too_large =
    "the factorization that proves a tighter one would be too large";

/// Returns W without the isolated vertices, and with explicit zeros on its diagonal. Its rows are
/// in approximate minimum degree order, which keeps its Cholesky factor sparse.
sparse_matrix ordered_weights(edge_view edges) {
  std::vector<int> place(edges.vertices, -1);
  std::vector<Eigen::Triplet<double>> entries;
  int size = 0;
  for (std::size_t i = 0; i < edges.arcs(); ++i) {
    if (place[edges.from(i)] >= 0) continue;
    entries.emplace_back(size, size, 0);
    place[edges.from(i)] = size++;
  }
  for (std::size_t i = 0; i < edges.arcs(); ++i) {
    entries.emplace_back(place[edges.from(i)], place[edges.to(i)],
                         static_cast<double>(edges.arc_weight(i)));
  }
  sparse_matrix weights(size, size);
  weights.setFromTriplets(entries.begin(), entries.end());
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(weights, order);
  return order.transpose() * weights * order;
}

/// A sparse Cholesky factorization, which finds the factor L a row at a time and stores it by
/// columns. Eigen has one too, but that cannot be stopped, and may run for seconds.
class factorization {
public:
  explicit factorization(const sparse_matrix& weights)
      : weights_(weights),
        parent_(Eigen::VectorXi::Constant(weights.cols(), -1)),
        seen_in_(parent_),
        path_(weights.cols()),
        starts_(Eigen::VectorXi::Zero(weights.cols() + 1)) {}

  /// Counts the entries in each column of L, and returns whether L is within the limits.
  bool plan() {
    double entries = 0;
    double operations = 0;
    for (int row = 0; row < weights_.cols(); ++row) {
      for (const int column : columns_of(row)) {
        ++entries;
        operations += starts_[column + 1]++;
      }
      if (entries > most_factor_entries || operations > most_factor_operations) return false;
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    return true;
  }

  /// Returns whether every pivot of Diag(z) + W is positive. `plan` must have succeeded.
  bool succeeds(const Eigen::VectorXd& z) {
    Eigen::VectorXi ends = starts_;
    Eigen::VectorXi rows(starts_[weights_.cols()]);
    Eigen::VectorXd values(rows.size());
    Eigen::VectorXd pivots = z;
    Eigen::VectorXd rest = Eigen::VectorXd::Zero(z.size());
    for (int row = 0; row < weights_.cols(); ++row) {
      for (sparse_matrix::InnerIterator entry(weights_, row); entry; ++entry) {
        if (entry.index() < row) rest[entry.index()] = entry.value();
      }
      for (const int column : columns_of(row)) {
        const double value = std::exchange(rest[column], 0) / pivots[column];
        for (int at = starts_[column], end = ends[column]; at < end; ++at)
          rest[rows[at]] -= values[at] * value;
        pivots[row] -= value * value;
        rows[ends[column]] = row;
        values[ends[column]++] = value;
      }
      if (!(pivots[row] > 0)) return false;
      pivots[row] = std::sqrt(pivots[row]);
    }
    return true;
  }

private:
  /// Returns the columns in which a row of L has entries, each before its parent. In the
  /// elimination tree, the parent of a column is the first later row with an entry in it. The row's
  /// entries lie on the paths up that tree from the entries that W has in this row.
  std::span<const int> columns_of(int row) {
    if (row % rows_per_poll == 0) throw_if_stopped();
    int* const end = path_.data() + path_.size();
    int* first = end;
    seen_in_[row] = row;
    for (sparse_matrix::InnerIterator entry(weights_, row); entry; ++entry) {
      int length = 0;
      for (int column = entry.index(); column < row && seen_in_[column] != row;
           column = parent_[column]) {
        if (parent_[column] < 0) parent_[column] = row;
        seen_in_[column] = row;
        path_[length++] = column;
      }
      first = std::copy_backward(path_.data(), path_.data() + length, first);
    }
    return {first, end};
  }

  const sparse_matrix& weights_;
  Eigen::VectorXi parent_;
  Eigen::VectorXi seen_in_;  // the last row whose paths reached each column
  Eigen::VectorXi path_;
  Eigen::VectorXi starts_;  // where the entries of each column of L begin
};

/// Returns a guess at z. The relaxation gives each vertex a point on a sphere in place of a side.
/// Each point is turned away from the weighted sum of its neighbours' points, again and again. At
/// the optimum, the length of that sum is the vertex's entry of z.
Eigen::VectorXd relaxed_diagonal(const sparse_matrix& weights) {
  constexpr int rank = 32;                 // With half as many dimensions the iteration stalls.
  constexpr double over_relaxation = 1.9;  // Overshooting, by less than 2, converges faster.
  // A small graph gets more rounds, as long as they visit no more than this many entries of W.
  constexpr Eigen::Index visited_entries = 1 << 25;
  constexpr Eigen::Index fewest_rounds = 100;
  constexpr Eigen::Index most_rounds = 500;
  using point = Eigen::Matrix<double, rank, 1>;
  Eigen::Matrix<double, rank, Eigen::Dynamic> points(rank, weights.cols());
  number_stream random(0);
  for (double& value : points.reshaped()) value = to_double<64>(random()) - 0.5;
  points.colwise().normalize();
  Eigen::VectorXd diagonal(weights.cols());
  const auto rounds = std::clamp(visited_entries / weights.nonZeros(), fewest_rounds, most_rounds);
  for (Eigen::Index round = 0; round < rounds; ++round) {
    throw_if_stopped();
    for (int vertex = 0; vertex < weights.cols(); ++vertex) {
      point pull = point::Zero();
      for (sparse_matrix::InnerIterator entry(weights, vertex); entry; ++entry)
        pull += entry.value() * points.col(entry.index());
      diagonal[vertex] = pull.norm();
      if (diagonal[vertex] == 0) continue;
      points.col(vertex) =
          ((1 - over_relaxation) * points.col(vertex) - over_relaxation / diagonal[vertex] * pull)
              .normalized();
    }
  }
  return diagonal;
}

certificate certify(edge_view whole) {
  if (whole.size() > most_size) return {{}, too_large};
  const compact_graph compact(whole, true);
  const edge_view edges = compact.edges();
  if (edges.size() + edges_per_vertex * edges.vertices > most_size) return {{}, too_large};
  const sparse_matrix weights = ordered_weights(edges);
  factorization factors(weights);
  if (!factors.plan()) return {{}, too_large};
  const Eigen::VectorXd relaxed = relaxed_diagonal(weights);
  const Eigen::VectorXd loads =
      (weights.cwiseAbs() * Eigen::VectorXd::Ones(weights.cols())).cwiseMax(1);
  const bool is_small = weights.cols() <= most_rows_for_least_margin;
  for (int attempt = is_small ? 0 : 1; attempt < margin_attempts; ++attempt) {
    const Eigen::VectorXd z = relaxed + std::ldexp(least_margin, 2 * attempt) * loads;
    if (!factors.succeeds(z)) continue;
    // The factor allows for twice the factorization's rounding error, which covers this sum's too.
    const auto size = static_cast<long double>(weights.cols());
    return {z.cast<long double>().sum() * (1 + 0x1p-52L * size * (size + 1)), {}};
  }
  return {{}, "the search for a tighter one failed"};
}

#else

certificate certify(edge_view) { return {{}, "a tighter one needs a build with Eigen"}; }

#endif

/// Returns whether one cut has every positive edge and no negative one, as in a tree. Member 2v of
/// the sets says that vertex v is on side 0, and member 2v + 1 that it is on side 1. Each edge
/// joins the statements that it makes equivalent. The cut exists unless a set contradicts itself.
bool is_balanced(edge_view edges) {
  disjoint_sets equivalent(2 * edges.vertices);
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    if (edges.weights[edge] == 0) continue;
    const std::uint32_t low = 2 * edges.low(edge);
    const std::uint32_t high = 2 * edges.high(edge) + (edges.weights[edge] > 0 ? 1 : 0);
    equivalent.join(low, high);
    equivalent.join(low ^ 1, high ^ 1);
    if (equivalent.root_of(low) == equivalent.root_of(low ^ 1)) return false;
  }
  return true;
}

}  // namespace

exact_bound bound_of(const graph& input) {
  const compact_graph compact(edges_of(input));
  const edge_view edges = compact.edges();
  const exact_sum positive =
      exact_weights::sum(input, [&](std::size_t edge) { return input.weight(edge) > 0; });
  std::int64_t total = 0;
  long double magnitude = 0;
  for (const std::int64_t weight : edges.weights) {
    total += weight;
    magnitude += std::abs(weight);
  }
  if (total == -magnitude || is_balanced(edges)) return {positive, {}};
  const certificate found = certify(edges);
  if (!found.sum) {
    return {positive, "the bound is only the sum of the positive weights, since " +
                          std::string(found.obstacle)};
  }
  // The last term allows for weights of more than 53 bits, which were rounded to doubles.
  const auto scaled_bound = static_cast<std::int64_t>(
      std::min(magnitude, total / 2.0L + *found.sum / 4 + 0x1p-51L * magnitude));
  // Every cut is a multiple of the common divisor. Decimal weights may add their remainders.
  exact_sum bound((scaled_bound - scaled_bound % common_divisor(edges)) * input.unit());
  exact_weights::for_each_remainder(
      input, [&](std::size_t, long double rest) { bound += std::max(rest, 0.0L); });
  return {std::min(bound, positive), {}};
}

}  // namespace kwise::detail
