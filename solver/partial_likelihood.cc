#include "solver/partial_likelihood.h"

#include <algorithm>
#include <cmath>

namespace walkman::solver {
namespace {

enum EfronSum { kOnce, kOnceTied, kTwice, kTwiceTied, kTwiceTiedTwice };

}  // namespace

PartialLikelihood::PartialLikelihood(const std::vector<Row>& rows, double scale)
    : scale_(scale), weights_(std::ssize(rows)) {
  std::vector<std::pair<int, double>> times;
  for (Index k = 0; k < weights_.size(); ++k) {
    weights_[k] = rows[k].weight;
    if (!rows[k].event || rows[k].weight == 0) continue;
    events_.push_back(k);
    times.emplace_back(rows[k].stratum, rows[k].stop);
  }
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  std::vector<Spans::Span> spans(rows.size());
  for (size_t k = 0; k < rows.size(); ++k) {
    const auto after = [&](double time) {
      const auto next = std::ranges::upper_bound(times, std::pair(rows[k].stratum, time));
      return static_cast<int32_t>(next - times.begin());
    };
    if (rows[k].weight > 0) spans[k] = {after(rows[k].start), after(rows[k].stop)};
  }
  spans_ = Spans(std::move(spans), std::ssize(times));
  tied_.assign(times.size(), 0);
  event_weights_.setZero(spans_.times());
  for (const Index row : events_) {
    ++tied_[TimeOf(row)];
    event_weights_[TimeOf(row)] += weights_[row];
  }
}

void PartialLikelihood::Centre(std::vector<double>& column) const {
  struct Block {
    double origin = 0;  // Its first cell.
    double sum = 0;
    double rows = 0;
  };
  std::vector<Block> blocks(spans_.times());
  for (Index row = 0; row < weights_.size(); ++row) {
    if (spans_[row].empty()) continue;
    Block& block = blocks[spans_.BlockOf(row)];
    if (block.rows++ == 0) block.origin = column[row];
    block.sum += column[row] -= block.origin;
  }
  for (Index row = 0; row < weights_.size(); ++row) {
    const Block* block = spans_[row].empty() ? nullptr : &blocks[spans_.BlockOf(row)];
    column[row] = block == nullptr ? 0 : column[row] - block->sum / block->rows;
  }
}

Escape PartialLikelihood::EscapeAlong(const Vector& moves) const {
  const Vector highest = spans_.MaxByTime(moves);
  const Vector lowest = -spans_.MaxByTime(-moves);
  Escape escape;
  for (const Index row : events_) {
    escape.gain = std::max(escape.gain, moves[row] - lowest[TimeOf(row)]);
    escape.cost = std::max(escape.cost, highest[TimeOf(row)] - moves[row]);
  }
  return escape;
}

PartialLikelihood::Point::Point(const PartialLikelihood& loss, const Vector& predictors)
    : loss_(loss), risks_(Vector::Zero(predictors.size())) {
  const Spans& spans = loss.spans_;
  // Risks are relative to the greatest in their block, so that none overflows.
  Vector tops = Vector::Constant(spans.times(), -HUGE_VAL);
  for (Index row = 0; row < risks_.size(); ++row) {
    if (spans[row].empty()) continue;
    tops[spans.BlockOf(row)] = std::max(tops[spans.BlockOf(row)], predictors[row]);
  }
  const auto relative = [&](Index row) { return predictors[row] - tops[spans.BlockOf(row)]; };
  for (Index row = 0; row < risks_.size(); ++row) {
    if (!spans[row].empty()) risks_[row] = loss.weights_[row] * std::exp(relative(row));
  }
  at_risk_ = spans.SumByTime(risks_);
  Vector failing = Vector::Zero(spans.times());
  for (const Index row : loss.events_) {
    const Index time = loss.TimeOf(row);
    failing[time] += risks_[row];
    value_ += loss.weights_[row] * (std::log(at_risk_[time]) - relative(row));
  }
  sums_.setZero(spans.times(), Eigen::NoChange);
  for (Index time = 0; time < spans.times(); ++time) {
    const int tied = loss.tied_[time];
    const double weight = loss.event_weights_[time] / tied;
    for (int k = 0; k < tied; ++k) {
      const double f = static_cast<double>(k) / tied;
      const double r = 1 - f * failing[time] / at_risk_[time];
      if (k > 0) value_ += weight * std::log(r);
      sums_.row(time) += weight / r * Eigen::Array<double, 1, 5>(1, f, 1 / r, f / r, f * f / r);
    }
  }
  value_ /= loss.scale_;
  sums_ /= loss.scale_;
  expected_ = spans.SumByRow(sums_.col(kOnce) / at_risk_.array());
  for (const Index row : loss.events_) {
    expected_[row] -= sums_(loss.TimeOf(row), kOnceTied) / at_risk_[loss.TimeOf(row)];
  }
  slopes_ = expected_ = expected_.cwiseProduct(risks_);
  for (const Index row : loss.events_) slopes_[row] -= loss.weights_[row] / loss.scale_;
}

std::pair<Vector, Vector> PartialLikelihood::Point::SharesOf(const Vector& column) const {
  const Vector weighted = column.cwiseProduct(risks_);
  Vector failing = Vector::Zero(at_risk_.size());
  for (const Index row : loss_.events_) failing[loss_.TimeOf(row)] += weighted[row];
  return {loss_.spans_.SumByTime(weighted).cwiseQuotient(at_risk_),
          failing.cwiseQuotient(at_risk_)};
}

// Each event takes away the outer product of its risk set's mean. Completing the square leaves one
// such product for each time, and a second where events are tied.
Matrix PartialLikelihood::Point::Hessian(const Design& design) const {
  std::vector<Index> ties;
  for (Index time = 0; time < at_risk_.size(); ++time) {
    if (loss_.tied_[time] > 1) ties.push_back(time);
  }
  const Eigen::ArrayXd lean = sums_.col(kTwiceTied) / sums_.col(kTwice);
  const Eigen::ArrayXd rest = sums_.col(kTwiceTiedTwice) - lean * sums_.col(kTwiceTied);
  Matrix means(at_risk_.size() + std::ssize(ties), design.columns());
  for (Index j = 0; j < design.columns(); ++j) {
    const auto [all, failing] = SharesOf(design.Column(j));
    means.col(j).head(all.size()) = all.array() - lean * failing.array();
    means.col(j).tail(std::ssize(ties)) = failing(ties);
  }
  Vector weights(means.rows());
  weights.head(at_risk_.size()) = sums_.col(kTwice);
  weights.tail(std::ssize(ties)) = rest(ties);
  return design.Gram(expected_) - Design(std::move(means)).Gram(weights);
}

Vector PartialLikelihood::Point::Scores(const Vector& column) const {
  const auto [all, failing] = SharesOf(column);
  const auto mean_under = [&, &all = all, &failing = failing](int plain,
                                                              int tied) -> Eigen::ArrayXd {
    return sums_.col(plain) * all.array() - sums_.col(tied) * failing.array();
  };
  const Eigen::ArrayXd seen = mean_under(kOnce, kOnceTied) / loss_.event_weights_.array();
  const Eigen::ArrayXd spared = mean_under(kTwiceTied, kTwiceTiedTwice) / at_risk_.array();
  const Vector charged = loss_.spans_.SumByRow(mean_under(kTwice, kTwiceTied) / at_risk_.array());
  Vector scores = slopes_.cwiseProduct(column) - risks_.cwiseProduct(charged);
  for (const Index row : loss_.events_) {
    const Index time = loss_.TimeOf(row);
    scores[row] += loss_.weights_[row] * seen[time] + risks_[row] * spared[time];
  }
  return scores;
}

}  // namespace walkman::solver
