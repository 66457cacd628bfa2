#include <algorithm>

#include "base/hash.h"
#include "base/text.h"
#include "formula/cells.h"
#include "model/families/family.h"
#include "model/limits.h"
#include "model/survey/codings.h"
#include "model/survey/interactions.h"
#include "model/survey/site_notes.h"
#include "model/survey/survey.h"

namespace walkman::model {
namespace {

// Fewer rows or values than these say little of a column's units.
constexpr int64_t kRowsForScale = 10;
constexpr uint32_t kValuesForScale = 3;

constexpr char kTooOld[] =
    ", which some party is too old for; upgrade those that `walkman status` shows to run 0.2.0 or "
    "earlier";

// Counted up to one more than kFewNumbers.
int CountDistinctNumbers(const table::Column& column) {
  std::vector<double> distinct;
  for (const double value : column.numbers) {
    if (std::isnan(value) || std::ranges::find(distinct, value) != distinct.end()) continue;
    distinct.push_back(value);
    if (std::ssize(distinct) > kFewNumbers) break;
  }
  return static_cast<int>(distinct.size());
}

// A party of 0.2.0 would take the codes where this one takes the labels.
absl::Status RefuseNumericLabels(const table::Table& table, const Frame& frame) {
  for (const table::Column& column : table.columns) {
    const auto use = frame.uses.find(table::NameKey(column.name));
    if (use == frame.uses.end() || !(use->second.as_numbers || !use->second.sought.empty()))
      continue;
    if (!formula::IsRenumbered(column) &&
        !frame.remarks.contains({formula::RemarkKind::kLabelsAsNumbers, column.name}))
      continue;
    return BadInput("column ", Quoted(column.name),
                    " has value labels that are other numbers than their codes", kTooOld);
  }
  return absl::OkStatus();
}

class Surveyor {
 public:
  Surveyor(const table::Table& table, const Selection& selection, const v1::Job& job,
           const SurveyRules& rules, v1::Survey& survey)
      : table_(table),
        selection_(selection),
        rows_(selection.rows),
        weights_(selection.weights),
        job_(job),
        family_(FamilyOf(job)),
        shared_(rules.shared),
        survey_(survey),
        disclosure_(table, selection, rules.policy),
        notes_(table, selection, disclosure_, survey) {
    for (const Selection::Gaps& gaps : selection.gaps) {
      const int before = survey.gaps_size();
      notes_.CheckGaps(gaps);
      // Or the list itself would say which columns have gaps.
      if (job.private_() && survey.gaps_size() == before)
        survey.add_gaps()->set_column(gaps.column->name);
    }
    notes_.CheckComparisons();
    notes_.CheckTimes();
    for (const table::Column* column : selection.strata) notes_.CheckIdentifiers(*column);
    if (selection.cluster != nullptr) notes_.CheckIdentifiers(*selection.cluster);
  }

  absl::Status DescribeOffset() {
    v1::Survey::OffsetFit fit;
    double exposure = 0;
    const table::Column* column = selection_.offset;
    const bool compare = column != nullptr && family_.traits().logs_exposure;
    for (int64_t k = 0; k < std::ssize(rows_); ++k) {
      const double offset = column != nullptr ? column->numbers[rows_[k]] : 0;
      if (const char* fault = column != nullptr ? family_.OffsetFault(offset) : nullptr) {
        return BadInput(table_.Where(rows_[k]), ", column ", Quoted(column->name), ": ", fault);
      }
      exposure += weights_[k] * family_.Exposure(offset);
      if (!compare) continue;
      const double events = weights_[k] * selection_.target->numbers[rows_[k]];
      fit.set_sum(fit.sum() + weights_[k] * offset);
      fit.set_by_target(fit.by_target() + events * offset);
      if (offset < 0 || (offset == 0 && events > 0)) fit.set_not_exposure(true);
      if (offset > 0) fit.set_log_by_target(fit.log_by_target() + events * std::log(offset));
    }
    survey_.set_exposure(exposure);
    if (compare) *survey_.mutable_offset_fit() = fit;
    return absl::OkStatus();
  }

  absl::Status DescribeTarget() {
    if (selection_.target == nullptr) return absl::OkStatus();
    const table::Column& column = *selection_.target;
    v1::Survey::Column& out = *survey_.mutable_target();
    if (!family_.has_classes()) {
      out.set_distinct(CountDistinctNumbers(column));
      DescribeNumbers(column, out);
      return absl::OkStatus();
    }
    const bool counts = !selection_.frame.trials.empty();
    const bool shares =
        counts || (job_.positive().empty() && !family_.has_events() && HoldsShares(column, rows_));
    const std::string which = absl::StrCat("target ", Quoted(column.name), " of ", table_.file);
    if (shares && !counts && job_.weights().empty()) {
      return BadInput(which, " has values between 0 and 1; if they are successes over trials, ",
                      "name the trials with --weights, and if they are classes, give --positive");
    }
    if (shares) WALKMAN_RETURN_IF_ERROR(RequireThorough(which + " holds shares"));
    survey_.set_shares(shares);
    // Another site may hold shares where this one has only 0 and 1.
    if (counts || (!job_.weights().empty() && column.codes.empty()))
      *out.mutable_moments() = MomentsOf(column);
    return shares ? absl::OkStatus() : ListLevels(column, 2, false, *out.mutable_levels());
  }

