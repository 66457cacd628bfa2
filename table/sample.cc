#include "table/sample.h"

#include <algorithm>
#include <map>

#include "table/footer.h"
#include "table/records.h"
#include "table/unicode.h"

namespace walkman::table {

int SampleRecord::Count(CellKind kind) const {
  return static_cast<int>(std::count(kinds.begin(), kinds.end(), kind));
}

std::vector<SampleRecord> TakeSample(std::string_view text, bool last, char separator,
                                     size_t limit) {
  // A wide file shows its shape in a few rows.
  constexpr size_t kEnoughCells = 50'000;
  constexpr size_t kFewestRecords = 4;
  std::vector<SampleRecord> sample;
  RecordScanner scanner(text, last, separator);
  std::vector<std::string_view> fields;
  std::string scratch;
  Footer footer;
  size_t cells = 0;
  while (sample.size() < limit && (cells < kEnoughCells || sample.size() < kFewestRecords)) {
    SampleRecord record;
    record.line = scanner.line();
    fields.clear();
    const size_t start = scanner.offset();
    if (scanner.Next(fields) != RecordScanner::Result::kRecord) break;
    if (fields.size() == 1 && fields[0].empty()) continue;
    const std::string_view whole = text.substr(start, scanner.offset() - start);
    if (!sample.empty() && footer.Takes(whole, record.line, /*blank=*/false)) continue;
    if (sample.size() == 1 && IsRule(whole)) continue;
    record.end = scanner.offset();
    record.next_line = scanner.line();
    record.remark = OpensRemark(fields[0]);
    record.quoted = fields[0].starts_with('"');
    record.cells.reserve(fields.size());
    record.kinds.reserve(fields.size());
    for (const std::string_view field : fields) {
      if (field.starts_with('"') && !Trim(field).ends_with('"')) record.torn = true;
      record.cells.emplace_back(CellOf(field, scratch));
      record.kinds.push_back(KindOf(record.cells.back()));
    }
    if (record.Filled() == 0) continue;
    cells += fields.size();
    sample.push_back(std::move(record));
  }
  return sample;
}

int UsualWidth(SampleRows rows) {
  const bool all_remarks =
      std::all_of(rows.begin(), rows.end(), [](const SampleRecord& row) { return row.remark; });
  std::map<int, int> counts;
  for (const SampleRecord& row : rows) {
    if (all_remarks || !row.remark) ++counts[row.width()];
  }
  std::pair<int, int> best;
  for (const auto& [width, count] : counts) best = std::max(best, {count, width});
  return best.second;
}

int CountInColumn(SampleRows rows, int column, CellKind kind) {
  return static_cast<int>(std::count_if(
      rows.begin(), rows.end(), [&](const SampleRecord& row) { return row.Kind(column) == kind; }));
}

}  // namespace walkman::table
