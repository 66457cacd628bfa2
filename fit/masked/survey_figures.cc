#include "fit/masked/survey_figures.h"

#include <map>

#include "base/text.h"
#include "fit/masked/names.h"
#include "model/families/family.h"
#include "model/limits.h"
#include "model/survey/codings.h"
#include "model/survey/interactions.h"
#include "model/survey/site_notes.h"
#include "model/survey/survey.h"
#include "model/terms/levels.h"

namespace walkman::fit {
namespace {

using masks::Exact;
using v1::Survey;

constexpr int kRowBits = 32;

// The kinds of SiteNotes, as they read with no site or line named.
constexpr std::pair<const char*, const char*> kColumnDoubts[] = {
    {"empty", " is empty, so no row there is used"},
    {"word", " has a word among its numbers, and those rows are left out as gaps"},
    {"codes", " spells one number in two ways, as codes do"},
    {"outlier", " has a wild outlier, which is in the fit"}};
constexpr std::pair<const char*, const char*> kOtherDoubts[] = {
    {"mismatch", "the job compares text with numbers, which are never equal"},
    {"times", "many times are so small that they count as tied; use their log"}};

// Finds entries by a key; one that is absent reads as empty.
template <typename Entry>
class Lookup {
 public:
  template <typename Key>
  Lookup(const google::protobuf::RepeatedPtrField<Entry>& entries, const Key& key) {
    for (const Entry& entry : entries) entries_[key(entry)] = &entry;
  }

  const Entry& Take(const std::string& key) {
    const auto found = entries_.extract(key);
    return found.empty() ? Entry::default_instance() : *found.mapped();
  }
  bool all_taken() const { return entries_.empty(); }

 private:
  std::map<std::string, const Entry*> entries_;
};

std::string KeyOfColumn(const Survey::Column& column) { return table::NameKey(column.name()); }

class SurveyPassage {
 public:
  SurveyPassage(const Survey& own, const v1::Job& job, masks::Lanes& lanes)
      : own_(own), job_(job), family_(model::FamilyOf(job)), lanes_(lanes) {}

  void PassCounts(Survey& all) {
    all.set_rows(lanes_.Count(own_.rows(), kRowBits));
    all.set_rows_dropped(lanes_.Count(own_.rows_dropped(), kRowBits));
    all.set_rows_excluded(lanes_.Count(own_.rows_excluded(), kRowBits));
    all.set_digest(lanes_.Count(own_.digest() >> 16, 48));
    all.set_sites(lanes_.Count(own_.sites(), 1));
    all.set_diagonal_only(lanes_.Any(own_.diagonal_only()));
    all.set_withholds_scores(lanes_.Any(own_.withholds_scores()));
    all.set_shares(lanes_.Any(own_.shares()));
    weight_ = Weight(own_.weight());
    all.set_weight(weight_.Rounded());
  }

  void PassTarget(Survey& all) {
    if (!family_.has_target()) return;
    *all.mutable_target()->mutable_moments() =
        Moments(own_.weight(), weight_, own_.target().moments());
    PassLevels(own_.target().levels(), *all.mutable_target()->mutable_levels());
    all.set_exposure(lanes_.Real(masks::kSummaries, own_.exposure()));
    if (!family_.traits().logs_exposure) return;
    const Survey::OffsetFit& own = own_.offset_fit();
    Survey::OffsetFit& fit = *all.mutable_offset_fit();
    fit.set_sum(lanes_.Real(masks::kSummaries, own.sum()));
    fit.set_by_target(lanes_.Real(masks::kSummaries, own.by_target()));
    fit.set_log_by_target(lanes_.Real(masks::kSummaries, own.log_by_target()));
    fit.set_not_exposure(lanes_.Any(own.not_exposure()));
    if (!lanes_.Any(own_.has_offset_fit())) all.clear_offset_fit();
  }

  void PassFeatures(Survey& all) {
    Lookup<Survey::Column> columns(own_.features(), KeyOfColumn);
    for (Survey::Column& column : *all.mutable_features()) {
      const Survey::Column& own = columns.Take(KeyOfColumn(column));
      // A description counts for itself, and hides what a site withholds.
      if (family_.traits().tabulates) {
        column.set_withheld(lanes_.Any(own.withheld()));
        for (Survey::Level& level : *column.mutable_levels()) level.set_weight(1);
      } else if (column.levels().empty()) {
        *column.mutable_moments() = Moments(own_.weight(), weight_, own.moments());
      } else {
        PassLevels(own.levels(), *column.mutable_levels());
      }
    }
    whole_ = whole_ && columns.all_taken();
  }

