// Delimited text. One thread splits a batch of rows; then each thread converts its own columns.
#include <algorithm>
#include <atomic>
#include <new>
#include <span>

#include "absl/strings/ascii.h"
#include "base/text.h"
#include "base/threads.h"
#include "table/bounds.h"
#include "table/column_builder.h"
#include "table/dialect.h"
#include "table/footer.h"
#include "table/formats.h"
#include "table/layout.h"
#include "table/records.h"
#include "table/sum_row.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

absl::Status ScanFailure(RecordScanner::Result result, const std::string& file, int64_t line) {
  if (result == RecordScanner::Result::kBadQuote) {
    return BadInput(AtLine(file, line), ": a quote opens a cell and does not close it");
  }
  if (result == RecordScanner::Result::kTooWide) {
    return BadInput(AtLine(file, line), " has more than the limit of ", kMaxColumns,
                    " columns; save wider data in the LIBSVM format");
  }
  return absl::OkStatus();
}

// Widens the window until it shows enough lines to judge the file by.
absl::Status FillSampleWindow(Input& input) {
  constexpr int kEnoughLines = 8;
  WALKMAN_RETURN_IF_ERROR(input.Fill(Input::kBlockBytes));
  while (!input.last()) {
    int lines = 0;
    char previous = '\n';
    for (const char c : input.bytes()) {
      const auto breaks = [](char byte) { return byte == '\n' || byte == '\r'; };
      if (breaks(c) && !breaks(previous) && ++lines == kEnoughLines) return absl::OkStatus();
      previous = c;
    }
    if (lines > 0 && input.bytes().size() >= kMaxRowBytes) break;
    WALKMAN_RETURN_IF_ERROR(input.Advance(1));
  }
  return absl::OkStatus();
}

// Why a file gave no sample.
absl::Status ExplainEmptySample(const Input& input, char separator) {
  RecordScanner scanner(input.bytes(), /*last=*/true, separator);
  std::vector<std::string_view> fields;
  RecordScanner::Result result;
  while ((result = scanner.Next(fields)) == RecordScanner::Result::kRecord) fields.clear();
  WALKMAN_RETURN_IF_ERROR(ScanFailure(result, input.name(), scanner.line()));
  return BadInput(input.name(), input.last() ? " is empty" : " does not start with a table");
}

LastRow CompareLastRow(const std::vector<std::string>& fields, SampleRows sample,
                       const std::vector<DecimalRule>& rules) {
  LastRow last;
  std::string scratch;
  for (int j = 0; j < std::ssize(fields); ++j) {
    const std::string_view cell = CellOf(fields[j], scratch);
    const std::optional<double> number = ParseNumber(cell, rules[j].mark);
    LastRow::Above above;
    for (const SampleRecord& row : sample) {
      if (j >= row.width()) continue;
      if (!number && row.kinds[j] != CellKind::kNumber) above.AddWord(row.cells[j]);
      if (number) above.AddNumber(ParseNumber(row.cells[j], rules[j].mark).value_or(0));
    }
    number ? last.SeeNumber(*number, above) : last.SeeWord(cell, above);
  }
  return last;
}

class RowReader {
 public:
  RowReader(const Layout& layout, char separator, bool keep_empty_rows, Table& table)
      : layout_(layout),
        width_(layout.fields.size()),
        separator_(separator),
        keep_empty_rows_(keep_empty_rows),
        table_(table) {
    for (size_t j = 0; j < width_; ++j) {
      if (layout.fields[j].role == Layout::Field::Role::kBlank) blanks_.push_back(j);
    }
  }

  void Keep(size_t field, ColumnBuilder builder) {
    kept_.push_back(field);
    builders_.push_back(std::move(builder));
  }

  // Reads from the start of the window, which is at `line`, to the end of the file.
  absl::Status Read(Input& input, int64_t line) {
    constexpr size_t kBatchFields = size_t{128} << 10;
    while (!input.last() || !input.bytes().empty()) {
      RecordScanner scanner(input.bytes(), input.last(), separator_, line);
      RecordScanner::Result result = RecordScanner::Result::kRecord;
      fields_.clear();
      lines_.clear();
      size_t start = 0;
      while (fields_.size() < kBatchFields &&
             (result = scanner.Next(fields_)) == RecordScanner::Result::kRecord) {
        WALKMAN_RETURN_IF_ERROR(Admit(input.bytes().substr(start, scanner.offset() - start), line));
        start = scanner.offset();
        line = scanner.line();
      }
      WALKMAN_RETURN_IF_ERROR(ScanFailure(result, table_.file, line));
      input.Consume(scanner.offset());
      WALKMAN_RETURN_IF_ERROR(MakeRoom(input));
      WALKMAN_RETURN_IF_ERROR(Convert());
      if (result == RecordScanner::Result::kEnd && !input.last()) {
        WALKMAN_RETURN_IF_ERROR(input.Advance(line));
      }
    }
    return absl::OkStatus();
  }

