// The dense decompositions that graphs need, in one file because they are slow to compile.
#pragma once

#include "solver/linalg.h"

namespace walkman::sim {

// Ascending.
solver::Vector SymmetricEigenvalues(const solver::Matrix& matrix);

// In no order. Empty if the iteration does not converge.
Eigen::VectorXcd GeneralEigenvalues(const solver::Matrix& matrix);

}  // namespace walkman::sim
