#include "model/rows/selection.h"

#include <algorithm>
#include <unordered_map>

#include "base/text.h"
#include "formula/dates.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/rows/folds.h"
#include "model/rows/guards.h"

namespace walkman::model {
namespace {

using table::Column;
using table::NameKey;
using table::Table;

absl::Status BadCell(const Table& table, const Column& column, int64_t row,
                     const std::string& what) {
  return BadInput(table.Where(row), ", column ", Quoted(column.name), ": ", what);
}

class Selector {
 public:
  Selector(const Table& table, const v1::Job& job, const Policy& policy, Selection& selection)
      : table_(table), job_(job), policy_(policy), frame_(selection.frame), selection_(selection) {
    for (const Column& column : table.columns) by_key_[NameKey(column.name)] = &column;
  }

  absl::Status TakeRoles() {
    const Family& family = FamilyOf(job_);
    const std::tuple<const std::string&, const char*, bool, const Column*&> roles[] = {
        {frame_.target, "--target", family.has_classes(), selection_.target},
        {frame_.offset, "--offset", false, selection_.offset},
        {frame_.weights, "--weights", false, weights_},
        {job_.fold_column(), "--fold-column", true, selection_.fold},
        {job_.cluster(), "--cluster", true, selection_.cluster},
        {job_.by(), "--by", true, selection_.by},
        {frame_.start, "--formula", false, selection_.start},
        {frame_.stop, "--formula", false, selection_.stop}};
    for (const auto& [name, flag, text_allowed, column] : roles) {
      if (name.empty()) continue;
      WALKMAN_ASSIGN_OR_RETURN(column, Take(name, flag, text_allowed));
    }
    for (const std::string& name : frame_.strata) {
      WALKMAN_ASSIGN_OR_RETURN(selection_.strata.emplace_back(), Take(name, "--formula", true));
    }
    if (!frame_.trials.empty()) {
      trials_ = table_.Find(frame_.trials);
      WALKMAN_RETURN_IF_ERROR(CheckCells(table_, *trials_, false, frame_.kept));
    }
    WALKMAN_RETURN_IF_ERROR(CheckNumbers(
        weights_, [](double w) { return w < 0 ? "a weight cannot be negative" : nullptr; }));
    return CheckNumbers(selection_.target, [&](double y) { return family.TargetFault(y); });
  }

  absl::Status TakeFeatures() {
    if (table_.sparse) {
      if (!policy_.allow_columns.empty())
        return BadInput("--allow-columns cannot be applied to a LIBSVM file");
      if (job_.features().empty() && job_.drop().empty() && job_.categorical().empty())
        return absl::OkStatus();
      return BadInput(table_.file,
                      " is LIBSVM, which takes no --features, --drop or --categorical");
    }
    if (job_.has_index_base() || job_.width() != 0) {
      return BadInput("--index-base and --width are for LIBSVM files, which ", table_.file,
                      " is not");
    }
    const size_t roles = selection_.gaps.size();
    for (const std::string& name : FeatureNames()) {
      if (!frame_.has_formula && job_.features().empty())
        WALKMAN_RETURN_IF_ERROR(CheckAllowedUnnamed(name, policy_));
      WALKMAN_ASSIGN_OR_RETURN(selection_.features.emplace_back(), Take(name, "--features", true));
    }
    for (const std::string& name : frame_.unused) {
      WALKMAN_RETURN_IF_ERROR(Take(name, "--formula", true).status());
    }
    // A description counts each column's gaps, and loses no row to them.
    costly_ = FamilyOf(job_).traits().tabulates ? roles : selection_.gaps.size();
    return absl::OkStatus();
  }

  // Sets the selection's rows and gaps, and returns the rows that would be usable without --where.
  absl::StatusOr<std::vector<char>> FindRows() {
    std::vector<char> usable(table_.rows, 1);
    for (size_t k = 0; k < selection_.gaps.size(); ++k) {
      Selection::Gaps& gaps = selection_.gaps[k];
      gaps.costs_rows = k < costly_;
      WALKMAN_RETURN_IF_ERROR(CountGaps(gaps, usable));
    }
    selection_.rows.reserve(table_.rows);
    for (int64_t row = 0; row < table_.rows; ++row) {
      if (!(WeightOf(row) > 0)) usable[row] = 0;
      if (!selection_.Keeps(row)) {
        ++selection_.rows_excluded;
      } else if (usable[row] == 0) {
        ++selection_.rows_dropped;
      } else {
        selection_.rows.push_back(row);
      }
    }
    selection_.weights.resize(std::ssize(selection_.rows));
    std::ranges::transform(selection_.rows, selection_.weights.begin(),
                           [&](int64_t row) { return WeightOf(row); });
    return usable;
  }

 private:
  absl::StatusOr<const Column*> Take(const std::string& name, const char* flag, bool text_allowed) {
    const auto found = by_key_.find(NameKey(name));
    if (!frame_.derived.contains(NameKey(name)) && !table_.sparse)
      WALKMAN_RETURN_IF_ERROR(CheckAllowed(name, policy_, &table_));
    if (found == by_key_.end()) return RequireColumn(table_, name, flag, policy_);
    const Column* column = found->second;
    WALKMAN_RETURN_IF_ERROR(CheckCells(table_, *column, text_allowed, frame_.kept));
    if (taken_.insert(column).second) selection_.gaps.push_back({column});
    return column;
  }

