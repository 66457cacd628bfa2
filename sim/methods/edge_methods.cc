// The methods that use one edge, drawn uniformly, in each iteration. As in the paper, an iteration
// waits for one delay, however many vectors cross the edge.
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "sim/graph/spectrum.h"
#include "sim/methods/local_prox.h"
#include "sim/methods/methods.h"
#include "sim/methods/network.h"
#include "sim/problem/newton.h"
#include "solver/random.h"

namespace walkman::sim {
namespace {

using Edge = std::pair<int, int>;

std::vector<Edge> ListEdges(const solver::Graph& graph) {
  std::vector<Edge> edges;
  for (int from = 0; from < graph.size(); ++from) {
    for (int k = 0; k < graph.Degree(from); ++k) {
      if (const int to = graph.Neighbor(from, k).to; from < to) edges.emplace_back(from, to);
    }
  }
  return edges;
}

// X = W X − step · T, then T = W T + the change in ∇F(X). W averages the edge's two ends, which
// swap both their x and their tracker; every agent takes the step.
class DigingRun final : public Method {
 public:
  DigingRun(const Instance& instance, double step, uint64_t seed)
      : Method(instance),
        step_(step),
        random_(seed, 3),
        edges_(ListEdges(instance.graph)),
        gradients_(Gradients()),
        trackers_(gradients_) {}

  Exchange Step() override {
    const Edge edge = edges_[random_.Below(static_cast<int>(edges_.size()))];
    Average(edge, copies());
    copies() -= step_ * trackers_;
    Average(edge, trackers_);
    trackers_ -= gradients_;
    gradients_ = Gradients();
    trackers_ += gradients_;
    // A bare gradient costs about a quarter of the other methods' updates.
    return {4, 1, 1 + instance_.agents() / 4};
  }

 private:
  static void Average(Edge edge, Matrix& values) {
    values.col(edge.first) = 0.5 * (values.col(edge.first) + values.col(edge.second));
    values.col(edge.second) = values.col(edge.first);
  }

  double step_;
  solver::Random random_;
  std::vector<Edge> edges_;
  Matrix gradients_;
  Matrix trackers_;
};

// What ESDACD must know of the whole network before it starts.
struct DualConstants {
  std::vector<Edge> edges;
  std::vector<double> resistances;  // R_e
  double ridge = 0;
  double convexity = 0;   // s: the Laplacian's least non-zero eigenvalue / max L_i
  double smoothness = 0;  // The largest R_e (1/m_i + 1/m_j)
};

DualConstants MeasureDual(const Instance& instance) {
  const int agents = instance.agents();
  DualConstants dual{ListEdges(instance.graph), {}};
  Vector least(agents);
  for (int agent = 0; agent < agents; ++agent) {
    const Matrix hessian = PooledHessian({&instance.shares[agent], 1}, instance.start);
    least[agent] = agents * std::max(SymmetricEigenvalues(hessian)[0], 0.0);
  }
  if (least.minCoeff() < 1e-8 * instance.MeanCurvature()) {
    dual.ridge = 0.01 * instance.MeanCurvature();
  }
  least.array() += dual.ridge;

  // Adding 11ᵀ moves the Laplacian's zero eigenvalue to n, above the rest, and changes no R_e.
  Matrix shifted = Matrix::Ones(agents, agents);
  for (const auto& [a, b] : dual.edges) {
    shifted(a, b) = shifted(b, a) = 0;
    ++shifted(a, a);
    ++shifted(b, b);
  }
  dual.convexity = SymmetricEigenvalues(shifted)[0] / (instance.LargestLipschitz() + dual.ridge);
  const Matrix inverse = solver::Cholesky(shifted).Inverse();
  for (const auto& [a, b] : dual.edges) {
    const double resistance = inverse(a, a) + inverse(b, b) - 2 * inverse(a, b);
    dual.resistances.push_back(resistance);
    dual.smoothness = std::max(dual.smoothness, resistance * (1 / least[a] + 1 / least[b]));
  }
  return dual;
}

// Accelerated coordinate descent on the dual. Agent i holds u_i and w_i, and its estimate is
// argmin f_i(x) − w_iᵀx. Each iteration, every agent sets (u, w) to ((1−θ)u + θw, δu + (1−δ)w).
class EsdacdRun final : public Method {
 public:
  EsdacdRun(const Instance& instance, std::shared_ptr<const DualConstants> dual, double boldness,
            uint64_t seed)
      : Method(instance),
        dual_(std::move(dual)),
        random_(seed, 3),
        chance_(1.0 / static_cast<double>(dual_->edges.size())),
        convexity_(boldness * dual_->convexity),
        theta_(std::min(chance_ * std::sqrt(convexity_ / dual_->smoothness), 0.9)),
        delta_(theta_ * (1 - theta_) / (1 + theta_)),
        u_(Matrix::Zero(instance.size(), instance.agents())),
        w_(u_),
        clocks_(instance.agents(), 0) {
    // A trace of stiffness keeps the solve defined where no ridge is needed.
    const double ridge = std::max(dual_->ridge, 1e-16 * instance.MeanCurvature());
    for (int agent = 0; agent < instance.agents(); ++agent) {
      const Vector diagonal = Vector::Constant(instance.size(), ridge / instance.agents());
      solvers_.emplace_back(instance.shares[agent], solver::Metric::Diagonal(diagonal), 1e-12);
    }
  }

