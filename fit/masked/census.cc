#include "fit/masked/census.h"

#include "absl/strings/str_join.h"
#include "base/hash.h"
#include "base/text.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/rows/problem.h"
#include "model/rows/survival.h"
#include "model/survey/recipe.h"
#include "model/terms/levels.h"

namespace walkman::fit {
namespace {

constexpr double kNearlyAll = 0.95;      // Of a cell's weight.
constexpr double kNextToNothing = 1e-6;  // Likewise.
constexpr int64_t kMaxCensusCells = 20 * int64_t{model::kMaxDenseTerms};

enum CellKind { kPresent, kNotZero, kVaries, kCellKinds };

// A column of numbers that varies within no site is a kind of site, whose values no site may name.
// So each bit of a value's hash parts the sites in two, and two values are almost sure to be
// parted.
constexpr int kHashBits = 8;

absl::StatusOr<v1::Feature> FeatureOf(const std::string& name, model::Levels levels) {
  WALKMAN_RETURN_IF_ERROR(model::MatchBareCodes(name, levels, false));
  WALKMAN_RETURN_IF_ERROR(model::MatchSpellings(name, levels, false));
  v1::Feature feature;
  feature.set_column(name);
  model::SetLevels(model::SortLevels(levels), feature);
  return feature;
}

}  // namespace

void Census::Add(std::vector<Part> parts, int feature) {
  Block block{.parts = std::move(parts), .first = cells_, .feature = feature};
  for (const Part& part : block.parts) {
    if (part.feature.levels().empty()) block.kinds = kCellKinds;
    block.combinations =
        std::min(block.combinations * std::max(1, part.feature.levels_size()), kMaxCensusCells + 1);
  }
  if (block.parts.size() == 1 && block.kinds > 1) block.kinds += 2 * kHashBits;
  cells_ += block.combinations * block.kinds;
  blocks_.push_back(std::move(block));
}

absl::StatusOr<Census> Census::Of(const v1::Survey& shape, const v1::Job& job) {
  Census census;
  census.least_ = shape.least_sites();
  census.Add({});
  const model::Family& family = model::FamilyOf(job);
  WALKMAN_ASSIGN_OR_RETURN(const v1::Feature target,
                           FeatureOf(model::TargetName(job), shape.target().levels()));
  WALKMAN_ASSIGN_OR_RETURN(const v1::Feature fold, FeatureOf(job.fold_column(), shape.folds()));
  WALKMAN_ASSIGN_OR_RETURN(const v1::Feature group, FeatureOf(job.by(), shape.by().levels()));
  // Beside sites that hold shares, the classes of one that has only 0 and 1 are no cells.
  v1::Feature outcome = target;
  const auto is_number = [](const std::string& level) { return level == "0" || level == "1"; };
  if (!job.weights().empty() && !family.has_events() &&
      std::ranges::all_of(target.levels(), is_number))
    outcome.clear_levels();
  if (family.has_target()) census.Add({{Source::kTarget, outcome}});
  if (!fold.levels().empty()) census.Add({{Source::kFold, fold}});
  if (!group.levels().empty()) census.Add({{Source::kGroup, group}});

  std::map<std::string, Part> features;
  for (int k = 0; k < shape.features_size(); ++k) {
    const v1::Survey::Column& column = shape.features(k);
    WALKMAN_ASSIGN_OR_RETURN(v1::Feature feature, FeatureOf(column.name(), column.levels()));
    const Part& part =
        features[table::NameKey(column.name())] = {Source::kFeature, std::move(feature)};
    census.Add({part}, family.traits().tabulates ? k : -1);
    if (!group.levels().empty()) census.Add({part, {Source::kGroup, group}}, k);
  }
  for (const v1::Survey::Interaction& interaction : shape.interactions()) {
    std::vector<Part> parts;
    for (const std::string& key : interaction.features()) {
      if (!features.contains(key)) return absl::InternalError("the survey lacks a column");
      parts.push_back(features[key]);
    }
    census.Add(std::move(parts));
  }
  if (census.cells_ <= kMaxCensusCells) return census;
  return BadInput("the model could have more than ", kMaxCensusCells,
                  " cells, which is the limit under --require-private");
}

absl::StatusOr<std::vector<double>> Census::WeightsOf(const model::Selection& selection) const {
  const std::vector<int64_t>& rows = selection.rows;
  solver::Vector all = selection.weights;
  if (selection.held_out.size() > 0) all += selection.held_out;
  // A row of a Cox model that is alone at risk adds nothing to any sum.
  if (selection.stop != nullptr) all = model::SharesRisk(selection).select(all, 0);
  const model::FeatureColumns features(selection.features);
  std::vector<double> weights(cells_);
  for (const Block& block : blocks_) {
    std::vector<int64_t> places(rows.size(), 0);  // Below 0 for a gap.
    std::vector<double> products(rows.size(), 1);
    int64_t stride = 1;
    for (const auto& [source, feature] : block.parts) {
      const table::Column* column = source == Source::kTarget ? selection.target
                                    : source == Source::kFold ? selection.fold
                                                              : selection.by;
      if (source == Source::kFeature) {
        WALKMAN_ASSIGN_OR_RETURN(column, features.Of(feature));
      }
      if (column == nullptr)
        return absl::InternalError("the survey has a column that the job lacks");
      if (feature.levels().empty()) {
        for (size_t k = 0; k < rows.size(); ++k) products[k] *= column->numbers[rows[k]];
        continue;
      }
      const std::vector<int> levels =
          model::CodeLevels(*column, rows, feature.levels(), feature.codes());
      for (size_t k = 0; k < rows.size(); ++k)
        places[k] = levels[k] < 0 || places[k] < 0 ? -1 : places[k] + stride * levels[k];
      stride *= feature.levels_size();
    }
    std::vector<double> firsts(block.combinations, std::nan(""));
    std::vector<bool> varies(block.combinations);
    for (int64_t k = 0; k < std::ssize(rows); ++k) {
      if (places[k] < 0 || std::isnan(products[k]) || all[k] == 0) continue;
      double* cell = &weights[block.first + places[k] * block.kinds];
      cell[kPresent] += all[k];
      if (block.kinds == 1) continue;
      if (products[k] != 0) cell[kNotZero] += all[k];
      if (std::isnan(firsts[places[k]])) firsts[places[k]] = products[k];
      varies[places[k]] = varies[places[k]] || products[k] != firsts[places[k]];
      if (varies[places[k]]) cell[kVaries] = cell[kPresent];
    }
    if (block.kinds <= kCellKinds || varies[0] || std::isnan(firsts[0])) continue;
    const uint64_t hash = Hash(ShortestText(firsts[0]));
    for (int bit = 0; bit < kHashBits; ++bit)
      weights[block.first + kCellKinds + 2 * bit + (hash >> bit & 1)] = 1;
  }
  return weights;
}

absl::Status Census::Answer(const v1::Census& question, const model::Selection& selection,
                            masks::Lanes& lanes) const {
  WALKMAN_ASSIGN_OR_RETURN(std::vector<double> weights, WeightsOf(selection));
  if (question.stage() == v1::Census::SITES) {
    for (const double weight : weights) lanes.Any(weight > 0);
    return absl::OkStatus();
  }
  if (question.weights_size() != cells_)
    return absl::InternalError("the census is not of this job");
  for (int cell = 0; cell < cells_; ++cell) {
    const double total = question.weights(cell);
    if (total == 0) continue;
    if (question.stage() == v1::Census::WEIGHTS) {
      lanes.Real(masks::kWeights, weights[cell]);
    } else {
      lanes.Any(weights[cell] >= kNextToNothing * total);
      lanes.Any(weights[cell] > kNearlyAll * total);
    }
  }
  return absl::OkStatus();
}

absl::Status Census::Fail(const Block& block, const std::string& why, v1::Survey& shape) const {
  if (block.feature >= 0) {
    v1::Survey::Column& column = *shape.mutable_features(block.feature);
    block.parts.size() == 1 ? column.set_hides_all(true) : column.set_hides_groups(true);
    return absl::OkStatus();
  }
  const std::string name =
      Quoted(absl::StrJoin(block.parts, ":", [](std::string* out, const Part& part) {
        out->append(part.feature.column());
      }));
  const std::string cell = block.parts.empty() ? "the rows that count in this job"
                           : block.kinds > 1   ? "the rows in which " + name +
                                                   " is not zero, varies or has one site's value"
                           : block.parts.size() > 1 ? "the rows of a cell of " + name
                                                    : "the rows of a level of " + name;
  return BadInput("a site runs with --require-private ", least_, ", and ", cell, why,
                  block.parts.empty() ? "" : "; merge rare levels, or leave the term out");
}

absl::StatusOr<std::optional<v1::Census>> Census::Decide(const v1::Census& question,
                                                         masks::Lanes& lanes,
                                                         v1::Survey& shape) const {
  const v1::Census::Stage stage = question.stage();
  if (stage != v1::Census::SITES && question.weights_size() != cells_)
    return absl::InternalError("the census is not of this job");
  v1::Census next;
  next.set_stage(stage == v1::Census::SITES ? v1::Census::WEIGHTS : v1::Census::SHARES);
  next.mutable_weights()->Resize(static_cast<int>(cells_), 0);
  for (const Block& block : blocks_) {
    const int end = static_cast<int>(block.first + block.combinations * block.kinds);
    for (int cell = static_cast<int>(block.first); cell < end; ++cell) {
      if (stage != v1::Census::SITES && question.weights(cell) == 0) continue;
      if (stage == v1::Census::WEIGHTS) {
        next.set_weights(cell, lanes.Real(masks::kWeights, 0));
        continue;
      }
      const uint64_t sites = lanes.Count(0, 1);
      if (block.kinds > kCellKinds && cell - block.first >= kCellKinds) {
        const bool varies = next.weights(static_cast<int>(block.first) + kVaries) > 0;
        if (!varies && sites > 0 && sites < least_)
          WALKMAN_RETURN_IF_ERROR(Fail(block, " lie at fewer sites than that", shape));
        continue;
      }
      next.set_weights(cell, sites > 0 ? 1 : 0);
      if (stage == v1::Census::SHARES && lanes.Any(false)) {
        WALKMAN_RETURN_IF_ERROR(Fail(block, " have nearly all their weight at one site", shape));
      } else if (sites > 0 && sites < least_) {
        WALKMAN_RETURN_IF_ERROR(Fail(block, " lie at fewer sites than that", shape));
      }
    }
  }
  // Nothing more is asked of what is to be hidden.
  for (const Block& block : blocks_) {
    if (block.feature < 0) continue;
    const v1::Survey::Column& column = shape.features(block.feature);
    if (column.hides_all() || (column.hides_groups() && block.parts.size() > 1))
      std::fill_n(next.mutable_weights()->begin() + block.first, block.combinations * block.kinds,
                  0);
  }
  return stage == v1::Census::SHARES ? std::nullopt : std::optional(std::move(next));
}

}  // namespace walkman::fit
