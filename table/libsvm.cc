// LIBSVM: each line is a label and then index:value pairs. '#' starts a comment.
#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "table/bounds.h"
#include "table/cell.h"
#include "table/column_builder.h"
#include "table/formats.h"
#include "table/records.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

// Removes and returns the first line. Without a line break, that is all of `text`.
std::string_view TakeLine(std::string_view& text) {
  const size_t size =
      std::find_if(text.begin(), text.end(), [](char c) { return c == '\n' || c == '\r'; }) -
      text.begin();
  const std::string_view line = text.substr(0, size);
  text.remove_prefix(std::min(text.size(), size + (text.substr(size, 2) == "\r\n" ? 2 : 1)));
  return Trim(line.substr(0, line.find('#')));
}

std::string_view TakeWord(std::string_view& line) {
  const auto space = [](char c) { return c == ' ' || c == '\t'; };
  const auto* const start = std::find_if_not(line.begin(), line.end(), space);
  const auto* const end = std::find_if(start, line.end(), space);
  line = {end, line.end()};
  return {start, end};
}

// The front of the window that holds whole lines only.
std::string_view WholeLines(const Input& input) {
  std::string_view text = input.bytes();
  if (input.last()) return text;
  if (text.ends_with('\r')) text.remove_suffix(1);  // It may be half of a line break.
  return text.substr(0, text.find_last_of("\r\n") + 1);
}

// Sorts the entries from `start` on, and says whether their indices are distinct.
bool SortEntries(SparseRows& sparse, size_t start) {
  const auto distinct = [&] {
    return std::adjacent_find(sparse.indices.begin() + start, sparse.indices.end(),
                              std::greater_equal()) == sparse.indices.end();
  };
  if (distinct()) return true;
  std::vector<std::pair<int32_t, double>> entries;
  for (size_t k = start; k < sparse.indices.size(); ++k) {
    entries.emplace_back(sparse.indices[k], sparse.values[k]);
  }
  std::sort(entries.begin(), entries.end());
  for (size_t k = start; k < sparse.indices.size(); ++k) {
    std::tie(sparse.indices[k], sparse.values[k]) = entries[k - start];
  }
  return distinct();
}

// Errors continue a sentence that starts with the line's number.
absl::Status AddEntries(std::string_view pairs, SparseRows& sparse) {
  constexpr int32_t kMaxIndex = std::numeric_limits<int32_t>::max() - 1;
  for (int item = 2; !pairs.empty(); ++item) {
    const std::string_view pair = TakeWord(pairs);
    if (item == 2 && pair.starts_with("qid:")) continue;
    int32_t index = -1;
    const char* const end = pair.data() + pair.size();
    const char* const colon = std::from_chars(pair.data(), end, index).ptr;
    if (index < 0 || index > kMaxIndex || colon == end || *colon != ':') {
      return BadInput(", item ", item, ": expected index:value, with an index from 0 to ",
                      kMaxIndex);
    }
    const std::string_view text(colon + 1, end);
    const double value = ParseNumber(text, '.').value_or(NAN);
    if (!std::isfinite(value) || text.find(',') != std::string_view::npos) {
      return BadInput(", item ", item, ": the value is not a finite number with a decimal point");
    }
    sparse.indices.push_back(index);
    sparse.values.push_back(value);
  }
  if (!SortEntries(sparse, sparse.starts.back())) return BadInput(": an index occurs twice");
  sparse.starts.push_back(std::ssize(sparse.indices));
  return absl::OkStatus();
}

}  // namespace

bool LooksLikeLibsvm(std::string_view start) {
  for (int lines = 0; lines < 1000 && !start.empty(); ++lines) {
    std::string_view line = TakeLine(start);
    if (line.empty() || OpensRemark(line)) continue;
    if (!ParseNumber(TakeWord(line), '.')) return false;
    if (line.empty()) continue;  // A row of zeros.
    // Two pairs, where there are two, tell a row from one with a time of day such as 12:30.
    for (const std::string_view pair : {TakeWord(line), TakeWord(line)}) {
      if (pair.empty() || pair.starts_with("qid:")) continue;
      const size_t colon = pair.find_first_not_of("0123456789");
      if (colon == 0 || colon == std::string_view::npos || pair[colon] != ':') return false;
      if (pair.find_first_of(":;", colon + 1) != std::string_view::npos) return false;
    }
    return true;
  }
  return false;
}

absl::Status ReadLibsvm(Input& input, const Source& source, const ColumnFilter& keep,
                        Table& table) {
  SparseRows& sparse = table.sparse.emplace();
  table.header = {"label"};
  ColumnBuilder labels("label", {.forced = true}, source.na_values, {source, "label"});
  int64_t line = 1;
  while (!input.last() || !input.bytes().empty()) {
    if (!input.last()) WALKMAN_RETURN_IF_ERROR(input.Advance(line));
    std::string_view text = WholeLines(input);
    input.Consume(text.size());
    const int64_t entries = std::ssize(sparse.values) + std::count(text.begin(), text.end(), ':');
    WALKMAN_RETURN_IF_ERROR(CheckTableSize(table.file, std::max(entries, line), 1));
    if (entries > static_cast<int64_t>(sparse.values.capacity())) {
      sparse.indices.reserve(input.Forecast(entries));
      sparse.values.reserve(input.Forecast(entries));
    }
    for (; !text.empty(); ++line) {
      std::string_view row = TakeLine(text);
      if (row.empty() || OpensRemark(row)) continue;
      const std::string_view label = TakeWord(row);
      if (label.find_first_of(":,") != std::string_view::npos) {
        return BadInput(AtLine(table.file, line), " must start with one label");
      }
      if (const absl::Status status = AddEntries(row, sparse); !status.ok()) {
        return BadInput(AtLine(table.file, line), status.message());
      }
      labels.Add(label, line);
      table.lines.push_back(line);
    }
  }
  if (table.lines.empty()) return BadInput(table.file, " is empty");
  labels.Close();
  if (!keep || keep("label")) std::move(labels).Finish(table);
  return absl::OkStatus();
}

}  // namespace walkman::table