  // Every cell that could occur has lanes, so that nobody sees which a site has.
  absl::Status PassInteractions(Survey& all) {
    std::map<std::string, std::vector<std::string>> levels;
    for (const Survey::Column& column : all.features()) {
      std::vector<std::string>& keys = levels[KeyOfColumn(column)];
      for (const Survey::Level& level : column.levels()) keys.push_back(model::KeyOf(level));
    }
    const auto key = [](const auto& entry) { return model::KeyOf(entry); };
    Lookup<Survey::Interaction> interactions(own_.interactions(), key);
    double possible = 0;
    for (Survey::Interaction& interaction : *all.mutable_interactions()) {
      double count = 1;
      bool numbers = false;
      for (const std::string& feature : interaction.features()) {
        count *= static_cast<double>(std::max<size_t>(levels[feature].size(), 1));
        numbers = numbers || levels[feature].empty();
      }
      if ((possible += count) > model::kMaxDenseTerms) {
        return BadInput("the interactions could have more than ", model::kMaxDenseTerms,
                        " cells, which is the limit");
      }
      Lookup<Survey::Interaction::Cell> cells(interactions.Take(key(interaction)).cells(), key);
      for (size_t k = 0; k < static_cast<size_t>(count); ++k) {
        Survey::Interaction::Cell cell;
        size_t rest = k;
        for (const std::string& feature : interaction.features()) {
          const std::vector<std::string>& keys = levels[feature];
          cell.add_levels(
              keys.empty() ? "" : keys[std::exchange(rest, rest / keys.size()) % keys.size()]);
        }
        const Survey::Interaction::Cell& own = cells.Take(key(cell));
        const Exact weight = Weight(own.weight());
        cell.set_weight(weight.Rounded());
        cell.mutable_moments()->set_mean(1);
        if (numbers) *cell.mutable_moments() = Moments(own.weight(), weight, own.moments());
        if (cell.weight() > 0) *interaction.add_cells() = std::move(cell);
      }
      whole_ = whole_ && cells.all_taken();
    }
    return absl::OkStatus();
  }

  void PassSparse(Survey& all) {
    if (!all.sparse() || all.highest_index() > model::kMaxSparseWidth) return;
    all.set_entries(lanes_.Real(masks::kSummaries, own_.entries()));
    all.set_entry_pairs(lanes_.Real(masks::kSummaries, own_.entry_pairs()));
    const int bound = static_cast<int>(all.highest_index());
    whole_ = whole_ && own_.highest_index() <= all.highest_index();
    all.set_highest_index(0);
    std::string& used = *all.mutable_used_indices() = std::string(bound / 8 + 1, 0);
    const std::string& own = own_.used_indices();
    for (int j = 0; j <= bound; ++j) {
      if (!lanes_.Any(j / 8 < std::ssize(own) && (own[j / 8] >> j % 8 & 1) != 0)) continue;
      used[j / 8] |= static_cast<char>(1 << j % 8);
      all.set_highest_index(j);
    }
    all.set_uses_index_zero((used[0] & 1) != 0);
    for (int j = 0; j <= bound && (!family_.has_target() || job_.standardize()); ++j) {
      v1::Moments moments;
      if (j < own_.sparse_means_size()) {
        moments.set_mean(own_.sparse_means(j));
        moments.set_squares(own_.sparse_squares(j));
      }
      moments = Moments(own_.weight(), weight_, moments);
      all.add_sparse_means(moments.mean());
      all.add_sparse_squares(moments.squares());
    }
  }

  void PassCodings(Survey& all) {
    const auto key = [](const model::Coding& coding) { return table::NameKey(coding.column()); };
    const auto pass = [&](const model::Sightings& own, uint32_t what, model::Sightings& seen) {
      if (lanes_.Any(model::Find(own, what) != nullptr)) seen.Add()->set_what(what);
    };
    Lookup<model::Coding> codings(own_.codings(), key);
    for (model::Coding& coding : *all.mutable_codings()) {
      const model::Coding& own = codings.Take(key(coding));
      for (uint32_t trait = kFirstMaskedTrait; trait <= model::Coding::Trait_MAX; ++trait)
        pass(own.traits(), trait, *coding.mutable_traits());
      for (uint32_t size = 0; size < model::kSizeClasses; ++size)
        pass(own.sizes(), size, *coding.mutable_sizes());
      Lookup<Survey::Level> levels(own.levels(),
                                   [](const Survey::Level& level) { return model::KeyOf(level); });
      for (Survey::Level& level : *coding.mutable_levels())
        level.set_beside_sought(lanes_.Any(levels.Take(model::KeyOf(level)).beside_sought()));
    }
  }