  // Puts the columns in the table. `sample` is its first rows.
  void Finish(SampleRows sample, const std::vector<DecimalRule>& rules, const Source& source) {
    if (remarks_ > 0) table_.notes.push_back(absl::StrCat("skipped comment lines: ", remarks_));
    footer_.Note(table_);
    while (!sample.empty() && !last_row_.empty() && sample.back().line >= table_.lines.back()) {
      sample = sample.first(sample.size() - 1);
    }
    FinishColumns(std::move(builders_), CompareLastRow(last_row_, sample, rules), source, table_);
    for (size_t k = 0; k < kept_.size(); ++k) {
      const std::string& doubt = layout_.fields[kept_[k]].doubt;
      if (!doubt.empty()) table_.columns[k].doubt = doubt;
    }
  }

  const std::vector<size_t>& kept() const { return kept_; }

 private:
  // Checks the record at the end of fields_, and cuts it to width_ or removes it.
  absl::Status Admit(std::string_view text, int64_t line) {
    const size_t start = lines_.size() * width_;
    const std::span<const std::string_view> record = std::span(fields_).subspan(start);
    // Most rows are full and end in a number, and so can be none of the things below.
    if (record.size() == width_ && !record.back().empty() &&
        absl::ascii_isdigit(record.back().back()) && blanks_.empty() && footer_.line() == 0) {
      lines_.push_back(line);
      return absl::OkStatus();
    }
    const auto filled = [this](std::string_view field) { return !CellOf(field, scratch_).empty(); };
    // A lone "" is how a gap is written in a file of one column.
    const bool blank = width_ == 1 && record.size() == 1
                           ? Trim(record[0]).empty()
                           : std::none_of(record.begin(), record.end(), filled);
    const bool first = lines_.empty() && table_.lines.empty();
    if (footer_.Takes(text, line, blank) || (first && IsRule(text))) {
      fields_.resize(start);
      return absl::OkStatus();
    }
    const bool gaps = keep_empty_rows_ && record.size() >= std::max<size_t>(width_, 2);
    if ((blank && !gaps) || (record.size() < width_ && OpensRemark(record[0]))) {
      remarks_ += blank ? 0 : 1;
      fields_.resize(start);
      return absl::OkStatus();
    }
    if (footer_.line() != 0) {
      return BadInput(AtLine(table_.file, line), " comes after the count of rows on line ",
                      footer_.line(), "; a file must hold one table");
    }
    if (record.size() < width_ || std::any_of(record.begin() + width_, record.end(), filled)) {
      return BadInput(AtLine(table_.file, line), " has ", record.size(),
                      record.size() == 1 ? " cell" : " cells", " where the table has ", width_,
                      " (separator: ", SeparatorName(separator_),
                      "); correct the line, or name the separator with --separator");
    }
    for (const size_t j : blanks_) {
      if (!filled(record[j])) continue;
      return BadInput(AtLine(table_.file, line), ", column ", j + 1,
                      ": a value in a column with no name; name the column in the header");
    }
    fields_.resize(start + width_);
    lines_.push_back(line);
    return absl::OkStatus();
  }

  absl::Status MakeRoom(const Input& input) {
    const int64_t rows = std::ssize(table_.lines) + std::ssize(lines_);
    WALKMAN_RETURN_IF_ERROR(CheckTableSize(table_.file, rows, std::ssize(kept_)));
    if (rows <= static_cast<int64_t>(table_.lines.capacity())) return absl::OkStatus();
    const int64_t room = input.Forecast(rows);
    table_.lines.reserve(room);
    for (ColumnBuilder& builder : builders_) builder.Reserve(room);
    return absl::OkStatus();
  }

