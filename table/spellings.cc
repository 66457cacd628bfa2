#include "table/spellings.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/ascii.h"
#include "base/text.h"
#include "table/cell.h"
#include "table/records.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

// Where `sign` stands outside quotes. A quote opens only at the start of a part, so 5" is a text.
std::vector<size_t> FindSigns(std::string_view text, char sign) {
  std::vector<size_t> places;
  bool at_start = true;
  bool quoted = false;
  for (size_t k = 0; k < text.size(); ++k) {
    const char c = text[k];
    if (c == '"' && (quoted || at_start)) {
      quoted = !quoted;
      at_start = true;  // So that "" goes on with the quote.
    } else if (!quoted && c != ' ') {
      if (c == sign) places.push_back(k);
      at_start = c == sign;
    }
  }
  return places;
}

std::string PartOf(std::string_view text) {
  std::string scratch;
  return CleanText(CellOf(text, scratch));
}

std::optional<Rename> SplitAtEquals(std::string_view text) {
  std::vector<size_t> signs = FindSigns(text, '=');
  if (signs.size() > 1) {
    std::erase_if(signs,
                  [&](size_t k) { return k > 0 && (text[k - 1] == '<' || text[k - 1] == '>'); });
  }
  if (signs.size() != 1) return {};
  return Rename{PartOf(text.substr(0, signs[0])), PartOf(text.substr(signs[0] + 1))};
}

bool SameName(const std::string& a, const std::string& b) { return NameKey(a) == NameKey(b); }

// A new name wins, for when two columns swap theirs.
bool AppliesTo(const Alias& alias, const Source& source, const std::string& name) {
  if (SameName(alias.column, NewName(source, name))) return true;
  return SameName(alias.column, name) &&
         std::none_of(source.renames.begin(), source.renames.end(),
                      [&](const Rename& rename) { return SameName(rename.to, name); });
}

// A flag does not follow the file's decimal mark, since it may serve several files.
std::optional<double> NumberInFlag(const std::string& text) {
  if (SpellsInfinity(text)) return {};
  const std::optional<double> number = ParseNumber(text, '.');
  return number ? number : ParseNumber(text, ',');
}

bool SpeltAsCode(std::string_view text, double number) {
  const bool leading_zero = text.size() > 1 && text[0] == '0' && absl::ascii_isdigit(text[1]);
  return leading_zero || (text.ends_with('0') && number != std::floor(number));
}

absl::Status CheckAliases(const Source& source, const std::string& name) {
  std::map<std::string, std::string> targets;
  for (const Alias& alias : source.aliases) {
    if (!AppliesTo(alias, source, name)) continue;
    if (targets.try_emplace(alias.from, alias.to).first->second == alias.to) continue;
    return BadInput("--alias gives one value of column ", Quoted(name), " two readings");
  }
  return absl::OkStatus();
}

// Checks the flags against the file's own names.
absl::Status CheckSpellings(const Source& source, Table& table) {
  const auto require = [&](const char* flag, const std::string& column, const auto& named) {
    const auto found = std::find_if(table.header.begin(), table.header.end(), named);
    if (found != table.header.end()) return CheckAliases(source, *found);
    table.absent_columns.push_back(column);
    if (source.allow_absent_columns) return absl::OkStatus();
    return BadInput(table.file, " has no column ", Quoted(column), ", which ", flag,
                    " names; it has ", ListNames(table.header));
  };
  for (const Rename& rename : source.renames) {
    if (CleanText(rename.to).empty() || NewName(source, rename.from) != CleanText(rename.to)) {
      return BadInput("--rename must give ", Quoted(rename.from), " one new name");
    }
    WALKMAN_RETURN_IF_ERROR(require("--rename", rename.from, [&](const std::string& name) {
      return SameName(name, rename.from);
    }));
  }
  for (const Alias& alias : source.aliases) {
    WALKMAN_RETURN_IF_ERROR(require("--alias", alias.column, [&](const std::string& name) {
      return AppliesTo(alias, source, name);
    }));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Rename> ParseRename(std::string_view text) {
  const std::optional<Rename> rename = SplitAtEquals(text);
  if (rename && !rename->from.empty() && !rename->to.empty()) return *rename;
  return BadInput(Quoted(text), " is not FROM=TO; put a name that holds = in double quotes");
}

absl::StatusOr<Alias> ParseAlias(std::string_view text) {
  if (const std::vector<size_t> colons = FindSigns(text, ':'); !colons.empty()) {
    const std::string column = PartOf(text.substr(0, colons[0]));
    const std::optional<Rename> values = SplitAtEquals(text.substr(colons[0] + 1));
    if (values && !column.empty()) return Alias{column, values->from, values->to};
  }
  return BadInput(Quoted(text),
                  " is not COLUMN:FROM=TO; put a value that holds = in double quotes");
}

std::string NewName(const Source& source, const std::string& name) {
  for (const Rename& rename : source.renames) {
    if (SameName(rename.from, name)) return CleanText(rename.to);
  }
  return name;
}

absl::Status ApplyRenames(const Source& source, Table& table) {
  WALKMAN_RETURN_IF_ERROR(CheckSpellings(source, table));
  if (source.renames.empty()) return absl::OkStatus();
  std::map<std::string, std::string> owners;
  for (std::string& name : table.header) {
    std::string renamed = NewName(source, name);
    const auto [owner, alone] = owners.try_emplace(NameKey(renamed), name);
    if (!alone) {
      return BadInput(table.file, ": --rename would give columns ", Quoted(owner->second), " and ",
                      Quoted(name), " the same name, ", Quoted(renamed));
    }
    if (renamed == name) continue;
    table.notes.push_back(absl::StrCat("column ", Quoted(name), " is read as ", Quoted(renamed)));
    name = std::move(renamed);
  }
  for (Column& column : table.columns) column.name = NewName(source, column.name);
  return absl::OkStatus();
}

AliasList::AliasList(const Source& source, const std::string& name) {
  for (const Alias& alias : source.aliases) {
    if (AppliesTo(alias, source, name)) Add(alias);
  }
}

void AliasList::Add(const Alias& alias) {
  const std::string from = CleanText(alias.from);
  const int index = size();
  if (!by_text_.try_emplace(from, index).second) return;
  by_key_.try_emplace(NameKey(from), index);
  std::string to = CleanText(alias.to);
  if (SpellsGap(to)) to.clear();
  const std::optional<double> number = NumberInFlag(from);
  if (number && (to.empty() || !SpeltAsCode(from, *number))) by_number_.try_emplace(*number, index);
  entries_.push_back({alias, to, NumberInFlag(to)});
}

void AliasList::MatchAlso(std::string_view text, double number) {
  if (const std::optional<int> index = FindText(text)) by_number_.try_emplace(number, *index);
}

std::optional<int> AliasList::FindText(std::string_view cell) const {
  const std::string text = CleanText(cell);
  if (const auto exact = by_text_.find(text); exact != by_text_.end()) return exact->second;
  const auto folded = by_key_.find(NameKey(text));
  return folded == by_key_.end() ? std::nullopt : std::optional(folded->second);
}

std::optional<int> AliasList::FindNumber(double number) const {
  const auto equal = by_number_.find(number);
  return equal == by_number_.end() ? std::nullopt : std::optional(equal->second);
}

std::optional<int> AliasList::FindStored(double number) const {
  return std::isnan(number) ? FindText("") : FindNumber(number);
}

std::string AliasList::UnusedNote(int index) const {
  const Alias& alias = entries_[index].given;
  return absl::StrCat("column ", Quoted(alias.column), ": --alias finds no ", Quoted(alias.from));
}

}  // namespace walkman::table
