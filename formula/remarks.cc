#include "formula/evaluate.h"

namespace walkman::formula {

const char* TextOf(RemarkKind kind) {
  switch (kind) {
    case RemarkKind::kLabelsAsNumbers:
      return " has value labels that are other numbers than their codes; the labels are used";
    case RemarkKind::kCodesAsNumbers:
      return " has value labels of which some are other numbers than their codes; the codes are "
             "used";
    case RemarkKind::kKeptApart:
      return " spells one number in two ways, as 3.1 and 3.10 are, so its values go by their "
             "spelling; if they are one, merge them with --alias";
    case RemarkKind::kPaddedCodes:
      return " has numbers with a last zero, as codes have, but 3.10 here counts as 3.1 elsewhere; "
             "to keep such codes apart, list both, in quotes, among the levels of factor()";
    case RemarkKind::kEmpty:
      return " is empty, so every row there counts as a gap in it";
    case RemarkKind::kShortYears:
      return " has years of two digits, which are read as 1969 or later";
    case RemarkKind::kMidnight:
      return " has times of day, and a date without one stands for the start of its day; put the "
             "column in as.Date() to compare whole days";
    case RemarkKind::kSpeltDate:
      return " is compared by spelling with a date that can be read in two ways; write that as in "
             "2020-12-31";
    case RemarkKind::kPlaceholderDates:
      return " has a date such as 1900-01-01 or 9999-12-31, which is taken as it is; if it stands "
             "for a gap, say so with --alias";
    case RemarkKind::kDatesAsDigits:
      return " looks like dates written as 20201231, but is subtracted as numbers; put it in "
             "as.Date()";
    case RemarkKind::kCount:
      break;
  }
  return "";
}

}  // namespace walkman::formula
