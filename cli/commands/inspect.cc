#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "base/tabulate.h"
#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/flags/source_flags.h"
#include "cli/output/console.h"
#include "formula/dates.h"
#include "model/limits.h"
#include "model/saved_model.h"
#include "model/survey/survey.h"
#include "table/dates.h"
#include "table/summary.h"
#include "walkman/v1/inspection.pb.h"

namespace walkman::cli {
namespace {

using Inspected = v1::Inspection::Column;

// What follows `topic` in the reader's note on it.
std::string NoteOn(const table::Table& table, const std::string& topic) {
  for (const std::string& note : table.notes) {
    if (note.starts_with(topic)) return note.substr(topic.size());
  }
  return "";
}

// What the reader found out beyond the cells themselves.
void AddFindings(const table::Column& column, Inspected& out) {
  std::map<double, int64_t> rows_of_code;
  for (int64_t row = 0; !column.labels.empty() && row < std::ssize(column.numbers); ++row) {
    if (!column.IsGap(row)) ++rows_of_code[column.numbers[row]];
  }
  for (const auto& [code, text] : column.labels) {
    if (out.labels_size() == model::kMaxLevels) break;
    v1::Inspection::Label& label = *out.add_labels();
    label.set_code(code);
    label.set_text(text);
    label.set_rows(rows_of_code[code]);
  }
  for (const table::Column::GapWord& gap : column.gap_words) {
    v1::Inspection::Level& word = *out.add_gap_words();
    word.set_name(gap.word);
    word.set_rows(gap.rows);
  }
  if (column.respelling) {
    out.mutable_respelling()->set_line(column.respelling->line);
    out.mutable_respelling()->set_other_line(column.respelling->other_line);
    out.mutable_respelling()->set_leading_zeros(column.respelling->leading_zeros);
  }
}

void AddDateRange(const table::Column& column, Inspected& out) {
  out.set_date_doubt(column.date_doubt);
  std::vector<table::Moment> dates;
  for (int64_t row = 0; row < std::ssize(column.codes); ++row) {
    if (const table::Moment* date = formula::DateAt(column, row)) dates.push_back(*date);
  }
  out.set_dates(dates.size());
  if (dates.empty()) return;
  const auto [earliest, latest] = std::ranges::minmax(dates, {}, &table::Moment::seconds);
  out.set_earliest(table::MomentText(earliest));
  out.set_latest(table::MomentText(latest));
}

Inspected InspectColumn(const table::Table& table, const table::Column& column) {
  const table::Summary summary = table::Summarise(column, model::kFewNumbers);
  Inspected out;
  out.set_name(column.name);
  out.set_numbers(summary.numbers);
  out.set_texts(summary.texts);
  out.set_gaps(summary.gaps);
  out.set_doubt(column.doubt);
  AddFindings(column, out);
  AddDateRange(column, out);
  out.set_level_count(summary.levels.size());
  for (const auto& [name, rows] : summary.levels) {
    if (out.levels_size() == model::kMaxLevels) break;
    v1::Inspection::Level& level = *out.add_levels();
    level.set_name(name);
    level.set_rows(rows);
  }
  if (summary.numbers == 0) {
    out.set_type(summary.texts > 0 ? Inspected::TEXT : Inspected::EMPTY);
    return out;
  }
  out.set_type(summary.texts > 0 ? Inspected::MIXED : Inspected::NUMBER);
  out.set_lowest(summary.lowest);
  out.set_highest(summary.highest);
  if (const std::optional<int64_t> row = summary.first_text_row) {
    out.set_first_text(column.texts[column.codes[*row]]);
    out.set_first_text_line(table.lines[*row]);
  }
  return out;
}

v1::Inspection Inspect(const table::Table& table) {
  v1::Inspection out;
  out.set_file(table.file);
  out.set_format(NoteOn(table, "format: "));
  out.set_encoding(NoteOn(table, "encoding: "));
  out.set_separator(NoteOn(table, "separator: "));
  out.mutable_notes()->Add(table.notes.begin(), table.notes.end());
  out.set_rows(table.rows);
  std::vector<bool> has_gap(table.rows);
  for (const table::Column& column : table.columns) {
    *out.add_columns() = InspectColumn(table, column);
    for (int64_t row = 0; row < table.rows; ++row) {
      if (column.IsGap(row)) has_gap[row] = true;
    }
  }
  out.set_rows_with_gaps(std::count(has_gap.begin(), has_gap.end(), true));
  if (table.sparse) {
    v1::Inspection::Sparse& sparse = *out.mutable_sparse();
    sparse.set_entries(table.sparse->indices.size());
    if (sparse.entries() > 0) {
      sparse.set_lowest_index(std::ranges::min(table.sparse->indices));
      sparse.set_highest_index(std::ranges::max(table.sparse->indices));
    }
  }
  return out;
}

constexpr int kShownLevels = 5;

std::string LabelsOf(const Inspected& column) {
  std::string text;
  for (int k = 0; k < std::min(column.labels_size(), kShownLevels); ++k) {
    const v1::Inspection::Label& label = column.labels(k);
    absl::StrAppend(&text, k > 0 ? ", " : "", ShortestText(label.code()), " = ",
                    Quoted(label.text()), " (", label.rows(), ")");
  }
  return column.labels_size() > kShownLevels ? text + ", ..." : text;
}

bool IsDates(const Inspected& column) {
  return 2 * column.dates() > column.texts() + column.numbers();
}

// What may not be read as it was meant, a line for each.
std::string ChecksOf(const Inspected& column) {
  std::string text;
  for (const v1::Inspection::Level& word : column.gap_words()) {
    absl::StrAppend(&text, "check: column ", Quoted(column.name()), ": ", Quoted(word.name()),
                    " is read as a gap in ", word.rows(), word.rows() == 1 ? " row" : " rows",
                    "; if it means a number, say which with --alias\n");
  }
  if (column.has_respelling()) {
    absl::StrAppend(&text, "check: lines ", column.respelling().line(), " and ",
                    column.respelling().other_line(), ", column ", Quoted(column.name()),
                    ": one number is spelt in two ways, which as levels, clusters or strata are "
                    "two, but for 1 and 1.0; if they are one, merge them with --alias\n");
  }
  if (!column.date_doubt().empty()) absl::StrAppend(&text, "check: ", column.date_doubt(), "\n");
  if (const uint64_t others = column.texts() + column.numbers() - column.dates();
      IsDates(column) && others > 0) {
    absl::StrAppend(&text, "check: column ", Quoted(column.name()), ": ", others,
                    others == 1 ? " cell is no date" : " cells are no dates", "\n");
  }
  return text;
}

// A range, or the first few levels with their rows.
std::string ValuesOf(const Inspected& column) {
  if (!column.labels().empty()) return LabelsOf(column);
  if (IsDates(column)) return absl::StrCat(column.earliest(), " to ", column.latest());
  const bool few = column.level_count() > 0 && column.level_count() <= kShownLevels;
  if (column.numbers() > 0 && !few && (column.texts() == 0 || column.levels().empty())) {
    return absl::StrCat(ShortestText(column.lowest()), " to ", ShortestText(column.highest()));
  }
  std::string text;
  for (int k = 0; k < std::min(column.levels_size(), kShownLevels); ++k) {
    const v1::Inspection::Level& level = column.levels(k);
    absl::StrAppend(&text, k > 0 ? ", " : "",
                    column.texts() > 0 ? Quoted(level.name()) : level.name(), " (", level.rows(),
                    ")");
  }
  return column.level_count() > kShownLevels ? text + ", ..." : text;
}

std::string InspectionText(const v1::Inspection& file) {
  std::string text = file.file() + "\n";
  for (const std::string& note : file.notes()) absl::StrAppend(&text, "  ", note, "\n");
  absl::StrAppend(&text, "  rows: ", file.rows(), " (", file.rows_with_gaps(), " with a gap)\n");
  if (file.has_sparse()) {
    absl::StrAppend(&text, "  sparse entries: ", file.sparse().entries(), " (indices ",
                    file.sparse().lowest_index(), " to ", file.sparse().highest_index(), ")\n");
  }
  std::vector<std::vector<std::string>> rows = {{"column", "type", "gaps", "levels", "values"}};
  std::string warnings;
  for (const Inspected& column : file.columns()) {
    const std::string type =
        IsDates(column) ? "date" : absl::AsciiStrToLower(Inspected::Type_Name(column.type()));
    rows.push_back(
        {column.name(), column.labels().empty() ? type : "labelled", absl::StrCat(column.gaps()),
         column.level_count() > 0 ? absl::StrCat(column.level_count()) : "", ValuesOf(column)});
    if (!column.doubt().empty()) absl::StrAppend(&warnings, "doubt: ", column.doubt(), "\n");
    warnings += ChecksOf(column);
    if (column.type() != Inspected::MIXED) continue;
    absl::StrAppend(&warnings, "check: line ", column.first_text_line(), ", column ",
                    Quoted(column.name()), ": ", Quoted(column.first_text()),
                    " is the first text among numbers (", column.texts(), " of ", file.rows(),
                    " cells)\n");
  }
  return absl::StrCat(text, "\n", Tabulate(rows, "llrrl"), warnings.empty() ? "" : "\n", warnings);
}

class InspectCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("FILE", "A site's data file", source_.path).Required();
    flags.Switch("--json", "Print one JSON object", json_);
    flags.Group("Reading the file");
    AddSourceFlags(flags, source_);
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_ASSIGN_OR_RETURN(const table::Table table, table::ReadTable(source_));
    const v1::Inspection inspection = Inspect(table);
    Print(json_ ? model::ToJson(inspection) + "\n" : InspectionText(inspection));
    return kSuccess;
  }

 private:
  table::Source source_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> NewInspect() { return std::make_unique<InspectCommand>(); }

}  // namespace walkman::cli
