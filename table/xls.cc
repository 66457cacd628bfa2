// Workbooks of Excel 95 to 2003. FreeXL is not used: it takes a formula for a gap, an error cell
// for 1 and a number shown as 0 "mmHg" for a time, all in silence.
#include <algorithm>
#include <bit>
#include <set>
#include <variant>

#include "table/biff.h"
#include "table/code_pages.h"
#include "table/compound_file.h"
#include "table/sheet.h"
#include "table/signatures.h"

namespace walkman::table {
namespace {

absl::Status DamagedXls(const std::string& file) {
  return BadInput(file, " is damaged, or is not an .xls workbook");
}

absl::Status EncryptedWorkbook(const std::string& file) {
  return BadInput(file, " is an encrypted workbook; save it without its password");
}

// An "RK" number: 30 bits of an integer or of a double's top, perhaps in hundredths.
double FromShortNumber(uint64_t bits) {
  const double number = (bits & 2) != 0 ? static_cast<int32_t>(bits) >> 2
                                        : std::bit_cast<double>((bits & ~uint64_t{3}) << 32);
  return (bits & 1) != 0 ? number / 100 : number;
}

class XlsBook {
 public:
  XlsBook(const std::string& file, std::string_view stream, const std::string& encoding)
      : file_(file), stream_(stream), encoding_given_(!encoding.empty()), decoder_(encoding) {}

  const Workbook& book() const { return book_; }

  // Reads what comes before the first sheet.
  absl::Status Load() {
    BiffRecords records(stream_);
    if (!records.Next() || records.type() != BiffType::kBegin) return DamagedXls(file_);
    unicode_ = records.Whole(2) == 0x0600;
    while (records.Next()) {
      if (records.type() == BiffType::kEnd) return status_;
      if (records.type() == BiffType::kPassword) return EncryptedWorkbook(file_);
      TakeShared(records);
    }
    return DamagedXls(file_);
  }

  absl::Status LoadSheet(const Workbook::Sheet& sheet, SheetText& text) {
    // Sheets do not overlap, so no record is read twice.
    const auto next = offsets_.upper_bound(sheet.offset);
    const std::string_view upto =
        stream_.substr(0, next == offsets_.end() ? stream_.size() : *next);
    BiffRecords records(upto.substr(std::min(sheet.offset, upto.size())));
    if (!records.Next() || records.type() != BiffType::kBegin) return DamagedXls(file_);
    cells_.clear();
    int depth = 1;  // A chart within the sheet has cells of its own.
    while (depth > 0 && records.Next()) {
      if (records.type() == BiffType::kBegin) ++depth;
      if (records.type() == BiffType::kEnd) --depth;
      if (depth == 1) TakeCells(records, text);
    }
    if (depth > 0 || awaited_) return DamagedXls(file_);
    WALKMAN_RETURN_IF_ERROR(status_);
    return WriteCells(text);
  }

 private:
  struct Cell {
    CellPlace place;
    size_t style = 0;
    std::variant<double, size_t, std::string> value;  // Or the index of a shared string.
  };

  std::string Text(BiffRecords& records, size_t length_bytes) {
    if (unicode_) return records.Unicode(length_bytes);
    const std::string bytes = records.Bytes(length_bytes);
    constexpr size_t kWidestText = 255;  // Before Excel 97.
    const std::optional<std::string_view> text =
        decoder_.Decode(bytes, bytes.size() == kWidestText);
    if (!text) status_.Update(BadInput(file_, " has text that ", decoder_.Complaint()));
    return std::string(text.value_or(""));
  }

  void TakeShared(BiffRecords& records) {
    switch (records.type()) {
      case BiffType::kDate1904:
        if (records.Whole(2) != 0) book_.calendar = Workbook::Calendar::k1904;
        break;
      case BiffType::kCalculator:  // The build of Excel that last calculated it.
        book_.uncalculated = false;
        break;
      case BiffType::kCodePage: {
        const uint64_t page = records.Whole(2);
        const bool western = page == 367 || page == 1200 || page == 1252 || page == 32769;
        if (western || encoding_given_) break;
        decoder_ = TextDecoder(page == 32768 ? "MACINTOSH" : WindowsEncoding(page));
        break;
      }
      case BiffType::kFormat: {
        const size_t id = records.Whole(2);
        book_.formats[id] = StyleOfFormat(Text(records, unicode_ ? 2 : 1));
        break;
      }
      case BiffType::kStyle:
        records.Skip(2);
        book_.AddStyle(records.Whole(2));
        break;
      case BiffType::kSheet: {
        const size_t offset = records.Whole(4);
        const bool hidden = (records.Whole(1) & 3) != 0;
        const bool worksheet = records.Whole(1) == 0;
        if (!offsets_.insert(offset).second) status_.Update(DamagedXls(file_));
        if (worksheet) book_.sheets.push_back({Text(records, 1), hidden, "", offset});
        break;
      }
      case BiffType::kStrings:
        records.Skip(4);
        for (uint64_t count = records.Whole(4); count > 0 && records.ok() && records.More();
             --count) {
          book_.strings.push_back(records.Unicode(2));
        }
        break;
      default:
        break;
    }
  }

