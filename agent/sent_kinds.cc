#include "agent/sent_kinds.h"

#include <set>

#include "absl/strings/str_join.h"

namespace walkman::agent {
namespace {

using fit::Total;

const char* NameOf(Total total) {
  switch (total) {
    case Total::kLoss:
    case Total::kOverflows:
      return "loss";
    case Total::kGradient:
      return "gradient";
    case Total::kCurvature:
    case Total::kFrailCurvature:
    case Total::kInterceptCurvature:
    case Total::kInformation:
    case Total::kProduct:
      return "curvature";
    case Total::kHelped:
    case Total::kHarmed:
      return "signs of separation";
    case Total::kWeightedLag:
    case Total::kMeanLag:
    case Total::kMultipliers:
    case Total::kCopyDrift:
    case Total::kMultiplierDrift:
    case Total::kSecant:
      return "the walk's state";
    case Total::kNullDeviance:
    case Total::kLikelihoodConstant:
    case Total::kHeldOutDeviance:
    case Total::kHeldOutWeight:
      return "deviances";
    case Total::kMeat:
    case Total::kClusters:
      return "cross-products of scores";
    case Total::kInquiry:
    case Total::kMoments:
      return "counts and moments";
  }
  return "";
}

}  // namespace

std::string KindsIn(const fit::Sums& own, const v1::Token& token) {
  if (token.has_survey()) return "survey: names, counts, means and spreads";
  std::set<std::string> kinds;
  for (const auto& [total, numbers] : own.totals) kinds.insert(NameOf(total));
  for (const auto& [total, matrix] : own.matrices) kinds.insert(NameOf(total));
  if (!own.peaks.empty()) kinds.insert("bounds");
  if (!own.fits.empty()) kinds.insert("rows and fit");
  if (!own.scores.steps().empty()) kinds.insert("bins of predictions");
  const v1::InquiryPhase& inquiry = token.inquiry();
  return absl::StrCat(inquiry.has_tabulation()   ? "description"
                      : inquiry.has_mixed()      ? "random intercept"
                      : inquiry.has_ranking()    ? "AUC"
                      : token.has_path()         ? "folds"
                      : token.tour().has_check() ? "check"
                                                 : "tour",
                      ": ", absl::StrJoin(kinds, ", "));
}

size_t BytesIn(const fit::Sums& own) {
  size_t numbers = own.peaks.size();
  for (const auto& [total, values] : own.totals) numbers += values.size();
  for (const auto& [total, matrix] : own.matrices) numbers += matrix.values.size();
  return numbers * sizeof(double) + own.fits.size() + own.scores.ByteSizeLong() +
         own.survey.ByteSizeLong();
}

}  // namespace walkman::agent
