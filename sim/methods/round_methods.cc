// The methods in which every agent sends one vector to every neighbour in each round.
#include <vector>

#include "sim/methods/local_prox.h"
#include "sim/methods/methods.h"
#include "sim/methods/network.h"

namespace walkman::sim {
namespace {

Exchange WholeRound(const Instance& instance, int64_t updates) {
  const int64_t arcs = CountArcs(instance.graph);
  // Adding up the neighbours of a dense graph is work too; a complete one has a short cut.
  return {arcs, arcs, updates + (instance.graph.complete() ? 0 : arcs / 128)};
}

// x_i = argmin f_i + r + α_iᵀx + ρ Σ_j ‖x − (x_i + x_j)/2‖², then α_i += ρ Σ_j (x_i − x_j).
class AdmmRun final : public Method {
 public:
  AdmmRun(const Instance& instance, double rho)
      : Method(instance), duals_(Matrix::Zero(instance.size(), instance.agents())) {
    for (int agent = 0; agent < instance.agents(); ++agent) {
      proxes_.emplace_back(instance, agent, 2 * rho * instance.graph.Degree(agent));
    }
  }

  Exchange Step() override {
    const Matrix sums = SumNeighbors(instance_.graph, copies());
    int64_t updates = 0;
    for (int agent = 0; agent < instance_.agents(); ++agent) {
      Vector x = copies().col(agent);
      const Vector excess = 0.5 * (x - sums.col(agent) / instance_.graph.Degree(agent));
      duals_.col(agent) += excess;
      updates += proxes_[agent].Solve(x - excess - duals_.col(agent), x);
      copies().col(agent) = x;
    }
    return WholeRound(instance_, updates);
  }

 private:
  std::vector<LocalProx> proxes_;
  Matrix duals_;  // α_i / (2 ρ degree)
};

// The two-step recursion of (PG-)EXTRA with W̃ = (I + W)/2, summed over its past:
//   X = prox(W X − step ∇F(X) − Σ_earlier (W̃ − W) X)
class ExtraRun final : public Method {
 public:
  ExtraRun(const Instance& instance, double step)
      : Method(instance),
        step_(step),
        correction_(Matrix::Zero(instance.size(), instance.agents())) {}

  Exchange Step() override {
    const Matrix mixed = Mix(instance_.graph, copies());
    const Matrix moved = mixed - step_ * Gradients() - correction_;
    correction_ += 0.5 * (copies() - mixed);
    for (int agent = 0; agent < instance_.agents(); ++agent) {
      copies().col(agent) = instance_.Prox(moved.col(agent), step_);
    }
    return WholeRound(instance_, instance_.agents());
  }

 private:
  double step_;
  Matrix correction_;
};

// Adapt, correct, then combine with (I + W)/2.
class ExactDiffusionRun final : public Method {
 public:
  ExactDiffusionRun(const Instance& instance, double step)
      : Method(instance), step_(step), adapted_(copies()) {}

  Exchange Step() override {
    Matrix adapted = copies() - step_ * Gradients();
    const Matrix corrected = adapted + copies() - adapted_;
    adapted_ = std::move(adapted);
    copies() = 0.5 * (corrected + Mix(instance_.graph, corrected));
    return WholeRound(instance_, instance_.agents());
  }

 private:
  double step_;
  Matrix adapted_;
};

}  // namespace

Matrix Method::Gradients() const {
  Matrix gradients(instance_.size(), instance_.agents());
  for (int agent = 0; agent < instance_.agents(); ++agent) {
    gradients.col(agent) = instance_.Gradient(agent, estimates_.copies.col(agent));
  }
  return gradients;
}

Contender DecentralizedAdmm(const Instance& instance) {
  // A concave f_i needs a stiffness above its curvature.
  const double stiffness =
      instance.concave ? 2 * instance.LargestLipschitz() : instance.MeanCurvature();
  return {"rho", stiffness / MeanDegree(instance.graph),
          [&instance](double rho, uint64_t) { return std::make_unique<AdmmRun>(instance, rho); },
          LocalProx::IsExact(instance)
              ? ""
              : "each local problem gets a few proximal gradient steps, not an exact solve"};
}

Contender Extra(const Instance& instance) {
  return {"step", 0.5 / instance.LargestLipschitz(), [&instance](double step, uint64_t) {
            return std::make_unique<ExtraRun>(instance, step);
          }};
}

Contender ExactDiffusion(const Instance& instance) {
  return {"step", 1 / instance.LargestLipschitz(), [&instance](double step, uint64_t) {
            return std::make_unique<ExactDiffusionRun>(instance, step);
          }};
}

}  // namespace walkman::sim