  void PassDoubts(Survey& all, bool codings) {
    std::set<std::string> topics;
    for (const Survey::Note& note : own_.notes()) {
      topics.insert(note.topic());
      topics.insert(note.topic().substr(0, note.topic().find(' ')));
    }
    const auto pass = [&](const std::string& topic, const std::string& text) {
      const uint64_t sites = lanes_.Count(topics.count(topic), 1);
      if (sites == 0 || all.notes_size() >= model::kMaxNotes) return;
      Survey::Note& note = *all.add_notes();
      note.set_topic(topic);
      note.set_text(absl::StrCat("at ", sites, sites == 1 ? " site, " : " sites, ", text));
      note.set_sites(1);
    };
    const auto key = [](const v1::ColumnGaps& gaps) { return table::NameKey(gaps.column()); };
    Lookup<v1::ColumnGaps> columns(own_.gaps(), key);
    for (v1::ColumnGaps& gaps : *all.mutable_gaps()) {
      const v1::ColumnGaps& own = columns.Take(key(gaps));
      gaps.set_rows(lanes_.Count(own.rows(), kRowBits));
      if (const uint64_t undefined = lanes_.Count(own.undefined(), kRowBits); undefined > 0) {
        gaps.set_undefined(undefined);
        gaps.set_reason("a log of zero, a value outside its levels or the like");
      }
      for (const auto& [kind, text] : kColumnDoubts)
        pass(absl::StrCat(kind, " ", key(gaps)), "column " + Quoted(gaps.column()) + text);
    }
    for (const auto& [kind, text] : kOtherDoubts) pass(kind, text);
    if (!codings) return;
    for (const v1::ColumnGaps& gaps : all.gaps()) {
      pass("digits " + key(gaps), "column " + Quoted(gaps.column()) + model::kLostDigits);
    }
    for (const model::Coding& coding : all.codings()) {
      for (int k = 0; k < static_cast<int>(formula::RemarkKind::kCount); ++k) {
        const auto kind = static_cast<formula::RemarkKind>(k);
        pass(absl::StrCat(model::KindOf(kind), " ", table::NameKey(coding.column())),
             "column " + Quoted(coding.column()) + formula::TextOf(kind));
      }
    }
  }

  bool whole() const { return whole_; }

 private:
  Exact Weight(double own) {
    Exact weight(own);
    lanes_.Sum(masks::kWeights, weight);
    return weight;
  }

  void PassLevels(const model::Levels& own, model::Levels& all) {
    const auto key = [](const Survey::Level& level) { return model::KeyOf(level); };
    Lookup<Survey::Level> levels(own, key);
    for (Survey::Level& level : all)
      level.set_weight(Weight(levels.Take(key(level)).weight()).Rounded());
    whole_ = whole_ && levels.all_taken();
  }

  // Σ w·x and Σ w·x² add up, and with nothing rounded their difference keeps every digit of the
  // spread of a column like a calendar year.
  v1::Moments Moments(double own_weight, const Exact& weight, const v1::Moments& own) {
    Exact first = Exact(own_weight).Times(own.mean());
    Exact second = first.Times(own.mean());
    second.Add(own.squares());
    lanes_.Sum(masks::kMoments, first);
    lanes_.Sum(masks::kMoments, second);
    v1::Moments all;
    if (!(weight.Rounded() > 0)) return all;
    const double rough = first.Rounded() / weight.Rounded();
    Exact left = first;
    left.AddProduct(weight, -rough);
    all.set_mean(rough + left.Rounded() / weight.Rounded());
    second.AddProduct(first, -2 * all.mean());
    second.AddProduct(weight.Times(all.mean()), all.mean());
    all.set_squares(std::max(0.0, second.Rounded()));
    return all;
  }

  const Survey& own_;
  const v1::Job& job_;
  const model::Family& family_;
  masks::Lanes& lanes_;
  Exact weight_;
  bool whole_ = true;  // Whether the shape has had a place for all of the site's own figures.
};

}  // namespace

masks::Windows SurveyWindows() {
  masks::Windows windows;
  windows[masks::kWeights] = {48, 2, 53};
  windows[masks::kMoments] = {100, 4, 110};
  windows[masks::kSummaries] = {64, 3, 48};
  return windows;
}

uint32_t VisitTexts(const Survey& own, Survey& names, masks::Lanes& lanes) {
  names.set_rows(lanes.Count(own.rows() + own.rows_dropped() + own.rows_excluded(), kRowBits));
  // Sites may have their columns in any order.
  std::map<std::string, Survey::Column*> columns;
  for (Survey::Column& column : *names.mutable_features()) columns[KeyOfColumn(column)] = &column;
  Lookup<Survey::Column> own_columns(own.features(), KeyOfColumn);
  for (const auto& [key, column] : columns) {
    const Survey::Column& mine = own_columns.Take(key);
    column->set_texts(lanes.Count(mine.texts(), kRowBits));
    column->set_labelled(lanes.Any(mine.labelled()));
    const bool some = lanes.Any(mine.distinct() > 0);
    const bool many = lanes.Any(mine.distinct() > model::kFewNumbers);
    column->set_distinct(many ? model::kFewNumbers + 1 : some ? 1 : 0);
    column->set_first_text("some site's file, where `walkman inspect` finds the line");
  }
  return lanes.Count(own.weight() > 0 ? 1 : 0, 1);
}

absl::StatusOr<Survey> VisitFigures(const Survey& own, Survey shape, const v1::Job& job,
                                    model::SharedAbilities shared, masks::Lanes& lanes) {
  SurveyPassage passage(own, job, lanes);
  passage.PassCounts(shape);
  passage.PassTarget(shape);
  passage.PassFeatures(shape);
  WALKMAN_RETURN_IF_ERROR(passage.PassInteractions(shape));
  passage.PassSparse(shape);
  if (shared.codings) passage.PassCodings(shape);
  passage.PassDoubts(shape, shared.codings);
  if (!passage.whole())
    return absl::InternalError("the survey lacks some of its columns or levels");
  return shape;
}

}  // namespace walkman::fit
