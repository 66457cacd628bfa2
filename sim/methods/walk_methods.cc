// The methods in which one agent works at a time, and a random walk says which.
#include <algorithm>
#include <vector>

#include "sim/methods/local_prox.h"
#include "sim/methods/methods.h"
#include "sim/methods/network.h"
#include "solver/update.h"
#include "solver/walk.h"

namespace walkman::sim {
namespace {

class WalkingMethod : public Method {
 protected:
  WalkingMethod(const Instance& instance, uint64_t seed) : Method(instance), random_(seed, 2) {}

  int holder() const { return holder_; }
  void Hop() {
    holder_ = solver::NextInChain(instance_.graph, solver::Walk::kUniform, holder_, {}, random_);
  }

 private:
  solver::Random random_;
  int holder_ = 0;
};

class PlainWalkmanRun final : public WalkingMethod {
 public:
  PlainWalkmanRun(const Instance& instance, bool gradient_form, double beta, uint64_t seed)
      : WalkingMethod(instance, seed),
        sum_(Vector::Zero(instance.size())),
        states_(instance.agents(), {instance.start, sum_}) {
    const auto total = solver::Metric::Diagonal(Vector::Constant(instance.size(), beta));
    const solver::UpdateOptions options{gradient_form, 1, LocalAccuracy(instance)};
    updates_.reserve(instance.agents());
    for (const solver::Objective& share : instance.shares) {
      updates_.emplace_back(share, solver::SharedStep(*instance.regularizer, total, instance.start),
                            total.Scaled(1.0 / instance.agents()), options);
    }
  }

  Exchange Step() override {
    estimates_.shared = updates_[holder()].Visit(states_[holder()], sum_);
    copies().col(holder()) = states_[holder()].y;
    Hop();
    return {1, 1, 1};
  }

 private:
  Vector sum_;
  std::vector<solver::LocalState> states_;
  std::vector<solver::Update> updates_;
};

class IncrementalRun final : public WalkingMethod {
 public:
  IncrementalRun(const Instance& instance, bool decaying, double step, uint64_t seed)
      : WalkingMethod(instance, seed), decaying_(decaying), step_(step), rates_(instance.agents()) {
    copies() = instance.start;
    for (int agent = 0; agent < instance.agents(); ++agent) {
      rates_[agent] = instance.graph.WeightOut(agent);
    }
    rates_ /= rates_.mean();
  }

  Exchange Step() override {
    const double step = decaying_ ? step_ * std::min(1.0, 500 / ++hops_) : step_;
    const Vector x = copies();
    // Without the division the walk would favour the rows of well-connected agents.
    copies() = instance_.Prox(x - step / rates_[holder()] * instance_.Gradient(holder(), x), step);
    Hop();
    return {1, 1, 1};
  }

 private:
  bool decaying_;
  double step_;
  double hops_ = 0;
  Vector rates_;  // How often the walk visits each agent, relative to the mean.
};

// D-ADMM as Douglas-Rachford splitting, with one multiplier an arc. The holder solves against the
// multipliers it has been sent, and sends each neighbour a new one.
class RandomWalkAdmmRun final : public WalkingMethod {
 public:
  RandomWalkAdmmRun(const Instance& instance, double rho, uint64_t seed)
      : WalkingMethod(instance, seed), rho_(rho) {
    for (int agent = 0; agent < instance.agents(); ++agent) {
      const int degree = instance.graph.Degree(agent);
      proxes_.emplace_back(instance, agent, rho * degree);
      inboxes_.emplace_back(rho * instance.start.replicate(1, degree));
    }
  }

  Exchange Step() override {
    const solver::Graph& graph = instance_.graph;
    const int degree = graph.Degree(holder());
    const Matrix& inbox = inboxes_[holder()];
    Vector x = copies().col(holder());
    const int passes = proxes_[holder()].Solve(inbox.rowwise().mean() / rho_, x);
    copies().col(holder()) = x;
    for (int k = 0; k < degree; ++k) {
      const int other = graph.Neighbor(holder(), k).to;
      auto sent = inboxes_[other].col(NeighborIndex(graph, other, holder()));
      sent = 0.5 * (sent - inbox.col(k)) + rho_ * x;
    }
    Hop();
    return {degree, degree, passes + degree / 32};
  }

 private:
  double rho_;
  std::vector<LocalProx> proxes_;
  std::vector<Matrix> inboxes_;
};

}  // namespace

Contender PlainWalkman(const Instance& instance, bool gradient_form) {
  const bool bounded = gradient_form || instance.concave;
  return {"beta", bounded ? 2 * instance.LargestLipschitz() : instance.MeanCurvature(),
          [&instance, gradient_form](double beta, uint64_t seed) {
            return std::make_unique<PlainWalkmanRun>(instance, gradient_form, beta, seed);
          }};
}

Contender Incremental(const Instance& instance, bool decaying) {
  return {decaying ? "first step" : "step", (decaying ? 0.1 : 0.01) / instance.LargestLipschitz(),
          [&instance, decaying](double step, uint64_t seed) {
            return std::make_unique<IncrementalRun>(instance, decaying, step, seed);
          }};
}

Contender RandomWalkAdmm(const Instance& instance) {
  return {"rho", instance.MeanCurvature() / MeanDegree(instance.graph),
          [&instance](double rho, uint64_t seed) {
            return std::make_unique<RandomWalkAdmmRun>(instance, rho, seed);
          },
          "derived from the paper's description, not from its authors' equations"};
}

}  // namespace walkman::sim
