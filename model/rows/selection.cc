#include "model/rows/selection.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>
#include <unordered_map>

#include "base/hash.h"
#include "base/text.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/terms/levels.h"
#include "solver/random.h"

namespace walkman::model {
namespace {

using table::Column;
using table::NameKey;
using table::Table;

std::set<std::string> RoleKeys(const v1::Job& job) {
  return KeysOf(std::array{job.target(), job.offset(), job.weights(), job.fold_column()});
}

absl::Status BadCell(const Table& table, const Column& column, int64_t row, const char* what) {
  return BadInput(table.Where(row), ", column ", Quoted(column.name), ": ", what);
}

absl::StatusOr<std::vector<const Column*>> FindFeatures(const Table& table, const v1::Job& job) {
  std::vector<const Column*> features;
  if (table.sparse) {
    if (job.features().empty() && job.drop().empty() && job.categorical().empty()) return features;
    return BadInput(table.file, " is LIBSVM, which takes no --features, --drop or --categorical");
  }
  if (job.has_index_base() || job.width() != 0) {
    return BadInput("--index-base and --width are for LIBSVM files, which ", table.file, " is not");
  }
  const std::set<std::string> roles = RoleKeys(job);
  const std::set<std::string> dropped = KeysOf(job.drop());
  std::unordered_map<std::string, const Column*> by_key;
  for (const Column& column : table.columns) {
    const std::string key = NameKey(column.name);
    by_key[key] = &column;
    if (job.features().empty() && !roles.contains(key) && !dropped.contains(key)) {
      features.push_back(&column);
    }
  }
  for (const std::string& name : job.features()) {
    const std::string key = NameKey(name);
    if (dropped.contains(key)) continue;
    if (!by_key.contains(key)) return RequireColumn(table, name, "--features").status();
    features.push_back(by_key[key]);
  }
  return features;
}

absl::Status CheckAllowed(const Table& table, const std::vector<const Column*>& used,
                          const Policy& policy) {
  if (policy.allow_columns.empty()) return absl::OkStatus();
  if (table.sparse) return BadInput("--allow-columns cannot be applied to a LIBSVM file");
  const std::set<std::string> allowed = KeysOf(policy.allow_columns);
  for (const Column* column : used) {
    if (!allowed.contains(NameKey(column->name))) {
      return BadInput("the site's --allow-columns does not include ", Quoted(column->name));
    }
  }
  return absl::OkStatus();
}

// `fault` says what is wrong with a number, if anything. The column may be null.
template <typename Fault>
absl::Status CheckNumbers(const Table& table, const Column* column, const Fault& fault) {
  for (int64_t row = 0; column != nullptr && row < table.rows; ++row) {
    if (std::isnan(column->numbers[row])) continue;
    if (const char* what = fault(column->numbers[row])) return BadCell(table, *column, row, what);
  }
  return absl::OkStatus();
}

// Sets the selection's rows and gaps.
absl::Status FindUsableRows(const Table& table, const v1::Job& job,
                            const std::vector<const Column*>& used, const Column* weights,
                            Selection& selection) {
  std::vector<char> gap(table.rows, 0);
  for (const Column* column : used) {
    int64_t& count = selection.gaps.emplace_back(column, 0).second;
    for (int64_t row = 0; row < table.rows; ++row) {
      if (!column->IsGap(row)) continue;
      if (job.missing() == v1::Job::ERROR) {
        return BadCell(table, *column, row, "the value is missing, and --missing is error");
      }
      gap[row] = 1;
      ++count;
    }
  }
  selection.rows.reserve(table.rows);
  for (int64_t row = 0; row < table.rows; ++row) {
    if (gap[row] == 0 && (weights == nullptr || weights->numbers[row] > 0)) {
      selection.rows.push_back(row);
    }
  }
  return absl::OkStatus();
}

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
    const Column& target = *selection.target;
    std::vector<std::string> text_keys(target.texts.size());
    std::ranges::transform(target.texts, text_keys.begin(), LevelKey);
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

// The fewest rows in any part that the task sums by itself: those that it fits and, unless there
// are none, those that it holds out.
int64_t FewestSummed(const Selection& selection) {
  const auto rows = std::ssize(selection.rows);
  std::map<int, int64_t> held_out = {{-1, (selection.held_out.array() > 0).count()}};
  for (const int fold : selection.folds) ++held_out[fold];
  int64_t fewest = rows;
  for (const auto& [fold, count] : held_out) {
    if (count > 0) fewest = std::min({fewest, count, rows - count});
  }
  return fewest;
}

}  // namespace

bool HoldsShares(const Column& column, const std::vector<int64_t>& rows) {
  bool between = false;
  for (const int64_t row : rows) {
    const double value = column.numbers[row];
    if (!(value >= 0 && value <= 1)) return false;
    between = between || (value > 0 && value < 1);
  }
  return between && column.labels.empty();
}

table::ColumnFilter ColumnsFor(const v1::Job& job) {
  std::set<std::string> roles = RoleKeys(job);
  roles.insert(NameKey(TargetName(job)));
  return [roles, features = KeysOf(job.features()),
          dropped = KeysOf(job.drop())](const std::string& name) {
    const std::string key = NameKey(name);
    return roles.contains(key) ||
           (features.empty() ? !dropped.contains(key) : features.contains(key));
  };
}

absl::StatusOr<const Column*> RequireColumn(const Table& table, const std::string& name,
                                            const char* role) {
  if (const Column* column = table.Find(name)) return column;
  // The header is not listed: in a file without one, it would be a row.
  return BadInput(table.file, " has no column ", Quoted(name), " (", role,
                  "); `walkman inspect` lists a file's columns");
}

absl::Status CheckCells(const Table& table, const Column& column, bool text_allowed) {
  if (!column.doubt.empty()) return BadInput(column.doubt);
  for (int64_t row = 0; row < table.rows; ++row) {
    if (std::abs(column.numbers[row]) > kMaxMagnitude) {
      return BadCell(table, column, row, "the value is not finite, or is beyond 1e100");
    }
  }
  for (int64_t row = 0; !text_allowed && row < std::ssize(column.codes); ++row) {
    if (column.IsText(row)) return BadCell(table, column, row, "text where a number is needed");
  }
  return absl::OkStatus();
}

absl::StatusOr<Selection> Select(const Table& table, const v1::Job& job, const v1::Task& task,
                                 const Policy& policy, const std::string& site) {
  const Family& family = FamilyOf(job);
  if (family.has_target() && job.target().empty() && !table.sparse) {
    return BadInput("--model ", family.traits().name, " needs --target");
  }
  Selection selection;
  const Column* weights = nullptr;
  std::vector<const Column*> used;
  const auto take = [&](const std::string& name, const char* flag, bool text_allowed,
                        const Column*& column) -> absl::Status {
    if (name.empty()) return absl::OkStatus();
    WALKMAN_ASSIGN_OR_RETURN(column, RequireColumn(table, name, flag));
    used.push_back(column);
    WALKMAN_RETURN_IF_ERROR(CheckAllowed(table, {column}, policy));
    return CheckCells(table, *column, text_allowed);
  };
  const std::string target = family.has_target() ? TargetName(job) : "";
  WALKMAN_RETURN_IF_ERROR(take(target, "--target", family.has_classes(), selection.target));
  WALKMAN_RETURN_IF_ERROR(take(job.offset(), "--offset", false, selection.offset));
  WALKMAN_RETURN_IF_ERROR(take(job.weights(), "--weights", false, weights));
  WALKMAN_RETURN_IF_ERROR(take(job.fold_column(), "--fold-column", true, selection.fold));
  WALKMAN_RETURN_IF_ERROR(CheckNumbers(
      table, weights, [](double w) { return w < 0 ? "a weight cannot be negative" : nullptr; }));
  WALKMAN_RETURN_IF_ERROR(
      CheckNumbers(table, selection.target, [&](double y) { return family.TargetFault(y); }));

  WALKMAN_ASSIGN_OR_RETURN(selection.features, FindFeatures(table, job));
  WALKMAN_RETURN_IF_ERROR(CheckAllowed(table, selection.features, policy));
  for (const Column* column : selection.features) {
    WALKMAN_RETURN_IF_ERROR(CheckCells(table, *column, true));
    used.push_back(column);
  }

  WALKMAN_RETURN_IF_ERROR(FindUsableRows(table, job, used, weights, selection));
  selection.weights.setOnes(std::ssize(selection.rows));
  for (size_t k = 0; weights != nullptr && k < selection.rows.size(); ++k) {
    selection.weights[static_cast<solver::Index>(k)] = weights->numbers[selection.rows[k]];
  }
  if (task.fold() != 0) HoldOut(job, task, site, selection);
  if (task.folds() != 0) {
    selection.folds = selection.fold == nullptr
                          ? DealFolds(job, site, selection)
                          : CodeLevels(*selection.fold, selection.rows, task.fold_labels());
  }
  if (FewestSummed(selection) >= policy.min_rows) return selection;
  const auto empty =
      std::ranges::find(selection.gaps, table.rows, &std::pair<const Column*, int64_t>::second);
  return BadInput(
      "the job would sum fewer rows than the site's --min-rows ", policy.min_rows,
      empty == selection.gaps.end() ? "" : "; column " + Quoted(empty->first->name) + " is empty");
}

}  // namespace walkman::model
