#include "formula/cut.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/str_format.h"
#include "formula/grammar.h"
#include "table/level_names.h"

namespace walkman::formula {

absl::StatusOr<Cut> Cut::Of(const Source& source, const Expression& call) {
  const std::vector<const Expression*> arguments = ArgumentsOf(call);
  Cut cut;
  const std::vector<const Expression*> breaks = ItemsOf(*arguments[1]);
  for (const Expression* item : breaks) {
    if (const std::optional<double> number = TypedNumber(*item))
      cut.breaks_.push_back(*number + 0.0);
  }
  std::ranges::sort(cut.breaks_);
  if (breaks.size() < 2 || cut.breaks_.size() != breaks.size() ||
      std::ranges::adjacent_find(cut.breaks_) != cut.breaks_.end()) {
    return source.Fault(arguments[1]->at,
                        "cut() needs two or more different numbers, such as c(0, 50, Inf)");
  }
  for (const auto& [argument, value] :
       {std::pair(arguments[3], &cut.include_lowest_), std::pair(arguments[4], &cut.right_)}) {
    if (argument == nullptr) continue;
    if (!TypedTruth(*argument)) return source.Fault(argument->at, "expected TRUE or FALSE");
    *value = TypedTruth(*argument) == 1;
  }
  if (arguments[2] == nullptr) {
    cut.LabelByBreaks();
    return cut;
  }
  std::set<std::string> keys = {""};
  const std::vector<const Expression*> labels = ItemsOf(*arguments[2]);
  for (const Expression* label : labels) {
    if (label->kind == Expression::Kind::kText &&
        keys.insert(table::LevelKey(label->text)).second) {
      cut.labels_.push_back(label->text);
    }
  }
  if (cut.labels_.size() == labels.size() && labels.size() + 1 == breaks.size()) return cut;
  return source.Fault(arguments[2]->at,
                      absl::StrCat("expected ", breaks.size() - 1, " different labels, in quotes"));
}

// As in R, with three digits, or as many more as tell the breaks apart.
void Cut::LabelByBreaks() {
  std::vector<std::string> ends(breaks_.size());
  for (int digits = 3; std::ranges::adjacent_find(ends) != ends.end(); ++digits) {
    std::ranges::transform(breaks_, ends.begin(), [&](double end) {
      return std::isinf(end) ? (end > 0 ? "Inf" : "-Inf") : absl::StrFormat("%.*g", digits, end);
    });
  }
  for (size_t k = 1; k < ends.size(); ++k) {
    labels_.push_back(
        absl::StrCat(right_ ? "(" : "[", ends[k - 1], ",", ends[k], right_ ? "]" : ")"));
  }
  if (include_lowest_ && right_) labels_.front().front() = '[';
  if (include_lowest_ && !right_) labels_.back().back() = ']';
}

double Cut::CodeOf(double x) const {
  const int64_t intervals = std::ssize(breaks_) - 1;
  if (include_lowest_ && x == (right_ ? breaks_.front() : breaks_.back())) {
    return right_ ? 1 : static_cast<double>(intervals);
  }
  const auto above =
      right_ ? std::ranges::lower_bound(breaks_, x) : std::ranges::upper_bound(breaks_, x);
  const int64_t code = above - breaks_.begin();
  return std::isnan(x) || code < 1 || code > intervals ? std::nan("") : static_cast<double>(code);
}

}  // namespace walkman::formula
