// What all sites' codings together show.
#include "model/survey/codings.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "base/text.h"
#include "formula/grammar.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/survey/synonyms.h"

namespace walkman::model {
namespace {

void MergeSightings(const Sightings& from, Sightings& into) {
  for (const Coding::Sighting& sighting : from) {
    const auto twin = std::ranges::find(into, sighting.what(), &Coding::Sighting::what);
    if (twin == into.end()) {
      *into.Add() = sighting;
    } else if (sighting.site() < twin->site()) {
      twin->set_site(sighting.site());
    }
  }
  std::ranges::sort(into, {}, &Coding::Sighting::what);
}

std::string SiteOf(const Coding::Sighting& sighting, const char* unnamed = "some site") {
  return sighting.site().empty() ? unnamed : "site " + sighting.site();
}

bool IsWord(const formula::Expression& value) {
  return value.kind == formula::Expression::Kind::kText && !NumberIn(value.text);
}

bool AreSynonyms(const std::string& a, const std::string& b) {
  return std::ranges::any_of(Vocabularies(), [&](const Vocabulary& vocabulary) {
    return std::ranges::any_of(vocabulary, [&](const Meaning& meaning) {
      return std::ranges::count(meaning, LevelKey(a)) > 0 &&
             std::ranges::count(meaning, LevelKey(b)) > 0;
    });
  });
}

// One column's coding, held against what the job does with it.
class CodingJudge {
 public:
  CodingJudge(const Coding& coding, const formula::Use& use)
      : coding_(coding), use_(use), which_("column " + Quoted(coding.column())) {
    for (const formula::Expression& value : use.sought) {
      if (IsWord(value)) words_.push_back(Quoted(value.text));
      by_number_ = by_number_ || !(IsWord(value) || value.text == "NA");
    }
  }

  bool by_number() const { return by_number_; }

  // Each of these is empty if all is well.
  std::string ShiftedCodes() const {
    const Coding::Sighting* low = Seen(Coding::ZERO_ONE);
    const Coding::Sighting* high = Seen(Coding::ONE_TWO);
    if (low == nullptr || high == nullptr || Seen(Coding::OTHER_CODES) != nullptr) return "";
    return absl::StrCat(which_, " is coded 0 and 1 at ", SiteOf(*low, "some sites"),
                        ", but 1 and 2 at ", SiteOf(*high, "others"), "; give the latter an ",
                        Alias("1=0"), " and an ", Alias("2=1"),
                        " if that is what they mean, or under `fit`, where an alias reaches every "
                        "file, correct the file");
  }

  std::string DatesBesideNumbers() const {
    const Coding::Sighting* dates = Seen(Coding::DATES);
    const Coding::Sighting* numbers = Seen(Coding::NO_DATES);
    if (dates == nullptr || numbers == nullptr) return "";
    return absl::StrCat(
        which_, " holds dates at ", SiteOf(*dates), ", but numbers at ",
        SiteOf(*numbers, "another"),
        "; if those are as in 20201231, put it in as.Date(), and otherwise save them as dates");
  }

  std::string LabelsBesideCodes() const {
    const Coding::Sighting* labelled = Seen(Coding::RENUMBERED);
    const Coding::Sighting* bare = Seen(Coding::FROM_ONE);
    if (labelled == nullptr || bare == nullptr) return "";
    return absl::StrCat(which_, " has value labels at ", SiteOf(*labelled),
                        " that are other numbers than their codes, and ", SiteOf(*bare, "another"),
                        " seems to have the codes; give it an ", Alias("CODE=LABEL"), " for each");
  }

  std::string ClashingLabels() const {
    std::map<double, std::string> labels;
    for (const v1::Survey::Level& level : SortLevels(coding_.levels())) {
      if (!level.has_code() || NumberIn(level.name())) continue;
      const std::string& first = labels.try_emplace(level.code(), level.name()).first->second;
      const bool twice = first != level.name() && !AreSynonyms(first, level.name());
      if (!level.recoded() && !twice) continue;
      return absl::StrCat(
          "the job uses the codes of ", which_, ", but ",
          twice ? absl::StrCat("sites label the code ", ShortestText(level.code()), " as ",
                               Quoted(first), " and as ", Quoted(level.name()))
                : "sites have different codes for the label " + Quoted(level.name()),
          "; compare it with labels, in quotes, or give the sites an ", Alias("LABEL=CODE"),
          " for each");
    }
    return "";
  }

