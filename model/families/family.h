// What sets one --model apart from the others. No other code asks which model a job has.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>

#include "base/status.h"
#include "solver/loss.h"
#include "solver/regularizer.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

struct Problem;

// The pooled target, as the survey found it.
struct TargetSummary {
  double mean = 0;      // Of a target of numbers.
  double odds = 0;      // Of the positive class.
  double exposure = 0;  // The mean of Family::Exposure over the rows.
};

// A GLM needs its traits, loss, Mean and NullIntercept; the other defaults suit a loss that is the
// negative log-likelihood, at dispersion 1. Below, t is the linear predictor and y the target.
class Family {
 public:
  enum class Target {
    kNone,
    kNumbers,
    kClasses,  // Two labels, which reach the loss as 0 and 1.
    kEvents,   // Likewise, at the end of a time at risk. The loss is then a partial likelihood.
  };

  struct Traits {
    const char* name;  // As typed after --model.
    Target target = Target::kNumbers;
    const char* ratio = nullptr;  // The heading for exp(estimate), if that has a meaning.
    // What a column does that leaves the loss with no minimum, if one can.
    const char* separation = nullptr;
    bool known_dispersion = true;  // Then tests use z, and otherwise t.
    bool logs_exposure = false;    // The offset is the log of an exposure, and the target counts.
    bool concave = false;          // The loss is, and Constraint bounds it.
    bool predicts = true;
    bool takes_random_intercept = false;
    bool unit_information = false;  // A row's expected curvature is 1, whatever its own is.
    bool tabulates = false;         // It fits nothing, and describes each column.
    bool equidispersed = false;     // The target counts, and its variance is taken to be its mean.
  };

  explicit Family(const Traits& traits) : traits_(traits) {}
  virtual ~Family() = default;

  const Traits& traits() const { return traits_; }
  bool has_target() const { return traits_.target != Target::kNone; }
  bool has_classes() const { return traits_.target == Target::kClasses || has_events(); }
  bool has_events() const { return traits_.target == Target::kEvents; }

  // ---- Which jobs and rows it takes.

  // Refuses flags that do not go with this model.
  virtual absl::Status CheckJob(const v1::Job& /*job*/) const { return absl::OkStatus(); }

  // Why a cell cannot be used, or null. The text leaves the site, so it must not hold the value.
  virtual const char* TargetFault(double /*y*/) const { return nullptr; }
  virtual const char* OffsetFault(double /*offset*/) const { return nullptr; }

  // ---- What is minimised.

  virtual const solver::Loss& loss() const = 0;

  // For a target of classes: the loss when it holds successes over trials instead.
  virtual const solver::Loss& ShareLoss() const { return loss(); }

  // The inverse link: the prediction at t.
  virtual double Mean(double t) const = 0;

  // The part of a row's offset that NullIntercept needs the mean of.
  virtual double Exposure(double offset) const { return offset; }

  // The best intercept with no features, which is where a fit starts.
  virtual absl::StatusOr<double> NullIntercept(const TargetSummary& target) const = 0;

  // Whether that is only near the best when rows have offsets, so that no null deviance is known.
  virtual bool NullIgnoresOffsets() const { return false; }

  // Replaces the job's penalty, unless it is null.
  virtual std::unique_ptr<solver::Regularizer> Constraint() const { return nullptr; }

  // Rewrites a site's problem under this loss into an equal one that is cheaper or more exact.
  virtual void Simplify(Problem& /*problem*/) const {}

  // ---- How a fit is judged.

  // Twice the amount by which `loss` exceeds that of a perfect prediction of y.
  virtual double Deviance(double loss, double /*y*/) const { return 2 * loss; }

  // The t at which a held-out row is scored.
  virtual double HeldOutPredictor(double t) const { return t; }

  // A row's part in SiteFit.baseline, for each unit of weight: any one sum that AddQuality or
  // Dispersion needs. `mean` is that of the site's targets.
  virtual double Baseline(double /*t*/, double /*y*/, double /*mean*/) const { return 0; }

  // The baseline of all rows, from the sum of the sites' and the deviance with no features.
  virtual double PooledBaseline(double sum, double /*null_deviance*/) const { return sum; }

  // Adds this model's own measures. `own_loss` is false if the job has replaced the loss.
  virtual void AddQuality(const v1::SiteFit& /*fit*/, bool /*own_loss*/,
                          v1::Quality& /*quality*/) const {}

  // Used unless the dispersion is known. `df` is above 0.
  virtual double Dispersion(const v1::SiteFit& pooled, double df) const {
    return pooled.deviance() / df;
  }

  // The AIC is Misfit + the sum of each row's LikelihoodConstant + twice the coefficients.
  virtual double Misfit(double deviance, double /*rows*/, double /*weight*/) const {
    return deviance;
  }
  virtual double LikelihoodConstant(double /*y*/, double /*weight*/) const { return 0; }

  // For a model with no target: the estimates' variances, on rows − 1 degrees of freedom, if the
  // survey alone gives them.
  virtual std::optional<solver::Vector> SurveyedVariances(const v1::Plan& /*plan*/) const {
    return std::nullopt;
  }

 private:
  Traits traits_;
};

// One for each line of table.cc, in that order.
std::span<const Family* const> Families();

const Family* FindFamily(const std::string& name);  // Null if there is none.

// Of a valid job.
const Family& FamilyOf(const v1::Job& job);

// "linear, logistic or poisson": every model, or those with this kind of target.
std::string ListFamilies(std::optional<Family::Target> target = std::nullopt);

}  // namespace walkman::model
