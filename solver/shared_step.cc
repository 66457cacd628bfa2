#include "solver/shared_step.h"

#include <cmath>

#include "solver/sparse_cholesky.h"

namespace walkman::solver {

SharedStep::SharedStep(const Regularizer& regularizer, Metric stiffness, Vector anchor)
    : regularizer_(regularizer),
      penalty_(dynamic_cast<const Penalty*>(&regularizer)),
      stiffness_(std::move(stiffness)),
      anchor_(std::move(anchor)) {
  if (stiffness_.is_full()) x_ = anchor_;
}

// Coordinate descent finds which coefficients are zero; a Newton step on that face then finishes
// exactly, however badly B is conditioned.
Vector SharedStep::Solve(const Vector& sum) {
  if (!stiffness_.block.empty()) return SolveBlock(sum);
  if (!stiffness_.below.places.empty()) return SolveSparse(sum);
  if (!stiffness_.is_full()) {
    const Vector centre = anchor_ + sum.cwiseQuotient(stiffness_.diagonal);
    return regularizer_.Prox(centre, stiffness_.diagonal);
  }
  if (!sum.allFinite()) return sum;
  if (!x_.allFinite()) x_ = anchor_;
  Vector slack = sum - stiffness_.full * (x_ - anchor_);
  // Each coefficient that a step takes to zero costs a factorisation, so large faces settle first.
  constexpr Index kLargeFace = 64;
  for (int pass = 0; x_.size() > kLargeFace && pass < 100 && DescendCoordinates(slack);) ++pass;
  for (int round = 0; round < 100; ++round) {
    bool exact = false;
    for (Index step = 0; !exact && step <= 2 * x_.size(); ++step) exact = StepOnFace(slack);
    if (!DescendCoordinates(slack) && exact) break;
    for (int pass = 0; pass < 20 && DescendCoordinates(slack);) ++pass;
  }
  return x_;
}

Vector SharedStep::SolveBlock(const Vector& sum) const {
  const std::vector<Index>& block = stiffness_.block;
  Vector x =
      regularizer_.Prox(anchor_ + sum.cwiseQuotient(stiffness_.diagonal), stiffness_.diagonal);
  const Penalty own = penalty_->Among(block);
  x(block) = SharedStep(own, Metric::Full(stiffness_.full), anchor_(block)).Solve(sum(block));
  return x;
}

Vector SharedStep::SolveSparse(const Vector& sum) const {
  const Vector ridge = penalty_->options().l2 * penalty_->options().scales.cwiseAbs2();
  const Metric system = stiffness_.Plus(Metric::Diagonal(ridge));
  return anchor_ + SparseCholesky(system).Solve(sum - ridge.cwiseProduct(anchor_));
}

bool SharedStep::DescendCoordinates(Vector& slack) {
  bool moved_face = false;
  for (Index j = 0; j < x_.size(); ++j) {
    if (!penalty_->HasKink(j)) continue;
    const double own = stiffness_.diagonal[j];
    const double before = x_[j];
    const double after = penalty_->MinimizeOne(j, slack[j] + own * before, own);
    if (after == before) continue;
    moved_face |= before * after <= 0 || penalty_->PieceAt(j, std::abs(before)).low !=
                                             penalty_->PieceAt(j, std::abs(after)).low;
    slack -= (after - before) * stiffness_.full.col(j);
    x_[j] = after;
  }
  return moved_face;
}

bool SharedStep::StepOnFace(Vector& slack) {
  std::vector<Index> face;
  std::vector<double> curvatures;
  std::vector<double> pulls;
  for (Index j = 0; j < x_.size(); ++j) {
    if (x_[j] == 0 && penalty_->HasKink(j)) continue;
    const Penalty::Piece piece = penalty_->PieceAt(j, std::abs(x_[j]));
    face.push_back(j);
    curvatures.push_back(piece.curvature);
    pulls.push_back(slack[j] - std::copysign(piece.slope, x_[j]) - piece.curvature * x_[j]);
  }
  const Index size = std::ssize(face);
  if (size == 0) return true;
  if (!factor_ || face != face_ || curvatures != face_curvatures_) {
    Matrix system = stiffness_.full(face, face);
    system.diagonal() += Eigen::Map<Vector>(curvatures.data(), size);
    factor_.emplace(system);
    face_ = face;
    face_curvatures_ = curvatures;
  }
  const Vector step = factor_->Solve(Eigen::Map<Vector>(pulls.data(), size));

  double length = 1;
  Index blocked = -1;
  for (Index k = 0; k < size; ++k) {
    const double x = x_[face[k]];
    if (penalty_->HasKink(face[k]) && x * (x + length * step[k]) < 0) {
      length = -x / step[k];
      blocked = k;
    }
  }
  for (Index k = 0; k < size; ++k) {
    const double change = k == blocked ? -x_[face[k]] : length * step[k];
    x_[face[k]] += change;
    slack -= change * stiffness_.full.col(face[k]);
  }
  return blocked < 0;
}

}  // namespace walkman::solver