  // Hands the batch to builders_[first] up to builders_[last].
  void ConvertColumns(size_t first, size_t last) {
    for (size_t top = 0; top < lines_.size(); top += ColumnBuilder::kRunRows) {
      const size_t count = std::min(ColumnBuilder::kRunRows, lines_.size() - top);
      for (size_t k = first; k < last; ++k) {
        builders_[k].AddRun(&fields_[top * width_ + kept_[k]], width_, {&lines_[top], count});
      }
    }
  }

  absl::Status Convert() {
    constexpr size_t kCellsPerThread = size_t{16} << 10;
    const size_t rows = lines_.size();
    if (rows == 0) return absl::OkStatus();
    const size_t parts = std::min<size_t>(
        {1 + rows * kept_.size() / kCellsPerThread, kept_.size(), static_cast<size_t>(threads_)});
    std::atomic<bool> out_of_memory = false;
    ParallelFor(static_cast<int>(parts), [&](int part) {
      try {
        ConvertColumns(kept_.size() * part / parts, kept_.size() * (part + 1) / parts);
      } catch (const std::bad_alloc&) {  // Leaving a thread, it would end the process.
        out_of_memory = true;
      }
    });
    if (out_of_memory) return OutOfMemory(table_.file);
    table_.lines.insert(table_.lines.end(), lines_.begin(), lines_.end());
    last_row_.resize(width_);
    for (size_t j = 0; j < width_; ++j) last_row_[j] = fields_[(rows - 1) * width_ + j];
    return absl::OkStatus();
  }

  const Layout& layout_;
  const size_t width_;
  const char separator_;
  const bool keep_empty_rows_;
  const int threads_ = ThreadLimit();
  Table& table_;
  std::vector<size_t> blanks_;
  std::vector<size_t> kept_;
  std::vector<ColumnBuilder> builders_;   // One for each of kept_.
  std::vector<std::string_view> fields_;  // The batch: width_ for each of lines_.
  std::vector<int64_t> lines_;
  std::string scratch_;
  int64_t remarks_ = 0;
  Footer footer_;
  std::vector<std::string> last_row_;  // All its fields, kept or not.
};

}  // namespace

absl::Status ReadDelimited(Input& input, const Source& source, const ColumnFilter& keep,
                           Table& table) {
  return ReadPlaced(input, source, keep, table).status();
}

absl::StatusOr<Placement> ReadPlaced(Input& input, const Source& source, const ColumnFilter& keep,
                                     Table& table) {
  constexpr size_t kSampleRecords = 1000;
  WALKMAN_RETURN_IF_ERROR(FillSampleWindow(input));
  WALKMAN_ASSIGN_OR_RETURN(const char separator, ChooseSeparator(input, source));
  std::vector<SampleRecord> sample =
      TakeSample(input.bytes(), input.last(), separator, kSampleRecords);
  if (sample.empty()) return ExplainEmptySample(input, separator);
  WALKMAN_ASSIGN_OR_RETURN(const Layout layout, FindLayout(sample, table.file, source));
  const int width = static_cast<int>(layout.fields.size());
  const std::vector<DecimalRule> rules =
      ChooseDecimalRules(SampleRows(sample).subspan(layout.first_row), width, separator, source);

  if (source.format == "csv") table.notes.push_back("separator: " + SeparatorName(separator));
  if (std::any_of(rules.begin(), rules.end(), [](DecimalRule rule) { return rule.mark == ','; })) {
    table.notes.emplace_back("decimal mark: comma");
  }
  table.notes.insert(table.notes.end(), layout.notes.begin(), layout.notes.end());
  RowReader reader(layout, separator, source.keep_empty_rows, table);
  for (int j = 0; j < width; ++j) {
    const Layout::Field& field = layout.fields[j];
    if (field.role != Layout::Field::Role::kData) continue;
    table.header.push_back(field.name);
    if (keep && !keep(field.name)) continue;
    reader.Keep(j, {field.name, rules[j], source.na_values, {source, field.name}});
  }

  int64_t line = 1;
  if (layout.first_row > 0) {
    input.Consume(sample[layout.first_row - 1].end);
    line = sample[layout.first_row - 1].next_line;
  }
  WALKMAN_RETURN_IF_ERROR(reader.Read(input, line));
  reader.Finish(SampleRows(sample).subspan(layout.first_row), rules, source);
  return Placement{layout.header_line, reader.kept()};
}

}  // namespace walkman::table
