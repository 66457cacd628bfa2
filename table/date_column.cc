#include "table/date_column.h"

#include <algorithm>
#include <bitset>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "base/text.h"
#include "table/date_spellings.h"
#include "table/dates.h"

namespace walkman::table {
namespace {

using Orders = std::bitset<kDateOrders.size()>;

constexpr int kMonths = 12;
constexpr int kNone = -1;

// What a column's dates show about their order. A text is known by its place in the column's list.
class OrderEvidence {
 public:
  void Add(const DateSpelling& date, int text) {
    any_ = true;
    short_years_ = short_years_ || date.short_year;
    Orders valid;
    for (size_t k = 0; k < valid.size(); ++k) {
      const Moment& reading = date.readings[k];
      valid[k] = reading.valid();
      if (date.short_year && reading.seconds > latest_ && future_[k] == kNone) future_[k] = text;
      for (size_t other = 0; other < k; ++other) {
        if (reading.seconds != date.readings[other].seconds) differ_[k][other] = true;
      }
    }
    if (!date.Sole() && open_ == kNone) open_ = text;
    if (!date.readings[0].clock) CountSides(date);
    if ((possible_ & valid).none()) {
      if (conflict_ == kNone) conflict_ = text;
    } else if ((possible_ & valid) != possible_) {
      possible_ &= valid;
      narrowed_ = text;
    }
  }

  struct Verdict {
    size_t order = 0;
    const char* doubt = nullptr;
    int text = kNone;        // That the doubt is about.
    int other_text = kNone;  // That it is unlike.
  };

  Verdict Judge(const std::string& given) const {
    if (conflict_ != kNone)
      return {0, "the date has its day and month in another order than ", conflict_, narrowed_};
    // A spreadsheet in another country's settings does this to a column that is pasted into it.
    constexpr int kEnoughSwapped = 3;
    if (open_ == kNone && narrowed_ != kNone && !late_any_order_ && swappable_ >= kEnoughSwapped) {
      return {0,
              "the dates after the 12th are spelt in one way and the rest in another, so a "
              "spreadsheet may have swapped the day and month of those; export them again",
              narrowed_};
    }
    // Of 21-03-30 and the like, the reading that lies years ahead is not the one.
    Orders left = possible_;
    const size_t asked = std::ranges::find(kDateOrders, given) - kDateOrders.begin();
    if (asked < left.size() && left[asked]) left = Orders().set(asked);
    Orders past = left;
    for (size_t k = 0; k < left.size(); ++k) past[k] = left[k] && future_[k] == kNone;
    if (past.any()) left = past;
    size_t order = 0;
    while (!left[order]) ++order;
    if (past.none()) {
      return {0, "the year has two digits, and may be of either century; write all four",
              future_[order]};
    }
    for (size_t k = order + 1; k < left.size(); ++k) {
      if (!left[k] || !differ_[k][order]) continue;
      return {0,
              "no date in the column shows which number is the day and which the month; give the "
              "site --date-order dmy, mdy or ymd",
              open_};
    }
    return {order};
  }

  bool any() const { return any_; }
  bool short_years() const { return short_years_; }

 private:
  void CountSides(const DateSpelling& date) {
    if (!date.any_order) return;
    const absl::CivilSecond day = CivilOf(date.readings[0]);
    late_any_order_ = late_any_order_ || day.day() > kMonths;
    if (day.day() != day.month()) ++swappable_;
  }

  // The end of next year.
  const double latest_ = static_cast<double>(
      absl::CivilSecond(absl::ToCivilYear(absl::Now(), absl::UTCTimeZone()) + 2) -
      absl::CivilSecond(1970));
  bool any_ = false;
  bool short_years_ = false;
  Orders possible_ = Orders().set();
  std::array<Orders, kDateOrders.size()> differ_;
  // The first text of each kind.
  std::array<int, kDateOrders.size()> future_ = {kNone, kNone, kNone};
  int open_ = kNone;      // That alone leaves a choice.
  int conflict_ = kNone;  // That fits no order which those before it allow.
  int narrowed_ = kNone;  // The last that ruled an order out.
  // Of the dates that read the same in any order.
  bool late_any_order_ = false;
  int swappable_ = 0;
};

OrderEvidence EvidenceOf(const std::vector<std::string>& texts) {
  OrderEvidence evidence;
  for (int text = 0; text < std::ssize(texts); ++text) {
    if (const std::optional<DateSpelling> date = ParseDate(texts[text])) evidence.Add(*date, text);
  }
  return evidence;
}

std::vector<Moment> ReadInOrder(const std::vector<std::string>& texts, size_t order) {
  std::vector<Moment> dates(texts.size());
  for (size_t text = 0; text < texts.size(); ++text) {
    if (const std::optional<DateSpelling> date = ParseDate(texts[text]))
      dates[text] = date->readings[order];
  }
  return dates;
}

}  // namespace

void FindDates(const Table& table, const std::string& order, Column& column) {
  if (column.texts.empty()) return;
  const OrderEvidence evidence = EvidenceOf(column.texts);
  if (!evidence.any()) return;
  const OrderEvidence::Verdict verdict = evidence.Judge(order);
  column.short_years = evidence.short_years();
  if (verdict.doubt == nullptr) {
    column.dates = ReadInOrder(column.texts, verdict.order);
    return;
  }
  const auto row_of = [&](int text) {
    const int64_t row = std::ranges::find(column.codes, text) - column.codes.begin();
    return row < table.rows ? row : 0;
  };
  column.dates.resize(column.texts.size());
  column.date_doubt = absl::StrCat(table.rows > 0 ? table.Where(row_of(verdict.text)) : table.file,
                                   ", column ", Quoted(column.name), ": ", verdict.doubt);
  if (verdict.other_text != kNone && table.rows > 0)
    absl::StrAppend(&column.date_doubt, "line ", table.lines[row_of(verdict.other_text)]);
}

std::vector<Moment> DatesOfTexts(const std::vector<std::string>& texts) {
  if (texts.empty() || !ParseDate(texts[0])) return {};
  const OrderEvidence evidence = EvidenceOf(texts);
  const OrderEvidence::Verdict verdict = evidence.Judge("");
  if (verdict.doubt != nullptr || evidence.short_years()) return {};
  std::vector<Moment> dates = ReadInOrder(texts, verdict.order);
  return std::ranges::all_of(dates, &Moment::valid) ? dates : std::vector<Moment>();
}

}  // namespace walkman::table