  absl::Status DescribeGroups() {
    if (selection_.by == nullptr) return absl::OkStatus();
    return ListLevels(*selection_.by, kMaxGroups, true, *survey_.mutable_by()->mutable_levels());
  }

  absl::Status DescribeFolds() {
    if (selection_.fold == nullptr) return absl::OkStatus();
    return ListLevels(*selection_.fold, kMaxFolds, true, *survey_.mutable_folds());
  }

  // `named` says that the job calls it categorical, and `found` that some site has text in it.
  absl::Status DescribeFeature(const table::Column& column, bool named, bool found) {
    v1::Survey::Column& out = *survey_.add_features();
    out.set_name(column.name);
    out.set_derived(selection_.IsDerived(column));
    const int distinct = column.labels.empty() ? CountDistinctNumbers(column) : 0;
    const bool tabulates = family_.traits().tabulates;
    if (named || found) {
      const absl::Status listed =
          ListLevels(column, kMaxLevels, named || distinct == 0, *out.mutable_levels());
      out.set_withheld(tabulates && Disclosure::IsOnlyRare(listed));
      return out.withheld() ? absl::OkStatus() : listed;
    }
    out.set_distinct(distinct);
    out.set_labelled(!column.labels.empty());
    const auto is_text = [](int32_t code) { return code >= 0; };
    out.set_texts(out.labelled() ? table_.rows : std::ranges::count_if(column.codes, is_text));
    if (out.texts() == 0) {
      if (!tabulates) DescribeNumbers(column, out);
      return absl::OkStatus();
    }
    const int64_t row = std::ranges::find_if(column.codes, is_text) - column.codes.begin();
    out.set_first_text(
        ValidUtf8(absl::StrCat("site ", survey_.first_site(), ": ", table_.Where(row))));
    if (distinct > kFewNumbers) return absl::OkStatus();
    // Refusing an identifier now keeps smaller sites from sending theirs in the next sweep.
    absl::Status allowed = disclosure_.ListLevels(column, kMaxLevels, distinct == 0).status();
    if (tabulates && Disclosure::IsOnlyRare(allowed)) return absl::OkStatus();
    if (allowed.ok() || distinct == 0) return allowed;
    return BadInput(table_.Where(row), ": text among numbers; correct it, since as levels, ",
                    allowed.message());
  }

  // Zeros count, so each index gets its mean first and its spread in a second pass.
  void DescribeSparse() {
    const table::SparseRows& sparse = *table_.sparse;
    survey_.set_sparse(true);
    if (sparse.indices.empty()) return;
    for (const int64_t row : rows_) {
      const auto entries = static_cast<double>(sparse.starts[row + 1] - sparse.starts[row]);
      survey_.set_entries(survey_.entries() + entries);
      survey_.set_entry_pairs(survey_.entry_pairs() + entries * entries);
    }
    const auto [lowest, highest] = std::ranges::minmax(sparse.indices);
    survey_.set_uses_index_zero(lowest == 0);
    survey_.set_highest_index(highest);
    if (highest > kMaxSparseWidth) return;
    std::string& used = *survey_.mutable_used_indices();
    used.resize(highest / 8 + 1);
    for (const int32_t j : sparse.indices) used[j / 8] |= static_cast<char>(1 << j % 8);
    const double total = survey_.weight();
    if ((family_.has_target() && !job_.standardize()) || total == 0) return;
    auto& means = *survey_.mutable_sparse_means();
    auto& squares = *survey_.mutable_sparse_squares();
    means.Resize(highest + 1, 0);
    squares.Resize(highest + 1, 0);
    std::vector<double> absent(highest + 1, total);
    const auto each_entry = [&](auto visit) {
      for (int64_t k = 0; k < std::ssize(rows_); ++k) {
        for (int64_t e = sparse.starts[rows_[k]]; e < sparse.starts[rows_[k] + 1]; ++e) {
          visit(sparse.indices[e], sparse.values[e], weights_[k]);
        }
      }
    };
    each_entry([&](int j, double value, double weight) { means[j] += weight * value; });
    for (double& mean : means) mean /= total;
    each_entry([&](int j, double value, double weight) {
      squares[j] += weight * (value - means[j]) * (value - means[j]);
      absent[j] -= weight;
    });
    for (int j = 0; j <= highest; ++j) squares[j] += std::max(absent[j], 0.0) * means[j] * means[j];
  }

 private:
  v1::Moments MomentsOf(const table::Column& column) const {
    return WeightedMoments(weights_, [&](int64_t k) { return column.numbers[rows_[k]]; });
  }

