#include "fit/inquiries/ranking.h"

#include <algorithm>

#include "fit/inquiries/mixed.h"
#include "fit/score_bins.h"
#include "model/families/family.h"

namespace walkman::fit {
namespace {

constexpr double kAucDoubt = 0.001;
constexpr int kBinParts = 8;
constexpr int kEdgesOfBin = kBinParts + 1;
constexpr double kGatheredStep = 0.7;  // Deviations. At 1, two equal ties would lie on edges.
constexpr int kTotalsOfPart = 4;
constexpr int kTotalsOfBin = kTotalsOfPart * kBinParts;
constexpr uint32_t kMaxRankingRounds = 10;
constexpr int kMaxPartedBins = 4000;
// Scores are tied if their deviation is lost in its own rounding, or in that of the predictors.
constexpr double kTiedInPart = 3e-7;
constexpr double kTiedScores = 1e-8;
constexpr int kRiskGroups = 10;

struct Bin {
  double low;
  double high;
  ClassWeights weights;
  double mean = 0;  // Of its scores, if their deviation is above 0.
  double deviation = 0;
};

// Parts of one width, or else gathered about the mean, so that two near values part at once.
void AddEdges(const Bin& bin, v1::Ranking& ranking) {
  const double even = (bin.high - bin.low) / kBinParts;
  const bool gathered = bin.deviation > 0 && bin.deviation < even;
  ranking.add_edges(bin.low);
  for (int k = 1; k < kBinParts; ++k) {
    const double edge = gathered ? bin.mean + kGatheredStep * (k - kBinParts / 2.0) * bin.deviation
                                 : bin.low + k * even;
    ranking.add_edges(std::clamp(edge, bin.low, bin.high));
  }
  ranking.add_edges(bin.high);
}

int CountBins(const v1::Ranking& ranking) { return ranking.edges_size() / kEdgesOfBin; }

// The weight of the pairs whose positive row scores higher. One within a bin counts half.
double PairsWon(const std::vector<Bin>& bins) {
  double won = 0;
  double below = 0;
  for (const Bin& bin : bins) {
    won += bin.weights[1] * (below + bin.weights[0] / 2);
    below += bin.weights[0];
  }
  return won;
}

// A bin goes whole to the tenth in which its middle falls.
void Calibrate(const std::vector<Bin>& bins, double total, const ScoreScale& scale,
               const model::Family& family, v1::Result& findings) {
  std::map<int, v1::RiskGroup> groups;
  double before = 0;
  for (const Bin& bin : bins) {
    const double weight = bin.weights[0] + bin.weights[1];
    v1::RiskGroup& group = groups[std::min(
        kRiskGroups - 1, static_cast<int>(kRiskGroups * (before + weight / 2) / total))];
    group.set_rows(group.rows() + weight);
    group.set_predicted(group.predicted() + weight * family.Mean(scale.PredictorOf(bin.low + 0.5)));
    group.set_observed(group.observed() + bin.weights[1]);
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
  ranking.clear_edges();
  std::ranges::sort(open, {}, &Bin::low);
  for (const Bin& bin : open) AddEdges(bin, ranking);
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
    if (weights != ClassWeights{}) bins.push_back({static_cast<double>(bin), bin + 1.0, weights});
    totals = {totals[0] + weights[0], totals[1] + weights[1]};
  }
  v1::Ranking ranking;
  ranking.set_pairs(totals[0] * totals[1]);
  if (scores.withheld() || !std::isnormal(ranking.pairs())) {
    return EndWithoutAuc(std::move(outcome),
                         "no AUC or calibration: a site with --min-rows or --min-level-count sends "
                         "no bins of its predictions");
  }
  Calibrate(bins, totals[0] + totals[1], ScoreScale(setting.plan, model::View(point.x())),
            model::FamilyOf(setting.job), *outcome.mutable_findings());
  ranking.set_auc(PairsWon(bins) / ranking.pairs());
  *ranking.mutable_point() = std::move(point);
  return Settle(std::move(outcome), std::move(ranking), std::move(bins), out_of_hops);
}

bool IsSound(const v1::Ranking& ranking, const v1::Plan& plan) {
  return IsSound(ranking.point(), plan) && ranking.round() <= kMaxRankingRounds &&
         CountBins(ranking) <= kMaxPartedBins && ranking.edges_size() % kEdgesOfBin == 0 &&
         model::View(ranking.edges()).allFinite() && std::ranges::is_sorted(ranking.edges()) &&
         std::isfinite(ranking.auc() + ranking.doubt()) &&
         (ranking.round() == 0 || (ranking.pairs() > 0 && std::isfinite(ranking.pairs())));
}

int64_t CountTotals(const v1::Ranking& ranking) {
  return int64_t{kTotalsOfBin} * CountBins(ranking);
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
  const auto& edges = ranking.edges();
  solver::Vector totals = solver::Vector::Zero(CountTotals(ranking));
  VisitScores(setting.plan, problem, x, intercept, [&](double score, const ClassWeights& weights) {
    const int edge = static_cast<int>(std::ranges::upper_bound(edges, score) - edges.begin()) - 1;
    const int bin = edge / kEdgesOfBin;
    const int part = edge % kEdgesOfBin;
    if (edge < 0 || part == kBinParts) return;
    const double within = (score - edges[edge]) / (edges[edge + 1] - edges[edge]);
    const double weight = weights[0] + weights[1];
    totals.segment<kTotalsOfPart>(int64_t{bin} * kTotalsOfBin + part * kTotalsOfPart) +=
        Eigen::Vector4d(weights[0], weights[1], weight * within, weight * within * within);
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
  for (int bin = 0; bin < CountBins(ranking); ++bin) {
    std::vector<Bin> parts(kBinParts);
    ClassWeights whole = {};
    for (int k = 0; k < kBinParts; ++k) {
      const Eigen::Vector4d own =
          totals.segment<kTotalsOfPart>(int64_t{bin} * kTotalsOfBin + k * kTotalsOfPart);
      const int edge = bin * kEdgesOfBin + k;
      Bin& part = parts[k] = {ranking.edges(edge), ranking.edges(edge + 1), {own[0], own[1]}};
      whole = {whole[0] + own[0], whole[1] + own[1]};
      const Eigen::Vector2d moments = own.tail<2>() / (own[0] + own[1]);
      const double width = part.high - part.low;
      part.mean = part.low + width * moments[0];
      part.deviation = width * std::sqrt(moments[1] - moments[0] * moments[0]);
      if (part.deviation > std::max(kTiedInPart * width, kTiedScores)) open.push_back(part);
    }
    ranking.set_auc(ranking.auc() + (PairsWon(parts) - whole[0] * whole[1] / 2) / ranking.pairs());
  }
  return Settle(inquiry.outcome(), std::move(ranking), std::move(open), out_of_hops);
}

}  // namespace walkman::fit
