// R's cut(x, breaks, labels, include.lowest, right), with breaks that are typed out. Breaks taken
// from the data would differ from site to site.
#pragma once

#include "formula/expression.h"

namespace walkman::formula {

class Cut {
 public:
  // `call` has passed CheckArguments.
  static absl::StatusOr<Cut> Of(const Source& source, const Expression& call);

  // The interval that holds x, counted from 1; NaN if none does.
  double CodeOf(double x) const;

  const std::vector<std::string>& labels() const { return labels_; }

 private:
  void LabelByBreaks();

  std::vector<double> breaks_;
  std::vector<std::string> labels_;
  bool right_ = true;
  bool include_lowest_ = false;
};

}  // namespace walkman::formula
