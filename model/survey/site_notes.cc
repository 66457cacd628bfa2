#include "model/survey/site_notes.h"

#include <algorithm>

#include "base/text.h"
#include "table/numerals.h"

namespace walkman::model {
namespace {

// A cell is wild if it is this many times the width of the column's middle 80% from the median, and
// this many times as far as any cell that is not. So a long tail, which has no such gap, is not.
constexpr double kWildReach = 20;
constexpr double kWildGap = 10;
constexpr size_t kFewestRows = 10;
constexpr size_t kSampledRows = 512;

constexpr double kTinyTime = 1e-6;  // Of the mean. Times are tied within a hundredth of this.
constexpr int64_t kTinyTimesOneIn = 100;

struct Outliers {
  int64_t count = 0;
  int64_t row = 0;  // Of the furthest.
};

Outliers FindOutliers(const table::Column& column, const std::vector<int64_t>& rows) {
  if (rows.size() < kFewestRows) return {};
  std::vector<double> sample(std::min(rows.size(), kSampledRows));
  for (size_t k = 0; k < sample.size(); ++k) {
    sample[k] = column.numbers[rows[k * rows.size() / sample.size()]];
  }
  std::ranges::sort(sample);
  const size_t tenth = sample.size() / 10;
  const double median = sample[sample.size() / 2];
  // A column that is mostly one value, such as a rare 0 or 1, has no width to judge by.
  const double width = sample[sample.size() - 1 - tenth] - sample[tenth];
  if (width == 0) return {};
  std::vector<std::pair<double, int64_t>> far;
  for (const int64_t row : rows) {
    const double distance = std::abs(column.numbers[row] - median) / width;
    if (distance > kWildReach / kWildGap) far.emplace_back(distance, row);
  }
  std::ranges::sort(far);
  for (size_t k = 0; k < far.size(); ++k) {
    if (far[k].first <= std::max(kWildReach, k > 0 ? kWildGap * far[k - 1].first : 0)) continue;
    return {static_cast<int64_t>(far.size() - k), far.back().second};
  }
  return {};
}

}  // namespace

std::string KindOf(formula::RemarkKind remark) {
  return absl::StrCat("remark", static_cast<int>(remark));
}

void SiteNotes::Add(const std::string& kind, const std::string& column, const std::string& text) {
  v1::Survey::Note& note = *survey_.add_notes();
  note.set_topic(absl::StrCat(kind, " ", table::NameKey(column)));
  note.set_text(ValidUtf8(absl::StrCat("site ", survey_.first_site(), ": ", text)));
  note.set_sites(1);
}

void SiteNotes::CheckGaps(const Selection::Gaps& gaps) {
  if (gaps.rows == 0 || (!gaps.costs_rows && gaps.undefined == 0)) return;
  const table::Column& column = *gaps.column;
  v1::ColumnGaps& entry = *survey_.add_gaps();
  entry.set_column(column.name);
  if (gaps.undefined > 0) {
    entry.set_undefined(gaps.undefined);
    entry.set_reason(gaps.reason);
  }
  if (!gaps.costs_rows) return;
  entry.set_rows(gaps.rows);
  const std::string which = "column " + Quoted(column.name);
  if (gaps.rows == table_.rows - selection_.rows_excluded) {
    Add("empty", column.name, which + " is empty, so none of the site's rows is used");
  }
  if (column.gap_words.empty()) return;
  const auto& commonest =
      *std::ranges::max_element(column.gap_words, {}, &table::Column::GapWord::rows);
  const std::optional<std::string> word = disclosure_.Name(commonest);
  Add("word", column.name,
      absl::StrCat(which, " has ", word ? Quoted(*word) : "a word",
                   " among its numbers, and those ",
                   "rows are left out as gaps; if it means zero, give the site --alias ",
                   Quoted(absl::StrCat(column.name, ":", word.value_or("WORD"), "=0"))));
}

void SiteNotes::CheckComparisons() {
  for (const std::string& comparison :
       std::set(selection_.frame.mismatches.begin(), selection_.frame.mismatches.end())) {
    Add("mismatch", comparison,
        absl::StrCat(Quoted(comparison), " compares text with numbers, which are never equal; ",
                     "check how the site codes that column"));
  }
  std::set<std::string> topics;
  for (const auto& [kind, column] : selection_.frame.remarks) {
    if (topics.insert(KindOf(kind) + table::NameKey(column)).second)
      Add(KindOf(kind), column, absl::StrCat("column ", Quoted(column), formula::TextOf(kind)));
  }
}

bool SiteNotes::CheckNumbers(const table::Column& column) {
  if (column.respelling && column.respelling->leading_zeros) {
    Add("codes", column.name,
        absl::StrCat("column ", Quoted(column.name), " is used as numbers, but lines ",
                     column.respelling->line, " and ", column.respelling->other_line, " of ",
                     table_.file, " differ only in leading zeros, as codes do"));
  }
  const Outliers wild = FindOutliers(column, selection_.rows);
  if (wild.count == 0) return false;
  Add("outlier", column.name,
      absl::StrCat(
          table_.Where(wild.row), ", column ", Quoted(column.name), ": a wild outlier",
          wild.count > 1 ? absl::StrCat(", one of ", wild.count, ",") : "", " is in the fit",
          selection_.IsDerived(column) ? ""
                                       : "; if it stands for a gap, give the site --alias " +
                                             Quoted(column.name + ":VALUE=NA")));
  return true;
}

void SiteNotes::CheckTimes() {
  if (selection_.stop == nullptr || selection_.rows.empty()) return;
  const std::vector<double>& times = selection_.stop->numbers;
  double mean = 0;
  for (const int64_t row : selection_.rows)
    mean += std::abs(times[row]) / std::ssize(selection_.rows);
  const double tiny = kTinyTime * std::max(1.0, mean);
  const auto count = std::ranges::count_if(
      selection_.rows, [&](int64_t row) { return times[row] != 0 && std::abs(times[row]) < tiny; });
  if (count < 2 || count * kTinyTimesOneIn < std::ssize(selection_.rows)) return;
  Add("times", "",
      "many times are so small that they count as tied, as in R's coxph; only their order matters, "
      "so use their log");
}

void SiteNotes::CheckIdentifiers(const table::Column& column) {
  if (!checked_.insert(&column).second) return;
  const std::string which = "column " + Quoted(column.name);
  const auto is_rounded = [&](int64_t row) {
    return std::abs(column.numbers[row]) >= table::kLongestExact &&
           (column.numerals.empty() || column.numerals[row].empty());
  };
  if (std::ranges::any_of(selection_.rows, is_rounded))
    Add("digits", column.name, which + kLostDigits);
  if (column.respelling && !column.spelt) {
    Add("codes", column.name,
        absl::StrCat(
            "lines ", column.respelling->line, " and ", column.respelling->other_line, " of ",
            table_.file, " spell one number in two ways in ", which,
            ", and count as one level; if they are different codes, give the sites --alias ",
            Quoted(column.name + ":CODE=NAME")));
  }
}

}  // namespace walkman::model
