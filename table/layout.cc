#include "table/layout.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "table/input.h"
#include "table/spellings.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

using Role = Layout::Field::Role;

bool IsDigits(const std::string& cell) {
  return !cell.empty() && cell.find_first_not_of("0123456789") == std::string::npos;
}

bool IsBlankColumn(SampleRows rows, int column) {
  return CountInColumn(rows, column, CellKind::kEmpty) == std::ssize(rows);
}

// A comment, Excel's "sep=" line, or an export's "Rows: | 120".
bool IsPreamble(const SampleRecord& record) {
  const std::string& first = record.cells[0];
  return record.remark ||
         (record.Filled() <= 2 && (first.ends_with(':') || first.starts_with("sep=")));
}

// NumPy's "# a b" splits into one cell more than the rows below it.
bool HasLoneHash(const SampleRecord& record, int width) {
  return record.cells[0] == "#" && record.Filled() == width + 1;
}

// Whether `full` names come in one of `records`, with only words above it and numbers below.
bool HasFullHeader(SampleRows records, int full) {
  const auto numbers = std::find_if(records.begin(), records.end(), [](const SampleRecord& record) {
    return record.Count(CellKind::kNumber) > 0;
  });
  return numbers != records.end() &&
         std::any_of(records.begin(), numbers, [&](const SampleRecord& record) {
           return record.Count(CellKind::kText) >= full;
         });
}

// The index of the header, or of the first row if there is none. What comes before is a title.
size_t FindTop(SampleRows sample) {
  const int width = UsualWidth(sample);
  int full = 0;  // The most cells that a row of the table fills.
  for (const SampleRecord& record : sample) {
    if (record.width() == width) full = std::max(full, record.Filled());
  }
  size_t best = sample.size();  // The fullest record of words above the numbers.
  size_t at = 0;
  for (; at < sample.size(); ++at) {
    const SampleRecord& record = sample[at];
    if (IsPreamble(record)) continue;
    const int filled = record.Filled();
    if (record.Count(CellKind::kText) == 0) break;
    if (record.Count(CellKind::kNumber) > 0) {
      if (record.width() >= width || 2 * filled > full) break;
      continue;
    }
    const bool lacks_index = record.Kind(0) == CellKind::kEmpty || record.width() == width - 1;
    if (filled >= full) return at;
    if (filled > 1 && filled == full - 1 && lacks_index &&
        !HasFullHeader(sample.subspan(at + 1), full)) {
      return at;
    }
    const bool titled = best < at && sample[best].Filled() == 1 && lacks_index;
    if (best == sample.size() || filled > sample[best].Filled() || titled) best = at;
  }
  if (best < at) {
    const SampleRecord& words = sample[best];
    const bool index_and_one = full == 2 && (words.quoted || words.Kind(0) == CellKind::kEmpty);
    if (words.Filled() > 1 || index_and_one) return best;
  }
  if (at == sample.size()) return 0;
  // A header may itself start with '#', as NumPy writes it.
  if (at > 0 && width > 1) {
    const SampleRecord& above = sample[at - 1];
    if (above.width() == width && above.Filled() >= full) return at - 1;
    if (HasLoneHash(above, width)) return at - 1;
  }
  return at;
}

// Whether the cells from `first` on are 0, 1, 2...: the names pandas gives to unnamed columns.
bool CountsFromZero(const SampleRecord& record, int first) {
  for (int j = first; j < record.width(); ++j) {
    if (record.cells[j] != std::to_string(j - first)) return false;
  }
  return record.width() > first;
}

absl::StatusOr<bool> IsHeader(const SampleRecord& top, SampleRows rows, const std::string& file) {
  const auto unclear = [&] {
    return BadInput(AtLine(file, top.line), " may be column names or data; say which with ",
                    "--header yes or --header no");
  };
  if (top.cells[0].empty() && CountsFromZero(top, 1) && !IsBlankColumn(rows, 0)) return true;
  if (top.width() > 2 && CountsFromZero(top, 0)) return unclear();
  int names = 0;     // Words above numbers.
  int gaps = 0;      // Gaps above numbers, where no index would be.
  int repeats = 0;   // Words that come again below.
  int measures = 0;  // Numbers that nobody would use as a name, unlike 2024.
  for (int j = 0; j < top.width(); ++j) {
    const std::string& cell = top.cells[j];
    if (top.kinds[j] == CellKind::kNumber && !IsDigits(cell)) ++measures;
    const bool numeric =
        CountInColumn(rows, j, CellKind::kNumber) > CountInColumn(rows, j, CellKind::kText);
    if (top.kinds[j] != CellKind::kText) {
      const bool index = j == 0 && cell.empty() && !rows.empty() && IsDigits(rows[0].cells[0]);
      if (numeric && !index) ++gaps;
      continue;
    }
    if (numeric) ++names;
    repeats += std::any_of(rows.begin(), rows.end(), [&](const SampleRecord& row) {
      return j < row.width() && row.cells[j] == cell;
    });
  }
  const int numbers = top.Count(CellKind::kNumber);
  if (numbers == 0 && names > 0) return true;
  if (numbers == 0 && repeats == 0 && top.Count(CellKind::kText) > 0) {
    if (gaps > 0) return unclear();
    return true;
  }
  if (names == 0) return false;
  if (measures > 0 || numbers > names) return unclear();
  return true;
}

