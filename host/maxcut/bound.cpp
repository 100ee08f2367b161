// If Diag(z) + W is positive semidefinite, no cut exceeds total / 2 + sum(z) / 4. The search for z
// is a heuristic, and a Cholesky factorization proves what it finds. docs/proofs.md has the proof.
#include <cmath>
#include <kwise/maxcut.hpp>

#include "host/maxcut/edges.hpp"

#ifdef KWISE_HAS_EIGEN
#include <Eigen/SparseCholesky>
#endif

namespace kwise::maxcut {
namespace {

/// An upper bound on sum(z), or else why there is none.
struct certificate {
  std::optional<long double> sum;
  std::string_view obstacle;
};

#ifdef KWISE_HAS_EIGEN

using sparse_matrix = Eigen::SparseMatrix<double>;

constexpr std::size_t most_edges = 1U << 20;
constexpr double most_factor_entries = 1U << 25;
constexpr double most_factor_operations = 1.2e10;
constexpr std::string_view too_large =
    "the factorization that proves a tighter one would be too large";

/// W without the isolated vertices, with room on its diagonal, in an order that keeps its factor
/// sparse.
sparse_matrix ordered_weights(detail::edge_view edges) {
  std::vector<int> place(edges.vertices, -1);
  std::vector<Eigen::Triplet<double>> entries;
  int size = 0;
  for (std::size_t i = 0; i < 2 * edges.size(); ++i) {
    if (place[edges.ends[i]] >= 0) continue;
    entries.emplace_back(size, size, 0);
    place[edges.ends[i]] = size++;
  }
  for (std::size_t i = 0; i < 2 * edges.size(); ++i) {
    entries.emplace_back(place[edges.ends[i]], place[edges.ends[i ^ 1]],
                         static_cast<double>(edges.weights[i / 2]));
  }
  sparse_matrix weights(size, size);
  weights.setFromTriplets(entries.begin(), entries.end());
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(weights, order);
  return order.transpose() * weights * order;
}

/// The entries of a row of the factor lie on paths up the elimination tree.
bool can_be_factored(const sparse_matrix& weights) {
  Eigen::VectorXi parent = Eigen::VectorXi::Constant(weights.cols(), -1);
  Eigen::VectorXi seen_in = parent;
  Eigen::VectorXi heights = Eigen::VectorXi::Zero(weights.cols());
  double entries = 0;
  double operations = 0;
  for (int row = 0; row < weights.cols(); ++row) {
    seen_in[row] = row;
    for (sparse_matrix::InnerIterator entry(weights, row); entry; ++entry) {
      for (int column = entry.index(); column < row && seen_in[column] != row;
           column = parent[column]) {
        if (parent[column] < 0) parent[column] = row;
        seen_in[column] = row;
        ++entries;
        operations += heights[column]++;
      }
    }
    if (entries > most_factor_entries || operations > most_factor_operations) return false;
  }
  return true;
}

/// Gives each vertex a unit vector, and turns it against the weighted sum of its neighbours' again
/// and again. At the relaxation's optimum, the length of that sum is z.
Eigen::VectorXd relaxed_diagonal(const sparse_matrix& weights) {
  constexpr int rank = 32;  // half as many stall
  constexpr double over_relaxation = 1.9;
  using vector = Eigen::Matrix<double, rank, 1>;
  Eigen::Matrix<double, rank, Eigen::Dynamic> vectors(rank, weights.cols());
  detail::number_stream random(0);
  for (double& value : vectors.reshaped()) value = to_double<64>(random()) - 0.5;
  vectors.colwise().normalize();
  Eigen::VectorXd diagonal(weights.cols());
  const auto rounds = std::clamp<Eigen::Index>((1 << 25) / weights.nonZeros(), 100, 500);
  for (Eigen::Index round = 0; round < rounds; ++round) {
    for (int vertex = 0; vertex < weights.cols(); ++vertex) {
      vector pull = vector::Zero();
      for (sparse_matrix::InnerIterator entry(weights, vertex); entry; ++entry)
        pull += entry.value() * vectors.col(entry.index());
      diagonal[vertex] = pull.norm();
      if (diagonal[vertex] == 0) continue;
      vectors.col(vertex) =
          ((1 - over_relaxation) * vectors.col(vertex) - over_relaxation / diagonal[vertex] * pull)
              .normalized();
    }
  }
  return diagonal;
}

certificate certify(detail::edge_view edges) {
  if (edges.size() > most_edges) return {{}, too_large};
  const sparse_matrix weights = ordered_weights(edges);
  if (!can_be_factored(weights)) return {{}, too_large};
  const Eigen::VectorXd relaxed = relaxed_diagonal(weights);
  const Eigen::VectorXd loads =
      (weights.cwiseAbs() * Eigen::VectorXd::Ones(weights.cols())).cwiseMax(1);
  // A failure comes late in a factorization, so large ones get a safe shift and few tries.
  const bool is_small = weights.cols() <= 2000;
  for (int attempt = is_small ? 0 : 1; attempt < 8; ++attempt) {
    const Eigen::VectorXd z = relaxed + std::ldexp(5e-5, 2 * attempt) * loads;
    const Eigen::SimplicialLLT<sparse_matrix, Eigen::Upper, Eigen::NaturalOrdering<int>> factors(
        sparse_matrix(weights + sparse_matrix(z.asDiagonal())));
    if (factors.info() != Eigen::Success ||
        !factors.matrixL().nestedExpression().coeffs().allFinite())
      continue;
    // Twice the factorization's error, which also covers that of this sum.
    const auto size = static_cast<long double>(weights.cols());
    return {z.cast<long double>().sum() * (1 + 0x1p-52L * size * (size + 1)), {}};
  }
  return {{}, "the search for a tighter one failed"};
}

#else

certificate certify(detail::edge_view) { return {{}, "a tighter one needs a build with Eigen"}; }

#endif

}  // namespace

proven_bound upper_bound(const graph& input) {
  const detail::edge_view edges = detail::edges_of(input);
  std::int64_t total = 0;
  std::int64_t positive = 0;
  long double magnitude = 0;
  long double remainders = 0;
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    const std::int64_t units = edges.weights[edge];
    total += units;
    positive += std::max<std::int64_t>(units, 0);
    magnitude += std::abs(units);
    remainders += std::max(input.weight(edge) - units * input.unit(), 0.0L);
  }
  if (positive == 0) return {remainders, {}};
  const certificate found = certify(edges);
  auto units = static_cast<long double>(positive);
  // Weights of more than 53 bits were rounded to doubles. A cut is a whole number of units.
  if (found.sum)
    units = std::min(units, std::floor(total / 2.0L + *found.sum / 4 + 0x1p-51L * magnitude));
  return {units * input.unit() + remainders,
          found.sum ? ""
                    : "the bound is only the sum of the positive weights, since " +
                          std::string(found.obstacle)};
}

}  // namespace kwise::maxcut
