#include "table/workbook.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace walkman::table {
namespace {

Workbook::Style BuiltInStyle(size_t id) {
  if (id == 46) return Workbook::Style::kDuration;  // [h]:mm:ss
  const bool date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) ||
                    (id >= 50 && id <= 58);
  return date ? Workbook::Style::kDate : Workbook::Style::kNumber;
}

}  // namespace

void Workbook::AddStyle(size_t format_id) {
  const auto custom = formats.find(format_id);
  styles.push_back(custom != formats.end() ? custom->second : BuiltInStyle(format_id));
}

// Looks for date letters outside the literal parts. In brackets, they count elapsed time.
Workbook::Style StyleOfFormat(std::string_view code) {
  Workbook::Style style = Workbook::Style::kNumber;
  for (size_t i = 0; i < code.size(); ++i) {
    const char c = code[i];
    if (c == '\\' || c == '_' || c == '*') ++i;
    if (c == '"' || c == '[') {
      const size_t end = std::min(code.find(c == '"' ? '"' : ']', i + 1), code.size());
      if (c == '[' && end > i + 1 && code.find_first_not_of("hmsHMS", i + 1) == end) {
        return Workbook::Style::kDuration;
      }
      i = end;
    }
    if (std::string_view("ymdhsYMDHS").find(c) != std::string_view::npos) {
      style = Workbook::Style::kDate;
    }
  }
  return style;
}

std::optional<size_t> ParseIndex(std::string_view text) {
  size_t index = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), index);
  if (error != std::errc() || end != text.data() + text.size()) return {};
  return index;
}

std::string FromUtf16(std::u16string_view units) {
  std::string text;
  for (size_t i = 0; i < units.size(); ++i) {
    int32_t point = units[i];
    if (point >> 10 == 0x36 && i + 1 < units.size() && units[i + 1] >> 10 == 0x37) {
      point = 0x10000 + ((point & 0x3ff) << 10 | (units[++i] & 0x3ff));
    } else if (point >> 11 == 0x1b) {
      point = 0xfffd;
    }
    std::array<utf8proc_uint8_t, 4> bytes;
    if (point != 0)
      text.append(bytes.data(), bytes.data() + utf8proc_encode_char(point, bytes.data()));
  }
  return text;
}

}  // namespace walkman::table
