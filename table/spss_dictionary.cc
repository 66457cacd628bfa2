#include "table/spss_dictionary.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "absl/strings/ascii.h"
#include "table/bounds.h"
#include "table/byte_order.h"
#include "table/code_pages.h"

namespace walkman::table {
namespace {

using std::string_view_literals::operator""sv;

std::string SpssKey(std::string_view name) { return absl::AsciiStrToUpper(std::string(name)); }

std::string_view WithoutSpssPadding(std::string_view text) {
  return text.substr(0, text.find_last_not_of(" \0"sv) + 1);
}

// The items of "A=x<tab>B=y", but at most one more than there may be columns.
std::vector<std::string_view> SpssItems(std::string_view list) {
  std::vector<std::string_view> items;
  while (!list.empty() && std::ssize(items) <= kMaxColumns) {
    const size_t end = std::min(list.find_first_of("\t\0"sv), list.size());
    if (end > 0) items.push_back(list.substr(0, end));
    list.remove_prefix(std::min(end + 1, list.size()));
  }
  return items;
}

// Reads fields one after the other. Past the end, they are zero or empty.
struct SpssFields {
  std::string_view Bytes(uint64_t size) {
    if (size > left.size()) ok = false;
    const std::string_view taken = left.substr(0, size);
    left.remove_prefix(taken.size());
    return taken;
  }
  uint64_t Whole(size_t size = 4) { return WholeAt(Bytes(size), 0, size, big_endian); }

  std::string_view left;
  bool big_endian = false;
  bool ok = true;
};

class SpssWalk {
 public:
  explicit SpssWalk(std::string_view bytes) : bytes_(bytes) {}

  SpssDictionary Read() && {
    constexpr size_t kHeaderBytes = 176;
    result_.tail = bytes_;
    if (bytes_.size() < kHeaderBytes) return std::move(result_);
    const uint64_t layout = WholeAt(bytes_, 64, 4, false);
    fields_ = {bytes_, layout != 2 && layout != 3};
    result_.head = fields_.Bytes(kHeaderBytes);
    // The time of writing is of no use here, and may be in any language.
    result_.head.replace(92, 17, "01 Jan 7000:00:00");
    do {
      result_.tail = fields_.left;
    } while (TakeRecord());
    result_.encoding = Encoding();
    return std::move(result_);
  }

 private:
  enum Type : uint16_t {
    kVariable = 2,
    kLabels = 3,
    kLabelled = 4,
    kDocument = 6,
    kExtension = 7,
    kEnd = 999
  };
  enum Extension : uint8_t {
    kMachine = 3,
    kDisplay = 11,
    kLongNames = 13,
    kLongWidths = 14,
    kEncodingName = 20,
    kLongLabels = 21,
    kLongMissing = 22,
  };

  // This runs outside the child process, so what it keeps must be bounded. Records may repeat, so
  // the bounds are on all those of one kind.
  struct ListTotal {
    bool TooLarge() const { return bytes > 128 * kMaxColumns || items > kMaxColumns; }

    int64_t bytes = 0;
    int64_t items = 0;
  };

  // False at the record that ends the dictionary.
  bool TakeRecord() {
    const uint64_t type = fields_.Whole();
    if (type == kExtension) return TakeExtension();
    if (type == kVariable) {
      fields_.Bytes(4);
      const bool has_label = fields_.Whole() != 0;
      const int64_t missing = static_cast<int32_t>(fields_.Whole());  // Negative for a range.
      fields_.Bytes(16);
      if (has_label) fields_.Bytes((fields_.Whole() + 3) / 4 * 4);
      fields_.Bytes(8 * std::abs(missing));
    } else if (type == kLabels) {
      for (uint64_t count = fields_.Whole(); count > 0 && fields_.ok; --count) {
        fields_.Bytes(8);
        fields_.Bytes(fields_.Whole(1) | 7);  // With its length, a label fills a multiple of 8.
      }
    } else if (type == kLabelled || type == kDocument) {
      fields_.Bytes(fields_.Whole() * (type == kLabelled ? 4 : 80));
    } else {
      if (type == kEnd) DropStrayBytes();
      return false;
    }
    if (fields_.ok) result_.head += Record();
    return fields_.ok;
  }

  bool TakeExtension() {
    const uint64_t subtype = fields_.Whole();
    const uint64_t unit = fields_.Whole();
    const std::string_view data = fields_.Bytes(unit * fields_.Whole());
    if (!fields_.ok) return false;
    if (subtype == kLongNames || subtype == kLongWidths || subtype == kLongMissing) {
      ListTotal& total = totals_[subtype];
      total.bytes += std::ssize(data);
      if (subtype != kLongMissing) total.items += std::ssize(SpssItems(data));
      if (total.TooLarge()) return false;
    }
    if (subtype == kMachine) code_page_ = WholeAt(data, 28, 4, fields_.big_endian);
    if (subtype == kEncodingName) encoding_name_ = WithoutSpssPadding(data.substr(0, 64));
    if (subtype == kLongNames) TakeLongNames(data);
    // A .zsav file holds offsets, so none of its records may change in size.
    const bool may_grow = !bytes_.starts_with("$FL3");
    if (data.empty()) {  // Two empty documents are as long, and ReadStat accepts those.
      result_.head += Field(kDocument) + Field(0) + Field(kDocument) + Field(0);
    } else if (subtype == kLongWidths && may_grow) {
      AddLongWidths(data);
    } else if (subtype == kLongNames || subtype == kDisplay || subtype == kLongLabels ||
               (subtype == kLongMissing && TakeLongMissing(data))) {
      constexpr uint32_t kIgnored = 0;
      result_.head.append(Field(kExtension) + Field(kIgnored)).append(Record().substr(8));
    } else {
      result_.head += Record();
    }
    return true;
  }

