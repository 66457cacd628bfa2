// The records of an .xls workbook's stream, described in [MS-XLS]: BIFF8, and Excel 95's BIFF5.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace walkman::table {

enum class BiffType : uint16_t {
  kFormula = 0x0006,
  kEnd = 0x000a,
  kDate1904 = 0x0022,
  kPassword = 0x002f,
  kContinue = 0x003c,
  kCodePage = 0x0042,
  kSheet = 0x0085,
  kShortNumbers = 0x00bd,
  kRichLabel = 0x00d6,
  kStyle = 0x00e0,
  kMergedCells = 0x00e5,
  kStrings = 0x00fc,
  kSharedLabel = 0x00fd,
  kCalculator = 0x01c1,
  kNumber = 0x0203,
  kLabel = 0x0204,
  kTruthOrError = 0x0205,
  kFormulaText = 0x0207,
  kShortNumber = 0x027e,
  kFormat = 0x041e,
  kBegin = 0x0809,
};

// Reads a record's fields in order, through any Continue records that carry the rest of it.
class BiffRecords {
 public:
  explicit BiffRecords(std::string_view stream) : stream_(stream) {}

  // Moves to the next record. False at the end of the stream, and once a read has failed.
  bool Next();

  BiffType type() const { return type_; }
  size_t left() const { return body_.size(); }  // Not counting any Continue records.
  bool ok() const { return ok_; }               // Whether every read lay within its record.
  bool More() { return !body_.empty() || Continue(); }

  uint64_t Whole(size_t bytes);
  void Skip(uint64_t bytes);

  // Texts that start with their length in `length_bytes`: BIFF8's as UTF-8, BIFF5's as they are.
  std::string Unicode(size_t length_bytes);
  std::string Bytes(size_t length_bytes);

 private:
  bool TakeRecord();  // False if the stream ends inside it.
  bool Continue();    // Into the next CONTINUE record that has bytes; false if there is none.

  std::string_view stream_;  // After the record.
  std::string_view body_;    // What is left of it.
  BiffType type_ = BiffType::kEnd;
  bool ok_ = true;
};

}  // namespace walkman::table
