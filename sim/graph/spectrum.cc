#include "sim/graph/spectrum.h"

#include <Eigen/Eigenvalues>

namespace walkman::sim {

solver::Vector SymmetricEigenvalues(const solver::Matrix& matrix) {
  return Eigen::SelfAdjointEigenSolver<solver::Matrix>(matrix, Eigen::EigenvaluesOnly)
      .eigenvalues();
}

Eigen::VectorXcd GeneralEigenvalues(const solver::Matrix& matrix) {
  const Eigen::EigenSolver<solver::Matrix> solver(matrix, false);
  if (solver.info() != Eigen::Success) return {};
  return solver.eigenvalues();
}

}  // namespace walkman::sim
