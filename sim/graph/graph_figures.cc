#include "sim/graph/graph_figures.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "sim/graph/spectrum.h"
#include "sim/methods/network.h"

namespace walkman::sim {
namespace {

using solver::Graph;
using solver::Index;
using solver::Matrix;
using solver::Vector;

// Below this, a distance from 1 is rounding.
constexpr double kResolution = 1e-12;

Matrix Transitions(const Graph& graph, solver::Walk walk) {
  // On a complete graph the chains are all the same, and this one is the cheapest to list.
  if (graph.complete()) walk = solver::Walk::kUniform;
  Matrix chain = Matrix::Zero(graph.size(), graph.size());
  for (int from = 0; from < graph.size(); ++from) {
    const std::vector<double> chances = solver::StepChances(graph, walk, from);
    for (int k = 0; k < graph.Degree(from); ++k) {
      chain(from, graph.Neighbor(from, k).to) = chances[k];
    }
    if (const double stay = 1 - chain.row(from).sum(); stay > kResolution) chain(from, from) = stay;
  }
  return chain;
}

// The period is the greatest common divisor of the lengths of all cycles.
bool IsPeriodic(const Graph& graph, const Matrix& chain) {
  if (chain.diagonal().any()) return false;
  std::vector<int> depths(graph.size(), -1);
  std::vector<int> order = {0};
  depths[0] = 0;
  int period = 0;
  for (size_t next = 0; next < order.size(); ++next) {
    const int from = order[next];
    for (int k = 0; k < graph.Degree(from); ++k) {
      const int to = graph.Neighbor(from, k).to;
      if (depths[to] < 0) {
        depths[to] = depths[from] + 1;
        order.push_back(to);
      }
      period = std::gcd(period, depths[from] + 1 - depths[to]);
    }
  }
  return period > 1;
}

// The elimination of Grassmann, Taksar and Heyman. It never subtracts, so rare agents keep their
// digits.
Vector SolveStationary(Matrix chain) {
  const Index size = chain.rows();
  for (Index last = size - 1; last > 0; --last) {
    chain.col(last).head(last) /= chain.row(last).head(last).sum();
    chain.topLeftCorner(last, last).noalias() +=
        chain.col(last).head(last) * chain.row(last).head(last);
  }
  Vector stationary = Vector::Ones(size);
  for (Index k = 1; k < size; ++k) stationary[k] = stationary.head(k).dot(chain.col(k).head(k));
  return stationary / stationary.sum();
}

Vector ReversibleStationary(const Graph& graph, solver::Walk walk) {
  Vector stationary = Vector::Ones(graph.size());
  for (int agent = 0; walk == solver::Walk::kUniform && agent < graph.size(); ++agent) {
    stationary[agent] = graph.WeightOut(agent);
  }
  return stationary / stationary.sum();
}

// Those of the chain, with the eigenvalue 1 replaced by 0.
Eigen::VectorXcd OtherEigenvalues(const Matrix& chain, const GraphFigures& figures) {
  const Matrix deflated = chain.rowwise() - figures.stationary.transpose();
  if (figures.directed) return GeneralEigenvalues(deflated);
  const Vector root = figures.stationary.cwiseSqrt();
  return SymmetricEigenvalues(root.asDiagonal() * deflated * root.cwiseInverse().asDiagonal());
}

// The most that ‖fᵀP‖ / ‖f‖ can be for an f that sums to zero.
double Contraction(const Matrix& chain) {
  const Matrix centred = chain.rowwise() - chain.colwise().mean();
  return std::sqrt(std::max(SymmetricEigenvalues(centred * centred.transpose()).maxCoeff(), 0.0));
}

std::vector<Complexity> TableOne(double n, double m, double gap) {
  return {
      {"walkman", "n ln^3(n) / gap^2", n * std::pow(std::log(n), 3) / (gap * gap)},
      {"d-admm", "m / sqrt(gap)", m / std::sqrt(gap)},
      {"extra", "m / gap", m / gap},
      {"exact-diffusion", "m / gap", m / gap},
      {"esdacd", "sqrt(m n / gap)", std::sqrt(m * n / gap)},
      {"rw-admm", "m^2 / (n sqrt(gap))", m * m / (n * std::sqrt(gap))},
  };
}

// Averages 1,000 walks, or as few as 40 if they are long.
std::optional<double> CoverTime(const Matrix& chain, solver::Random& random) {
  constexpr int64_t kEnough = 10'000'000;
  const int size = static_cast<int>(chain.rows());
  std::vector<std::vector<int>> targets(size);
  std::vector<std::vector<double>> bounds(size);
  for (int from = 0; from < size; ++from) {
    double total = 0;
    for (int to = 0; to < size; ++to) {
      if (chain(from, to) == 0) continue;
      targets[from].push_back(to);
      bounds[from].push_back(total += chain(from, to));
    }
    bounds[from].back() = 1;
  }
  int64_t steps = 0;
  int walks = 0;
  for (; walks < 1000 && (walks < 40 || steps < kEnough); ++walks) {
    std::vector<bool> seen(size, false);
    int at = random.Below(size);
    seen[at] = true;
    for (int left = size - 1; left > 0; seen[at] = true) {
      if (++steps > 15 * kEnough) return std::nullopt;
      at = targets[at][std::ranges::upper_bound(bounds[at], random.Uniform()) - bounds[at].begin()];
      if (!seen[at]) --left;
    }
  }
  return static_cast<double>(steps) / walks;
}

double SweepHops(const Graph& graph, solver::Random& random) {
  int64_t hops = 0;
  int sweeps = 0;
  for (; sweeps < 200 && hops < 20'000; ++sweeps) {
    std::string bits;
    solver::Visited visited(bits, graph.size());
    int at = random.Below(graph.size());
    for (visited.Add(at); !visited.All(); visited.Add(at), ++hops) {
      at = solver::NextInSweep(graph, at, visited, {}, random);
    }
  }
  return static_cast<double>(hops) / sweeps;
}

}  // namespace

absl::StatusOr<GraphFigures> MeasureGraph(const Graph& graph, solver::Walk walk, uint64_t seed) {
  GraphFigures figures;
  figures.directed = !IsUndirected(graph);
  const int limit = figures.directed ? kMaxDirectedFigureAgents : kMaxFigureAgents;
  if (graph.size() < 2 || graph.size() > limit) {
    return BadInput("graph takes from 2 to ", limit, " agents",
                    figures.directed ? " with one-way links" : "", ", and this has ", graph.size());
  }
  figures.arcs = CountArcs(graph);
  for (int agent = 0; agent < graph.size(); ++agent) figures.degrees.push_back(graph.Degree(agent));

  Matrix chain = Transitions(graph, walk);
  figures.stationary =
      figures.directed ? SolveStationary(chain) : ReversibleStationary(graph, walk);
  if (!(figures.stationary.array() > 0).all()) {
    return BadInput("the arcs' weights leave some agents with a chance too small to compute");
  }
  solver::Random random(seed, 5);
  figures.cover_time = CoverTime(chain, random);
  figures.sweep_hops = SweepHops(graph, random);

  figures.periodic = IsPeriodic(graph, chain);
  if (figures.periodic) chain = 0.5 * (chain + Matrix::Identity(graph.size(), graph.size()));
  const Eigen::VectorXcd eigenvalues = OtherEigenvalues(chain, figures);
  if (eigenvalues.size() == 0) return absl::InternalError("the eigenvalues did not converge");
  const double second = std::min(eigenvalues.cwiseAbs().maxCoeff(), 1.0);
  figures.second_eigenvalue = figures.periodic ? 1 : second;
  figures.gap = 1 - second;
  figures.sigma = chain.isApprox(chain.transpose()) ? second : Contraction(chain);
  if (1 - figures.sigma > kResolution) {
    const double least = figures.stationary.minCoeff();
    figures.mixing_bound =
        std::ceil(std::log(std::numbers::sqrt2 / (0.5 * least)) / (1 - figures.sigma));
  }
  if (figures.gap > kResolution) {
    figures.table = TableOne(graph.size(), static_cast<double>(figures.arcs), figures.gap);
  }
  return figures;
}

}  // namespace walkman::sim
