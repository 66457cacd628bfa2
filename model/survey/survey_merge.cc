#include <algorithm>
#include <map>
#include <set>
#include <unordered_map>
#include <utility>

#include "base/text.h"
#include "model/limits.h"
#include "model/survey/codings.h"
#include "model/survey/interactions.h"
#include "model/survey/survey.h"
#include "model/terms/levels.h"

namespace walkman::model {
namespace {

void MergeScales(const v1::Survey::Column& from, v1::Survey::Column& into) {
  std::vector<v1::Survey::Scale> scales;
  for (const v1::Survey::Column* column : {&from, &std::as_const(into)}) {
    if (column->has_least()) scales.push_back(column->least());
    if (column->has_most()) scales.push_back(column->most());
  }
  std::ranges::sort(scales, {}, [](const v1::Survey::Scale& scale) {
    return std::pair(SizeOf(scale), std::string_view{scale.site()});
  });
  if (!scales.empty()) *into.mutable_least() = scales.front();
  if (scales.size() > 1) *into.mutable_most() = scales.back();
}

// Puts the entries of both in `into`, in order of key, and lets `merge` add one to its twin.
template <typename Entries, typename Key, typename Merge>
void MergeByKey(const Entries& from, Entries& into, const Key& key, const Merge& merge) {
  std::map<std::string, typename Entries::value_type> merged;
  for (const Entries* entries : {&std::as_const(into), &from}) {
    for (const auto& entry : *entries) {
      const auto [twin, fresh] = merged.try_emplace(key(entry), entry);
      if (!fresh) merge(entry, twin->second);
    }
  }
  into.Clear();
  for (auto& [name, entry] : merged) *into.Add() = std::move(entry);
}

void MergeDoubts(const v1::Survey& site, v1::Survey& total) {
  MergeByKey(
      site.gaps(), *total.mutable_gaps(),
      [](const v1::ColumnGaps& gaps) { return table::NameKey(gaps.column()); },
      [](const v1::ColumnGaps& gaps, v1::ColumnGaps& twin) {
        twin.set_rows(twin.rows() + gaps.rows());
        if (gaps.column() < twin.column()) twin.set_column(gaps.column());
        if (!gaps.has_undefined()) return;
        twin.set_undefined(twin.undefined() + gaps.undefined());
        if (gaps.reason() > twin.reason()) twin.set_reason(gaps.reason());
      });
  MergeByKey(
      site.notes(), *total.mutable_notes(),
      [](const v1::Survey::Note& note) { return note.topic(); },
      [](const v1::Survey::Note& note, v1::Survey::Note& twin) {
        twin.set_sites(twin.sites() + note.sites());
        if (note.text() < twin.text()) twin.set_text(note.text());
      });
  while (total.notes_size() > kMaxNotes) total.mutable_notes()->RemoveLast();
  total.set_shares(total.shares() || site.shares());
  if (!site.has_offset_fit()) return;
  const v1::Survey::OffsetFit& part = site.offset_fit();
  v1::Survey::OffsetFit& fit = *total.mutable_offset_fit();
  fit.set_sum(fit.sum() + part.sum());
  fit.set_by_target(fit.by_target() + part.by_target());
  fit.set_log_by_target(fit.log_by_target() + part.log_by_target());
  fit.set_not_exposure(fit.not_exposure() || part.not_exposure());
}

// For two surveys of these weights.
class MomentMerger {
 public:
  MomentMerger(double old_weight, double new_weight)
      : old_weight_(old_weight), new_weight_(new_weight) {}

  void Merge(double new_mean, double new_squares, double& mean, double& squares) const {
    Spread spread{old_weight_, mean, squares};
    spread.Add({new_weight_, new_mean, new_squares});
    mean = spread.mean;
    squares = spread.squares;
  }

  void Merge(const v1::Survey::Column& from, bool feature, v1::Survey::Column& into) const {
    MergeMoments(new_weight_, from.moments(), old_weight_, *into.mutable_moments());
    into.set_withheld(into.withheld() || from.withheld());
    MergeLevels(from.levels(), *into.mutable_levels(), feature);
    MergeScales(from, into);
    into.set_labelled(into.labelled() || from.labelled());
    into.set_texts(into.texts() + from.texts());
    into.set_distinct(std::max(into.distinct(), from.distinct()));
    if (from.first_text().empty()) return;
    if (into.first_text().empty() || from.first_text() < into.first_text()) {
      into.set_first_text(from.first_text());
    }
  }

