#include "model/rows/folds.h"

#include <algorithm>
#include <numeric>

#include "base/hash.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/terms/levels.h"
#include "solver/random.h"

namespace walkman::model {
namespace {

// Each row's fold, from 0. They are dealt like cards, one class after the other, so that each fold
// gets an even share of every site and of its rare events.
std::vector<int> DealFolds(const v1::Job& job, const std::string& site,
                           const Selection& selection) {
  const int count = static_cast<int>(selection.rows.size());
  solver::Random random(job.seed(), Hash(site));
  std::vector<int> places(count);
  const int first = random.Below(FoldCount(job));
  std::iota(places.begin(), places.end(), 0);
  for (int k = count; k > 1; --k) std::swap(places[k - 1], places[random.Below(k)]);
  if (FamilyOf(job).has_classes()) {
    const table::Column& target = *selection.target;
    std::vector<std::string> text_keys(target.texts.size());
    std::ranges::transform(target.texts, text_keys.begin(),
                           [](const std::string& text) { return LevelKey(text); });
    const auto rank = [&](int k) {
      const int64_t row = selection.rows[k];
      const bool text = target.IsText(row);
      return std::tuple(text ? std::string_view{text_keys[target.codes[row]]} : "",
                        text ? 0 : target.numbers[row], places[k]);
    };
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, rank);
    for (int place = 0; place < count; ++place) places[order[place]] = place;
  }
  for (int& place : places) place = (first + place) % FoldCount(job);
  return places;
}

void HoldOut(const v1::Job& job, const v1::Task& task, const std::string& site,
             Selection& selection) {
  google::protobuf::RepeatedPtrField<std::string> label;
  *label.Add() = task.fold_label();
  const bool dealt = selection.fold == nullptr;
  const std::vector<int> folds =
      dealt ? DealFolds(job, site, selection) : CodeLevels(*selection.fold, selection.rows, label);
  const int held = dealt ? static_cast<int>(task.fold()) - 1 : 0;
  selection.held_out.setZero(std::ssize(folds));
  for (int k = 0; k < std::ssize(folds); ++k) {
    if (folds[k] == held) std::swap(selection.held_out[k], selection.weights[k]);
  }
}

}  // namespace

void AssignFolds(const v1::Job& job, const v1::Task& task, const std::string& site,
                 Selection& selection) {
  if (task.fold() != 0) HoldOut(job, task, site, selection);
  if (task.folds() == 0) return;
  selection.folds = selection.fold == nullptr
                        ? DealFolds(job, site, selection)
                        : CodeLevels(*selection.fold, selection.rows, task.fold_labels());
}

}  // namespace walkman::model
