// The variant of the method that a job and a plan call for, and every choice that depends on it.
//
// Site i's stiffness is B_i = beta · M_i. With H_i its curvature at the last tour and H = Σ H_i,
//   M_i = own · H_i + share_i · common,   common = (1 − own) · H + a small floor.
// Following a site's own curvature makes the hop count nearly independent of how unlike the sites
// are; the common part keeps M_i positive definite where a site has few rows. Under the identity
// metric M_i = share_i · I.
#pragma once

#include "fit/packing.h"
#include "fit/question.h"
#include "fit/sums.h"
#include "model/job.h"
#include "solver/update.h"

namespace walkman::fit {

// H_i, and the Lipschitz constant of the site's gradient in M_i where beta depends on it.
struct SiteCurvature {
  solver::Metric hessian;
  double lipschitz = 0;
};

class Method {
 public:
  // How far beta may change. Each includes the one before.
  enum class Control {
    kFixed,     // The paper's.
    kBacksOff,  // It grows when the walk diverges or circles.
    kTuned,     // It is also rebalanced at each tour.
  };

  Method(const v1::Job& job, const v1::Plan& plan, const solver::Regularizer& regularizer);

  int size() const { return size_; }  // Of x.
  // Whether H has cross-products, in any form, or only its diagonal.
  bool full() const { return model::HasCrossProducts(metric_); }
  bool sparse() const { return metric_ == v1::Job::SPARSE; }
  bool working_set() const { return metric_ == v1::Job::WORKING_SET; }
  Control control() const { return control_; }
  bool concave_loss() const { return concave_loss_; }  // Its "curvature" is the bound L_i · I.
  bool concave_penalty() const { return concavity_.size() > 0; }
  bool may_separate() const { return may_separate_; }  // The objective might have no minimum.

  // ---- Metrics.

  // A site's curvature at x. `share` is its weight in the common part, and `last` what it measured
  // before, if it has.
  SiteCurvature MeasureCurvature(const solver::Objective& objective, const solver::Vector& x,
                                 double share, SiteCurvature last) const;

  double own() const;

  // The part of M_i that all sites share, and Σ M_i, given the pooled curvature.
  solver::Metric Common(const solver::Metric& pooled) const;
  solver::Metric Total(const solver::Metric& pooled) const;

  // What keeps the x-step convex under a concave penalty; else zero.
  solver::Vector ConcavityMargin() const;

  // Factors on a diagonal metric's entries for the walk that follows a tour at `anchor`; empty for
  // none. A coefficient that the penalty holds at zero is in effect an equality constraint, which
  // ADMM settles fastest when it is very stiff. The others can then have a beta that suits them.
  solver::Vector Emphasis(const solver::Regularizer& regularizer, const solver::Vector& anchor,
                          const Steering& steering) const;
  bool stiffens_zeros() const { return stiffens_zeros_; }

  Packing PackingFor(const v1::Newton& question = {}) const;  // For any metric but the sparse one.

  // Adds XᵀWX for these row curvatures to a total, in the form that the question asks for; and
  // reads such a total.
  void AddGram(fit::Total total, const solver::Design& design, const solver::Vector& rows,
               const v1::Newton& question, Sums& sums) const;
  solver::Metric GramIn(const Sums& sums, fit::Total total, const v1::Newton& question = {}) const;

  // ---- Steps. `lipschitz` is the largest of the sites' constants.

  double FirstBeta(const solver::Metric& pooled, double lipschitz) const;
  double FirstRelaxation() const;

  // Below this the update is unstable, or the x-step is not convex.
  double LeastBeta(double lipschitz) const;

  solver::UpdateOptions UpdateAt(double relaxation) const;

 private:
  // XᵀWX for these row curvatures, or its diagonal.
  solver::Metric Curvature(const solver::Design& design, const solver::Vector& rows) const;

  // What is added to the pooled curvature to make it safely positive definite.
  solver::Metric Floor(const solver::Metric& pooled) const;

  bool plain() const { return control_ == Control::kFixed; }
  bool identity() const { return metric_ == v1::Job::IDENTITY; }

  int size_;
  v1::Job::Metric metric_;
  bool concave_loss_;
  bool gradient_form_;
  Control control_;
  bool stiffens_zeros_;
  bool may_separate_;
  double floor_;
  double given_beta_;  // 0 unless the job sets it; likewise the relaxation.
  double given_relaxation_;
  solver::Vector concavity_;  // The regulariser's; empty if it is convex.
};

}  // namespace walkman::fit
