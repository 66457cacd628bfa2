// How a row's cells become a model's terms, for surveying, fitting and predicting alike.
//
// A term is what one coefficient multiplies: a column of numbers, a level of a categorical column
// other than its reference, or an index of a LIBSVM file.
#pragma once

#include <string>
#include <vector>

#include "table/table.h"
#include "walkman/v1/result.pb.h"

namespace walkman::model {

// For each of a feature's terms, the level that it marks; -1 for a column of numbers.
std::vector<int> TermLevels(const v1::Feature& feature);

// At most kMaxSparseWidth + 1, whatever the recipe says.
int CountTerms(const v1::Recipe& recipe);
std::vector<std::string> TermNames(const v1::Recipe& recipe);

// One feature's terms in some rows of its column. In each row, all but one of them are zero.
class FeatureTerms {
 public:
  // Not terms: the reference level, and a gap or a level that the feature lacks.
  static constexpr int kReference = -1;
  static constexpr int kUnknown = -2;

  struct Entry {
    int term;  // Among the feature's own.
    double value;
  };

  // The rows, and the memory that holds the column's numbers, must outlive this.
  FeatureTerms(const v1::Feature& feature, const table::Column& column,
               const std::vector<int64_t>& rows);

  int count() const { return count_; }

  // Of rows[k].
  Entry At(size_t k) const {
    if (numbers_ == nullptr) return {terms_[k], 1};
    const double cell = numbers_[rows_[k]];
    return {std::isnan(cell) ? kUnknown : 0, cell};
  }

  double Value(size_t k, int term) const {
    const Entry entry = At(k);
    return entry.term == term ? entry.value : 0;
  }

 private:
  const std::vector<int64_t>& rows_;
  const double* numbers_ = nullptr;  // Null for a categorical column.
  std::vector<int> terms_;
  int count_;
};

// Calls visit(term, value) for each entry of a LIBSVM row. The term is below 0, or beyond the
// recipe's width, where the row has an index that the recipe lacks.
template <typename Visit>
void VisitSparseTerms(const v1::Recipe& recipe, const table::SparseRows& sparse, int64_t row,
                      const Visit& visit) {
  for (int64_t k = sparse.starts[row]; k < sparse.starts[row + 1]; ++k) {
    visit(int64_t{sparse.indices[k]} - recipe.index_base(), sparse.values[k]);
  }
}

}  // namespace walkman::model