  std::vector<std::string> FeatureNames() const {
    if (frame_.has_formula) return frame_.features;
    std::vector<std::string> names(job_.features().begin(), job_.features().end());
    std::set<std::string> left_out = KeysOf(job_.drop());
    if (names.empty()) {
      left_out.merge(RoleKeys(job_));
      for (const Column& column : table_.columns) {
        if (!selection_.IsDerived(column)) names.push_back(column.name);
      }
    }
    std::erase_if(names, [&](const std::string& name) { return left_out.contains(NameKey(name)); });
    return names;
  }

  // `fault` says what is wrong with a number, if anything. The column may be null.
  template <typename Fault>
  absl::Status CheckNumbers(const Column* column, const Fault& fault) const {
    for (int64_t row = 0; column != nullptr && row < table_.rows; ++row) {
      if (std::isnan(column->numbers[row]) || !selection_.Keeps(row)) continue;
      if (const char* what = fault(column->numbers[row]))
        return BadCell(table_, *column, row, what);
    }
    return absl::OkStatus();
  }

  absl::Status CountGaps(Selection::Gaps& gaps, std::vector<char>& usable) const {
    const auto derived = frame_.derived.find(NameKey(gaps.column->name));
    const bool has_reasons = derived != frame_.derived.end() && !derived->second.undefined.empty();
    for (int64_t row = 0; row < table_.rows; ++row) {
      if (!gaps.column->IsGap(row)) continue;
      if (gaps.costs_rows) usable[row] = 0;
      if (!selection_.Keeps(row)) continue;
      const char* reason = has_reasons ? derived->second.undefined[row] : nullptr;
      if (job_.missing() == v1::Job::ERROR) {
        return BadCell(table_, *gaps.column, row,
                       absl::StrCat("the value is ", reason != nullptr ? reason : "missing",
                                    ", and --missing is error"));
      }
      ++gaps.rows;
      if (reason == nullptr) continue;
      ++gaps.undefined;
      if (gaps.reason < reason) gaps.reason = reason;
    }
    return absl::OkStatus();
  }

  double WeightOf(int64_t row) const {
    return (weights_ != nullptr ? weights_->numbers[row] : 1) *
           (trials_ != nullptr ? trials_->numbers[row] : 1);
  }

  const Table& table_;
  const v1::Job& job_;
  const Policy& policy_;
  const Frame& frame_;
  Selection& selection_;
  std::unordered_map<std::string, const Column*> by_key_;
  std::set<const Column*> taken_;
  size_t costly_ = SIZE_MAX;  // How many of the columns, from the first taken, lose rows to gaps.
  const Column* weights_ = nullptr;
  const Column* trials_ = nullptr;
};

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
  const Study study = ReadStudy(job).value_or(Study());
  std::set<std::string> named = RoleKeys(job);
  named.insert(NameKey(TargetName(job)));
  named.merge(KeysOf(study.Columns()));
  named.merge(KeysOf(job.features()));
  const bool all = study.sides ? study.has_dot : job.features().empty();
  return [named, all, dropped = KeysOf(job.drop())](const std::string& name) {
    const std::string key = NameKey(name);
    return named.contains(key) || (all && !dropped.contains(key));
  };
}

absl::StatusOr<const Column*> RequireColumn(const Table& table, const std::string& name,
                                            const char* role, const Policy& policy) {
  if (const Column* column = table.Find(name)) return column;
  return BadInput(NoSuchColumn(table, name, absl::StrCat(" (", role, ")"), policy));
}

absl::Status CheckCells(const Table& table, const Column& column, bool text_allowed,
                        const std::vector<char>& kept) {
  if (!column.doubt.empty()) return BadInput(column.doubt);
  const auto counts = [&](int64_t row) { return kept.empty() || kept[row] != 0; };
  for (int64_t row = 0; row < table.rows; ++row) {
    if (std::abs(column.numbers[row]) > kMaxMagnitude && counts(row)) {
      return BadCell(table, column, row, "the value is not finite, or is beyond 1e100");
    }
  }
  for (int64_t row = 0; !text_allowed && row < std::ssize(column.codes); ++row) {
    if (!column.IsText(row) || !counts(row)) continue;
    return BadCell(
        table, column, row,
        formula::HasDates(column)
            ? "a date where a number is needed; in a --formula, subtract another date from it"
            : "text where a number is needed");
  }
  return absl::OkStatus();
}

absl::StatusOr<Selection> Select(Table& table, const v1::Job& job, const v1::Task& task,
                                 const Policy& policy, const std::string& site,
                                 const Readings& readings) {
  const Family& family = FamilyOf(job);
  if (family.has_target() && job.target().empty() && job.formula().empty() && !table.sparse) {
    return BadInput("--model ", family.traits().name, " needs --target or --formula");
  }
  Selection selection;
  WALKMAN_ASSIGN_OR_RETURN(selection.frame, Derive(table, job, policy, site, readings));
  Selector selector(table, job, policy, selection);
  WALKMAN_RETURN_IF_ERROR(selector.TakeRoles());
  WALKMAN_RETURN_IF_ERROR(selector.TakeFeatures());
  WALKMAN_ASSIGN_OR_RETURN(const std::vector<char> usable, selector.FindRows());
  AssignFolds(job, task, site, selection);
  WALKMAN_RETURN_IF_ERROR(CheckCounts(selection, usable, policy));
  return selection;
}

}  // namespace walkman::model