  // The moments, and this site's scale unless an outlier, which has its own note, sets that.
  void DescribeNumbers(const table::Column& column, v1::Survey::Column& out) {
    *out.mutable_moments() = MomentsOf(column);
    const bool wild = notes_.CheckNumbers(column);
    if (wild || (weights_.array() > 0).count() < kRowsForScale) return;
    if (out.distinct() < kValuesForScale || out.moments().squares() == 0) return;
    *out.mutable_least() = ScaleOf(survey_, out);
  }

  absl::Status ListLevels(const table::Column& column, int limit, bool meant, Levels& levels) {
    if (!column.labels.empty()) {
      WALKMAN_RETURN_IF_ERROR(
          RequireThorough("column " + Quoted(column.name) + " has value labels"));
    }
    if (column.spelt && !shared_.codings) {
      return BadInput("column ", Quoted(column.name),
                      " has levels that only their spelling tells apart", kTooOld);
    }
    WALKMAN_ASSIGN_OR_RETURN(levels, disclosure_.ListLevels(column, limit, meant));
    for (v1::Survey::Level& level : levels) {
      if (shared_.codings || !job_.private_()) level.set_site(survey_.first_site());
      if (!shared_.codings) level.clear_date();
    }
    notes_.CheckIdentifiers(column);
    return absl::OkStatus();
  }

  // Refuses what a party of an earlier release would misread.
  absl::Status RequireThorough(const std::string& what) const {
    if (shared_.thorough) return absl::OkStatus();
    return BadInput(what, ", which some party is too old for; upgrade those that `walkman status` ",
                    "shows to run 0.1.0");
  }

  const table::Table& table_;
  const Selection& selection_;
  const std::vector<int64_t>& rows_;
  const solver::Vector& weights_;
  const v1::Job& job_;
  const Family& family_;
  SharedAbilities shared_;
  v1::Survey& survey_;
  const Disclosure disclosure_;
  SiteNotes notes_;
};

}  // namespace

v1::Survey::Scale ScaleOf(const v1::Survey& survey, const v1::Survey::Column& column) {
  v1::Survey::Scale scale;
  scale.set_site(survey.first_site());
  scale.set_mean(column.moments().mean());
  if (survey.weight() > 0)
    scale.set_deviation(std::sqrt(column.moments().squares() / survey.weight()));
  return scale;
}

absl::StatusOr<v1::Survey> SurveySite(const table::Table& table, const Selection& selection,
                                      const v1::Job& job, const SurveyRules& rules) {
  v1::Survey survey;
  // Empty would mean no site at all.
  survey.set_first_site(rules.site.empty() ? "(unnamed)" : rules.site);
  survey.set_rows(selection.rows.size());
  survey.set_rows_dropped(selection.rows_dropped);
  survey.set_rows_excluded(selection.rows_excluded);
  survey.mutable_dot()->Add(selection.frame.dot.begin(), selection.frame.dot.end());
  survey.set_weight(selection.weights.sum());
  survey.set_digest(Hash(rules.site, table.fingerprint));
  survey.set_sites(1);
  survey.set_withholds_scores(job.private_() && WithholdsScores(rules.policy));
  survey.set_diagonal_only(rules.policy.diagonal_only);

  Surveyor surveyor(table, selection, job, rules, survey);
  WALKMAN_RETURN_IF_ERROR(surveyor.DescribeOffset());
  WALKMAN_RETURN_IF_ERROR(surveyor.DescribeTarget());
  WALKMAN_RETURN_IF_ERROR(surveyor.DescribeFolds());
  WALKMAN_RETURN_IF_ERROR(surveyor.DescribeGroups());
  if (table.sparse) surveyor.DescribeSparse();
  const std::set<std::string>& named = selection.frame.categorical;
  std::vector<InteractionPart> features;
  for (const table::Column* column : selection.features) {
    const std::string key = table::NameKey(column->name);
    WALKMAN_RETURN_IF_ERROR(
        surveyor.DescribeFeature(*column, named.contains(key), rules.found.contains(key)));
    features.push_back({column, named.contains(key) || rules.found.contains(key)});
  }
  if (!rules.shared.codings) WALKMAN_RETURN_IF_ERROR(RefuseNumericLabels(table, selection.frame));
  if (rules.shared.codings) {
    SurveyCodings(table, selection, job, rules.policy, rules.found, survey);
    if (job.private_()) survey.set_least_sites(rules.policy.require_private);
  }
  // With text whose levels are yet to be asked for, another survey follows.
  if (std::ranges::any_of(survey.features(), &v1::Survey::Column::texts)) return survey;
  for (const formula::Term& term : selection.frame.interactions) {
    std::vector<InteractionPart> parts(term.size());
    std::ranges::transform(term, parts.begin(), [&](int feature) { return features[feature]; });
    WALKMAN_ASSIGN_OR_RETURN(*survey.add_interactions(),
                             SurveyInteraction(std::move(parts), selection, rules.policy));
    WALKMAN_RETURN_IF_ERROR(CheckLevelCounts(survey, rules.shared.wide));
  }
  return survey;
}

}  // namespace walkman::model