  Exchange Step() override {
    const int edge = random_.Below(static_cast<int>(dual_->edges.size()));
    const auto [a, b] = dual_->edges[edge];
    const Vector gap = Estimate(a) - Estimate(b);
    ++clock_;
    const double u_step = theta_ / (chance_ * convexity_);
    const double w_step = u_step * theta_ * (1 + dual_->resistances[edge] / chance_) / (1 + theta_);
    for (const auto& [agent, sign] : {std::pair(a, -1.0), std::pair(b, 1.0)}) {
      CatchUp(agent);
      u_.col(agent) += sign * u_step * gap;
      w_.col(agent) += sign * w_step * gap;
    }
    return {2, 1, 2};
  }

 private:
  // Applies the iterations that an agent sat out: δu + θw stays, and w − u shrinks.
  void CatchUp(int agent) {
    const auto missed = static_cast<double>(clock_ - std::exchange(clocks_[agent], clock_));
    const double lost = 1 - std::pow(1 - theta_ - delta_, missed);
    const Vector shift = lost / (theta_ + delta_) * (w_.col(agent) - u_.col(agent));
    u_.col(agent) += theta_ * shift;
    w_.col(agent) -= delta_ * shift;
  }

  Vector Estimate(int agent) {
    CatchUp(agent);
    Vector x = copies().col(agent);
    solvers_[agent].Solve(Vector::Zero(x.size()), w_.col(agent) / instance_.agents(), x);
    copies().col(agent) = x;
    return x;
  }

  std::shared_ptr<const DualConstants> dual_;
  solver::Random random_;
  double chance_;
  double convexity_;
  double theta_;
  double delta_;
  Matrix u_;
  Matrix w_;
  std::vector<solver::LocalStep> solvers_;
  int64_t clock_ = 0;
  std::vector<int64_t> clocks_;
};

}  // namespace

Contender Diging(const Instance& instance) {
  return {"step", 1 / (instance.LargestLipschitz() * instance.agents()),
          [&instance](double step, uint64_t seed) {
            return std::make_unique<DigingRun>(instance, step, seed);
          }};
}

Contender Esdacd(const Instance& instance) {
  const auto dual = std::make_shared<const DualConstants>(MeasureDual(instance));
  Contender contender{"convexity factor", 4,
                      [&instance, dual](double boldness, uint64_t seed) {
                        return std::make_unique<EsdacdRun>(instance, dual, boldness, seed);
                      },
                      "ESDACD-style, not checked against its authors' equations"};
  if (dual->ridge == 0) return contender;
  absl::StrAppendFormat(&contender.note,
                        "; the local problems are rank-deficient, so it gets a ridge of %.2g and "
                        "is measured against that easier problem's optimum",
                        dual->ridge);
  contender.optimum = instance.optimum;
  MinimizeByNewton({instance.shares, 1, *instance.regularizer, dual->ridge, instance.start}, 1e-12,
                   contender.optimum);
  return contender;
}

}  // namespace walkman::sim
