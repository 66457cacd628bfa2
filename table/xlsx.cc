// The cells of an .xlsx sheet.
#include <algorithm>

#include "absl/strings/ascii.h"
#include "table/cell.h"
#include "table/dates.h"
#include "table/sheet.h"
#include "table/unicode.h"
#include "table/xlsx_parts.h"

namespace walkman::table {
namespace {

// Excel's own limits.
constexpr size_t kSheetRows = size_t{1} << 20;
constexpr size_t kSheetColumns = size_t{1} << 14;

// From "B3". What is missing is 0.
CellPlace ParsePlace(std::string_view name) {
  CellPlace place;
  for (const char letter : name.substr(0, 4)) {
    if (absl::ascii_isupper(letter)) place.column = place.column * 26 + (letter - 'A' + 1);
  }
  const size_t digits = std::min(name.find_first_of("0123456789"), name.size());
  place.row = std::min(ParseIndex(name.substr(digits)).value_or(0), kSheetRows);
  return place;
}

// A strict workbook stores a date as "2024-01-31T12:30:00.000Z".
std::string IsoDateText(const std::string& stored) {
  absl::CivilSecond moment;
  const bool known =
      absl::ParseLenientCivilTime(stored.substr(0, stored.find_first_of(".Z")), &moment);
  return known ? MomentText(moment) : stored;
}

class XlsxSheet {
 public:
  XlsxSheet(const std::string& file, Archive& archive, const Workbook& book, SheetText& text)
      : file_(file), archive_(archive), book_(book), text_(text) {}

  absl::Status Load(const std::string& part) {
    return archive_.Parse(part, {[this](const XmlTag& tag) { return Open(tag); },
                                 [this](auto name, auto text) { return Close(name, text); }});
  }

 private:
  absl::Status Open(const XmlTag& tag) {
    if (tag.name == "row") {
      const size_t number = ParseIndex(tag.Attribute("r")).value_or(place_.row + 1);
      if (number <= place_.row || number > kSheetRows) return archive_.Damaged();
      place_ = {number, 0};
    } else if (tag.name == "c") {
      size_t number = ParsePlace(tag.Attribute("r")).column;
      if (number == 0) number = place_.column + 1;
      if (place_.row == 0 || number <= place_.column || number > kSheetColumns)
        return archive_.Damaged();
      place_.column = number;
      type_ = tag.Attribute("t");
      style_ = ParseIndex(tag.Attribute("s")).value_or(0);
      value_.clear();
      inline_text_.clear();
      formula_ = phonetic_ = false;
    } else if (tag.name == "f") {
      formula_ = true;
    } else if (tag.name == "rPh") {
      phonetic_ = true;
    } else if (tag.name == "mergeCell") {
      const std::string_view range = tag.Attribute("ref");
      const size_t colon = range.find(':');
      text_.NoteMerge(ParsePlace(range.substr(0, colon)), ParsePlace(range.substr(colon + 1)));
    } else if (tag.name == "sheetCalcPr" && IsXmlTrue(tag.Attribute("fullCalcOnLoad"))) {
      text_.NoteUncalculated();
    }
    return absl::OkStatus();
  }

  absl::Status Close(std::string_view name, std::string_view text) {
    if (name == "v") value_ = text;
    if (name == "t" && !phonetic_) inline_text_ += Unescaped(text);
    if (name != "c") return absl::OkStatus();
    if (place_.column == 0 || place_ <= closed_) return archive_.Damaged();
    closed_ = place_;
    return AddCell();
  }

  absl::Status AddCell() {
    // A cell may have both; its type says which counts.
    if (!inline_text_.empty() && (type_ == "inlineStr" || value_.empty())) {
      return text_.AddText(place_, inline_text_);
    }
    if (value_.empty() && formula_ && type_ != "str") {
      return BadInput(AtLine(file_, static_cast<int64_t>(place_.row)), ", column ", place_.column,
                      ": a formula has no stored result; open the workbook and save it again");
    }
    const std::string_view value = Trim(value_);
    const std::optional<double> number = ParseNumber(value, '.');
    if (formula_)
      text_.NoteFormula(place_, value.empty() || (number == 0 && type_ != "b" && type_ != "s"));
    if (value.empty()) return absl::OkStatus();
    if (number && (type_.empty() || type_ == "n")) return text_.AddNumber(place_, *number, style_);
    if (type_ == "b") {
      const std::string word = FoldCase(value);
      if (!IsXmlFalse(word) && !IsXmlTrue(word) && !number) return archive_.Damaged();
      return text_.AddText(place_, IsXmlFalse(word) || number == 0 ? "FALSE" : "TRUE");
    }
    if (type_ == "e") return text_.AddText(place_, "#N/A");
    if (type_ == "d") return text_.AddText(place_, IsoDateText(value_));
    if (type_ != "s") return text_.AddText(place_, Unescaped(value_));
    const size_t index = ParseIndex(value).value_or(book_.strings.size());
    if (index >= book_.strings.size()) return archive_.Damaged();
    return text_.AddText(place_, book_.strings[index]);
  }

  const std::string& file_;
  Archive& archive_;
  const Workbook& book_;
  SheetText& text_;
  CellPlace closed_;
  // The cell being read.
  CellPlace place_;
  size_t style_ = 0;
  std::string type_;
  std::string value_;
  std::string inline_text_;
  bool formula_ = false;
  bool phonetic_ = false;
};

}  // namespace

absl::Status ReadXlsx(Input& input, const Source& source, const ColumnFilter& keep, Table& table) {
  WALKMAN_ASSIGN_OR_RETURN(Archive archive, Archive::Open(input));
  WALKMAN_ASSIGN_OR_RETURN(const Workbook book, LoadXlsxParts(archive));
  const auto load = [&](const Workbook::Sheet& sheet, SheetText& text) {
    return XlsxSheet(table.file, archive, book, text).Load(sheet.part);
  };
  return ReadSheet(input, book, load, source, keep, table);
}

}  // namespace walkman::table
