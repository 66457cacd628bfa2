#include "base/text.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace walkman {
namespace {

// Letters added, dropped or changed, and neighbours swapped.
size_t EditDistance(const std::string& from, const std::string& to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<size_t> above = row;
  for (size_t i = 0; i < from.size(); ++i) {
    const std::vector<size_t> two_above = std::exchange(above, row);
    row[0] = i + 1;
    for (size_t k = 0; k < to.size(); ++k) {
      row[k + 1] = std::min({above[k + 1] + 1, row[k] + 1, above[k] + (from[i] != to[k])});
      const bool swapped = i > 0 && k > 0 && from[i] == to[k - 1] && from[i - 1] == to[k];
      if (swapped) row[k + 1] = std::min(row[k + 1], two_above[k - 1] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string ValidUtf8(std::string_view text) {
  std::string valid;
  while (!text.empty()) {
    utf8proc_int32_t point = 0;
    const auto* bytes = reinterpret_cast<const utf8proc_uint8_t*>(text.data());
    const utf8proc_ssize_t length = utf8proc_iterate(bytes, std::ssize(text), &point);
    if (length > 0) {
      valid += text.substr(0, length);
    } else {
      absl::StrAppendFormat(&valid, "\\x%02x", bytes[0]);
    }
    text.remove_prefix(std::max<utf8proc_ssize_t>(length, 1));
  }
  return valid;
}

std::string Shortened(std::string_view text, size_t limit) {
  std::string valid = ValidUtf8(text);
  if (valid.size() <= limit) return valid;
  while (limit > 0 && (valid[limit] & 0xc0) == 0x80) --limit;
  return valid.substr(0, limit);
}

std::string Printable(std::string_view text) {
  std::string shown;
  for (const char c : ValidUtf8(text)) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte < 0xa0 && shown.ends_with('\xc2')) {  // U+0080 to U+009F are controls too.
      shown.pop_back();
      absl::StrAppendFormat(&shown, "\\xc2\\x%02x", byte);
    } else if (byte < 0x20 || byte == 0x7f) {
      absl::StrAppendFormat(&shown, "\\x%02x", byte);
    } else {
      shown += c;
    }
  }
  return shown;
}

std::string Quoted(std::string_view text) {
  constexpr size_t kLongest = 80;
  if (text.size() <= kLongest) return "'" + Printable(text) + "'";
  return "'" + Printable(Shortened(text, kLongest)) + "...'";
}

std::string ListNames(const std::vector<std::string>& names) {
  const size_t shown = std::min<size_t>(names.size(), 10);
  std::string list = Printable(absl::StrJoin(names.begin(), names.begin() + shown, ", "));
  if (shown < names.size()) absl::StrAppend(&list, " and ", names.size() - shown, " more");
  return list;
}

std::optional<std::string> Closest(const std::string& word,
                                   const std::vector<std::string>& choices) {
  size_t least = word.size() > 5 ? 3 : 2;
  std::optional<std::string> closest;
  for (const std::string& choice : choices) {
    if (choice.size() >= word.size() + least || word.size() >= choice.size() + least) continue;
    if (const size_t distance = EditDistance(word, choice); distance < least) {
      least = distance;
      closest = choice;
    }
  }
  return closest;
}

bool NaturalLess(std::string_view a, std::string_view b) {
  // With each run of digits padded to one width, bytes give that order.
  const auto padded = [width = std::max(a.size(), b.size())](std::string_view text) {
    std::string key;
    while (!text.empty()) {
      const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
      if (digits > 0) key.append(width - digits, '0');
      key += text.substr(0, std::max<size_t>(digits, 1));
      text.remove_prefix(std::max<size_t>(digits, 1));
    }
    return key;
  };
  return std::pair(padded(a), a) < std::pair(padded(b), b);
}

std::string CsvField(std::string_view text) {
  std::string field(text);
  if (field.find_first_of("=+-@\t\r") == 0) field.insert(0, "'");
  if (field.find_first_of(",\"\r\n") == std::string::npos) return field;
  return "\"" + absl::StrReplaceAll(field, {{"\"", "\"\""}}) + "\"";
}

std::string HtmlText(std::string_view text) {
  return absl::StrReplaceAll(
      std::string(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string ShortestText(double value) {
  std::array<char, 32> buffer;
  char* const first = buffer.data();
  char* const last = first + buffer.size();
  if (value == 0) return "0";
  // Whole numbers read better as 100000 than as 1e+05.
  const bool whole =
      value > -1e15 && value < 1e15 && value == static_cast<double>(static_cast<int64_t>(value));
  return {first, whole ? std::to_chars(first, last, static_cast<int64_t>(value)).ptr
                       : std::to_chars(first, last, value).ptr};
}

}  // namespace walkman