  Cell& StartCell(BiffRecords& records) {
    Cell& cell = cells_.emplace_back();
    cell.place.row = records.Whole(2) + 1;
    cell.place.column = records.Whole(2) + 1;
    cell.style = records.Whole(2);
    return cell;
  }

  static std::string TruthOrError(bool error, uint64_t value) {
    return error ? "#N/A" : (value & 0xff) != 0 ? "TRUE" : "FALSE";
  }

  // A result that is not a number has its top bits set, its kind in the lowest byte and a truth
  // value in the third. A text follows in a record of its own.
  void TakeFormula(BiffRecords& records, SheetText& text) {
    enum Kind { kText, kTruth, kError, kEmpty };
    if (awaited_) status_.Update(DamagedXls(file_));
    Cell& cell = StartCell(records);
    const uint64_t result = records.Whole(8);
    const bool number = result >> 48 != 0xffff;
    const uint64_t kind = result & 0xff;
    text.NoteFormula(cell.place, number ? result == 0 : kind == kEmpty);
    if (number) {
      cell.value = std::bit_cast<double>(result);
    } else {
      cell.value =
          kind == kTruth || kind == kError ? TruthOrError(kind == kError, result >> 16) : "";
      if (kind == kText) awaited_ = cells_.size() - 1;
    }
  }

  void TakeCells(BiffRecords& records, SheetText& text) {
    switch (records.type()) {
      case BiffType::kNumber: {
        Cell& cell = StartCell(records);
        cell.value = std::bit_cast<double>(records.Whole(8));
        break;
      }
      case BiffType::kShortNumber:
      case BiffType::kShortNumbers: {
        CellPlace place = StartCell(records).place;
        cells_.back().value = FromShortNumber(records.Whole(4));
        while (records.ok() && records.left() >= 6) {
          ++place.column;
          cells_.push_back({place, records.Whole(2), FromShortNumber(records.Whole(4))});
        }
        break;
      }
      case BiffType::kLabel:
      case BiffType::kRichLabel: {
        Cell& cell = StartCell(records);
        cell.value = Text(records, 2);
        break;
      }
      case BiffType::kSharedLabel: {
        Cell& cell = StartCell(records);
        cell.value = size_t{records.Whole(4)};
        break;
      }
      case BiffType::kTruthOrError: {
        Cell& cell = StartCell(records);
        const uint64_t value = records.Whole(2);
        cell.value = TruthOrError(value >> 8 != 0, value);
        break;
      }
      case BiffType::kFormula:
        return TakeFormula(records, text);
      case BiffType::kFormulaText:
        if (awaited_) cells_[*awaited_].value = Text(records, 2);
        awaited_.reset();
        break;
      case BiffType::kMergedCells:
        for (uint64_t count = records.Whole(2); count > 0 && records.ok(); --count) {
          const size_t top = records.Whole(2) + 1;
          const size_t bottom = records.Whole(2) + 1;
          const size_t left = records.Whole(2) + 1;
          text.NoteMerge({top, left}, {bottom, records.Whole(2) + 1});
        }
        break;
      default:
        break;
    }
  }

  // Cells may be stored in any order. Of two in one place, Excel shows the later.
  absl::Status WriteCells(SheetText& text) {
    std::ranges::stable_sort(cells_, {}, &Cell::place);
    for (size_t k = 0; k < cells_.size(); ++k) {
      const auto& [place, style, value] = cells_[k];
      if (k + 1 < cells_.size() && cells_[k + 1].place == place) continue;
      if (const auto* number = std::get_if<double>(&value)) {
        WALKMAN_RETURN_IF_ERROR(text.AddNumber(place, *number, style));
        continue;
      }
      const auto* shared = std::get_if<size_t>(&value);
      if (shared != nullptr && *shared >= book_.strings.size()) return DamagedXls(file_);
      WALKMAN_RETURN_IF_ERROR(text.AddText(
          place, shared != nullptr ? book_.strings[*shared] : std::get<std::string>(value)));
    }
    return absl::OkStatus();
  }

  const std::string& file_;
  const std::string_view stream_;
  const bool encoding_given_;
  TextDecoder decoder_;
  Workbook book_;
  bool unicode_ = true;
  std::set<size_t> offsets_;  // Of every sheet, charts included.
  absl::Status status_;
  std::vector<Cell> cells_;        // Of the sheet being read.
  std::optional<size_t> awaited_;  // The formula whose text comes next.
};

}  // namespace

absl::Status ReadXls(Input& input, const Source& source, const ColumnFilter& keep, Table& table) {
  WALKMAN_RETURN_IF_ERROR(input.Hold());
  const std::optional<CompoundFile> container = CompoundFile::Open(input.bytes());
  if (!container) return DamagedXls(table.file);
  if (container->Has("encryptedpackage")) return EncryptedWorkbook(table.file);
  if (container->Has("worddocument")) return ForeignFormat(table.file, "a Word document");
  const auto stream = container->Read(container->Has("workbook") ? "workbook" : "book");
  if (!stream) return DamagedXls(table.file);
  XlsBook reader(table.file, *stream, source.encoding);
  WALKMAN_RETURN_IF_ERROR(reader.Load());
  const auto load = [&](const Workbook::Sheet& sheet, SheetText& text) {
    return reader.LoadSheet(sheet, text);
  };
  return ReadSheet(input, reader.book(), load, source, keep, table);
}

}  // namespace walkman::table
