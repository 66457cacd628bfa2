// The container of a SAS data set (.sas7bdat): a header, and then pages of one size. SAS does not
// publish it; github.com/FredHutch/sas7bdat-specification describes what is known.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "table/byte_order.h"

namespace walkman::table {

// An entry in a page's table of contents. It holds part of the description of the columns or, in a
// compressed data set, one row.
struct SasSlot {
  // Other states mark a slot that is out of use.
  enum State : uint8_t {
    kPlain = 0,
    kMovedPlain = 2,
    kForwarded = 3,  // The row outgrew its place, and is in a moved slot.
    kPacked = 4,
    kDeleted = 5,
    kMovedPacked = 6,
  };

  uint8_t state = 0;
  bool may_be_row = false;
  uint64_t offset = 0;     // If forwarded, the number of the other page, from 1,
  uint64_t size = 0;       // and of the slot there.
  std::string_view bytes;  // Empty if they are not all in the page.
};

// Slots come first, and then any uncompressed rows.
struct SasPage {
  std::string_view bytes;
  size_t slots = 0;
  bool only_rows = false;
  bool mixed = false;          // It has rows after its slots. The description says how many.
  size_t rows = 0;             // If it has only rows.
  size_t first_row = 0;        // An offset within `bytes`.
  bool marks_deleted = false;  // A bit for each row follows the rows and the unused bytes.
  uint64_t unused = 0;
};

class SasPages {
 public:
  // Nothing if the file is shorter than its header says. `bytes` must outlive the result.
  static std::optional<SasPages> Open(std::string_view bytes);

  static uint8_t EncodingCode(std::string_view bytes) { return WholeAt(bytes, 70, 1, false); }

  size_t size() const { return count_; }
  SasPage Page(size_t index) const;
  SasSlot Slot(const SasPage& page, size_t index) const;

  size_t word() const { return word_; }  // The size of most fields: 4 or 8.
  uint64_t Whole(std::string_view bytes, size_t offset, size_t size) const {
    return WholeAt(bytes, offset, size, big_endian_);
  }
  uint64_t Word(std::string_view bytes, size_t index) const {
    return Whole(bytes, index * word_, word_);
  }

 private:
  size_t SlotOffset(size_t index) const { return 4 * word_ + 8 + 3 * word_ * index; }

  std::string_view pages_;
  size_t count_ = 0;
  size_t page_bytes_ = 0;
  size_t word_ = 4;
  bool big_endian_ = false;
  bool from_stat_transfer_ = false;
};

}  // namespace walkman::table
