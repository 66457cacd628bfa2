// What one site says of its codings.
#include <algorithm>

#include "base/text.h"
#include "formula/cells.h"
#include "formula/grammar.h"
#include "model/survey/codings.h"
#include "model/survey/synonyms.h"
#include "table/numerals.h"

namespace walkman::model {
namespace {

using table::Column;

constexpr size_t kMostCodedFeatures =
    100;                             // A wider model's features get no Coding, to save bytes.
constexpr int64_t kFewestCoded = 5;  // Cells that show how a column is coded.
constexpr int64_t kFewestSized = 10;
constexpr double kLeastGapCode = 7;  // As 7, 9 and 99 stand for "unknown" beside 0 and 1.

// The cells as the job's arithmetic has them, with NaN for other text.
std::vector<double> ValuesOf(Column column) {
  formula::TakeLabelsAsNumbers(column);
  const std::vector<double> of_text = formula::NumbersOfTexts(column);
  for (int64_t row = 0; row < std::ssize(column.codes); ++row) {
    if (column.IsText(row)) column.numbers[row] = of_text[column.codes[row]];
  }
  return std::move(column.numbers);
}

// The LevelKey of a typed value, with TRUE and FALSE as 1 and 0. Empty for NA.
std::string KeyOfTyped(const formula::Expression& value) {
  if (value.kind == formula::Expression::Kind::kText) return LevelKey(value.text);
  const double number = formula::TypedCell(1, value).numbers[0];
  return std::isnan(number) ? "" : ShortestText(number);
}

class CodingSurveyor {
 public:
  CodingSurveyor(const Column& column, const Policy& policy, const std::string& site,
                 Coding& coding)
      : column_(column), policy_(policy), site_(site), coding_(coding) {}

  void Add(Coding::Trait trait) { Sight(trait, *coding_.mutable_traits()); }

  void AddSmallCodes(const std::vector<double>& values, bool renumbered) {
    std::map<double, int64_t> rows;
    int64_t cells = 0;
    for (const double value : values) {
      if (std::isnan(value)) continue;
      if (value < 0 || value != std::floor(value)) {
        if (value != std::floor(value)) return Add(Coding::OTHER_CODES);
        continue;  // Surveys code refusals as -1, -9 and so on.
      }
      ++rows[std::min(value, kLeastGapCode)];
      ++cells;
    }
    if (cells < std::max(kFewestCoded, policy_.min_rows)) return;
    const bool from_one = rows.begin()->first == 1;
    if (from_one && !renumbered && column_.labels.empty()) Add(Coding::FROM_ONE);
    if (!from_one && renumbered) Add(Coding::RENUMBERED);
    const auto unknown = rows.extract(kLeastGapCode);
    const bool other = (!unknown.empty() && 2 * unknown.mapped() > cells) ||
                       (!rows.empty() && rows.rbegin()->first > (rows.contains(0) ? 1 : 2));
    if (other || rows.size() == 2)
      Add(other ? Coding::OTHER_CODES : rows.contains(0) ? Coding::ZERO_ONE : Coding::ONE_TWO);
  }

  // Of the middle value but for zeros, which no outlier moves.
  void AddSize(const std::vector<double>& values) {
    constexpr size_t kSampledCells = 512;
    std::vector<double> sizes;
    for (size_t row = 0; row < values.size(); row += 1 + values.size() / kSampledCells) {
      if (std::isnormal(values[row])) sizes.push_back(std::abs(values[row]));
    }
    std::ranges::sort(sizes);
    if (std::ssize(sizes) <
            std::max(kFewestSized, std::min<int64_t>(policy_.min_rows, kSampledCells / 2)) ||
        std::ssize(values) < policy_.min_rows || std::set(sizes.begin(), sizes.end()).size() < 3) {
      return;
    }
    Sight(static_cast<uint32_t>(std::ilogb(sizes[sizes.size() / 2])) % kSizeClasses,
          *coding_.mutable_sizes());
  }

  // Returns whether some cell equals one of the values.
  bool AddKinds(const std::vector<formula::Expression>& values) {
    const Spellings own = OwnSpellings();
    if (column_.labels.empty() && (own.numbers || own.words))
      Add(!own.words ? Coding::NUMBERS : own.numbers ? Coding::MIXED : Coding::TEXT);
    std::set<std::string> sought;
    for (const formula::Expression& value : values) sought.insert(KeyOfTyped(value));
    sought.erase("");
    for (const char* truth : {"true", "false"}) {
      if (sought.contains(truth)) sought.insert(*truth == 't' ? "1" : "0");
    }
    const auto is_own = [&](const std::string& key) { return own.keys.contains(key); };
    const bool found = std::ranges::any_of(sought, is_own);
    if (found || IsGuarded(policy_) || !own.whole || !column_.dates.empty()) Add(Coding::FOUND);
    if (sought.empty() || !(own.numbers || own.words)) return found;
    const bool alike = std::ranges::any_of(
        sought, [&](const std::string& key) { return NumberIn(key) ? own.numbers : own.words; });
    Add(alike ? Coding::SAME_KIND : Coding::OTHER_KIND);
    if (own.whole && HasOtherWords(own, sought)) Add(Coding::OTHER_WORDS);
    return found;
  }

 private:
  struct Spellings {
    std::set<std::string> keys;  // That some cell equals. One cell may equal two, as 1 and "yes".
    size_t values = 0;
    bool whole = true;  // Or there are too many numbers to list.
    bool numbers = false;
    bool words = false;
  };

  void Sight(uint32_t what, Sightings& sightings) const {
    Coding::Sighting& sighting = *sightings.Add();
    sighting.set_what(what);
    sighting.set_site(site_);
  }

