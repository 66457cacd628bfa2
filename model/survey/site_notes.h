// What one site can see that may not be as its owner meant it.
#pragma once

#include "model/survey/disclosure.h"

namespace walkman::model {

// What follows a column's name in a note.
inline constexpr char kLostDigits[] =
    " has numbers so long that the file may have lost their last digits, and different ones would "
    "then count as one; save them as text";

// The kind of the note on such a remark.
std::string KindOf(formula::RemarkKind remark);

class SiteNotes {
 public:
  // All must outlive this. Notes go to `survey`, whose first_site is the site's name.
  SiteNotes(const table::Table& table, const Selection& selection, const Disclosure& disclosure,
            v1::Survey& survey)
      : table_(table), selection_(selection), disclosure_(disclosure), survey_(survey) {}

  // For any column that the job uses: its gaps, and what they were.
  void CheckGaps(const Selection::Gaps& gaps);

  // For the job's expressions: comparisons that cannot hold, as text never equals a number, and
  // columns that may not be read as they were meant.
  void CheckComparisons();

  // For one that is used as numbers. Returns whether it has a wild outlier.
  bool CheckNumbers(const table::Column& column);

  // For a Cox model: times so small beside the rest that the rule for rounding ties them.
  void CheckTimes();

  // For one that is used as levels, clusters or strata.
  void CheckIdentifiers(const table::Column& column);

 private:
  // Sites' notes of one `kind` on one column count as the same note.
  void Add(const std::string& kind, const std::string& column, const std::string& text);

  const table::Table& table_;
  const Selection& selection_;
  const Disclosure& disclosure_;
  v1::Survey& survey_;
  std::set<const table::Column*> checked_;  // As identifiers.
};

}  // namespace walkman::model
