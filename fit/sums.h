// The answer of one site to a question, or of several sites together.
#pragma once

#include <map>

#include "base/status.h"
#include "model/vectors.h"
#include "walkman/v1/token.pb.h"

namespace walkman::fit {

// Numbers that are added over sites. Site i has the copy y_i, the multiplier z_i and the metric
// M_i; its lag is y_i − x.
enum class Total {
  kLoss,
  kGradient,
  kCurvature,  // As a Packing has it. A certifying tour keeps the frail rows' part apart.
  kFrailCurvature,
  kInterceptCurvature,  // The Hessian's first row, where the metric is only its diagonal.

  // The answers to a v1::Check.
  kHelped,
  kHarmed,
  kProduct,

  // These rebuild the walk's sum.
  kWeightedLag,  // Σ M_i lag_i; on a refresh, with only the site's own part of M_i.
  kMeanLag,      // On a refresh: Σ share_i lag_i, for the common part, which is not yet known.
  kMultipliers,  // Σ z_i

  // Changes since the tour before.
  kCopyDrift,        // Σ ‖Δy_i‖² in M_i
  kMultiplierDrift,  // Σ ‖Δz_i‖² in the inverse of M_i
  kSecant,           // Δgradient · Δx

  // See model::SiteScore.
  kNullDeviance,
  kLikelihoodConstant,
  kHeldOutDeviance,
  kHeldOutWeight,

  // See fit/summary.h.
  kInformation,
  kMeat,
  kClusters,

  kInquiry,  // All that an Inquiry adds up.

  // A PathQuestion has these, and the loss, gradient, curvature and held-out deviance by point.
  kMoments,
  kOverflows,
};

// Numbers, none below 0, of which the largest is kept.
enum class Peak {
  kOverflow,    // 1 if a site's sums were not finite and are left out.
  kLipschitz,   // Of a site's gradient, where beta needs it.
  kFrailty,     // One over the weighted curvature of a row that is not frail.
  kReach,       // Under a partial likelihood: the length of a row of the design.
  kEscapeGain,  // See solver::Escape, along Δx.
  kEscapeCost,
  kMisclassified,  // 1 if some row's loss does not fall for ever along x itself.
};

// Whatever is absent counts as zero, so an empty Sums changes nothing that it is combined with.
struct Sums {
  void Add(Total total, const solver::Vector& values);
  void Add(Total total, double value) { Add(total, solver::Vector::Constant(1, value)); }
  void Raise(Peak peak, double value);

  bool Has(Total total) const {
    return matrices.contains(total) || (totals.contains(total) && !totals.at(total).empty());
  }
  double Of(Total total) const { return Of(total, 1)[0]; }
  solver::Vector Of(Total total, solver::Index size) const;
  double Of(Peak peak) const;

  std::map<Total, model::Numbers> totals;
  std::map<Total, solver::SparseLower> matrices;  // In place of totals, under the sparse metric.
  std::map<Peak, double> peaks;
  std::string fits;           // Joined, in no set order; see PackFits.
  v1::ScoreBins scores;       // Added bin by bin.
  v1::Survey survey;          // Merged by the names of its parts.
  v1::Checkpoint checkpoint;  // The most advanced is kept.
};

// As TourPhase.packed_sites has them, so that adding a site's takes no longer for the others'.
// Unpacking what is malformed gives none.
using SiteFits = google::protobuf::RepeatedPtrField<v1::SiteFit>;
std::string PackFits(SiteFits fits);
SiteFits UnpackFits(const std::string& packed);

// Adds `part` to `whole`. But for rounding, neither order nor grouping changes the outcome. Refuses
// answers that do not have the same shape.
absl::Status Combine(Sums part, Sums& whole);

}  // namespace walkman::fit