  Spellings OwnSpellings() const {
    constexpr size_t kMostNumbers = 1000;
    Spellings own;
    const std::vector<double> of_text = formula::NumbersOfTexts(column_);
    for (size_t code = 0; code < of_text.size(); ++code) {
      own.keys.insert(LevelKey(column_.texts[code]));
      if (!std::isnan(of_text[code])) own.keys.insert(ShortestText(of_text[code]));
      own.numbers = own.numbers || !std::isnan(of_text[code]);
      own.words = own.words || !NumberIn(column_.texts[code]);
    }
    std::set<double> numbers;
    for (int64_t row = 0; row < std::ssize(column_.numbers) && own.whole; ++row) {
      if (std::isnan(column_.numbers[row]) || !numbers.insert(column_.numbers[row]).second)
        continue;
      own.keys.insert({ShortestText(column_.numbers[row]), LevelKey(LevelName(column_, row))});
      own.whole = numbers.size() <= kMostNumbers;
    }
    own.values = of_text.size() + numbers.size();
    own.numbers = own.numbers || !numbers.empty();
    own.words = own.words || !column_.labels.empty();
    return own;
  }

  // One further value, such as "unknown", is allowed for; with more, the letters are codes for
  // something else.
  bool HasOtherWords(const Spellings& own, const std::set<std::string>& sought) const {
    for (const Vocabulary& vocabulary : Vocabularies()) {
      size_t spelt = 0;
      bool missed = false;
      for (const Meaning& meaning : vocabulary) {
        bool has = false;
        bool seeks = false;
        bool meets = false;
        for (const std::string& word : meaning) {
          // A code stands for its label, and says nothing by itself.
          const bool here = own.keys.contains(word);
          has = has || (here && (column_.labels.empty() || !NumberIn(word)));
          seeks = seeks || (sought.contains(word) && (column_.labels.empty() || !NumberIn(word)));
          meets = meets || (here && sought.contains(word));
        }
        spelt += has ? 1 : 0;
        missed = missed || (has && seeks && !meets);
      }
      const bool fits = own.values <= (spelt == 2 ? 3 : spelt);
      if (missed && fits) return true;
    }
    return false;
  }

  const Column& column_;
  const Policy& policy_;
  const std::string& site_;
  Coding& coding_;
};

}  // namespace

void SurveyCodings(const table::Table& table, const Selection& selection, const v1::Job& job,
                   const Policy& policy, const std::set<std::string>& found, v1::Survey& survey) {
  const Frame& frame = selection.frame;
  const Disclosure disclosure(table, selection, policy);
  const std::set<const Column*> features(selection.features.begin(), selection.features.end());
  const formula::Use unnamed;
  for (const Column& column : table.columns) {
    const std::string key = table::NameKey(column.name);
    const bool feature = features.contains(&column);
    const auto named = frame.uses.find(key);
    if (selection.IsDerived(column) || (named == frame.uses.end() && !feature) ||
        (!table.sparse && !CheckAllowed(column.name, policy).ok())) {
      continue;
    }
    const formula::Use& use = named != frame.uses.end() ? named->second : unnamed;
    const bool spelt = column.spelt || (found.contains(key) && column.labels.empty() &&
                                        table::NeedsSpelling(column));
    const bool compared = !use.sought.empty() || use.beside_others;
    const bool coded = compared || use.as_numbers || use.inspected || use.as_levels ||
                       &column == selection.target ||
                       (feature && features.size() <= kMostCodedFeatures);
    if (!spelt && !coded) continue;

    Coding coding;
    coding.set_column(column.name);
    CodingSurveyor surveyor(column, policy, survey.first_site(), coding);
    if (spelt) surveyor.Add(Coding::SPELT);
    if (compared || (use.as_numbers && !column.labels.empty()))
      *coding.mutable_levels() = disclosure.ListCoding(column);
    if (compared) {
      const bool has_sought = surveyor.AddKinds(use.sought);
      for (v1::Survey::Level& level : *coding.mutable_levels())
        level.set_beside_sought(has_sought && !IsGuarded(policy));
    }
    const bool renumbered =
        formula::IsRenumbered(column) ||
        frame.remarks.contains({formula::RemarkKind::kLabelsAsNumbers, column.name});
    if (compared || use.as_numbers) {
      if (renumbered) surveyor.Add(Coding::NUMERIC_LABELS);
      if (!column.dates.empty()) surveyor.Add(Coding::DATES);
      const auto is_number = [](double cell) { return !std::isnan(cell); };
      if (column.codes.empty() && std::ranges::any_of(column.numbers, is_number))
        surveyor.Add(Coding::NO_DATES);
    }
    // Of these nothing is compared, but notes on them need a place.
    if (!feature && !compared && !use.as_numbers && &column != selection.target) {
      if (spelt || job.private_()) *survey.add_codings() = std::move(coding);
      continue;
    }
    const bool plain = column.codes.empty() && !renumbered;
    const std::vector<double> converted = plain ? std::vector<double>() : ValuesOf(column);
    const std::vector<double>& values = plain ? column.numbers : converted;
    if (coded && (column.labels.empty() || compared || use.as_numbers))
      surveyor.AddSmallCodes(values, renumbered);
    // An open job compares its features' scales by their moments.
    if (coded && (feature ? job.private_() && !frame.categorical.contains(key) : use.as_numbers))
      surveyor.AddSize(values);
    if (job.private_() || !coding.traits().empty() || !coding.sizes().empty() ||
        !coding.levels().empty())
      *survey.add_codings() = std::move(coding);
  }
}

}  // namespace walkman::model
