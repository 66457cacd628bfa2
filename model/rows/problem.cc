#include "model/rows/problem.h"

#include <algorithm>
#include <optional>

#include "base/text.h"
#include "model/families/family.h"
#include "model/limits.h"
#include "model/rows/rays.h"
#include "model/rows/survival.h"
#include "model/terms/levels.h"

namespace walkman::model {
namespace {

using solver::Index;

absl::Status PlanMismatch(const std::string& column) {
  return BadInput("column ", Quoted(column), " does not fit the plan that the survey made");
}

absl::Status CheckDesignSize(int64_t rows, int64_t columns) {
  if (rows * columns <= kMaxDesignCells) return absl::OkStatus();
  return BadInput(rows, " rows by ", columns, " coefficients is beyond the limit of ",
                  kMaxDesignCells, " cells at a site");
}

solver::Vector CellsOf(const table::Column* column, const std::vector<int64_t>& rows) {
  solver::Vector cells = solver::Vector::Zero(std::ssize(rows));
  for (Index k = 0; column != nullptr && k < cells.size(); ++k) cells[k] = column->numbers[rows[k]];
  return cells;
}

// One of an effect's terms in the walk's units. `cells` may be the very numbers that `terms` reads:
// the rows ascend, so none is overwritten unread.
std::vector<double> Rescaled(const EffectTerms& terms, int term, size_t rows, double centre,
                             double scale, std::vector<double> cells) {
  const double factor = 1 / scale;
  if (cells.size() < rows) cells.resize(rows);
  for (size_t k = 0; k < rows; ++k) cells[k] = (terms.Value(k, term) - centre) * factor;
  const bool thinned = rows < cells.size() - cells.size() / 8;  // Enough to be worth a copy.
  cells.resize(rows);
  if (thinned) cells.shrink_to_fit();
  return cells;
}

// `risk_sets` is null but for a Cox model.
absl::StatusOr<solver::Design> DenseDesign(table::Table& table, const Selection& selection,
                                           const v1::Plan& plan,
                                           const solver::PartialLikelihood* risk_sets,
                                           bool release) {
  const Layout layout(plan);
  const std::vector<int64_t>& rows = selection.rows;
  WALKMAN_RETURN_IF_ERROR(CheckDesignSize(std::ssize(rows), layout.size()));
  // Only selected columns: a plan must not reach what the site's policy has not passed.
  const FeatureColumns selected(selection.features);
  const std::vector<Effect> effects = EffectsOf(plan.recipe());
  std::vector<std::vector<const table::Column*>> sources(effects.size());
  std::unordered_map<const table::Column*, int> uses;
  for (size_t e = 0; e < effects.size(); ++e) {
    WALKMAN_ASSIGN_OR_RETURN(sources[e], selected.Of(effects[e]));
    for (const table::Column* source : sources[e]) ++uses[source];
  }
  const auto own = [&](const table::Column* column) -> table::Column& {
    return table.columns[column - table.columns.data()];
  };
  std::vector<std::vector<double>> columns(layout.size());
  for (size_t e = 0; e < effects.size(); ++e) {
    const Effect& effect = effects[e];
    const EffectTerms terms(effect, sources[e], rows);
    const bool numbers = effect.parts.size() == 1 && effect.parts[0].numbers();
    for (size_t k = 0; k < rows.size(); ++k) {
      if (terms.At(k).term == EffectTerms::kUnknown) return PlanMismatch(effect.Name());
    }
    const bool reuse = release && numbers && uses[sources[e][0]] == 1;
    for (int term = effect.first; term < effect.first + effect.count; ++term) {
      if (layout.Slot(term) < 0) continue;
      std::vector<double>& cells = columns[layout.Slot(term)];
      if (reuse) cells = std::move(own(sources[e][0]).numbers);
      cells = Rescaled(terms, term - effect.first, rows.size(), layout.Centre(term),
                       layout.Scale(term), std::move(cells));
      if (risk_sets != nullptr) risk_sets->Centre(cells);
    }
    for (const table::Column* source : sources[e]) {
      if (--uses[source] == 0 && release) own(source).Release();
    }
  }
  if (release) {
    // Beside a narrow matrix, the target and the line numbers are a good part of the peak.
    table.lines = std::vector<int64_t>();
    for (table::Column& column : table.columns) column.Release();
  }
  if (layout.intercept()) columns[0].assign(rows.size(), 1);
  return solver::Design(std::ssize(rows), std::move(columns));
}

// Of a table, with only the cells that are not zero. A term that has a centre is in every row.
absl::StatusOr<solver::Design> LevelDesign(const Selection& selection, const v1::Plan& plan) {
  const Layout layout(plan);
  const FeatureColumns selected(selection.features);
  const std::vector<Effect> effects = EffectsOf(plan.recipe());
  std::vector<EffectTerms> terms;
  std::vector<std::vector<int>> centred;
  for (const Effect& effect : effects) {
    WALKMAN_ASSIGN_OR_RETURN(const std::vector<const table::Column*> columns, selected.Of(effect));
    terms.emplace_back(effect, columns, selection.rows);
    std::vector<int>& own = centred.emplace_back();
    for (int term = 0; term < effect.count; ++term) {
      if (layout.Centre(effect.first + term) != 0) own.push_back(term);
    }
  }
  solver::SparseMatrix matrix;
  matrix.columns = layout.size();
  const auto add = [&](int slot, double value) {
    if (slot < 0 || value == 0) return;
    matrix.indices.push_back(slot);
    matrix.values.push_back(value);
  };
  std::vector<int> present;
  for (size_t k = 0; k < selection.rows.size(); ++k) {
    if (layout.intercept()) add(0, 1);
    for (size_t e = 0; e < effects.size(); ++e) {
      const auto [own, value] = terms[e].At(k);
      if (own == EffectTerms::kUnknown) return PlanMismatch(effects[e].Name());
      present = centred[e];
      if (own >= 0 && !std::ranges::binary_search(present, own))
        present.insert(std::ranges::lower_bound(present, own), own);
      for (const int each : present) {
        const int term = effects[e].first + each;
        add(layout.Slot(term),
            ((each == own ? value : 0) - layout.Centre(term)) / layout.Scale(term));
      }
    }
    matrix.starts.push_back(std::ssize(matrix.values));
  }
  return solver::Design(std::move(matrix));
}

absl::StatusOr<solver::Design> SparseDesign(const table::SparseRows& sparse,
                                            const std::vector<int64_t>& rows,
                                            const v1::Plan& plan) {
  const Layout layout(plan);
  solver::SparseMatrix matrix;
  matrix.columns = layout.size();
  matrix.indices.reserve(sparse.indices.size() + rows.size());
  matrix.values.reserve(sparse.indices.size() + rows.size());
  const auto add = [&](int slot, double value) {
    matrix.indices.push_back(slot);
    matrix.values.push_back(value);
  };
  for (const int64_t row : rows) {
    if (layout.intercept()) add(0, 1);
    std::optional<int64_t> stray;
    VisitSparseTerms(plan.recipe(), sparse, row, [&](int64_t term, double value) {
      if (term < 0 || term >= layout.terms()) {
        stray = term;
      } else if (layout.Slot(term) >= 0) {
        add(layout.Slot(term), value / layout.Scale(term));
      }
    });
    if (stray) return PlanMismatch(absl::StrCat("x", *stray + 1));
    matrix.starts.push_back(std::ssize(matrix.values));
  }
  return solver::Design(std::move(matrix));
}

absl::StatusOr<solver::Design> Whitened(const solver::Design& design, const v1::Plan& plan) {
  WALKMAN_RETURN_IF_ERROR(CheckDesignSize(design.rows(), design.columns()));
  const solver::Matrix whitening = WhiteningOf(plan);
  solver::Matrix cells(design.rows(), design.columns());
  for (Index j = 0; j < cells.cols(); ++j) cells.col(j) = design.Times(whitening.col(j));
  return solver::Design(std::move(cells));
}

}  // namespace

FeatureColumns::FeatureColumns(const std::vector<const table::Column*>& columns) {
  for (const table::Column* column : columns) by_key_[table::NameKey(column->name)] = column;
}

absl::StatusOr<const table::Column*> FeatureColumns::Of(const v1::Feature& feature) const {
  const auto found = by_key_.find(table::NameKey(feature.column()));
  if (found == by_key_.end()) return PlanMismatch(feature.column());
  return found->second;
}

absl::StatusOr<std::vector<const table::Column*>> FeatureColumns::Of(const Effect& effect) const {
  std::vector<const table::Column*> columns(effect.parts.size());
  for (size_t k = 0; k < columns.size(); ++k) {
    WALKMAN_ASSIGN_OR_RETURN(columns[k], Of(*effect.parts[k].feature));
  }
  return columns;
}

const solver::Loss& LossOf(const v1::Job& job, const v1::Plan& plan) {
  const Family& family = FamilyOf(job);
  return family.has_classes() && plan.recipe().labels().empty() ? family.ShareLoss()
                                                                : family.loss();
}

absl::StatusOr<solver::Vector> TargetsOf(const Selection& selection, const v1::Job& job,
                                         const v1::Plan& plan) {
  solver::Vector targets = CellsOf(selection.target, selection.rows);
  if (!FamilyOf(job).has_classes()) return targets;
  const v1::Recipe& recipe = plan.recipe();
  if (!recipe.labels().empty()) {
    std::ranges::copy(
        CodeLevels(*selection.target, selection.rows, recipe.labels(), recipe.label_codes()),
        targets.begin());
  }
  if ((targets.array() >= 0 && targets.array() <= 1).all()) return targets;
  return PlanMismatch(selection.target->name);
}

absl::StatusOr<Problem> BuildProblem(table::Table& table, const Selection& selection,
                                     const v1::Job& job, const v1::Plan& plan,
                                     const solver::Loss* custom_loss, bool release) {
  if (table.sparse.has_value() != (plan.recipe().width() > 0)) return PlanMismatch("x1");
  Problem problem;
  problem.rows = std::ssize(selection.rows);
  problem.rows_dropped = selection.rows_dropped;
  problem.rows_excluded = selection.rows_excluded;
  if (selection.cluster != nullptr)
    problem.clusters = Groups({selection.cluster}, selection.rows).of_row;
  problem.weight = selection.weights.sum();
  problem.held_out = selection.held_out;
  problem.folds = selection.folds;
  solver::Objective& objective = problem.objective;
  objective.loss = custom_loss != nullptr ? custom_loss : &LossOf(job, plan);
  WALKMAN_ASSIGN_OR_RETURN(objective.targets, TargetsOf(selection, job, plan));
  objective.offsets = CellsOf(selection.offset, selection.rows);
  objective.offsets.array() += plan.base();
  WALKMAN_ASSIGN_OR_RETURN(const Limit limit, LimitOf(table, selection, plan));
  if (selection.stop != nullptr) {
    WALKMAN_ASSIGN_OR_RETURN(objective.partial, RiskSetsOf(table, selection, limit.strata,
                                                           objective.targets, plan.weight()));
  }
  WALKMAN_ASSIGN_OR_RETURN(
      objective.design,
      table.sparse ? SparseDesign(*table.sparse, selection.rows, plan)
      : plan.sparse_levels() && objective.partial == nullptr
          ? LevelDesign(selection, plan)
          : DenseDesign(table, selection, plan, objective.partial.get(), release));
  if (!plan.whitening().empty()) {
    WALKMAN_ASSIGN_OR_RETURN(objective.design, Whitened(objective.design, plan));
  }
  objective.weights = limit.weights / plan.weight();
  problem.share = objective.weights.sum();
  if (custom_loss == nullptr) FamilyOf(job).Simplify(problem);
  return problem;
}

}  // namespace walkman::model
