#include "table/sas_events.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "absl/strings/ascii.h"
#include "table/sas_compression.h"
#include "table/sas_description.h"
#include "table/stat_events.h"

namespace walkman::table {
namespace {

std::string_view WithoutSasPadding(std::string_view text) {
  text = text.substr(0, text.find('\0'));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

// A missing value is a NaN whose third byte is the complement of its tag. The tag is a character,
// or else a place in the order "._", ".", ".A" to ".Z".
double SasNumber(uint64_t bits) {
  const auto number = std::bit_cast<double>(bits);
  if (!std::isnan(number)) return number;
  constexpr std::string_view kOrder = "_.ABCDEFGHIJKLMNOPQRSTUVWXYZ";
  auto tag = static_cast<uint8_t>(~(bits >> 40));
  if (tag < kOrder.size()) tag = kOrder[tag];
  return GapCode(tag == '_' || absl::ascii_isupper(tag) ? absl::ascii_tolower(tag) : 0);
}

class SasSender {
 public:
  SasSender(const SasPages& file, const SasDescription& description, Isolate::Sender& out)
      : file_(file), description_(description), out_(out) {}

  void Send() {
    const uint64_t expected = description_.rows - description_.deleted_rows;
    SendVariables(expected);
    for (size_t index = 0; index < file_.size() && RowsLeft() > 0; ++index) {
      const SasPage page = file_.Page(index);
      for (size_t k = 0; k < page.slots && RowsLeft() > 0; ++k) {
        if (!SendSlot(file_.Slot(page, k))) {
          return SendUnreadable(out_, "a compressed row does not unpack to its size");
        }
      }
      if (!SendRowsOf(page)) return SendUnreadable(out_, "a page is too small for its rows");
    }
    // This also catches a row or a mark of deletion that is stored in some unknown way.
    if (sent_ == expected) return out_.Send(StatEvent::kDone);
    SendUnreadable(out_, description_.deleted_rows + deleted_ > 0
                             ? "its deleted rows cannot be told from the others"
                             : "not all of its rows can be found");
  }

 private:
  uint64_t RowsLeft() const { return description_.rows - sent_ - deleted_; }

  void SendVariables(uint64_t rows) {
    SendShape(out_, static_cast<int64_t>(rows), std::ssize(description_.variables));
    for (const SasDescription::Variable& variable : description_.variables) {
      SendVariable(out_, {.name = WithoutSasPadding(variable.name),
                          .format = WithoutSasPadding(variable.format),
                          .text = variable.text,
                          .bytes = variable.width});
    }
  }

  bool SendSlot(const SasSlot& slot) {
    if (slot.state == SasSlot::kDeleted) SendDeleted();
    if (slot.size == 0) return true;
    if (slot.state == SasSlot::kForwarded) return SendMoved(slot.offset - 1, slot.size - 1);
    if (slot.state == SasSlot::kPacked) return SendPacked(slot.bytes);
    if (slot.state == SasSlot::kPlain && IsPlainSasRow(file_, slot, description_.row_bytes)) {
      SendRow(slot.bytes);
    }
    return true;
  }

  bool SendMoved(uint64_t page_index, uint64_t slot_index) {
    const SasPage page = page_index < file_.size() ? file_.Page(page_index) : SasPage();
    if (slot_index >= page.slots) return false;
    const SasSlot slot = file_.Slot(page, slot_index);
    if (slot.state == SasSlot::kMovedPacked) return SendPacked(slot.bytes);
    const bool plain =
        slot.state == SasSlot::kMovedPlain && slot.bytes.size() == description_.row_bytes;
    if (plain) SendRow(slot.bytes);
    return plain;
  }

  bool SendPacked(std::string_view packed) {
    const auto expand = description_.ross_compressed ? ExpandSasRoss : ExpandSasRuns;
    const bool whole = expand(packed, description_.row_bytes, row_);
    if (whole) SendRow(row_);
    return whole;
  }

  bool SendRowsOf(const SasPage& page) {
    const size_t size = description_.row_bytes;
    const uint64_t rows =
        std::min(page.mixed ? description_.mixed_page_rows : page.rows, RowsLeft());
    const std::string_view data = page.bytes.substr(page.first_row);
    if (rows > data.size() / size) return false;
    const std::string_view rest = page.marks_deleted ? data.substr(rows * size) : "";
    const std::string_view marks = rest.substr(std::min<uint64_t>(page.unused, rest.size()));
    for (size_t row = 0; row < rows; ++row) {
      const bool deleted = (file_.Whole(marks, row / 8, 1) & (0x80 >> row % 8)) != 0;
      deleted ? SendDeleted() : SendRow(data.substr(row * size, size));
    }
    return true;
  }

  void SendDeleted() {
    ++deleted_;
    out_.Send(StatEvent::kDeletedRow);
  }

  void SendRow(std::string_view row) {
    ++sent_;
    for (const SasDescription::Variable& variable : description_.variables) {
      const std::string_view cell = row.substr(variable.offset, variable.width);
      out_.Send(variable.text ? StatEvent::kText : StatEvent::kNumber);
      if (variable.text) {
        out_.SendText(WithoutSasPadding(cell));
      } else {  // A short number is a double without its least significant bytes.
        out_.Send(SasNumber(file_.Whole(cell, 0, cell.size()) << (64 - 8 * cell.size())));
      }
    }
  }

  const SasPages& file_;
  const SasDescription& description_;
  Isolate::Sender& out_;
  uint64_t sent_ = 0;
  uint64_t deleted_ = 0;
  std::string row_;
};

}  // namespace

void SendSasEvents(std::string_view bytes, Isolate::Sender& out) {
  const std::optional<SasPages> file = SasPages::Open(bytes);
  if (!file) return out.Send(StatEvent::kCutShort);
  const std::optional<SasDescription> description = DescribeSas(*file);
  if (!description) {
    return SendUnreadable(out, "its columns are encrypted, or described in an unknown way");
  }
  SasSender(*file, *description, out).Send();
}

}  // namespace walkman::table
