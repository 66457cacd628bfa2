#include "table/workbook.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace walkman::table {
namespace {

Workbook::Style BuiltInStyle(size_t id) {
  using enum Workbook::Style;
  const auto within = [id](size_t first, size_t last) { return id >= first && id <= last; };
  if (id == 46) return kDuration;  // [h]:mm:ss
  if (id == 22) return kDateAndTime;
  // 34, 35, 52, 53, 55 and 56 are times in some East Asian languages, and dates in others.
  if (within(18, 21) || within(32, 35) || within(45, 47) || within(52, 53) || within(55, 56)) {
    return kTime;
  }
  return within(14, 17) || within(27, 36) || within(50, 58) ? kDate : kNumber;
}

}  // namespace

void Workbook::AddStyle(size_t format_id) {
  const auto custom = formats.find(format_id);
  styles.push_back(custom != formats.end() ? custom->second : BuiltInStyle(format_id));
}

// Looks for date letters outside the literal parts. In brackets, they count elapsed time.
Workbook::Style StyleOfFormat(std::string_view code) {
  using enum Workbook::Style;
  std::string letters;
  for (size_t i = 0; i < code.size(); ++i) {
    const char c = code[i];
    if (c == '\\' || c == '_' || c == '*') ++i;
    if (c == '"' || c == '[') {
      const size_t end = std::min(code.find(c == '"' ? '"' : ']', i + 1), code.size());
      if (c == '[' && end > i + 1 && code.find_first_not_of("hmsHMS", i + 1) == end) {
        return kDuration;
      }
      i = end;
    }
    letters += c;
  }
  const auto has = [&](const char* any) { return letters.find_first_of(any) != std::string::npos; };
  if (has("hsHS")) return has("ydYD") ? kDateAndTime : kTime;  // Here, m may be minutes.
  return has("ymdYMD") ? kDate : kNumber;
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
