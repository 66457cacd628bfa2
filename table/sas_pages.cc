#include "table/sas_pages.h"

#include <algorithm>

namespace walkman::table {

std::optional<SasPages> SasPages::Open(std::string_view bytes) {
  constexpr size_t kLeastBytes = 1024;  // Of the header, and of a page.
  constexpr char kWide = 0x33;
  if (bytes.size() < kLeastBytes) return {};
  SasPages file;
  file.word_ = bytes[32] == kWide ? 8 : 4;
  file.big_endian_ = bytes[37] == 0;
  const size_t sizes = bytes[35] == kWide ? 200 : 196;
  const size_t header_bytes = file.Whole(bytes, sizes, 4);
  file.page_bytes_ = file.Whole(bytes, sizes + 4, 4);
  file.count_ = file.Whole(bytes, sizes + 8, file.word_);
  if (std::min(header_bytes, file.page_bytes_) < kLeastBytes || header_bytes > bytes.size() ||
      file.count_ > (bytes.size() - header_bytes) / file.page_bytes_) {
    return {};
  }
  file.pages_ = bytes.substr(header_bytes);
  // Stat/Transfer poses as release 8.0000M0 or 9.0000M0 of SAS.
  const std::string_view release = bytes.substr(sizes + 16 + file.word_, 8);
  file.from_stat_transfer_ = release.substr(1, 5) == ".0000" && release.back() == '0';
  return file;
}

SasPage SasPages::Page(size_t index) const {
  constexpr uint64_t kKind = 0x0f00, kOnlyRows = 0x0100, kMixed = 0x0200;
  constexpr uint64_t kMarksDeleted = 0x0080, kIndexOfRows = 0x9000;
  SasPage page;
  page.bytes = pages_.substr(index * page_bytes_, page_bytes_);
  const uint64_t type = Whole(page.bytes, 4 * word_, 2);
  page.only_rows = (type & kKind) == kOnlyRows;
  if (!page.only_rows && (type & kIndexOfRows) != 0) return page;
  page.mixed = (type & kKind) == kMixed;
  page.marks_deleted = (type & kMarksDeleted) != 0;
  page.unused = Word(page.bytes, 3);
  if (page.only_rows) {
    page.rows = Whole(page.bytes, 4 * word_ + 2, 2);
  } else {
    const size_t room = (page_bytes_ - SlotOffset(0)) / (3 * word_);
    page.slots = std::min<size_t>(Whole(page.bytes, 4 * word_ + 4, 2), room);
  }
  page.first_row = SlotOffset(page.slots);
  // Rows start at a multiple of 8 bytes, but Stat/Transfer may leave out the padding.
  const uint64_t padding = Whole(page.bytes, page.first_row, 4);
  if (page.first_row % 8 != 0 && (!from_stat_transfer_ || padding == 0 || padding == 0x20202020)) {
    page.first_row = std::min(page.first_row + 4, page_bytes_);
  }
  return page;
}

SasSlot SasPages::Slot(const SasPage& page, size_t index) const {
  const std::string_view entry = page.bytes.substr(SlotOffset(index), 3 * word_);
  SasSlot slot;
  slot.offset = Word(entry, 0);
  slot.size = Word(entry, 1);
  slot.state = entry[2 * word_];
  slot.may_be_row = entry[2 * word_ + 1] != 0;
  if (slot.offset >= SlotOffset(page.slots) && slot.offset <= page_bytes_ &&
      slot.size <= page_bytes_ - slot.offset) {
    slot.bytes = page.bytes.substr(slot.offset, slot.size);
  }
  return slot;
}

}  // namespace walkman::table
