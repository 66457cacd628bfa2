#include "fit/inquiries/ranking.h"

#include <algorithm>

#include "fit/inquiries/mixed.h"
#include "fit/score_bins.h"
#include "model/families/family.h"

namespace walkman::fit {
namespace {

constexpr double kAucDoubt = 0.001;
constexpr int kBinParts = 16;
constexpr int kTotalsOfBin = 2 * kBinParts + 2;
constexpr uint32_t kMaxRankingRounds = 8;
constexpr int kMaxPartedBins = 4000;
constexpr double kTiedVariance = 1e-13;  // Of scores, in units of their bin.
constexpr int kRiskGroups = 10;

struct Bin {
  double low;
  ClassWeights weights;
};

double WidthIn(uint32_t round) { return std::pow(kBinParts, 1.0 - round); }

// The weight of the pairs whose positive row scores higher. One within a bin counts half.
double PairsWon(const std::vector<Bin>& bins) {
  double won = 0;
  double below = 0;
  for (const auto& [low, weights] : bins) {
    won += weights[1] * (below + weights[0] / 2);
    below += weights[0];
  }
  return won;
}

// A bin goes whole to the tenth in which its middle falls.
void Calibrate(const std::vector<Bin>& bins, double total, const ScoreScale& scale,
               const model::Family& family, v1::Result& findings) {
  std::map<int, v1::RiskGroup> groups;
  double before = 0;
  for (const auto& [low, weights] : bins) {
    const double weight = weights[0] + weights[1];
    v1::RiskGroup& group = groups[std::min(
        kRiskGroups - 1, static_cast<int>(kRiskGroups * (before + weight / 2) / total))];
    group.set_rows(group.rows() + weight);
    group.set_predicted(group.predicted() + weight * family.Mean(scale.PredictorOf(low + 0.5)));
    group.set_observed(group.observed() + weights[1]);
    before += weight;
  }
  for (auto& [tenth, group] : groups) {
    group.set_predicted(group.predicted() / group.rows());
    group.set_observed(group.observed() / group.rows());
    *findings.add_calibration() = group;
  }
}

Ending EndWithoutAuc(v1::Outcome outcome, const std::string& why) {
  outcome.mutable_findings()->add_notes(why);
  return {std::move(outcome)};
}

// `open` are the bins that the ranking's doubt does not cover yet.
Decision Settle(v1::Outcome outcome, v1::Ranking ranking, std::vector<Bin> open, bool out_of_hops) {
  const auto doubt_of = [&](const Bin& bin) {
    return bin.weights[0] * bin.weights[1] / (2 * ranking.pairs());
  };
  double doubt = 0;
  for (const Bin& bin : open) doubt += doubt_of(bin);
  if (ranking.doubt() + doubt <= kAucDoubt) {
    outcome.mutable_findings()->mutable_quality()->set_auc(std::clamp(ranking.auc(), 0.0, 1.0));
    return Ending{std::move(outcome)};
  }
  // Half of what is left is spent now, so that some always is.
  std::ranges::sort(open, std::greater(), doubt_of);
  const double spent = (kAucDoubt + ranking.doubt()) / 2;
  for (; !open.empty() && ranking.doubt() + doubt_of(open.back()) <= spent; open.pop_back()) {
    ranking.set_doubt(ranking.doubt() + doubt_of(open.back()));
  }
  if (out_of_hops || ranking.round() >= kMaxRankingRounds || std::ssize(open) > kMaxPartedBins) {
    return EndWithoutAuc(std::move(outcome), "no AUC: it could not be found to within 0.001");
  }
  ranking.clear_lows();
  for (const Bin& bin : open) ranking.add_lows(bin.low);
  std::ranges::sort(*ranking.mutable_lows());
  ranking.set_round(ranking.round() + 1);
  Inquiry inquiry;
  *inquiry.mutable_ranking() = std::move(ranking);
  *inquiry.mutable_outcome() = std::move(outcome);
  return inquiry;
}

}  // namespace

Decision Rank(v1::Outcome outcome, v1::MixedStep::Point point, const v1::ScoreBins& scores,
              const Setting& setting, bool out_of_hops) {
  std::vector<Bin> bins;
  ClassWeights totals = {};
  for (const auto& [bin, weights] : BinsIn(scores)) {
    if (weights != ClassWeights{}) bins.push_back({static_cast<double>(bin), weights});
    totals = {totals[0] + weights[0], totals[1] + weights[1]};
  }
  v1::Ranking ranking;
  ranking.set_pairs(totals[0] * totals[1]);
  if (scores.withheld() || !std::isnormal(ranking.pairs())) {
    return EndWithoutAuc(
        std::move(outcome),
        "no AUC or calibration: a site with --min-level-count sends no bins of its predictions");
  }
  Calibrate(bins, totals[0] + totals[1], ScoreScale(setting.plan, model::View(point.x())),
            model::FamilyOf(setting.job), *outcome.mutable_findings());
  ranking.set_auc(PairsWon(bins) / ranking.pairs());
  *ranking.mutable_point() = std::move(point);
  return Settle(std::move(outcome), std::move(ranking), std::move(bins), out_of_hops);
}

bool IsSound(const v1::Ranking& ranking, const v1::Plan& plan) {
  return IsSound(ranking.point(), plan) && ranking.round() <= kMaxRankingRounds &&
         ranking.lows_size() <= kMaxPartedBins && model::View(ranking.lows()).allFinite() &&
         std::ranges::is_sorted(ranking.lows()) && std::isfinite(ranking.auc() + ranking.doubt()) &&
         (ranking.round() == 0 || (ranking.pairs() > 0 && std::isfinite(ranking.pairs())));
}

int64_t CountTotals(const v1::Ranking& ranking) {
  return int64_t{kTotalsOfBin} * ranking.lows_size();
}

Sums MeasureRanking(const v1::Ranking& ranking, const Setting& setting,
                    const model::Problem& problem) {
  const solver::Vector x = model::View(ranking.point().x());
  const double intercept = LikeliestIntercept(problem, setting.plan, x, ranking.point().variance());
  Sums sums;
  if (problem.rows == 0) return sums;
  if (ranking.round() == 0 || problem.withholds_scores) {
    sums.scores = MeasureScores(setting.plan, problem, x, intercept);
    return sums;
  }
  const auto& lows = ranking.lows();
  const double width = WidthIn(ranking.round());
  solver::Vector totals = solver::Vector::Zero(CountTotals(ranking));
  VisitScores(setting.plan, problem, x, intercept, [&](double score, const ClassWeights& weights) {
    const int bin = static_cast<int>(std::ranges::upper_bound(lows, score) - lows.begin()) - 1;
    const double place = bin < 0 ? 1 : (score - lows[bin]) / width;
    if (place >= 1) return;
    auto own = totals.segment(int64_t{bin} * kTotalsOfBin, kTotalsOfBin);
    own.segment<2>(2 * static_cast<int>(place * kBinParts)) +=
        Eigen::Vector2d(weights[0], weights[1]);
    own.tail<2>() += (weights[0] + weights[1]) * Eigen::Vector2d(place, place * place);
  });
  sums.Add(Total::kInquiry, totals);
  return sums;
}

Decision DecideRanking(const Inquiry& inquiry, const Sums& sums, const Setting& setting,
                       bool out_of_hops) {
  v1::Ranking ranking = inquiry.ranking();
  if (ranking.round() == 0 || sums.scores.withheld()) {
    return Rank(inquiry.outcome(), ranking.point(), sums.scores, setting, out_of_hops);
  }
  const solver::Vector totals = sums.Of(Total::kInquiry, CountTotals(ranking));
  std::vector<Bin> open;
  for (int bin = 0; bin < ranking.lows_size(); ++bin) {
    const auto own = totals.segment(int64_t{bin} * kTotalsOfBin, kTotalsOfBin);
    std::vector<Bin> parts(kBinParts);
    ClassWeights whole = {};
    for (int k = 0; k < kBinParts; ++k) {
      parts[k] = {ranking.lows(bin) + k * WidthIn(ranking.round() + 1),
                  {own[2 * k], own[2 * k + 1]}};
      whole = {whole[0] + own[2 * k], whole[1] + own[2 * k + 1]};
    }
    const Eigen::Vector2d moments = own.tail<2>() / (whole[0] + whole[1]);
    if (!(moments[1] - moments[0] * moments[0] > kTiedVariance)) continue;
    ranking.set_auc(ranking.auc() + (PairsWon(parts) - whole[0] * whole[1] / 2) / ranking.pairs());
    open.insert(open.end(), parts.begin(), parts.end());
  }
  return Settle(inquiry.outcome(), std::move(ranking), std::move(open), out_of_hops);
}

}  // namespace walkman::fit