 private:
  double old_weight_;
  double new_weight_;
};

void MergeInteractions(const v1::Survey& site, v1::Survey& total) {
  using Interaction = v1::Survey::Interaction;
  const auto key = [](const auto& entry) { return KeyOf(entry); };
  const auto merge_cells = [](const Interaction::Cell& cell, Interaction::Cell& twin) {
    MergeMoments(cell.weight(), cell.moments(), twin.weight(), *twin.mutable_moments());
    twin.set_weight(twin.weight() + cell.weight());
  };
  MergeByKey(site.interactions(), *total.mutable_interactions(), key,
             [&](const Interaction& interaction, Interaction& twin) {
               MergeByKey(interaction.cells(), *twin.mutable_cells(), key, merge_cells);
             });
}

absl::Status Unshared(const std::string& column, const std::string& has, const std::string& lacks) {
  return BadInput("site ", has, " has column ", Quoted(column), " but site ", lacks,
                  " does not; name the columns that you want, or leave it out with --drop");
}

absl::Status MergeFeatures(const v1::Survey& site, const MomentMerger& merger, v1::Survey& total) {
  std::unordered_map<std::string, const v1::Survey::Column*> unmatched;
  for (const auto& column : site.features()) unmatched[table::NameKey(column.name())] = &column;
  for (v1::Survey::Column& column : *total.mutable_features()) {
    const auto twin = unmatched.extract(table::NameKey(column.name()));
    if (twin.empty()) return Unshared(column.name(), total.first_site(), site.first_site());
    merger.Merge(*twin.mapped(), true, column);
  }
  if (unmatched.empty()) return absl::OkStatus();
  return Unshared(unmatched.begin()->second->name(), site.first_site(), total.first_site());
}

// The first site by name sets the columns' order and spelling, wherever the survey began.
void TakeOrderFrom(const v1::Survey& site, v1::Survey& total) {
  std::unordered_map<std::string, v1::Survey::Column> merged;
  for (v1::Survey::Column& column : *total.mutable_features()) {
    const std::string key = table::NameKey(column.name());
    merged[key] = std::move(column);
  }
  total.clear_features();
  for (const v1::Survey::Column& column : site.features()) {
    v1::Survey::Column& next = *total.add_features();
    next = std::move(merged[table::NameKey(column.name())]);
    next.set_name(column.name());
  }
  total.set_first_site(site.first_site());
  *total.mutable_dot() = site.dot();
}

void MergeSparse(const v1::Survey& site, const MomentMerger& merger, v1::Survey& total) {
  total.set_uses_index_zero(total.uses_index_zero() || site.uses_index_zero());
  total.set_highest_index(std::max(total.highest_index(), site.highest_index()));
  std::string& used = *total.mutable_used_indices();
  used.resize(std::max(used.size(), site.used_indices().size()));
  for (size_t k = 0; k < site.used_indices().size(); ++k) used[k] |= site.used_indices()[k];
  auto& means = *total.mutable_sparse_means();
  auto& squares = *total.mutable_sparse_squares();
  const int known = site.sparse_means_size();
  means.Resize(std::max(means.size(), known), 0);
  squares.Resize(means.size(), 0);
  for (int j = 0; j < means.size(); ++j) {
    merger.Merge(j < known ? site.sparse_means(j) : 0, j < known ? site.sparse_squares(j) : 0,
                 means[j], squares[j]);
  }
}

}  // namespace

absl::Status MergeSurvey(const v1::Survey& site, v1::Survey& total) {
  if (site.first_site().empty()) return absl::OkStatus();
  if (total.first_site().empty()) {
    total = site;
    return absl::OkStatus();
  }
  if (site.sparse() != total.sparse()) {
    return BadInput("of sites ", total.first_site(), " and ", site.first_site(),
                    " only one has a LIBSVM file; all or none must");
  }
  const MomentMerger merger(total.weight(), site.weight());
  WALKMAN_RETURN_IF_ERROR(MergeFeatures(site, merger, total));
  if (site.first_site() < total.first_site()) TakeOrderFrom(site, total);
  MergeSparse(site, merger, total);
  merger.Merge(site.target(), false, *total.mutable_target());
  if (site.has_by()) merger.Merge(site.by(), false, *total.mutable_by());
  MergeInteractions(site, total);
  MergeLevels(site.folds(), *total.mutable_folds());
  MergeDoubts(site, total);
  MergeCodings(site.codings(), *total.mutable_codings());
  total.set_least_sites(std::max(total.least_sites(), site.least_sites()));
  const std::set<std::string> unseen(site.unseen_drops().begin(), site.unseen_drops().end());
  auto& drops = *total.mutable_unseen_drops();
  const auto seen = [&](const std::string& name) { return !unseen.contains(name); };
  drops.erase(std::remove_if(drops.begin(), drops.end(), seen), drops.end());
  total.set_sites(total.sites() + site.sites());
  total.set_entries(total.entries() + site.entries());
  total.set_entry_pairs(total.entry_pairs() + site.entry_pairs());
  total.set_rows(total.rows() + site.rows());
  total.set_rows_dropped(total.rows_dropped() + site.rows_dropped());
  total.set_rows_excluded(total.rows_excluded() + site.rows_excluded());
  total.set_weight(total.weight() + site.weight());
  total.set_exposure(total.exposure() + site.exposure());
  total.set_digest(total.digest() + site.digest());
  total.set_diagonal_only(total.diagonal_only() || site.diagonal_only());
  return absl::OkStatus();
}

absl::Status CheckLevelCounts(const v1::Survey& total, bool wide) {
  const int limit = wide ? kMaxLevels : kEarlierMaxLevels;
  for (const v1::Survey::Column& column : total.features()) {
    if (column.levels_size() <= limit) continue;
    return BadInput("column ", Quoted(column.name()), " has more than ", limit,
                    " levels over all sites, which is the limit",
                    wide ? "" : " until every party is upgraded");
  }
  if (total.target().levels_size() > kMaxLevels) {
    return BadInput("the target has more than ", kMaxLevels, " classes over all sites");
  }
  if (total.by().levels_size() > kMaxGroups) {
    return BadInput("--by has more than ", kMaxGroups, " values, which is the limit");
  }
  int64_t cells = 0;
  for (const v1::Survey::Interaction& interaction : total.interactions())
    cells += interaction.cells_size();
  if (cells > kMaxDenseTerms) {
    return BadInput("the interactions have more than ", kMaxDenseTerms,
                    " cells, which is the limit");
  }
  if (total.folds_size() > kMaxFolds) {
    return BadInput("--fold-column has more than ", kMaxFolds, " values, which is the limit");
  }
  return absl::OkStatus();
}

}  // namespace walkman::model
