// How a row's cells become a model's terms, for fitting and predicting alike.
//
// A term is what one coefficient multiplies: a column of numbers, a level of a categorical column,
// a product of those, or an index of a LIBSVM file. An effect is the terms of one feature, or of
// one product of features: what R calls a term.
#pragma once

#include <string>
#include <vector>

#include "table/table.h"
#include "walkman/v1/result.pb.h"

namespace walkman::model {

// At most kMaxSparseWidth + 1, which it also is for a malformed recipe. The rest of this file is
// only for recipes with fewer.
int CountTerms(const v1::Recipe& recipe);

// Points into the recipe it was made from.
struct Effect {
  struct Part {
    bool numbers() const { return feature->levels().empty(); }
    int count() const { return numbers() ? 1 : feature->levels_size() - first_level; }

    const v1::Feature* feature;
    int first_level;  // 1 if the first is the reference, else 0.
  };

  std::string Name() const;

  // For one of its own terms, the level of each part; -1 for a part of numbers.
  std::vector<int> LevelsOf(int term) const;
  std::string NameOf(const std::vector<int>& levels) const;

  std::vector<Part> parts;
  int first = 0;  // Its first term, among the recipe's.
  int count = 0;
};

std::vector<Effect> EffectsOf(const v1::Recipe& recipe);
std::vector<std::string> TermNames(const v1::Recipe& recipe);

// One effect's terms in some rows. In each row, all but one of them are zero.
class EffectTerms {
 public:
  // Not terms: a reference level, and a gap or a level that a feature lacks.
  static constexpr int kReference = -1;
  static constexpr int kUnknown = -2;

  struct Entry {
    int term;  // Among the effect's own.
    double value;
  };

  // There is a column for each part. The rows, and the memory that holds the columns' numbers, must
  // outlive this.
  EffectTerms(const Effect& effect, const std::vector<const table::Column*>& columns,
              const std::vector<int64_t>& rows);

  // Of rows[k].
  Entry At(size_t k) const {
    double value = 1;
    for (const double* numbers : numbers_) value *= numbers[rows_[k]];
    return {std::isnan(value) ? kUnknown : terms_.empty() ? 0 : terms_[k], value};
  }

  double Value(size_t k, int term) const {
    const Entry entry = At(k);
    return entry.term == term ? entry.value : 0;
  }

 private:
  const std::vector<int64_t>& rows_;
  std::vector<const double*> numbers_;
  std::vector<int> terms_;  // Empty if no part has levels.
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
