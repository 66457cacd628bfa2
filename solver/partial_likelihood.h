// Cox's negative log partial likelihood, with strata, late entry, weights and Efron's rule for
// ties. It is no sum over rows: an event's part depends on every row then at risk.
#pragma once

#include "solver/objective.h"
#include "solver/spans.h"

namespace walkman::solver {

class PartialLikelihood {
 public:
  // At risk after `start`, up to and at `stop`. Only equal times are tied.
  struct Row {
    int stratum;
    double start;
    double stop;
    double weight;
    bool event;
  };

  // The loss and its derivatives at one value of the rows' predictors.
  class Point {
   public:
    double value() const { return value_; }
    const Vector& slopes() const { return slopes_; }  // In each row's predictor.

    Matrix Hessian(const Design& design) const;

    // Each row's part in the gradient of one column's coefficient: minus its score residual.
    Vector Scores(const Vector& column) const;

   private:
    friend class PartialLikelihood;
    Point(const PartialLikelihood& loss, const Vector& predictors);

    // Σ risk · cell over the rows at risk, and over those with the event, as parts of all the risk.
    std::pair<Vector, Vector> SharesOf(const Vector& column) const;

    const PartialLikelihood& loss_;
    double value_ = 0;
    Vector risks_;  // For each row, as the next two are.
    Vector expected_;
    Vector slopes_;
    Vector at_risk_;  // For each time: the sum of the risks.
    // For each time, sums over its d events, of which the kth has f = k / d and sees the part
    // r of the risk. With w their mean weight, they are of w / r, wf / r, w / r², wf / r² and wf² /
    // r².
    Eigen::Array<double, Eigen::Dynamic, 5> sums_;
  };

  // Everything is divided by `scale`.
  PartialLikelihood(const std::vector<Row>& rows, double scale);

  // The point must not outlive this.
  Point At(const Vector& predictors) const { return {*this, predictors}; }

  // Shifts the column within each set of rows that are ever compared, which changes nothing but the
  // rounding. One that never differs within a risk set becomes exactly zero.
  void Centre(std::vector<double>& column) const;

  // A move gains where it lifts an event above a row at risk, and costs where it does the opposite.
  Escape EscapeAlong(const Vector& moves) const;

 private:
  Index TimeOf(Index row) const { return spans_[row].end - 1; }

  double scale_;
  Spans spans_;  // Over the times of events, stratum by stratum.
  Vector weights_;
  std::vector<Index> events_;  // The rows that have one.
  std::vector<int> tied_;      // For each time, how many events there are, and their weight.
  Vector event_weights_;
};

}  // namespace walkman::solver
