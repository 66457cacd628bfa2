#include "agent/wire.h"

#include <algorithm>
#include <cfloat>

#include "fit/working_set.h"
#include "model/survey/survey.h"

namespace walkman::agent {
namespace {

using fit::Peak;
using fit::Total;
using v1::TourPhase;

template <typename Name, typename Value>
struct Field {
  Name name;
  Value (TourPhase::*get)() const;
  void (TourPhase::*set)(Value);
};

constexpr std::pair<Total, model::Numbers* (TourPhase::*)()> kVectors[] = {
    {Total::kGradient, &TourPhase::mutable_gradient},
    {Total::kCurvature, &TourPhase::mutable_curvature},
    {Total::kFrailCurvature, &TourPhase::mutable_frail_curvature},
    {Total::kInterceptCurvature, &TourPhase::mutable_intercept_curvature},
    {Total::kWeightedLag, &TourPhase::mutable_pull},
    {Total::kMeanLag, &TourPhase::mutable_spread},
    {Total::kMultipliers, &TourPhase::mutable_duals},
    {Total::kInformation, &TourPhase::mutable_information},
    {Total::kMeat, &TourPhase::mutable_meat},
};

constexpr std::pair<Total, model::Numbers* (v1::Check::*)()> kCheckVectors[] = {
    {Total::kHelped, &v1::Check::mutable_helped},
    {Total::kHarmed, &v1::Check::mutable_harmed},
    {Total::kProduct, &v1::Check::mutable_product},
};

constexpr std::pair<Total, model::Numbers* (v1::PathPhase::*)()> kPathVectors[] = {
    {Total::kMoments, &v1::PathPhase::mutable_moments},
    {Total::kLoss, &v1::PathPhase::mutable_losses},
    {Total::kGradient, &v1::PathPhase::mutable_gradients},
    {Total::kCurvature, &v1::PathPhase::mutable_curvatures},
    {Total::kOverflows, &v1::PathPhase::mutable_overflows},
    {Total::kHeldOutDeviance, &v1::PathPhase::mutable_held_out},
};

struct MatrixField {
  Total name;
  bool (TourPhase::*has)() const;
  v1::SparseTotal* (TourPhase::*get)();
  void (TourPhase::*clear)();
};

constexpr MatrixField kMatrices[] = {
    {Total::kCurvature, &TourPhase::has_sparse_curvature, &TourPhase::mutable_sparse_curvature,
     &TourPhase::clear_sparse_curvature},
    {Total::kFrailCurvature, &TourPhase::has_sparse_frail_curvature,
     &TourPhase::mutable_sparse_frail_curvature, &TourPhase::clear_sparse_frail_curvature},
    {Total::kInformation, &TourPhase::has_sparse_information,
     &TourPhase::mutable_sparse_information, &TourPhase::clear_sparse_information},
};

constexpr Field<Total, double> kScalars[] = {
    {Total::kLoss, &TourPhase::loss, &TourPhase::set_loss},
    {Total::kCopyDrift, &TourPhase::y_drift, &TourPhase::set_y_drift},
    {Total::kMultiplierDrift, &TourPhase::z_drift, &TourPhase::set_z_drift},
    {Total::kSecant, &TourPhase::secant, &TourPhase::set_secant},
    {Total::kNullDeviance, &TourPhase::null_deviance, &TourPhase::set_null_deviance},
    {Total::kLikelihoodConstant, &TourPhase::likelihood_constant,
     &TourPhase::set_likelihood_constant},
    {Total::kHeldOutDeviance, &TourPhase::held_out_deviance, &TourPhase::set_held_out_deviance},
    {Total::kHeldOutWeight, &TourPhase::held_out_weight, &TourPhase::set_held_out_weight},
    {Total::kClusters, &TourPhase::clusters, &TourPhase::set_clusters},
};

constexpr Field<Peak, double> kPeaks[] = {
    {Peak::kLipschitz, &TourPhase::lipschitz, &TourPhase::set_lipschitz},
    {Peak::kFrailty, &TourPhase::frailty, &TourPhase::set_frailty},
    {Peak::kReach, &TourPhase::reach, &TourPhase::set_reach},
    {Peak::kEscapeGain, &TourPhase::escape_gain, &TourPhase::set_escape_gain},
    {Peak::kEscapeCost, &TourPhase::escape_cost, &TourPhase::set_escape_cost},
};

constexpr Field<Peak, bool> kFlags[] = {
    {Peak::kOverflow, &TourPhase::overflow, &TourPhase::set_overflow},
    {Peak::kMisclassified, &TourPhase::misclassified, &TourPhase::set_misclassified},
};

// An empty message would still cost its tag.
template <typename Phase>
void TakeScores(Phase& phase, fit::Sums& sums) {
  if (phase.has_scores()) sums.scores.Swap(phase.mutable_scores());
  phase.clear_scores();
}

template <typename Phase>
void PutScores(fit::Sums& sums, Phase& phase) {
  if (sums.scores.withheld() || !sums.scores.steps().empty())
    phase.mutable_scores()->Swap(&sums.scores);
}

// A branch's sums are checked only once they are merged, so this must take anything.
solver::SparseLower MatrixIn(const v1::SparseTotal& total) {
  constexpr uint64_t kBeyondAnyPlace = uint64_t{1} << 60;
  solver::SparseLower matrix;
  uint64_t place = 0;
  for (int k = 0; k < total.steps_size(); ++k) {
    place = std::min(place + std::min(total.steps(k), kBeyondAnyPlace), kBeyondAnyPlace);
    matrix.places.push_back(static_cast<int64_t>(place));
    matrix.values.push_back(k < total.values_size() ? total.values(k) : std::nan(""));
  }
  return matrix;
}

void PutMatrix(const solver::SparseLower& matrix, v1::SparseTotal& total) {
  int64_t last = 0;
  for (const int64_t place : matrix.places) total.add_steps(place - std::exchange(last, place));
  total.mutable_values()->Add(matrix.values.begin(), matrix.values.end());
}

bool FitsFloat(double value) {
  return value == 0 || (std::abs(value) >= FLT_MIN && std::abs(value) <= FLT_MAX);
}

}  // namespace

fit::SurveyQuestion QuestionIn(const v1::SurveyPhase& phase) {
  return {{phase.categorical().begin(), phase.categorical().end()},
          phase.checkpoint().course().started(),
          phase.readings()};
}

fit::TourQuestion QuestionIn(const TourPhase& phase) {
  return {.plan = phase.has_plan() ? std::optional(phase.plan()) : std::nullopt,
          .steering = phase.course(),
          .x = fit::Widened(phase.x(), phase.newton()),
          .refresh = phase.refresh(),
          .reset = phase.reset(),
          .certify = phase.certify(),
          .movement = phase.movement(),
          .check = phase.check(),
          .newton = phase.newton()};
}

fit::PathQuestion QuestionIn(const v1::PathPhase& phase) {
  return {phase.has_plan() ? std::optional(phase.plan()) : std::nullopt, phase.course(),
          phase.folds()};
}

void Load(const fit::SurveyQuestion& question, v1::Token& token) {
  token.clear_phase();
  v1::SurveyPhase& phase = *token.mutable_survey();
  phase.mutable_categorical()->Add(question.categorical.begin(), question.categorical.end());
  *phase.mutable_readings() = question.readings;
  phase.mutable_checkpoint()->mutable_course()->set_started(question.started);
}

void Load(const fit::TourQuestion& question, v1::Token& token) {
  token.clear_phase();
  TourPhase& phase = *token.mutable_tour();
  if (question.plan) *phase.mutable_plan() = *question.plan;
  *phase.mutable_course() = question.steering;
  fit::StoreInPlay(question.x, question.newton, *phase.mutable_x());
  phase.set_refresh(question.refresh);
  phase.set_reset(question.reset);
  phase.set_certify(question.certify);
  phase.set_movement(question.movement);
  if (question.newton.ByteSizeLong() > 0) *phase.mutable_newton() = question.newton;
}

void Load(const fit::PathQuestion& question, v1::Token& token) {
  token.clear_phase();
  v1::PathPhase& phase = *token.mutable_path();
  if (question.plan) *phase.mutable_plan() = *question.plan;
  *phase.mutable_course() = question.steering;
  *phase.mutable_folds() = question.folds;
}

void Load(const fit::Inquiry& inquiry, v1::Token& token) { *token.mutable_inquiry() = inquiry; }

void Load(const v1::Check& check, v1::Token& token) {
  *token.mutable_tour()->mutable_check() = check;
}

void Load(const fit::WalkOrders& orders, v1::Token& token) {
  token.clear_phase();
  v1::WalkPhase& phase = *token.mutable_walk();
  model::Store(orders.sum, *phase.mutable_sum());
  *phase.mutable_briefing()->mutable_course() = orders.steering;
  model::Store(orders.curvature, *phase.mutable_briefing()->mutable_curvature());
}

fit::Sums TakeSums(v1::Token& token) {
  fit::Sums sums;
  if (token.has_survey()) {
    v1::SurveyPhase& phase = *token.mutable_survey();
    sums.survey.Swap(phase.mutable_survey());
    for (v1::Survey::Column& column : *sums.survey.mutable_features()) {
      if (!column.has_least() || !column.least().site().empty()) continue;
      *column.mutable_least() = model::ScaleOf(sums.survey, column);
    }
    // One without a plan only says when the task began, which is part of the question.
    if (phase.checkpoint().has_plan()) sums.checkpoint.Swap(phase.mutable_checkpoint());
    return sums;
  }
  if (token.has_path()) {
    v1::PathPhase& phase = *token.mutable_path();
    for (const auto& [name, field] : kPathVectors) sums.totals[name].Swap((phase.*field)());
    return sums;
  }
  if (token.has_inquiry()) {
    v1::InquiryPhase& phase = *token.mutable_inquiry();
    sums.totals[Total::kInquiry].Swap(phase.mutable_totals());
    sums.fits.swap(*phase.mutable_packed_sites());
    TakeScores(phase, sums);
    return sums;
  }
  TourPhase& phase = *token.mutable_tour();
  TakeScores(phase, sums);
  for (const auto& [name, field] : kVectors) sums.totals[name].Swap((phase.*field)());
  for (const auto& [name, field] : kCheckVectors) {
    if (phase.has_check()) sums.totals[name].Swap((phase.mutable_check()->*field)());
  }
  for (const MatrixField& field : kMatrices) {
    if ((phase.*field.has)()) sums.matrices[field.name] = MatrixIn(*(phase.*field.get)());
    (phase.*field.clear)();
  }
  for (const auto& field : kScalars) sums.Add(field.name, (phase.*field.get)());
  for (const auto& field : kPeaks) sums.Raise(field.name, (phase.*field.get)());
  for (const auto& field : kFlags) sums.Raise(field.name, (phase.*field.get)() ? 1 : 0);
  if (!phase.rough_curvature().empty()) {
    const auto rough = std::exchange(*phase.mutable_rough_curvature(), {});
    sums.totals[Total::kCurvature].Assign(rough.begin(), rough.end());
  }
  sums.fits.swap(*phase.mutable_packed_sites());
  if (!phase.sites().empty()) sums.fits += fit::PackFits(std::exchange(*phase.mutable_sites(), {}));
  return sums;
}

void PutSums(fit::Sums sums, v1::Token& token) {
  if (token.has_survey()) {
    v1::SurveyPhase& phase = *token.mutable_survey();
    phase.mutable_survey()->Swap(&sums.survey);
    if (sums.checkpoint.has_plan()) phase.mutable_checkpoint()->Swap(&sums.checkpoint);
    return;
  }
  if (token.has_path()) {
    v1::PathPhase& phase = *token.mutable_path();
    for (const auto& [name, field] : kPathVectors) (phase.*field)()->Swap(&sums.totals[name]);
    return;
  }
  if (token.has_inquiry()) {
    v1::InquiryPhase& phase = *token.mutable_inquiry();
    phase.mutable_totals()->Swap(&sums.totals[Total::kInquiry]);
    phase.set_packed_sites(std::move(sums.fits));
    return PutScores(sums, phase);
  }
  TourPhase& phase = *token.mutable_tour();
  PutScores(sums, phase);
  for (const auto& [name, field] : kVectors) (phase.*field)()->Swap(&sums.totals[name]);
  for (const auto& [name, field] : kCheckVectors) {
    if (phase.has_check()) (phase.mutable_check()->*field)()->Swap(&sums.totals[name]);
  }
  for (const MatrixField& field : kMatrices) {
    if (sums.matrices.contains(field.name))
      PutMatrix(sums.matrices[field.name], *(phase.*field.get)());
  }
  for (const auto& field : kScalars) (phase.*field.set)(sums.Of(field.name));
  for (const auto& field : kPeaks) (phase.*field.set)(sums.Of(field.name));
  for (const auto& field : kFlags) (phase.*field.set)(sums.Of(field.name) > 0);
  if (phase.newton().rough() && std::ranges::all_of(phase.curvature(), FitsFloat)) {
    const model::Numbers exact = std::exchange(*phase.mutable_curvature(), {});
    phase.mutable_rough_curvature()->Add(exact.begin(), exact.end());
  }
  if (phase.has_newton()) {
    phase.set_packed_sites(std::move(sums.fits));
  } else if (!sums.fits.empty()) {
    *phase.mutable_sites() = fit::UnpackFits(sums.fits);
  }
}

void KeepQuestion(v1::Token& token) {
  if (token.has_survey()) return Load(QuestionIn(token.survey()), token);
  TakeSums(token);
  PutSums({}, token);
}

void KeepSums(v1::Token& token) {
  fit::Sums sums = TakeSums(token);
  for (v1::Survey::Column& column : *sums.survey.mutable_features()) {
    const std::string own = model::ScaleOf(sums.survey, column).SerializeAsString();
    if (column.least().SerializeAsString() == own) column.mutable_least()->Clear();
  }
  if (token.has_survey()) token.mutable_survey()->Clear();
  if (token.has_path()) token.mutable_path()->Clear();
  if (token.has_inquiry()) token.mutable_inquiry()->Clear();
  if (token.has_tour()) {
    // These say where the sums go.
    TourPhase bare;
    if (token.tour().has_check()) bare.mutable_check();
    if (token.tour().has_newton()) bare.mutable_newton()->set_rough(token.tour().newton().rough());
    token.mutable_tour()->Swap(&bare);
  }
  PutSums(std::move(sums), token);
}

}  // namespace walkman::agent
