#include "table/footer.h"

#include <algorithm>
#include <charconv>
#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

constexpr size_t kLongestFooter = 100;

// A spreadsheet that saves the file again quotes the line, or pads it with separators.
std::string_view BareLine(std::string_view line) {
  line = line.substr(0, line.find_last_not_of(",;|\t \"\r\n") + 1);
  return line.substr(std::min(line.find_first_not_of(" \""), line.size()));
}

bool StartsWithAny(std::string_view text, std::initializer_list<std::string_view> starts) {
  return std::any_of(starts.begin(), starts.end(),
                     [text](std::string_view start) { return text.starts_with(start); });
}

// psql and SQL Server put the count in brackets, and translate the word.
bool NamesRows(std::string_view words) {
  return StartsWithAny(
      words, {"row", "record", "zeile", "ligne", "fila", "riga", "righe", "linha", "registro",
              "rij", "rad", "wiersz", "řád", "satır", "строк", "ряд", "γραμμ", "行", "개 행"});
}

// Oracle, MySQL, Db2 and others write a sentence.
bool ReportsRows(std::string_view words) {
  return StartsWithAny(words, {"row", "record"}) &&
         StartsWithAny(words.substr(words.find(' ') + 1),
                       {"selected", "in set", "affected", "returned", "fetched", "retrieved"});
}

std::optional<int64_t> FooterCount(std::string_view line) {
  // Every row comes here, and nearly all leave at the first byte after their leading digits.
  const auto* const stop = std::find_if(line.begin(), line.end(), [](char c) {
    return !absl::ascii_isdigit(c) && c != ' ' && c != '"';
  });
  if (stop == line.end() || (*stop != '(' && (*stop | ' ') != 'r')) return {};
  line = BareLine(line);
  if (line.size() > kLongestFooter || line.find_first_of(";|\t\"") != std::string_view::npos)
    return {};
  const bool bracketed = line.starts_with('(') && line.ends_with(')');
  if (bracketed) line.remove_prefix(1);
  int64_t count = 0;
  const auto [rest, error] = std::from_chars(line.begin(), line.end(), count);
  if (error != std::errc()) return {};
  const std::string words = FoldCase({rest, line.end()});
  // MySQL's "in set, 1 warning" has a space after its comma, as a row of data has not.
  const size_t comma = words.find(',');
  if (comma != std::string::npos && words.find(", ") != comma) return {};
  if (bracketed ? NamesRows(words) : ReportsRows(words)) return count;
  return {};
}

}  // namespace

bool IsRule(std::string_view line) {
  return line.find_first_not_of("-+|,; \t\r\n") == std::string_view::npos &&
         line.find("---") != std::string_view::npos;
}

bool Footer::Takes(std::string_view text, int64_t line, bool blank) {
  if (line_ != 0) {
    return blank || StartsWithAny(FoldCase(BareLine(text)),
                                  {"time:", "completion time:", "elapsed:", "total runtime:"});
  }
  const std::optional<int64_t> count = FooterCount(text);
  if (!count) return false;
  line_ = line;
  count_ = *count;
  return true;
}

void Footer::Note(Table& table) const {
  if (line_ == 0) return;
  table.notes.push_back(absl::StrCat("skipped: line ", line_, ", a count of rows"));
  if (count_ != std::ssize(table.lines)) {
    absl::StrAppend(&table.notes.back(), ", which says ", count_, " where there are ",
                    table.lines.size());
  }
}

}  // namespace walkman::table
