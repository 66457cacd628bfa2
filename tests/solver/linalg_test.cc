#include <gtest/gtest.h>

#include "solver/design.h"
#include "solver/random_cells.h"
#include "solver/sparse_cholesky.h"

namespace walkman::solver {
namespace {

TEST(Dense, FactorsAndInvertsAtEveryRemainderOfAPanel) {
  for (const Index size : {1, 127, 128, 129, 256, 301}) {
    SCOPED_TRACE(size);
    const Design design(RandomCells(2 * size + 5, size));
    const Matrix gram = design.Gram(Vector::Ones(design.rows()));
    const Vector x = RandomCells(size, 1);
    EXPECT_LT((Cholesky(gram).Solve(gram * x) - x).norm(), 1e-10);
    const Matrix inverse = Inverted(gram);
    EXPECT_LT((inverse * (gram * x) - x).norm(), 1e-10);
    EXPECT_LT((inverse - inverse.transpose()).norm(), 1e-15);
    EXPECT_GT(LeastPivot(gram), 0.1);
  }
}

TEST(Dense, ACopyInALaterPanelIsDependent) {
  Matrix cells = RandomCells(400, 200);
  cells.col(170) = cells.col(3) - cells.col(140);
  const Matrix gram = Design(cells).Gram(Vector::Ones(400));
  EXPECT_LT(LeastPivot(gram), 1e-12);
  EXPECT_EQ(DependentColumns(gram, 1e-12), std::vector<Index>{170});
}

// An intercept, and factors whose first level is left out.
Design CrossedFactors(const std::vector<int>& levels, int rows) {
  Random random(rows);
  SparseMatrix matrix;
  for (int row = 0; row < rows; ++row) {
    matrix.indices.push_back(0);
    matrix.columns = 1;
    for (const int count : levels) {
      const int level = row < count ? row : random.Below(count);
      if (level > 0) matrix.indices.push_back(static_cast<int>(matrix.columns) + level - 1);
      matrix.columns += count - 1;
    }
    matrix.starts.push_back(std::ssize(matrix.indices));
  }
  matrix.values.assign(matrix.indices.size(), 1);
  return Design(std::move(matrix));
}

TEST(Sparse, SolvesAndInvertsAsTheDenseFactorDoes) {
  const Design design = CrossedFactors({90, 30, 4}, 700);
  const Vector weights = RandomCells(700, 1).array() + 10;
  const Matrix gram = design.Gram(weights);
  const Metric sparse = Metric::Sparse(design.SparseGram(weights), design.columns());
  const Vector x = RandomCells(design.columns(), 1);
  EXPECT_EQ(sparse.Times(x), gram * x);
  const SparseCholesky factor(sparse);
  EXPECT_LT((factor.Solve(gram * x) - x).norm(), 1e-9);
  EXPECT_LT((factor.InverseDiagonal() - Inverted(gram).diagonal()).norm(), 1e-12);
}

TEST(Sparse, CountsTheFactorOfOneColumnOfLevelsWithoutFill) {
  const Design design = CrossedFactors({500}, 900);
  const Metric sparse = Metric::Sparse(design.SparseGram(Vector::Ones(900)), 500);
  EXPECT_TRUE(SparseCholesky::FitsIn(sparse, 499));
  EXPECT_FALSE(SparseCholesky::FitsIn(sparse, 498));
}

}  // namespace
}  // namespace walkman::solver