// R's write.table gives row names no place in the header. They are distinct.
bool HasRowNames(const SampleRecord& header, SampleRows rows) {
  if (rows.empty() || UsualWidth(rows) != header.width() + 1) return false;
  if (IsBlankColumn(rows, header.width())) return false;
  std::set<std::string> names;
  for (const SampleRecord& row : rows) {
    const std::string& name = row.cells[0];
    if (!names.insert(name).second) return false;
    if (row.quoted || row.kinds[0] == CellKind::kText) continue;
    // Unquoted numbers could as well be data under a header that lost its last name.
    if (name != std::to_string(names.size())) return false;
  }
  return true;
}

void NameFields(const SampleRecord& header, SampleRows rows, Layout& layout) {
  std::vector<std::string> names = header.cells;
  if (header.remark && names[0].starts_with("# ")) names[0].erase(0, 2);
  if (HasLoneHash(header, UsualWidth(rows)) && !rows.empty()) names.erase(names.begin());
  if (HasRowNames(header, rows)) names.insert(names.begin(), "");
  bool leftmost = true;
  for (int j = 0; j < std::ssize(names); ++j) {
    Layout::Field field{Role::kData, CleanText(names[j]), ""};
    if (GuessScript(names[j]) != Script::kUtf8) layout.notes.emplace_back(kWesternNote);
    if (field.name.empty() && IsBlankColumn(rows, j)) {
      field.role = Role::kBlank;
    } else if ((leftmost && field.name.empty()) || field.name.starts_with("Unnamed: 0")) {
      field.role = Role::kIndex;
      layout.notes.push_back(absl::StrCat("column ", j + 1, " has no name: left out as an index"));
    } else if (field.name.empty()) {
      field.name = DefaultName(j);
    }
    leftmost = leftmost && field.role == Role::kBlank;
    layout.fields.push_back(std::move(field));
  }
  while (!layout.fields.empty() && layout.fields.back().role == Role::kBlank) {
    layout.fields.pop_back();
  }
}

void SeparateTwins(const std::string& where, const Source& source,
                   std::vector<Layout::Field>& fields) {
  Twins twins;
  for (size_t j = 0; j < fields.size(); ++j) {
    if (fields[j].role == Role::kData) twins.Separate(where, source, fields[j].name, j);
  }
  for (size_t j = 0; j < fields.size(); ++j) fields[j].doubt = twins.Doubt(j);
}

}  // namespace

absl::StatusOr<Layout> FindLayout(SampleRows sample, const std::string& file,
                                  const Source& source) {
  Layout layout;
  const size_t at = FindTop(sample);
  const SampleRecord& top = sample[at];
  const SampleRows below = sample.subspan(at + 1);
  if (at > 0) layout.notes.push_back(absl::StrCat("skipped: everything above line ", top.line));
  bool named = source.header == "yes";
  if (source.header.empty()) {
    WALKMAN_ASSIGN_OR_RETURN(named, IsHeader(top, below, file));
  }
  layout.first_row = named ? at + 1 : at;
  if (named) {
    layout.header_line = top.line;
    layout.notes.push_back(absl::StrCat("header: line ", top.line));
    NameFields(top, below, layout);
    SeparateTwins(AtLine(file, top.line), source, layout.fields);
  } else {
    layout.notes.emplace_back("header: none, so the columns are x1, x2, ...");
    int width = UsualWidth(sample.subspan(at));
    while (width > 1 && IsBlankColumn(sample.subspan(at), width - 1)) --width;
    for (int j = 0; j < width; ++j) layout.fields.push_back({Role::kData, DefaultName(j), ""});
  }
  if (std::none_of(layout.fields.begin(), layout.fields.end(),
                   [](const Layout::Field& field) { return field.role == Role::kData; })) {
    return BadInput(AtLine(file, top.line), ": the header names no columns");
  }
  return layout;
}

void Twins::Separate(const std::string& where, const Source& source, std::string& name,
                     size_t column) {
  const auto [owner, alone] = owners_.try_emplace(NameKey(name), column);
  if (alone) return;
  const size_t first = owner->second;
  const std::string doubt = absl::StrCat(where, ": columns ", first + 1, " and ", column + 1,
                                         " are both named ", Quoted(name), "; rename one");
  do {
    absl::StrAppend(&name, " (column ", column + 1, ")");
  } while (!owners_.try_emplace(NameKey(name), column).second);
  if (NewName(source, name) == name) doubts_[first] = doubts_[column] = doubt;
}

std::string Twins::Doubt(size_t column) const {
  const auto found = doubts_.find(column);
  return found == doubts_.end() ? "" : found->second;
}

std::string DefaultName(int64_t column) { return absl::StrCat("x", column + 1); }

}  // namespace walkman::table
