#include "sim/report/format.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"

namespace walkman::sim {

std::string Amount(double value) {
  if (!(value >= 100 && value < 1e12)) return absl::StrFormat("%.3g", value);
  std::string digits = absl::StrFormat("%.0f", value);
  for (auto place = std::ssize(digits) - 3; place > 0; place -= 3) digits.insert(place, ",");
  return digits;
}

std::string WrapNote(const std::string& text) {
  std::string wrapped;
  size_t line = 0;
  for (const absl::string_view word : absl::StrSplit(text, ' ')) {
    if (wrapped.size() - line + word.size() >= 100) {
      line = wrapped.size() + 1;
      wrapped += "\n ";
    }
    absl::StrAppend(&wrapped, wrapped.empty() ? "" : " ", word);
  }
  return wrapped + "\n";
}

std::string JsonString(const std::string& text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\' || static_cast<unsigned char>(c) < 0x20) {
      absl::StrAppendFormat(&quoted, "\\u%04x", c);
    } else {
      quoted += c;
    }
  }
  return quoted + "\"";
}

}  // namespace walkman::sim
