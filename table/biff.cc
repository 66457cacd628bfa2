#include "table/biff.h"

#include <algorithm>

#include "table/compound_file.h"
#include "table/workbook.h"

namespace walkman::table {

// A record is its type, its size and its body.
bool BiffRecords::TakeRecord() {
  const size_t size = LittleEndian(stream_, 2, 2);
  if (stream_.size() < 4 + size) return false;
  body_ = stream_.substr(4, size);
  stream_.remove_prefix(4 + size);
  return true;
}

bool BiffRecords::Next() {
  type_ = static_cast<BiffType>(LittleEndian(stream_, 0, 2));
  return ok_ && TakeRecord();
}

bool BiffRecords::Continue() {
  while (static_cast<BiffType>(LittleEndian(stream_, 0, 2)) == BiffType::kContinue &&
         TakeRecord()) {
    if (!body_.empty()) return true;
  }
  return false;
}

uint64_t BiffRecords::Whole(size_t bytes) {
  uint64_t value = 0;
  for (size_t k = 0; k < bytes && (ok_ = ok_ && More()); ++k) {
    value |= LittleEndian(body_, 0, 1) << (8 * k);
    body_.remove_prefix(1);
  }
  return value;
}

void BiffRecords::Skip(uint64_t bytes) {
  while (bytes > 0 && (ok_ = ok_ && More())) {
    const size_t step = std::min<uint64_t>(bytes, body_.size());
    body_.remove_prefix(step);
    bytes -= step;
  }
}

std::string BiffRecords::Unicode(size_t length_bytes) {
  constexpr uint64_t kWide = 1;
  constexpr uint64_t kPhonetic = 4;
  constexpr uint64_t kRich = 8;
  const size_t length = Whole(length_bytes);
  if (length == 0 && !More()) return "";  // Some writers leave out an empty text's flags.
  uint64_t flags = Whole(1);
  uint64_t trailer = (flags & kRich) != 0 ? 4 * Whole(2) : 0;
  if ((flags & kPhonetic) != 0) trailer += Whole(4);
  std::u16string units;
  while (ok_ && units.size() < length) {
    if (body_.empty()) {
      flags = Whole(1);  // Each record says anew how wide its characters are.
    } else {
      units += static_cast<char16_t>(Whole((flags & kWide) != 0 ? 2 : 1));
    }
  }
  Skip(trailer);
  return FromUtf16(units);
}

std::string BiffRecords::Bytes(size_t length_bytes) {
  const size_t length = Whole(length_bytes);
  std::string text;
  while (ok_ && text.size() < length) text += static_cast<char>(Whole(1));
  return text;
}

}  // namespace walkman::table
