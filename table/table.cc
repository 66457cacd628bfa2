#include "table/table.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <algorithm>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/hash.h"
#include "table/input.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

template <typename T>
std::vector<T> Gather(const std::vector<T>& all, const std::vector<int64_t>& chosen) {
  std::vector<T> part(chosen.size());
  for (size_t i = 0; i < chosen.size(); ++i) part[i] = all[chosen[i]];
  return part;
}

std::vector<Column::GapWord> SelectGapWords(const Column& all, const std::vector<int64_t>& chosen) {
  std::vector<Column::GapWord> words;
  for (const Column::GapWord& whole : all.gap_words) {
    std::vector<int64_t> at;
    for (int64_t row = 0; row < std::ssize(chosen); ++row) {
      if (std::binary_search(whole.at.begin(), whole.at.end(), chosen[row])) at.push_back(row);
    }
    if (!at.empty()) words.push_back({whole.word, std::ssize(at), std::move(at)});
  }
  return words;
}

Column SelectCells(const Column& all, const std::vector<int64_t>& chosen) {
  Column part;
  part.name = all.name;
  part.numbers = Gather(all.numbers, chosen);
  part.doubt = all.doubt;
  part.labels = all.labels;
  part.gap_words = SelectGapWords(all, chosen);
  part.respelling = all.respelling;  // Two codes are confused wherever their rows go.
  if (!all.paddings.empty()) part.paddings = Gather(all.paddings, chosen);
  if (!all.numerals.empty()) part.numerals = Gather(all.numerals, chosen);
  part.spelt = all.spelt;
  part.fixed_decimals = all.fixed_decimals;
  if (all.codes.empty()) return part;
  part.date_doubt = all.date_doubt;
  part.short_years = all.short_years;
  // Texts of other rows must not follow: they may be another site's.
  std::vector<int32_t> codes = Gather(all.codes, chosen);
  std::vector<int32_t> renumbered(all.texts.size(), -1);
  for (int32_t& code : codes) {
    if (code < 0) continue;
    if (renumbered[code] < 0) {
      renumbered[code] = static_cast<int32_t>(part.texts.size());
      part.texts.push_back(all.texts[code]);
      if (!all.ranks.empty()) part.ranks.push_back(all.ranks[code]);
      if (!all.dates.empty()) part.dates.push_back(all.dates[code]);
    }
    code = renumbered[code];
  }
  if (!part.texts.empty()) part.codes = std::move(codes);
  return part;
}

SparseRows SelectSparse(const SparseRows& all, const std::vector<int64_t>& chosen) {
  SparseRows part;
  for (const int64_t row : chosen) {
    part.starts.push_back(part.starts.back() + all.starts[row + 1] - all.starts[row]);
  }
  part.indices.reserve(part.starts.back());
  part.values.reserve(part.starts.back());
  for (const int64_t row : chosen) {
    for (int64_t k = all.starts[row]; k < all.starts[row + 1]; ++k) {
      part.indices.push_back(all.indices[k]);
      part.values.push_back(all.values[k]);
    }
  }
  return part;
}

}  // namespace

void Column::Release() {
  constexpr size_t kTrimBytes = size_t{4} << 20;
  thread_local size_t freed = 0;
  freed += numbers.size() * sizeof(double);
  *this = {};
  if (freed < kTrimBytes) return;
  freed = 0;
#ifdef __GLIBC__
  malloc_trim(0);  // free() keeps the pages of any block that is not at the top of the heap.
#endif
}

const Column* Table::Find(const std::string& name) const {
  for (const Column& column : columns) {
    if (column.name == name) return &column;
  }
  const std::string key = NameKey(name);
  for (const Column& column : columns) {
    if (NameKey(column.name) == key) return &column;
  }
  return nullptr;
}

std::string Table::Where(int64_t row) const { return AtLine(file, lines[row]); }

Table Table::Select(const std::vector<int64_t>& chosen) const {
  Table part;
  part.file = file;
  part.rows = std::ssize(chosen);
  part.header = header;
  part.columns.reserve(columns.size());
  for (const Column& column : columns) part.columns.push_back(SelectCells(column, chosen));
  if (sparse) part.sparse = SelectSparse(*sparse, chosen);
  part.lines = Gather(lines, chosen);
  part.fingerprint = Hash(
      {reinterpret_cast<const char*>(chosen.data()), chosen.size() * sizeof(int64_t)}, fingerprint);
  part.notes = notes;
  return part;
}

std::string NameKey(const std::string& name) {
  std::string key = FoldCase(name);
  if (key.find_first_of(" \t\n\xa0") == std::string::npos) return key;
  key = absl::StrReplaceAll(key, {{"\u00a0", " "}});
  return absl::StrJoin(absl::StrSplit(key, absl::ByAnyChar(" \t\n"), absl::SkipEmpty()), " ");
}

}  // namespace walkman::table