  std::string OtherWords() const {
    const Coding::Sighting* other = Seen(Coding::OTHER_WORDS);
    if (other == nullptr && Seen(Coding::SAME_KIND) != nullptr && Seen(Coding::MIXED) == nullptr)
      other = Seen(Coding::OTHER_KIND);
    if (other == nullptr) return "";
    return absl::StrCat(
        which_, " is coded at ", SiteOf(*other), " in another way than the job spells it",
        Seen(Coding::NUMBERS) != nullptr &&
                std::ranges::any_of(coding_.levels(), &v1::Survey::Level::has_code)
            ? ", with some code that no site's value labels cover"
            : "",
        ", so that no ",
        "cell there would match; list each spelling after %in%, or give that site an ",
        Alias("FROM=TO"));
  }

  std::string UnmatchedWords() const {
    constexpr int kMostCompared = 8;  // With more, sites are bound to have words of their own.
    if (words_.empty() || words_.size() < use_.sought.size()) return "";
    const std::string sought = absl::StrJoin(words_, " or ");
    if (Seen(Coding::FOUND) == nullptr && Seen(Coding::SAME_KIND) != nullptr)
      return absl::StrCat("no cell of ", which_, " is ", sought,
                          " at any site; check the spelling");
    std::vector<std::string> others;
    for (const v1::Survey::Level& level : SortLevels(coding_.levels())) {
      if (!level.beside_sought()) others.push_back(level.name());
    }
    // Two words at a site of their own, or one beside a word that all have, may be translations.
    const int shared = coding_.levels_size() - static_cast<int>(others.size());
    if (others.empty() || shared < 2 || coding_.levels_size() > kMostCompared) return "";
    return absl::StrCat("at some site no cell of ", which_, " is ", sought,
                        ", and only there has it ", ListNames(others),
                        "; if that is another spelling, give the site an ", Alias("FROM=TO"));
  }

  // The sizes lie on a circle, and the widest gap between them is the way round.
  std::string OtherScale() const {
    constexpr uint32_t kOtherPowers = 4;  // So that one is over 8 times the other.
    const Sightings& sizes = coding_.sizes();
    if (sizes.size() < 2) return "";
    const auto gap_after = [&](int k) {
      return (sizes[(k + 1) % sizes.size()].what() - sizes[k].what()) % kSizeClasses;
    };
    int largest = 0;
    for (int k = 1; k < sizes.size(); ++k)
      largest = gap_after(k) > gap_after(largest) ? k : largest;
    if (kSizeClasses - gap_after(largest) < kOtherPowers) return "";
    return absl::StrCat(which_, " is on a wholly different scale at ", SiteOf(sizes[largest]),
                        " than at ", SiteOf(sizes[(largest + 1) % sizes.size()], "another"),
                        "; check its units");
  }

 private:
  const Coding::Sighting* Seen(Coding::Trait trait) const { return Find(coding_.traits(), trait); }
  std::string Alias(const char* pair) const {
    return "--alias " + Quoted(absl::StrCat(coding_.column(), ":", pair));
  }

