#include "model/predict.h"

#include <algorithm>
#include <filesystem>
#include <numeric>

#include "base/text.h"
#include "formula/cells.h"
#include "model/families/family.h"
#include "model/rows/problem.h"
#include "model/terms/derived.h"
#include "model/terms/levels.h"
#include "model/terms/terms.h"
#include "network/abilities.h"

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

  absl::Status AddEffects() {
    std::vector<const table::Column*> found;
    for (const v1::Feature& feature : model_.recipe().features()) {
      WALKMAN_ASSIGN_OR_RETURN(found.emplace_back(),
                               Find(feature.column(), !feature.levels().empty()));
      if (!feature.levels().empty()) WALKMAN_RETURN_IF_ERROR(CheckLevels(feature, *found.back()));
    }
    const FeatureColumns columns(found);
    for (const Effect& effect : EffectsOf(model_.recipe())) {
      WALKMAN_ASSIGN_OR_RETURN(const std::vector<const table::Column*> parts, columns.Of(effect));
      const EffectTerms terms(effect, parts, rows_);
      for (const int64_t row : rows_) {
        const auto [term, value] = terms.At(row);
        if (term >= 0) out_.means[row] += Estimate(next_ + effect.first + term) * value;
        if (term == EffectTerms::kUnknown) out_.means[row] = std::nan("");
      }
    }
    return absl::OkStatus();
  }

  absl::Status AddOffset(const std::string& name) {
    WALKMAN_ASSIGN_OR_RETURN(const table::Column* column, Find(name, false));
    for (const int64_t row : rows_) out_.means[row] += column->numbers[row];
    return absl::OkStatus();
  }

  // A site that was not in the fit gets the mean intercept, which is zero.
  void AddRandomIntercepts() {
    google::protobuf::RepeatedPtrField<std::string> names;
    for (const v1::SiteResult& site : model_.sites()) *names.Add() = site.name();
    const std::vector<int> sites = CodeLevels(*table_.Find(formula::kSite), rows_, names);
    for (const int64_t row : rows_) {
      if (sites[row] >= 0) out_.means[row] += model_.sites(sites[row]).intercept();
    }
    const auto known = std::ranges::count_if(sites, [](int site) { return site >= 0; });
    out_.notes.push_back(absl::StrCat(
        known, " of ", table_.rows, " rows are of a site in the fit, and get its random intercept",
        known < table_.rows ? "; the rest get 0, unless --site names one" : ""));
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

  absl::StatusOr<const table::Column*> Find(const std::string& name, bool text_allowed) const {
    WALKMAN_ASSIGN_OR_RETURN(const table::Column* column,
                             RequireColumn(table_, name, "the model's"));
    WALKMAN_RETURN_IF_ERROR(CheckCells(table_, *column, text_allowed));
    return column;
  }

  absl::Status CheckLevels(const v1::Feature& feature, const table::Column& column) {
    const std::vector<int> levels = CodeLevels(column, rows_, feature.levels(), feature.codes());
    const auto unseen = std::ranges::find_if(
        rows_, [&](int64_t row) { return levels[row] < 0 && !column.IsGap(row); });
    return unseen == rows_.end() ? absl::OkStatus() : NoteUnseen(column, *unseen);
  }

  absl::Status NoteUnseen(const table::Column& column, int64_t row) {
    const std::string message =
        absl::StrCat(table_.Where(row), ": the model never saw level ",
                     Quoted(LevelName(column, row)), " of column ", Quoted(column.name),
                     column.name == formula::kSite ? "; --site names the rows' site" : "");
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

bool NeedsSite(const v1::Recipe& recipe) {
  return recipe.random_intercept() || KeysOf(ColumnsRead(recipe)).contains(formula::kSite);
}

table::Column SitesOfRows(const v1::Recipe& recipe, const table::Table& table,
                          const std::string& site) {
  const table::Column* named = table.Find(formula::kSite);
  if (named == nullptr && recipe.has_site_column()) named = table.Find(recipe.site_column());
  if (!site.empty()) return SiteColumn(site, table.rows);
  if (named == nullptr)
    return SiteColumn(std::filesystem::path(table.file).stem().string(), table.rows);
  table::Column column = *named;
  column.name = formula::kSite;
  return column;
}

// Has the file's columns mean what the sites' did. Returns notes.
absl::StatusOr<std::vector<std::string>> ReadAsFitted(const v1::Result& model,
                                                      table::Table& table) {
  for (const v1::Feature& labelled : model.recipe().labelled())
    WALKMAN_RETURN_IF_ERROR(MatchLabels(labelled, table));
  const std::set<std::string> spelt = KeysOf(model.recipe().spelt());
  const bool fitted_to_codes = network::IsOlder(model.version(), "0.2.1");
  std::vector<std::string> notes;
  for (table::Column& column : table.columns) {
    column.spelt = column.labels.empty() && spelt.contains(table::NameKey(column.name));
    if (!fitted_to_codes || !formula::IsRenumbered(column)) continue;
    column.by_code = true;
    notes.push_back(absl::StrCat("column ", Quoted(column.name),
                                 formula::TextOf(formula::RemarkKind::kCodesAsNumbers),
                                 " in arithmetic, as by the release that fitted the model"));
  }
  return notes;
}

}  // namespace

table::ColumnFilter ColumnsToPredict(const v1::Result& model) {
  std::set<std::string> used = KeysOf(ColumnsRead(model.recipe()));
  if (NeedsSite(model.recipe()))
    used.insert({formula::kSite, table::NameKey(model.recipe().site_column())});
  return [used](const std::string& name) { return used.contains(table::NameKey(name)); };
}

absl::StatusOr<Predictions> Predict(const v1::Result& model, const table::Table& table,
                                    bool skip_unseen) {
  return Predict(model, table, skip_unseen, "");
}

absl::StatusOr<Predictions> Predict(const v1::Result& model, const table::Table& table,
                                    bool skip_unseen, const std::string& site) {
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
  std::optional<table::Table> widened;
  std::vector<std::string> notes;
  if (NeedsSite(recipe) || !recipe.offset().empty() || !recipe.spelt().empty() ||
      std::ranges::any_of(recipe.features(), &v1::Feature::derived)) {
    widened = table;
    WALKMAN_ASSIGN_OR_RETURN(notes, ReadAsFitted(model, *widened));
    if (NeedsSite(recipe)) PutColumn(SitesOfRows(recipe, table, site), *widened);
    WALKMAN_ASSIGN_OR_RETURN(const std::vector<std::string> more,
                             AddDerivedColumns(recipe, *widened));
    notes.insert(notes.end(), more.begin(), more.end());
    if (table::Column* offset = FindToChange(*widened, recipe.offset()))
      formula::TakeLabelsAsNumbers(*offset);
  }
  Predictor predictor(model, widened ? *widened : table, skip_unseen);
  if (table.sparse) WALKMAN_RETURN_IF_ERROR(predictor.AddSparse(*table.sparse));
  WALKMAN_RETURN_IF_ERROR(predictor.AddEffects());
  if (!recipe.offset().empty()) WALKMAN_RETURN_IF_ERROR(predictor.AddOffset(recipe.offset()));
  if (recipe.random_intercept()) predictor.AddRandomIntercepts();
  Predictions predictions = predictor.Finish(*family);
  predictions.notes.insert(predictions.notes.begin(), notes.begin(), notes.end());
  return predictions;
}

}  // namespace walkman::model
