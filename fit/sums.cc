#include "fit/sums.h"

#include <algorithm>

#include "fit/score_bins.h"
#include "model/survey/survey.h"

namespace walkman::fit {
namespace {

bool IsAhead(const v1::Checkpoint& a, const v1::Checkpoint& b) {
  if (a.has_plan() != b.has_plan()) return a.has_plan();
  if (a.course().tours() != b.course().tours()) return a.course().tours() > b.course().tours();
  // Either would do, but the choice must not depend on the order.
  return std::ranges::lexicographical_compare(b.x(), a.x());
}

}  // namespace

void Sums::Add(Total total, const solver::Vector& values) {
  model::Accumulate(values, totals[total]);
}

void Sums::Raise(Peak peak, double value) { peaks[peak] = std::max(peaks[peak], value); }

solver::Vector Sums::Of(Total total, solver::Index size) const {
  const auto found = totals.find(total);
  return found == totals.end() ? solver::Vector::Zero(size) : model::OrZeros(found->second, size);
}

double Sums::Of(Peak peak) const {
  const auto found = peaks.find(peak);
  return found == peaks.end() ? 0 : found->second;
}

std::string PackFits(SiteFits fits) {
  v1::TourPhase holder;
  holder.mutable_sites()->Swap(&fits);
  for (v1::SiteFit& fit : *holder.mutable_sites()) {
    // Negative, so that a weight of zero is not taken for one that is left out.
    const bool plain = fit.weight() == static_cast<double>(fit.rows());
    fit.set_weight(plain ? 0 : fit.weight() == 0 ? -1 : fit.weight());
  }
  return holder.SerializeAsString();
}

SiteFits UnpackFits(const std::string& packed) {
  v1::TourPhase holder;
  if (!holder.ParseFromString(packed)) return {};
  for (v1::SiteFit& fit : *holder.mutable_sites()) {
    fit.set_weight(fit.weight() == 0 ? static_cast<double>(fit.rows())
                                     : std::max(fit.weight(), 0.0));
  }
  return std::move(*holder.mutable_sites());
}

absl::Status Combine(Sums part, Sums& whole) {
  for (auto& [total, numbers] : part.totals) {
    model::Numbers& sum = whole.totals[total];
    if (sum.empty()) sum.Swap(&numbers);
    if (numbers.empty()) continue;
    if (numbers.size() != sum.size()) return BadInput("two sites' sums differ in length");
    model::Accumulate(model::View(numbers), sum);
  }
  for (const auto& [total, matrix] : part.matrices) whole.matrices[total].Add(matrix);
  for (const auto& [peak, value] : part.peaks) whole.Raise(peak, value);
  whole.fits += part.fits;
  MergeScores(part.scores, whole.scores);
  if (IsAhead(part.checkpoint, whole.checkpoint)) whole.checkpoint = std::move(part.checkpoint);
  return model::MergeSurvey(part.survey, whole.survey);
}

}  // namespace walkman::fit