  // ReadStat refuses a name with a byte such as 0xFF, which is a letter in Russian.
  void TakeLongNames(std::string_view data) {
    for (const std::string_view item : SpssItems(data)) {
      const size_t equals = item.find('=');
      if (equals == std::string_view::npos || equals + 1 == item.size()) continue;
      result_.long_names[std::string(item.substr(0, equals))] = item.substr(equals + 1);
      result_.long_names.emplace(SpssKey(item.substr(0, equals)), item.substr(equals + 1));
    }
  }

  // These go by the long names, which ReadStat no longer sees.
  bool TakeLongMissing(std::string_view data) {
    SpssFields fields{data, fields_.big_endian};
    ListTotal& total = totals_[kLongMissing];
    while (!fields.left.empty()) {
      ++total.items;
      if (total.TooLarge()) return false;
      auto& texts = result_.missing_texts[fields.Bytes(fields.Whole())];
      const uint64_t count = fields.Whole(1);
      const uint64_t size = fields.Whole();
      if (count > 3) return false;
      for (uint64_t k = 0; k < count; ++k) {
        // Older releases of PSPP repeat the size before each text.
        if (k > 0 && WholeAt(fields.left, 0, 4, fields.big_endian) == size) fields.Whole();
        texts.push_back(WithoutSpssPadding(fields.Bytes(size)));
      }
    }
    return fields.ok;
  }

  // ReadStat needs a zero byte after each width, which some programs leave out.
  void AddLongWidths(std::string_view data) {
    std::string widths;
    for (const std::string_view item : SpssItems(data)) widths.append(item).append("\0\t"sv);
    if (widths.empty()) return;
    result_.head += Field(kExtension) + Field(kLongWidths) + Field(1) + Field(widths.size());
    result_.head += widths;
  }

  // Compressed rows come in units of 8 bytes. If a few are left over, such as a line break,
  // ReadStat drops its whole last buffer. Only a count of rows can tell them from a cut.
  void DropStrayBytes() {
    if (WholeAt(bytes_, 72, 4, fields_.big_endian) != 1) return;
    const size_t stray = result_.tail.size() % 8;
    const bool counted = static_cast<int32_t>(WholeAt(bytes_, 80, 4, fields_.big_endian)) >= 0;
    result_.tail.remove_suffix(stray);
    result_.cut_short = stray != 0 && !counted;
  }

  std::string Encoding() const {
    // Lower numbers are not code pages: old releases wrote 2 or 3, whatever the encoding.
    constexpr uint64_t kLeastCodePage = 100;
    std::string numbered = code_page_ < kLeastCodePage ? "" : WindowsEncoding(code_page_);
    if (encoding_name_.empty() || (!numbered.empty() && TextDecoder(numbered).known())) {
      return numbered;
    }
    // iconv knows windows-949, for one, only as CP949.
    const bool windows = SpssKey(encoding_name_).starts_with("WINDOWS-");
    return windows && !TextDecoder(encoding_name_).known() ? "CP" + encoding_name_.substr(8)
                                                           : encoding_name_;
  }

  // What has been read of the current record.
  std::string_view Record() const {
    return result_.tail.substr(0, result_.tail.size() - fields_.left.size());
  }

  std::string Field(uint32_t number) const {
    std::string bytes;
    for (int shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(number >> shift);
    if (fields_.big_endian) std::ranges::reverse(bytes);
    return bytes;
  }

  std::string_view bytes_;
  SpssFields fields_;
  SpssDictionary result_;
  std::map<uint64_t, ListTotal> totals_;  // By subtype.
  uint64_t code_page_ = 0;
  std::string encoding_name_;
};

}  // namespace

std::string_view SpssDictionary::LongName(std::string_view short_name) const {
  // The exact name comes first, since the second byte of a Japanese letter may look like a-z.
  auto found = long_names.find(std::string(short_name));
  if (found == long_names.end()) found = long_names.find(SpssKey(short_name));
  return found == long_names.end() ? short_name : found->second;
}

bool SpssDictionary::IsMissing(std::string_view short_name, std::string_view text) const {
  if (missing_texts.empty()) return false;
  const auto found = missing_texts.find(LongName(short_name));
  return found != missing_texts.end() && std::ranges::count(found->second, text) > 0;
}

SpssDictionary ReadSpssDictionary(std::string_view bytes) { return SpssWalk(bytes).Read(); }

}  // namespace walkman::table
