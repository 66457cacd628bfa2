#include "model/predict.h"

#include <algorithm>
#include <numeric>

#include "base/text.h"
#include "model/families/family.h"
#include "model/rows/selection.h"
#include "model/terms/levels.h"
#include "model/terms/terms.h"

namespace walkman::model {
namespace {

// Adds up each row's linear predictor, taking the model's coefficients in order.
class Predictor {
 public:
  Predictor(const v1::Result& model, const table::Table& table, bool skip_unseen)
      : model_(model), table_(table), skip_unseen_(skip_unseen), rows_(table.rows) {
    std::iota(rows_.begin(), rows_.end(), 0);
    out_.means.assign(table.rows, model.recipe().intercept() ? Estimate(next_++) : 0);
  }

  absl::Status AddFeature(const v1::Feature& feature) {
    std::vector<double> estimates(TermLevels(feature).size());
    for (double& estimate : estimates) estimate = Estimate(next_++);
    return Add(feature, estimates);
  }

  absl::Status AddOffset(const std::string& column) {
    v1::Feature offset;
    offset.set_column(column);
    return Add(offset, {1});
  }

  absl::Status AddSparse(const table::SparseRows& sparse) {
    const v1::Recipe& recipe = model_.recipe();
    int64_t below = 0;
    int64_t beyond = 0;
    for (const int64_t row : rows_) {
      VisitSparseTerms(recipe, sparse, row, [&](int64_t term, double value) {
        if (term >= 0 && term < recipe.width()) {
          out_.means[row] += value * Estimate(next_ + static_cast<int>(term));
        } else {
          ++(term < 0 ? below : beyond);
        }
      });
      if (below > 0) return BadInput(table_.Where(row), ": index 0, but the model's start at 1");
    }
    if (beyond > 0) {
      out_.notes.push_back(absl::StrCat(beyond, " values are beyond the model's ", recipe.width(),
                                        " features and count for nothing"));
    }
    return absl::OkStatus();
  }

  Predictions Finish(const Family& family) {
    for (double& mean : out_.means) mean = family.Mean(mean);
    const auto empty = std::ranges::count_if(out_.means, [](double m) { return std::isnan(m); });
    if (empty > 0) {
      out_.notes.push_back(absl::StrCat(empty, " of ", table_.rows, " rows have no prediction, ",
                                        "for a gap", skip_unseen_ ? " or an unseen level" : ""));
    }
    return std::move(out_);
  }

 private:
  double Estimate(int index) const { return model_.coefficients(index).estimate(); }

  absl::Status Add(const v1::Feature& feature, const std::vector<double>& estimates) {
    WALKMAN_ASSIGN_OR_RETURN(const table::Column* column,
                             RequireColumn(table_, feature.column(), "the model's"));
    WALKMAN_RETURN_IF_ERROR(CheckCells(table_, *column, !feature.levels().empty()));
    const FeatureTerms terms(feature, *column, rows_);
    bool noted = false;
    for (const int64_t row : rows_) {
      const auto [term, value] = terms.At(row);
      if (term >= 0) out_.means[row] += estimates[term] * value;
      if (term != FeatureTerms::kUnknown) continue;
      out_.means[row] = std::nan("");
      if (column->IsGap(row) || std::exchange(noted, true)) continue;
      WALKMAN_RETURN_IF_ERROR(NoteUnseen(*column, row));
    }
    return absl::OkStatus();
  }

  absl::Status NoteUnseen(const table::Column& column, int64_t row) {
    const std::string message =
        absl::StrCat(table_.Where(row), ": the model never saw level ",
                     Quoted(LevelName(column, row)), " of column ", Quoted(column.name));
    if (!skip_unseen_) return BadInput(message, "; --skip-unseen gives such rows no prediction");
    out_.notes.push_back(message);
    return absl::OkStatus();
  }

  const v1::Result& model_;
  const table::Table& table_;
  bool skip_unseen_;
  std::vector<int64_t> rows_;
  int next_ = 0;
  Predictions out_;
};

}  // namespace

absl::StatusOr<Predictions> Predict(const v1::Result& model, const table::Table& table,
                                    bool skip_unseen) {
  const v1::Recipe& recipe = model.recipe();
  const Family* family = FindFamily(model.model());
  if (family == nullptr) {
    return BadInput("the model is ", Quoted(model.model()), ", and this walkman knows only ",
                    ListFamilies(), "; upgrade it");
  }
  if (!family->traits().predicts) return BadInput("a ", model.model(), " makes no predictions");
  if (table.sparse.has_value() != (recipe.width() > 0)) {
    return BadInput("the model was fitted to ", table.sparse ? "tables" : "LIBSVM files", ", and ",
                    table.file, " is not one");
  }
  Predictor predictor(model, table, skip_unseen);
  if (table.sparse) WALKMAN_RETURN_IF_ERROR(predictor.AddSparse(*table.sparse));
  for (const v1::Feature& feature : recipe.features()) {
    WALKMAN_RETURN_IF_ERROR(predictor.AddFeature(feature));
  }
  if (!recipe.offset().empty()) WALKMAN_RETURN_IF_ERROR(predictor.AddOffset(recipe.offset()));
  return predictor.Finish(*family);
}

}  // namespace walkman::model
