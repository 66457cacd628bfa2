#include "fit/face.h"

namespace walkman::fit {

using solver::Index;
using solver::Vector;

Face::Face(const Vector& x, const Vector& gradient)
    : x_(x),
      gradient_(gradient),
      slope_(gradient),
      bend_(Vector::Zero(x.size())),
      kinked_(Eigen::ArrayX<bool>::Constant(x.size(), true)),
      grip_(Vector::Zero(x.size())) {}

std::optional<Face> Face::At(const solver::Regularizer& regularizer, const Vector& x,
                             const Vector& gradient) {
  Face face(x, gradient);
  if (const auto* penalty = dynamic_cast<const solver::Penalty*>(&regularizer)) {
    face.walled_ = penalty->options().non_negative;
    for (Index j = 0; j < x.size(); ++j) {
      const solver::Penalty::Piece piece = penalty->PieceAt(j, std::abs(x[j]));
      face.kinked_[j] = penalty->HasKink(j);
      face.grip_[j] = penalty->PieceAt(j, 0).slope;
      face.slope_[j] += std::copysign(piece.slope, x[j]) + piece.curvature * x[j];
      face.bend_[j] = piece.curvature;
    }
  } else if (dynamic_cast<const solver::NonNegativeBall*>(&regularizer) != nullptr) {
    // The sphere pushes back with the multiplier −gradient · x, which is also how it bends the
    // face.
    constexpr double kOnSphere = 1 - 1e-12;
    face.walled_ = true;
    face.on_sphere_ = x.norm() > kOnSphere;
    if (face.on_sphere_) face.bend_.setConstant(-gradient.dot(x));
  } else {
    return std::nullopt;
  }
  face.slope_ = face.Along(face.slope_);
  return face;
}

Vector Face::Along(const Vector& v) const {
  Vector along = (kinked_ && x_.array() == 0).select(0, v);
  if (on_sphere_) along -= along.dot(x_) * x_;
  return along;
}

bool Face::KeepsZeros(const Vector& change, const Vector& slack) const {
  for (Index j = 0; j < x_.size(); ++j) {
    if (!kinked_[j] || x_[j] != 0) continue;
    const double pull = -(gradient_[j] + change[j]);
    if ((walled_ ? pull : std::abs(pull)) > grip_[j] + slack[j]) return false;
  }
  return true;
}

Vector Face::Advance(const Vector& step, const Vector& slack, bool& whole) const {
  double length = 1;
  Index blocked = -1;
  for (Index j = 0; j < x_.size(); ++j) {
    const double beyond = x_[j] > 0 ? -(x_[j] + step[j]) : x_[j] + step[j];
    if (!kinked_[j] || x_[j] == 0 || beyond <= slack[j] || -x_[j] / step[j] >= length) continue;
    length = -x_[j] / step[j];
    blocked = j;
  }
  whole = blocked < 0;
  Vector next = x_ + length * step;
  next = (kinked_ && next.array() * x_.array() <= 0).select(0, next);
  if (!whole) next[blocked] = 0;
  return next;
}

}  // namespace walkman::fit