  const Coding& coding_;
  const formula::Use& use_;
  std::string which_;
  std::vector<std::string> words_;
  bool by_number_ = use_.as_numbers;
};

// What predicting must know, to read another file as these were read.
void Record(const Coding& coding, v1::Recipe& recipe) {
  if (Find(coding.traits(), Coding::DATES) != nullptr ||
      Find(coding.traits(), Coding::NUMERIC_LABELS) != nullptr)
    recipe.add_typed(table::NameKey(coding.column()));
  LevelCodes codes = CodesOf(SortLevels(coding.levels()));
  if (codes.empty()) return;
  v1::Feature& labelled = *recipe.add_labelled();
  labelled.set_column(coding.column());
  labelled.mutable_codes()->Swap(&codes);
}

// Exposures, trials and weights, which are as large as their sites are; and counts beside them.
std::set<std::string> KeysOfAmounts(const v1::Job& job, const Study& study) {
  std::set<std::string> keys = KeysOf(std::array{job.offset(), job.weights()});
  const auto add = [&](const std::optional<formula::Expression>& expression) {
    if (!expression) return;
    for (const formula::Expression* name : formula::NamesIn(*expression))
      keys.insert(table::NameKey(name->text));
  };
  add(study.Offset(job));
  add(study.weights);
  const bool exposed = !job.offset().empty() || !study.terms.offsets.empty();
  if (study.response && (exposed || study.response->failures)) add(study.sides->left);
  // An open job compares a target's scales by its moments.
  if (exposed || !job.private_()) keys.insert(table::NameKey(TargetName(job)));
  return keys;
}

}  // namespace

const Coding::Sighting* Find(const Sightings& sightings, uint32_t what) {
  const auto found = std::ranges::find(sightings, what, &Coding::Sighting::what);
  return found != sightings.end() ? &*found : nullptr;
}

const Coding* CodingOf(const v1::Survey& survey, const std::string& column) {
  const auto found =
      std::ranges::find(survey.codings(), table::NameKey(column),
                        [](const Coding& coding) { return table::NameKey(coding.column()); });
  return found != survey.codings().end() ? &*found : nullptr;
}

void MergeCodings(const Codings& from, Codings& into) {
  std::map<std::string, Coding> merged;
  for (const Codings* codings : {&std::as_const(into), &from}) {
    for (const Coding& coding : *codings) {
      Coding& twin = merged[table::NameKey(coding.column())];
      if (twin.column().empty() || coding.column() < twin.column())
        twin.set_column(coding.column());
      MergeSightings(coding.traits(), *twin.mutable_traits());
      MergeSightings(coding.sizes(), *twin.mutable_sizes());
      MergeLevels(coding.levels(), *twin.mutable_levels());
    }
  }
  into.Clear();
  for (auto& [key, coding] : merged) *into.Add() = std::move(coding);
}

bool AgreeOnReadings(const v1::Survey& survey, Readings& readings) {
  bool added = false;
  for (const Coding& coding : survey.codings()) {
    const auto seen = [&](Coding::Trait trait) { return Find(coding.traits(), trait) != nullptr; };
    v1::Reading reading;
    reading.set_column(table::NameKey(coding.column()));
    if (seen(Coding::NUMBERS) || seen(Coding::TEXT))
      *reading.mutable_labels() = CodesOf(SortLevels(coding.levels()));
    reading.set_spelt(seen(Coding::SPELT));
    if ((!reading.spelt() && reading.labels().empty()) ||
        std::ranges::count(readings, reading.column(), &v1::Reading::column) > 0) {
      continue;
    }
    *readings.Add() = std::move(reading);
    added = true;
  }
  return added;
}

absl::Status WeighCodings(const v1::Survey& survey, const v1::Job& job, const Study& study,
                          v1::Plan& plan) {
  const formula::Uses uses = study.Uses(job);
  const std::set<std::string> vouched = KeysOf(job.categorical());
  const std::set<std::string> amounts = KeysOfAmounts(job, study);
  // An expression that names the sites may be reconciling them itself.
  const auto site = uses.find(formula::kSite);
  const bool by_site = site != uses.end() && !site->second.sought.empty();
  for (const Coding& coding : survey.codings()) {
    const std::string key = table::NameKey(coding.column());
    const formula::Use use = uses.contains(key) ? uses.at(key) : formula::Use();
    const CodingJudge judge(coding, use);
    Record(coding, *plan.mutable_recipe());
    std::vector<std::string> faults = {judge.DatesBesideNumbers(), judge.OtherWords()};
    if (judge.by_number())
      faults.insert(faults.end(),
                    {judge.ShiftedCodes(), judge.LabelsBesideCodes(), judge.ClashingLabels()});
    std::erase(faults, "");
    if (!faults.empty() && !by_site && !vouched.contains(key))
      return BadInput(faults[0], ". If the values are as they are meant, name it in --categorical");
    std::vector<std::string> notes = {vouched.contains(key) ? ""
                                      : !faults.empty()     ? faults[0]
                                                            : judge.UnmatchedWords()};
    const bool is_class =
        FamilyOf(job).has_classes() &&
        key == table::NameKey(study.response ? ColumnNameOf(study.response->target) : job.target());
    if (!judge.by_number() && use.sought.empty() && !is_class)
      notes.push_back(judge.ShiftedCodes());
    if (!amounts.contains(key)) notes.push_back(judge.OtherScale());
    for (const std::string& note : notes) {
      if (!note.empty() && plan.notes_size() < kMaxNotes) plan.add_notes(note);
    }
  }
  return absl::OkStatus();
}

}  // namespace walkman::model
